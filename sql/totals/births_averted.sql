-- Potter's inputs from first segments of one method: their life table, their circumstances at
-- the start, and the acceptors' earlier fertility. Key: unit, period, age_band, item, detail, step.
WITH at_risk AS (
{% include 'parts/episodes_at_risk.sql' %}
),
first_starts AS (
    SELECT woman_no, min(start_month) AS start_month
    FROM {{ ref('episodes') }} AS e
    WHERE method = {{ method }}
    GROUP BY woman_no
),
acceptors AS (
    SELECT
        f.woman_no,
        f.start_month,
        {% if age is none %}
        s.birth_month,
        {% else %}
        coalesce(s.birth_month, f.start_month - {{ (12 * age) | int + 6 }}) AS birth_month,
        {% endif %}
        least(
            coalesce(s.first_sex_month, s.first_union_month),
            coalesce(s.first_union_month, s.first_sex_month)
        ) AS exposed_from
    FROM first_starts AS f
    JOIN {{ ref('women') }} AS s ON s.woman_no = f.woman_no
),
last_births AS (
    SELECT a.woman_no, max(p.end_month) AS end_month
    FROM acceptors AS a
    JOIN {{ ref('pregnancies') }} AS p ON p.woman_no = a.woman_no AND p.end_month <= a.start_month
    WHERE p.outcome = 'live_birth'
    GROUP BY a.woman_no
),
year_before AS (
    SELECT
        a.woman_no,
        sum({{ shared_months('t.start_month', 't.end_month', 'a.start_month - 12', 'a.start_month - 1') }})
            AS observed,
        max(CASE WHEN t.method <> 'none' THEN 1 ELSE 0 END) AS used
    FROM acceptors AS a
    JOIN {{ ref('timeline') }} AS t
        ON t.woman_no = a.woman_no AND t.start_month < a.start_month AND t.end_month >= a.start_month - 12
    GROUP BY a.woman_no
),
segments AS (
    SELECT
        r.unit,
        r.period,
        r.weight,
        r.woman_no,
        r.missed,
        r.is_late,
        r.is_first,
        r.reached,
        r.cause,
        a.birth_month,
        a.start_month - a.birth_month AS start_age,
        {{ age_band('a.start_month', 'a.birth_month') }} AS start_band,
        a.start_month - b.end_month AS since_birth,
        CASE
            WHEN coalesce(y.observed, 0) < 12 THEN 'unobserved'
            WHEN y.used = 1 THEN 'used'
            ELSE 'not_used'
        END AS earlier_use,
        {% if wave.births_recorded == 'lifetime' %}
        greatest(a.start_month - 51, coalesce(a.exposed_from, a.birth_month + 180)) AS first_month,
        {% else %}
        -- Births are known only as far back as her calendar goes.
        greatest(a.start_month - 51, coalesce(a.exposed_from, a.birth_month + 180), c.first_month)
            AS first_month,
        {% endif %}
        a.start_month - 16 AS last_month
    FROM at_risk AS r
    JOIN acceptors AS a ON a.woman_no = r.woman_no AND a.start_month = r.start_month
    LEFT JOIN last_births AS b ON b.woman_no = a.woman_no
    LEFT JOIN year_before AS y ON y.woman_no = a.woman_no
    {% if wave.births_recorded != 'lifetime' %}
    JOIN (
        SELECT woman_no, min(start_month) AS first_month
        FROM {{ ref('timeline') }} AS t
        GROUP BY woman_no
    ) AS c ON c.woman_no = a.woman_no
    {% endif %}
    WHERE a.birth_month IS NOT NULL
),
earlier AS (
{{ cut_by_age('(SELECT * FROM segments WHERE first_month <= last_month)') }}
),
items AS (
    SELECT
        unit,
        period,
        weight,
        start_band AS age_band,
        item,
        CASE
            WHEN item <> 'exit' THEN item
            WHEN cause IN ('failure', 'censored') THEN cause
            ELSE 'other'
        END AS detail,
        CASE item WHEN 'exit' THEN reached WHEN 'late_entry' THEN missed ELSE 0 END AS step,
        CASE item
            WHEN 'start_age' THEN start_age
            WHEN 'fecund' THEN exp(-coalesce(since_birth, 0) * CASE start_band
                {% for band in range(7) %}WHEN {{ band }} THEN {{ sterility_rate[potter_group[band]] }}
                {% endfor %} END)
            WHEN 'amenorrheic' THEN coalesce(exp(-since_birth / {{ mean_amenorrhea }}), 0)
            ELSE 1
        END AS amount
    FROM segments
    CROSS JOIN (
        VALUES ('exit'), ('late_entry'), ('started'), ('start_age'), ('fecund'), ('amenorrheic')
    ) AS kinds (item)
    WHERE CASE item WHEN 'late_entry' THEN is_late WHEN 'started' THEN is_first ELSE true END
    UNION ALL
    SELECT unit, period, weight, age_band, 'earlier_months', earlier_use, 0, band_last - band_first + 1
    FROM earlier
    UNION ALL
    SELECT e.unit, e.period, e.weight, e.age_band, 'earlier_births', e.earlier_use, 0, 1
    FROM earlier AS e
    JOIN {{ ref('pregnancies') }} AS p
        ON p.woman_no = e.woman_no AND p.end_month BETWEEN e.band_first AND e.band_last
    WHERE p.outcome = 'live_birth'
)
SELECT
    unit,
    period,
    age_band,
    item,
    detail,
    step,
    sum(weight * amount) AS amount,
    count(*) AS n_cases
FROM items
GROUP BY unit, period, age_band, item, detail, step
