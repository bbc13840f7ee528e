-- Exits from the life table and late entries into it. Key: unit, period, method, step, cause.
WITH at_risk AS (
{% include 'parts/episodes_at_risk.sql' %}
),
moves AS (
    SELECT
        unit,
        period,
        method,
        CASE WHEN move = 'exit' THEN reached ELSE missed END AS step,
        CASE
            WHEN move = 'late_entry' THEN move
            -- Past the last duration only the median is wanted, and it needs no causes.
            WHEN reached > {{ last_step }} AND cause <> 'censored' THEN 'other'
            ELSE cause
        END AS cause,
        weight,
        CASE WHEN move = 'exit' AND switched THEN weight ELSE 0 END AS switches,
        CASE WHEN move = 'exit' AND cause = 'failure' THEN weight * {{ conceptions_meant() }} ELSE 0 END
            AS failures
    FROM at_risk
    {{ join_abortions('woman_no', 'start_month + reached - 1') }}
    CROSS JOIN (VALUES ('exit'), ('late_entry')) AS kinds (move)
    WHERE move = 'exit' OR is_late
    {% if by_day %}
    UNION ALL
    SELECT unit, period, method, step, cause, weight, 0, 0
    FROM (
{% include 'parts/losses.sql' %}
    ) AS losses
    {% endif %}
)
SELECT
    unit,
    period,
    method,
    step,
    cause,
    sum(weight) AS episodes,
    sum(switches) AS switches,
    {% if wave.abortions_reported < 1 %}sum(failures) AS failures_meant,{% endif %}
    count(*) AS n_episodes
FROM moves
GROUP BY unit, period, method, step, cause
