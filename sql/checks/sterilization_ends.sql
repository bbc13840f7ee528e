-- Runs of sterilisation that the calendar stops, with a reason or by another state next month.
SELECT s.woman_no, s.end_month AS month, {{ no_value() }}
FROM {{ ref('spells') }} AS s
LEFT JOIN {{ ref('spells') }} AS n
    ON n.woman_no = s.woman_no AND n.start_month = s.end_month + 1
WHERE s.method IN {{ codes.STERILIZATION }}
    AND (s.stop_reason IS NOT NULL OR n.method <> s.method)
