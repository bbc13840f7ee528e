"""NSFG files: made-up women for each rule, and the real cycles against NCHS's counts."""

import gzip
import json
import shutil

import pandas as pd
import pytest

import evalsys
from evalsys.errors import EvalsysError
from evalsys.readers import read_wave
from tests.readers.made_up_surveys import (
    CASES,
    assert_same_wave,
    counts,
    latest,
    months,
    plain,
    pregnancies,
    refusal,
    save,
)

JANUARY = 1309
INTERVIEW = JANUARY + 36


def respondent(*methods, **columns):
    """A row whose last months have these mentions; earlier months have no method."""
    row = {"caseid": 1, "cmintvw": INTERVIEW, "cmjan3yr": JANUARY, "cmbirth": 1000, "ager": 28}
    row |= {"wgt2011_2013": 1500.5, "sest": 101, "secu": 2, "constat1": 6, "everused": 1}
    for month, mentions in enumerate([(1,)] * (37 - len(methods)) + list(methods)):
        padded = [*mentions, None, None, None, None][:4]
        row |= {f"methx{4 * month + j}": code for j, code in enumerate(padded, 1)}
    return row | columns


def read_nsfg(folder, woman, *history, keep=()):
    rows = [{"caseid": 1, "pregordr": order} | row for order, row in enumerate(history, 1)]
    save(folder / "women.csv", [woman])
    if rows:
        save(folder / "history.csv", rows)
    else:
        (folder / "history.csv").write_text("caseid,pregordr,outcome\n")
    return read_wave([folder], keep=keep)


def test_a_month_takes_its_most_effective_method(tmp_path):
    woman = respondent((4, 3), (3, 4), (7, 19, 4), (1, 10), (22,), (98,), (99, 4), (21,), (1, 44))
    wave = read_nsfg(tmp_path, woman)
    assert latest(wave, 9) == [
        *("pill", "pill", "iud", "rhythm", "none", None, "male_condom", "unknown_method", None)
    ]
    assert counts(wave) == {"several_methods": 3, "method_not_known": 1, "unknown_method_code": 1}
    assert (wave.format, wave.population, wave.women["cluster"][0]) == ("nsfg", 1500.5, "101-2")


def test_as_before_carries_the_method_forward(tmp_path):
    wave = read_nsfg(tmp_path, respondent((4,), (55,), (2, 3), (2,)))
    assert latest(wave, 4) == ["male_condom", "male_condom", "pill", "pill"]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"everused": 5}, ["none", "none"]),
        ({"cmstrtmc": INTERVIEW}, ["none", None]),
        ({"cmstrtmc": 9999}, [None, None]),
    ],
)
def test_a_blank_is_non_use_only_before_her_first_method(tmp_path, columns, expected):
    assert latest(read_nsfg(tmp_path, respondent((), (), **columns)), 2) == expected


def test_sex_is_reported_by_month(tmp_path):
    wave = read_nsfg(tmp_path, respondent(monsx=1, monsx2=5, monsx3=9, monsx37=5))
    assert months(wave, "sex") == {JANUARY: "yes", JANUARY + 1: "no", INTERVIEW: "no"}


def test_pregnancies_and_the_reasons_they_give(tmp_path):
    wave = read_nsfg(
        tmp_path,
        respondent(*[(3,)] * 37),
        {"outcome": 1, "datend": 1320, "prglngth": 39, "bornaliv": 2, "stopduse": 1, "whystopd": 1},
        {"outcome": 5, "datend": 1200, "prglngth": 1, "stopduse": 5, "whatmeth01": 4},
        # Three months back would be before the birth.
        {"outcome": 2, "datend": 1322, "prglngth": 13, "stopduse": 1, "whystopd": 5},
        {"outcome": 6, "prglngth": 9, "stopduse": 1},
    )
    assert pregnancies(wave, "live_births", "method_at_conception") == [
        (1200, "miscarriage", 1, None, "male_condom"),
        (1320, "live_birth", 9, 2, "none"),
        (1322, "induced_abortion", 3, None, "none"),
        (None, "current", 2, None, "none"),
    ]
    expected = {1311: "wants_pregnancy", 1320: "other", INTERVIEW - 2: "other"}
    assert (months(wave, "stop_reason"), wave.recorded.reasons) == (expected, "some")


def test_child_deaths_and_breastfeeding(tmp_path):
    birth = {"outcome": 1, "prglngth": 39, "bornaliv": 1}
    wave = read_nsfg(
        tmp_path,
        respondent(),
        birth | {"datend": 1200, "cmkidied1": 1205, "bfeedwks": 13},
        birth | {"datend": 1250, "cmkidied1": 1251, "bornaliv": 2, "bfeedwks": 995},
        birth | {"datend": 1340, "bfeedwks": 994},
    )
    columns = ("child_death_age_months", "breastfeeding_months", "breastfeeding_ongoing")
    assert plain(wave.pregnancies, *columns) == [
        (5, 3, False),
        (None, 0, False),
        (None, None, True),
    ]


def test_bands_of_breastfeeding_are_not_weeks():
    wave = read_wave([CASES / "nsfg_2017"])
    assert (
        plain(wave.pregnancies, "breastfeeding_months", "breastfeeding_ongoing")
        == [(None, None)] * 2
    )
    assert any("in bands, not weeks" in text for text in wave.warnings)


def test_2017_19_has_other_names_for_twins_and_months_pregnant(tmp_path):
    woman = respondent(cmintvw=1429, cmjan3yr=1393)
    twins = {"outcome": 1, "datend": 2015, "nbrnlv_s": 2, "bfeedwks": 4}
    wave = read_nsfg(tmp_path, woman, twins, {"outcome": 6, "moscurrp": 5})
    columns = ("live_births", "gestation_months", "breastfeeding_months")
    assert plain(wave.pregnancies, *columns) == [(2, None, None), (None, 5, None)]


def test_the_cycles_from_2022_are_named(tmp_path):
    woman = respondent(cmintvw=1477, cmjan3yr=1441, hieduc=8)
    assert "evalsys reads the cycles from 2002 to 2019" in refusal(read_nsfg, tmp_path, woman)


@pytest.mark.parametrize(
    ("column", "label", "right"),
    [("methx1", "Birth control pills", 3), ("monsx", "No", 5), ("hieduc", "BACHELOR'S DEGREE", 12)],
)
def test_a_label_on_another_code_wins_or_stops_the_load(tmp_path, column, label, right):
    (tmp_path / "history.csv").write_text("caseid,pregordr,outcome\n")
    woman = {name: value for name, value in respondent().items() if value is not None}
    save(tmp_path / "women.dta", [woman | {column: right}], {column: {right: label}})
    expected = read_wave([tmp_path])
    save(tmp_path / "women.dta", [woman | {column: 2}], {column: {2: label}})
    assert_same_wave(read_wave([tmp_path]), expected)
    save(tmp_path / "women.dta", [woman | {column: 4}], {column: {2: label, 4: "Another"}})
    assert "codes were renumbered" in refusal(read_wave, [tmp_path])


def test_the_womans_own_variables(tmp_path):
    columns = {"mardat01": 1280, "cohab1": 1260, "vry1stsx": 9996, "rmarital": 2, "constat1": 34}
    wave = read_nsfg(tmp_path, respondent(**columns, poverty=250, pill=9), keep=["PILL"])
    names = ("first_union_month", "first_sex_month", "in_union", "nonuse_reason")
    assert plain(wave.women, *names) == [(1260, None, True, "partner_sterile")]
    assert plain(wave.attributes, "poverty", "pill") == [("200-299%", None)]


@pytest.mark.parametrize(
    ("woman", "row", "message"),
    [
        ({}, {"caseid": 2}, "history.csv row 2: caseid is '2'; women.csv has no such woman"),
        ({"pregnum": 2}, {}, "has fewer pregnancies"),
        ({}, {"outcome": 9}, "outcome is '9'"),
        ({}, {"datend": 620}, "datend decode to 1951-08"),
        ({"cmjan3yr": 589}, {}, "decode to 1949-01"),
        ({"wgt2011_2013": 0}, {}, "give a positive weight"),
    ],
)
def test_files_that_do_not_fit_are_refused(tmp_path, woman, row, message):
    pregnancy = {"outcome": 1, "datend": 1300} | row
    assert message in refusal(read_nsfg, tmp_path, respondent(**woman), pregnancy)


@pytest.mark.parametrize(
    ("cycle", "women", "millions", "clusters"),
    [("2002", 7643, 61.6, 168), ("2011_2013", 5601, 60.9, 72), ("2015_2017", 5554, 72.2, 72)],
)
def test_a_real_cycle_matches_its_codebook(shared, cycle, women, millions, clusters):
    folder = shared / "data/nsfg" / cycle
    wave = read_wave([folder])
    with gzip.open(folder / "codebook_preg.json.gz") as file:
        listed = {code: count for code, _, count in json.load(file)["outcome"]["values"]}
    assert wave.pregnancies["outcome"].value_counts().to_dict() == {
        "live_birth": listed["1"],
        "induced_abortion": listed["2"],
        "stillbirth": listed["3"],
        "miscarriage": listed["4"] + listed["5"],
        "current": listed["6"],
        "abortion": 0,
    }
    assert (len(wave.women), wave.women["cluster"].nunique()) == (women, clusters)
    assert round(wave.population / 1e6, 1) == millions
    assert wave.attributes.notna().all(axis=None)
    in_years = cycle == "2015_2017"
    assert wave.recorded.pregnancy_dates == ("year" if in_years else "month")
    assert ("end_month" in wave.pregnancies) == ("first_union_month" in wave.women) != in_years
    if in_years:
        assert wave.pregnancies["end_year"].max() == wave.women["first_union_year"].max() == 2017


def test_one_file_of_the_two_is_refused(shared):
    message = refusal(read_wave, [shared / "data/nsfg/2002/2002FemResp.dat.gz"])
    assert "there is no pregnancy file with it" in message


def test_another_cycles_dictionary_is_refused(shared, tmp_path):
    shutil.copytree(shared / "data/nsfg/2011_2013", tmp_path, dirs_exist_ok=True)
    tmp_path.chmod(0o700)
    wrong = tmp_path / "2011_2013_FemRespSetup.dct"
    wrong.unlink()
    shutil.copy(shared / "data/nsfg/2015_2017/2015_2017_FemRespSetup.dct", wrong)
    assert "give the dictionary that came with this file" in refusal(read_wave, [tmp_path])


@pytest.mark.filterwarnings("ignore::evalsys.errors.EvalsysWarning")
def test_a_cycle_in_years_gives_prevalence_but_no_pearl_index(shared, tmp_path):
    folder = shared / "data/nsfg/2015_2017"
    with gzip.open(folder / "codebook_resp.json.gz") as file:
        codebook = json.load(file)
    # NCHS repeats the interview month's methods in four columns that evalsys does not read.
    names = [
        "wgt2015_2017",
        "rcurpreg",
        "constat1",
        *(f"currmeth{mention}" for mention in range(1, 5)),
    ]
    places = [(codebook[name]["start"] - 1, codebook[name]["end"]) for name in names]
    with gzip.open(folder / "2015_2017_FemRespData.dat.gz", "rt") as file:
        raw = pd.read_fwf(file, colspecs=places, names=names)
    mentions, weight = raw[names[3:]], raw["wgt2015_2017"]
    sterilized = (mentions == 6).any(axis=1) & (raw["rcurpreg"] != 1)
    with evalsys.connect(tmp_path / "db.duckdb") as db:
        db.load(folder, wave="2016")
        calendar = {"current_use": "calendar", "continuity": "as_recorded"}
        rows = db.evaluate("prevalence", ages="0-120", set=calendar)
        rows = rows.query("measure == 'prevalence' and population == 'all'")
        found = rows.set_index("method")["estimate"]["female_sterilization"]
        with pytest.raises(EvalsysError, match="pregnancy dates are years"):
            db.evaluate("pearl_index", wave="2016")
    # Where the calendar has no answer, her status stands in.
    sterilized |= (mentions["currmeth1"] >= 97) & (raw["constat1"] == 1)
    assert found == pytest.approx(100 * weight[sterilized].sum() / weight.sum())
