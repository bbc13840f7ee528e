"""Strike working processes with kills and Ctrl-C; check that what reported success is there.

python -m benchmarks.faults [--faults 1000] [--seed 1] [--postgres URL]

The seed fixes each thread's work and the order of the blows, but not where they land. With
--postgres, each round makes a schema of its own in that database, and drops it. It needs `fork`.
"""

import argparse
import faulthandler
import json
import os
import random
import secrets
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import evalsys
from benchmarks.faults import worker
from benchmarks.faults.preload import preload
from benchmarks.faults.worker import ABSENT, events, held

PROCESSES = 2
FAULTS_PER_DATABASE = 25
HANG_SECONDS = 180


def forked(job: Any, *arguments: object) -> int:
    if (child := os.fork()) == 0:
        try:
            job(*arguments)
        except BaseException:
            sys.excepthook(*sys.exc_info())
            os._exit(1)
        os._exit(0)
    return child


def ended(child: int) -> int | None:
    """Its exit status, or None if it hung and was killed."""
    deadline = time.monotonic() + HANG_SECONDS
    while (found := os.waitpid(child, os.WNOHANG))[0] == 0:
        if time.monotonic() > deadline:
            os.kill(child, signal.SIGUSR1)
            time.sleep(1)
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
            return None
        time.sleep(0.01)
    return os.waitstatus_to_exitcode(found[1])


def audit(target: str, folder: Path) -> None:
    """Whatever reported success is there."""
    db = evalsys.connect(target)
    db.upgrade()
    possible = worker.possible_versions(folder)
    runs = db.sql("SELECT DISTINCT wave, settings FROM results_history")
    stored = set(map(tuple, runs.to_numpy()))
    for event in events(folder):
        if event["event"] == "evaluated":
            run = (event["wave"], f"variance=none;window={event['window']}")
            assert run in stored, f"the run {run} is lost"
    found = held(db)
    for wave in {*possible, *found}:
        assert found.get(wave, ABSENT) in possible[wave], f"wave {wave} is lost or has come back"
    runs = db.runs()
    assert runs["run_id"].is_unique
    assert set(runs.query("status == 'current'")["wave"]) <= set(found)


def one_round(target: str, folder: Path, faults: int, seed: int) -> Counter[str]:
    """Faults on a database that the workers race to create."""
    chance, tally = random.Random(seed), Counter[str]()
    (folder / "journal").touch()

    def started(number: int) -> int:
        return forked(worker.main, target, f"p{number}t", chance.randrange(10**9), folder)

    working = list(map(started, range(PROCESSES)))
    seen: list[dict[str, Any]] = []
    while tally["kills"] + sum(event["event"] == "ctrl_c" for event in seen) < faults:
        # Blows keep pace with the work, however slow the machine.
        due, deadline = len(seen) + chance.randint(1, 8), time.monotonic() + HANG_SECONDS
        while len(seen := events(folder)) < due and time.monotonic() < deadline:
            time.sleep(0.01)
        if len(seen) < due:
            tally["hangs"] += 1
            break
        time.sleep(chance.uniform(0, 0.15))
        victim = chance.randrange(PROCESSES)
        if chance.random() < 0.6:
            os.kill(working[victim], signal.SIGINT)
            continue
        os.kill(working[victim], signal.SIGKILL)
        tally["crashes"] += ended(working[victim]) != -signal.SIGKILL
        tally["kills"] += 1
        working[victim] = started(victim)
    (folder / "stop").touch()
    for status in map(ended, working):
        tally["hangs" if status is None else "crashes"] += status != 0
    tally["losses"] += ended(forked(audit, target, folder)) != 0
    for event in events(folder):
        tally[event["event"]] += 1
        if event["event"] == "wrong":
            print(event["text"], file=sys.stderr)
    return tally


@contextmanager
def database(folder: Path, postgres: str | None) -> Iterator[str]:
    if postgres is None:
        yield str(folder / "struck.duckdb")
        return
    import psycopg

    schema = f"evalsys_faults_{secrets.token_hex(6)}"
    with psycopg.connect(postgres, autocommit=True) as connection:
        connection.execute(f"CREATE SCHEMA {schema}")
    try:
        yield f"{postgres}?options=-csearch_path%3D{schema}"
    finally:
        with psycopg.connect(postgres, autocommit=True) as connection:
            connection.execute(f"DROP SCHEMA {schema} CASCADE")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--postgres", metavar="URL", help="a scratch database, with no ?options")
    options = parser.parse_args()
    os.environ["EVALSYS_WAIT"] = str(HANG_SECONDS)
    faulthandler.register(signal.SIGUSR1)  # shows where a worker hangs
    # Until a worker has set its own handler, Ctrl-C must not end it.
    parent = os.getpid()
    signal.signal(signal.SIGINT, lambda *_: os.getpid() == parent and sys.exit(130))
    preload()
    tally = Counter[str](dict.fromkeys(("losses", "wrong", "hangs", "crashes"), 0))
    for first in range(0, options.faults, FAULTS_PER_DATABASE):
        faults = min(FAULTS_PER_DATABASE, options.faults - first)
        with tempfile.TemporaryDirectory() as scratch:
            tempfile.tempdir = scratch  # for what the killed leave behind
            with database(Path(scratch), options.postgres) as target:
                tally.update(one_round(target, Path(scratch), faults, options.seed + first))
            tempfile.tempdir = None
    del tally["trying"]
    print(json.dumps(tally))
    sys.exit(any(tally[kind] for kind in ("losses", "wrong", "hangs", "crashes")))


if __name__ == "__main__":
    main()
