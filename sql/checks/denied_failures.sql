-- Failures by the calendar, where she says that she used no method when she conceived.
SELECT p.woman_no, p.conception_month AS month, {{ no_value() }}
FROM {{ ref('pregnancies') }} AS p
WHERE p.method_at_conception <> 'none' AND p.reported_method = 'none'
