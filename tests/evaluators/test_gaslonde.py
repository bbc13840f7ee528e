import pandas as pd
import pytest
from pytest import approx

from evalsys import EvalsysError, UsageError
from tests.drawn import birth, frames, load, row, value, woman
from tests.needs import FIXTURES

OFF = {"corrections": "off"}


def year(drawing, *pregnancies, **columns):
    """Twelve months, then the interview month."""
    assert len(drawing) == 12
    return woman(drawing + "?", *pregnancies, **columns)


def test_the_decomposition_by_hand(db):
    load(
        db,
        year("..GGGGGGGGB."),
        year(".GGA.GGA...."),
        year("______PPPPPP"),
        year("pppppppppppp"),
        year("cccGGGGGGGGB"),
        year("?..........."),  # a month short
        year("............", age=50),
        year("............", age=14),
    )
    rows = db.evaluate("gaslonde", set=OFF)
    months = {
        name: value(rows, "months", class_=name)
        for name in ("no_sex", "effective", "less_effective", "no_method")
    }
    assert months == {"no_sex": 12, "effective": 12, "less_effective": 12, "no_method": 24}
    # No method: 3 pregnancies, of which 2 - 0.3 induced; F1 = 2.7 births in 2 years.
    assert value(rows, "potential_rate") == approx(1.35)
    assert value(rows, "observed_rate") == approx(2 / 5)
    causes = [
        "no_sex",
        "effective_methods",
        "less_effective_methods",
        "abortion",
        "infecundity_and_age",
        "all",
    ]
    assert [value(rows, "births_avoided", cause=c) for c in causes] == approx(
        [1.35, 1.35, 0.35, 1.7, 0, 4.75]
    )
    assert value(rows, "births_avoided_per_1000_women") == approx(950)
    assert value(rows, "induced_abortions_reported") == 2
    assert row(rows, "potential_rate")["n"] == 5
    assert value(
        db.evaluate("gaslonde", set={**OFF, "abortions": "reported"}), "potential_rate"
    ) == approx(1.5)
    assert value(
        db.evaluate("gaslonde", set={**OFF, "spontaneous_share": 0.5}), "potential_rate"
    ) == approx(0.75)
    rows = db.evaluate("gaslonde", set={"effective": "pill,male_condom"})
    assert value(rows, "months", class_="effective") == 24


def test_the_three_corrections(db):
    load(
        db,
        year(".GGA.GGA....", age=22),  # one abortion counts: 0.9 a year
        year("............", age=22, nonuse_reason="sterile"),
        year("..GGGGGGGGB.", age=32),  # with the next, 0.5 a year
        year("............", age=32),
        year("pppppppppppp", age=42),  # takes the rate of all ages: 1.8 in 3 years
    )
    rows = db.evaluate("gaslonde")
    f1 = (2 * 0.9 + 2 * 0.5 + 0.6) / 5
    assert value(rows, "potential_rate") == approx(f1)
    assert value(rows, "births_avoided", cause="infecundity_and_age") == approx(4 * f1 - 2.7)


def test_older_users_avoid_the_births_of_their_own_age(db):
    """F1 is 0.5 at 22 and 0.1 for the older women, who are 30 of 40. Twenty are sterilised."""
    db.load(FIXTURES / "cases/older_users", wave="w")
    for potential, by_methods, rest in (("uniform", 4, -2), ("by_age", 2, 0)):
        rows = db.evaluate("gaslonde", set={"potential": potential})
        assert value(rows, "potential_rate") == approx(0.2)
        causes = ("all", "effective_methods", "infecundity_and_age")
        assert [value(rows, "births_avoided", cause=c) for c in causes] == approx(
            [2, by_methods, rest]
        )


@pytest.mark.parametrize(
    ("corrections", "young", "old", "all_ages"),
    [("on", 0.9, 0.5, 1.8 / 3), ("off", 1.8 / 2, 0.5, 2.7 / 4)],
)
def test_each_class_by_age(local, corrections, young, old, all_ages):
    load(
        local,
        year(".GGA.GGA....", age=22),
        year("............", age=22, nonuse_reason="sterile"),
        year("______cccccc", age=22),
        year("..GGGGGGGGB.", age=32),
        year("............", age=32),
        year("___ppppppppp", age=32),
        year("pppppppppppp", age=42),  # takes the rate of all ages
    )
    rows = local.evaluate("gaslonde", set={"potential": "by_age", "corrections": corrections})
    expected = {
        "no_sex": young / 2 + old / 4,
        "effective_methods": old * 3 / 4 + all_ages,
        "less_effective_methods": young / 2,
        "abortion": 1.7,
        "infecundity_and_age": 2 * young + 2 * old - 2.7,
        "all": 3 * young + 3 * old + all_ages - 1,
    }
    assert {c: value(rows, "births_avoided", cause=c) for c in expected} == approx(expected)


def test_a_value_of_potential_goes_to_the_metric_that_knows_it(local):
    load(local, year("..GGGGGGGGB."), woman("." + "i" * 36))
    for potential, taker in (("by_age", "gaslonde"), ("taichung", "births_averted")):
        local.evaluate(set={"potential": potential})
        changed = local.runs().query(f"settings == 'potential={potential}'")
        assert changed["metric"].tolist() == [taker]
    with pytest.raises(UsageError, match=r"(?s)own, taichung.*gaslonde: .*Did you mean by_age"):
        local.evaluate(set={"potential": "byage"})
    for alone in ({"potential": "taichung"}, {"gaslonde.potential": "taichung"}):
        with pytest.raises(UsageError, match="Setting potential is 'taichung'"):
            local.evaluate("gaslonde", set=alone)
    with pytest.raises(UsageError, match="Setting window is '0-1200'"):
        local.evaluate("all", set={"window": "0-1200"})


def test_stillbirths_discount_the_abortions_and_reasons_detail_the_months(db):
    tables = frames(year("..GGGGGGGGB."), year("..GGGGGGGGS."), year(".GA.GA.GA.__"))
    tables["calendar"]["sex"] = tables["calendar"]["sex"].replace("no", "illness")
    db.load(tables, wave="w")
    rows = db.evaluate("gaslonde", set=OFF)
    assert value(rows, "potential_births", class_="no_method") == approx(1 + (3 - 0.5) / 2)
    assert value(rows, "months", class_="no_sex", reason="illness") == 2


def test_outcomes_count_by_their_end_and_keep_the_reported_method(db):
    conceived_on_pill = birth(11, gestation_months=9, method_at_conception="pill")
    load(db, year("............", conceived_on_pill, birth(30)), woman("....GGGGGGGGB"))
    rows = db.evaluate("gaslonde")
    assert (
        value(rows, "pregnancies")
        == value(rows, "pregnancies", class_="effective", outcome="live_birth")
        == 1
    )
    assert value(rows, "months", class_="effective") == 2


def test_each_year_takes_the_women_observed_all_through_it(db):
    load(db, woman("p" * 30), woman("." * 20))
    rows = db.evaluate("gaslonde", period="year")
    assert set(rows["period"]) == {"all", "2018", "2019"}
    assert [value(rows, "months", period=period) for period in (2018, 2019)] == [12, 24]


def test_what_was_not_asked_is_not_zero(db):
    tables = frames(year("............", birth(3, "abortion")))
    db.load({**tables, "calendar": tables["calendar"].drop(columns="sex")}, wave="w")
    rows = db.evaluate("gaslonde")
    assert row(rows, "births_avoided", cause="no_sex")["flag"] == "not_estimable"
    assert row(rows, "induced_abortions_reported")["flag"] == "not_estimable"
    with pytest.raises(EvalsysError, match="does not tell induced abortions"):
        db.evaluate("gaslonde", set={"abortions": "reported"})


def test_gaslondes_example_as_a_wave_of_1920_women(db):
    marks = {"no_sex": "_", "effective": "p", "less_effective": "c", "no_method": "."}
    women = []
    for given in pd.read_csv(FIXTURES / "published/gaslonde.input.csv").to_dict("records"):
        mark = marks[given["class"]]
        ends = ["GGGGGGGGB"] * given["live_births"] + ["GGGGGGGGS"] * given["stillbirths"]
        ends += ["GGA"] * given["abortions"]
        ends += [""] * (given["months"] // 12 - len(ends))
        women += [year(end.rjust(12, mark)) for end in ends]
    assert len(women) == 1920
    rows = load(db, *women).evaluate("gaslonde", set=OFF)
    expected = pd.read_csv(FIXTURES / "published/gaslonde.expected.csv").fillna("all")
    for want in expected.to_dict("records"):
        found = value(rows, want["measure"], class_=want["class"], cause=want["cause"])
        assert found == approx(want["published"], abs=want["tolerance"]), want
