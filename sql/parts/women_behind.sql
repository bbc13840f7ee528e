{# It is given `by_woman`, the file of the `totals`, the rows of them to `keep`, and their `sums`. #}
{% macro within(where) -%}
{% for key, values in where.items() %}{% if values %}t.{{ key | sql }} IN {{ values | list }}{% else %}false{% endif %}{% if not loop.last %} AND {% endif %}{% else %}true{% endfor %}
{%- endmacro %}
-- One row per woman behind a figure, with what she adds to each of its totals. Key: woman_id.
SELECT * FROM (
SELECT
    w.woman_id, w.weight{% for name, total in sums.items() %},
    sum(CASE WHEN {{ within(total.where) }} THEN t.{{ total.column | sql }} ELSE 0 END) AS {{ name | sql }}{% endfor %}
FROM (
{% include totals %}
) AS t
JOIN {{ ref('women') }} AS w ON w.woman_no = t.{% if figures %}cluster_no{% else %}unit{% endif %}
{% if keep %}WHERE {{ within(keep) }}{% endif %}
GROUP BY w.woman_id, w.weight
) AS behind
{% for name in sums %}{% if loop.first %}WHERE{% else %} OR{% endif %} {{ name | sql }} <> 0{% endfor %}
