"""A life table of episodes, by the month or by the day, from totals of exits and late entries."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evalsys.models.arithmetic import Array, at_step
from evalsys.models.life_table import LifeTable, risk_sets
from evalsys.sampling.totals import Totals

#: Some values of the key that says how an episode leaves a table, or that it enters late.
Moves = tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    """Where a life table is among a query's totals, whose key `step` is a month or a day.

    `columns` are the weighted and the unweighted one. `key` tells the moves apart, in the cells
    that have the values `within`. `stops` are among the `exits`, and the others are censored.
    """

    columns: tuple[str, str]
    key: str
    exits: Moves
    stops: Moves
    entry: str = "late_entry"
    within: tuple[tuple[str, Any], ...] = ()
    step: str = "step"

    def cells(self, moves: Moves) -> dict[str, Any]:
        """Those of some moves."""
        return {**dict(self.within), self.key: moves}


@dataclass(frozen=True)
class EpisodeTable:
    """The table over some `steps`. By the day, those need only be the days with any move."""

    totals: Totals
    layout: Layout
    steps: Sequence[int]
    by_day: bool = False

    @classmethod
    def of(
        cls, totals: Totals, layout: Layout, wanted: Sequence[int], by_day: bool = False
    ) -> "EpisodeTable":
        """Over all the steps that the totals have, and those `wanted`."""
        steps = {
            *totals.levels(layout.step, **layout.cells((*layout.exits, layout.entry))),
            *wanted,
        }
        return cls(totals, layout, sorted(steps) if by_day else range(1, max(steps) + 1), by_day)

    def weighted(self, moves: Moves, column: str = "") -> Array:
        """The total of some moves in each step."""
        totals = self.totals.full if self.by_day else self.totals
        cells = self.layout.cells(moves)
        return totals.by(column or self.layout.columns[0], self.layout.step, self.steps, **cells)

    def counted(self, moves: Moves) -> Array:
        """Their unweighted number."""
        cells = self.layout.cells(moves)
        return self.totals.counts(self.layout.columns[1], self.layout.step, self.steps, **cells)

    def _at_risk(self, read: Callable[[Moves], Array]) -> Array:
        return risk_sets(read(self.layout.exits), read((self.layout.entry,)))

    @cached_property
    def n_at_risk(self) -> Array:
        """The unweighted number at risk in each step."""
        return self._at_risk(self.counted)

    def stopping_by(self, stops: Moves) -> LifeTable:
        """The weighted table in which only these are stops."""
        exhausted = (self.n_at_risk > 0) & (self.counted(stops) == self.n_at_risk)
        return LifeTable(self._weighted_at_risk, self.weighted(stops), exhausted)

    @cached_property
    def _weighted_at_risk(self) -> Array:
        return self._at_risk(self.weighted)

    @cached_property
    def table(self) -> LifeTable:
        """The weighted table. By the day it is the full sample's: take figures from `shares`."""
        return self.stopping_by(self.layout.stops)

    @property
    def is_whole(self) -> Array:
        """Whether some are followed to its last step, or else all have stopped before."""
        return (self.n_at_risk[:, -1] > 0) | self.table.exhausted.any(axis=-1)

    def places(self, steps: Sequence[int]) -> Array:
        """The positions of some of its steps."""
        return np.searchsorted(self.steps, steps)

    def shares(self, curves: Sequence[tuple[Moves, bool]], places: Array) -> list[Array]:
        """The share that has had some events by each of the `places`, which may differ by group.

        A curve's causes compete with the other stops, unless it is of them `alone`.
        """
        places = np.broadcast_to(places, (len(self.n_at_risk), np.shape(places)[-1]))
        if self.by_day:
            own = tuple(map(tuple, places.tolist()))
            known = _DailyShares(self.layout, tuple(self.steps), tuple(curves), own)
            return np.split(self.totals.differentiated(known), len(curves), axis=-1)
        table, found = self.table.first(places.max() + 1), []
        for events, alone in curves:
            if events == self.layout.stops:
                curve = 1 - table.survival
            else:
                happened = self.weighted(events)[..., : places.max() + 1]
                curve = table.single_decrement(happened) if alone else table.cumulative(happened)
            found.append(np.take_along_axis(curve, places[np.newaxis], -1))
        return found

    def longest(self) -> Array:
        """The place of the last step in which any of a group is at risk."""
        return np.where(self.n_at_risk > 0, np.arange(len(self.steps)), 0).max(axis=-1)

    def fewest_at_risk(self, places: Array) -> Array:
        """The least unweighted number at risk up to some place."""
        return at_step(np.minimum.accumulate(self.n_at_risk, axis=-1), places)

    def exposure(self, place: int) -> Array:
        """The unweighted steps lived up to a place, those between its own included."""
        widths = np.diff(self.steps[: place + 1], prepend=0)
        return self.n_at_risk[:, : place + 1] @ widths


@dataclass(frozen=True)
class _DailyShares:
    """`EpisodeTable.shares` by the day. Thousands of days would make steps in each too slow."""

    layout: Layout
    steps: tuple[int, ...]
    curves: tuple[tuple[Moves, bool], ...]
    places: tuple[tuple[int, ...], ...]

    @property
    def column(self) -> str:
        return self.layout.columns[0]

    @property
    def where(self) -> Mapping[str, Any]:
        return self.layout.cells((*self.layout.exits, self.layout.entry))

    def _tables(self, totals: Totals) -> Iterator[tuple[LifeTable, Array, Moves, Moves]]:
        life = EpisodeTable(totals, self.layout, self.steps)
        for events, alone in self.curves:
            table = life.stopping_by(events) if alone else life.table
            yield table, life.weighted(events), events if alone else self.layout.stops, events

    def figures(self, totals: Totals) -> Array:
        places = np.array(self.places)[np.newaxis]
        curves = (
            1 - table.survival if stops == events else table.cumulative(happened)
            for table, happened, stops, events in self._tables(totals)
        )
        return np.concatenate([np.take_along_axis(each, places, -1) for each in curves], axis=-1)

    def gradient(self, totals: Totals, keys: Mapping[str, Array]) -> Array:
        step, move = np.searchsorted(self.steps, keys[self.layout.step]), keys[self.layout.key]
        parts = []
        for table, happened, stops, events in self._tables(totals):
            of_at_risk, of_stops, of_events = table.slopes(happened, np.array(self.places))
            # An exit is at risk in every step up to its own, and a late entry takes those away.
            signs = (
                np.where(move == self.layout.entry, -1, 1),
                np.isin(move, stops),
                np.isin(move, events),
            )
            slopes = np.cumsum(of_at_risk, axis=1), of_stops, of_events
            parts.append(
                sum(s[:, np.newaxis] * own[:, step] for s, own in zip(signs, slopes, strict=True))
            )
        return np.concatenate(parts, axis=-1)
