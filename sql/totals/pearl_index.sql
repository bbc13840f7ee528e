-- Failures and months of use. Key: unit, period, method.
-- Exposure is first counted in steps, which are months or by the day are days.
{% set in_months %}{% if by_day %} / {{ month_days }}{% endif %}{% endset %}
WITH in_window AS (
{% if by_day %}
    SELECT
        unit,
        period,
        weight,
        woman_no,
        method,
        insertion_no AS episode,
        failures,
        CASE WHEN exit_day <= {{ first_year }} THEN failures ELSE 0 END AS early_failures,
        share * (reached - greatest(missed, 0)) AS exposure,
        share * greatest(0, least(reached, {{ first_year }}) - greatest(missed, 0)) AS early_exposure,
        CASE WHEN missed < {{ first_year }} THEN 1 ELSE 0 END AS is_early,
        reached - greatest(missed, 0) AS all_cycles
    FROM (
        SELECT
            i.*,
            least(exit_day, last_day) AS reached,
            CASE WHEN exit_reason = 'failure' AND exit_day <= last_day THEN 1 ELSE 0 END AS failures,
            -- Excluded cycles have no dates, so they are spread evenly over her days at risk.
            greatest(0, 1 - CAST({{ codes.DAYS_A_CYCLE }} * coalesce(excluded_cycles, 0) AS {{ double }})
                / greatest(1, exit_day - greatest(entry, 0))) AS share
        FROM {{ ref('insertion_windows') }} AS i
        WHERE exit_day > missed AND last_day > missed
    ) AS at_risk
{% else %}
    SELECT m.*, failures * early_exposure AS early_failures, least(early_exposure, 1) AS is_early
    FROM (
        SELECT
            w.unit,
            w.period,
            w.weight,
            u.woman_no,
            u.method,
            u.episode_start_month AS episode,
            CASE WHEN u.failure THEN {{ conceptions_meant() }} ELSE 0 END AS failures,
            {{ shared_months('u.start_month', 'u.end_month', 'w.first_month', 'w.last_month') }} AS exposure,
            CASE WHEN u.start_known THEN greatest(0, {{ shared_months(
                'u.start_month', 'least(u.end_month, u.episode_start_month + 11)',
                'w.first_month', 'w.last_month') }}) ELSE 0 END AS early_exposure
        FROM {{ ref('use_spans') }} AS u
        JOIN ({{ windows(window[0], window[1]) }}) AS w
            ON w.woman_no = u.woman_no AND u.start_month <= w.last_month AND u.end_month >= w.first_month
        {{ join_abortions('u.woman_no', 'u.end_month') }}
        WHERE true
            {% if wave.sex_recorded == 'reported' %}AND NOT u.without_sex{% endif %}
            {% if amenorrhea == 'exclude' %}AND NOT u.postpartum{% endif %}
    ) AS m
{% endif %}
),
by_episode AS (
    SELECT
        unit,
        period,
        weight,
        method,
        sum(exposure) AS exposure,
        sum(failures) AS failures,
        sum(early_exposure) AS early_exposure,
        sum(early_failures) AS early_failures,
        {% if by_day %}sum(all_cycles) AS all_cycles,{% endif %}
        max(is_early) AS is_early
    FROM in_window
    GROUP BY unit, period, weight, method, woman_no, episode
)
SELECT
    unit,
    period,
    method,
    sum(weight * exposure){{ in_months }} AS months,
    sum(weight * failures) AS failures,
    sum(weight * early_exposure){{ in_months }} AS early_months,
    sum(weight * early_failures) AS early_failures,
    {% if by_day %}
    sum(weight * all_cycles){{ in_months }} AS all_months,
    sum(all_cycles) AS n_all_steps,
    sum(failures) AS n_failures,
    sum(early_failures) AS n_early_failures,
    {% endif %}
    count(*) AS n_episodes,
    sum(exposure) AS n_steps,
    sum(is_early) AS n_early_episodes,
    sum(early_exposure) AS n_early_steps
FROM by_episode
GROUP BY unit, period, method
