"""Methods that outlast what the calendar says, and what a wave could not have shown."""

import pandas as pd
import pytest

from evalsys.wave import Recorded, Wave
from tests.drawn import INTERVIEW, WHOLE, birth, connect, frames, load, row, value, woman
from tests.needs import FIXTURES

S = "female_sterilization"
#: Her calendar, her current status, and her episodes as method, months and reason.
DRAWN = {
    "a sterilisation runs through months without sex": (".ss__ss", None, [(S, 6, None)]),
    "and through later months of no method or another": (".ss..cc[other]_", S, [(S, 7, None)]),
    "but not through unobserved ones": (".ss??..", None, [(S, 2, None), (S, 2, None)]),
    "it fails if she conceives": (".ss..GM..", None, [(S, 4, "failure")]),
    "and may be done again": (".ssGM.s..", S, [(S, 2, "failure"), (S, 3, None)]),
    "a recorded reason is a reversal": (".s_s[other]...", "none", [(S, 3, "other")]),
    "one that her status denies is censored": (".ss...", "none", [(S, 2, None)]),
    "and is no switch": (".ssppp", "pill", [(S, 2, None), ("pill", 3, None)]),
    "nor the cause of a later pregnancy": (".ss..GM.", "none", [(S, 2, None)]),
    "unless it failed": (".s_sGM.", "none", [(S, 3, "failure")]),
    "an IUD stays in without sex": (".ii___ii", None, [("iud", 7, None)]),
    "so does an implant": (".n_n__n", None, [("implant", 6, None)]),
    "not through a month with sex": (".ii_.ii", None, [("iud", 2, "no_need"), ("iud", 2, None)]),
    "nor an unobserved one": (".ii_?ii", None, [("iud", 2, "no_need"), ("iud", 2, None)]),
    "nor if it was removed": (".i[other]_i", None, [("iud", 1, "other"), ("iud", 1, None)]),
    "nor if another device follows": (".i_n", None, [("iud", 1, "no_need"), ("implant", 1, None)]),
    "nor if it is never seen again": (".ii___", None, [("iud", 2, "no_need")]),
    "nor if she conceived": (".i_GM_i", None, [("iud", 1, "unknown"), ("iud", 1, None)]),
    "a pill is not in place": (".p_p", None, [("pill", 1, "no_need"), ("pill", 1, None)]),
}


def episodes(db, her):
    rows = db.sql(
        f"SELECT method, months, stop_reason FROM episodes WHERE woman_id = '{her}' "
        "ORDER BY start_month"
    )
    return list(rows.astype(object).where(rows.notna(), None).itertuples(index=False, name=None))


@pytest.fixture(scope="module")
def drawn(new_target):
    women = [
        woman(calendar, woman_id=name, current_method=status)
        for name, (calendar, status, _) in DRAWN.items()
    ]
    return load(connect(new_target()), *women)


@pytest.mark.parametrize("name", DRAWN)
def test_episodes(drawn, name):
    assert episodes(drawn, name) == DRAWN[name][2]


def test_a_pregnancy_has_the_method_that_its_month_has(drawn):
    rows = drawn.sql("SELECT woman_id FROM pregnancies WHERE method_at_conception <> 'none'")
    assert set(rows["woman_id"]) == {
        "it fails if she conceives",
        "and may be done again",
        "unless it failed",
    }
    switches = drawn.sql(
        "SELECT count(next_method) + count(switched_to) FROM episodes "
        "WHERE woman_id = 'and is no switch'"
    )
    assert switches.iloc[0, 0] == 0


def test_a_dated_operation_and_its_reversal(db):
    """Each calendar is twelve months of no method. Dates are months before the interview."""
    dates = {"early": (40, None), "within": (4, None), "reversed": (40, 3), "undone": (40, 20)}
    women = pd.DataFrame(
        {
            "woman_id": her,
            "interview_month": INTERVIEW,
            "age": 35,
            "sterilization_month": INTERVIEW - operation,
            "reversal_month": reversal and INTERVIEW - reversal,
            "current_method": "none" if reversal else S,
        }
        for her, (operation, reversal) in dates.items()
    )
    months = {"start_month": INTERVIEW - 11, "end_month": INTERVIEW, "method": "none"}
    spells = pd.DataFrame({"woman_no": range(4), **months})
    db.load(Wave("made_up", women, spells=spells, recorded=Recorded()), wave="w")
    assert {her: episodes(db, her) for her in dates} == {
        "early": [(S, 12, None)],
        "within": [(S, 5, None)],
        "reversed": [(S, 8, "other")],
        "undone": [],
    }
    assert db.sql("SELECT woman_id FROM episodes WHERE start_known")["woman_id"].tolist() == [
        "within"
    ]


def test_a_calendar_that_disagrees_with_the_operations_date(db):
    """Each conceives 8 months before the interview, and miscarries after 2."""
    cases = {
        # The months before the interview of her operation, and of the calendar's sterilisation.
        "conceived first": (8, None),
        "failed at once": (8, 8),
        "a slip of the pen": (3, 11),
    }
    women = pd.DataFrame({"woman_id": list(cases), "interview_month": INTERVIEW, "age": 35})
    women["sterilization_month"] = [INTERVIEW - operation for operation, _ in cases.values()]
    spells = pd.DataFrame(
        (number, INTERVIEW - back, INTERVIEW - back, S if back == recorded else "none")
        for number, (_, recorded) in enumerate(cases.values())
        for back in range(12)
    ).set_axis(["woman_no", "start_month", "end_month", "method"], axis=1)
    ended = {"end_month": INTERVIEW - 6, "outcome": "miscarriage", "gestation_months": 2}
    db.load(Wave("made_up", women, pd.DataFrame({"woman_no": range(3), **ended}), spells), wave="w")
    assert {her: episodes(db, her) for her in cases} == {
        "conceived first": [(S, 6, None)],
        "failed at once": [(S, 1, "failure"), (S, 6, None)],
        "a slip of the pen": [(S, 1, None), (S, 4, None)],
    }


def test_nobody_gives_up_sterilisation_for_want_of_sex(local):
    local.load(FIXTURES / "cases/sterilised", wave="w")
    implied = row(local.evaluate("discontinuation"), "discontinuation_rate", duration=12)
    assert (implied["estimate"], implied["n"]) == (0, 2)
    recorded = local.evaluate("discontinuation", set={"continuity": "as_recorded"})
    assert value(recorded, "discontinuation_rate", duration=12) == pytest.approx(100 / 3)
    assert local.check().set_index("check")["count"]["sterilization_ends"] == 1


def test_what_was_not_recorded_is_null(db):
    by_year = frames(woman("pp..", {"end_month": "2019", "outcome": "live_birth"}))
    db.load(by_year, wave="years")
    db.load({name: by_year[name] for name in ("women", "calendar")}, wave="no history")
    load(db, woman("pp..", birth(30)), wave="months")
    columns = ("pregnant", "conceived", "failure", "postpartum", "gaslonde_class", "method")
    counts = ", ".join(f"count({name}) AS {name}" for name in columns)
    known = db.sql(f"SELECT wave, {counts} FROM person_months GROUP BY wave").set_index("wave")
    assert known.loc["months"].tolist() == [4] * 6
    assert known.loc["years"].tolist() == known.loc["no history"].tolist() == [0] * 5 + [4]
    assert db.sql("SELECT count(amenorrhea_ongoing) AS n FROM pregnancies")["n"][0] == 0


def test_a_failure_that_she_denies_counts_unless_it_must_be_confirmed(db):
    def told(calendar, method):
        own, pregnancies, months = woman(calendar)
        return own, [{**pregnancies[0], "method_at_conception": method}], months

    load(db, told(".pppGM.", "none"), told(".pppGM.", "pill"), told(".ppp[failure]GM.", "none"))
    for setting, failures in (("recorded", 3), ("confirmed", 2)):
        rows = db.evaluate("pearl_index", set=WHOLE | {"failure": setting})
        assert value(rows, "pearl_index") == pytest.approx(1200 * failures / 9)
    assert db.check().set_index("check")["count"]["denied_failures"] == 2
