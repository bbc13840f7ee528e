-- One row per group of the domain, and per total of its groups (`all`). Key: the attributes.
SELECT
    count(DISTINCT cluster_no) - count(DISTINCT stratum) AS degrees_of_freedom
    {% for name in by %}, coalesce(attribute_{{ loop.index0 }}, 'all') AS group_{{ loop.index0 }}{% endfor %}

FROM {{ ref('sample') }} AS s
{% if by %}
GROUP BY CUBE ({% for name in by %}attribute_{{ loop.index0 }}{% if not loop.last %}, {% endif %}{% endfor %})
{% endif %}
