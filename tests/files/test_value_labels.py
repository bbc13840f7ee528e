"""Labels against codes, declared missing values and dates, in Stata and SPSS files."""

import datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from evalsys.readers import read_wave
from tests.needs import FIXTURES
from tests.readers import made_up_surveys as surveys
from tests.readers.saved import CLEAN, TABLES, WOMEN, digest, load, month, notes, refusal, save

CASES = FIXTURES / "cases"
ONE = {"woman_id": ["a"], "interview_month": "2019-06", "age": 30}


def test_births_go_to_the_women_that_the_labels_name():
    wave = load(CASES / "factor_ids")
    assert wave.women["age"][wave.pregnancies["woman_no"]].tolist() == [30, 44]


def test_numbers_saved_as_a_factor():
    wave = load(CASES / "factor_numbers")
    assert wave.women["weight"].tolist() == [0.5, 1.5, 10]
    columns = ("gestation_months", "amenorrhea_months", "breastfeeding_months")
    assert surveys.plain(wave.pregnancies, *columns) == [(8, 12, 18), (9, 6, None)]
    assert wave.pregnancies["breastfeeding_ongoing"].tolist() == [False, True]
    assert "the codes of weight only number their labels" in wave.warnings[0]


def test_labelled_codes_among_numbers():
    found = load(CASES / "alive_code").pregnancies
    expected = [(None, 0), (None, None), (5, 5)]
    assert surveys.plain(found, "child_death_age_months", "amenorrhea_months") == expected


def with_labelled(folder, column, code, labels):
    row = {"woman_id": "a", "end_month": "2018-01", "outcome": "live_birth", column: code}
    surveys.save(save(folder, women=WOMEN) / "pregnancies.dta", [row], {column: labels})
    return folder


@pytest.mark.parametrize(
    ("column", "code", "labels", "expected"),
    [
        ("amenorrhea_months", 24, {24: "24 months or more"}, 24),
        ("breastfeeding_months", 0, {0: "Never breastfed"}, 0),
        ("breastfeeding_months", 95, {95: "Still breastfeeding"}, None),
        ("live_births", 2, {1: "Single", 2: "Twins"}, 2),
        ("live_births", 1, {0: "single", 1: "twins"}, 2),
        ("live_births", 3, {1: "1", 2: "2", 3: "3+"}, 3),
        ("child_death_age_months", 0, {0: "Alive"}, None),
    ],
)
def test_a_label_gives_the_amount(tmp_path, column, code, labels, expected):
    wave = load(with_labelled(tmp_path, column, code, labels))
    assert surveys.plain(wave.pregnancies, column) == [(expected,)]


@pytest.mark.parametrize("labels", [{2: "Until weaning"}, {2: "2 years"}, {1: "0-5", 2: "6-11"}])
def test_a_code_that_is_no_amount_is_refused_until_it_is_mapped(tmp_path, labels):
    said = refusal(with_labelled(tmp_path, "amenorrhea_months", 2, labels))
    assert "that is the label of code 2" in said and f'"{labels[2]}" = "?"' in said
    wave = load(tmp_path, f'[labels.amenorrhea_months]\n"{labels[2]}" = 8')
    assert wave.pregnancies["amenorrhea_months"].tolist() == [8]


@pytest.mark.parametrize(("suffix", "first"), [(".dta", 0), (".dta", 1), (".sav", 1)])
def test_tables_with_every_column_a_factor(tmp_path, suffix, first):
    for name in TABLES:
        frame = pd.read_csv(CLEAN / f"{name}.csv", dtype=str)
        surveys.save(tmp_path / f"{name}{suffix}", *surveys.as_factors(frame, {}, frame, first))
    assert digest(load(tmp_path)) == digest(load(CLEAN))


def test_a_map_files_missing_code_is_no_position_in_a_factor(tmp_path):
    days = pd.date_range("2019-03-01", periods=100).astype(str)
    frame = pd.DataFrame(ONE | {"woman_id": range(100), "interview_month": days})
    surveys.save(tmp_path / "women.dta", *surveys.as_factors(frame, {}, ["interview_month"]))
    assert load(tmp_path, "missing = [98]").women["interview_month"][97] == month("2019-06")


DHS_LABELS = {
    "v025": {1: "urban", 2: "rural"},
    "v312": {0: "not using", 1: "pill", 2: "iud", 3: "injections", 5: "condom", 11: "norplant"},
    "v502": {0: "never married", 1: "currently married", 2: "formerly married"},
    "m4_1": {93: "ever breastfed, not currently breastfeeding", 95: "still breastfeeding"},
    "m6_1": {96: "period not returned"},
}
PMA_LABELS = {
    "cp": {0: "no", 1: "yes"},
    "FRS_result": {1: "completed", 2: "not at home"},
    "current_methodnum_rc": {4: "4. IUD", 5: "5. injectables", 7: "7. pill"},
    "unmet": {-97: "-97. not sexually active"},
    "FQmarital_status": {1: "currently married", 5: "never married"},
}


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(("survey", "labels"), [("dhs", DHS_LABELS), ("pma", PMA_LABELS)])
def test_a_survey_with_every_column_a_factor(tmp_path, survey, labels, first):
    frame = pd.read_csv(FIXTURES / survey / "made_up.csv", dtype={"vcal_1": str, "vcal_2": str})
    expected = read_wave([surveys.save(tmp_path / "plain.dta", frame, labels)])
    names = frame.columns[frame.notna().any()].difference(["strata"])
    path = surveys.save(tmp_path / "factors.dta", *surveys.as_factors(frame, labels, names, first))
    surveys.assert_same_wave(read_wave([path]), expected)


def test_a_factor_in_another_language_stops_the_load(tmp_path):
    labels = {"v502": {1: "jamais en union", 2: "en union", 3: "rompue"}}
    said = surveys.refusal(
        surveys.read_dhs, tmp_path, surveys.dhs_woman("0", v502=1), labels=labels
    )
    assert "v502 is 'jamais en union'; the column's codes were renumbered" in said


def test_a_label_outranks_a_code_that_was_recoded_by_hand(tmp_path):
    labels = {"v502": {1: "never married", 5: "currently married"}}
    women = (surveys.dhs_woman("0", v502=code) for code in (1, 5))
    wave = surveys.read_dhs(tmp_path, *women, labels=labels)
    assert wave.women["in_union"].tolist() == [False, True]


def test_user_missing_codes_are_counted(tmp_path):
    women = pd.DataFrame(ONE | {"woman_id": list("abcd"), "zone": [1, 8, 92, np.nan]})
    women["caste"] = ["x", "zz", "x", "x"]
    missing = {"zone": [{"lo": 90, "hi": 99}, 8], "caste": ["zz"]}
    pyreadstat.write_sav(women, tmp_path / "women.sav", missing_ranges=missing)
    wave = load(tmp_path)
    assert surveys.plain(wave.attributes, "zone", "caste")[:2] == [("1", "x"), (None, None)]
    assert [note.count for note in wave.notes] == [2, 1]


def test_user_missing_codes_of_a_survey_are_counted(tmp_path):
    rows = [surveys.dhs_woman("0", caseid=str(code), v106=code) for code in (1, 7)]
    pyreadstat.write_sav(pd.DataFrame(rows), tmp_path / "a.sav", missing_ranges={"v106": [7]})
    wave = read_wave([tmp_path])
    assert surveys.plain(wave.attributes, "education") == [("primary",), (None,)]
    assert notes(wave)["no_answer_v106"] == 1


@pytest.mark.parametrize("version", [8, 15])
def test_statas_lettered_missing_values_are_counted(tmp_path, version):
    women = pd.DataFrame(ONE | {"woman_id": list("abc"), "zone": [1, "a", np.nan]})
    options = {"missing_user_values": {"zone": ["a"]}, "version": version}
    pyreadstat.write_dta(women, tmp_path / "women.dta", **options)
    assert notes(load(tmp_path)) == {"no_answer": 1}


DAY = datetime.date(2019, 11, 30)
STATA_DAYS, SPSS_DAYS = (
    (DAY - datetime.date(*zero)).days for zero in ((1960, 1, 1), (1582, 10, 14))
)


@pytest.mark.parametrize(
    ("suffix", "display", "number"),
    [
        ("dta", "%td", STATA_DAYS),
        ("dta", "%tdDD/NN/CCYY", STATA_DAYS),
        ("dta", "%d", STATA_DAYS),
        ("dta", "%tc", (STATA_DAYS + 0.99) * 86_400_000),
        ("dta", "%tm", 59 * 12 + 10),
        ("sav", "EDATE10", SPSS_DAYS * 86_400),
        ("sav", "DATETIME20", (SPSS_DAYS + 0.99) * 86_400),
        ("sav", "MOYR8", (SPSS_DAYS - 29) * 86_400),
    ],
)
def test_dates_are_read_by_their_format(tmp_path, suffix, display, number):
    write = pyreadstat.write_dta if suffix == "dta" else pyreadstat.write_sav
    women = pd.DataFrame(ONE | {"interview_month": float(number), "birth_month": np.nan})
    formats = {"interview_month": display, "birth_month": display}
    write(women, tmp_path / f"women.{suffix}", variable_format=formats)
    assert load(tmp_path).women["interview_month"].tolist() == [month("2019-11")]


def test_a_quarter_is_no_month(tmp_path):
    women = pd.DataFrame(ONE | {"interview_month": 239})
    pyreadstat.write_dta(women, tmp_path / "women.dta", variable_format={"interview_month": "%tq"})
    assert "interview_month is 2019; a year alone is not enough" in refusal(tmp_path)


def test_spss_datetimes_of_a_survey():
    assert set(read_wave([CASES / "pma_dates.sav"]).women["interview_month"]) == {month("2019-11")}


def test_utf_8_in_old_stata_formats():
    for wave in (load(CASES / "stata12_utf8"), load(CASES / "foreign_dates", day_codes=1960)):
        assert wave.attributes["region"].tolist() == ["Bogotá", "Nariño"]


def test_another_encoding_in_an_old_stata_format(tmp_path):
    path = tmp_path / "women.dta"
    pd.DataFrame(ONE | {"region": "XY"}).to_stata(path, version=114, write_index=False)
    path.write_bytes(path.read_bytes().replace(b"XY", "Ош".encode("cp1251")))
    assert load(tmp_path, encoding="cp1251").attributes["region"].tolist() == ["Ош"]
