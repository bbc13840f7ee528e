"""FP2030, FPET, gaps, `explain` and MICS on the real surveys, against outside figures."""

import math
import shlex
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from tests.commands import run
from tests.drawn import connect, row

CLOSE = {"abs": 1e-4}
PANELS = {"all": "all_women", "in_union": "in_union", "not_in_union": "not_in_union"}


@pytest.fixture(scope="module")
def reference(shared):
    """R's `survey` on the model file."""
    return pd.read_csv(shared / "reference/analysis.csv").set_index(["case", "level", "measure"])


@pytest.fixture(scope="module")
def both(shared, tmp_path_factory):
    db = connect(tmp_path_factory.mktemp("round") / "round.duckdb")
    db.load(shared / "data/dhs_model/ZZIR62DT.zip", wave="dhs")
    db.load(shared / "data/mics/punjab_2014.zip", wave="mics")
    return db


@pytest.fixture(scope="module")
def fp2030(both, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    both.warnings.clear()
    cells = both.run("fp2030", out=out, set={"country": 404})
    return cells[cells["by"] == "all"], out, list(both.warnings)


def test_the_indicators_agree_with_r(fp2030, reference):
    cells = fp2030[0].query("wave == 'dhs' and table != 'adolescents'")
    cells = cells.set_index(["column", "panel"]).sort_index()
    expected = reference.xs("percent", level="measure")
    assert len(expected) == 9
    for (case, level), own in expected.iterrows():
        found = cells.loc[[(case.removesuffix("_share_of_modern"), PANELS[level])]].iloc[0]
        assert [found["estimate"], found["se"]] == pytest.approx(
            [own["estimate"], own["se"]], **CLOSE
        )


def test_births_and_use_after_them_agree_with_the_files_own_columns(fp2030, shared, tmp_path):
    with zipfile.ZipFile(shared / "data/dhs_model/ZZIR62DT.zip") as archive:
        path = archive.extract("ZZIR62FL.DTA", tmp_path)
    wanted = ["v225", *(f"m10_{slot}" for slot in range(1, 7))]
    women, _meta = pyreadstat.read_dta(path, usecols=["vcal_1", "v005", *wanted])
    births = women.melt("v005", wanted).dropna()
    expected = {"unintended_births": np.average(births["value"] != 1, weights=births["v005"])}
    # The calendar runs back from the interview, so her last birth is its first B.
    after = women["vcal_1"].str.strip().str.extract("^([^B]{12,59})B")[0].dropna()
    for name, months in (("postpartum_use", 12), ("postpartum_use_6", 6)):
        used = after.str[-months:].str.contains("[1-7NLCFEMS]")
        expected[name] = np.average(used, weights=women["v005"][after.index])
    cells = fp2030[0].query("wave == 'dhs' and panel == 'all_women'").set_index("column")
    assert (cells["estimate"][list(expected)] / 100).to_dict() == pytest.approx(expected)


def test_fpets_file_agrees_with_r_and_has_kenyas_columns(fp2030, reference, shared):
    rows = pd.read_csv(fp2030[1] / "fpet.csv")
    assert list(rows) == list(pd.read_csv(shared / "data/fpet/kenya.csv"))
    described = rows[["data_series_type", "is_in_union", "group_type_relative_to_baseline"]]
    assert described.to_numpy().tolist() == [
        ["MICS", "Y", "MW"],
        ["DHS", "Y", "MW"],
        ["DHS", "N", "UW"],
    ]
    assert set(rows["division_numeric_code"]) == {404}
    # From 1 June to 31 October 2015.
    assert rows.loc[1, ["start_date", "end_date"]].tolist() == pytest.approx(
        [2015 + 151 / 365, 2015 + 303 / 365], abs=1e-6
    )
    for number, level in ((1, "in_union"), (2, "not_in_union")):
        own = rows.loc[number]
        none, unmet = 1 - own["contraceptive_use_any"], own["unmet_need_any"]
        ratios = {
            "log_r_modern_no_use": own["contraceptive_use_modern"] / none,
            "log_r_traditional_no_use": own["contraceptive_use_traditional"] / none,
            "log_r_unmet_no_need": unmet / (none - unmet),
        }
        for name, ratio in ratios.items():
            expected = reference.loc[("fpet", level, name), ["estimate", "se"]].tolist()
            assert [math.log(ratio), own[f"se_{name}"]] == pytest.approx(expected, **CLOSE)
        error = reference.loc[("mcpr", level, "percent"), "se"]
        assert 100 * own["se_modern"] == pytest.approx(error, **CLOSE)


def test_what_a_wave_cannot_give_is_named(fp2030):
    cells, out, warnings = fp2030
    of_use = cells[(cells["wave"] == "mics") & cells["column"].isin(["mcpr", "unmet_need"])]
    assert set(of_use["panel"]) == {"in_union"}
    sheet = openpyxl.load_workbook(out / "fp2030.xlsx")["Tables"]
    texts = [str(cell) for (cell,) in sheet.iter_rows(max_col=1, values_only=True)]
    for said in (warnings, texts):
        assert any("use (all_women)" in text and "outside a union" in text for text in said)
        assert any("Wave mics gives no table decision" in text for text in said)
    assert any("no row for women not in union in wave mics" in text for text in warnings)


def test_the_gap_between_quintiles_agrees_with_r(both, reference):
    rows = both.compare("mcpr", between="wealth", wave="dhs")
    expected = reference.loc[("between_mcpr", "poorest to poorer", "difference")]
    assert len(rows) == 10 and rows.loc[0, ["group_from", "group_to"]].tolist() == [
        "poorest",
        "poorer",
    ]
    assert rows.loc[0, ["difference", "se"]].tolist() == pytest.approx(
        expected[["estimate", "se"]].tolist(), **CLOSE
    )


@pytest.mark.parametrize(
    ("name", "expected", "cause"),
    [("mcpr", "16.2", "women in union."), ("discontinuation", "19.9", "the weights left out.")],
)
def test_explain_prints_a_command_that_gives_the_figure(both, name, expected, cause):
    lines = run("--db", both.target, "explain", name, "--wave", "dhs", "--expect", expected)
    lines = lines.stdout.splitlines()
    (found,) = (number for number, line in enumerate(lines) if line.startswith("Found"))
    assert lines[found].endswith(cause)
    program, *typed = shlex.split(lines[found + 1])
    assert program == "evalsys" and f"Total  {expected} [" in run(*typed).stdout


def test_explain_counts_episodes_as_dhs_does(both):
    rows = both.explain("discontinuation", wave="dhs")
    counts = rows[rows["part"].isin(["records", "left_out", "kept"])]
    assert counts["n"].tolist() == [2817, 254, 207, 2356]


def test_punjab_2014(both):
    rows = both.evaluate("prevalence", "unmet_need", wave="mics")
    for measure, at, estimate, error, digits in (
        ("prevalence", {}, 38.716, 0.382, 3),
        ("prevalence", {"method": "modern"}, 30.788, 0.353, 3),
        ("unmet_need", {}, 17.48, 0.26, 2),
    ):
        # Only the 32,854 married women were asked, so no other is in any base.
        for population in ("in_union", "all"):
            found = row(rows, measure, population=population, **at)
            assert [round(found["estimate"], digits), round(found["se"], digits), found["n"]] == [
                estimate,
                error,
                32_854,
            ]


def test_punjab_2017_and_the_small_case(local, shared):
    local.load(shared / "data/mics/punjab_2017.zip", wave="2017")
    cells = local.table("tfr", "mcpr", "currently_pregnant").set_index("column")
    assert round(cells.loc["tfr", "estimate"], 4) == 3.7337
    assert set(cells.loc[["mcpr", "currently_pregnant"], "flag"]) == {"not_estimable"}
    local.load(shared / "cases/mics_small", wave="small")
    found = row(local.evaluate("prevalence", wave="small"), "prevalence", population="in_union")
    assert [found["estimate"], found["se"]] == pytest.approx([50, 50])


def test_dhs_and_mics_compare_with_their_bases_named(both):
    both.warnings.clear()
    both.compare("mcpr", "unmet_need", "unintended_births")
    said = "\n".join(both.warnings)
    assert "Wave mics did not ask the women outside a union" in said
    assert "--where in_union=true compares like with like" in said
    assert "derived from MICS's questions in wave mics" in said
    assert "in wave mics it is unintended_last_births" in said
    both.warnings.clear()
    rows = both.compare("mcpr", where={"in_union": "true"})
    assert rows["difference"].item() == pytest.approx(16.186 - 30.788, abs=1e-3)
    assert not any("outside a union" in text for text in both.warnings)
