"""Closed pipes, odd paths, odd values and spreadsheets: a result or a clear message."""

import csv
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from evalsys import UsageError
from evalsys.cli import waves as wave_commands
from tests.commands import EVALSYS, run, saved, start
from tests.drawn import connect, load, woman

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's shell or paths")


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EVALSYS_DB", raising=False)
    saved(tmp_path / "survey", [woman("..ppGM..")])
    return load(connect("evalsys.duckdb"), woman("ppp", region="=1+1"), woman("ii", region="007"))


@linux_only
def test_the_work_is_finished_when_nobody_reads(here):
    reading, writing = os.pipe()
    os.close(reading)
    for command in (["load", "survey", "--wave", "new"], ["report", "r.html", "prevalence"]):
        assert start(*command, stdout=writing, stderr=writing).wait() == 0
    assert start("load", "survey", "--wave", "new", stdout=writing, stderr=writing).wait() == 1
    os.close(writing)
    assert "new" in here.waves()["wave"].tolist()
    assert "</html>" in Path("r.html").read_text()


@linux_only
@pytest.mark.parametrize(
    ("redirection", "status", "message", "is_stored"),
    [
        (">&-", 1, "Standard output is closed, so nothing was done", False),
        ("2>&- <&-", 0, "", True),
        ("2>/dev/full", 0, "", True),
        (">/dev/full", 1, "The work is done, but its output cannot be written", True),
    ],
)
def test_closed_and_full_streams(here, redirection, status, message, is_stored):
    shell = ["sh", "-c", f'exec "$@" {redirection}', "sh", *EVALSYS]
    process = start("load", "survey", "--wave", "new", program=shell, stdin=subprocess.DEVNULL)
    said = process.communicate()[1]
    assert process.returncode == status and message in said
    assert "Traceback" not in said and "Exception" not in said
    assert ("new" in here.waves()["wave"].tolist()) == is_stored


USES = {
    "database": "--db {}/x.duckdb load survey --wave w",
    "load": "load {}/women.csv --wave w",
    "map": "load survey --wave w --map {}/map.toml",
    "report": "report {}/r.html prevalence",
    "export": "export {}/out",
    "template": "template {}/t.csv",
    "calc": "calc gaslonde {}/in.csv",
    "scenario": "simulate {}/mine.toml",
    "out": "simulate programme --women 20 --census 0 --out {}/made",
}


@linux_only
@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(
    ("folder", "message"), [("~nobody_here", "no such user"), ("loop", "loop of links")]
)
def test_a_path_that_leads_nowhere(here, use, folder, message):
    os.symlink("loop", "loop")
    assert message in run(*USES[use].format(folder).split(), status=1).stderr
    assert not os.path.lexists("~nobody_here")


@linux_only
def test_paths_that_are_not_utf8(here):
    folder = os.fsdecode(b"Bogot\xe1")
    os.rename("survey", folder)
    run("load", folder, "--wave", "w")
    for use, made in (("report", "r.html"), ("template", "t.csv"), ("export", "out/women")):
        run(*USES[use].format(folder).split())
        assert Path(folder, made).exists()
    assert "not UTF-8" in run("--db", f"{folder}/x.duckdb", "waves", status=1).stderr
    assert "not UTF-8" in run("sql", f"SELECT '{folder}'", status=2).stderr


def test_the_home_folder_is_understood(here, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    here.load("~/survey", wave="w")
    assert here.report("~/r.html", "prevalence") == tmp_path / "r.html"


@pytest.mark.parametrize("size", [100, 13_000, 300_000])
def test_a_database_that_was_cut_short(here, size):
    cut = Path("evalsys.duckdb").read_bytes()[:size]
    Path("cut.duckdb").write_bytes(cut)
    for command in (["evaluate"], ["load", "survey", "--wave", "w"]):
        assert "damaged or cut short" in run("--db", "cut.duckdb", *command, status=1).stderr
    assert Path("cut.duckdb").read_bytes() == cut


@pytest.mark.parametrize(
    "value",
    [
        "CAST('infinity' AS date)",
        "CAST('-infinity' AS date)",
        "CAST('infinity' AS timestamp)",
        "CAST('-infinity' AS timestamptz)",
        "CAST('12000-01-01' AS date)",
        "ARRAY[CAST('infinity' AS date)]",
        "CAST('24:00:00' AS time)",
    ],
)
def test_a_date_that_python_cannot_hold(db, value):
    db.upgrade()
    with pytest.raises(UsageError, match="Select it as text"):
        db.sql(f"SELECT {value}")
    assert len(db.sql(f"SELECT CAST({value} AS varchar), CAST('9999-12-31' AS date)")) == 1


def test_a_query_saved_by_powershell(here):
    Path("q.sql").write_text("SELECT 'año' AS word", encoding="utf-16")
    assert run("sql", "--file", "q.sql", "--output", "csv").stdout == "word\naño\n"


def test_on_windows_only_paths_are_expanded(here, monkeypatch):
    assert wave_commands._matches("survey/[cw]*.csv") == [
        os.path.join("survey", name) for name in ("calendar.csv", "women.csv")
    ]
    assert wave_commands._matches("none*.csv") == ["none*.csv"]


def test_csv_keeps_a_formula_bare_and_warns_once(here):
    result = run("evaluate", "prevalence", "--by", "region", "--output", "csv")
    assert ",=1+1," in result.stdout and result.stderr.count("--output excel") == 1
    assert not run("sql", "SELECT -1 AS n, '-2.5' AS t, '-' AS u", "--output", "csv").stderr


def test_excel_output_guards_what_a_spreadsheet_would_change(here):
    changed = ["=1+1", " =A1", "@SUM(A1)", "-2+3", "+cmd", "\tx", "007", "1-12", "2019-03", "1E5"]
    kept = ["Bogotá", "15-19", "2015", "-2.5", "6+", "a,b"]
    texts = ", ".join(f"('{text}')" for text in [*changed, *kept])
    query = f'SELECT t AS "=head", -1.5 AS n FROM (VALUES {texts}) AS v (t)'
    printed = run("sql", query, "--output", "excel").stdout_bytes
    assert printed.startswith(b"\xef\xbb\xbf'=head,n\r\n")
    rows = list(csv.reader(io.StringIO(printed.decode("utf-8-sig"), newline="")))[1:]
    assert rows == [[text, "-1.5"] for text in [*(f"'{text}" for text in changed), *kept]]
