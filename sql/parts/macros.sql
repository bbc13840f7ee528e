{# Expressions that every SQL file may use. A value in double braces becomes a quoted literal
   unless it passes through the `sql` filter, as the text arguments of these macros do. #}

{# Division rounded down: integer division differs between engines. #}
{% macro whole(dividend, divisor) -%}
CAST(floor(CAST({{ dividend | sql }} AS {{ double }}) / {{ divisor }}) AS integer)
{%- endmacro %}

{% macro year_of(month) -%}
(1900 + {{ whole(month ~ ' - 1', 12) }})
{%- endmacro %}

{# A month's calendar quarter, as 1991-Q3. #}
{% macro quarter_of(month) -%}
concat({{ year_of(month) }}, '-Q', 1 + {{ whole('(' ~ month ~ ' - 1) % 12', 3) }})
{%- endmacro %}

{# Day codes and century-month codes, each from the other: the engines share no functions of dates.
   Years are counted from 1 March 1900, day -25508, so that a leap day is the last of its year.
   This holds until February 2100. #}
{% macro month_of(day) -%}
{% set quarter_days = '(4 * (' ~ day ~ ' + 25508) + 3)' %}
(3 + 12 * {{ whole(quarter_days, 1461) }}
    + {{ whole('5 * ' ~ whole(quarter_days ~ ' % 1461', 4) ~ ' + 2', 153) }})
{%- endmacro %}

{% macro first_day(month) -%}
({{ whole('1461 * ' ~ whole(month ~ ' - 3', 12), 4) }}
    + {{ whole('153 * ((' ~ month ~ ' - 3) % 12) + 2', 5) }} - 25508)
{%- endmacro %}

{# For the public views, which only DuckDB and PostgreSQL run. #}
{% macro date_of(day) -%}
(DATE '1970-01-01' + {{ day | sql }})
{%- endmacro %}

{# How many months two spans share. They must be known to meet. #}
{% macro shared_months(first, last, other_first, other_last) -%}
(least({{ last | sql }}, {{ other_last | sql }})
    - greatest({{ first | sql }}, {{ other_first | sql }}) + 1)
{%- endmacro %}

{# The five-year age group in a month, from 0 for 15-19 to 6 for 45-49, both ends open. #}
{% macro age_band(month, birth_month) -%}
least(6, greatest(0, {{ whole(month ~ ' - ' ~ birth_month, 60) }} - 3))
{%- endmacro %}

{% macro method_class(method, effective) -%}
CASE
    WHEN {{ method | sql }} = 'none' THEN 'no_method'
    WHEN {{ method | sql }} IN {{ effective }} THEN 'effective'
    ELSE 'less_effective'
END
{%- endmacro %}

{# Each row of `spans` (with first_month, last_month, birth_month), cut at five-year birthdays.
   Adds age_band, and band_first and band_last for the part that lies in it. #}
{% macro cut_by_age(spans) -%}
SELECT
    banded.*,
    CASE WHEN age_band = 0 THEN first_month
        ELSE greatest(first_month, birth_month + 180 + 60 * age_band) END AS band_first,
    CASE WHEN age_band = 6 THEN last_month
        ELSE least(last_month, birth_month + 239 + 60 * age_band) END AS band_last
FROM (
    SELECT s.*, {{ age_band('s.first_month', 's.birth_month') }} + o.n AS age_band
    FROM {{ spans | sql }} AS s
    JOIN {{ ref('month_offsets') }} AS o
        ON o.length = {{ age_band('s.last_month', 's.birth_month') }}
            - {{ age_band('s.first_month', 's.birth_month') }} + 1
    WHERE o.length <= 7
) AS banded
{%- endmacro %}

{# One row per woman of the sample and period, with the months that count: from `oldest` to
   `newest` months before her interview (all, in a register), at the ages asked for
   or else at `usual_ages`. Where episodes or months are selected, it has a row for each part of
   those months that is in one group. With `yearly`, each calendar year of those months is a period. #}
{% macro windows(newest, oldest, usual_ages=none) -%}
{% set limits = ages or usual_ages %}
{% set in_parts = selection.unit != 'woman' %}
{% if by_day %}
{% set first, last = codes.month_of(wave.first_day), codes.month_of(wave.last_day) %}
{% else %}
{% set first, last = wave.first_calendar_month, wave.last_calendar_month %}
{% endif %}
{% set whole_window %}
    SELECT
        s.*,
        {% if limits or in_parts %}greatest{% endif %}(
            {% if limits %}s.birth_month + {{ 12 * limits[0] }}, {% endif %}
            {% if in_parts %}s.record_first, {% endif %}
            {% if wave.follow_up %}{{ first }}{% else %}s.interview_month - {{ oldest }}{% endif %}
        ) AS window_first,
        {% if limits or in_parts %}least{% endif %}(
            {% if limits %}s.birth_month + {{ 12 * limits[1] + 11 }}, {% endif %}
            {% if in_parts %}s.record_last, {% endif %}
            {% if wave.follow_up %}{{ last }}{% else %}s.interview_month - {{ newest }}{% endif %}
        ) AS window_last
    FROM {{ ref('sample') }} AS s
    {% if limits %}WHERE s.birth_month IS NOT NULL{% endif %}
{% endset %}
{% if yearly %}
SELECT
    w.*,
    y.period,
    greatest(w.window_first, y.january) AS first_month,
    least(w.window_last, y.january + 11) AS last_month
FROM ({{ whole_window | sql }}) AS w
JOIN (
{% if wave.follow_up %}{{ calendar_years(first, last) }}
{% else %}{{ calendar_years(wave.first_interview_month - oldest, wave.last_interview_month) }}
{% endif %}
) AS y ON y.january <= w.window_last AND y.january + 11 >= w.window_first
{% else %}
SELECT w.*, 'all' AS period, w.window_first AS first_month, w.window_last AS last_month
FROM ({{ whole_window | sql }}) AS w
{% endif %}
WHERE w.window_first <= w.window_last
{%- endmacro %}

{# The columns that hold a selection's groups, each after a comma. #}
{% macro group_keys() -%}
{% for value in selection.by %}, attribute_{{ loop.index0 }}{% endfor %}
{%- endmacro %}

{# Joins the sample, as `s`, to the pregnancies of the table so named. #}
{% macro join_sample(pregnancies) -%}
JOIN {{ ref('sample') }} AS s ON s.woman_no = {{ pregnancies | sql }}.woman_no
{% if selection.unit != 'woman' %}AND s.record_no = {{ pregnancies | sql }}.pregnancy_no{% endif %}
{%- endmacro %}

{# Whether a row of the sample, in the table so named, is of an insertion or of some of its months. #}
{% macro of_insertion(sample, insertion) -%}
{{ sample | sql }}.woman_no = {{ insertion | sql }}.woman_no
{% if selection.unit == 'month' %}
AND {{ whole(sample ~ '.record_no', codes.MOST_INSERTIONS) }} = {{ insertion | sql }}.insertion_no
{% elif selection.unit != 'woman' %}
AND {{ sample | sql }}.record_no = {{ insertion | sql }}.insertion_no
{% endif %}
{%- endmacro %}

{# The calendar years from one month to another: period, and the code of its January. #}
{% macro calendar_years(first, last) -%}
SELECT period, january
FROM (VALUES
    {% for elapsed in range((first - 1) // 12, (last - 1) // 12 + 1) %}
    ({{ (1900 + elapsed) | string }}, {{ 12 * elapsed + 1 }}){% if not loop.last %},{% endif %}
    {% endfor %}
) AS listed (period, january)
{%- endmacro %}

{# For a metric that counts women: whether her age at interview is among those asked for. #}
{% macro at_ages(age) -%}
{% if ages %}{{ age | sql }} BETWEEN {{ ages[0] }} AND {{ ages[1] }}{% else %}true{% endif %}
{%- endmacro %}

{# Whether the woman of the table so named stays in a question's base, though she has no value:
   by default, if it was put to her. #}
{% macro was_asked(woman, question) -%}
{% if missing == 'usual' %}position({{ question }} IN {{ woman | sql }}.not_asked) = 0
{%- else %}{{ missing == 'count_as_no' }}{% endif %}
{%- endmacro %}

{# Women hide abortions. Where the wave was loaded with abortions_reported, `join_abortions` finds
   those conceived in a month, and `conceptions_meant` is how many that conception stands for. #}
{% macro join_abortions(woman_no, month) -%}
{% if wave.abortions_reported < 1 %}
LEFT JOIN (
    SELECT DISTINCT woman_no AS aborted_by, conception_month AS aborted_from
    FROM {{ ref('pregnancies') }} AS p
    WHERE outcome = 'induced_abortion'
) AS abortions ON aborted_by = {{ woman_no | sql }} AND aborted_from = {{ month | sql }}
{% endif %}
{%- endmacro %}

{% macro conceptions_meant() -%}
{% if wave.abortions_reported < 1 -%}
CASE WHEN aborted_by IS NULL THEN 1 ELSE {{ 1 / wave.abortions_reported }} END
{%- else %}1{% endif %}
{%- endmacro %}

{# The third column of a check that has no figure to give. #}
{% macro no_value() -%}
CAST(NULL AS {{ double }}) AS value
{%- endmacro %}
