"""PMA files, all made up. Calendars run from January 2017 to an interview in November 2019."""

import datetime

import pytest

from evalsys.readers import read_wave
from tests.needs import FIXTURES
from tests.readers.made_up_surveys import (
    CASES,
    assert_same_wave,
    counts,
    estimate,
    latest,
    map_file,
    months,
    plain,
    pregnancies,
    refusal,
    save,
)

START, INTERVIEW = 1405, 1439


def as_pma(drawn, earlier):
    """Codes drawn oldest first, with `.` for a blank, as PMA's 36 months."""
    tokens = [token.strip(".") for token in drawn.split()]
    return ",".join(reversed([earlier] * (35 - len(tokens)) + tokens + [""]))


def woman(states="", reasons="", **columns):
    row = {"FQweight": 1.0, "FQ_age": 30, "FQdoi_correctedSIF": "2019-11-14 10:22:33", "EA_ID": 7}
    row |= {"HHQ_result": 1, "FRS_result": 1, "last_night": 1}
    row |= {"calendar_c1_full": as_pma(states, "0"), "calendar_c2_full": as_pma(reasons, "")}
    return row | columns


def read_pma(folder, *rows, suffix=".csv", labels=None, keep=(), codes=None, **settings):
    named = [{"FQmetainstanceID": f"uuid:{number}"} | row for number, row in enumerate(rows)]
    path = save(folder / f"pma{suffix}", named, labels)
    return read_wave([path], keep=keep, map_file=map_file(folder, codes), settings=settings)


def test_the_last_code_is_the_first_january(tmp_path):
    wave = read_pma(tmp_path, woman("4 " + "0 " * 23 + "7 7 P P P P P P P P B", "2 " + ". " * 9))
    assert (wave.format, months(wave)[START], len(months(wave))) == ("pma", "iud", 35)
    assert months(wave, "stop_reason") == {INTERVIEW - 9: "failure"}
    assert pregnancies(wave) == [(INTERVIEW, "live_birth", 9)]
    assert (wave.recorded.births, wave.recorded.reasons) == ("calendar", "all")


def test_every_code(tmp_path):
    states = "1 2 3 4 5 6 16 7 15 8 9 10 11 12 13 14 30 31 39 77"
    wave = read_pma(tmp_path, woman(states, "1 2 3 4 5 6 7 8 9 10 11 12 96 55 ."))
    assert latest(wave, 20) == [
        *("female_sterilization", "male_sterilization", "implant", "iud", *["injectable"] * 3),
        *("pill", "pill", "emergency", "male_condom", "female_condom", "diaphragm", "spermicide"),
        *("standard_days", "lam", "rhythm", "withdrawal", "other_traditional", None),
    ]
    assert list(months(wave, "stop_reason").values()) == [
        *("no_need", "failure", "wants_pregnancy", "other", "wants_better_method", "side_effects"),
        *(*["method_related"] * 3, "other", "no_need", "no_need", "other", "other"),
    ]
    assert counts(wave) == {"unknown_method_code": 1, "unknown_reason_code": 1}


def test_strings_without_their_leading_commas_align_from_the_right(tmp_path):
    row = woman("7 7 0 0", "6 . .")
    trimmed = row | {name: row[name].lstrip(",") for name in row if name.startswith("calendar")}
    assert_same_wave(read_pma(tmp_path, trimmed), read_pma(tmp_path, row))


def test_a_calendar_saved_oldest_first_is_told_by_its_pregnancies(tmp_path):
    row = woman("7 P P B 0", "2 . . . .")
    flipped = {n: ",".join(row[n].split(",")[::-1]) for n in row if n.startswith("calendar")}
    wave = read_pma(tmp_path, row | flipped)
    assert_same_wave(wave, read_pma(tmp_path, row))
    assert "runs oldest first" in wave.warnings[0]


def test_one_womans_start_that_is_not_january_must_be_given(tmp_path):
    row = woman("7", FQdoi_correctedSIF="2019-12-01")
    assert "starts in 2017-02" in refusal(read_pma, tmp_path, row)
    wave = read_pma(tmp_path, row, calendar_start="2017-01")
    assert latest(wave, 2) == ["pill", None]
    message = refusal(read_pma, tmp_path, row, calendar_start="1987-01")
    assert "the calendars end in 1989-11, but the interviews were in 2019-12" in message


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({}, "none"),
        ({"recent_birthSIF": "2016-12-01"}, "none"),
        ({"recent_birthSIF": "2017-01-01"}, None),
        ({"recent_birthSIF": "", "birth_events": 2}, None),
        ({"recent_birthSIF": "", "birth_events": -99}, None),
        ({"recent_birthSIF": "", "ever_birth": 1}, None),
        ({"recent_birthSIF": "", "birth_events_rw": 0}, "none"),
        ({"pregnant": 1}, None),
        ({"pregnancy_endSIF": "2018-05-01"}, None),
        ({"recent_user": 1}, None),
        ({"cp": 1, "current_methodnum_rc": 4, "begin_usingSIF": "2015-03-01"}, "iud"),
        ({"cp": 1, "current_methodnum_rc": 4, "begin_usingSIF": "2018-03-01"}, None),
        ({"cp": 1, "current_methodnum_rc": 4}, None),
    ],
)
def test_a_blank_calendar_is_filled_only_if_nothing_changed(tmp_path, columns, expected):
    usual = {"cp": 0, "pregnant": 0, "recent_birthSIF": "2010-01-01"}
    blank = woman(calendar_c1_full="," * 35) | usual | columns
    wave = read_pma(tmp_path, woman("7") | usual, blank)
    assert latest(wave, 35, woman=1) == [expected] * 35
    assert counts(wave)["calendar_filled" if expected else "no_calendar"] == 1


def test_only_the_cross_section_of_women_is_kept(tmp_path):
    changes = ({}, {"HHQ_result": 4}, {"FRS_result": None}, {"last_night": 0}, {"FQweight": None})
    wave = read_pma(tmp_path, *(woman("7") | change for change in changes))
    assert list(wave.women["woman_id"]) == ["uuid:0"]
    assert list(counts(wave).values()) == [1, 1, 1, 1]


@pytest.mark.parametrize(
    "date",
    [
        "14nov2019 10:22:33",
        "Nov 14, 2019 10:22:33 AM",
        "11/14/2019",
        (datetime.datetime(2019, 11, 14) - datetime.datetime(1960, 1, 1)).total_seconds() * 1000,
        21_867,
        43_783,
    ],
)
def test_interview_dates(tmp_path, date):
    wave = read_pma(tmp_path, woman("7", FQdoi_correctedSIF=date))
    assert wave.women["interview_month"][0] == INTERVIEW


def test_an_ambiguous_date_names_its_setting(tmp_path):
    row = woman("7", FQdoi_correctedSIF="11/12/2019")
    assert "--set date_order=" in refusal(read_pma, tmp_path, row)
    assert read_pma(tmp_path, row, date_order="mdy").women["interview_month"][0] == INTERVIEW


def test_stata_and_a_csv_of_its_labels_agree(tmp_path):
    labels = {
        "FRS_result": {1: "1. Completed"},
        "FQmarital_status": {1: "1. Currently married", 5: "5. Never married", -99: "-99. NR"},
        "school": {1: "1. Primary", -99: "-99"},
        "current_methodnum_rc": {7: "7. Pill"},
        "unmet": {3: "3. using for spacing", 9: "9. infecund or menopausal"},
    }
    rows = [
        woman("7", FQmarital_status=1, school=1, cp=1, current_methodnum_rc=7, unmet=3),
        woman("0", FQmarital_status=-99, school=-99, cp=0, current_methodnum_rc=None, unmet=9),
    ]
    wave = read_pma(tmp_path, *rows, suffix=".dta", labels=labels)
    assert plain(wave.attributes, "marital_status", "education") == [
        ("currently married", "primary"),
        (None, None),
    ]
    assert plain(wave.women, "in_union", "current_method", "unmet_need") == [
        (True, "pill", "using_spacing"),
        (None, "none", "no_need"),
    ]
    labelled = [{k: labels.get(k, {}).get(v, v) for k, v in row.items()} for row in rows]
    assert_same_wave(read_pma(tmp_path, *labelled), wave)


def test_several_weights_need_a_choice(tmp_path):
    row = woman("7", FQweight_Kano=2.0, FQweight_Lagos=None)
    del row["FQweight"]
    assert "--set weight=" in refusal(read_pma, tmp_path, row)
    assert read_pma(tmp_path, row, weight="FQweight_Kano").women["weight"][0] == 2


def test_a_round_without_a_calendar_records_no_births(tmp_path):
    wave = read_pma(tmp_path, woman(calendar_c1_full="", cp=0))
    assert (wave.spells.empty, wave.recorded.births) == (True, "none")


def test_a_calendar_past_the_limit_is_refused(tmp_path):
    assert "limit is 720" in refusal(read_pma, tmp_path, woman(calendar_c1_full="0," * 9000))


PREVALENCE = "measure == 'prevalence' and population == 'all' and method == '{}'"


def methods(wave):
    return [method for (method,) in plain(wave.women, "current_method")]


def test_a_calendar_may_start_in_any_month_that_the_women_agree_on():
    wave = read_wave([CASES / "pma_november.csv"])
    assert [min(months(wave, woman=n)) for n in range(3)] == [INTERVIEW] * 3
    assert [row[0] for row in pregnancies(wave)] == [INTERVIEW + 11] * 3
    assert any("start in 2019-11, as 3 of 3 women's do" in text for text in wave.warnings)


def test_calendars_that_agree_on_no_start_are_refused(tmp_path):
    rows = [woman("7", FQdoi_correctedSIF=f"2020-0{month}-01") for month in (1, 1, 2, 3)]
    assert "too few women agree" in refusal(read_pma, tmp_path, *rows)


def test_ethiopias_count_of_births_keeps_a_blank_calendar_unobserved():
    wave = read_wave([CASES / "pma_births_column.csv"])
    assert [len(months(wave, woman=n)) for n in (0, 1)] == [36, 0]


def test_the_most_effective_of_several_answers_counts(tmp_path):
    case = "pma_several_methods.csv"
    assert methods(read_wave([CASES / case])) == ["implant", "pill", "none", "none"]
    assert estimate(tmp_path, case, "prevalence", PREVALENCE.format("modern")) == 50


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"current_method": "rhythm female_condoms"}, "female_condom"),
        ({"current_method": "pill injectables_sc"}, "injectable"),
        ({"current_method": "withdrawal N_tablet"}, "pill"),
        ({"current_method": "LAM beads"}, "standard_days"),
        ({"current_method": "male_sterilization female_sterilization"}, "female_sterilization"),
        ({"current_method": "31 16 7"}, "injectable"),
        ({"current_method": "-99"}, "unknown_method"),
        ({"current_methodnum_rc": 77, "current_method": "IUD"}, "iud"),
        ({"current_methodnum_rc": 7, "current_method": "LAM pill IUD"}, "pill"),
        ({"current_methodnumEC": 8, "current_methodnum": None}, "emergency"),
        ({"current_methodnum_rc": "39. Other"}, "other_traditional"),
        ({"current_method": "new_thing", "mcp": 1}, "other_modern"),
        ({"mcp": 0, "tcp": 1}, "other_traditional"),
        ({"cp": 0, "current_method": "LAM"}, "none"),
    ],
)
def test_the_current_method_in_each_rounds_columns(tmp_path, columns, expected):
    assert methods(read_pma(tmp_path, woman("7", cp=1) | columns)) == [expected]


def test_a_label_wins_over_its_code(tmp_path):
    labels = {"current_methodnum_rc": {1: "Implants", 2: "Rhythm method", 3: "Lucky charm"}}
    labels["current_methodnum_rc"] |= {4: "7", 5: "Other"}
    rows = [woman("7", cp=1, current_methodnum_rc=code) for code in range(1, 6)]
    wave = read_pma(tmp_path, *rows, suffix=".dta", labels=labels)
    assert methods(wave) == ["implant", "rhythm", "unknown_method", "pill", "unknown_method"]
    assert counts(wave) == {"unknown_current_method": 2}


def test_labels_without_their_codes(tmp_path):
    labels = {"FQmarital_status": "never_married", "unmet": "Using for limiting", "cp": "yes"}
    wave = read_pma(tmp_path, woman("7", current_methodnum_rc="Injectables-IM", **labels))
    assert plain(wave.women, "in_union", "unmet_need", "current_method") == [
        (False, "using_limiting", "injectable")
    ]


def test_early_rounds_keep_members_and_visitors_who_slept_there(tmp_path):
    case = "pma_usual_member.csv"
    wave = read_wave([CASES / case])
    assert (len(wave.women), counts(wave)["absent_last_night"]) == (5, 3)
    assert "Column usual_member is taken for who slept there" in wave.warnings[0]
    assert estimate(tmp_path, case, "prevalence", PREVALENCE.format("all")) == pytest.approx(80)


def test_ea_is_the_cluster(tmp_path):
    # Four clusters at 100, 100, 0 and 0: the error is sqrt(4 * 50**2 / (4 * 3)).
    found = estimate(tmp_path, "pma_ea.csv", "prevalence", PREVALENCE.format("all"), "se")
    assert found == pytest.approx(28.8675, abs=1e-4)
    assert "Column ea is taken for the cluster" in read_wave([CASES / "pma_ea.csv"]).warnings[0]


def test_a_cluster_of_areas_is_the_unit_and_the_design_can_be_set(tmp_path):
    row = woman("7", ClusterID=3, strata=1, state=5, ur=2)
    wave = read_pma(tmp_path, row)
    assert plain(wave.women, "cluster", "stratum") == [("3", "1")]
    assert "Column clusterid is taken for the cluster, not ea_id." in wave.warnings
    wave = read_pma(tmp_path, row, cluster="EA_ID", strata="state,ur")
    assert plain(wave.women, "cluster", "stratum") == [("7", "5-2")]


def test_a_states_weight_is_named_and_brings_its_wealth(tmp_path):
    row = woman("7", FQweight_Kano=2.0, wealthtertile="low", wealthtertile_Kano="high")
    assert any(
        "fqweight is taken for the weight, not" in w for w in read_pma(tmp_path, row).warnings
    )
    del row["FQweight"]
    wave = read_pma(tmp_path, row)
    assert plain(wave.attributes, "wealth") == [("high",)]
    assert "Column fqweight_kano is taken for the weight" in wave.warnings[0]


def test_a_map_gives_any_code(tmp_path):
    codes = """
        format = "pma"
        [labels.method]
        20 = "ring"
        07 = "patch"
        9 = ""
        a = "termination"
        [labels.stop_reason]
        13 = "side_effects"
        4 = "no_need"
    """
    row = woman("9 7 P A 20 20 0 20", "4 . . . 13 . .", cp=1, current_methodnum_rc=20)
    wave = read_pma(tmp_path, row, codes=codes)
    assert latest(wave, 8) == [None, "patch", *["pregnant"] * 2, "ring", "ring", "none", "ring"]
    assert list(months(wave, "stop_reason").values()) == ["no_need", "side_effects"]
    assert pregnancies(wave) == [(INTERVIEW - 4, "abortion", 2)]
    assert (methods(wave), counts(wave)) == (["ring"], {})


def test_the_sample_file():
    wave = read_wave([FIXTURES / "pma/made_up.csv"])
    assert (len(wave.women), wave.warnings) == (5, [])
    assert counts(wave) == {"not_interviewed": 1, "calendar_filled": 1}
