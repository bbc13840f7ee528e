-- One row per span of months in which a woman is sterilised, whatever her calendar says. They do
-- not overlap. Key: wave, woman_no, first_month.
WITH recorded AS (
    SELECT wave, woman_no, start_month, end_month, stop_reason
    FROM {{ ref('spells') }} AS s
    WHERE method = 'female_sterilization'
),
-- A spell's end is a beginning too, since the spell may run through a pregnancy. So is the month
-- after the operation, since she may have conceived earlier in its month.
beginnings AS (
    SELECT
        r.wave,
        r.woman_no,
        CASE edge WHEN 'start' THEN r.start_month ELSE r.end_month END AS month,
        true AS is_sure
    FROM recorded AS r
    JOIN {{ ref('women') }} AS w ON w.wave = r.wave AND w.woman_no = r.woman_no
    CROSS JOIN (VALUES ('start'), ('end')) AS kinds (edge)
    WHERE r.end_month >= coalesce(w.sterilization_month, r.end_month)
    UNION ALL
    SELECT wave, woman_no, sterilization_month + later, later = 1
    FROM {{ ref('women') }} AS w
    CROSS JOIN (VALUES (0), (1)) AS months (later)
    WHERE sterilization_month IS NOT NULL
),
conceptions AS (
{% with among = '(p.wave, p.woman_no) IN (SELECT wave, woman_no FROM beginnings)' %}
{% include 'parts/conceptions.sql' %}
{% endwith %}
),
-- The last month of a sterilisation, and whether her own report `shows` that it ended then.
endings AS (
    SELECT c.wave, c.woman_no, c.conception_month AS month, 'conception' AS kind,
        r.woman_no IS NOT NULL AS shows
    FROM conceptions AS c
    LEFT JOIN recorded AS r
        ON r.wave = c.wave
        AND r.woman_no = c.woman_no
        AND c.conception_month BETWEEN r.start_month AND r.end_month
    WHERE c.conception_month IS NOT NULL
    UNION ALL
    SELECT wave, woman_no, end_month, 'reason', true FROM recorded WHERE stop_reason IS NOT NULL
    UNION ALL
    SELECT wave, woman_no, reversal_month - 1, 'reversal', true
    FROM {{ ref('women') }} AS w
    WHERE reversal_month IS NOT NULL
),
followed AS (
    SELECT
        b.wave,
        b.woman_no,
        b.month AS first_month,
        min(e.month) AS last_month,
        min(CASE WHEN e.shows THEN e.month END) AS shown_month,
        min(CASE WHEN e.kind = 'reversal' THEN e.month END) AS reversed_month
    FROM beginnings AS b
    LEFT JOIN endings AS e ON e.wave = b.wave AND e.woman_no = b.woman_no AND e.month >= b.month
    GROUP BY b.wave, b.woman_no, b.month, b.is_sure
    HAVING b.is_sure OR coalesce(min(e.month) > b.month, true)
)
SELECT
    f.wave,
    f.woman_no,
    min(f.first_month) AS first_month,
    coalesce(f.last_month, 99999) AS last_month,
    coalesce(min(f.reversed_month) = f.last_month, false) AS reversed
FROM followed AS f
JOIN {{ ref('women') }} AS w ON w.wave = f.wave AND w.woman_no = f.woman_no
-- Her current status denies a sterilisation whose end she did not report.
WHERE coalesce(w.current_method, 'female_sterilization') = 'female_sterilization'
    OR f.shown_month = f.last_month
GROUP BY f.wave, f.woman_no, f.last_month
