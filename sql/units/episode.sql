-- One row per episode of use, whose time is its start. Key: woman_no, episode_no.
{% if by_day %}
-- By the day it is an insertion, and has that number.
SELECT
    woman_no,
    insertion_no AS episode_no,
    insertion_no,
    insertion_month AS episode_time,
    {{ month_of('coalesce(exit_day, insertion_day)') }} AS record_last,
    method,
    1 + {{ whole('exit_day - insertion_day', codes.DAYS_A_MONTH) }} AS months,
    true AS start_known,
    exit_reason AS stop_reason,
    exit_reason IS NOT NULL AS stopped,
    nullif(method, method) AS next_method
FROM {{ ref('followed') }} AS i
{% else %}
-- Its number is its last month.
SELECT
    e.woman_no,
    e.end_month AS episode_no,
    {% if 'insertion' in selection.units %}i.insertion_no,{% endif %}
    e.start_month AS episode_time,
    e.end_month AS record_last,
    e.method,
    e.months,
    e.start_known,
    e.stop_reason,
    e.stop_reason IS NOT NULL AS stopped,
    e.next_method
FROM {{ ref('episodes') }} AS e
{% if 'insertion' in selection.units %}
LEFT JOIN {{ ref('insertion_reports') }} AS i
    ON i.woman_no = e.woman_no AND i.episode_month = e.start_month
{% endif %}
{% endif %}
