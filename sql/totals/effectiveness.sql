-- The months in which a woman could conceive, with and without a method, and her conceptions
-- in them; then the totals of the Pearl index, and the waits from the first union to a conception.
-- Key: unit, period, part, method, age_band, status, wait.
WITH pearl AS (
{% include 'totals/pearl_index.sql' %}
),
exposed AS (
    SELECT
        w.unit,
        w.period,
        w.weight,
        w.birth_month,
        w.nonuse_reason,
        greatest(t.start_month, w.first_month) AS first_month,
        least(t.end_month, w.last_month) AS last_month,
        -- A conception after she stopped belongs to the non-users.
        CASE WHEN t.conceived AND NOT t.failure THEN 'none' ELSE t.method END AS method,
        CASE WHEN t.conceived OR t.failure THEN {{ conceptions_meant() }} ELSE 0 END AS conceptions
    FROM {{ ref('timeline') }} AS t
    JOIN ({{ windows(window[0], window[1]) }}) AS w
        ON w.woman_no = t.woman_no AND t.start_month <= w.last_month AND t.end_month >= w.first_month
    {{ join_abortions('t.woman_no', 't.end_month') }}
    WHERE NOT (t.pregnant OR t.postpartum OR t.without_sex) AND w.birth_month IS NOT NULL
),
by_age AS (
{{ cut_by_age('exposed') }}
)
SELECT
    unit,
    period,
    'exposed' AS part,
    method,
    age_band,
    '' AS status,
    0 AS wait,
    sum(weight * (band_last - band_first + 1)) AS months,
    sum(weight * conceptions) AS conceptions,
    sum(band_last - band_first + 1) AS n_months,
    0 AS n_episodes,
    0 AS n_unchecked
FROM by_age
WHERE method <> 'none' OR coalesce(nonuse_reason, 'other') NOT IN {{ infecund }}
GROUP BY unit, period, method, age_band
UNION ALL
-- By the day, these `n_months` are days.
SELECT unit, period, 'pearl', method, -1, '', 0, months, failures, n_steps, n_episodes, 0
FROM pearl
{% if not wave.follow_up %}
UNION ALL
-- Here `months` and `n_months` count the waits that end in month `wait`. Every year has them all.
SELECT unit, period, 'waits', '', -1, status, wait, sum(weight), 0, count(*), 0, sum(unchecked)
FROM (
{% with lasting = headline_unions %}{% include 'parts/first_waits.sql' %}{% endwith %}
) AS first_waits
CROSS JOIN (
{% if yearly %}
{{ calendar_years(wave.first_interview_month - window[1], wave.last_interview_month - window[0]) }}
{% else %}
SELECT 'all' AS period
{% endif %}
) AS periods
WHERE status IN ('conceived', 'censored')
GROUP BY unit, period, status, wait
{% endif %}
