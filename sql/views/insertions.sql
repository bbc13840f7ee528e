-- One row per insertion of a register, also of a woman never seen again.
-- Key: wave, woman_id, insertion_no.
SELECT
    i.wave,
    w.woman_id,
    i.woman_no,
    i.insertion_no,
    i.method,
    {{ date_of('i.insertion_day') }} AS insertion_date,
    {{ date_of('i.last_seen_day') }} AS last_seen_date,
    {{ date_of('i.ending_day') }} AS ending_date,
    i.stop_reason,
    i.ending_dated,
    {{ year_of('i.insertion_month') }} AS insertion_year,
    {{ quarter_of('i.insertion_month') }} AS insertion_quarter,
    {{ date_of('i.entry_day') }} AS entry_date,
    {{ date_of('i.conception_day') }} AS conception_date,
    i.excluded_cycles,
    i.follow_up_end,
    i.product,
    w.weight
FROM (
{% include 'parts/followed.sql' %}
) AS i
JOIN {{ ref('women') }} AS w ON w.wave = i.wave AND w.woman_no = i.woman_no
