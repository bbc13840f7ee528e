-- One row per visit of a register. Key: wave, woman_id, visit_no.
SELECT
    v.wave,
    w.woman_id,
    v.woman_no,
    v.visit_no,
    {{ date_of('v.visit_day') }} AS visit_date,
    v.insertion_no,
    v.days_unseen
FROM {{ ref('visit_reports') }} AS v
JOIN {{ ref('women') }} AS w ON w.wave = v.wave AND w.woman_no = v.woman_no
