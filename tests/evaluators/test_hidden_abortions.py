"""With abortions_reported=0.5, each induced abortion counts twice."""

import pytest
from pytest import approx

from evalsys import UsageError
from tests.drawn import WHOLE, connect, load, value, woman

#: Of four pill users, two fail in month 3: one aborts and one miscarries. A fifth woman, with no
#: method, aborts too. Each calendar has 13 months.
CALENDARS = (".pppGA.......", ".pppGM.......", ".pppppppppppp", ".pppppppppppp", "....GA.......")
WOMEN = [woman(calendar, age=32) for calendar in CALENDARS]


@pytest.fixture(scope="module")
def corrected(new_target):
    return load(connect(new_target()), *WOMEN, set={"abortions_reported": 0.5})


def test_the_pearl_index_and_effectiveness(corrected):
    rows = corrected.evaluate("pearl_index", "effectiveness", set=WHOLE)
    assert value(rows, "exposure_months") == 30
    assert value(rows, "pearl_index") == approx(1200 * 3 / 30)
    assert value(rows, "effectiveness", baseline="reference") == approx(100 * (1 - 0.1 / 0.2))
    # Without a method: 8 + 8 + 1 + 1 + 11 months, and one abortion.
    assert value(rows, "natural_fecundability", baseline="nonusers") == approx(2 / 29)
    named = {metric for metric, text in rows.attrs["notes"] if "report 50%" in text}
    assert named == {"pearl_index", "effectiveness"}


def test_only_the_single_decrement_rate_of_failure(corrected):
    rows = corrected.evaluate("discontinuation", set=WHOLE)
    assert value(rows, "single_decrement_rate", duration=12, cause="failure") == approx(75)
    assert value(rows, "discontinuation_rate", duration=12, cause="failure") == approx(50)
    assert value(rows, "single_decrement_rate", duration=12, cause="in_need") == approx(50)


def test_a_rate_never_passes_100(local):
    load(local, WOMEN[0], WOMEN[2], set={"abortions_reported": 0.2})
    rows = local.evaluate("discontinuation", set=WHOLE)
    assert value(rows, "single_decrement_rate", duration=12, cause="failure") == approx(100)


def test_gaslonde_where_it_trusts_the_abortions_reported(corrected):
    rows = corrected.evaluate("gaslonde", set={"abortions": "reported"})
    assert value(rows, "induced_abortions_reported") == 2
    assert (
        value(rows, "induced_abortions_estimated")
        == value(rows, "births_avoided", cause="abortion")
        == 4
    )
    # By the 10% rule, 3 abortions less a tenth of 3 pregnancies.
    assert value(corrected.evaluate("gaslonde"), "induced_abortions_estimated") == approx(2.7)


def test_a_wave_without_induced_abortions_is_refused(local):
    with pytest.raises(UsageError, match="no pregnancy of this wave is recorded as one"):
        load(local, WOMEN[1], set={"abortions_reported": 0.5})
