-- One row per woman of a selection; if it selects finer records, per such record, with months
-- joined into runs that have the same groups. Key: woman_no, record_no.
-- `unit` stands for a cluster and a group together; totals are summed by it. With `by_woman`, it
-- stands for one woman. A `census` is all one cluster.
{% set cluster = 'w.woman_no' if by_woman else '0' if census else 'w.cluster_no' %}
{% if selection.is_whole %}
SELECT w.*, {{ cluster | sql }} AS unit FROM {{ ref('women') }} AS w
{% else %}
WITH chosen AS (
    {% if selection.unit == 'month' %}
    SELECT
        woman_no,
        min(record_no) AS record_no,
        min(record_first) AS record_first,
        max(record_last) AS record_last
        {{ group_keys() }}
    FROM (
        SELECT
            m.*,
            record_no - row_number() OVER (PARTITION BY woman_no{{ group_keys() }} ORDER BY record_no) AS run
        FROM {{ ref('records') }} AS m
    ) AS months
    GROUP BY woman_no, run{{ group_keys() }}
    {% else %}
    SELECT * FROM {{ ref('records') }} AS r
    {% endif %}
)
SELECT
    w.*,
    c.record_no,
    c.record_first,
    c.record_last
    {{ group_keys() }},
    {% if selection.by %}
    min(CAST(w.woman_no AS bigint) * {{ codes.MOST_INSERTIONS ** 2 }} + c.record_no)
        OVER (PARTITION BY {{ (group_keys()[1:] if census else 'w.cluster_no' ~ group_keys()) | sql }})
    {% else %}
    {{ cluster | sql }}
    {% endif %} AS unit
FROM chosen AS c
JOIN {{ ref('women') }} AS w ON w.woman_no = c.woman_no
{% endif %}
