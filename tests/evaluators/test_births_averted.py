from math import exp, log

import pandas as pd
import pytest
from pytest import approx

from evalsys import UsageError
from tests.drawn import WHOLE, ago, birth, connect, load, row, value, woman

MEDIUM = {"method": "iud", "scenario": "medium"}
M, S, K = 0.000589, 0.001138, 1.243


def acceptor(months, ending="", before="." * 12, *pregnancies, **columns):
    """Her IUD goes in 35 months before the interview, at 27 years and 1 month unless told."""
    after = {"": "", "removed": "[other]", "failed": "GM"}[ending]
    rest = 36 - months - 2 * (ending == "failed")
    return woman(before + "i" * months + after + "." * rest, *pregnancies, **columns)


@pytest.fixture(scope="module")
def rows(new_target):
    """Of ten: two stop in month 3, one fails in month 10, one stops in month 20."""
    women = [acceptor(3, "removed")] * 2 + [acceptor(10, "failed"), acceptor(20, "removed")]
    women += [acceptor(36, "", "." * 12, birth(35 + 8))] * 5 + [acceptor(36)]
    women += [woman("iiii[other].iiiiii")]  # her first segment has no known start
    return load(connect(new_target()), *women).evaluate("births_averted", set=WHOLE)


def test_every_step_by_hand(rows):
    p = log(0.8 / 0.6) / 18
    x = 1 - 0.6 * exp(24 * p)
    u = p + M + S
    retention = (1 - x) * (1 - exp(-120 * u)) / u
    pregnant = 0.1 + 0.6 * (p * 0.1 / 0.2) / u * (1 - exp(-96 * u))
    fecund = (5 * exp(-8 * S) + 5) / 10
    overlap = 0.5 * exp(-1) * (1 - x) / (u + 1 / 8)
    wait = (31 - 17 - 4 * (K - 1)) / K
    interruption = fecund * (retention - overlap - pregnant * wait)
    expected = {
        "termination_rate": p,
        "immediate_loss": x,
        "retention_months": retention,
        "pregnancy_share": pregnant,
        "fecund_share": fecund,
        "amenorrhea_overlap": overlap,
        "fecundable_wait": wait,
        "interruption_months": interruption,
        "births_averted_per_segment": interruption / 31,
        "births_averted": 10 * interruption / 31,
        "uncorrected_births_averted": (1 - x) / p / 31,
    }
    for group in ("25-29", "all"):
        assert {name: value(rows, name, age_group=group, **MEDIUM) for name in expected} == approx(
            expected
        )
    first_year = fecund * (
        (retention - pregnant * wait) * (1 - exp(-12 * u)) / (1 - exp(-120 * u)) - overlap
    )
    assert value(rows, "interruption_share", duration=1, **MEDIUM) == approx(
        100 * first_year / interruption
    )
    assert value(rows, "ending_share", cause="expiry", **MEDIUM) == approx(
        100 * (1 - x) * exp(-120 * u)
    )


def test_shares_add_up_and_borrowing_is_flagged(rows):
    for measure in ("interruption_share", "ending_share"):
        own = rows[rows["measure"] == measure].query("scenario == 'medium' and age_group == 'all'")
        assert own["estimate"].sum() == approx(100)
    headline = row(rows, "births_averted_per_segment", **MEDIUM)
    assert (headline["n"], headline["flag"]) == (10, "very_small_sample;pooled;extrapolated")
    assert row(rows, "retention_months", age_group="15-24", **MEDIUM)["flag"] == "not_estimable"


def test_the_acceptors_own_fertility_by_scenario(db):
    # Months 16 to 51 before the start are 51 to 86 before the interview: ages 25 to 28 for these.
    fertile = acceptor(36, "", "." * 12, birth(51, live_births=2), birth(86), birth(99), age=33)
    careful = acceptor(36, "", "." * 11 + "p", birth(50), age=33)
    late = acceptor(36, "", "." * 5, birth(55), age=33, first_union_month="2014-07", weight=2)
    load(db, *[fertile] * 13, *[careful] * 4, *[late] * 2)
    rows = db.evaluate("births_averted", set=WHOLE)

    def interval(scenario, group):
        found = row(rows, "months_per_birth", method="iud", scenario=scenario, age_group=group)
        return found["estimate"], "pooled" in found["flag"]

    # They start at 30-34, where there are no births: Taichung's 30 or 43 is scaled by ages 25-29.
    medium = (17 * 36 + 4 * 21) / (26 + 4) / 31
    assert interval("medium", "30-34") == (approx(43 * medium), True)
    assert interval("no_substitution", "30-34") == (approx(30 * 18 / 27), True)
    assert interval("conservative", "30-34") == (approx(60 * medium), True)
    rows = db.evaluate("births_averted", set={**WHOLE, "potential": "taichung", "insertions": 1000})
    assert interval("conservative", "30-34") == (60, False)
    per_segment = value(rows, "births_averted_per_segment", **MEDIUM)
    assert value(rows, "births_averted", **MEDIUM) == approx(1000 * per_segment)


def test_a_well_kept_device_lasts_its_life_or_until_age_50(db):
    load(db, acceptor(36), acceptor(36, age=49))
    rows = db.evaluate("births_averted", set=WHOLE)
    assert value(rows, "retention_months", age_group="25-29", **MEDIUM) == approx(
        (1 - exp(-120 * (M + S))) / (M + S)
    )
    oldest = row(rows, "lifetime_months", age_group="40-49", **MEDIUM)
    assert oldest["estimate"] == 12 + 35 and "extrapolated" in oldest["flag"]
    assert row(rows, "uncorrected_retention_months", **MEDIUM)["flag"] == "not_estimable"
    rows = db.evaluate("births_averted", set={**WHOLE, "lifetime_months": 36})
    assert value(rows, "lifetime_months", **MEDIUM) == 36


@pytest.mark.parametrize(
    "women", [[woman("..ppp..")], [acceptor(23, "removed")], [acceptor(24, "removed")]]
)
def test_without_users_at_month_24_it_is_not_estimable(db, women):
    found = row(load(db, *women).evaluate("births_averted"), "births_averted_per_segment", **MEDIUM)
    assert found["flag"] == "not_estimable" and found["estimate"] != found["estimate"]


def test_a_group_of_50_segments_has_its_own_life_table(db):
    load(
        db,
        *[acceptor(36)] * 50,
        *[acceptor(36, age=35)] * 29,
        *[acceptor(12, "removed", age=35)] * 20,
    )
    rows = db.evaluate("births_averted", set=WHOLE)
    own, pooled = (row(rows, "termination_rate", age_group=g, **MEDIUM) for g in ("25-29", "30-34"))
    assert (own["estimate"], "pooled" in own["flag"]) == (0, False)
    assert (pooled["estimate"], "pooled" in pooled["flag"]) == (approx(log(99 / 79) / 18), True)


def test_a_years_births_are_those_of_the_segments_begun_in_it(db):
    load(db, acceptor(36), woman("." + "i" * 10))
    rows = db.evaluate("births_averted", period="year", set=WHOLE)
    assert [value(rows, "segments", period=year, **MEDIUM) for year in range(2017, 2021)] == [
        1,
        0,
        1,
        0,
    ]


@pytest.mark.parametrize(
    ("mark", "method", "life"), [("n", "implant", 60), ("p", "pill", 600 - 325)]
)
def test_other_methods_have_their_own_life(local, mark, method, life):
    rows = load(local, woman("." + mark * 36)).evaluate("births_averted", set={"method": method})
    assert value(rows, "lifetime_months", method=method, scenario="medium") == life


@pytest.mark.parametrize(
    ("births", "interval", "flag"),
    [(9, 31, "extrapolated"), (10, 36, "pooled"), (24, 36, "pooled"), (25, 36, "")],
)
def test_how_many_births_the_acceptors_own_fertility_needs(local, births, interval, flag):
    # Each starts at 29 and 7 months, so all 36 earlier months are at 25-29.
    mother = acceptor(36, "", "." * 12, birth(60), birth_month=ago(35 + 355))
    rows = load(local, *[mother] * births).evaluate("births_averted")
    found = row(rows, "months_per_birth", age_group="25-29", **MEDIUM)
    assert found["estimate"] == approx(interval)
    assert found["flag"].removeprefix("very_small_sample").lstrip(";") == flag


def test_a_large_group_that_never_reaches_month_24_takes_the_table_of_all_ages(local):
    load(local, *[acceptor(12, "removed")] * 50, *[acceptor(36, age=35)] * 25)
    found = row(local.evaluate("births_averted"), "termination_rate", age_group="25-29", **MEDIUM)
    assert found["estimate"] == approx(log(3) / 18) and "pooled" in found["flag"]


def notes(rows):
    return " ".join(text for _, text in rows.attrs["notes"])


def test_retention_can_follow_the_life_table(db):
    """Of 50: 10 stop in month 12, 5 fail and 15 stop in month 30; the last 20 are too few."""
    women = [acceptor(12, "removed")] * 10 + [acceptor(30, "failed")] * 5
    women += [acceptor(30, "removed")] * 15 + [acceptor(36, "", "." * 12, birth(35 + 8))] * 20
    p = log(1 / 0.8) / 18

    def kept(other, limit):
        """Survival is 1 to month 11.5, 0.8 to 29.5, 0.4 to 30, and then falls at the rate p."""
        steps = ((1, 0, 11.5), (0.8, 11.5, 29.5), (0.4, 29.5, 30))
        table = sum(s * (exp(-other * a) - exp(-other * b)) / other for s, a, b in steps)
        return table + 0.4 * exp(-30 * other) * (1 - exp(-(p + other) * (limit - 30))) / (p + other)

    retention, overlap = kept(M + S, 120), 0.4 * exp(-1) * kept(M + S + 1 / 8, 10**4)
    fecund, wait = 0.6 + 0.4 * exp(-8 * S), (31 - 17 - 4 * (K - 1)) / K
    expected = {
        "retention_months": retention,
        "amenorrhea_overlap": overlap,
        "pregnancy_share": 0.1,
        "births_averted_per_segment": fecund * (retention - overlap - 0.1 * wait) / 31,
        "uncorrected_retention_months": 11.5 + 0.8 * 18 + 0.4 * 0.5 + 0.4 / p,
    }
    given = {**WHOLE, "potential": "taichung"}
    rows = load(db, *women).evaluate("births_averted", set={**given, "retention": "observed"})
    assert {name: value(rows, name, **MEDIUM) for name in expected} == approx(expected)
    assert value(rows, "ending_share", cause="expiry", **MEDIUM) == approx(
        40 * exp(-90 * p - 120 * (M + S))
    )
    for measure in ("interruption_share", "ending_share"):
        own = rows[rows["measure"] == measure].query("scenario == 'medium' and age_group == 'all'")
        assert own["estimate"].sum() == approx(100)
    assert "retention=observed" not in notes(rows) and "net of it" not in notes(rows)

    fitted = (1 - exp(-120 * (p + M + S))) / (p + M + S)
    for _ in ("made", "reused"):
        rows = db.evaluate("births_averted", set=WHOLE)
        assert value(rows, "retention_months", **MEDIUM) == approx(fitted)
        assert value(rows, "observed_retention_months", **MEDIUM) == approx(retention)
        assert f"changes retention by up to {100 * (1 - retention / fitted):.0f}%" in notes(rows)
        assert "earlier contraception, so births averted are net of it" in notes(rows)

    rows = db.evaluate(
        "births_averted", set={**WHOLE, "retention": "observed", "lifetime_months": 20}
    )
    short = (1 - 0.2 * exp(-11.5 * (M + S)) - 0.8 * exp(-20 * (M + S))) / (M + S)
    assert value(rows, "retention_months", **MEDIUM) == approx(short)
    assert value(rows, "pregnancy_share", **MEDIUM) == 0
    plan = pd.DataFrame({"year": [2020], "age_group": ["25-29"], "insertions": [100]})
    with pytest.raises(UsageError, match="a projection follows the fitted curve"):
        db.calc("projection", plan, set={"run": 1})


@pytest.mark.parametrize("women", [24, 25])
def test_no_advice_where_following_the_table_changes_nothing(local, women):
    rows = load(local, *[acceptor(36)] * women).evaluate("births_averted", set=WHOLE)
    assert "retention=observed" not in notes(rows)
    followed = local.evaluate("births_averted", set={**WHOLE, "retention": "observed"})
    assert value(followed, "retention_months", **MEDIUM) == approx(
        (1 - exp(-120 * (M + S))) / (M + S)
    )
    assert ("the fitted curve is used" in notes(followed)) == (women < 25)
