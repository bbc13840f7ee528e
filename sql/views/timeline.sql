-- One row per run of observed months in which nothing changes: the calendar with pregnancies
-- laid over it. A conception or a failure is always a row of one month.
-- Key: wave, woman_no, start_month.
WITH calendars AS (
    SELECT wave, woman_no, min(start_month) AS first_month, max(end_month) AS last_month
    FROM {{ ref('spells') }} AS s
    WHERE method IS NOT NULL
    GROUP BY wave, woman_no
),
{% if continuity == 'implied' %}
sterilized AS (
{% include 'parts/sterilized.sql' %}
),
devices_in_place AS (
{% include 'parts/devices_in_place.sql' %}
),
{% endif %}
overlays AS (
    SELECT
        p.wave,
        p.woman_no,
        p.pregnancy_no,
        p.conception_month,
        p.method_at_conception <> 'none' AS failed,
        greatest(p.conception_month + 1, c.first_month) AS pregnant_from,
        least(p.last_pregnant_month, c.last_month) AS pregnant_until,
        coalesce(p.last_postpartum_month, p.last_pregnant_month) AS postpartum_until
    FROM {{ ref('pregnancies') }} AS p
    JOIN calendars AS c ON c.wave = p.wave AND c.woman_no = p.woman_no
    WHERE p.conception_month <= c.last_month
        AND coalesce(p.last_postpartum_month, p.last_pregnant_month) >= c.first_month
),
spell_edges AS (
    SELECT wave, woman_no, start_month AS month, start_month AS spell_start
    FROM {{ ref('spells') }} AS s
    UNION ALL
    SELECT wave, woman_no, end_month, start_month
    FROM {{ ref('spells') }} AS s
    WHERE stop_reason = 'failure'
    {% if continuity == 'implied' %}
    UNION ALL
    SELECT wave, woman_no, CASE edge WHEN 'from' THEN first_month ELSE last_month + 1 END,
        CAST(NULL AS integer)
    FROM sterilized
    CROSS JOIN (VALUES ('from'), ('after')) AS kinds (edge)
    {% endif %}
),
-- Each month in which something changes, and what begins in it.
edges AS (
    SELECT
        wave,
        woman_no,
        month,
        spell_start,
        CAST(NULL AS integer) AS conceived_no,
        CAST(NULL AS integer) AS failed,
        CAST(NULL AS integer) AS pregnant_no,
        CAST(NULL AS integer) AS pregnant_until,
        CAST(NULL AS integer) AS postpartum_until
    FROM spell_edges
    UNION ALL
    SELECT
        wave,
        woman_no,
        CASE edge
            WHEN 'conception' THEN conception_month
            WHEN 'pregnant' THEN pregnant_from
            WHEN 'postpartum' THEN pregnant_until + 1
            ELSE postpartum_until + 1
        END,
        CAST(NULL AS integer),
        CASE WHEN edge = 'conception' THEN pregnancy_no END,
        CASE WHEN edge = 'conception' AND failed THEN 1 END,
        CASE WHEN edge = 'pregnant' AND pregnant_from <= pregnant_until THEN pregnancy_no END,
        CASE WHEN edge = 'pregnant' AND pregnant_from <= pregnant_until THEN pregnant_until END,
        CASE WHEN edge = 'postpartum' THEN postpartum_until END
    FROM overlays
    CROSS JOIN (VALUES ('conception'), ('pregnant'), ('postpartum'), ('after')) AS kinds (edge)
),
changes AS (
    SELECT
        wave,
        woman_no,
        month,
        max(spell_start) AS spell_start,
        min(conceived_no) AS conceived_no,
        max(failed) AS failed,
        max(pregnant_no) AS pregnant_no,
        max(pregnant_until) AS pregnant_until,
        max(postpartum_until) AS postpartum_until
    FROM edges
    GROUP BY wave, woman_no, month
),
carried_forward AS (
    SELECT
        wave,
        woman_no,
        month AS start_month,
        (lead(month) OVER in_order) - 1 AS end_month,
        conceived_no,
        failed,
        max(spell_start) OVER so_far AS spell_start,
        max(pregnant_no) OVER so_far AS pregnant_no,
        coalesce(max(pregnant_until) OVER so_far >= month, false) AS in_pregnancy,
        coalesce(max(postpartum_until) OVER so_far >= month, false) AS postpartum
    FROM changes
    WINDOW
        in_order AS (PARTITION BY wave, woman_no ORDER BY month),
        so_far AS (
            PARTITION BY wave, woman_no ORDER BY month
            ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW
        )
),
overlaid AS (
    SELECT
        c.wave,
        c.woman_no,
        c.start_month,
        CASE WHEN c.in_pregnancy OR c.end_month < s.end_month THEN c.end_month ELSE s.end_month END
            AS end_month,
        CASE WHEN c.in_pregnancy OR s.method = 'pregnant' THEN 'none' ELSE s.method END AS method,
        CASE WHEN NOT c.in_pregnancy OR c.end_month <= s.end_month THEN s.sex END AS sex,
        c.in_pregnancy OR s.method = 'pregnant' AS pregnant,
        c.postpartum,
        c.conceived_no IS NOT NULL AS conceived,
        c.failed IS NOT NULL AS conceived_in_use,
        CASE WHEN c.in_pregnancy THEN c.pregnant_no ELSE c.conceived_no END AS pregnancy_no,
        CASE WHEN c.end_month < s.end_month THEN NULL ELSE s.stop_reason END AS recorded_reason,
        coalesce(s.start_month = c.start_month AND s.start_known, false) AS recorded_start
    FROM carried_forward AS c
    LEFT JOIN {{ ref('spells') }} AS s
        ON s.wave = c.wave
        AND s.woman_no = c.woman_no
        AND s.start_month = c.spell_start
        AND s.end_month >= c.start_month
    WHERE c.in_pregnancy OR s.method IS NOT NULL
),
continued AS (
    SELECT
        o.wave,
        o.woman_no,
        o.start_month,
        o.end_month,
        o.sex,
        o.pregnant,
        o.postpartum,
        o.conceived,
        o.conceived_in_use,
        o.pregnancy_no,
        o.recorded_start,
    {% if continuity == 'implied' %}
        CASE
            WHEN z.woman_no IS NOT NULL AND NOT o.pregnant THEN 'female_sterilization'
            ELSE coalesce(d.method, o.method)
        END AS method,
        CASE
            WHEN z.woman_no IS NULL OR o.pregnant THEN o.recorded_reason
            -- A reason for stopping another method does not end a sterilisation.
            WHEN o.method = 'female_sterilization' AND o.recorded_reason IS NOT NULL
                THEN o.recorded_reason
            WHEN z.reversed AND o.end_month = z.last_month AND NOT o.conceived THEN 'other'
        END AS recorded_reason
    FROM overlaid AS o
    LEFT JOIN sterilized AS z
        ON z.wave = o.wave
        AND z.woman_no = o.woman_no
        AND o.start_month BETWEEN z.first_month AND z.last_month
    LEFT JOIN devices_in_place AS d
        ON d.wave = o.wave
        AND d.woman_no = o.woman_no
        AND o.start_month BETWEEN d.first_month AND d.last_month
    {% else %}
        o.method,
        o.recorded_reason
    FROM overlaid AS o
    {% endif %}
),
with_failures AS (
    SELECT
        continued.*,
        method <> 'none'
            AND (conceived_in_use OR coalesce(recorded_reason = 'failure', false)) AS failure
    FROM continued
)
SELECT
    wave,
    woman_no,
    start_month,
    end_month,
    method,
    CASE WHEN conceived OR failure THEN 'yes' ELSE sex END AS sex,
    NOT (conceived OR failure) AND coalesce(sex <> 'yes', false) AS without_sex,
    pregnant,
    postpartum,
    conceived,
    failure,
    pregnancy_no,
    recorded_reason,
    recorded_start
FROM with_failures
