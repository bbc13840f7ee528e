"""A kill, Ctrl-C or a full disk leaves the old state or the new one, whole."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from evalsys.db import open_backend, schema
from evalsys.db.lifecycle import VIEWS
from tests.commands import saved, start
from tests.db.next_format import with_next_format
from tests.drawn import connect, load, woman
from tests.random_waves import as_written, messy_wave
from tests.release.thaw import FROZEN, contents, thaw

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="forks and limits processes as Linux does"
)
JOBS = ["first load", "load", "replace", "evaluate", "drop", "upgrade"]
POINTS = 7
#: The bytes of a DuckDB file's headers, and of each block after them.
HEADERS, BLOCK = 12_288, 262_144


@pytest.fixture(scope="module")
def doomed():
    with start(
        "-m", "tests.db.doomed", program=[sys.executable], stdin=subprocess.PIPE, stderr=None
    ) as server:

        def run(**request):
            print(json.dumps(request, default=str), file=server.stdin, flush=True)
            return json.loads(server.stdout.readline())

        yield run


@pytest.fixture(scope="module")
def jobs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("jobs")
    wave = saved(folder / "wave", as_written(messy_wave(1, size=40)))
    return {
        "first load": {"command": ["load", wave, "--wave", "new"]},
        "load": {"command": ["load", wave, "--wave", "new"]},
        "replace": {"command": ["load", wave, "--wave", "old", "--replace"]},
        "evaluate": {"command": ["evaluate", "prevalence", "fertility"]},
        "drop": {"command": ["drop", "--wave", "old"]},
        "upgrade": {"command": ["db", "upgrade"], "migrations": with_next_format(folder)},
    }


@pytest.fixture(scope="module")
def before_job(new_target):
    """Makes a new copy of the database that a job starts from."""
    files = []

    def copy(job):
        target = new_target()
        if job != "first load" and files:
            shutil.copy(files[0], target)
        elif job != "first load":
            old = load(connect(target), woman(".pppGM....", clinic="a"), wave="old")
            old.evaluate("fertility", variance="none")
            if target.endswith(".duckdb"):
                files.append(shutil.copy(target, f"{target}.original"))
        return target

    return copy


def state(target):
    """The format, and what each table holds, read without repairing anything."""
    backend = open_backend(target, print)
    if backend.is_absent():
        return "no data"
    with backend.session() as session:
        if not (relations := session.relations()):
            return "no data"
        assert set(VIEWS) <= set(relations)
        tables = {
            name: session.frame(f"SELECT * FROM {name}")
            for name in ["alembic_version", *schema.metadata.tables]
        }
    if tables["waves"].empty and tables["runs"].empty and tables["women"].empty:
        return "no data"
    marks = [
        tables[name][column].tolist()
        for name, column in (("alembic_version", "version_num"), ("waves", "fingerprint"))
    ]
    return (
        {name: frame.shape for name, frame in tables.items()},
        list(map(sorted, marks)),
        tables["runs"]["retired_at"].count(),
    )


def attempt(doomed, job, target, **fault):
    outcome = doomed(**{**job, "command": ["--db", target, *job["command"]]}, **fault)
    assert "Traceback" not in outcome["said"]
    return outcome


@pytest.mark.parametrize("name", JOBS)
def test_a_kill_or_ctrl_c_at_any_step(doomed, jobs, before_job, name):
    target = before_job(name)
    old = state(target)
    clean = attempt(doomed, jobs[name], target)
    new, last = state(target), clean["steps"]
    assert clean["status"] == 0 and new != old
    # The later steps are the ones that write; delays after the last land in the commit.
    steps = np.unique(np.linspace(last // 3, last, POINTS).astype(int)).tolist()
    faults = [{"step": step, "signal": signal.SIGKILL} for step in steps]
    faults += [{"step": step, "signal": signal.SIGINT} for step in steps[::-3]]
    faults += [{"step": last, "signal": signal.SIGKILL, "delay": ms / 1000} for ms in (1, 4, 15)]
    target = before_job(name)
    for fault in faults:
        outcome = attempt(doomed, jobs[name], target, **fault)
        assert (
            outcome["status"] in (-signal.SIGKILL, 130) or "delay" in fault or fault["step"] == last
        )
        found = state(target)
        assert found in (old, new), fault
        if found == new or name == "first load":
            target = before_job(name)
    assert attempt(doomed, jobs[name], target)["status"] == 0 and state(target) == new


@pytest.mark.parametrize("name", sorted(FROZEN))
def test_a_killed_upgrade_of_a_frozen_database(doomed, name, request, tmp_path_factory):
    """One copy is killed at later and later steps, until its upgrade gets through."""
    upgrade = {"command": ["db", "upgrade"]}
    first, target = (thaw(name, request, tmp_path_factory.mktemp("frozen")) for _ in range(2))
    last = attempt(doomed, upgrade, first)["steps"]
    formats = []
    for step in np.linspace(last // 4, last, 5).astype(int).tolist():
        attempt(doomed, upgrade, target, step=step, signal=signal.SIGKILL)
        formats.append(connect(target).current()["format_version"][0])
    assert formats[:2] == [1, 1] and formats == sorted(formats)
    held, found = contents(connect(target), name)
    assert found == {query: [pytest.approx(row) for row in rows] for query, rows in held.items()}


@pytest.mark.parametrize("new_target", ["duckdb"], indirect=True)
@pytest.mark.parametrize("name", JOBS)
def test_a_full_disk(doomed, jobs, before_job, name):
    """A hidden limit on the size of files makes writes fail part-way, as a full disk does.

    A full disk does not cut off a block that is already there, so no limit falls inside one.
    """
    target = before_job(name)
    old = state(target)
    attempt(doomed, jobs[name], target)
    new, size = state(target), Path(target).stat().st_size
    refused = 0
    blocks = (size - HEADERS) // BLOCK
    for limit in (600, 5_000, *(HEADERS + BLOCK * n for n in (0, 1, blocks // 2, blocks - 1))):
        target = before_job(name)
        outcome = attempt(doomed, jobs[name], target, largest_file=limit, unforeseen=True)
        assert state(target) in ((old, new) if outcome["status"] else (new,)), limit
        if outcome["status"]:
            refused += 1
            assert outcome["status"] == 1 and "Error: " in outcome["said"]
    assert refused


@pytest.mark.parametrize("new_target", ["duckdb"], indirect=True)
@pytest.mark.parametrize("name", JOBS[1:])
def test_a_limit_on_file_size_that_would_tear_a_block(doomed, jobs, before_job, name):
    target = Path(before_job(name))
    old = target.read_bytes()
    outcome = attempt(doomed, jobs[name], target, largest_file=HEADERS + 8_000)
    assert "ulimit -f" in outcome["said"] and outcome["status"] == 1
    assert target.read_bytes() == old


@pytest.mark.parametrize("new_target", ["postgresql"], indirect=True)
@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("load", "spells"),
        ("replace", "load_notes"),
        ("evaluate", "result_rows"),
        ("drop", "waves"),
        ("upgrade", "evalsys_meta"),
    ],
)
def test_a_server_whose_disk_fills(doomed, jobs, before_job, name, table):
    """A trigger raises the server's own error for a full disk, late in each job."""
    target = before_job(name)
    with open_backend(target, print).session(write=True) as session:
        session.rows(
            "CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql "
            "AS 'BEGIN RAISE disk_full; END'"
        )
        events = "DELETE" if name == "drop" else "INSERT"
        session.rows(f"CREATE TRIGGER fills AFTER {events} ON {table} EXECUTE FUNCTION full_disk()")
    old = state(target)
    outcome = attempt(doomed, jobs[name], target)
    assert outcome["status"] == 1 and "Free some space" in outcome["said"]
    assert state(target) == old
