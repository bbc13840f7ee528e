-- One row per insertion that is in use on day `on`, and whose user has by then gone unseen for
-- more than `days_allowed`. Key: woman_id.
SELECT * FROM (
    SELECT
        w.woman_id,
        i.method,
        i.insertion_day,
        v.last_seen_day,
        {{ on }} - greatest(
            coalesce(v.last_seen_day, i.insertion_day), coalesce(i.entry_day, i.insertion_day)
        ) AS days_unseen
        {% if selection.by %}, s.attribute_0 AS facility{% endif %}
    FROM {{ ref('followed') }} AS i
    JOIN {{ ref('women') }} AS w ON w.woman_no = i.woman_no
    JOIN {{ ref('sample') }} AS s ON {{ of_insertion('s', 'i') }}
    LEFT JOIN (
        SELECT woman_no, insertion_no, max(visit_day) AS last_seen_day
        FROM {{ ref('visit_reports') }} AS r
        WHERE visit_day <= {{ on }}
        GROUP BY woman_no, insertion_no
    ) AS v ON v.woman_no = i.woman_no AND v.insertion_no = i.insertion_no
    WHERE i.insertion_day <= {{ on }} AND coalesce(i.ending_day > {{ on }}, true)
) AS in_use
WHERE days_unseen > {{ days_allowed }}
