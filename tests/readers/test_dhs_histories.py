"""DHS births, pregnancies, inferred sex and the woman's own variables, on made-up women."""

import pytest

from evalsys.errors import UsageError
from evalsys.readers import read_wave
from tests.needs import FIXTURES
from tests.readers.made_up_surveys import (
    INTERVIEW,
    START,
    counts,
    dhs_woman,
    months,
    plain,
    pregnancies,
    read_dhs,
    refusal,
    save,
)

BIRTH_A_YEAR_AGO = "PPPPPPPPB" + "0" * 12
YEAR_AGO = INTERVIEW - 12


def test_twins_are_one_pregnancy_that_dies_with_its_last_child(tmp_path):
    twins = {"b3_01": YEAR_AGO, "b3_02": YEAR_AGO, "b7_01": 2}
    earlier = {"b3_03": 1300, "b3_04": 1300, "b7_03": 0, "b7_04": 14}
    wave = read_dhs(tmp_path, dhs_woman(BIRTH_A_YEAR_AGO, **twins, **earlier))
    assert pregnancies(wave, "live_births", "child_death_age_months") == [
        (1300, "live_birth", None, 2, 14),
        (YEAR_AGO, "live_birth", 9, 2, None),
    ]


@pytest.mark.parametrize(
    ("m4", "m5", "expected"),
    [
        (7, 7, (7, False)),
        (93, 93, (None, False)),
        (94, 94, (0, False)),
        (95, 12, (None, True)),
        (96, 3, (3, False)),
        (98, 98, (None, None)),
    ],
)
def test_breastfeeding(tmp_path, m4, m5, expected):
    wave = read_dhs(tmp_path, dhs_woman(BIRTH_A_YEAR_AGO, b3_01=YEAR_AGO, m4_1=m4, m5_1=m5))
    assert plain(wave.pregnancies, "breastfeeding_months", "breastfeeding_ongoing") == [expected]


@pytest.mark.parametrize(
    ("code", "expected"), [(0, (0, False)), (96, (None, True)), (97, (None, None))]
)
def test_amenorrhea_and_abstinence(tmp_path, code, expected):
    wave = read_dhs(tmp_path, dhs_woman(BIRTH_A_YEAR_AGO, b3_01=YEAR_AGO, m6_1=code, m8_1=code))
    for state in ("amenorrhea", "abstinence"):
        assert plain(wave.pregnancies, f"{state}_months", f"{state}_ongoing") == [expected]


def test_a_birth_dated_two_ways_counts_once(tmp_path):
    wave = read_dhs(tmp_path, dhs_woman(BIRTH_A_YEAR_AGO, b3_01=YEAR_AGO - 1))
    assert pregnancies(wave) == [(YEAR_AGO - 1, "live_birth", None)]
    assert counts(wave) == {"birth_not_in_calendar": 1, "birth_misdated": 1}


@pytest.mark.parametrize(
    ("columns", "reach"),
    [
        ({"b3_01": YEAR_AGO, "v201": 1}, "lifetime"),
        ({"b3_01": YEAR_AGO, "v201": 3}, "calendar"),
        ({}, "calendar"),
    ],
)
def test_a_cut_birth_history_is_not_a_lifetimes(tmp_path, columns, reach):
    wave = read_dhs(tmp_path, dhs_woman(BIRTH_A_YEAR_AGO, **columns))
    assert wave.recorded.births == reach
    assert pregnancies(wave) == [(YEAR_AGO, "live_birth", 9)]


def test_the_dhs_8_pregnancy_history(tmp_path):
    slots = [
        (INTERVIEW - 5, 4, 2, 0),
        (YEAR_AGO, 2, 9, 2),
        (YEAR_AGO, 1, 9, 1),
        (1290, 3, 3, 0),
        (1270, 2, 8, 0),
    ]
    columns = {
        f"{variable}_{slot:02d}": value
        for slot, values in enumerate(slots, 1)
        for variable, value in zip(("p3", "p32", "p20", "p0"), values, strict=True)
    }
    postpartum = {"m6_1": 1, "m6_3": 4}
    woman = dhs_woman("PPPPPPPPB00000PT111PP", b3_01=YEAR_AGO, **columns, **postpartum)
    wave = read_dhs(tmp_path, woman)
    assert pregnancies(wave, "live_births", "amenorrhea_months") == [
        (1270, "stillbirth", 8, None, None),
        (1290, "miscarriage", 3, None, None),
        (YEAR_AGO, "live_birth", 9, 1, 4),
        (INTERVIEW - 5, "induced_abortion", 2, None, None),
        (None, "current", 2, None, None),
    ]
    assert wave.recorded.losses == "lifetime"


@pytest.mark.parametrize(
    ("columns", "first", "last"),
    [
        ({"v525": 0, "v531": 0}, START, INTERVIEW),
        # Born 25 years before the calendar starts.
        ({"v531": 26}, START, START + 11),
        ({"v531": 26, "v509": START + 5}, START, START + 4),
        ({"v525": 96, "v531": 98, "b3_01": START + 20}, START, START + 10),
        ({"v525": 98, "v531": 98, "b3_01": START + 20, "v509": START + 5}, 1, 0),
        ({"v529": 3}, INTERVIEW - 2, INTERVIEW),
        ({"v529": 996, "b3_01": YEAR_AGO}, YEAR_AGO + 1, INTERVIEW),
        ({"m8_1": 2, "b3_01": YEAR_AGO}, YEAR_AGO + 1, YEAR_AGO + 2),
        ({"m8_1": 96, "b3_01": YEAR_AGO}, YEAR_AGO + 1, INTERVIEW),
        ({"v529": 995, "m8_1": 98, "b3_01": YEAR_AGO}, 1, 0),
    ],
)
def test_months_inferred_to_be_without_sex(tmp_path, columns, first, last):
    wave = read_dhs(tmp_path, dhs_woman("1", **({"v525": 18, "v531": 18} | columns)))
    assert months(wave, "sex") == dict.fromkeys(range(first, last + 1), "no")
    assert wave.recorded.sex == "inferred"


def test_present_status(tmp_path):
    wave = read_dhs(
        tmp_path,
        dhs_woman("3", v312=3, v502=1, v626a=4, v005=2_500_000),
        dhs_woman("0", v312=0, v502=2, v626a=9, v3a08d=1, v3a08e=1),
        dhs_woman("0", v312=0, v502=0, v626a=1, v605=7),
        dhs_woman("0", v312=99, v502=9, v626a=99),
    )
    columns = ("weight", "current_method", "in_union", "unmet_need", "nonuse_reason")
    assert plain(wave.women, *columns) == [
        (2.5, "injectable", True, "using_limiting", None),
        (1, "none", False, "no_need", "menopause"),
        (1, "none", False, "unmet_spacing", "sterile"),
        (1, None, None, None, None),
    ]


def test_a_surveys_own_current_method_comes_from_its_label_or_its_calendar(tmp_path):
    rows = [
        dhs_woman("1", v000="ZZ6", v312=18, v313=3),
        dhs_woman("E", v000="ZZ6", v312=19, v313=3),
        dhs_woman("K", v000="ZZ6", v312=20, v313=1),
    ]
    wave = read_dhs(tmp_path, *rows, labels={"v312": {18: "Vaginal ring"}})
    assert list(wave.women["current_method"]) == ["ring", "emergency", "other_traditional"]


def test_strata_fall_back_and_can_be_set(tmp_path):
    woman = dhs_woman("1", v022=0, v023=7, v024=3, v025=2)
    wave = read_dhs(tmp_path, woman)
    assert wave.women["stratum"][0] == "7"
    assert "v022 is absent or empty, so strata are v023." in wave.warnings
    assert read_dhs(tmp_path, woman, strata="V024,V025").women["stratum"][0] == "3-2"
    with pytest.raises(UsageError, match="Did you mean"):
        read_dhs(tmp_path, woman, strata="v026")


def test_attributes_are_labels_and_a_non_answer_is_no_category(tmp_path):
    rows = [
        dhs_woman("1", v024=1, v106=0, v501=0, v130=1, v133=4),
        dhs_woman("1", v024=2, v106=9, v501=2, v130=-99, v133=99),
        dhs_woman("1", v024=9, v106=3, v501=1, v130=8, v133=9),
    ]
    labels = {
        "v024": {1: "North", 2: "North", 9: "Capital"},
        "v501": {0: "Never married", 1: "Married", 2: "Living together"},
        "v130": {1: "Catholic", 8: "Don't know"},
    }
    wave = read_dhs(tmp_path, *rows, labels=labels, keep=["V130", "v133"])
    assert plain(wave.attributes, "region", "education", "marital_status", "v130", "v133") == [
        ("north (1)", "no education", "never in union", "catholic", "4"),
        ("north (2)", None, "living with partner", None, None),
        ("capital", "higher", "married", None, "9"),
    ]
    assert counts(wave) == {"no_answer_v106": 1, "no_answer_v130": 2, "no_answer_v133": 1}


def test_repeated_women_and_zero_weights(tmp_path):
    one = dhs_woman("1", caseid="7")
    wave = read_dhs(tmp_path, one, one, dhs_woman("2", caseid="7"), dhs_woman("3", v005=0))
    assert list(wave.women["woman_id"]) == ["7", "7 row 3"]
    assert counts(wave) == {"repeated_rows": 1, "zero_weight": 1, "shared_caseid": 1}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"v005": None}, "survey.csv row 3: v005 is empty; give her sample weight."),
        ({"v008": None}, "survey.csv row 3: v008 is empty"),
        ({"v011": "long ago"}, "survey.csv row 3: v011 is 'long ago'; give a number"),
        ({"v000": "KE7"}, "several surveys (KE7, ZZ7)"),
    ],
)
def test_bad_values_are_placed(tmp_path, change, message):
    rows = [dhs_woman("1"), dhs_woman("1") | change]
    assert message in refusal(read_dhs, tmp_path, *rows, suffix=".csv")


@pytest.mark.parametrize(
    ("columns", "kind"),
    [(["mv005", "mv008"], "men's"), (["v005", "v008", "b3"], "births"), (["hv005"], "household")],
)
def test_another_recode_is_named(tmp_path, columns, kind):
    path = save(tmp_path / "survey.dta", [dict.fromkeys(columns, 1)])
    assert f"this is a {kind}" in refusal(read_wave, [path])


def test_the_sample_file():
    wave = read_wave([FIXTURES / "dhs/made_up.csv"])
    assert (wave.format, len(wave.women), wave.warnings) == ("dhs", 6, [])
    outcomes = [outcome for _, outcome, _ in pregnancies(wave)]
    assert outcomes == [*["live_birth"] * 2, "abortion", "live_birth", "current", "live_birth"]
