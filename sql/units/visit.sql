-- One row per visit of a register, from her first insertion on. Key: woman_no, visit_no.
SELECT
    woman_no,
    visit_no,
    insertion_no,
    {{ month_of('visit_day') }} AS visit_time,
    {{ month_of('visit_day') }} AS record_last,
    days_unseen
FROM {{ ref('visit_reports') }} AS v
WHERE insertion_no IS NOT NULL
