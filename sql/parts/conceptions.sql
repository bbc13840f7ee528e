-- One row per pregnancy that can have happened, with the month of its conception.
-- Key: wave, woman_no, pregnancy_no.
SELECT
    dated.*,
    CASE
        WHEN last_month - gestation_months < previous_end_month THEN previous_end_month
        ELSE last_month - gestation_months
    END AS conception_month
FROM (
    SELECT
        p.*,
        w.woman_id,
        w.interview_month,
        CASE WHEN p.outcome = 'current' THEN w.interview_month ELSE p.end_month END AS last_month,
        lag(p.end_month) OVER (
            PARTITION BY p.wave, p.woman_no ORDER BY p.pregnancy_no
        ) AS previous_end_month
    FROM {{ ref('pregnancy_reports') }} AS p
    JOIN {{ ref('women') }} AS w ON w.wave = p.wave AND w.woman_no = p.woman_no
    WHERE NOT p.impossible {% if among is defined %}AND ({{ among | sql }}){% endif %}
) AS dated
