-- Women by their need for family planning. Key: unit, period, need, modern, in_union.
WITH users AS (
{% include 'parts/users.sql' %}
),
classified AS (
    SELECT
        s.unit,
        s.weight,
        coalesce(
            s.unmet_need, CASE WHEN {{ was_asked('s', 'unmet_need') }} THEN 'no_answer' END, 'not_asked'
        ) AS need,
        CASE WHEN u.method IN {{ codes.MODERN }} THEN 1 ELSE 0 END AS modern,
        CASE WHEN s.in_union THEN 1 ELSE 0 END AS in_union
    FROM {{ ref('sample') }} AS s
    LEFT JOIN users AS u ON u.woman_no = s.woman_no
    WHERE {{ at_ages('s.age') }}
)
SELECT
    unit,
    'all' AS period,
    need,
    modern,
    in_union,
    sum(weight) AS women,
    count(*) AS n_women
FROM classified
GROUP BY unit, need, modern, in_union
