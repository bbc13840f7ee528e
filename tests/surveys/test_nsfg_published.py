"""The NSFG against what NCHS and two papers published from it."""

import pandas as pd
import pytest

from tests.drawn import connect, row, value


@pytest.fixture(scope="module")
def published(shared):
    table = pd.read_csv(shared / "reference/nsfg_published.csv", dtype={"wave": str})
    return lambda figure: table[table["figure"] == figure].itertuples()


@pytest.fixture(scope="module")
def nsfg(shared, tmp_path_factory):
    db = connect(tmp_path_factory.mktemp("nsfg") / "nsfg.duckdb")
    for cycle in ("2002", "2011_2013", "2015_2017"):
        db.load(shared / "data/nsfg" / cycle, wave=cycle)
    db.load(shared / "data/nsfg/2002", wave="corrected", set={"abortions_reported": 0.47})
    return db


def test_nchs_prevalence(nsfg, published):
    rows = nsfg.evaluate("prevalence")
    gaps = [
        value(rows, "prevalence", wave=each.wave, method=each.method) - each.published
        for each in published("prevalence")
    ]
    assert len(gaps) == 12 and max(map(abs, gaps)) <= 0.1


def test_vaughans_method_related_discontinuation(nsfg, published):
    rows = nsfg.evaluate("discontinuation", wave="2002")
    gaps = [
        value(rows, "single_decrement_rate", method=each.method, duration=12, cause="in_need")
        - each.published
        for each in published("method_related_discontinuation")
    ]
    assert len(gaps) == 5 and max(map(abs, gaps)) <= 8


def test_kosts_failure_corrected_for_abortion(nsfg, published):
    rows = nsfg.evaluate("discontinuation", wave="corrected")
    gaps = {
        each.method: abs(
            value(rows, "single_decrement_rate", method=each.method, duration=12, cause="failure")
            - each.published
        )
        for each in published("failure_corrected_for_abortion")
    }
    assert len(gaps) == 6 and gaps["reversible"] <= 1 and max(gaps.values()) <= 5


def test_hardly_anyone_gives_up_her_sterilisation(nsfg):
    rows = nsfg.evaluate("discontinuation", wave=["2002", "2011_2013"])
    for wave in ("2002", "2011_2013"):
        at = {"wave": wave, "method": "female_sterilization", "duration": 12}
        stopped = row(rows, "discontinuation_rate", **at)["estimate"]
        failed = value(rows, "discontinuation_rate", cause="failure", **at)
        assert stopped - failed < 1


def test_a_cycle_dated_by_year_does_not_say_who_was_pregnant(nsfg):
    counted = nsfg.sql(
        "SELECT count(*) AS months, count(pregnant) + count(conceived) + count(failure) "
        "+ count(postpartum) AS known FROM person_months WHERE wave = '2015_2017'"
    )
    assert counted["months"][0] > 200_000 and counted["known"][0] == 0


@pytest.mark.parametrize(
    ("view", "key"), [("person_months", "month"), ("pregnancies", "pregnancy_no")]
)
def test_real_conflicts_repeat_no_row(nsfg, view, key):
    repeated = f"SELECT wave FROM {view} GROUP BY wave, woman_no, {key} HAVING count(*) > 1"
    assert nsfg.sql(repeated).empty
