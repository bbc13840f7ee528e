-- One row per woman whose calendar goes on after her last birth: the months until she first used
-- a modern method, and whether all of the first twelve were seen. Key: woman_no.
SELECT
    h.woman_no,
    min(CASE WHEN t.method IN {{ codes.MODERN }} THEN greatest(t.start_month - h.last_birth_month, 1) END)
        AS months_to_modern_use,
    sum(greatest(0, {{ shared_months(
        't.start_month', 't.end_month', 'h.last_birth_month + 1', 'h.last_birth_month + 12') }})) = 12
        AS year_seen
FROM {{ ref('histories') }} AS h
JOIN {{ ref('timeline') }} AS t ON t.woman_no = h.woman_no AND t.end_month > h.last_birth_month
GROUP BY h.woman_no
