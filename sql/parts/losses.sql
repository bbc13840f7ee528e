-- The moves of a second life table, of loss to follow-up, which holds the women never seen again too.
-- An insertion leaves it as `not_lost` when it ends; as `lost` on the day that she was last seen, if
-- the register says so or that was by day `silent_since`; or else as `not_judged`. Silence after that
-- day cannot yet be told from loss, so a register that records no losses is read only up to it.
SELECT
    unit,
    period,
    method,
    weight,
    CASE WHEN move = 'joins' THEN missed ELSE reached END AS step,
    CASE WHEN move = 'joins' THEN move WHEN reached < left_on THEN 'not_judged' ELSE outcome END AS cause
FROM (
    SELECT
        f.*,
        least(
            left_on,
            last_day{% if not wave.records('follow_up_ends') %}, {{ silent_since }} - insertion_day{% endif %}
        ) AS reached
    FROM (
        SELECT
            i.*,
            greatest(coalesce(exit_day, 0), entry + 1) AS left_on,
            CASE
                WHEN exit_reason IS NOT NULL OR replaced THEN 'not_lost'
                WHEN follow_up_end = 'completed' THEN 'not_judged'
                WHEN follow_up_end = 'lost' OR known_day <= {{ silent_since }} THEN 'lost'
                ELSE 'not_judged'
            END AS outcome
        FROM {{ ref('insertion_windows') }} AS i
        WHERE NOT unplaced AND (exit_reason IS NULL OR exit_day > entry)
    ) AS f
) AS judged
CROSS JOIN (VALUES ('leaves'), ('joins')) AS kinds (move)
WHERE reached > missed AND (move = 'leaves' OR missed >= 0)
