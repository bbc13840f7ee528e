"""FP2030's indicators and FPET's file, on made-up women."""

import math

import pandas as pd
import pytest

from evalsys import DataError, EvalsysError, UsageError
from tests.catalogue.plans import cells, run_plan
from tests.drawn import load, woman
from tests.readers.made_up_surveys import dhs_woman, save


def totals(db, *names, **options):
    return db.table(*names, **options).set_index("column")["estimate"][list(names)].tolist()


def test_use_after_a_birth(db):
    women = [
        woman("GB.....p......"),  # in month 6
        woman("GB......pp...."),  # in month 7, and she stopped
        woman("GB...........i"),  # in month 12
        woman("GB............ii"),
        woman("pGBwwwwwwwwwwww"),
        woman("GB.....?......"),  # not seen throughout
        woman("GB.ppp"),
        woman("GB............GB."),
        woman("ppp"),
    ]
    found = totals(load(db, *women), "postpartum_use_6", "postpartum_use", "postpartum_current_use")
    # Seven gave birth in the last twelve months, and two of them now use a modern method.
    assert found == pytest.approx([20, 60, 200 / 7])


def test_the_questions_of_dhs(local, tmp_path):
    told = [
        (1, 1, 1),
        (1, 0, 1),
        (0, None, None),
        (None, None, 0),
        (1, None, 1),
        (9, 0, 1),
        (1, 1, 9),
    ]
    decided, visited = (
        [1, 3, 2, 6, 9, None, None],
        [(1, 0, 0), (1, 1, 0), (0, None, 1), (0, None, 0)],
    )
    rows = [
        dhs_woman("1", v312=1, v3a02=a, v3a04=b, v3a05=c, v632=who, v394=1)
        | dict(zip(("v393", "v393a", "v395"), visited[number % 4], strict=True))
        for number, ((a, b, c), who) in enumerate(zip(told, decided, strict=True))
    ]
    local.load(save(tmp_path / "a.dta", rows), wave="a")
    names = "method_information_index", "own_or_joint_decision", "provider_information"
    assert totals(local, *names) == pytest.approx([25, 50, 400 / 7])


def test_the_questions_of_pma(local, tmp_path):
    answers = {
        "fp_side_effects": ["yes", "yes", "no", "-99"],
        "fp_side_effects_instructions": ["yes", "yes", "", ""],
        "fp_told_other_methods": ["yes"] * 4,
        "fp_told_switch": ["yes", "no", "yes", "yes"],
        "partner_overall": [1, 2, 3, -99],
        "fp_provider_rw": [11, 14, 22, 31],
        "pregnancy_last_desired": [1, 2, 3, 3],
        "pregnancy_current_desired": [None, None, None, 1],
        "tsinceb": [5, 20, 70, 30],
    }
    usual = {"FQweight": 1, "FQ_age": 30, "FQdoi_correctedSIF": "2019-11-14", "EA_ID": 1}
    ids = {"FQmetainstanceID": list("abcd"), "current_methodnum_rc": 7, "last_night": 1}
    local.load(save(tmp_path / "a.csv", usual | ids | answers), wave="a")
    names = ["method_information_index", "method_information_index_plus", "own_or_joint_decision"]
    found = totals(local, *names, "unintended_births", "postpartum_current_use")
    assert found == pytest.approx([200 / 3, 100 / 3, 200 / 3, 100 / 3, 100])
    assert cells(local.table("method_source"), "public") == {"all": 50}


def test_a_past_episode_has_the_source_of_its_first_month(local, tmp_path):
    def with_sources(states, reasons, sources):
        column = dhs_woman("", sources)["vcal_2"]
        return dhs_woman(states, reasons, vcal_5=column, vcol_5=5, v3a07=21)

    rows = [with_sources("0111033", "   4   ", " 1   8 "), with_sources("01111", "  4  ", " 8 1 ")]
    local.load(save(tmp_path / "a.dta", rows), wave="a")
    text = '[indicator.months]\nunit = "episode"\ncount = "stop_reason is null"'
    run_plan(local, text + '\n[indicator.length]\nunit = "episode"\nmean = "episode_months"')
    table = local.table("length", "months", rows="source_at_start")
    assert cells(table, "length") == {"1": 2.5, "8": 2, "all": 2.25}
    assert cells(table, "months") == {"1": 1, "8": 1, "all": 2}


def test_an_unmarried_woman_without_data_on_need_leaves_its_base(local, tmp_path):
    rows = [dhs_woman("0", v502=status, v626a=need) for status, need in ((1, 1), (1, 99), (2, 98))]
    local.load(save(tmp_path / "a.dta", rows), wave="a")
    assert totals(local, "unmet_need") == [50]


def test_a_stand_in_of_ones_own(local):
    load(local, woman(a=1), woman(a=0), wave="1")
    load(local, woman(b=1), woman(b=1), woman(b=0), woman(b=1), wave="2")
    text = '[indicator.first]\npercent = "a = 1"\ninstead = "{}"\n'
    text += '[indicator.second]\npercent = "b = 1"'
    with pytest.raises(DataError, match=r"instead: 'secnd' is no indicator .* Did you mean second"):
        run_plan(local, text.format("secnd"))
    run_plan(local, text.format("second"))
    found = local.compare("first").iloc[0]
    assert found["difference"] == 25 and "not_comparable" in found["flag"]


def fpet_women():
    """In union: 2 modern users, 1 traditional, 1 with an unmet need and 3 without."""
    kinds = [("pill", "using_spacing")] * 2 + [
        ("rhythm", "using_limiting"),
        ("none", "unmet_spacing"),
    ]
    kinds += [("none", "no_need")] * 3
    married = [woman(current_method=m, unmet_need=n, in_union=1) for m, n in kinds]
    return [*married, woman(current_method="none", unmet_need="no_need", in_union=0)]


def test_fpets_file(local, tmp_path):
    load(local, *fpet_women()).run("fp2030", out=tmp_path, set={"country": "404"})
    married, single = pd.read_csv(tmp_path / "fpet.csv").to_dict("records")
    shares = [married[f"contraceptive_use_{kind}"] for kind in ("modern", "traditional", "any")]
    assert [*shares, married["unmet_need_modern"]] == pytest.approx([2 / 7, 1 / 7, 3 / 7, 2 / 7])
    # Of eight women sampled singly, the log of a ratio of counts has 8/7 (1/a + 1/b) as variance.
    for name, (a, b) in {
        "modern_no_use": (2, 4),
        "traditional_no_use": (1, 4),
        "unmet_no_need": (1, 3),
    }.items():
        assert married[f"se_log_r_{name}"] == pytest.approx(math.sqrt(8 / 7 * (1 / a + 1 / b)))
    assert single["contraceptive_use_modern"] == 0 and math.isnan(single["se_log_r_modern_no_use"])
    # June 2020, in a leap year; and all these women are 30.
    assert [married["start_date"], married["end_date"]] == pytest.approx(
        [2020 + 152 / 366, 2020 + 181 / 366], abs=1e-6
    )
    assert (married["age_group_bias"], married["data_series_type"]) == ("?", "Other")


def test_fpets_file_is_replaced_only_while_it_is_ours(local, tmp_path):
    text = '[[output]]\npath = "fpet.csv"\nfpet = true'
    run_plan(load(local, *fpet_women()), text, tmp_path)
    assert any("has no division_numeric_code" in each for each in local.warnings)
    run_plan(local, text + "\ncountry = 404", tmp_path)
    edited = (path := tmp_path / "fpet.csv").read_text().replace("N,,N,,?", "Y,Punjab,N,,?")
    path.write_text(edited)
    with pytest.raises(EvalsysError, match="left as it is"):
        run_plan(local, text, tmp_path)
    assert path.read_text() == edited and "Punjab" in edited


def test_mistakes_and_a_shipped_plan_without_a_folder(local, tmp_path):
    load(local, *fpet_women())
    with pytest.raises(UsageError, match="country is 'Kenya'; give a whole number"):
        local.run("fp2030", out=tmp_path / "out", set={"country": "Kenya"})
    with pytest.raises(UsageError, match="without a subset"):
        local.run("fp2030", out=tmp_path / "out", ages="15-24")
    with pytest.raises(DataError, match="with fpet = true"):
        run_plan(local, '[[output]]\npath = "fpet.csv"')
    with pytest.raises(DataError, match="give its file"):
        run_plan(local, '[[wave]]\nname = "a"')
    with pytest.raises(DataError, match=r"wave\[1\]"):
        run_plan(local, '[[wave]]\nname = "next"\nsimulated = true')
    assert local.run("fp2030").attrs["written"] == [] and not (tmp_path / "out").exists()
    assert "Give --out a folder to write fp2030.xlsx and fpet.csv." in local.warnings
