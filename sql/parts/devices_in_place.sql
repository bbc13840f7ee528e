-- One row per gap in the use of an IUD or implant through which it stayed in: every month has no
-- method and is reported without sex, and she did not conceive. Key: wave, woman_no, first_month.
WITH devices AS (
    SELECT
        s.wave,
        s.woman_no,
        s.method,
        s.stop_reason,
        s.end_month + 1 AS first_month,
        (lead(s.start_month) OVER in_order) - 1 AS last_month,
        lead(s.method) OVER in_order AS next_method
    FROM {{ ref('spells') }} AS s
    JOIN {{ ref('waves') }} AS v ON v.wave = s.wave
    WHERE s.method IN {{ codes.DEVICES }} AND v.sex_recorded = 'reported'
    WINDOW in_order AS (PARTITION BY s.wave, s.woman_no ORDER BY s.start_month)
),
pauses AS (
    SELECT d.wave, d.woman_no, d.method, d.first_month, d.last_month
    FROM devices AS d
    JOIN {{ ref('spells') }} AS s
        ON s.wave = d.wave
        AND s.woman_no = d.woman_no
        AND s.start_month BETWEEN d.first_month AND d.last_month
    WHERE d.next_method = d.method AND d.stop_reason IS NULL AND s.method = 'none' AND s.sex <> 'yes'
    GROUP BY d.wave, d.woman_no, d.method, d.first_month, d.last_month
    HAVING sum(s.end_month - s.start_month + 1) = d.last_month - d.first_month + 1
)
SELECT g.*
FROM pauses AS g
LEFT JOIN (
{% with among = '(p.wave, p.woman_no) IN (SELECT wave, woman_no FROM pauses)' %}
{% include 'parts/conceptions.sql' %}
{% endwith %}
) AS p
    ON p.wave = g.wave
    AND p.woman_no = g.woman_no
    AND p.conception_month <= g.last_month
    AND p.last_month >= g.first_month - 1
WHERE p.woman_no IS NULL
