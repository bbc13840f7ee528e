-- One row per insertion of a register. Key: woman_no, insertion_no.
SELECT
    woman_no,
    insertion_no,
    insertion_month AS insertion_time,
    insertion_month AS record_last,
    method,
    stop_reason,
    stop_reason IS NOT NULL AS stopped,
    insertion_no = 1 AS new_acceptor,
    {{ year_of('insertion_month') }} AS insertion_year,
    {{ quarter_of('insertion_month') }} AS insertion_quarter
FROM {{ ref('followed') }} AS i
