"""The summary, from figures written by hand."""

import re
from dataclasses import replace

import pytest

from evalsys.report import drawing, page, word
from evalsys.report.findings import findings
from evalsys.report.language import Language
from evalsys.report.summary import summary
from tests.report.crowded import crowded, interviewed, moved, targets
from tests.report.made_up import NAN, Page, change, content, level, paragraphs, section, with_gaps

ENGLISH = Language.named("en")
YEARS = [interviewed("A", 2010), interviewed("B", 2015), interviewed("C", 2020)]


def summed_up(*sections, waves=YEARS[:2], **more):
    made = content(*sections, waves=waves, **more)
    with drawing.styled():
        return summary(made, findings(made, ENGLISH), ENGLISH)


def points(*sections, **more):
    found = summed_up(*sections, **more).points
    return {key: [each.text for each in own] for key, own in found.items()}


def test_each_part_has_before_after_and_unit():
    use = moved("prevalence", "prevalence", 30.0, 40.0, ("iud", 5.0, 9.0))
    use = with_gaps(use, "residence", {"urban": 50.0, "rural": 35.0}, [0.001])
    missed = targets(
        ("Counselled", "North", 41.0, 60.0, "behind"), ("Counselled", "South", 70, 60, "met")
    )
    assert points(use, moved("pearl_index", "pearl_index", 6.0, 9.0), tables=missed) == {
        "better": [
            "Use of any contraception rose from 30.0% to 40.0% of women between 2010 and 2015."
        ],
        "worse": [
            "The rate of pregnancy while using contraception rose from 6.00 to 9.00 per 100 users "
            "a year between 2010 and 2015."
        ],
        "changed": ["IUD use rose from 5.0% to 9.0% of women between 2010 and 2015."],
        "gap": [
            "In 2015, use of any contraception was 35.0% among rural women, against 50.0% among "
            "urban women."
        ],
        "targets": [
            "The figure for “Counselled” missed its target of 60% of women in 2015: 41.0% in the "
            "region “North”."
        ],
    }


def three_waves(figures, p_values):
    levels = [level(wave, value, "prevalence") for wave, value in zip("ABC", figures, strict=True)]
    values = dict(zip("ABC", figures, strict=True))
    changes = [
        change(values[a], values[b], p_value, "prevalence", waves=(a, b))
        for (a, b), p_value in p_values.items()
    ]
    return points(section("prevalence", levels, changes), waves=YEARS)


def test_a_slow_rise_shows_from_first_to_last():
    said = three_waves((30.0, 32.0, 34.0), {"AB": 0.2, "BC": 0.2, "AC": 0.01})
    assert said["better"] == [
        "Use of any contraception rose from 30.0% to 34.0% of women between 2010 and 2020."
    ]


def test_a_late_fall_is_not_hidden_by_a_long_rise_nor_an_old_one_told():
    said = three_waves((30.0, 50.0, 40.0), dict.fromkeys(["AB", "BC", "AC"], 0.001))
    assert [len(said["better"]), len(said["worse"])] == [1, 1]
    assert "30.0% to 40.0% of women between 2010 and 2020" in said["better"][0]
    assert "50.0% to 40.0% of women between 2015 and 2020" in said["worse"][0]


@pytest.mark.parametrize(("p_value", "is_said"), [(0.4, True), (NAN, False)])
def test_nothing_is_said_to_have_held_steady_unless_it_was_tested(p_value, is_said):
    levels = [level("A", 30.0, "prevalence"), level("B", 31.0, "prevalence")]
    said = points(section("prevalence", levels, [change(30.0, 31.0, p_value, "prevalence")]))
    assert (said.get("worse") == ["Nothing clearly worsened."]) == is_said
    assert ("no clear change" in said["level"][0]) == is_said


def test_doubts_go_with_the_sentence():
    shares = {"A": {"any_kind": 30.0}, "B": {"any_kind": 20.0}}
    fell = replace(moved("pearl_index", "pearl_index", 9.0, 6.0), abortions=shares)
    assert points(fell)["better"][0].endswith(
        "A difference between the surveys could explain this."
    )
    for flag, said in (("small_sample", "This is a rough estimate."), ("very_small_sample", "")):
        found = points(section("pearl_index", [level("A", 8.0, flag=flag)]), waves=YEARS[:1])
        assert found["level"][0].endswith(said) if said else found == {}


def test_a_chart_says_that_it_leaves_a_group_out():
    use = section("prevalence", [level("A", 30.0, "prevalence")])
    use = with_gaps(use, "region", {"N": 20.0, "S": 40.0, "W": 73.0}, [0.001] * 3)
    use.gaps[0].levels.loc[2, "flag"] = "very_small_sample"
    chart = summed_up(use, waves=YEARS[:1]).exhibits[0]
    assert chart.figures == "N: 20.0; S: 40.0" and "very few cases are left out" in chart.words


@pytest.mark.parametrize("lang", ["en", "es", "fr"])
def test_a_crowded_brief_keeps_its_limits(lang):
    made, t = replace(crowded(), brief=True), Language.named(lang)
    read = Page(page.render(made, t))
    assert 450 < len(read.text.split()) < 700
    assert len(read.charts()) == 4
    assert [tag for tag, given in read.elements if given.get("class") == "warning"] == ["div"]
    for heading in ("What improved", "What worsened", "Who is left behind", "Targets missed"):
        assert t(heading) in read.text
    assert not re.search(r"Pearl|Gaslonde|Holm|Kitagawa|--|\w_\w", read.text)


def test_the_full_report_opens_with_the_brief():
    brief, full = (
        [text for _style, text in paragraphs(word.render(replace(crowded(), brief=b), ENGLISH))]
        for b in (True, False)
    )
    start = full.index("Summary") + 1
    assert full[start : start + len(brief) - 1] == brief[1:]
