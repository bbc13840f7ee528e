"""A load says what it guessed, and doubts what looks wrong."""

import numpy as np
import pandas as pd
import pytest

from evalsys.errors import UsageError
from evalsys.readers.request import ReadRequest
from evalsys.readers.sheets.doubts import far_from_rest
from evalsys.readers.tables import read_frames
from tests.needs import FIXTURES
from tests.readers.made_up_surveys import dhs_woman, read_dhs
from tests.readers.saved import load, month, refusal, save, spells

CASES = FIXTURES / "cases"
HEAD = "woman_id,interview_month,age"
REGISTER = "woman_id,insertion_date,method,last_visit,ending_date,reason\n"


def said(wave):
    return "\n".join(wave.warnings)


def test_a_guessed_column_is_named_in_every_format(tmp_path):
    assert "took column 'peso' for weight" in said(load(CASES / "body_weight.csv"))
    assert "'why removed' for reason" in said(load(CASES / "register_removed.csv"))
    save(tmp_path, cvs=(FIXTURES / "cvs/cvs.csv").read_text("utf-8").replace("woman_id", "folio"))
    assert "took column 'folio' for woman_id." in said(load(tmp_path))
    assert "took" not in said(load(tmp_path, '[columns]\nwoman_id = "folio"'))


@pytest.mark.parametrize(
    ("header", "values", "doubted"),
    [
        ("peso", (61.5, 72), True),
        ("weight", (130, 171), True),
        ("weight", (0.6, 1.4), False),
        ("weight", (61, 900), False),
        ("ponderador", (61.5, 72), False),
    ],
)
def test_weights_that_look_like_kilograms(tmp_path, header, values, doubted):
    rows = "".join(f"{n},2019-06,30,{value}\n" for n, value in enumerate(values))
    wave = load(save(tmp_path, women=f"{HEAD},{header}\n{rows}"))
    assert ("look like body weights" in said(wave)) == doubted


def test_a_register_with_dashes_and_plain_names():
    reasons = [spell[-1] for spell in spells(load(CASES / "register_dash.csv"), "stop_reason")]
    assert reasons == [None, "side_effects", None, None]
    reasons = [spell[-1] for spell in spells(load(CASES / "register_removed.csv"), "stop_reason")]
    assert reasons == [None, "side_effects", "failure"]


def test_a_register_lists_the_columns_that_it_does_not_know(tmp_path):
    text = (CASES / "register_removed.csv").read_text().replace("removed", "out")
    message = refusal(save(tmp_path, clinic=text))
    assert "date out, why out" in message and 'ending_date = "?"' in message
    wave = load(tmp_path, '[columns.insertions]\nending_date = "date out"')
    assert "Not read in clinic.csv: why out." in said(wave)


def test_a_dash_for_a_date_or_a_number(tmp_path):
    pregnancies = "woman_id,end_month,outcome,child_death_age_months\na,–,current,-\n"
    wave = load(save(tmp_path, women=f"{HEAD}\na,2019-06,30\n", pregnancies=pregnancies))
    assert wave.pregnancies[["end_month", "child_death_age_months"]].isna().all(axis=None)


def test_day_and_month_swapped_by_a_spreadsheet():
    path = CASES / "swapped_dates.xlsx"
    assert "swapped day and month in the 2 that it took for dates" in refusal(path)
    wave = load(path, swapped_dates="yes")
    assert [spell[1] for spell in spells(wave)] == ["2018-01", "2018-02", "2018-01", "2018-03"]
    assert spells(load(path, swapped_dates="no"))[1][1] == "2018-11"


def test_mixed_dates_that_no_spreadsheet_swapped(tmp_path):
    save(tmp_path, women=f"{HEAD}\na,20/06/2019,30\nb,2019-06-03,30\nc,2019-06-25,30\n")
    assert set(load(tmp_path).women["interview_month"]) == {month("2019-06")}


@pytest.mark.parametrize(
    ("zone", "expected"), [("Africa/Nairobi", "2019-01"), ("+03:00", "2019-01"), ("-5", "2018-12")]
)
def test_a_time_zone(zone, expected):
    assert "--set time_zone" in said(load(CASES / "utc_midnight"))
    wave = load(CASES / "utc_midnight", time_zone=zone)
    assert wave.pregnancies["end_month"].tolist() == [month(expected)]
    assert "UTC" not in said(wave)


@pytest.mark.parametrize("zone", ["Nairobi", "Africa", "../x", "+25"])
def test_a_zone_that_does_not_exist(zone):
    with pytest.raises(UsageError, match="give a zone such as"):
        load(CASES / "utc_midnight", time_zone=zone)


def test_times_in_utc_in_a_frame_and_in_pma(tmp_path):
    when = pd.Timestamp("2019-06-30 21:00", tz="UTC")
    frames = {"women": pd.DataFrame({"woman_id": ["a"], "interview_month": when, "age": 30})}
    wave = read_frames(frames, ReadRequest((), settings={"time_zone": "+03:00"}))
    assert wave.women["interview_month"].tolist() == [month("2019-07")]
    survey = pd.read_csv(FIXTURES / "pma/made_up.csv")
    save(tmp_path, pma=survey.assign(FQdoi_correctedSIF="2019-10-31T21:00:00Z").to_csv())
    assert "--set time_zone" in said(load(tmp_path))
    assert set(load(tmp_path, time_zone="+3").women["interview_month"]) == {month("2019-11")}


def test_days_counted_from_another_year(tmp_path):
    assert "if they count days" in refusal(CASES / "foreign_dates")
    wave = load(CASES / "foreign_dates", day_codes=1960)
    assert set(wave.women["interview_month"]) == {month("2020-04")}
    # In R, 1 April 2020 is day 18,353, and the last of 1969 is -1.
    save(tmp_path, women="woman_id,interview_month,birth_month\na,18353,-1\nb,18353,7305\n")
    births = load(tmp_path, day_codes=1970).women["birth_month"]
    assert births.tolist() == [month("1969-12"), month("1990-01")]


def test_day_counts_in_a_register(tmp_path):
    save(tmp_path, clinic=REGISTER + "1,22006,iud,22100,,\n")
    assert "--set day_codes=1960" in refusal(tmp_path)
    assert spells(load(tmp_path, day_codes=1960)) == [("1", "2020-04", "2020-07", "iud")]


@pytest.mark.parametrize(
    ("months", "far"),
    [
        ([1434, 1434, 1435, 841], [3]),
        ([1434, 1422, 1435, np.nan, 1500, 1434], [1, 4]),
        (list(range(1400, 1448)), []),
        ([1434, 1434, 1444], []),
        ([1434, 841], []),
        ([np.nan], []),
    ],
)
def test_which_months_are_far_from_the_rest(months, far):
    assert np.flatnonzero(far_from_rest(np.array(months, float), 9)).tolist() == far


def test_a_date_far_from_the_rest_is_named(tmp_path):
    expected = "today is far from the other dates (2019-06) in row 5 (1970-01-01)"
    assert expected in said(load(CASES / "odk_clock"))
    rows = (f"{n},{year}-01-20,iud,2019-01-19,,\n" for n, year in enumerate((2018, 2008, 2017)))
    assert "in row 3 (2008-01-20)" in said(load(save(tmp_path, clinic=REGISTER + "".join(rows))))


def test_a_surveys_date_far_from_the_rest_is_named(tmp_path):
    women = (dhs_woman("0", v008=when) for when in (1386, 1385, 1350))
    assert "v008 is far from the other dates (2015-05 to 2015-06) in row 3 (2012-06)" in said(
        read_dhs(tmp_path, *women)
    )


def test_an_interview_dated_by_year(tmp_path):
    assert "a year alone is not enough" in refusal(CASES / "year_only_interview")
    frame = pd.read_csv(FIXTURES / "cvs/cvs.csv", dtype=str).assign(interview_month="2019")
    assert "a year alone is not enough" in refusal(save(tmp_path, cvs=frame.to_csv()))
