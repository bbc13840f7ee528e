from pytest import approx

from tests.drawn import WHOLE, birth, load, row, value, woman


def test_prevalence_in_the_interview_month(db):
    load(
        db,
        woman("..p", in_union=True, weight=2),
        woman("..w", in_union=True),
        woman("pGG", in_union=True),
        woman("pp.", in_union=False),
        woman("", in_union=False, current_method="iud", age=19),
        woman("pp?", in_union=False),  # not known, so left out
    )
    rows = db.evaluate("prevalence")
    assert value(rows, "prevalence") == approx(100 * 4 / 6)
    assert value(rows, "prevalence", method="modern", population="in_union") == approx(50)
    assert value(rows, "method_mix", method="traditional") == approx(25)
    assert value(db.evaluate("prevalence", ages="15-19"), "prevalence") == 100


def test_yearly_prevalence_is_the_mean_of_the_months_at_ages_15_to_44(db):
    load(db, woman("." * 9 + "ppp" + "c" * 6), woman("i" * 18, age=46), woman("." * 18, age=16))
    rows = db.evaluate("prevalence", period="year")
    # In 2019 the second is 44 until May, and the third 15 from June.
    assert value(rows, "prevalence", period=2019) == approx(100 * (3 + 5) / (12 + 5 + 7))
    assert row(rows, "prevalence", period=2019)["n"] == 3
    assert value(rows, "prevalence", period=2020) == approx(50)


def test_unmet_need(db):
    needs = [("unmet_spacing", "."), ("unmet_limiting", "."), ("using_spacing", "p")]
    needs += [
        ("using_limiting", "w"),
        ("using_limiting", "i"),
        ("no_need", "."),
        (None, "."),
        ("no_need", "."),
    ]
    load(
        db,
        *(woman(drawing, unmet_need=need) for need, drawing in needs),
        set={"blanks": "no_answer"},
    )
    rows = db.evaluate("unmet_need")
    expected = {"unmet_need": 25, "unmet_need_spacing": 12.5, "demand": 62.5}
    expected |= {"demand_satisfied": 60, "demand_satisfied_modern": 40}
    assert {name: value(rows, name) for name in expected} == approx(expected)


def test_fertility_counts_months_1_to_36_and_each_twin(db):
    load(
        db,
        woman("", birth(0), birth(12, live_births=2), birth(36), age=21),
        woman("", birth(37), birth(20, "stillbirth"), birth(1), age=24),
        woman("", birth(20), age=16),
    )
    rows = db.evaluate("fertility")
    # Years at 15-19: 2 + 1. At 20-24: 1 + 3. One birth is at 14.
    assert value(rows, "asfr", age_group="15-19") == approx(1000 / 3)
    assert value(rows, "asfr", age_group="20-24") == approx(750)
    assert value(rows, "tfr") == approx(5 * (1 / 3 + 3 / 4))
    assert value(rows, "gfr") == approx(1000 * 5 / 7)
    assert value(db.evaluate("fertility", ages="20-21"), "tfr") == approx(2 * 2 / 2)
    yearly = db.evaluate("fertility", period="year")
    assert value(yearly, "asfr", age_group="20-24", period=2020) == approx(12000 / 10)


def test_pregnancies_averted(db):
    women = woman("p" * 47), woman("pGM"), woman("..."), woman("...")
    rate = {**WHOLE, "pregnancy_rate": 0.85}
    rows = load(db, *women).evaluate("pregnancies_averted", set=rate)
    assert value(rows, "pregnancies_averted_per_1000_women") == approx(250 * (0.85 - 0.25))
    assert row(rows, "pregnancies_averted")["flag"] == "not_estimable"
    load(db, *women, replace=True, set={"population": 8000})
    assert value(db.evaluate("pregnancies_averted", set=rate), "pregnancies_averted") == approx(
        1200
    )


def test_ages_below_those_sampled_get_a_rate_but_stay_out_of_the_total(local):
    rows = load(local, woman("", birth(30), birth(6), age=31)).evaluate("fertility")
    assert value(rows, "asfr", age_group="25-29") == approx(500)
    assert value(rows, "tfr") == approx(5)
    assert any("only the ages sampled" in text for _, text in rows.attrs["notes"])
