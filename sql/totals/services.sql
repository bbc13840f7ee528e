-- A register's counts. Key: unit, period, method, item, detail.
-- A period sums the flows within it, and the stocks up to its end.
WITH chosen AS (
    SELECT s.unit, i.*
    FROM {{ ref('followed') }} AS i
    JOIN {{ ref('sample') }} AS s ON {{ of_insertion('s', 'i') }}
    WHERE {{ at_ages(whole('i.insertion_month - s.birth_month', 12)) }}
),
silences AS (
    SELECT
        c.unit,
        c.method,
        v.visit_day - v.days_unseen + {{ days_allowed + 1 }} AS first_day,
        least(v.visit_day, coalesce(c.ending_day, v.visit_day)) AS end_day
    FROM {{ ref('visit_reports') }} AS v
    JOIN chosen AS c ON c.woman_no = v.woman_no AND c.insertion_no = v.insertion_no
    WHERE v.days_unseen > {{ days_allowed }}
    UNION ALL
    SELECT unit, method, known_day + {{ days_allowed + 1 }}, coalesce(ending_day, {{ never }})
    FROM chosen
),
changes AS (
    SELECT
        unit,
        method,
        CASE WHEN insertion_no = 1 THEN 'first' ELSE 'later' END AS item,
        product AS detail,
        insertion_day AS on_day,
        count(*) AS change
    FROM chosen
    GROUP BY 1, 2, 3, 4, 5
    UNION ALL
    SELECT unit, method, 'ending', stop_reason, ending_day, count(*)
    FROM chosen
    WHERE ending_day IS NOT NULL
    GROUP BY unit, method, stop_reason, ending_day
    UNION ALL
    SELECT unit, method, 'overdue', '', CASE side WHEN 1 THEN first_day ELSE end_day END, sum(side)
    FROM silences
    CROSS JOIN (VALUES (1), (-1)) AS sides (side)
    WHERE first_day < end_day
    GROUP BY 1, 2, 5
),
-- A period ends with a month or on the register's last day, so other days need not be told apart.
monthly AS (
    SELECT unit, method, item, detail, max(on_day) AS on_day, sum(change) AS change
    FROM changes
    GROUP BY unit, method, item, detail, {{ month_of('on_day') }}, on_day > {{ wave.last_day }}
),
periods AS (
    SELECT period, first_day, last_day
    FROM (VALUES
        {% for name, first, last in (series if yearly else whole_span) %}
        ({{ name }}, {{ first }}, {{ last }}){% if not loop.last %},{% endif %}
        {% endfor %}
    ) AS listed (period, first_day, last_day)
)
SELECT
    m.unit,
    p.period,
    m.method,
    m.item,
    m.detail,
    sum(CASE WHEN m.on_day BETWEEN p.first_day AND p.last_day THEN m.change ELSE 0 END) AS n_within,
    sum(CASE WHEN m.on_day <= p.last_day THEN m.change ELSE 0 END) AS n_so_far
FROM monthly AS m
CROSS JOIN periods AS p
GROUP BY m.unit, p.period, m.method, m.item, m.detail
