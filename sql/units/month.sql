-- One row per woman and month: of a metric's window, or else each that her calendar shows. A
-- metric of use alone, with the parameter `of_use`, is spared the others.
-- Key: woman_no, month_no.
{% if by_day %}
-- By the day, two insertions can share a calendar month, so its number includes theirs. These rows
-- stand in for the timeline's too, whose months are rounded.
SELECT
    e.woman_no,
    {{ codes.MOST_INSERTIONS }} * e.insertion_no + e.episode_time + o.n AS month_no,
    e.episode_time + o.n AS month_time,
    e.episode_time + o.n AS record_last,
    e.episode_no,
    e.episode_time,
    e.insertion_no,
    e.method,
    false AS pregnant,
    false AS postpartum,
    coalesce(e.stop_reason = 'failure', false) AND e.episode_time + o.n = e.record_last AS conceived
FROM {{ ref('episode') }} AS e
JOIN {{ ref('month_offsets') }} AS o ON o.length = e.record_last - e.episode_time + 1
{% else %}
WITH spans AS (
    {% if of_use is defined %}
    SELECT woman_no, start_month, end_month FROM {{ ref('use_spans') }} AS u
    {% elif window is defined and not wave.follow_up %}
    SELECT
        woman_no,
        interview_month - {{ [window[1], window[0] + longest_span - 1] | min }} AS start_month,
        interview_month - {{ window[0] }} AS end_month
    FROM {{ ref('women') }} AS w
    {% else %}
    SELECT woman_no, start_month, end_month FROM {{ ref('timeline') }} AS t
    {% endif %}
),
months AS (
    SELECT s.woman_no, s.start_month + o.n AS month_no
    FROM spans AS s
    JOIN {{ ref('month_offsets') }} AS o ON o.length = s.end_month - s.start_month + 1
)
SELECT m.woman_no, m.month_no, m.month_no AS month_time, m.month_no AS record_last
{% if 'episode' in selection.units or 'insertion' in selection.units %}
    , e.episode_no, e.episode_time{% if 'insertion' in selection.units %}, e.insertion_no{% endif %}
FROM months AS m
LEFT JOIN {{ ref('episode') }} AS e
    ON e.woman_no = m.woman_no AND m.month_no BETWEEN e.episode_time AND e.record_last
{% else %}
FROM months AS m
{% endif %}
{% endif %}
