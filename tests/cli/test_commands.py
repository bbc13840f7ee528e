import io
import json
import sys

import pandas as pd
import pytest

import evalsys
from tests.commands import run, saved, start
from tests.drawn import connect, load, woman
from tests.random_waves import as_written, messy_wave


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    for seed, name in enumerate(("first", "second")):
        run(
            "--db",
            folder / "cli.duckdb",
            "load",
            saved(folder / name, as_written(messy_wave(seed))),
            "--wave",
            name,
        )
    return folder / "cli.duckdb"


@pytest.fixture(autouse=True)
def _named_by_the_environment(target, monkeypatch):
    monkeypatch.setenv("EVALSYS_DB", str(target))


def test_a_load_shows_progress_and_ends_with_a_summary(tmp_path):
    folder = saved(tmp_path / "wave", [woman(".ppGM"), woman("..")])
    result = run("--db", tmp_path / "new.duckdb", "load", folder, "--wave", "w")
    assert result.stdout.startswith(
        "Loaded wave w (tables): 2 women, 1 pregnancy, 7 calendar months."
    )
    assert "2  women have no weight: 1 is used" in result.stdout
    assert "Storing 2 women" in result.stderr


def test_bad_data_lists_its_problems_and_stores_nothing(tmp_path):
    folder = saved(
        tmp_path / "wave", [woman("p", weight=1), woman("p", weight=-2, interview_month="soon")]
    )
    said = run("--db", tmp_path / "new.duckdb", "load", folder, "--wave", "w", status=1).stderr
    assert said.count("women.csv row 3") == 2 and "-2" in said and "soon" in said
    assert not (tmp_path / "new.duckdb").exists()


def test_csv_and_json_carry_every_row_at_full_precision(target):
    expected = connect(target).evaluate("pearl_index", "gaslonde", by="residence", period="year")
    arguments = [
        "evaluate",
        "pearl_index",
        "gaslonde",
        "--by",
        "residence",
        "--period",
        "year",
        "--output",
    ]
    result = run(*arguments, "csv")
    as_csv = pd.read_csv(
        io.StringIO(result.stdout), converters={"estimate": lambda text: float(text or "nan")}
    )
    as_json = pd.DataFrame(json.loads(run(*arguments, "json").stdout))
    for found in (as_csv, as_json):
        assert found.columns.tolist() == expected.columns.tolist()
        assert found["estimate"].equals(expected["estimate"])
    assert expected.columns.tolist()[-8:] == [
        "period",
        "residence",
        "estimate",
        "se",
        "ci_low",
        "ci_high",
        "n",
        "flag",
    ]
    assert "yardstick" in result.stderr


@pytest.mark.parametrize(
    "command",
    [
        "evaluate all",
        "evaluate all --wave first --by residence --by education",
        "evaluate --wave first --period year --variance none",
        "compare all --by residence",
        "trend pearl_index fertility",
        "metrics",
        "metrics births_averted",
        "check",
        "waves",
    ],
)
def test_tables_fit_in_100_columns(command):
    lines = run(*command.split()).stdout.splitlines()
    assert len(lines) > 3 and max(map(len, lines)) <= 100
    assert not [line for line in lines if "nan" in line.split()]


def test_a_table_gives_units_intervals_and_the_marks_of_small_samples(tmp_path):
    load(
        connect(tmp_path / "t.duckdb"),
        *[woman("pppppp...")] * 129,
        woman("ppppppGM."),
        woman("iii..."),
    )
    text = run("--db", tmp_path / "t.duckdb", "evaluate", "pearl_index").stdout
    lines = {line.split()[0]: line for line in text.splitlines() if line}
    assert "per 100 woman-years" in text
    assert "(1.54) [" in lines["pill"]  # one failure in 780 months
    assert "0.00* [0.00, 1,475.55]" in lines["iud"]  # 3.689 in 3 months


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("evalute", "Did you mean evaluate"),
        ("evaluate perl_index", "Did you mean pearl_index"),
        ("evaluate --wave frist", "Did you mean first"),
        ("evaluate --by residense", "Did you mean residence"),
        ("evaluate --where residence=Urban", "Did you mean urban"),
        ("evaluate --where residence", "KEY=VALUE"),
        ("evaluate --set windw=3-38", "Did you mean window"),
        ("evaluate pearl_index --set corrections=off", "not one of pearl_index"),
        ("evaluate pearl_index --set gaslonde.corrections=off", "not one of pearl_index"),
        ("evaluate --set window=62-3", "in order"),
        ("evaluate --set natural_fecundability=nan", "give a number above 0 up to 1"),
        ("evaluate --set method=IDU", "not one of its values"),
        ("evaluate --ages young", "such as 15-44"),
        ("evaluate --period month", "year"),
        ("evaluate --variance linearised", "Did you mean linearized"),
        ("compare pearl_index --wave first", "two different waves"),
        ("metrics gaslond", "Did you mean gaslonde"),
        ("drop --wave third", "first, second"),
        ("load . --wave w --format dsh", "Did you mean dhs"),
        ("waves --db other.duckdb", "before the command"),
        ("sql", "QUERY or --file"),
    ],
)
def test_a_wrong_call_exits_with_2_and_says_what_would_work(command, said):
    result = run(*command.split(), status=2)
    assert said in result.stderr and not result.stdout


def test_a_setting_goes_to_each_metric_that_has_it_or_to_the_one_named(target):
    run(
        "evaluate",
        "pearl_index",
        "discontinuation",
        "gaslonde",
        "--wave",
        "first",
        "--set",
        "window=3-38",
        "--set",
        "discontinuation.window=3-50",
        "--ages",
        "20-30",
    )
    runs = connect(target).runs().query("subset == 'ages=20-30'")
    assert runs["settings"].tolist() == ["window=3-38", "window=3-50", ""]


def test_odd_names_work_in_every_command(new_target, tmp_path):
    names, attribute, group = ["l'año; DROP", '"2" 50%\\'], "tipo; d'unión", 'casada, "sí"; 100%'
    folder = saved(
        tmp_path / "wave",
        [woman(".pppGM.......", age=33, **{attribute: g}) for g in (group, "otra")],
    )
    db = ["--db", new_target()]
    for name in names:
        run(*db, "load", folder, "--wave", name, "--panel", name)
    chosen = [
        "--wave",
        names[0],
        "--wave",
        names[1],
        "--by",
        attribute,
        "--where",
        f"{attribute}={group}",
    ]
    for command in ("evaluate", "compare", "trend"):
        assert "casada" in run(*db, command, "pearl_index", *chosen).stdout
        rows = json.loads(run(*db, command, "pearl_index", *chosen, "--output", "json").stdout)
        assert {row[attribute] for row in rows} == {"all", group}
    run(*db, "report", tmp_path / "out.html", "pearl_index", *chosen)
    run(*db, "export", tmp_path / "out", "--wave", names[1])
    assert names[0] in run(*db, "check", "--wave", names[0]).stdout + run(*db, "runs").stdout
    run(*db, "drop", "--wave", names[0])
    assert [
        row["wave"] for row in json.loads(run(*db, "waves", "--output", "json").stdout)
    ] == names[1:]


def test_a_query_from_a_file(tmp_path):
    (tmp_path / "q.sql").write_text("SELECT 'é' AS a, NULL AS b, 1 AS a;\n", encoding="utf-8-sig")
    assert run("sql", "--file", tmp_path / "q.sql", "--output", "csv").stdout == "a,b,a\né,,1\n"


def test_help_imports_no_heavy_library():
    script = "import sys; from evalsys.cli import main; main(['-h'], standalone_mode=False)"
    script += "; print(*sys.modules)"
    modules = start("-c", script, program=[sys.executable]).communicate()[0].split()
    assert "click" in modules and not {"pandas", "numpy", "duckdb", "sqlalchemy"} & set(modules)


def test_the_api_warns_as_python_does(target):
    with (
        evalsys.connect(target) as db,
        pytest.warns(evalsys.EvalsysWarning, match="gives no unmet_need"),
    ):
        db.evaluate("prevalence", "unmet_need")


def test_a_terminal_that_lacks_a_letter_still_gets_its_table():
    process = start("sql", "SELECT 'Ош' AS town, 7 AS n", env={"PYTHONIOENCODING": "cp1252"})
    assert process.communicate()[0].split()[-2:] == ["??", "7"]
