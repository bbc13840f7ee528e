-- Months of use and failures. Key: unit, period, method.
WITH in_window AS (
    SELECT
        w.unit,
        w.period,
        w.weight,
        u.woman_no,
        u.method,
        u.episode_start_month,
        CASE WHEN u.failure THEN {{ conceptions_meant() }} ELSE 0 END AS failures,
        {{ shared_months('u.start_month', 'u.end_month', 'w.first_month', 'w.last_month') }} AS months,
        CASE WHEN u.start_known THEN greatest(0, {{ shared_months(
            'u.start_month', 'least(u.end_month, u.episode_start_month + 11)',
            'w.first_month', 'w.last_month') }}) ELSE 0 END AS early_months
    FROM {{ ref('use_spans') }} AS u
    JOIN ({{ windows(window[0], window[1]) }}) AS w
        ON w.woman_no = u.woman_no AND u.start_month <= w.last_month AND u.end_month >= w.first_month
    {{ join_abortions('u.woman_no', 'u.end_month') }}
    WHERE true
        {% if wave.sex_recorded == 'reported' %}AND NOT u.without_sex{% endif %}
        {% if amenorrhea == 'exclude' %}AND NOT u.postpartum{% endif %}
),
by_episode AS (
    SELECT
        unit,
        period,
        weight,
        method,
        sum(months) AS months,
        sum(failures) AS failures,
        sum(early_months) AS early_months,
        sum(failures * early_months) AS early_failures
    FROM in_window
    GROUP BY unit, period, weight, method, woman_no, episode_start_month
)
SELECT
    unit,
    period,
    method,
    sum(weight * months) AS months,
    sum(weight * failures) AS failures,
    sum(weight * early_months) AS early_months,
    sum(weight * early_failures) AS early_failures,
    count(*) AS n_episodes,
    sum(months) AS n_months,
    sum(least(early_months, 1)) AS n_early_episodes,
    sum(early_months) AS n_early_months
FROM by_episode
GROUP BY unit, period, method
