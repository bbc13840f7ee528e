"""A process whose threads use the database at random, and keep a journal of what it told them.

Each thread changes only a wave of its own, so it knows what that must hold. A version of a wave is
told by its number of women. A process that replaces a killed one takes over its waves.
"""

import json
import os
import random
import signal
import threading
import traceback
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

import evalsys
from evalsys.wave import Wave

THREADS = 3
MONTHS = 24
#: What a call may rightly say when another changed its wave, or was interrupted while setting
#: its stream aside.
RACES = (
    "changed while",
    "There is no wave",
    "has no waves",
    "was interrupted",
)
ABSENT = 0


def events(folder: Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in (folder / "journal").read_text().split("\n")[:-1]]


def possible_versions(folder: Path) -> defaultdict[str, set[int]]:
    """Each wave must be as its last success left it, or as a later attempt would have."""
    possible: defaultdict[str, set[int]] = defaultdict(lambda: {ABSENT})
    for event in events(folder):
        if event["event"] == "trying":
            possible[event["wave"]].add(event["size"])
        elif event["event"] in ("loaded", "dropped"):
            possible[event["wave"]] = {event["size"]}
    return possible


def wave_of(size: int) -> Wave:
    ids = [str(number) for number in range(size)]
    women = pd.DataFrame({"woman_id": ids, "interview_month": 1400, "age": 30})
    span = {"start_month": 1401 - MONTHS, "end_month": 1400, "method": "iud"}
    return Wave("simulated", women, spells=pd.DataFrame({"woman_no": range(size), **span}))


def held(db: evalsys.Database) -> dict[str, int]:
    """Each wave's version. One that is not whole is an error."""
    rows = db.sql(
        "SELECT wave, sum(said) AS said, sum(women) AS women, sum(spells) AS spells FROM ("
        "SELECT wave, women AS said, 0 AS women, 0 AS spells FROM waves UNION ALL "
        "SELECT wave, 0, 1, 0 FROM women UNION ALL SELECT wave, 0, 0, 1 FROM spells"
        ") AS counted GROUP BY wave"
    )
    broken = rows[(rows["said"] != rows["women"]) | (rows["said"] != rows["spells"])]
    assert broken.empty, f"half a wave: {broken.to_dict('records')}"
    return dict(zip(rows["wave"], map(int, rows["said"]), strict=True))


class Analyst:
    """One thread's work."""

    def __init__(self, target: str, name: str, seed: int, folder: Path) -> None:
        self.name, self.folder = name, folder
        self.random = random.Random(f"{seed} {name}")
        self.db = evalsys.connect(target, notify=lambda message: None, progress=self.look)
        self.reader = evalsys.connect(target, notify=lambda message: None)
        self.journal = os.open(folder / "journal", os.O_WRONLY | os.O_APPEND | os.O_CREAT)
        self.possible = possible_versions(folder)
        #: Exceptions and half-read streams, as a notebook keeps them.
        self.kept: list[object] = []
        self.calling = self.interrupted = False

    def note(self, event: str, **about: object) -> None:
        os.write(self.journal, (json.dumps({"event": event, **about}) + "\n").encode())

    def look(self, step: str) -> None:
        """Now and then, read from inside another call."""
        if step.startswith(("Storing", "Wave")) and self.random.random() < 0.15:
            self.reader.waves()

    def change(self, wave: str, size: int) -> None:
        self.possible[wave].add(size)
        self.note("trying", wave=wave, size=size)
        if size == ABSENT:
            self.db.drop(wave)
        else:
            self.db.load(wave_of(size), wave=wave, replace=True)
        self.possible[wave] = {size}
        self.note("dropped" if size == ABSENT else "loaded", wave=wave, size=size)

    def step(self) -> None:
        wave, size = self.name, self.random.randint(3, 60)
        # Until some load has succeeded, there may be no database to look at.
        is_first = not any(event["event"] == "loaded" for event in events(self.folder))
        if is_first or self.possible[wave] == {ABSENT}:
            self.change(wave, size)
            return
        found = held(self.db)
        assert found.get(wave, ABSENT) in self.possible[wave], f"{wave} is not as it was left"
        job = self.random.choice(["load", "drop", "evaluate", "evaluate", "stream", "export"])
        if job == "load" or wave not in found:
            self.change(wave, size)
        elif job == "drop":
            self.change(wave, ABSENT)
        elif job == "evaluate":
            wave, window = self.random.choice(sorted(found)), f"0-{self.random.randint(30, 600)}"
            self.db.evaluate("pearl_index", wave=wave, variance="none", set={"window": window})
            self.note("evaluated", wave=wave, window=window)
        elif job == "export":
            self.db.export(self.folder / self.name, wave=wave)
            months = pd.read_parquet(self.folder / self.name / "person_months")
            assert len(months) == MONTHS * found[wave], "an export is not whole"
        else:
            self.stream(wave, found[wave], size)

    def stream(self, wave: str, before: int, size: int) -> None:
        """Load in the middle of a stream, then finish the stream or forget it."""
        rows = self.db.stream(
            f"SELECT woman_no FROM women, generate_series(1, 9000) AS n (n) WHERE wave = '{wave}'"
        )
        self.kept.append(rows)
        first = len(next(rows))
        self.change(wave, size)
        self.kept.remove(rows)
        if self.random.random() < 0.5:
            assert first + sum(map(len, rows)) == 9000 * before, "a stream changed as it was read"
            self.note("streamed")

    def interrupt(self, *_: object) -> None:
        if self.calling:
            self.calling, self.interrupted = False, True
            raise KeyboardInterrupt

    def work(self) -> None:
        while not (self.folder / "stop").exists():
            try:
                self.interrupted, self.calling = False, True
                try:
                    self.step()
                finally:
                    self.calling = False
            except BaseException as error:
                self.kept.append(error)
                expected = isinstance(error, evalsys.EvalsysError) and any(
                    race in str(error) for race in RACES
                )
                if isinstance(error, KeyboardInterrupt):
                    self.note("ctrl_c")
                elif not expected:
                    when = "after Ctrl-C: " if self.interrupted else ""
                    self.note("wrong", text=when + traceback.format_exc())
                # A stream left open keeps other processes out, as the manual says.
                for each in self.kept:
                    getattr(each, "close", bool)()


def main(target: str, name: str, seed: int, folder: Path) -> None:
    analysts = [Analyst(target, f"{name}{n}", seed, folder) for n in range(THREADS)]
    signal.signal(signal.SIGINT, analysts[0].interrupt)
    others = [threading.Thread(target=analyst.work) for analyst in analysts[1:]]
    for thread in others:
        thread.start()
    analysts[0].work()
    for thread in others:
        thread.join()
