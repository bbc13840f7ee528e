"""A finding names the biases that could have made it, and none that work against it."""

from dataclasses import replace

import pandas as pd
import pytest

from evalsys.report.findings import findings
from evalsys.report.language import Language
from evalsys.settings import Span
from tests.report.made_up import change, content, facts, level, section

HEADLINES = {
    "pearl_index": ("pearl_index", {}),
    "effectiveness": ("effectiveness", {"baseline": "nonusers"}),
    "discontinuation": ("discontinuation_rate", {"duration": "12"}),
    "prevalence": ("prevalence", {}),
}
FEWER = {"A": {"induced": 15.0, "any_kind": 30.0}, "B": {"induced": 10.0, "any_kind": 28.0}}


def finding(*given, **more):
    return every_finding(*given, **more)[0]


def every_finding(metric, after, *parts, a=(), b=(), checks=(), p_value=0.001, **more):
    """Those on a figure that was 50 in wave A."""
    measure, at = HEADLINES[metric]
    levels = [level("A", 50.0, measure, **at), level("B", after, measure, **at)]
    own = section(metric, levels, [change(50.0, after, p_value, measure, **at), *parts], **more)
    made = content(own, waves=[facts("A", **dict(a)), facts("B", **dict(b))])
    found = pd.DataFrame([(*each, "found") for each in checks], columns=["wave", "check", "status"])
    return findings(replace(made, checks=found), Language.named("en"))[0].findings


def test_a_fall_in_failure_names_a_fall_in_reported_abortion():
    kinds = {"has_abortion_kinds": True}
    found = finding("pearl_index", 40.0, a=kinds, b=kinds, abortions=FEWER)
    assert found.text == (
        "The Pearl index of all methods fell from 50.00 to 40.00 per 100 woman-years, but this "
        "could be bias: women reported fewer abortions in wave B, and a hidden abortion hides a "
        "conception or a failure."
    )
    assert [(line.label, line.cells[0].value) for line in found.backing[1:]] == [
        ("A", 15),
        ("B", 10),
    ]


@pytest.mark.parametrize(
    ("metric", "made", "given", "words"),
    [
        ("pearl_index", 40.0, {"abortions": FEWER}, "and miscarriages in wave B"),
        ("effectiveness", 60.0, {"abortions": FEWER}, "and miscarriages in wave B"),
        (
            "discontinuation",
            40.0,
            {"a": {"calendar_reach": 36}, "b": {"calendar_reach": 80}},
            "wave B recalled a longer time (62 months, against 36)",
        ),
        ("pearl_index", 60.0, {"checks": [("A", "use_fading")]}, "start of wave A's calendars"),
        ("discontinuation", 60.0, {"checks": [("B", "duration_heaping")]}, "wave B rounded"),
        (
            "pearl_index",
            40.0,
            {
                "a": {"max_age": 44},
                "b": {"max_age": 49, "calendar_reach": 60},
                "ages": Span((15, 44)),
            },
            "wave B interviewed older women",
        ),
    ],
)
def test_a_bias_is_named_only_where_it_points_the_way_of_the_change(metric, made, given, words):
    assert words in finding(metric, made, **given).text
    assert "bias" not in finding(metric, 100 - made, **given).text
    assert "bias" not in finding("prevalence", made, **given).text


@pytest.mark.parametrize("after", [40.0, 60.0])
def test_biases_of_unknown_direction(after):
    assert "disagree" in finding("pearl_index", after, checks=[("B", "previous_wave_use")]).text
    assert "(tables and pma)" in finding("prevalence", after, b={"format": "pma"}).text
    older = finding("prevalence", after, a={"loaded_in_format": 1}, b={"loaded_in_format": 2})
    assert "wave A was read by an earlier release" in older.text


def test_a_fault_that_both_waves_share_makes_no_change():
    both = [(wave, check) for wave in "AB" for check in ("use_fading", "duration_heaping")]
    assert "bias" not in finding("discontinuation", 60.0, checks=both).text


def test_a_part_carries_its_own_bias():
    pill = change(9.0, 5.0, 0.001, method="pill")
    found, part = every_finding("pearl_index", 49.0, pill, p_value=0.5, abortions=FEWER)
    assert "bias" not in found.text + found.evidence
    assert "(pill) fell from 9.00 to 5.00 per 100 woman-years, but this could be bias" in part.text


def test_hidden_abortions_do_not_change_the_mix_of_methods():
    mix = change(50.0, 45.0, 0.001, "method_mix_effect")
    whole, part = every_finding("pearl_index", 40.0, mix, abortions=FEWER)
    assert whole.doubted and not part.doubted and part.text.startswith("Mix of methods")


def test_an_interval_that_misses_zero_carries_the_bias_though_it_is_no_finding():
    pill = change(9.0, 5.0, 0.9, method="pill")
    found = finding("pearl_index", 40.0, pill, p_value=0.04, abortions=FEWER)
    assert found.kind == "steady" and "It could also be bias: women reported" in found.evidence


@pytest.mark.parametrize(("natural", "named"), [(0.1, False), (0.104, False), (0.125, True)])
def test_effectiveness_that_rose_with_its_baseline(natural, named):
    """A residual of 0.05 is 50% effective against 0.1, and 60% against 0.125."""
    at = {"baseline": "nonusers"}
    levels = [level("A", 50.0, "effectiveness", **at), level("B", 60.0, "effectiveness", **at)]
    levels += [level(w, v, "natural_fecundability", **at) for w, v in (("A", 0.1), ("B", natural))]
    made = section("effectiveness", levels, [change(50.0, 60.0, 0.001, "effectiveness", **at)])
    text = findings(content(made), Language.named("en"))[0].findings[0].text
    assert ("bias" in text) == named
    assert ("from 0.100 to 0.125, which alone gives a quarter" in text) == named
