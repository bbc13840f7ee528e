"""Clinic registers."""

import datetime

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from evalsys.readers import read_wave
from evalsys.wave import Recorded
from tests.needs import FIXTURES
from tests.readers.saved import load, month, notes, refusal, save, spells

CLINIC = FIXTURES / "register" / "clinic"
WHO_MAP = FIXTURES / "register" / "who_iud_trial.toml"
ONE_TABLE = "id,insertion_date,last_visit,removal_date,reason\n"
#: 364, 192, 186 and 259 days. The implant's first month is still the IUD's last.
CLINIC_SPELLS = [
    ("01", "2018-01", "2018-12", "iud", None),
    ("02", "2018-02", "2018-08", "iud", "side_effects"),
    ("02", "2018-09", "2019-03", "implant", None),
    ("04", "2018-03", "2018-11", "iud", "failure"),
]


def one_table(folder, rows):
    return load(save(folder, clinic=ONE_TABLE + rows), method="iud")


def test_three_tables():
    wave = load(CLINIC)
    assert wave.recorded == Recorded(
        "calendar", "calendar", reasons="all", follow_up=True, days=True
    )
    assert spells(wave, "stop_reason") == CLINIC_SPELLS
    assert wave.spells["start_known"].all()
    assert wave.women["birth_month"][0] == month("2018-01") - 24 * 12 - 6
    assert notes(wave) == {"never_seen_again": 1, "moved_reinsertions": 1, "default_birth_month": 4}


@pytest.mark.parametrize(
    "text",
    [
        """Folio;Fecha de inserción;Método;Control 1;Control 2;Fecha de retiro;Motivo;Peso
        01;20/01/2018;DIU;19/04/2018;19/01/2019;;En uso;61
        02;14/02/2018;DIU;;;25/08/2018;Sangrado;55
        02;25/08/2018;Implante;27/02/2019;;;;
        03;05/03/2018;DIU;;;;Perdida;70
        04;17/03/2018;DIU;18/06/2018;;01/12/2018;Embarazo;58""",
        """id,date,event,method,reason
        02,2018-08-25,insertion,implant,
        02,2018-08-25,removal,,side effects
        01,2018-01-20,insertion,iud,
        02,2018-02-14,insertion,iud,
        04,2018-03-17,insertion,iud,
        04,2018-12-01,pregnancy,,
        01,2019-01-19,visit,,
        02,2019-02-27,visit,,""",
        """id,insertion_date,method,visit_date,ending_date,reason
        01,2018-01-20,iud,2018-04-19,,
        01,2018-01-20,iud,2019-01-19,,
        02,2018-02-14,iud,,2018-08-25,pain
        02,2018-08-25,implant,,2019-02-27,end of study
        04,2018-03-17,iud,2018-06-18,2018-12-01,failure
        04,2018-03-17,iud,2018-12-01,2018-12-01,failure""",
    ],
    ids=["a row an insertion", "a row an event", "a row a visit"],
)
def test_one_table(tmp_path, text):
    wave = load(save(tmp_path, clinic=text))
    assert spells(wave, "stop_reason") == CLINIC_SPELLS
    assert wave.women["weight"].isna().all() and list(wave.attributes) == []


@pytest.mark.parametrize(("days", "months"), [(0, 1), (30, 1), (31, 2), (365, 12), (366, 13)])
def test_length(tmp_path, days, months):
    last = datetime.date(2018, 1, 31) + datetime.timedelta(days)
    spell = one_table(tmp_path, f"a,2018-01-31,{last},,\n").spells.iloc[0]
    assert (spell.start_month, spell.end_month) == (month("2018-01"), month("2018-01") + months - 1)


def test_months_without_days(tmp_path):
    assert spells(one_table(tmp_path, "a,2018-02,2018-03,,\n")) == [
        ("a", "2018-02", "2018-03", "iud")
    ]
    wave = one_table(tmp_path, "a,2018-02-20,,2018-02,expulsion\n")
    assert spells(wave, "stop_reason") == [("a", "2018-02", "2018-02", "iud", "expulsion")]


def test_irregular_records_are_counted(tmp_path):
    rows = """a,2018-01-01,2018-03-10,,expulsion
        b,2018-01-01,2018-09-01,2018-02-10,
        c,2018-01-01,,,removed
        d,2018-01-01,2017-12-01,,"""
    wave = one_table(tmp_path, rows)
    assert spells(wave, "stop_reason") == [
        ("a", "2018-01", "2018-03", "iud", "expulsion"),
        ("b", "2018-01", "2018-02", "iud", "other"),
    ]
    once = (
        "undated_endings seen_after_ending no_reason unplaced_endings early_visits never_seen_again"
    )
    assert notes(wave) == {**dict.fromkeys(once.split(), 1), "no_age": 4}


def test_a_reinsertion_without_an_ending_is_a_new_segment(tmp_path):
    wave = one_table(tmp_path, "a,2018-01-01,2018-02-20,,\na,2018-03-01,2018-03-20,,\n")
    assert spells(wave) == [("a", "2018-01", "2018-02", "iud"), ("a", "2018-04", "2018-04", "iud")]


def test_endings_without_reasons_record_no_failures(tmp_path):
    recorded = one_table(tmp_path, "a,2018-01-01,,2018-05-01,\n").recorded
    assert (recorded.reasons, recorded.births) == ("none", "none")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "a,2018-05-01,,2018-01-01,pain\n",
            "row 2: removal_date is 2018-01-01 for woman 'a'; that is before",
        ),
        (
            "a,2018-01-01,,2018-09-01,pain\na,2018-05-01,2019-01-01,,\n",
            "in row 2 had not ended by then",
        ),
        (
            "a,2018-01-01,,2018-02-01,pain\na,2018-01-01,,2018-03-01,pain\n",
            "row 2 already ends that",
        ),
        ("a,,2018-01-01,,\n", "insertion_date is empty"),
        ("a,2018-01-01,2118-01-01,,\n", "that is in the future"),
        ("a,1918-01-01,2018-01-01,,\n", "spans 1,201 months"),
        (
            "a,2018-01-01,,2018-02-01,pain\nb,2018-01-01,,,\n",
            "only the women who stopped would be counted",
        ),
    ],
)
def test_faults(tmp_path, rows, message):
    assert message in refusal(save(tmp_path, clinic=ONE_TABLE + rows), method="iud")


def test_the_method_is_never_assumed(tmp_path):
    assert "--set method=iud" in refusal(save(tmp_path, clinic=ONE_TABLE + "a,2018-01-01,,,\n"))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=20)
@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 400)), min_size=1, max_size=4))
def test_reinsertions_never_overlap_and_keep_their_lengths(tmp_path, segments):
    day, rows = datetime.date(2010, 1, 1), ""
    for wait, days in segments:
        start = day + datetime.timedelta(wait)
        day = start + datetime.timedelta(days)
        rows = f"a,{start},,{day},expulsion\n" + rows
    found = spells(one_table(tmp_path, rows))
    lengths = [month(last) - month(first) + 1 for _, first, last, _ in found]
    assert lengths == [1 + days * 16 // 487 for _, days in segments]


def test_the_who_trial(shared):
    wave = read_wave([shared / "data" / "who_iud_trial"], map_file=WHO_MAP)
    assert (wave.format, len(wave.women), len(wave.spells)) == ("register", 918, 871)
    counts = {"never_seen_again": 47, "undated_endings": 5, "seen_after_ending": 26, "no_age": 918}
    assert notes(wave) == counts
    reasons = wave.spells["stop_reason"].value_counts()
    assert reasons[reasons > 0].to_dict() == {"other": 322, "expulsion": 59, "failure": 17}
