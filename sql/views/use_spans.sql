-- The timeline's rows of use, each placed in its episode; an episode's last row says how it
-- ended. Key: wave, woman_no, start_month.
WITH with_pauses AS (
    SELECT
        t.*,
        t.method = 'none' AND t.without_sex AND NOT t.pregnant
            AND v.sex_recorded = 'reported' AS paused
    FROM {{ ref('timeline') }} AS t
    JOIN {{ ref('waves') }} AS v ON v.wave = t.wave
),
with_neighbours AS (
    SELECT
        with_pauses.*,
        coalesce(lag(end_month) OVER in_order = start_month - 1, false) AS follows_observed,
        coalesce(lead(start_month) OVER in_order = end_month + 1, false) AS next_observed,
        lead(method) OVER in_order AS following_method,
        lead(paused) OVER in_order AS following_paused,
        lead(pregnant) OVER in_order AS following_pregnant,
        {% if pause_months %}
        sum(CASE WHEN paused THEN end_month - start_month + 1 ELSE 0 END) OVER in_order
        {% else %}
        0
        {% endif %} AS paused_so_far
    FROM with_pauses
    WINDOW in_order AS (PARTITION BY wave, woman_no ORDER BY start_month)
),
with_next_use AS (
    SELECT
        with_neighbours.*,
        lead(method) OVER in_order AS next_use,
        (lead(start_month) OVER in_order) - end_month - 1 AS months_to_next_use,
        (lead(paused_so_far) OVER in_order) - paused_so_far AS paused_to_next_use
    FROM with_neighbours
    WHERE method <> 'none'
    WINDOW in_order AS (PARTITION BY wave, woman_no ORDER BY start_month)
),
marked_ends AS (
    SELECT
        with_next_use.*,
        conceived OR recorded_reason IS NOT NULL OR NOT coalesce(
            next_use = method
            AND months_to_next_use = paused_to_next_use
            AND months_to_next_use <= {{ pause_months }},
            false
        ) AS closes
    FROM with_next_use
),
marked_starts AS (
    SELECT
        marked_ends.*,
        coalesce(lag(closes) OVER (PARTITION BY wave, woman_no ORDER BY start_month), true) AS opens
    FROM marked_ends
),
placed AS (
    SELECT
        marked_starts.*,
        max(CASE WHEN opens THEN start_month END) OVER so_far AS episode_start_month,
        max(
            CASE WHEN opens AND (follows_observed OR recorded_start) THEN start_month END
        ) OVER so_far AS last_known_start,
        CASE
            WHEN NOT closes THEN NULL
            WHEN failure THEN 'failure'
            WHEN recorded_reason IS NOT NULL THEN recorded_reason
            {% if continuity == 'implied' %}
            -- Only a sterilisation that her status or its date denies stops with no cause.
            WHEN method = 'female_sterilization' AND NOT conceived THEN NULL
            {% endif %}
            WHEN next_observed AND following_paused THEN 'no_need'
            WHEN next_observed THEN 'unknown'
        END AS stop_reason
    FROM marked_starts
    WINDOW so_far AS (
        PARTITION BY wave, woman_no ORDER BY start_month
        ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW
    )
)
SELECT
    wave,
    woman_no,
    start_month,
    end_month,
    method,
    without_sex,
    postpartum,
    conceived,
    failure,
    episode_start_month,
    coalesce(last_known_start = episode_start_month, false) AS start_known,
    closes,
    stop_reason,
    CASE WHEN stop_reason IS NOT NULL AND next_observed THEN following_method END AS next_method,
    CASE
        WHEN stop_reason IS NULL OR next_use = method THEN NULL
        WHEN months_to_next_use = 0 THEN next_use
        WHEN months_to_next_use = 1 AND stop_reason = 'wants_better_method'
            AND next_observed AND NOT following_pregnant THEN next_use
    END AS switched_to
FROM placed
