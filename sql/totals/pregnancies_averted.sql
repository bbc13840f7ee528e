-- The totals of prevalence and of the Pearl index. Key: unit, period, part, method.
WITH pearl AS (
{% include 'totals/pearl_index.sql' %}
),
prevalence AS (
{% with ages = ages or (usual_ages if wave.has_ages and not yearly else none) %}
{% include 'totals/prevalence.sql' %}
{% endwith %}
)
SELECT unit, period, 'pearl' AS part, method, months, failures, 0 AS not_asked, n_episodes AS n_cases
FROM pearl
UNION ALL
SELECT unit, period, 'users', method, sum(months), 0, sum(not_asked), sum(n_women)
FROM prevalence
GROUP BY unit, period, method
