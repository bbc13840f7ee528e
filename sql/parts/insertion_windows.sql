-- One row per insertion and period, or per run of its months that lie in one group.
-- Days count from the insertion, which is day 0. The row holds those after day `missed`, which is -1
-- for none, through `last_day`. She came under observation after day `entry`.
SELECT
    w.unit,
    w.period,
    w.weight,
    i.woman_no,
    i.insertion_no,
    i.method,
    i.episode_month,
    i.exit_reason,
    i.follow_up_end,
    i.excluded_cycles,
    i.insertion_day,
    i.known_day,
    i.replaced,
    i.unplaced,
    i.exit_day - i.insertion_day AS exit_day,
    coalesce(i.entry_day - i.insertion_day, -1) AS entry,
    greatest(
        coalesce(i.entry_day - i.insertion_day, -1), {{ first_day('w.first_month') }} - 1 - i.insertion_day
    ) AS missed,
    {{ first_day('w.last_month + 1') }} - 1 - i.insertion_day AS last_day
FROM {{ ref('followed') }} AS i
JOIN ({{ windows(window[0], window[1]) }}) AS w ON {{ of_insertion('w', 'i') }}
WHERE w.last_month >= i.insertion_month
