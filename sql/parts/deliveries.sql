-- One row per woman and month in which she bore a live child; twins are one delivery.
-- Key: woman_no, month. A woman with an undated birth has no rows.
WITH births AS (
    SELECT
        woman_no,
        end_month AS month,
        sum(live_births) AS children,
        max(coalesce(child_death_age_months, 9999)) AS longest_life,
        max(CASE WHEN end_month IS NULL THEN 1 ELSE 0 END) AS undated
    FROM {{ ref('pregnancy_reports') }} AS p
    WHERE outcome = 'live_birth' AND NOT impossible
    GROUP BY woman_no, end_month
),
in_sequence AS (
    SELECT
        woman_no,
        month,
        children,
        row_number() OVER in_order AS delivery_no,
        sum(children) OVER in_order AS parity,
        count(*) OVER (PARTITION BY woman_no) AS deliveries,
        max(undated) OVER (PARTITION BY woman_no) AS any_undated,
        lag(month) OVER in_order AS previous_month,
        lead(month) OVER in_order AS next_month,
        lag(longest_life) OVER in_order < 12 AS previous_died
    FROM births
    WINDOW in_order AS (PARTITION BY woman_no ORDER BY month)
)
SELECT
    s.unit,
    s.weight,
    s.interview_month,
    s.birth_month,
    s.age,
    s.age >= {{ completed_age }} AND {{ (wave.max_age or 0) >= completed_age }} AS completed,
    d.woman_no,
    d.month,
    CAST(d.children AS integer) AS children,
    CAST(d.delivery_no AS integer) AS delivery_no,
    CAST(d.parity AS integer) AS parity,
    CAST(d.deliveries AS integer) AS deliveries,
    d.previous_month,
    d.next_month,
    d.previous_died
FROM in_sequence AS d
JOIN {{ ref('sample') }} AS s ON s.woman_no = d.woman_no
WHERE d.any_undated = 0
