-- One row per cluster and group that has records in the selection. Key: unit.
SELECT unit, {% if census %}0 AS {% endif %}cluster_no{{ group_keys() }}, count(*) AS n_records
FROM {{ ref('sample') }} AS s
GROUP BY unit{% if not census %}, cluster_no{% endif %}{{ group_keys() }}
