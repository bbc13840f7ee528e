"""A small seeded run of benchmarks/validation."""

import pandas as pd
import pytest

import evalsys
from benchmarks.validation import counterfactual, coverage
from benchmarks.validation.figures import METRICS, followed
from evalsys.simulator import Scenario, load_scenario
from evalsys.wave import Wave

SURVEYS = 20


@pytest.fixture(scope="module")
def population():
    return coverage.populations([2020], SURVEYS, women=1000, seed=1)[0]


@pytest.fixture(scope="module")
def db(population, tmp_path_factory):
    db = evalsys.connect(tmp_path_factory.mktemp("validation") / "study.duckdb")
    db.load(population.wave, wave="population")
    return db


@pytest.fixture(scope="module")
def by_region(db):
    return coverage.estimates(coverage.totals_of(db._store, METRICS, "population"))


@pytest.fixture(scope="module")
def rows(by_region):
    return by_region[by_region.region == "all"]


def test_the_populations_values_are_those_counted_directly(rows, population):
    truth = rows.groupby("figure").truth.first()
    assert dict(truth[list(population.counted)]) == pytest.approx(population.counted, rel=1e-9)


def test_intervals_cover_the_populations_values(rows):
    found = coverage.summary(rows[rows.flag.fillna("") == ""].groupby("figure").filter(is_whole))
    assert len(found) >= 8
    # Some 200 intervals, about half as many independent ones: 95% give or take 2.2.
    assert 88 < found.coverage.mean() < 100
    # The spread of 20 estimates is known to 16%, and the mean of such ratios to about 7%.
    assert found.se_over_sd.mean() == pytest.approx(1, abs=0.2)
    assert found.bias_in_sd.abs().max() < 0.2


def is_whole(figure):
    return len(figure) == SURVEYS


def test_a_survey_of_the_study_has_the_intervals_that_it_has_alone(db, by_region, population):
    wave, own = population.wave, population.wave.attributes.survey == "3"
    number = own.cumsum() - 1

    def kept(table):
        table = table[own.to_numpy()[table.woman_no]]
        return table.assign(woman_no=number.to_numpy()[table.woman_no])

    tables = (wave.women[own], kept(wave.pregnancies), kept(wave.spells), wave.attributes[own])
    db.load(Wave(wave.format, *tables, wave.recorded), wave="alone")
    same = ["figure", "estimate", "se", "ci_low", "ci_high", "n", "flag"]
    for region, where in (("all", {}), ("region_1", {"region": "region_1"})):
        alone = followed(db.evaluate(METRICS, wave="alone", where=where))
        studied = by_region[(by_region.survey == "3") & (by_region.region == region)]
        pd.testing.assert_frame_equal(alone[same], studied[same].reset_index(drop=True))


def test_the_counterfactual_by_hand():
    keys = {"fecundability.monthly": 1, "survey.women": 500, "family.wanted": 0}
    keys |= {"methods.iud.programme_limiting_uptake": 1, "methods.iud.lifetime_months": 24}
    scenario = load_scenario(Scenario(), keys)
    # Every woman would give birth once a year, but for the 15-year-olds' first ten months.
    unprotected = load_scenario(scenario, counterfactual.NO_CONTROL)
    births = counterfactual.deliveries_per_1000(unprotected, 2020, 1)
    assert births == pytest.approx(1000 * 410 / 420, abs=3 * 1000 * (10 / 420 / 500) ** 0.5)
    # Each is conceived in a month when she would have worn a device, or been between two.
    prevented = counterfactual.deliveries_per_1000(unprotected, 2020, 1, using_in=scenario)
    assert 0.9 * births < prevented <= births
    assert counterfactual.deliveries_per_1000(unprotected, 2020, 1, using_in=unprotected) == 0
    # So a perfect device that lasts two years averts two births, or fewer near age 50.
    averted, _ = counterfactual.births_per_insertion(scenario, 2020, 1)
    assert 1.9 < averted <= 2
