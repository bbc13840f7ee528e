-- One row per woman and observed month. Key: wave, woman_id, month.
WITH recorded AS (
    SELECT
        v.wave,
        births_recorded <> 'none' AND pregnancy_dates = 'month' AS dates_conceptions,
        reasons_recorded = 'all' AS has_reasons,
        marked.wave IS NOT NULL AS marks_pregnancies
    FROM {{ ref('waves') }} AS v
    LEFT JOIN (SELECT DISTINCT wave FROM {{ ref('spells') }} AS s WHERE method = 'pregnant') AS marked
        ON marked.wave = v.wave
),
-- What the wave could not have shown is unknown, not false.
spans AS (
    SELECT
        t.wave,
        t.woman_no,
        t.start_month,
        t.end_month,
        t.method,
        t.sex,
        CASE WHEN v.dates_conceptions OR v.marks_pregnancies THEN t.pregnant END AS pregnant,
        CASE WHEN v.dates_conceptions THEN t.postpartum END AS postpartum,
        CASE WHEN v.dates_conceptions THEN t.conceived END AS conceived,
        CASE WHEN v.dates_conceptions OR v.has_reasons THEN t.failure END AS failure,
        CASE WHEN v.dates_conceptions THEN t.gaslonde_class END AS gaslonde_class
    FROM {{ ref('classed_timeline') }} AS t
    -- As an inner join, planners put it after the spans have become months.
    LEFT JOIN recorded AS v ON v.wave = t.wave
),
months AS (
    SELECT t.*, t.start_month + o.n AS month
    FROM spans AS t
    JOIN {{ ref('month_offsets') }} AS o ON o.length = t.end_month - t.start_month + 1
)
SELECT
    m.wave,
    w.woman_id,
    m.woman_no,
    m.month,
    make_date({{ year_of('m.month') }}, m.month - 12 * {{ whole('m.month - 1', 12) }}, 1) AS month_date,
    {{ year_of('m.month') }} AS year,
    w.interview_month - m.month AS months_before_interview,
    {{ whole('m.month - w.birth_month', 12) }} AS age,
    w.weight,
    w.cluster,
    w.stratum,
    m.method,
    m.sex,
    m.pregnant,
    m.postpartum,
    m.conceived,
    m.failure,
    m.gaslonde_class
FROM months AS m
JOIN {{ ref('women') }} AS w ON w.wave = m.wave AND w.woman_no = m.woman_no
