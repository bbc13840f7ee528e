-- One row per pregnancy that can have happened, with its conception resolved.
-- Key: wave, woman_id, pregnancy_no.
WITH conceived AS (
{% include 'parts/conceptions.sql' %}
)
SELECT
    p.wave,
    p.woman_id,
    p.woman_no,
    p.pregnancy_no,
    p.conception_month,
    p.end_month,
    p.end_year,
    p.last_month AS last_pregnant_month,
    p.outcome,
    p.gestation_months,
    p.live_births,
    CASE
        WHEN s.method IS NULL THEN coalesce(p.reported_method, 'none')
        WHEN s.method = 'pregnant' OR p.conception_month = p.previous_end_month THEN 'none'
        {% if failure == 'confirmed' %}
        WHEN p.reported_method = 'none'
            AND NOT coalesce(s.end_month = p.conception_month AND s.stop_reason = 'failure', false)
            THEN 'none'
        {% endif %}
        {% if continuity == 'implied' %}
        WHEN z.woman_no IS NOT NULL AND s.method <> 'female_sterilization' THEN 'female_sterilization'
        {% endif %}
        {% if failure != 'any_conception' %}
        -- She stopped for another reason, and conceived after that.
        WHEN s.end_month = p.conception_month AND s.stop_reason <> 'failure' THEN 'none'
        {% endif %}
        ELSE s.method
    END AS method_at_conception,
    CASE
        WHEN p.outcome <> 'live_birth' THEN NULL
        WHEN p.amenorrhea_ongoing THEN p.interview_month
        ELSE p.end_month + coalesce(p.amenorrhea_months, 2)
    END AS last_postpartum_month,
    p.child_death_age_months,
    {% for state in ('amenorrhea', 'abstinence', 'breastfeeding') %}
    p.{{ state | sql }}_months,
    CASE WHEN v.has_{{ state | sql }} THEN p.{{ state | sql }}_ongoing END AS {{ state | sql }}_ongoing,
    {% endfor %}
    p.reported_method,
    p.used_before
FROM conceived AS p
JOIN {{ ref('waves') }} AS v ON v.wave = p.wave
LEFT JOIN {{ ref('spells') }} AS s
    ON s.wave = p.wave
    AND s.woman_no = p.woman_no
    AND p.conception_month BETWEEN s.start_month AND s.end_month
{% if continuity == 'implied' %}
LEFT JOIN (
{% include 'parts/sterilized.sql' %}
) AS z
    ON z.wave = p.wave
    AND z.woman_no = p.woman_no
    AND p.conception_month BETWEEN z.first_month AND z.last_month
{% endif %}
