"""A discrete life table with competing causes, censoring and late entry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evalsys.models.arithmetic import Array, ratio, tail_sums


def risk_sets(exits: Array, late_entries: Array) -> Array:
    """Who is at risk in each step: all who leave in or after it, less those yet to enter.

    `late_entries` counts cases at the last step that they missed.
    """
    return tail_sums(exits - late_entries)


@dataclass(frozen=True)
class LifeTable:
    """Arrays whose last axis is the step (month 1 comes first).

    `exhausted` marks the steps in which everyone at risk stops. It comes from whole counts, so
    that survival reaches exactly zero rather than a rounding error.
    """

    at_risk: Array
    stops: Array
    exhausted: Array

    def first(self, steps: int) -> "LifeTable":
        """The table cut short."""
        return LifeTable(*(own[..., :steps] for own in (self.at_risk, self.stops, self.exhausted)))

    def hazard(self, events: Array) -> Array:
        """The chance of one kind of event in each step."""
        return ratio(events, self.at_risk, 0)

    @cached_property
    def survival(self) -> Array:
        """The share that has not stopped by the end of each step."""
        return np.cumprod(np.where(self.exhausted, 0, 1 - self.hazard(self.stops)), axis=-1)

    def cumulative(self, events: Array) -> Array:
        """The share that has had the event by the end of each step, with causes competing."""
        entering = np.ones_like(self.survival)
        entering[..., 1:] = self.survival[..., :-1]
        return np.cumsum(entering * self.hazard(events), axis=-1)

    def single_decrement(self, events: Array) -> Array:
        """The same share, were this the only cause."""
        return 1 - np.cumprod(1 - self.hazard(events), axis=-1)

    def slopes(self, events: Array, last: Array) -> tuple[Array, Array, Array]:
        """The gradient of `cumulative` at each of the steps `last`, which may differ by group.

        It is in the number at risk, in the stops and in the events of each step, each of shape
        (groups, steps, last). The table has one replicate.
        """
        cumulative, at_risk = self.cumulative(events)[0], self.at_risk[0]
        staying = np.where(self.exhausted, 0, 1 - self.hazard(self.stops))[0]
        entering = np.ones_like(at_risk)
        entering[:, 1:] = self.survival[0, :, :-1]
        counts = np.arange(at_risk.shape[-1])[:, np.newaxis] <= last[:, np.newaxis]
        to_come = (
            np.take_along_axis(cumulative, last, -1)[:, np.newaxis] - cumulative[..., np.newaxis]
        )
        of_events = counts * ratio(entering, at_risk, 0)[..., np.newaxis]
        of_stops = counts * -to_come * ratio(1, staying * at_risk, 0)[..., np.newaxis]
        of_at_risk = -(
            of_events * self.hazard(events)[0, ..., np.newaxis]
            + of_stops * (1 - staying)[..., np.newaxis]
        )
        return of_at_risk, of_stops, of_events
