-- One row per insertion of a register, with how it ended. Key: wave, woman_no, insertion_no.
-- `ending_day` and `stop_reason` say when and why it went out of use. For rates, it is followed to
-- `exit_day`, if at all, and then ends by `exit_reason` or else is censored.
SELECT
    wave,
    woman_no,
    insertion_no,
    method,
    product,
    insertion_day,
    {{ month_of('insertion_day') }} AS insertion_month,
    entry_day,
    last_seen_day,
    greatest(coalesce(last_seen_day, insertion_day), coalesce(entry_day, insertion_day)) AS known_day,
    CASE
        WHEN ended THEN coalesce(ending_day, last_seen_day, conception_day, insertion_day)
        ELSE coalesce(conception_day, replaced_day)
    END AS ending_day,
    CASE
        WHEN conceived THEN 'failure'
        WHEN ended THEN coalesce(stop_reason, 'other')
        WHEN replaced_day IS NOT NULL THEN 'unknown'
    END AS stop_reason,
    i.ending_day IS NOT NULL AS ending_dated,
    CASE
        WHEN conceived THEN least(conception_day, coalesce(stopped_day, conception_day))
        ELSE coalesce(stopped_day, last_seen_day)
    END AS exit_day,
    CASE
        WHEN conceived THEN 'failure'
        WHEN stopped_day IS NOT NULL THEN coalesce(stop_reason, 'other')
    END AS exit_reason,
    follow_up_end,
    replaced_day IS NOT NULL AS replaced,
    ended AND stopped_day IS NULL AND NOT conceived AS unplaced,
    conception_day,
    excluded_cycles,
    episode_month
FROM (
    SELECT
        d.*,
        coalesce(
            conception_day <= coalesce(stopped_day, conception_day) + {{ failure_days }}, false
        ) AS conceived
    FROM (
        SELECT r.*, CASE WHEN ended THEN coalesce(ending_day, last_seen_day) END AS stopped_day
        FROM {{ ref('insertion_reports') }} AS r
    ) AS d
) AS i
