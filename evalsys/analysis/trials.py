"""Compute a figure in many ways, storing nothing, and find those that give an expected value."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from evalsys.analysis.binding import Binder
from evalsys.analysis.estimation import result_rows
from evalsys.analysis.gather import gather
from evalsys.analysis.runner import MANY_WOMEN
from evalsys.analysis.slips import Asked, Slip, slips
from evalsys.analysis.tasks import Task
from evalsys.catalogue.term import OtherUnit
from evalsys.catalogue.units import Lacking
from evalsys.db.session import Engine
from evalsys.errors import EvalsysError, UsageError
from evalsys.wave import Progress, quiet
from evalsys.wave.facts import WaveFacts


@dataclass(frozen=True)
class Expected:
    """A value as it was printed. Any figure that rounds to it gives it."""

    value: float
    decimals: int

    @classmethod
    def of(cls, given: object) -> "Expected":
        """From a number or its text, such as `16.2`, `16,2` or `16.2%`."""
        written = str(given).strip().removesuffix("%").strip()
        match = re.fullmatch(r"-?[0-9]{1,15}(?:[.,]([0-9]{1,17}))?", written)
        if not match or re.fullmatch(r"-?[1-9][0-9]{0,2},[0-9]{3}", written):
            raise UsageError(
                f"--expect is {str(given)!r}; give the figure as printed, such as 16.2, with "
                "no separator of thousands."
            )
        return cls(float(written.replace(",", ".")), len(match[1] or ""))

    def misses(self, rows: pd.DataFrame) -> pd.Series:
        """How far each row's estimate is from rounding to it."""
        beyond = (rows["estimate"] - self.value).abs() - 0.5 / 10**self.decimals
        return beyond.mask(beyond < 1e-9, 0)

    def __str__(self) -> str:
        return f"{self.value:.{self.decimals}f}"


class Trial(NamedTuple):
    """One way, with its rows."""

    wave: WaveFacts
    slips: tuple[Slip, ...]
    asked: Asked
    rows: pd.DataFrame


@dataclass(frozen=True)
class Trials:
    """Gives figures without their errors."""

    binder: Binder
    engine: Engine

    def task(self, asked: Asked, wave: WaveFacts) -> Task | None:
        """None if the wave cannot give it so."""
        with suppress(Lacking, OtherUnit, EvalsysError):
            request, _warnings = self.binder.checked(
                replace(asked.request(), variance="none"), [wave]
            )
            return self.binder.task(request, request.jobs[0], wave)
        return None

    def rows(self, tasks: Sequence[Task]) -> list[pd.DataFrame]:
        """Those of one wave's tasks. A large wave has room for the totals of only a few."""
        size = max(4 * MANY_WOMEN // tasks[0].wave.women, 1) * 4 if tasks else 1
        lots = (tasks[first : first + size] for first in range(0, len(tasks), size))
        return [result_rows(each)[0] for lot in lots for each in gather(self.engine, lot, quiet)]

    def made(self, asked: Asked, wave: WaveFacts, ways: Sequence[tuple[Slip, ...]]) -> list[Trial]:
        """Those of some ways that the wave can give."""
        changed = [(way, reduce(lambda a, slip: slip.change(a), way, asked)) for way in ways]
        possible = [(way, own, task) for way, own in changed if (task := self.task(own, wave))]
        rows = self.rows([task for *_way, task in possible])
        return [
            Trial(wave, way, own, its)
            for (way, own, _task), its in zip(possible, rows, strict=True)
        ]

    def search(
        self, asked: Asked, given: Sequence[Trial], expected: Expected, progress: Progress
    ) -> list[Trial]:
        """Every single change of the figures `given`; and if none gives the value, pairs."""
        progress("Trying one change at a time")
        ways = [(slip,) for slip in slips(asked, any(t.wave.insertions for t in given))]
        singles = [self.made(asked, each.wave, ways) for each in given]
        found = [trial for own in singles for trial in own]
        if not any((expected.misses(trial.rows) == 0).any() for trial in found):
            for plain, own in zip(given, singles, strict=True):
                pairs = list(_pairs(plain, own))
                progress(f"Wave {plain.wave.wave}: trying {len(pairs)} pairs of changes")
                found += self.made(asked, plain.wave, pairs)
        return found


def _pairs(plain: Trial, singles: Sequence[Trial]) -> Iterator[tuple[Slip, ...]]:
    """Of the changes that move the figure by themselves."""
    before = plain.rows["estimate"].to_numpy(float)

    def moves(trial: Trial) -> bool:
        after = trial.rows["estimate"].to_numpy(float)
        is_same = after.shape == before.shape and np.allclose(after, before, 1e-9, 0, True)
        return not is_same and not np.isnan(after).all()

    moving = [trial.slips[0] for trial in singles if moves(trial)]
    return (pair for pair in combinations(moving, 2) if pair[0].topic != pair[1].topic)
