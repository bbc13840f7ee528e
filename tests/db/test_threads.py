"""Calls of one process, nested or from threads, share the database and lose nothing."""

import json
import os
import shutil
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest

import evalsys
from evalsys import EvalsysError
from evalsys.db import arrow, duck_query, duck_turns, export
from tests.commands import saved, start
from tests.drawn import connect, load, woman
from tests.needs import ROOT

#: Five chunks of rows for each wave.
LONG = "SELECT wave, n FROM waves, generate_series(1, 100000) AS numbers (n)"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions or fork")


def names(db):
    return sorted(db.waves()["wave"])


def in_thread(call):
    """Its result. It fails rather than hangs."""
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(call).result(timeout=120)
    finally:
        pool.shutdown(wait=False)


def in_process(script, db):
    """What it printed and said. It fails rather than hangs."""
    process = start("-c", script, db.target, program=[sys.executable])
    try:
        return process.communicate(timeout=120)
    finally:
        process.kill()


def during(db, step, call):
    """The same database, which makes a call at a step of its own work."""
    return evalsys.connect(
        db.target, progress=lambda text: text.startswith(step) and call(), notify=print
    )


def other_process_loads(db, folder):
    wave = saved(folder / "other", [woman("cc")])
    process = start("--db", db.target, "load", wave, "--wave", "other", env={"EVALSYS_WAIT": "0"})
    process.communicate()
    return process.returncode == 0


@pytest.mark.parametrize("how", [in_thread, lambda call: call()], ids=["thread", "nested"])
def test_a_read_during_a_load_sees_what_was_there_and_keeps_the_lock(local, tmp_path, how):
    load(local, woman("p"), wave="first")
    seen = []

    def look():
        seen.append(how(lambda: (names(local), len(local.sql("SELECT * FROM women")))))
        seen.append(other_process_loads(local, tmp_path))

    load(during(local, "Storing 0 pregnancies", look), woman("i"), wave="second")
    assert seen == [(["first"], 1), False]
    assert other_process_loads(local, tmp_path)
    assert names(local) == ["first", "other", "second"]


def test_a_read_inside_a_stream_keeps_the_lock(local, tmp_path):
    rows = load(local, woman("p")).stream(LONG)
    first = len(next(rows))
    assert names(local) == ["drawn"]
    assert not other_process_loads(local, tmp_path)
    assert first + sum(map(len, rows)) == 100_000


def test_a_users_query_cannot_write_beside_a_load(local, tmp_path):
    load(local, woman("p"), wave="first")
    refused = []

    def attempt():
        for statement in ("DELETE FROM women", f"COPY women TO '{tmp_path}/out.csv'"):
            with pytest.raises(EvalsysError) as refusal:
                local.sql(statement)
            refused.append(refusal)

    load(during(local, "Storing 0 pregnancies", attempt), woman("i"), wave="second")
    assert len(refused) == 2 and len(local.sql("SELECT * FROM women")) == 2


@pytest.mark.parametrize("how", [in_thread, lambda call: call()], ids=["thread", "nested"])
def test_a_write_inside_a_stream_leaves_its_rows_as_they_were(db, how):
    rows = load(db, woman("p"), wave="first").stream(LONG)
    chunks = [next(rows)]
    how(lambda: load(db, woman("ii"), wave="second").drop("first"))
    chunks += rows
    assert sum(map(len, chunks)) == 100_000
    assert {name for chunk in chunks for name in chunk["wave"]} == {"first"}
    assert names(db) == ["second"]


def test_a_stream_too_long_to_set_aside_is_named_and_goes_on(local, monkeypatch):
    monkeypatch.setattr(duck_query, "MOST_BYTES_AHEAD", 1000)
    rows = load(local, woman("p")).stream(LONG)
    first = len(next(rows))
    with pytest.raises(EvalsysError, match="held by a stream of this program"):
        local.drop("drawn")
    assert first + sum(map(len, rows)) == 100_000
    local.drop("drawn")


def test_a_stream_cut_short_by_a_writers_ctrl_c_does_not_seem_complete(local, monkeypatch):
    rows = load(local, woman("p")).stream(LONG)
    next(rows)
    monkeypatch.setattr(arrow, "_frame", fail_with(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt):
        local.drop("drawn")
    with pytest.raises(EvalsysError, match="interrupted"):
        list(rows)


def test_a_stream_collected_while_it_is_set_aside(local, monkeypatch):
    streams, frame = [load(local, woman("p")).stream(LONG)], arrow._frame
    next(streams[0])
    monkeypatch.setattr(arrow, "_frame", lambda batch: streams.clear() or frame(batch))
    in_thread(lambda: local.drop("drawn"))
    assert names(local) == streams == []


def test_threads_that_create_load_and_evaluate_all_succeed(new_target, monkeypatch):
    monkeypatch.setenv("EVALSYS_WAIT", "0")
    targets = [new_target(), new_target()]

    def work(number):
        db = load(connect(targets[number % 2]), woman("ppp"), wave=f"w{number}")
        db.evaluate("pearl_index", wave=f"w{number}", variance="none")

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, range(6)))
    for first, target in enumerate(targets):
        expected = [f"w{number}" for number in range(first, 6, 2)]
        assert names(connect(target)) == sorted(connect(target).runs()["wave"]) == expected


def test_a_write_from_inside_a_write_is_refused_rather_than_left_waiting(db):
    load(db, woman("p"))
    nested = during(db, "Storing 1 women", lambda: db.drop("drawn"))
    with pytest.raises(EvalsysError, match="from inside another call"):
        in_thread(lambda: load(nested, woman("ii"), replace=True))
    assert db.waves()["months"].tolist() == [1]


def test_two_names_of_one_file_are_one_database(local, tmp_path):
    load(local, woman("p"), wave="first")
    os.link(local.target, tmp_path / "link.duckdb")
    seen = []

    def look():
        seen.append(names(connect(tmp_path / "link.duckdb")))
        seen.append(other_process_loads(local, tmp_path))

    load(during(local, "Storing 1 women", look), woman("i"), wave="second")
    assert seen == [["first"], False]


def test_the_users_own_connection_keeps_its_lock(local, tmp_path, monkeypatch):
    load(local, woman("p"))
    monkeypatch.setenv("EVALSYS_WAIT", "0")
    with duckdb.connect(local.target):
        with pytest.raises(EvalsysError, match="another connection in this program"):
            local.waves()
        assert not other_process_loads(local, tmp_path)


def test_a_backup_and_a_load_of_the_databases_own_folder_keep_the_lock(local, tmp_path):
    rows = load(local, woman("p")).stream(LONG)
    folder = saved(tmp_path, [woman("ii")])
    turn = duck_turns.Turn(Path(local.target), write=False)
    next(rows)
    turn.take("", print)
    shutil.copyfileobj(turn.open_bytes(), (tmp_path / "copy.bak").open("wb"))
    turn.end()
    with pytest.raises(EvalsysError, match="database itself"):
        local.load(local.target, wave="itself")
    with pytest.raises(EvalsysError, match="nothing_such"):
        local.load(folder, wave="w", keep="nothing_such")
    assert not other_process_loads(local, tmp_path)


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_child_forked_inside_a_stream_is_refused(local):
    rows = load(local, woman("p")).stream(LONG)
    next(rows)
    if (child := os.fork()) == 0:
        try:
            local.drop("drawn")
        except EvalsysError as error:
            os._exit(0 if "forked" in str(error) else 1)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


def fail_with(fault):
    def failing(*arguments, **options):
        raise fault

    return failing


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")])
@pytest.mark.parametrize(
    ("owner", "name"),
    [(arrow, "_frame"), (export.parquet.ParquetWriter, "write_batch")],
    ids=["sql", "export"],
)
def test_a_kept_exception_holds_nothing(db, tmp_path, monkeypatch, owner, name, fault):
    load(db, woman("p"))
    with monkeypatch.context() as patch, pytest.raises(BaseException) as kept:
        patch.setattr(owner, name, fail_with(fault))
        db.sql(LONG) if owner is arrow else db.export(tmp_path / "out")
    in_thread(lambda: load(db, woman("i"), wave="next"))
    assert names(db) == ["drawn", "next"] and kept.value


def test_ctrl_c_between_opening_a_session_and_entering_its_block(local, monkeypatch):
    load(local, woman("p"))
    enter = type(local._store.session()).__enter__

    def interrupted(manager):
        entered = enter(manager)
        if manager.gen.__qualname__ == "Store.session":
            raise KeyboardInterrupt
        return entered

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as kept:
        patch.setattr(type(local._store.session()), "__enter__", interrupted)
        local.drop("drawn")
    assert in_thread(lambda: names(load(local, woman("i"), wave="next"))) == ["drawn", "next"]
    assert kept.value


NOTEBOOK = """
import os, signal, sys, threading
import evalsys
db, kept = evalsys.connect(sys.argv[1]), []
signal.signal(signal.SIGINT, signal.default_int_handler)
db.sql("SELECT 1")
endless = "generate_series(1, 999999) AS a (n), generate_series(1, 999999) AS b (m)"
for columns in ("n, m", "sum(n % 7 * (m % 5))"):
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        db.sql(f"SELECT {columns} FROM {endless}")
    except KeyboardInterrupt as error:
        kept.append(error)
db.drop("drawn")
print(len(kept), len(db.waves()))
"""


@posix_only
def test_a_real_ctrl_c_in_a_query(db):
    load(db, woman("p"))
    assert in_process(NOTEBOOK, db) == ("2 0\n", "")


NO_CODECS = """
import sys
import evalsys, evalsys.db.templates
class Refusing:
    def find_spec(self, name, *_):
        assert not name.startswith("encodings."), name
db = evalsys.connect(sys.argv[1])
db.waves()
sys.meta_path.insert(0, Refusing())
print(db.evaluate("pearl_index", variance="none").empty)
"""


def test_an_evaluation_imports_no_codec_that_ctrl_c_could_spoil(local):
    load(local, woman("p" * 9))
    assert in_process(NO_CODECS, local)[0] == "False\n"


STRUCK = """
import random, signal, sys
from evalsys.db import open_backend
backend, chance = open_backend(sys.argv[1], print), random.Random(1)
signal.signal(signal.SIGALRM, signal.default_int_handler)
for _ in range(40):
    try:
        with backend.session(write=True) as session:
            signal.setitimer(signal.ITIMER_REAL, chance.uniform(0.0001, 0.005))
            while True:
                session.rows("DELETE FROM spells")
    except KeyboardInterrupt:
        pass
"""


@posix_only
def test_ctrl_c_in_a_statement_that_writes_leaves_the_file_free(local):
    load(local, woman("p"))
    assert in_process(STRUCK, local) == ("", "")
    assert len(local.sql("SELECT * FROM spells")) == 1


@posix_only
def test_the_log_is_private_and_the_users_own_files_are_as_usual(local, tmp_path):
    modes, usual = {}, tmp_path / "usual"
    usual.touch()

    def look(name):
        (tmp_path / name).touch()
        modes.update({path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()})

    for _ in load(local, woman("p")).stream(LONG):
        look("in_stream")
    load(during(local, "Storing", lambda: look("in_load")), woman("i"), wave="more")
    assert modes["in_stream"] == modes["in_load"] == modes["usual"]
    assert modes["test.duckdb.wal"] == modes["test.duckdb"] == 0o600
    assert not (tmp_path / "test.duckdb.wal").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="forks and signals as Linux does")
@pytest.mark.parametrize("engine", ["duckdb", "postgresql"])
def test_what_reported_success_survives_kills_and_ctrl_c(engine, request):
    server = []
    if engine == "postgresql":
        server = ["--postgres", request.getfixturevalue("postgres")().partition("?")[0]]
    process = start(
        "-m", "benchmarks.faults", "--faults", 20, *server, program=[sys.executable], cwd=ROOT
    )
    printed, said = process.communicate()
    assert process.returncode == 0, said + printed
    tally = json.loads(printed)
    assert tally["kills"] + tally["ctrl_c"] >= 20 and tally["loaded"] > 5
