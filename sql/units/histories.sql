-- One row per woman, with what her pregnancies add up to at the interview. Key: woman_no.
SELECT
    w.woman_no,
    CAST(coalesce(sum(p.live_births), 0) AS integer) AS parity,
    min(CASE WHEN p.live_births > 0 THEN p.pregnancy_time END) AS first_birth_month,
    max(CASE WHEN p.live_births > 0 THEN p.pregnancy_time END) AS last_birth_month,
    max(w.interview_month) - max(CASE WHEN p.live_births > 0 THEN p.pregnancy_time END)
        AS months_since_birth,
    max(CASE WHEN p.outcome = 'current' THEN 1 ELSE 0 END) = 1 AS pregnant
FROM {{ ref('women') }} AS w
LEFT JOIN {{ ref('pregnancy') }} AS p ON p.woman_no = w.woman_no
GROUP BY w.woman_no
