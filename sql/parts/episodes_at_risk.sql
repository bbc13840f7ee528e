-- One row per episode of known start and period in which it is at risk.
-- It is at risk through step `reached`, and if it `is_late`, only after step `missed`; `cause` is how
-- it then ends. A step is a month of use, from 1, or by the day a day since the insertion, from 0.
{% if by_day %}
SELECT
    unit,
    period,
    weight,
    woman_no,
    method,
    episode_month AS start_month,
    missed,
    missed >= 0 AS is_late,
    missed = entry AS is_first,
    least(exit_day, last_day) AS reached,
    CASE WHEN exit_day <= last_day THEN coalesce(exit_reason, 'censored') ELSE 'censored' END AS cause,
    false AS switched
FROM {{ ref('insertion_windows') }} AS i
WHERE exit_day > missed AND last_day > missed
{% else %}
SELECT
    w.unit,
    w.period,
    w.weight,
    w.woman_no,
    e.method,
    e.start_month,
    greatest(0, w.first_month - e.start_month) AS missed,
    w.first_month > e.start_month AS is_late,
    w.first_month <= e.start_month AS is_first,
    least(e.end_month, w.last_month) - e.start_month + 1 AS reached,
    CASE WHEN e.end_month <= w.last_month THEN coalesce(e.stop_reason, 'censored') ELSE 'censored'
    END AS cause,
    e.end_month <= w.last_month AND e.switched_to IS NOT NULL AS switched
FROM {{ ref('episodes') }} AS e
JOIN ({{ windows(window[0], window[1]) }}) AS w
    ON w.woman_no = e.woman_no AND e.start_month <= w.last_month AND e.end_month >= w.first_month
WHERE e.start_known
{% endif %}
