{# The rows of `women`, each with a weight of 1. -#}
(SELECT
    {% for name in women_columns if name != 'weight' %}{{ name | sql }}, {% endfor %}
    CAST(1 AS {{ double }}) AS weight
FROM {{ women | sql }} AS w)
