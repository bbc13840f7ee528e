"""A small seeded run of benchmarks/validation/findings.py."""

import pandas as pd

from benchmarks.validation import coverage, findings
from evalsys.wave import Wave

PAIRS = 4


def test_few_reports_claim_a_false_change_and_most_find_a_large_one():
    tests = findings.study(series=PAIRS, pairs=1, women=2400, seed=1)
    claims = findings.false_claims(tests, PAIRS)["reports"]
    # At 5%, more than one in four has a chance of 1.4%.
    assert claims["A finding"] <= 1 < claims["Any of its tests with p < 0.05"]
    changes = findings.real_changes(tests, PAIRS)
    assert changes["found"]["prevalence, iud"] == 100 and not changes["reversed"].any()


def alone(wave, survey):
    own = wave.attributes.survey == survey
    number = own.cumsum() - 1

    def kept(table):
        table = table[own.to_numpy()[table.woman_no]]
        return table.assign(woman_no=number.to_numpy()[table.woman_no])

    tables = (wave.women[own], kept(wave.pregnancies), kept(wave.spells), wave.attributes[own])
    return Wave(wave.format, *tables, wave.recorded)


def test_the_study_makes_the_tests_that_a_report_on_two_of_its_surveys_makes(local):
    for seed, name in enumerate("ab"):
        (population,) = coverage.populations([2020], 2, women=1600, seed=seed)
        local.load(population.wave, wave=name)
        local.load(alone(population.wave, "1"), wave=f"{name} alone")
    _, together = findings.each_survey(findings.sections_of(local, "ab", ["survey"]), 2)
    apart = findings.tests_of(findings.sections_of(local, ["a alone", "b alone"]))
    assert len(apart) > 15
    pd.testing.assert_frame_equal(*(t.drop(columns="wave_from") for t in (together, apart)))
