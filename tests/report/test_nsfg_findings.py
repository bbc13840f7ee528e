"""The report on three cycles of the NSFG headlines no artefact."""

import re
from itertools import pairwise

import pytest

from evalsys.api.analysis import Analysis
from evalsys.api.options import request_for
from evalsys.api.reporting import DEFAULT_METRICS, collect
from evalsys.report import drawing
from evalsys.report.document import Box, Items, document
from evalsys.report.findings import findings
from evalsys.report.language import Language
from evalsys.wave import quiet
from tests.drawn import connect, row

CYCLES = ("2002", "2011_2013", "2015_2017")
ENGLISH = Language.named("en")
FIRST_PAIR = {"wave_from": CYCLES[0], "wave_to": CYCLES[1]}


@pytest.fixture(scope="module")
def content(shared, tmp_path_factory):
    db = connect(tmp_path_factory.mktemp("nsfg") / "nsfg.duckdb")
    for cycle in CYCLES:
        db.load(shared / "data/nsfg" / cycle, wave=cycle)
    return collect(Analysis(db._store, quiet), request_for(DEFAULT_METRICS, {}))


@pytest.fixture(scope="module")
def said(content):
    """For the first wave of each pair of neighbours, all the words of each finding."""
    blocks = {block.waves: block.findings for block in findings(content, ENGLISH)}
    return {
        pair[0]: [" ".join([each.text, each.evidence, *each.details]) for each in blocks[pair]]
        for pair in pairwise(CYCLES)
    }


def differences(content, metric):
    return next(s.differences for s in content.sections if s.metric.name == metric)


def test_pill_use_is_compared_at_equal_ages_where_it_did_not_fall(content, said):
    pill = row(differences(content, "prevalence"), "prevalence", method="pill", wave_from=CYCLES[1])
    assert pill["p_value"] > 0.05 and pill["flag"] == ""
    assert not re.search("pill", " ".join(said["2011_2013"]), re.IGNORECASE)
    assert all("ages 15–44" in text for text in said["2011_2013"])


def test_female_sterilisation_is_as_nchs_published_it_and_no_finding(content, said):
    rows = differences(content, "prevalence")
    found = row(rows, "prevalence", method="female_sterilization", **FIRST_PAIR)
    assert (found["estimate_from"], found["estimate_to"]) == pytest.approx((16.7, 15.5), abs=0.1)
    assert "sterilisation" not in " ".join(said["2002"])


def test_women_are_not_said_to_give_up_sterilisation(content, said):
    at = {"method": "female_sterilization", "duration": 12, **FIRST_PAIR}
    found = row(differences(content, "discontinuation"), "discontinuation_rate", **at)
    # Months without sex end none of it: what is left is failures and reversals.
    assert found["p_value"] > 0.05
    rows = next(s.rows for s in content.sections if s.metric.name == "discontinuation")
    paused = rows.query("method == 'female_sterilization' and cause == 'no_need'")
    assert paused["estimate"].max() == 0
    leading = next(text for text in said["2002"] if text.startswith("Discontinuation"))
    assert "reversible methods while in need" in leading and "sterilisation" not in leading


def test_one_user_of_the_diaphragm_makes_no_finding(content, said):
    for metric in ("effectiveness", "prevalence"):
        assert not differences(content, metric).query("method == 'diaphragm'")["p_adjusted"].count()
    assert "diaphragm" not in " ".join(said["2002"])


def test_the_fall_in_the_pearl_index_comes_with_the_fall_in_reported_abortions(said):
    (text,) = [each for each in said["2002"] if each.startswith("The Pearl index")]
    assert "did not change significantly" in text
    assert "women reported fewer abortions in wave 2011_2013" in text


def test_stops_in_need_are_not_compared_with_a_cycle_that_records_no_wishes(said):
    leading = next(text for text in said["2011_2013"] if text.startswith("Discontinuation"))
    assert "while in need" in leading and "could not be compared" in leading


def test_the_rise_of_the_iud_is_still_found(said):
    assert any(text.startswith("IUD use (ages 15–44) rose") for text in said["2002"])


def test_the_fall_of_the_pill_shows_from_first_to_last(content):
    """NCHS gives 19.0% of women aged 15-44 for 2002 (Mosher and Jones 2010)."""
    longest = findings(content, ENGLISH)[0]
    assert longest.waves == (CYCLES[0], CYCLES[2])
    assert any(f.text.startswith("Pill use (ages 15–44) fell from 19.0%") for f in longest.findings)


def test_a_missing_wave_is_said_in_each_section_and_no_doubtful_rate_leads(content):
    with drawing.styled():
        parts = {part.id: part.blocks for part in document(content, ENGLISH).parts}
    reason = "Wave 2015_2017: No figures, since its pregnancy dates are years, not months."
    lacking = {
        name
        for name, blocks in parts.items()
        if any(isinstance(block, Box) and reason in block.texts for block in blocks)
    }
    assert lacking == {s.metric.name for s in content.sections if "2015_2017" not in s.waves}
    assert len(lacking) == 6
    points = [each.text for b in parts["summary"] if isinstance(b, Items) for each in b.items]
    assert points and not [text for text in points if "still in need" in text]
