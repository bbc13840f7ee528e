"""The attributes and further columns of tables that people make themselves."""

import pandas as pd
import pytest

from evalsys.errors import UsageError
from evalsys.readers import read_wave
from evalsys.readers.request import ReadRequest
from evalsys.readers.tables import read_frames
from evalsys.wave.prepare import fingerprint
from tests.drawn import birth, frames, woman
from tests.readers.made_up_surveys import counts, save
from tests.readers.own_columns import Kept


def women(**columns):
    table = frames(*[woman()] * len(next(iter(columns.values()))))["women"]
    return table.assign(**columns)


def kept_of(**columns):
    return Kept(read_frames({"women": women(**columns)}, ReadRequest(())))


def test_an_attribute_of_numbers_has_a_column():
    kept = kept_of(rooms=["10", "2", "02.50", "-99", "no sabe", None, "NA"])
    assert kept.values("rooms") == {
        **{("0", 0): 10, ("1", 0): 2, ("2", 0): 2.5, ("3", 0): -99, ("4", 0): 9999}
    }
    assert kept.levels("rooms") == [
        *((-99, "-99*"), (2, "2"), (2.5, "02.50"), (10, "10"), (9999, "no sabe*"))
    ]
    assert kept.wave.attributes["rooms"].dropna().tolist() == ["10", "2", "02.50"]


@pytest.mark.parametrize("texts", [["007", "7"], ["1", "one"], ["1,385", "2"], ["1,5", "2.5"]])
def test_texts_that_are_not_plainly_numbers_stay_text(texts):
    variable = kept_of(code=texts).variables["code"]
    assert (variable.kind, variable.page, variable.levels) == ("text", None, ())


def test_a_decimal_comma_is_read_as_the_column_shows_it():
    assert list(kept_of(income=["1,385", "2,5"]).values("income").values()) == [1.385, 2.5]


def test_a_source_may_give_an_order(tmp_path):
    sizes = pd.Categorical(["all", "small", "large"], ["small", "none", "large", "all"], True)
    kept = kept_of(size=sizes, town=sizes.as_unordered(), birth_month=["2010-01", *["1990-01"] * 2])
    assert (kept.order("size"), kept.order("town")) == (["small", "large", "all_"], [])
    assert fingerprint(kept.wave) == fingerprint(
        kept_of(size=list(sizes), town=list(sizes), birth_month=["2010-01", *["1990-01"] * 2]).wave
    )
    labels = {"education": {0: "none", 5: "basic", 7: "higher", 9: "don't know"}}
    path = save(tmp_path / "women.dta", women(education=[7, 9, 0, 5]), labels)
    assert Kept(read_wave([path])).order("education") == ["none", "basic", "higher"]


def test_only_the_releases_names_are_renamed():
    names = ["source", "group", "status", "target", "parity", "p_adjusted"]
    kept = kept_of(**{name: [name, "x"] for name in names}, duration=[3, 4])
    assert [kept.wave.attributes[name][0] for name in names] == names
    assert kept.values("woman_duration") == {("0", 0): 3, ("1", 0): 4}
    assert "duration" not in kept.variables


def pregnancies(*rows, keep=(), sought=(), **settings):
    given = frames(woman("", birth(9), woman_id="z"), woman("", *rows, woman_id="a"))
    return read_frames(given, ReadRequest((), keep, None, settings, sought=frozenset(sought)))


def test_a_pregnancys_column_follows_it_into_its_order():
    rows = [
        birth(10, Wanted="later", grams=3100),
        birth(50, "miscarriage", Wanted="don't know", grams=None),
        birth(30, Wanted="then", grams="refused"),
    ]
    plain, wave = pregnancies(*rows), pregnancies(*rows, keep=("WANTED",), sought=["grams", "x"])
    kept = Kept(wave)
    assert kept.labels("wanted") == {("a", 1): "don't know", ("a", 2): "then", ("a", 3): "later"}
    assert kept.levels("wanted") == [(1, "later"), (2, "then"), (3, "don't know*")]
    assert kept.values("grams") == {("a", 2): 99999, ("a", 3): 3100}
    assert fingerprint(kept.wave) == fingerprint(Kept(plain).wave)
    assert "grams" not in " ".join([*wave.warnings, *(note.text for note in wave.notes)])
    with pytest.raises(UsageError, match=r"wonted.*Wanted"):
        pregnancies(*rows, keep=("wonted",))


def test_a_kept_column_of_numbers_with_a_slip_is_told_of():
    rows = [birth(10, kg=3.1), birth(30, kg=2.9), birth(50, kg="#DIV/0!")]
    assert "kg is kept as text, and not as numbers: it has #DIV/0!" in " ".join(
        pregnancies(*rows, keep=("kg",)).warnings
    )


def test_twins_rows_give_one_value():
    rows = [birth(10, grams=None), birth(40, grams=3000), birth(10, grams=2100)]
    wave = pregnancies(*rows, birth(10, grams=1900), keep=("grams",), twins="rows")
    assert Kept(wave).values("grams") == {("a", 1): 3000, ("a", 2): 2100}
    assert counts(wave)["twins_differ"] == 1


def test_a_register_keeps_a_sought_column_without_making_an_attribute(tmp_path):
    rows = [
        {"woman_id": name, "insertion_date": date, "method": "iud", "children": children}
        | {"last_visit": "2021-06-15", "ending_date": ended, "reason": ended and "expulsion"}
        for name, date, ended, children in (
            ("b", "2020-09-15", None, 3),
            ("b", "2020-01-15", "2020-05-15", 2),
            ("a", "2020-01-15", None, 0),
        )
    ]
    kept = Kept(read_wave([save(tmp_path / "insertions.csv", rows)], sought=["children"]))
    assert kept.values("children") == {("a", 1): 0, ("b", 1): 2, ("b", 2): 3}
    assert "children" not in kept.wave.attributes
