-- One row: of the pregnancies that ended in the window, the percentage reported as induced
-- abortions, and as abortions of any kind.
SELECT
    100 * sum(CASE WHEN p.outcome = 'induced_abortion' THEN w.weight ELSE 0 END)
        / nullif(sum(w.weight), 0) AS induced,
    100 * sum(CASE WHEN p.outcome IN ('live_birth', 'stillbirth') THEN 0 ELSE w.weight END)
        / nullif(sum(w.weight), 0) AS any_kind
FROM {{ ref('pregnancies') }} AS p
JOIN ({{ windows(window[0], window[1]) }}) AS w
    ON w.woman_no = p.woman_no AND p.end_month BETWEEN w.first_month AND w.last_month
