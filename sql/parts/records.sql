-- One row per record of a selection, with its values. Key: woman_no, record_no.
-- A record lasts from record_first to record_last, and `age` is hers at the first.
{% set base = units[selection.unit].sees[0] %}
{% set steps = selection.steps() %}
{% set joined = steps[0] | map(attribute='relation') | unique | list %}
{% set own = (base, 'record', 'classed_timeline') if by_day else (base, 'record') %}
{% macro alias(relation) -%}
{% if relation.name == 'women' %}w{% elif relation.name in own %}r{% else %}j{{ joined.index(relation) }}{% endif %}
{%- endmacro %}
WITH step_0 AS (
    SELECT
        w.woman_no,
        {% if by_woman %}w.woman_no AS {% else %}w.{% endif %}cluster_no,
        w.weight,
        w.interview_month,
        {% if base == 'woman' %}
        0 AS record_no,
        w.interview_month AS record_first,
        w.interview_month AS record_last,
        w.age
        {% else %}
        r.{{ base | sql }}_no AS record_no,
        r.{{ base | sql }}_time AS record_first,
        r.record_last,
        {{ whole('r.' ~ base ~ '_time - w.birth_month', 12) }} AS age
        {% endif %}
        {% for value in steps[0] %}
        , {{ alias(value.relation) }}.{{ value.write(engine) | sql }} AS {{ value.name | sql }}
        {% endfor %}
    FROM {{ ref('women') }} AS w
    {% if base != 'woman' %}
    JOIN {{ ref(base) }} AS r ON r.woman_no = w.woman_no
    {% endif %}
    {% for relation in joined if relation.name != 'women' and relation.name not in own %}
    {% set j = alias(relation) %}
    LEFT JOIN
    {% if relation.name == 'answers' %}
        (SELECT * FROM {{ ref('answers') }} AS a WHERE unit = {{ relation.unit }} AND page = {{ relation.part }})
    {% elif relation.name == 'other_attributes' %}
        (SELECT * FROM {{ ref('other_attributes') }} AS a WHERE name = {{ relation.part }})
    {% else %}
        {{ ref(relation.name, reads=relation.part) }}
    {% endif %}
        AS {{ j }} ON {{ j }}.woman_no = w.woman_no
    {% if relation.name in spans %}
        AND r.{{ relation.unit | sql }}_time BETWEEN {{ j }}.start_month AND {{ j }}.end_month
    {% elif relation.unit != 'woman' %}
        AND {{ j }}.{{ ('record' if relation.name == 'answers' else relation.unit) | sql }}_no = r.{{ relation.unit | sql }}_no
    {% endif %}
    {% endfor %}
    {% if selection.unit == 'birth' %}WHERE r.born{% endif %}
)
{% for step in steps[1:] %}
, step_{{ loop.index }} AS (
    SELECT step_{{ loop.index0 }}.*{% for value in step %}, {{ value.write(engine) | sql }} AS {{ value.name | sql }}{% endfor %}
    FROM step_{{ loop.index0 }}
)
{% endfor %}
SELECT
    woman_no, record_no, cluster_no, weight, interview_month, record_first, record_last, age
    {% for value in selection.by %}, {{ value.name | sql }} AS attribute_{{ loop.index0 }}{% endfor %}
    {% for value in selection.values | unique %}, {{ value.name | sql }}{% endfor %}
FROM step_{{ steps | length - 1 }}
WHERE true{% for value in selection.keep %} AND {{ value.name | sql }}{% endfor %}
