"""Who is in an indicator's base, and which events enter a rate."""

import pandas as pd
import pytest
from pytest import approx

from tests.drawn import ago, birth, load, row, value, woman
from tests.needs import FIXTURES

CASES = FIXTURES / "cases"


def counts(summary):
    return dict(zip(summary["item"], summary["count"], strict=True))


def notes(rows):
    return " ".join(text for _, text in rows.attrs["notes"])


def test_women_who_were_not_asked_leave_the_base(db):
    assert counts(db.load(CASES / "not_asked.csv", wave="w"))["unmet_need_not_asked"] == 4
    rows = db.evaluate("unmet_need")
    assert [value(rows, name) for name in ("unmet_need", "demand", "not_asked")] == [25, 75, 50]
    assert row(rows, "unmet_need")["n"] == 4
    assert "50.0% of the women were not asked" in notes(rows)
    assert notes(db.evaluate("unmet_need")) == notes(rows)


def test_a_setting_says_what_blanks_mean(local):
    summary = local.load(CASES / "not_asked.csv", wave="w", set={"blanks": "no_answer"})
    assert counts(summary)["unmet_need_not_known"] == 4
    assert value(local.evaluate("unmet_need"), "unmet_need") == 12.5


@pytest.mark.parametrize(("blank", "base"), [(1, 40), (2, 38)])
def test_blanks_are_no_answer_only_under_one_in_twenty_of_the_universe(local, blank, base):
    """Ten women who are not in union, and five who are over 49, were never asked."""
    needs = ["unmet_spacing"] * 10 + [None] * blank + ["no_need"] * (30 - blank)
    married = [woman(in_union=True, unmet_need=need) for need in needs]
    others = [woman(in_union=False)] * 10 + [woman(in_union=True, age=55)] * 5
    rows = load(local, *married, *others).evaluate("unmet_need")
    assert value(rows, "unmet_need") == approx(100 * 10 / base)
    assert value(rows, "not_asked") == approx(100 * (50 - base) / 50)


def test_no_answer_stays_in_the_base(local):
    assert (
        counts(local.load(CASES / "pma_no_answer.csv", wave="w"))["current_method_not_known"] == 1
    )
    assert value(local.evaluate("prevalence"), "prevalence") == 25


def test_a_code_for_no_answer_shows_that_blanks_were_not_asked(local, tmp_path):
    table = pd.concat([pd.read_csv(CASES / "not_asked.csv").iloc[:4]] * 25, ignore_index=True)
    table = table.astype({"v312": float}).assign(caseid=table.index)
    table.loc[[3, 7], ["v626a", "v312"]] = [[99, 99], [float("nan")] * 2]
    table.to_csv(tmp_path / "survey.csv", index=False)
    local.load(tmp_path / "survey.csv", wave="w")
    rows = local.evaluate("unmet_need", "prevalence")
    assert value(rows, "unmet_need") == approx(100 * 25 / 99)
    assert value(rows, "prevalence") == approx(100 * 50 / 99)


def test_a_skip_that_implies_the_answer_is_that_answer(local):
    local.load(CASES / "pma_not_active.csv", wave="pma")
    assert local.sql("SELECT count(*) AS n FROM women WHERE unmet_need = 'no_need'")["n"][0] == 2
    assert value(local.evaluate("unmet_need"), "unmet_need") == 25
    load(local, woman(current_method="pill"), woman("", birth(None, "current")))
    assert value(local.evaluate("prevalence", wave="drawn"), "prevalence") == 50


def test_an_unobserved_interview_month_is_not_non_use(local):
    rows = load(local, *[woman("pp")] * 30, *[woman("..")] * 30, woman("p?")).evaluate("prevalence")
    assert value(rows, "prevalence") == 50 and value(rows, "not_asked") == approx(100 / 61)


def test_the_surveys_own_status_gives_current_use(local):
    local.load(CASES / "current_use.csv", wave="w")
    for source, using in (("status", 50), ("calendar", 12.5)):
        rows = local.evaluate("prevalence", "unmet_need", set={"current_use": source})
        assert value(rows, "prevalence") == value(rows, "prevalence", method="modern") == using
        assert value(rows, "demand_satisfied_modern") == using


def test_indicators_of_women_are_for_ages_15_to_49(local):
    local.load(CASES / "older_women.csv", wave="w")
    for ages, expected in ((None, 50), ("0-120", 25)):
        rows = local.evaluate("prevalence", "unmet_need", ages=ages)
        assert value(rows, "prevalence") == value(rows, "unmet_need") == expected


def test_the_older_definition_counts_failures_as_demand(local):
    local.load(CASES / "older_unmet_need.csv", wave="w")
    rows = local.evaluate("unmet_need")
    assert (value(rows, "demand"), value(rows, "unmet_need")) == (75, 25)
    assert value(rows, "demand_satisfied") == approx(200 / 3)
    assert value(rows, "demand_satisfied_modern") == approx(100 / 3)
    assert "before 2012" in notes(rows)


def test_mothers_who_were_not_asked_leave_the_shares_by_current_status(local):
    told = [woman("", birth(4, amenorrhea_months=months)) for months in ("ongoing", 2)]
    rows = load(local, *told, *[woman("", birth(4))] * 6).evaluate("postpartum")
    at = {"postpartum_state": "amenorrhea", "fit": "current_status"}
    assert value(rows, "ongoing_share", duration="4-5", **at) == 50
    assert value(rows, "not_asked", **at) == 75


def test_births_in_running_months_are_one_birth(db):
    assert counts(db.load(CASES / "pma_three_births.csv", wave="w"))["birth_too_soon"] == 2
    assert db.sql("SELECT sum(live_births) AS n FROM pregnancies")["n"][0] == 2
    # Two women, 35 months each.
    rows = db.evaluate("fertility", set={"window": "1-35"})
    assert value(rows, "gfr") == approx(1000 * 2 / (70 / 12))


def test_impossible_pregnancies_enter_no_metric(local):
    """A loss three months after a birth can happen."""
    real = [birth(60), birth(30), birth(27, "miscarriage")]
    her = {"age": 46, "first_union_month": ago(100), "in_union": True}
    load(local, woman("." * 63, *real, **her), wave="real")
    wrong = [birth(59), birth(29, "stillbirth"), birth(12 * 40)]
    load(local, woman("." * 63, *real, *wrong, **her), wave="wrong")
    rows = local.evaluate("all", variance="none").set_index("wave")
    pd.testing.assert_frame_equal(
        *(rows.loc[wave].reset_index(drop=True) for wave in ("real", "wrong"))
    )
    found = local.check("wrong").set_index("check")["count"]
    assert (found["birth_too_soon"], found["pregnancy_misdated"]) == (2, 1)


def test_a_group_mostly_outside_15_to_44_has_no_general_fertility_rate(local):
    """She who turns 47 lived 12 of her 36 months before 45, and she who turns 46 lived 24."""
    women = [woman("", birth(20), age=age, cohort=str(age)) for age in (46, 47)]
    rows = load(local, *women).evaluate("fertility", by="cohort")
    assert value(rows, "gfr", cohort=46) == approx(1000 / 2)
    assert row(rows, "gfr", cohort=47)["flag"] == "not_estimable"


def test_an_unknown_age_at_first_sex_implies_no_month_without_sex(local):
    local.load(CASES / "first_sex_unknown.csv", wave="w")
    assert local.sql("SELECT count(*) AS n FROM person_months WHERE sex = 'no'")["n"][0] == 0


def test_another_weight_can_be_named(local):
    local.load(CASES / "coverage_2.csv", wave="w", set={"weight": "sv005"})
    assert value(local.evaluate("prevalence"), "prevalence") == 100
    assert local.sql("SELECT DISTINCT region, weight FROM women").values.tolist() == [
        ["region 3", 1]
    ]
