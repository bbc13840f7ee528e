"""No command replaces a file that it did not write, unless told to."""

import lzma
import os
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import evalsys
from evalsys import EvalsysError
from tests.commands import run
from tests.drawn import connect, frames, load, woman
from tests.needs import FIXTURES


@pytest.fixture(autouse=True)
def db(tmp_path, monkeypatch):
    monkeypatch.setenv("EVALSYS_DB", str(tmp_path / "test.duckdb"))
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return load(connect(tmp_path / "test.duckdb"), woman("..ppGM.."), woman("iiii"))


def report(name, *more, status=0):
    return run("report", name, "prevalence", *more, status=status)


def test_a_report_does_not_replace_the_survey():
    with pd.ExcelWriter("survey.xlsx", engine="xlsxwriter") as book:
        for name, frame in frames(woman("ppp")).items():
            frame.to_excel(book, sheet_name=name, index=False)
    Path("notes.html").write_text("<!doctype html><p>Made with evalsys 0.1.0 on 2026-01-01.</p>")
    run("load", "survey.xlsx", "--wave", "survey")
    for name in ("survey.xlsx", "notes.html"):
        before = Path(name).read_bytes()
        assert "--force" in report(name, status=1).stderr
        assert Path(name).read_bytes() == before
        report(name, "--force")
        assert Path(name).read_bytes() != before
    assert sorted(os.listdir()) == ["notes.html", "survey.xlsx"]


@pytest.mark.parametrize("name", ["report.html", "report.xlsx"])
def test_an_empty_file_and_a_report_of_any_release_are_replaced(name):
    released = lzma.decompress((FIXTURES / f"databases/format-1-sources.{name}.xz").read_bytes())
    for earlier in (b"", released):
        Path(name).write_bytes(earlier)
        report(name)
        assert Path(name).read_bytes() != earlier
    english = Path(name).read_bytes()
    report(name, "--lang", "es")
    assert Path(name).read_bytes() != english


def test_a_workbook_that_someone_has_worked_in_is_theirs():
    report("report.xlsx")
    book = openpyxl.load_workbook("report.xlsx")
    book.create_sheet("mine")
    book.save("report.xlsx")
    report("report.xlsx", status=1)
    assert "mine" in openpyxl.load_workbook("report.xlsx")


def test_a_file_that_appears_during_the_work_is_kept(db):
    slow = evalsys.connect(db.target, progress=lambda step: Path("r.html").write_text("mine"))
    with pytest.raises(EvalsysError, match="--force"):
        slow.report("r.html", "prevalence")
    assert Path("r.html").read_text() == "mine"


def test_not_even_force_replaces_the_database():
    load(connect("data.xlsx"), woman("p"))
    assert (
        "database itself"
        in run("--db", "data.xlsx", "report", "data.xlsx", "--force", status=1).stderr
    )


def test_the_demo_and_the_template_ask_too():
    for name, command in (("evalsys-demo.html", ["demo"]), ("t.csv", ["template", "t.csv"])):
        Path(name).write_text("mine")
        assert "--force" in run(*command, status=1).stderr
        assert Path(name).read_text() == "mine"
    run("template", "t.csv", "--force")
    assert "woman" in Path("t.csv").read_text().lower()


def test_an_export_into_the_working_folder_leaves_it_in_place():
    here = os.stat(".")
    for litter in (".DS_Store", "women/.DS_Store", "women/wave=drawn/Thumbs.db"):
        run("export", ".")
        Path(litter).write_text("left by a file browser")
    run("export", ".")
    assert os.path.samestat(here, os.stat(os.getcwd()))
    assert len(pd.read_parquet("women")) == 2
    assert [name for name in os.listdir() if name.startswith(".")] == [".DS_Store"]


@pytest.mark.parametrize("mine", ["analysis.R", "women/wave=x/part-00000-c000.snappy.parquet"])
def test_an_export_among_other_files_needs_force(mine):
    Path(mine).parent.mkdir(parents=True, exist_ok=True)
    Path(mine).write_text("mine")
    assert "--force" in run("export", ".", status=1).stderr
    assert Path(mine).read_text() == "mine"
    run("export", ".", "--force")
    assert Path(mine).exists() == (mine == "analysis.R")


def test_an_export_that_cannot_move_a_table_puts_the_others_back(db, monkeypatch):
    db.export("out")
    load(db, woman("p"), replace=True)
    rename = Path.rename

    def held_open(path, place):
        if path.parts[-2:] == ("new", "spells"):
            raise PermissionError(13, "Access is denied")
        return rename(path, place)

    monkeypatch.setattr(Path, "rename", held_open)
    with pytest.raises(EvalsysError, match="Close it if another program"):
        db.export("out")
    assert [len(pd.read_parquet(f"out/{t}")) for t in ("women", "person_months")] == [2, 12]
    assert not list(Path("out").glob(".*"))


def test_waves_whose_names_differ_only_in_case_never_share_a_folder(db, monkeypatch):
    load(db, woman("p"), wave="DRAWN")
    if not Path(db.target.upper()).exists():
        db.export("out")
        assert pd.read_parquet("out/women")["wave"].value_counts().to_dict() == {
            "drawn": 2,
            "DRAWN": 1,
        }
        assert "differ only in letter case" in db.warnings[-1]
    mkdir = Path.mkdir

    def ignoring_case(path, *arguments, **options):
        return mkdir(path.with_name(path.name.lower()), *arguments, **options)

    monkeypatch.setattr(Path, "mkdir", ignoring_case)
    assert "folder of its own" in run("export", "other", status=1).stderr
    assert not Path("other").exists()
