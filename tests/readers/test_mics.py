"""The MICS reader, on made-up files. Each woman's class is worked by hand from the rules."""

import zipfile

import pandas as pd
import pyreadstat
import pytest

from evalsys import DataError, UsageError
from evalsys.readers import read_wave
from evalsys.wave.prepare import prepare
from tests.drawn import row

NOW = 1400
#: Round 6's column for each of round 5's that moved.
SIXTH = {
    **{"WM7": "WM17", "CP2A": "CP3", "UN3": "UN4", "DB1": "DB2", "DB2": "DB4", "MN23": "MN35"},
    **{"UN6": "UN7", "UN7U": "UN8U", "UN7N": "UN8N", "UN13U": "UN14U", "UN13N": "UN14N"},
    **{"SB3U": "SB2U", "SB3N": "SB2N"},
    **{f"CP3{letter}": f"CP4{letter}" for letter in "ACFLMNX"},
    **{f"UN11{letter}": f"UN12{letter}" for letter in "BCD"},
}
#: Married for three years, not using, with a period last week, and wanting no more.
USUAL = {"WM7": 1, "WDOI": NOW, "WDOB": NOW - 360, "WDOM": NOW - 36, "MSTATUS": 1, "wmweight": 1}
USUAL |= {"CP1": 2, "CP2": 2, "CP2A": 2, "UN6": 2, "UN13U": 2, "UN13N": 1, "stratum": 1}
PREGNANT = {"CP1": 1, "CP2": None, "UN6": None}
AMENORRHEIC = {"WDOBLC": NOW - 8, "MN23": 2, "UN13U": 9, "UN13N": 95}
SINGLE = {"MSTATUS": 3, "WDOM": None}
NEEDS = [
    ("unmet_limiting", {}),
    ("using_limiting", {"CP2": 1, "CP3F": "F"}),
    ("using_limiting", {"CP2": 1, "CP3A": "A", "UN6": None}),
    ("using_spacing", {"CP2": 1, "CP3M": "M", "UN6": 1, "UN7U": 2, "UN7N": 3}),
    ("no_need", PREGNANT | {"UN2": 1}),
    ("unmet_spacing", PREGNANT | {"UN2": 2, "UN3": 1}),
    ("unmet_limiting", PREGNANT | {"UN2": 2, "UN3": 2}),
    (None, PREGNANT | {"UN2": 9}),
    ("no_need", AMENORRHEIC | {"DB1": 1}),
    ("unmet_spacing", AMENORRHEIC | {"DB1": 2, "DB2": 1}),
    ("unmet_limiting", {"WDOBLC": NOW - 8, "MN23": 1, "DB1": 1}),
    # After 24 months her wishes for the future count, and after 60 she is infecund.
    ("unmet_limiting", {"WDOBLC": NOW - 30, "UN13U": 9, "UN13N": 95}),
    ("no_need", {"WDOBLC": NOW - 60, "UN13U": 9, "UN13N": 95}),
    ("no_need", {"UN6": 3}),
    ("no_need", {"UN6": 1, "UN7U": 9, "UN7N": 94}),
    ("no_need", {"UN11B": "B"}),
    ("no_need", {"UN11D": "D"}),
    ("no_need", {"UN11C": "C"}),
    ("unmet_limiting", {"UN11C": "C", "WDOBLC": NOW - 40}),
    ("no_need", {"UN13U": 9, "UN13N": 94, "WDOBLC": NOW - 40}),
    ("no_need", {"UN13U": 9, "UN13N": 96}),
    ("no_need", {"UN13U": 3, "UN13N": 6}),
    ("unmet_limiting", {"UN13U": 3, "UN13N": 5}),
    ("no_need", {"WDOM": NOW - 60}),
    ("unmet_limiting", {"WDOM": NOW - 60, "CP2A": 1}),
    ("no_need", {"UN6": 1, "UN7U": 1, "UN7N": 23}),
    ("no_need", {"UN6": 1, "UN7U": 9, "UN7N": 93}),
    ("unmet_spacing", {"UN6": 1, "UN7U": 2, "UN7N": 2}),
    ("unmet_spacing", {"UN6": 1, "UN7U": 9, "UN7N": 98}),
    ("unmet_spacing", {"UN6": 8}),
    (None, {"UN6": 1, "UN7U": 9, "UN7N": 96}),
    ("unmet_limiting", SINGLE | {"SB3U": 2, "SB3N": 4}),
    ("no_need", SINGLE | {"SB3U": 3, "SB3N": 2}),
    ("no_need", SINGLE),
]


def write(folder, women, round=5, labels=None, births=None):
    """wm.sav, from each woman's differences from the usual one, in round 5's names."""
    ids = [{"HH1": 1 + number % 2, "HH2": number + 1, "LN": 2} for number in range(len(women))]
    frame = pd.DataFrame([own | USUAL | woman for own, woman in zip(ids, women, strict=True)])
    for name, column in frame.items():
        is_text = column.map(lambda value: isinstance(value, str)).any()
        frame[name] = column.fillna("") if is_text else column.astype(float)
    if round == 6:
        frame["UN13N"] -= frame["UN13N"].isin([94, 95, 96])
        frame = frame.rename(columns=SIXTH)
    folder.mkdir(exist_ok=True)
    pyreadstat.write_sav(frame, folder / "wm.sav", variable_value_labels=labels)
    if births:
        rows = [ids[mother] | {"BHLN": n, "BH5": 1} | own for n, (mother, own) in enumerate(births)]
        pyreadstat.write_sav(pd.DataFrame(rows).astype(float), folder / "bh.sav")
    return folder


def values(wave, column):
    return [None if pd.isna(each) else each for each in wave.women[column]]


@pytest.mark.parametrize("round", [5, 6])
def test_need_follows_the_rules_in_both_rounds(tmp_path, round):
    wave = read_wave([write(tmp_path, [woman for _need, woman in NEEDS], round)])
    assert values(wave, "unmet_need") == [need for need, _woman in NEEDS]
    assert wave.format == "mics" and wave.no_answer["unmet_need"].all()


def test_a_label_outranks_its_code(tmp_path):
    # Round 6 with round 5's codes: 95 is then before her last birth, and not never.
    folder = write(tmp_path, [woman for _need, woman in NEEDS], 6)
    frame, _meta = pyreadstat.read_sav(folder / "wm.sav")
    frame["UN14N"] += frame["UN14N"] > 90
    labels = {94: "In menopause / hysterectomy", 95: "Before last birth", 96: "Never menstruated"}
    pyreadstat.write_sav(frame, folder / "wm.sav", variable_value_labels={"UN14N": labels})
    assert values(read_wave([folder]), "unmet_need") == [need for need, _woman in NEEDS]


def test_the_most_effective_of_her_methods_counts(tmp_path):
    using = {"CP2": 1}
    women = [
        using | {"CP3F": "F", "CP3C": "C"},
        using | {"CP3M": "M", "CP3L": "L"},
        using | {"CP3X": "X"},
        using | {"CP3M": "M", "CP3N": "N"},
        using | {"CP3F": "?"},
        {},
        PREGNANT,
        {"CP2": 9},
    ]
    wave = read_wave([write(tmp_path, women, labels={"CP3N": {"N": "Emergency pill"}})])
    assert values(wave, "current_method") == [
        *("iud", "rhythm", "other_traditional", "emergency", "unknown_method"),
        *("none", "pregnant", None),
    ]
    assert "Column cp3n is read as emergency, going by its label 'Emergency pill'." in wave.warnings


def test_letters_that_were_saved_as_a_factor(tmp_path):
    women = [{"CP2": 1, "CP3F": code} for code in (1, 2, None)]
    wave = read_wave([write(tmp_path, women, labels={"CP3F": {1: "Missing", 2: "Pill"}})])
    assert values(wave, "current_method") == ["unknown_method", "pill", "unknown_method"]


def test_women_who_were_not_asked_are_never_non_users(local, tmp_path):
    unasked = SINGLE | dict.fromkeys(("CP1", "CP2", "CP2A", "UN6", "UN13U", "UN13N"))
    married = [woman for _need, woman in NEEDS[:10]]
    local.load(write(tmp_path / "a", [*married, *[unasked] * 10]), wave="a")
    rows = local.evaluate("prevalence", "unmet_need")
    assert row(rows, "prevalence")[["estimate", "n"]].tolist() == [30, 10]
    assert row(rows, "unmet_need")[["estimate", "n"]].tolist() == [40, 10]
    assert any("Women outside a union were not asked" in text for _m, text in rows.attrs["notes"])
    of_use = local.run("dhs").query("table in ['use_by_age', 'need']")
    assert set(of_use["panel"]) == {"in_union"}
    outside = local.table("mcpr", "unmet_need_modern", where={"in_union": "false"})
    assert set(outside.query("column != 'number'")["flag"]) == {"not_estimable"}


def test_need_outside_a_union_takes_the_question_on_sex(local, tmp_path):
    married = [woman for _need, woman in NEEDS[:10]]
    local.load(write(tmp_path / "a", [*married, SINGLE, SINGLE | NEEDS[1][1]]), wave="a")
    rows = local.evaluate("prevalence", "unmet_need")
    assert (row(rows, "prevalence")["n"], row(rows, "demand")["n"]) == (12, 10)
    cells = local.run("fp2030")
    panels = cells.groupby("table")["panel"].agg(set)
    assert panels["use"] == {"all_women", "in_union", "not_in_union"}
    assert panels["need"] == {"in_union"}


@pytest.mark.parametrize("round", [5, 6])
def test_the_catalogue_reads_both_rounds(local, tmp_path, round):
    births = [{"DB1": 1}, {"DB1": 1}, {"DB1": 2, "DB2": 1}, {"DB1": 2, "DB2": 2}, {"DB1": 9}]
    women = [own | {"WDOBLC": NOW - 5 * n, "CEB": 2} for n, own in enumerate(births)]
    women[0] |= {"CP2": 1, "CP3F": "F", "SB3U": 1, "SB3N": 3}
    local.load(write(tmp_path / "a", [*women, {"CEB": 0}], round), wave="a")
    names = ["unintended_births", "postpartum_current_use", "children_ever_born"]
    cells = local.table(*names, "sex_in_last_month").set_index("column")["estimate"]
    assert cells[[*names, "true"]].tolist() == pytest.approx([50, 100 / 3, 10 / 6, 100 / 6])


def test_births_come_from_the_zip_with_twins_as_one_delivery(local, tmp_path):
    births = [
        (0, {"BH4C": NOW - 10, "BH3": 1, "BH5": 2, "BH9C": 3}),
        (0, {"BH4C": NOW - 10, "BH3": 2}),
        (0, {"BH4C": NOW - 50, "BH3": 2, "BH5": 2, "BH9C": 7}),
        (1, {"BH4C": NOW - 20, "BH3": 2}),
        (2, {"BH4C": NOW - 5, "BH3": 1}),
    ]
    folder = write(tmp_path / "a", [{}, PREGNANT, {"WM7": 2, "wmweight": 0}], births=births)
    household = pd.DataFrame({"HH1": [1], "HH2": [1], "hhweight": [1]})
    pyreadstat.write_sav(household, folder / "hh.sav")
    with zipfile.ZipFile(tmp_path / "survey.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, f"Survey SPSS Datasets/{path.name}")
    summary = local.load(tmp_path / "survey.zip", wave="a").set_index("item")["count"]
    assert summary[["not_interviewed", "births_without_mother"]].tolist() == [1, 1]
    found = local.sql(
        "SELECT woman_id, outcome, live_births, coalesce(child_death_age_months, -1) "
        "FROM pregnancies ORDER BY woman_id, pregnancy_no"
    )
    assert found.to_numpy().tolist() == [
        ["1-1-2", "live_birth", 1, 7],
        ["1-1-2", "live_birth", 2, -1],
        ["2-2-2", "live_birth", 1, -1],
        ["2-2-2", "current", 0, -1],
    ]
    alive = local.table("child_alive", rows="child_sex").query("column == 'true'")
    assert alive["estimate"].tolist() == pytest.approx([0, 200 / 3, 50])
    # Three births in the 72 months that two women lived at ages 27 to 29.
    rate = row(local.evaluate("fertility"), "asfr", age_group="25-29")
    assert rate["estimate"] == pytest.approx(500)
    local.evaluate("all")
    assert any("pearl_index" in text and "no calendar" in text for text in local.warnings)


def test_design_and_attributes(tmp_path):
    women = [
        {"stratum": None, "HH7": n, "HH6": 2, "windex5": n, "welevel": 9 - 8 * (n - 1)}
        for n in (1, 2)
    ]
    labels = {"HH7": {1: "North", 2: "South"}, "windex5": {1: "Lowest", 2: "Second"}}
    wave = prepare(read_wave([write(tmp_path, women, labels=labels)]))
    assert wave.women["stratum"].tolist() == ["1-2", "2-2"]
    assert "stratum is absent or empty, so strata are hh7 by hh6." in wave.warnings
    found = wave.attributes[["region", "residence", "wealth"]].to_numpy().tolist()
    assert found == [["north", "rural", "poorest"], ["south", "rural", "poorer"]]
    assert wave.attributes["education"].isna().tolist() == [True, False]


def test_another_calendar_is_refused_until_it_is_shifted(local, tmp_path):
    dates = {"WDOI": NOW + 681, "WDOB": NOW + 321, "WDOM": NOW + 645, "WDOBLC": NOW + 671}
    folder = write(tmp_path / "a", [dates])
    with pytest.raises(DataError, match="set month_shift"):
        local.load(folder, wave="a")
    local.load(folder, wave="a", set={"month_shift": -681})
    assert local.table("women", among=f"last_birth_month = {NOW - 10} and age = 30")["n"][0] == 1


@pytest.mark.parametrize(
    ("women", "message"),
    [
        ([{"HH2": 1, "HH1": 1}] * 2, "row 2: ln is '2'; another woman of her household"),
        ([{"wmweight": -1}], "row 1: wmweight is '-1'; give a positive weight"),
        ([{"wmweight": None}, {}], "row 1: wmweight is empty; give a positive weight"),
        ([{"WM7": 2}], "no woman has both a full interview and a weight"),
        ([{"WDOB": None}, {}], "row 1: wdob is empty; give her date of birth"),
        ([{"CP2": 1}], "no column names a user's method"),
        ([{"WM17": 1, "CP4A": "A", "UN14U": 1, "UN14N": 1, "MN35": 1}], "both MICS5 and MICS6"),
    ],
)
def test_faults_are_named(tmp_path, women, message):
    with pytest.raises(DataError, match=message):
        read_wave([write(tmp_path, women)])


def test_the_wrong_files_are_named(tmp_path):
    births = [(0, {"BH4C": NOW - 10, "HH1": 7})]
    folder = write(tmp_path, [{}], births=births)
    with pytest.raises(DataError, match=r"bh\.sav: there is no women's file"):
        read_wave([folder / "bh.sav"])
    with pytest.raises(DataError, match="give the files of one survey"):
        read_wave([folder])
    (tmp_path / "map.toml").write_text("")
    with pytest.raises(UsageError, match="takes no --map"):
        read_wave([folder], format="mics", map_file=tmp_path / "map.toml")
