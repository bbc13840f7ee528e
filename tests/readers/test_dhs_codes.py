"""DHS codes and names that differ by phase or survey, on made-up women."""

import pytest

from evalsys.errors import UsageError
from evalsys.readers import read_wave
from evalsys.readers.method_words import method_named
from tests.readers.made_up_surveys import (
    CASES,
    INTERVIEW,
    counts,
    dhs_woman,
    estimate,
    latest,
    months,
    plain,
    pregnancies,
    read_dhs,
    refusal,
)


def user(code, v312, **columns):
    """A woman of a survey without a calendar."""
    return dhs_woman("", v000=code, v312=v312, **columns) | {"vcal_1": ""}


def methods(wave):
    return [method for (method,) in plain(wave.women, "current_method")]


def reasons(wave):
    return list(months(wave, "stop_reason").values())


def test_changes_in_bleeding_are_side_effects(tmp_path):
    where = "measure == 'discontinuation_rate' and method == 'all' and cause == 'side_effects'"
    where += " and duration.astype('str') == '12'"
    assert estimate(tmp_path, "bleeding.csv", "discontinuation", where) == pytest.approx(50)


@pytest.mark.parametrize(
    ("code", "year", "character", "expected"),
    [
        ("KE8", 2022, "M", "side_effects"),
        ("KE6", 2014, "M", "other"),
        ("ET4", 2005, "M", "method_related"),
        ("NP7", 2073, "H", "no_need"),
        ("NP7", 2016, "H", "no_need"),
        ("NP6", 2011, "H", "no_need"),
    ],
)
def test_a_reason_by_phase_and_survey(tmp_path, code, year, character, expected):
    now = 12 * (year - 1900) + 6
    woman = dhs_woman("10", f"{character} ", v000=code, v008=now, v017=now - 65)
    assert reasons(read_dhs(tmp_path, woman)) == [expected]


def test_south_africas_injectables():
    wave = read_wave([CASES / "south_africa.csv"])
    states = [*months(wave).values(), *months(wave, woman=1).values()]
    assert (len(states), states.count("injectable")) == (132, 10)


def test_folk_methods_of_an_early_phase_are_not_modern(tmp_path):
    wave = read_wave([CASES / "early_methods.dta"])
    assert methods(wave) == [*["other_traditional"] * 3, "none"]
    where = "measure == 'prevalence' and population == 'all' and method == 'modern'"
    assert estimate(tmp_path, "early_methods.dta", "prevalence", where) == 0


@pytest.mark.parametrize(
    ("code", "v312", "v313", "label", "expected"),
    [
        ("ZZ", 13, None, "", "unknown_method"),
        ("ZZ2", 14, 2, "", "other_traditional"),
        ("ZZ3", 15, 3, "", "other_modern"),
        ("ZZ3", 13, 2, "Lact. amen. method", "lam"),
        ("ZZ4", 13, 2, "", "lam"),
        ("ZZ4", 14, 3, "", "female_condom"),
        ("", 14, 1, "", "other_traditional"),
        ("ZZ5", 16, 3, "", "other_modern"),
        ("ZZ7", 16, 3, "", "emergency"),
        ("ZZ7", 14, None, "Lucky charm", "unknown_method"),
        ("ZZ7", 19, 3, "Injections 2 month", "injectable"),
        ("ZZ7", 17, 3, "Other", "other_modern"),
        ("ZZ7", 4, 3, "Vaginal ring", "ring"),
        ("ZZ7", 21, None, "Missing", None),
    ],
)
def test_v312_by_label_phase_and_kind(tmp_path, code, v312, v313, label, expected):
    kind = {} if v313 is None else {"v313": v313}
    labels = {"v312": {v312: label}} if label else None
    assert methods(read_dhs(tmp_path, user(code, v312, **kind), labels=labels)) == [expected]


def test_an_unknown_label_on_a_fixed_code_is_said(tmp_path):
    wave = read_dhs(tmp_path, user("ZZ7", 1), labels={"v312": {1: "Vidonge"}})
    assert methods(wave) == ["pill"]
    assert any("'Vidonge'" in text and "read as DHS's pill" in text for text in wave.warnings)


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("injection (3 monthly)", "injectable"),
        ("Female Sterilisation", "female_sterilization"),
        ("Male sterilization/vasectomy", "male_sterilization"),
        ("female condom (femidom)", "female_condom"),
        ("Emergency contraceptive pill", "emergency"),
        ("chinese (monthly) pill", "pill"),
        ("diaphragm /foam/jelly", "diaphragm"),
        ("Periodic abstinence", "rhythm"),
        ("Prolonged abstinence", "abstinence"),
        ("Modern methods of periodic abstinence", "other_modern"),
        ("Prolonged breastfeeding", "other_traditional"),
        ("mjf/collier du cycle", "standard_days"),
        ("fixed days (string)", "standard_days"),
        ("Not currently using", "none"),
        ("Specific method 1", None),
    ],
)
def test_the_method_in_a_label(label, expected):
    assert method_named(label) == expected


@pytest.mark.parametrize(
    ("character", "label", "women", "expected"),
    [
        ("J", "Injections 2 month", 5, "injectable"),
        ("J", "Injections 2 month", 4, None),
        ("M", "Contraceptive patch", 5, "patch"),
        ("L", "Herbs", 5, "other_traditional"),
        ("N", "Other modern method", 5, "implant"),
        ("0", "Pill", 5, "none"),
    ],
)
def test_v312_explains_a_character(tmp_path, character, label, women, expected):
    rows = [dhs_woman(f"{character}1", v312=1), *[dhs_woman(character, v312=19)] * women]
    wave = read_dhs(tmp_path, *rows, labels={"v312": {19: label}})
    assert latest(wave, 2) == [expected, "pill"]
    is_said = any(f"{character!r} is read as {expected}" in text for text in wave.warnings)
    assert is_said == (expected not in (None, "implant", "none"))


def test_women_who_disagree_explain_no_character(tmp_path):
    rows = [dhs_woman("J", v312=code) for code in (3, 3, 3, 3, 3, 1)]
    assert latest(read_dhs(tmp_path, *rows), 2) == ["none", None]


def test_colombias_other_modern_code_is_the_calendars_patch(tmp_path):
    wave = read_dhs(tmp_path, *[dhs_woman("M", v000="CO7", v312=17)] * 5)
    assert (latest(wave, 1), methods(wave)) == (["patch"], ["patch"] * 5)


def test_a_character_of_a_later_phase_is_counted(tmp_path):
    wave = read_dhs(tmp_path, dhs_woman("EEM1", v000="ZZ6"))
    assert latest(wave, 4) == ["emergency", "emergency", "other_modern", "pill"]
    assert counts(wave) == {"presumed_code_e": 2}


def test_the_first_phases_region_and_residence():
    wave = read_wave([CASES / "first_phase.csv"])
    assert plain(wave.attributes, "region", "residence") == [
        *[("region 1", "urban")] * 2,
        *[("region 2", "rural")] * 2,
    ]
    assert list(wave.women["stratum"]) == ["1-1", "1-1", "2-2", "2-2"]
    assert "Column v101 is taken for region, as v024 is absent or empty." in wave.warnings


@pytest.mark.parametrize(
    ("code", "year", "expected"),
    [("KE4", 2003, ["v023,v025"]), ("CO4", 2005, ["v024,v025"]), ("KH5", 2010, [])],
)
def test_strata_that_dhs_takes_from_other_variables_are_named(tmp_path, code, year, expected):
    now = 12 * (year - 1900) + 6
    woman = dhs_woman("10", "4 ", v000=code, v008=now, v017=now - 65, v023=2)

    def advised(**settings):
        warnings = read_dhs(tmp_path, woman, **settings).warnings
        return [text.split("strata=")[1][:-1] for text in warnings if "strata=" in text]

    assert (advised(), advised(strata="v023")) == (expected, [])


def test_vcol_finds_the_reasons_in_another_column(tmp_path):
    woman = dhs_woman("110", " 4 ", vcol_2=3, vcol_4=2)
    woman |= {"vcal_4": woman["vcal_2"], "vcal_2": woman["vcal_1"].replace("1", "X")}
    wave = read_dhs(tmp_path, woman | {"v005": 0, "vcal_4": ""}, woman)
    assert months(wave, "stop_reason") == {INTERVIEW - 1: "side_effects"}
    assert any("Column vcal_4 is taken for the reasons" in text for text in wave.warnings)


def test_a_map_gives_any_code(tmp_path):
    codes = """
        [labels.method]
        K = "standard_days"
        k = "Implants"
        1 = "patch"
        2 = ""
        X = "termination"
        [labels.stop_reason]
        H = "no_need"
        4 = "expulsion"
        [labels.current_method]
        19 = "ring"
    """
    woman = dhs_woman("2Kk1PX0", "H 4   ", v312=19)
    wave = read_dhs(tmp_path, woman, codes=codes)
    assert latest(wave, 7) == [None, "standard_days", "implant", "patch", *["pregnant"] * 2, "none"]
    assert (reasons(wave), methods(wave)) == (["no_need", "expulsion"], ["ring"])
    assert pregnancies(wave) == [(INTERVIEW - 1, "abortion", 2)]
    assert counts(wave) == {"current_method_differs": 1}


def test_an_unknown_character_is_told_how_to_be_mapped(tmp_path):
    notes = read_dhs(tmp_path, dhs_woman("1K", "H ")).notes
    assert '[labels.method] "K" =' in notes[0].text
    assert '[labels.stop_reason] "H" =' in notes[1].text


@pytest.mark.parametrize(
    ("codes", "message"),
    [
        ('[labels.method]\nKK = "pill"', 'has "KK"; give one character'),
        ('[labels.method]\nK = "pil"', "Did you mean pill"),
        ("[labels.method]\nK = [1]", "is not a method"),
        ('[labels.stop_reason]\nK = "pill"', "is not a stop_reason"),
        ('[labels.reason]\nK = "other"', "there is no section [labels.reason]"),
        ("[labels.method", "not valid TOML"),
    ],
)
def test_a_faulty_map_is_refused(tmp_path, codes, message):
    found = refusal(read_dhs, tmp_path, dhs_woman("1"), codes=codes)
    assert found.startswith("codes.toml: ") and message in found


@pytest.mark.parametrize("codes", ["", '[columns]\nweight = "v005"', 'labels = "K"'])
def test_a_map_of_anything_but_codes_is_refused(tmp_path, codes):
    with pytest.raises(UsageError, match="takes no --map but one of codes"):
        read_dhs(tmp_path, dhs_woman("1"), codes=codes)
