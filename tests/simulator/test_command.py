"""`evalsys simulate`, from its options to the waves and files that it makes."""

import io
import json

import pandas as pd
import pytest
from click.testing import CliRunner

import evalsys
from evalsys.cli import main
from evalsys.errors import EvalsysError
from evalsys.simulator import simulate_wave, simulate_waves, write_tables

SMALL = "programme --women 100 --census 0"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EVALSYS_DB", raising=False)
    return tmp_path


def run(words, status=0):
    result = CliRunner().invoke(main, ["simulate", *words.split()], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def rows(words):
    return pd.read_csv(io.StringIO(run(f"{words} --output csv").stdout))


def test_it_lists_the_built_in_scenarios():
    assert run("").stdout.startswith("fermod     FERMOD: couples who want three children")


def test_a_copied_scenario_gives_the_same_cohort_and_no_database(folder):
    (folder / "mine.toml").write_text(run("fermod --show --set family.wanted=2").stdout, "utf-8")
    copied = rows("mine.toml --women 50")
    assert list(copied) == ["measure", "estimate", "mc_error"]
    assert copied.equals(rows("fermod --women 50 --set family.wanted=2"))
    assert not copied.equals(rows("fermod --women 50 --set family.wanted=2 --seed 2"))
    assert [path.name for path in folder.iterdir()] == ["mine.toml"]


@pytest.mark.parametrize("years", ["", "--years 2019-2020"])
def test_scenarios_side_by_side_fit_the_screen(years):
    lines = run(f"programme --vary programme.strength=0,1 --women 200 {years}").stdout.splitlines()
    assert "programme.strength=1, against programme.strength=0" in lines
    assert any("births_averted" in line for line in lines)
    assert max(map(len, lines)) <= 100


def test_what_cannot_be_counted_is_null_in_json():
    found = json.loads(run("repsim-a1 repsim-b2 --women 100 --output json").stdout)
    exceeding = [row for row in found if row["measure"] == "share_exceeding_target"]
    assert [(row["scenario"], row["estimate"]) for row in exceeding] == [
        ("repsim-a1", None),
        ("repsim-b2", None),
    ]


def test_true_values_are_free_of_the_surveys_recall_error():
    forgetful = "--set recall.forgetting=1 --set methods.iud.effectiveness=0"
    plain = "--set fecundability.monthly=0.1 --set differences= --set sterility="
    truth = rows(f"programme --wave sim --women 300 --census 5000 {forgetful} {plain}")
    assert set(truth.metric) == {"pearl_index", "effectiveness", "births_averted", "gaslonde"}
    iud = "measure == 'residual_fecundability' and method == 'iud' and baseline == 'nonusers'"
    row = truth.query(iud).iloc[0]
    assert row.estimate == pytest.approx(0.1, abs=3 * row.se)
    db = evalsys.connect()
    assert db.waves()[["wave", "women"]].to_numpy().tolist() == [["sim", 300]]
    assert db.sql("select count(*) as n from person_months where failure").n[0] == 0


def test_a_wave_is_replaced_only_when_asked():
    assert "Loaded wave sim (simulated): 100 women" in run(f"{SMALL} --wave sim").stdout
    refused = run("programme --wave sim", 1).stderr
    assert "--replace" in refused
    assert "Simulating" not in refused
    evalsys.connect().simulate("programme", wave="sim", women=50, census=0, replace=True)
    assert list(evalsys.connect().waves().women) == [50]


def test_a_panel_loads_every_year():
    run(f"{SMALL} --wave p --set survey.panel=on")
    found = evalsys.connect().waves()
    assert list(found.wave) == ["p_2010", "p_2015", "p_2020"]
    assert set(found.panel) == {"p"}


def test_a_wave_without_recall_error_passes_the_checks():
    db = evalsys.connect()
    for name, wave in simulate_waves("programme", women=2000).items():
        db.load(wave, wave=name)
    errors = db.check().query("severity == 'error'")
    assert len(errors) >= 15
    assert set(errors.status) == {"passed"}


def test_written_tables_load_as_the_same_wave():
    run("programme --women 400 --census 0 --out files")
    db = evalsys.connect()
    summary = db.load("files", wave="read")
    assert list(summary["item"]) == ["women", "pregnancies", "months"]
    db.load(simulate_wave("programme", women=400), wave="direct")
    for table in ("women", "pregnancies", "person_months", "attributes"):
        read, direct = (
            db.sql(f"select * exclude (wave) from {table} where wave = '{name}' order by all")
            for name in ("read", "direct")
        )
        pd.testing.assert_frame_equal(read, direct)


def test_files_are_never_written_over(folder):
    (folder / "mine").mkdir()
    (folder / "mine/women.csv").write_text("mine")
    for target in ("mine", "mine/women.csv"):
        assert "name a new folder" in run(f"{SMALL} --out {target}", 1).stderr
    assert "Cannot write" in run(f"{SMALL} --out mine/women.csv/below", 1).stderr
    assert [path.read_text() for path in (folder / "mine").iterdir()] == ["mine"]


def test_an_empty_folder_is_filled(folder):
    run(f"{SMALL} --out . --all-years")
    assert sorted(path.name for path in folder.iterdir()) == ["2010", "2015", "2020"]


def test_a_failed_write_leaves_nothing(folder, monkeypatch):
    to_csv = pd.DataFrame.to_csv

    def filling_the_disk(table, path, **options):
        if path.name == "calendar.csv":
            raise OSError(28, "No space left on device")
        to_csv(table, path, **options)

    monkeypatch.setattr(pd.DataFrame, "to_csv", filling_the_disk)
    with pytest.raises(EvalsysError, match="No space left"):
        write_tables({"2020": simulate_wave("programme", women=20)}, folder / "files")
    assert not list(folder.iterdir())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("program", "Did you mean programme"),
        ("programme --women 0", "--women is '0'; give a whole number from 1"),
        ("programme --seed -1", "--seed is '-1'"),
        ("programme --years 2020", "give FROM-TO"),
        ("programme --wave a --out b", "cannot go with --wave: --out"),
        ("programme --wave a --years 2000-2001", "cannot go with --wave or --out: --years"),
        ("programme --out b --replace", "go only with --wave: --replace"),
        ("programme --census 0", "need --wave or --out: --census"),
        ("programme --out b --census 10", "give 5000 or more"),
        ("programme --set recall.heaping=1", "affects only a survey"),
        ("programme --out b --set population.cohort_year=2000", "affects only a cohort"),
        ("programme --vary programme.strength=1", "two values or more"),
        ("programme --vary programme.strength=0,1 --set programme.strength=1", "keep one"),
        ("programme programme", "Two scenarios are named programme"),
        ("programme fermod --wave a", "one scenario"),
        ("--wave a", "Name a TOML file or a scenario"),
        ("programme --show --women 5", "no option but --set"),
    ],
)
def test_a_wrong_call_changes_nothing(words, message, folder):
    assert message in run(words, 2).stderr
    assert not list(folder.iterdir())
