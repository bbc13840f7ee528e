"""The sentences that open a report, against figures written by hand."""

from dataclasses import replace

import pytest

from evalsys.analysis.comparability import Mismatch
from evalsys.report.findings import findings
from evalsys.report.language import Language
from evalsys.report.questions import expected_events
from evalsys.settings import Span
from tests.report.made_up import NAN, change, content, level, section, with_gaps


def blocks(*sections, lang="en", mask=False):
    made = content(*sections)
    return findings(made.masked() if mask else made, Language.named(lang))


def pearl(before, after, p_value, *changes, **more):
    levels = [level("A", before), level("B", after)]
    return section("pearl_index", levels, [change(before, after, p_value), *changes], **more)


def by_heading(*sections):
    (block,) = blocks(*sections)
    return {heading: [each.text for each in own] for heading, own in block.groups()}


def only(*sections, **options):
    (block,) = blocks(*sections, **options)
    ((heading, (finding,)),) = block.groups()
    return heading, finding


@pytest.mark.parametrize(
    ("after", "p_value", "heading", "words"),
    [
        (6.0, 0.01, "Improved significantly", "fell from 8.00 to 6.00"),
        (9.5, 0.049, "Worsened significantly", "rose from 8.00 to 9.50"),
        (9.5, 0.05, "No significant change", "did not change significantly: 8.00, then 9.50"),
        (8.0, 1.0, "No significant change", "did not change significantly: 8.00, then 8.00"),
        (6.0, NAN, "Not tested", "was 8.00, then 6.00"),
        (8.0, NAN, "Not tested", "was 8.00, then 8.00"),
        (8.002, 0.01, "Worsened significantly", "rose from 8.000 to 8.002"),
    ],
)
def test_verdicts(after, p_value, heading, words):
    found, finding = only(pearl(8.0, after, p_value))
    assert found == heading
    assert finding.text == f"The Pearl index of all methods {words} per 100 woman-years."


def test_evidence():
    _, finding = only(pearl(8.0, 6.0, 0.0004))
    assert finding.evidence == "Difference −2.00 (95% interval −2.50 to −1.50; p\xa0<\xa00.001)."
    _, finding = only(pearl(8.0, 6.0, NAN))
    assert finding.evidence == "The difference, −2.00, has no sampling error and so no test."


def test_spanish():
    _, finding = only(pearl(1008.0, 6.25, 0.012), lang="es")
    assert finding.text == (
        "El índice de Pearl de todos los métodos bajó de 1\u202f008,00 a 6,25 por 100 años-mujer."
    )
    assert finding.evidence.endswith("p\xa0=\xa00,012).")


def test_kitagawa_methods_and_groups():
    parts = [
        change(7.0, 5.5, 0.001, "method_mix_effect"),
        change(7.0, 6.5, 0.3, "method_rates_effect"),
        change(9.0, 5.0, 0.001, method="pill"),
        change(1.0, 2.0, 0.2, method="iud"),
        change(9.0, 6.0, 0.001, method="reversible"),
        change(9.0, 6.0, 0.001, method="unknown_method"),
        change(9.0, 1.0, 0.001, method="implant", duration="1-12"),
        change(9.0, 6.5, 0.002, district="North"),
        change(9.0, 2.0, 0.002, district="North", method="pill"),
        change(9.0, 8.0, 0.7, district="South"),
    ]
    (block,) = blocks(pearl(8.0, 6.0, 0.01, *parts, by=["district"]))
    assert [each.text.removesuffix(" per 100 woman-years.") for each in block.findings] == [
        "The Pearl index of all methods fell from 8.00 to 6.00",
        "Mix of methods, taken alone, lowered the Pearl index of all methods by 1.50",
        "The Pearl index (pill) fell from 9.00 to 5.00",
        "The Pearl index of all methods in the group “North” (district) fell from 9.00 to 6.50",
    ]
    assert block.findings[0].details == (
        "Kitagawa's split. Not significant: each method's own rate −0.50.",
    )


def test_a_method_that_worsened_is_not_hidden_under_a_steady_total():
    parts = [change(3.0, 6.0, 0.001, method="injectable"), change(9.0, 5.0, 0.001, method="pill")]
    assert by_heading(pearl(8.0, 7.9, 0.8, *parts)) == {
        "Improved significantly": [
            "The Pearl index (pill) fell from 9.00 to 5.00 per 100 woman-years."
        ],
        "Worsened significantly": [
            "The Pearl index (injectable) rose from 3.00 to 6.00 per 100 woman-years."
        ],
        "No significant change": [
            "The Pearl index of all methods did not change significantly: 8.00, then 7.90 per 100 "
            "woman-years."
        ],
    }


def test_beyond_five_groups_that_moved_one_way_the_rest_share_a_sentence():
    parts = [change(9.0, 8.0 - n, 1e-6, region=f"R{n}") for n in range(7)]
    said = by_heading(pearl(8.0, 7.9, 0.8, *parts, by=["region"]))["Improved significantly"]
    assert len(said) == 6 and "“R6” fell from 9.00 to 2.00" in said[0]
    assert said[-1] == "The Pearl index of all methods also fell, by region: R1 −2.00; R0 −1.00."


def test_the_widest_significant_gap_is_given_with_the_worse_off_first():
    """Three tests: the widest, 3 against 9, has 2 × 0.04 once 0.001 has taken the first place."""
    figures = {"poorest": 8.0, "middle": 9.0, "richest": 3.0}
    made = with_gaps(
        section("pearl_index", [level("A", 6.0)]), "wealth", figures, [0.5, 0.001, 0.04]
    )
    ((heading, (gap,)),) = blocks(made)[-1].groups()
    assert (heading, gap.text) == (
        "Significant gaps",
        "The Pearl index of all methods was 8.00 per 100 woman-years among the poorest women, "
        "against 3.00 among the richest women.",
    )
    assert gap.evidence.startswith("Difference −5.00 (95% interval −5.50 to −4.50; p\xa0=\xa00.001")
    assert gap.evidence.endswith("adjusted p\xa0=\xa00.003).")


def test_gaslondes_causes():
    name = "births_avoided_per_1000_women"
    changes = [
        change(100.0, 130.0, 0.01, name),
        change(50.0, 52.0, 0.6, name, cause="no_sex"),
        change(40.0, 70.0, 0.001, name, cause="effective_methods"),
        change(10.0, 8.0, NAN, name, cause="abortion"),
    ]
    (block,) = blocks(section("gaslonde", [level("A", 100, name), level("B", 130, name)], changes))
    whole, cause = block.findings
    assert whole.details == (
        "By Gaslonde's causes. Not significant: no sex +2.0. Not tested: abortion −2.0.",
    )
    assert "effective methods) rose from 40.0 to 70.0" in cause.text


def test_a_shift_between_methods_is_neither_better_nor_worse():
    figures = {"all": (30, 31, 0.5), "iud": (5, 9, 0.01), "ring": (4, 6, 0.01), "pill": (9, 3, 0.2)}
    levels = [
        level(wave, value, "prevalence", method=method)
        for method, values in figures.items()
        for wave, value in zip("AB", values, strict=False)
    ]
    changes = [change(*values, "prevalence", method=method) for method, values in figures.items()]
    assert by_heading(section("prevalence", levels, changes)) == {
        "Changed significantly, neither for better nor for worse": [
            "IUD use rose from 5.0% to 9.0% of women.",
            "Vaginal ring use rose from 4.0% to 6.0% of women.",
        ],
        "No significant change": [
            "The use of any method did not change significantly: 30.0%, then 31.0% of women."
        ],
    }


def test_each_side_has_its_own_marks_and_masking_hides_the_very_small():
    levels = [level("A", 8.0, flag="small_sample"), level("B", 6.0, flag="very_small_sample")]
    made = section("pearl_index", levels, [change(8.0, 6.0, 0.01, flag="very_small_sample")])
    heading, finding = only(made)
    assert (heading, finding.evidence) == ("Not tested", "The sample is too small for a test.")
    assert "was (8.00), then 6.00* per" in finding.text
    heading, finding = only(made, mask=True)
    assert heading == "Not tested"
    assert f"{finding.text} {finding.evidence}" == (
        "The Pearl index of all methods could not be compared. "
        "In wave A it was (8.00) per 100 woman-years. In wave B the sample is very small."
    )


def test_a_figure_that_one_wave_lacks_is_not_called_unchanged():
    levels = [level("A", NAN, flag="not_estimable"), level("B", 6.0)]
    made = section("pearl_index", levels, [change(NAN, 6.0, NAN, flag="not_estimable")])
    heading, finding = only(made)
    assert heading == "Not tested"
    assert finding.evidence.startswith("Wave A has no such estimate. In wave B it was 6.00")


def test_one_wave_gives_levels():
    _, finding = only(section("pearl_index", [level("A", 8.0)]))
    assert finding.text == "The Pearl index of all methods was 8.00 per 100 woman-years."
    assert finding.evidence == "95% interval 7.00 to 9.00."


def test_a_subject_names_the_figure_that_is_really_given():
    rows = [level("A", 40.0, "discontinuation_rate", duration=months) for months in ("6", "24")]
    assert only(section("discontinuation", rows))[1].text.startswith("Discontinuation within 6 ")
    rows = [
        level("A", NAN, "effectiveness", "not_estimable", baseline="nonusers"),
        level("A", 97.0, "effectiveness", baseline="reference"),
    ]
    _, finding = only(section("effectiveness", rows))
    assert finding.text == "Effectiveness against the reference level was 97.0%."


def test_the_latest_pair_comes_first_with_its_own_warnings():
    levels = [level(wave, 8.0) for wave in "ABC"]
    changes = [change(8.0, 8.0, 1.0, waves=pair) for pair in ("AB", "BC")]
    unlike = Mismatch("sample", (("a", "A"), ("b", "B")))
    fertility = section(
        "fertility", [level(wave, 3.0, "tfr") for wave in "AB"], [change(3.0, 3.0, 1.0, "tfr")]
    )
    last, first = blocks(section("pearl_index", levels, changes, mismatches=[unlike]), fertility)
    assert (last.title, last.warnings) == ("From wave B to wave C", [])
    assert first.warnings == [f"{unlike} This concerns: Pearl index."]


def tfr(p_value, waves="AB"):
    levels = [level(wave, value, "tfr") for wave, value in zip(waves, (4.0, 3.0), strict=True)]
    return section("fertility", levels, [change(4.0, 3.0, p_value, "tfr", waves=waves)])


def test_holms_correction_spans_the_metrics_and_details_of_a_pair():
    """Three tests: 3 × 0.01, 2 × 0.03, and 0.04, which cannot fall below the one before."""
    pill = change(9.0, 5.0, 0.04, method="pill")
    unasked = change(9.0, 5.0, 0.0001, duration="1-12")
    (block,) = blocks(pearl(8.0, 6.0, 0.03, pill, unasked), tfr(0.01))
    index, fertility = block.findings
    assert (index.kind, index.details, fertility.kind) == ("steady", (), "fell")
    assert index.evidence.endswith("p\xa0=\xa00.030; adjusted p\xa0=\xa00.060).")
    assert fertility.evidence.endswith("p\xa0=\xa00.010; adjusted p\xa0=\xa00.030).")
    assert "the 3 tests" in block.note


def test_each_pair_has_its_own_correction():
    found = blocks(pearl(8.0, 6.0, 0.04), tfr(0.04, "BC"))
    assert [block.findings[0].kind for block in found] == ["fell", "fell"]


@pytest.mark.parametrize("flag", ["very_small_sample", "not_comparable"])
def test_a_flagged_part_is_no_finding_and_no_test(flag):
    _, finding = only(pearl(8.0, 6.0, 0.04, change(90.0, 1.0, 1e-9, flag=flag, method="diaphragm")))
    assert (finding.kind, finding.details) == ("fell", ())


def test_a_flagged_headline_gives_no_difference_but_its_sound_groups_do():
    changes = [change(8.0, 6.0, 1e-9, flag="not_comparable"), change(9.0, 6.0, 0.01, region="N")]
    made = section("pearl_index", [level("A", 8.0), level("B", 6.0)], changes, by=["region"])
    finding, region = blocks(made)[0].findings
    assert (finding.verdict, region.verdict) == ("untested", "better")
    assert finding.text == "The Pearl index of all methods could not be compared."
    assert finding.evidence.endswith("The waves are not alike in this: see the warnings.")
    assert "in the region “N” fell from 9.00 to 6.00" in region.text


def side(estimate, se, ci_high=NAN):
    return {"estimate": estimate, "se": se, "ci_low": 0, "ci_high": ci_high}


@pytest.mark.parametrize(
    ("sides", "scale", "events"),
    [
        # 16 events in 4 units of exposure, and 4 in 4.
        ([side(4, 1), side(1, 0.5)], "log", 10),
        ([side(96, 1), side(99, 0.5)], "under_100", 10),
        # The smaller wave has a fifth of the exposure, and so of the 17 events.
        ([side(4, 1), side(1, 1)], "log", 3.4),
        # None in 4 units has an upper bound of 3.689 / 4.
        ([side(4, 1), side(0, NAN, 0.92222)], "log", 8),
        # Of 100 women each, 90 and 80: the 30 others are the rarer.
        ([side(90, 3), side(80, 4)], "percent", 15),
        ([side(0.1, 1), side(9, 1)], "linear", float("inf")),
    ],
)
def test_expected_events(sides, scale, events):
    assert expected_events(sides, scale) == pytest.approx(events, rel=1e-4)


def test_a_change_in_a_handful_of_events_is_not_tested():
    """With errors of 0.5, rates of 2 and 0.25 are 16 events and a quarter of one."""
    heading, finding = only(pearl(2.0, 0.25, 0.001, change(2.0, 0.3, 0.001, "method_mix_effect")))
    assert (heading, finding.evidence) == ("Not tested", "It rests on too few events for a test.")
    assert finding.details == ("Kitagawa's split. Not tested: mix of methods −1.70¶.",)


def test_a_finding_at_common_ages_names_them():
    _, finding = only(replace(tfr(0.01), ages=Span((15, 44))))
    assert finding.text.startswith("The total fertility rate (ages 15–44) fell from 4.00 to 3.00")


def test_with_sex_by_month_discontinuation_leads_with_stops_in_need():
    at = {"method": "reversible", "duration": "12"}
    figures = {
        ("single_decrement_rate", "in_need"): (30.0, 40.0),
        ("discontinuation_rate", "all"): (60.0, 70.0),
        ("discontinuation_rate", "in_need"): (20.0, 30.0),
        ("discontinuation_rate", "unknown"): (5.0, 15.0),
    }
    levels = [
        level(wave, value, measure, cause=cause, **at)
        for (measure, cause), values in figures.items()
        for wave, value in zip("AB", values, strict=True)
    ]
    changes = [change(*v, 0.001, m, cause=cause, **at) for (m, cause), v in figures.items()]
    in_need = {"measure": "single_decrement_rate", "cause": "in_need", "duration": "12"}
    changes += [change(1, 9, 0.001, method=m, **in_need) for m in ("pill", "male_sterilization")]
    (block,) = blocks(section("discontinuation", levels, changes, sex_reported="AB"))
    first, pill, second = block.findings
    assert "while in need within 12 months rose from 30.0 to 40.0" in first.text
    assert first.details == (
        "It includes stops for no known reason, 5.0 per 100 episodes (A) and 15.0 per 100 episodes "
        "(B), and some of those were planned.",
    )
    assert "(pill) rose from 1.0 to 9.0" in pill.text
    assert "for any cause within 12 months rose from 60.0 to 70.0" in second.text
