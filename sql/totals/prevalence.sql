-- Women by method; in a year, their months. Key: unit, period, method, in_union.
WITH users AS (
{% include 'parts/users.sql' %}
),
counted AS (
    SELECT
        users.*,
        CASE WHEN in_union THEN 1 ELSE 0 END AS union_code,
        {% if yearly %}
        -- A woman counts once, and a user once, however many methods she had in the year.
        row_number() OVER (
            PARTITION BY period, woman_no ORDER BY CASE WHEN method = 'none' THEN 1 ELSE 0 END, method
        )
        {% else %}
        1
        {% endif %} AS place
    FROM users
)
SELECT
    unit,
    period,
    method,
    union_code AS in_union,
    sum(weight * months) AS months,
    sum(CASE WHEN months = 0 THEN weight ELSE 0 END) AS not_asked,
    sum(CASE WHEN place = 1 AND months > 0 THEN 1 ELSE 0 END) AS n_women
FROM counted
GROUP BY unit, period, method, union_code
