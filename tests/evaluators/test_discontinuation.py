from pytest import approx

from tests.drawn import WHOLE, load, row, value, woman
from tests.needs import FIXTURES

EARLY = {**WHOLE, "durations": "1,2,3,9"}


def test_causes_compete_and_the_censored_count_for_their_whole_last_month(db):
    load(
        db,
        woman(".p[side_effects]..."),
        woman(".ppGG"),
        woman("...pp"),
        woman(".ppp[other]."),
        woman(".pppp"),
        woman("ppp[other].."),  # of unknown start, so left out
    )
    rows = db.evaluate("discontinuation", set=EARLY)
    # At risk 5, 4, 2; survival 0.8, 0.6, 0.3.
    rates = [value(rows, "discontinuation_rate", duration=d) for d in (1, 2, 3)]
    assert rates == approx([20, 40, 70])
    assert value(rows, "discontinuation_rate", duration=3, cause="failure") == approx(20)
    assert value(rows, "discontinuation_rate", duration=3, cause="other") == approx(30)
    assert value(rows, "single_decrement_rate", duration=3, cause="failure") == approx(25)
    assert value(rows, "median_duration") == 3
    assert row(rows, "median_duration")["n"] == 5
    assert row(rows, "discontinuation_rate", duration=9)["flag"] == "not_estimable"


def test_late_entry_and_censoring_at_the_edge_of_the_window(db):
    #                     |window|
    load(
        db,
        woman(".ppp[other]....."),
        woman("...p[other]....."),
        woman("...pppp[other].."),
        woman("......p[other].."),
    )
    rows = db.evaluate("discontinuation", set={"window": "3-5", "durations": "1,3"})
    # Month 1: the second and third, of whom one stops. Month 3: the first and third, likewise.
    assert value(rows, "discontinuation_rate", duration=1) == approx(50)
    assert value(rows, "discontinuation_rate", duration=3) == approx(75)
    assert row(rows, "discontinuation_rate", duration=1)["n"] == 3


def test_switching(db):
    load(
        db,
        woman(".p[other]ii"),
        woman(".p[wants_better_method].i"),
        woman(".p[other].i"),
        woman(".p[wants_better_method]..i"),
        woman(".p[other]pp"),
    )
    rows = db.evaluate("discontinuation", set=EARLY)
    # Six pill episodes, of which the first two switch.
    assert value(rows, "switching_rate", method="pill", duration=1) == approx(100 * 2 / 6)
    rows = db.evaluate("switching", set=WHOLE)
    shares = {
        to: value(rows, "switching_share", method="pill", next_method=to)
        for to in ("iud", "none", "pill")
    }
    assert shares == approx({"iud": 40, "none": 40, "pill": 20})


def test_a_median_never_reached_and_a_reason_never_asked_are_not_estimable(db):
    load(db, woman(".ppp"), woman(".ppp"), woman(".p.."))
    rows = db.evaluate("discontinuation", set=EARLY)
    assert row(rows, "median_duration")["flag"] == "not_estimable"
    assert (
        row(rows, "discontinuation_rate", duration=2, cause="side_effects")["flag"]
        == "not_estimable"
    )
    failure = row(rows, "discontinuation_rate", duration=2, cause="failure")
    assert failure["estimate"] == 0 and failure["ci_high"] > 0
    assert any("pause_months" in text for _, text in rows.attrs["notes"])


def test_a_year_takes_its_own_exposure_with_late_entry(db):
    # The interview is in June, so the last six months are 2020.
    load(
        db,
        woman(".ppp[other]....."),
        woman("....pppp"),
        woman("...p[other]...."),
        woman(".p[other]......."),
    )
    rows = db.evaluate("discontinuation", period="year", set={**WHOLE, "durations": "1,3"})
    assert value(rows, "discontinuation_rate", duration=1, period=2019) == approx(50)
    assert value(rows, "discontinuation_rate", duration=1, period=2020) == approx(50)
    assert value(rows, "discontinuation_rate", duration=3, period=2020) == approx(75)


def test_pauses_are_no_stops_in_need(local):
    local.load(FIXTURES / "cases/pauses", wave="w")
    rows = local.evaluate("discontinuation")
    at = {"method": "reversible", "duration": 12}
    assert value(rows, "discontinuation_rate", cause="no_need", **at) == 50
    assert value(rows, "continuation_rate", **at) == 50
    assert value(rows, "at_risk", **at) == 2
    for measure in ("discontinuation_rate", "single_decrement_rate"):
        assert value(rows, measure, cause="in_need", **at) == 0


def test_stops_in_need_are_all_but_the_planned_and_the_needless(local):
    """Of five, one stops in each of months 1 to 4: planned, for side effects, needless, unknown."""
    calendars = (".p[wants_pregnancy].", ".pp[side_effects].", ".ppp_", ".pppp.", ".ppppp")
    load(local, *map(woman, calendars))
    rows = local.evaluate("discontinuation", set=WHOLE | {"durations": 5})
    at = {"duration": 5, "cause": "in_need"}
    assert value(rows, "discontinuation_rate", **at) == approx(40)
    assert value(rows, "single_decrement_rate", **at) == approx(100 * (1 - 3 / 4 * 1 / 2))
    assert any("by month 5, 50% have no known reason" in text for _, text in rows.attrs["notes"])


def test_a_curve_that_has_reached_zero_stays_there(local):
    local.load(FIXTURES / "cases/all_stopped.csv", wave="w")
    rows = local.evaluate("discontinuation")
    assert value(rows, "discontinuation_rate", method="iud", duration=12) == 100
    assert value(rows, "continuation_rate", method="iud", duration=12) == 0
    at = {"method": "iud", "duration": 12}
    assert value(rows, "single_decrement_rate", cause="side_effects", **at) == 100
    assert row(rows, "single_decrement_rate", cause="failure", **at)["flag"] == "not_estimable"
    implant = row(rows, "discontinuation_rate", method="implant", duration=12)
    assert implant["flag"] == "not_estimable"


def test_a_rate_that_rests_on_under_25_at_risk_is_flagged(local):
    load(local, *[woman(".pp")] * 251, *[woman(".ppp")], *[woman(".pppp")] * 24)
    rows = local.evaluate("discontinuation", set=WHOLE | {"durations": [3, 4]})
    assert [value(rows, "at_risk", duration=month) for month in (3, 4)] == [25, 24]
    flags = [row(rows, "discontinuation_rate", duration=month)["flag"] for month in (3, 4)]
    assert flags == ["", "very_small_sample"]
