-- One row per woman, with her live-born children. Key: woman_no.
SELECT
    s.*,
    -- The few who had a birthday after they were sampled are no sample of older women.
    s.age >= {{ completed_age }} AND {{ (wave.max_age or 0) >= completed_age }} AS completed,
    CAST(coalesce(b.children, 0) AS integer) AS children,
    b.first_birth_month,
    b.last_birth_month,
    coalesce(b.undated, 0) = 0 AS births_dated
FROM {{ ref('sample') }} AS s
LEFT JOIN (
    SELECT
        woman_no,
        sum(live_births) AS children,
        min(end_month) AS first_birth_month,
        max(end_month) AS last_birth_month,
        max(CASE WHEN end_month IS NULL THEN 1 ELSE 0 END) AS undated
    FROM {{ ref('pregnancy_reports') }} AS p
    WHERE outcome = 'live_birth' AND NOT impossible
    GROUP BY woman_no
) AS b ON b.woman_no = s.woman_no
WHERE {{ at_ages('s.age') }}
