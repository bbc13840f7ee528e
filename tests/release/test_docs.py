"""The docs' commands and queries run, and the docs cover what exists."""

import re
import shlex
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

import evalsys
from evalsys import evaluators, readers
from evalsys.analysis.check_list import CHECKS
from tests.commands import run
from tests.drawn import connect, load, woman
from tests.needs import ROOT
from tests.release import reference
from tests.release.interface import IMPORTED, commands

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
DEMO, PAGE, PLAN = (f"evalsys-demo.{kind}" for kind in ("duckdb", "html", "toml"))


def blocks(page):
    return re.findall(r"^```(sh|sql|python)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def named(page):
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page.read_text()))))


def offline_in(folder, patch):
    patch.chdir(folder)
    patch.delenv("EVALSYS_DB", raising=False)
    patch.setattr(socket.socket, "connect", lambda *given: pytest.fail("used the network"))


@pytest.fixture(scope="module")
def first_demo(tmp_path_factory):
    """The folder that the command was run in, with no network, and what it printed."""
    with pytest.MonkeyPatch.context() as patch:
        offline_in(folder := tmp_path_factory.mktemp("demo"), patch)
        return folder, run("demo").stdout


@pytest.fixture(scope="module")
def demo(first_demo):
    return first_demo[0] / DEMO


def test_the_demo_shows_a_growing_programme(first_demo, tmp_path):
    folder, text = first_demo
    assert "simulated" in text and "Births averted" in text and "difference" in text
    assert sorted(path.name for path in folder.iterdir()) == [DEMO, PAGE, PLAN]
    db = connect(shutil.copy(folder / DEMO, tmp_path))
    use = db.evaluate("prevalence").query(
        "measure == 'prevalence' and method == 'iud' and population == 'all'"
    )
    assert len(use) == 3 and use["estimate"].is_monotonic_increasing


def test_the_demo_runs_again_and_spares_real_waves(demo, tmp_path, monkeypatch):
    shutil.copytree(demo.parent, tmp_path, dirs_exist_ok=True)
    offline_in(tmp_path, monkeypatch)
    again = evalsys.demo(notify=lambda message: None)
    assert len(again.loads) == 3
    load(connect(tmp_path / DEMO), woman("p"), wave=again.results["wave"].iloc[0], replace=True)
    assert "of its own" in run("demo", status=1).stderr


def test_the_demo_writes_the_plan_that_it_ran(demo, tmp_path):
    for name in (DEMO, PLAN):
        shutil.copy(demo.with_name(name), tmp_path)
    db, plan = connect(tmp_path / DEMO), tmp_path / PLAN
    runs = len(db.runs())
    cells = db.run(plan)
    assert not cells.attrs["loads"] and len(db.runs()) == runs
    assert (tmp_path / PAGE).read_text() == demo.with_name(PAGE).read_text()
    plan.write_text(edited := plan.read_text().replace("target = 20", "target = 30"))
    with pytest.raises(evalsys.EvalsysError, match=r"demo\.toml exists"):
        evalsys.demo(tmp_path / DEMO, report=tmp_path / PAGE)
    assert plan.read_text() == edited


def run_shell(script, monkeypatch):
    """evalsys runs in this process, for speed; a shell runs the lines that make its input."""
    lines = iter(script.replace("\\\n", " ").splitlines())
    for line in lines:
        if line.startswith("export "):
            monkeypatch.setenv(*line.removeprefix("export ").split("="))
        elif not line.startswith("evalsys "):
            if here := re.search(r"<<'?(\w+)'?$", line):
                line = "\n".join([line, *iter(lines.__next__, here[1]), here[1]])
            subprocess.run(["sh", "-ec", line], check=True)
        elif (words := shlex.split(line, comments=True))[-2] == ">":
            Path(words[-1]).write_text(run(*words[1:-2]).stdout)
        else:
            assert run(*words[1:]).stdout or words[1] == "run"  # a plan may have no table


@pytest.mark.parametrize(
    "page", list(filter(blocks, PAGES)), ids=lambda page: page.relative_to(ROOT).as_posix()
)
def test_the_examples_run(page, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EVALSYS_DB", raising=False)
    shutil.copy(demo, DEMO)
    for language, text in blocks(page):
        if language == "sh":
            run_shell(text, monkeypatch)
        elif language == "sql":
            assert not connect(DEMO).sql(text).empty
        else:
            exec(text, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_every_command_check_and_format_is_documented():
    words = {word for name, _ in commands() for word in name.split()}
    assert words <= named(DOCS / "interface.md")
    assert {check.name for check in CHECKS} <= named(DOCS / "checks.md")
    assert set(readers.FORMATS) <= named(DOCS / "formats.md")


def test_the_names_to_import_are_those_pinned():
    rows = re.findall(r"^\| `(evalsys[.\w]*)` \|(.*)", (DOCS / "interface.md").read_text(), re.M)
    listed = {f"{module}.{name}" for module, own in rows for name in re.findall(r"`(\w+)`", own)}
    assert listed == {*IMPORTED, *(f"evalsys.{name}" for name in evalsys.__all__)}


@pytest.mark.parametrize("page", reference.PAGES)
def test_generated_pages_are_up_to_date(page):
    written = (ROOT / page).read_text("utf-8")
    assert written == reference.up_to_date(page), "Run python -m tests.release.reference"


def test_every_key_of_a_plan_is_documented():
    keys = {key for part in reference.PARTS.values() for key in part.__dataclass_fields__}
    text = (DOCS / "reference/plans.md").read_text("utf-8")
    documented = set(re.findall(r"^(?:\| `|## `[\[]+)(\w+)", text, re.MULTILINE))
    only_shipped = {"field", "kind", "codes"}
    assert {key for key in keys - documented if key[0] != "_"} == only_shipped


@pytest.mark.parametrize("name", evaluators.NAMES)
def test_every_measure_and_setting_is_documented(name):
    metric = evaluators.get_metric(name)
    declared = {each.name for each in (*metric.measures, *metric.change_measures, *metric.settings)}
    shared = named(DOCS / "conventions.md") | {"amenorrhea"}
    assert declared - shared - named(DOCS / f"metrics/{name}.md") == set()
    assert f"docs/metrics/{name}.md" in (ROOT / "README.md").read_text()


def test_every_table_and_column_is_documented(demo):
    columns = connect(demo).sql("SELECT table_name, column_name FROM information_schema.columns")
    page = DOCS / "schema.md"
    headings = set(re.findall(r"^### (\w+)", page.read_text(), re.MULTILINE))
    last = int(re.search(r"`c0` to `c(\d+)`", page.read_text())[1])
    slots = {f"c{slot}" for slot in range(last + 1)}
    assert set(columns.to_numpy().ravel()) - named(page) - headings - slots == set()
