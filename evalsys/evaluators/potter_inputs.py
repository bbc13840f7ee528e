"""Estimate the inputs of Potter's model from a wave's first segments of one method.

`samples` are the totals of the women in question, then those of ever wider samples to borrow from.
After their replicates and groups, arrays have an axis for Potter's age groups.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evalsys.evaluators import days
from evalsys.evaluators.base import FEW_AT_RISK, Context, known
from evalsys.evaluators.episode_table import EpisodeTable, Layout
from evalsys.evaluators.flags import flag
from evalsys.models import potter
from evalsys.models.arithmetic import Array, Value, at_least, at_most, full_sample, ratio
from evalsys.sampling.totals import Totals

#: Potter's age groups, and the five-year bands in each.
AGE_GROUPS = {"15-24": (0, 1), "25-29": (2,), "30-34": (3,), "35-39": (4,), "40-49": (5, 6)}
BANDS = list(AGE_GROUPS.values())
ALL_BANDS = tuple(band for bands in BANDS for band in bands)
#: The acceptors behind each scenario, by their use of a method in the year before the segment.
SCENARIOS = {
    "medium": ("used", "not_used", "unobserved"),
    "no_substitution": ("not_used",),
    "conservative": ("used",),
}
DEVICE_LIFE = {"iud": 120, "implant": 60}
FEWEST_SEGMENTS = 50
FEWEST_BIRTHS = 10
AGE_50 = 600
SEGMENTS = Layout(
    ("amount", "n_cases"), "detail", ("failure", "other", "censored"), ("failure", "other")
)

#: By scenario, the values and the flags of D.
Intervals = dict[str, tuple[Array, Value]]


@dataclass(frozen=True)
class Continuation:
    """Survival and cumulative failure by month. Enough are at risk in the first `sound_months`."""

    survival: Array
    failure: Array
    sound_months: Array

    def or_else(self, is_known: Array, other: "Continuation") -> "Continuation":
        """These tables where a mask says so, and elsewhere the other's."""
        if is_known.all() or not is_known.any():
            return self if is_known.all() else other
        return Continuation(
            np.where(is_known[..., np.newaxis], self.survival, other.survival),
            np.where(is_known[..., np.newaxis], self.failure, other.failure),
            np.where(is_known, self.sound_months, other.sound_months),
        )


def by_age(totals: Totals, item: str, **where: Any) -> Array:
    """The weighted total of an item."""
    return totals.by("amount", "age_band", BANDS, item=item, **where)


def counted_by_age(totals: Totals, item: str, **where: Any) -> Array:
    """The unweighted number of an item."""
    return totals.counts("n_cases", "age_band", BANDS, item=item, **where)


def _continuation(
    totals: Totals, ages: Sequence[tuple[int, ...]], fewest: int, ends: list[int], by_day: bool
) -> tuple[Continuation, Array]:
    """The life tables of some ages, and which have enough segments, and some left at month 24.

    `ends` has the last step of each month.
    """
    blank = np.full((1, 1, len(ends)), np.nan)
    tables, are_known = [], []
    for bands in ages:
        is_known = totals.count("n_cases", item="exit", age_band=bands) >= max(fewest, 1)
        tables.append((blank, blank, np.zeros(1, dtype=int)))
        if is_known.any():
            layout = replace(SEGMENTS, within=(("age_band", bands),))
            life = EpisodeTable.of(totals, layout, ends, by_day)
            places = life.places(ends)
            is_known &= life.n_at_risk[:, places[23]] > 0
            is_known &= ~life.table.exhausted[:, : places[23] + 1].any(axis=-1)
            sound = np.cumprod(life.n_at_risk >= FEW_AT_RISK, axis=-1)[:, places].sum(axis=-1)
            stopped, failed = life.shares([(layout.stops, False), (("failure",), False)], places)
            survival, failure = (known(is_known[:, np.newaxis], c) for c in (1 - stopped, failed))
            tables[-1] = survival, failure, sound * is_known
        are_known.append(is_known)
    survival, failure, sound = (
        np.stack(np.broadcast_arrays(*own), axis=axis)
        for own, axis in zip(zip(*tables, strict=True), (-2, -2, -1), strict=True)
    )
    return Continuation(survival, failure, sound), np.column_stack(are_known)


def _life_tables(
    samples: Sequence[Totals], ends: list[int], by_day: bool
) -> tuple[Continuation, Array]:
    """Each age group's, or else that of all ages, in the first sample with enough segments.

    The mask says which are an age group's own.
    """
    totals, *wider = samples
    overall, suffices = _continuation(
        totals, [ALL_BANDS], FEWEST_SEGMENTS if wider else 0, ends, by_day
    )
    own, is_own = _continuation(totals, BANDS, FEWEST_SEGMENTS, ends, by_day)
    tables = own.or_else(is_own, overall)
    if not wider or suffices.all():
        return tables, is_own
    return tables.or_else(suffices, _life_tables(wider, ends, by_day)[0]), is_own & suffices


def inputs(totals: Totals, context: Context) -> dict[str, Array]:
    """The fields of each age group's `Segment` and `Curve` that depend on the totals, and more."""
    borrows = context["borrow"] == "wave" and totals.has(item="exit")
    samples = [totals, *totals.lenders] if np.any(borrows) else [totals]
    last = max(step for each in samples for step in (0, *each.levels("step", item="exit")))
    months = range(1, max(24, int(days.in_months(context, np.array(last)))) + 1)
    ends = [days.step_of(context, month) for month in months]
    table, is_own = _life_tables(samples, ends, context.by_day)
    segments = by_age(totals, "exit")

    def mean(item: str) -> Array:
        return ratio(by_age(totals, item), segments)

    other = np.add(context["mortality_rate"], context["sterility_rate"])
    rate, lost = potter.steady_termination(table.survival[..., 5], table.survival[..., 23])
    life = context["lifetime_months"] or DEVICE_LIFE.get(context["method"], AGE_50)
    lifetime = at_most(at_least(AGE_50 - mean("start_age"), 0), life)
    observed = potter.Curve.observed(table.survival, table.sound_months, rate, lost)
    followed: Value = 24
    curve, shape = potter.Curve.fitted(rate, lost), {}
    if context["retention"] == "observed":
        curve, shape = (
            observed,
            {"drops": observed.drops, "end": observed.end, "left": observed.left},
        )
        followed = np.maximum(24, np.fmin(table.sound_months, full_sample(lifetime)).astype(int))
    intervals = months_per_birth(samples, context).values()
    # A segment is at risk in several years, but its births are credited to the year it began.
    item = "exit" if context.period == "all" else "started"
    credited = counted = by_age(totals, item)
    if context["insertions"] is not None:
        in_all = totals.total.sum("amount", item=item)[..., np.newaxis]
        credited = context["insertions"] * ratio(counted, in_all)
    return shape | {
        "termination_rate": rate,
        "immediate_loss": lost,
        "fecund_share": mean("fecund"),
        "amenorrhea_overlap": potter.amenorrhea_overlap(mean("amenorrheic"), curve, other),
        "pregnancy_share": potter.eventual_failure(
            table.survival, table.failure, other, lifetime, followed
        ),
        "lifetime_months": lifetime,
        "observed_retention_months": known(
            table.sound_months, observed.months_kept(other, lifetime)
        ),
        "months_per_birth": np.stack(np.broadcast_arrays(*(d for d, _ in intervals)), axis=-2),
        "weights": segments,
        "segments": counted,
        "credited": credited,
        "table_flags": flag("pooled", ~is_own),
        "birth_flags": np.stack(
            np.broadcast_arrays(is_own, *(f for _, f in intervals))[1:], axis=-2
        ),
    }


@dataclass(frozen=True)
class _Earlier:
    """Some acceptors' months and births before their segments, and the unweighted births."""

    months: Array
    births: Array
    n: Array

    @classmethod
    def of(cls, totals: Totals, scenario: str, fewest: int) -> "_Earlier":
        """Those of a scenario. With too few births to go by, the weighted ones are left unread."""
        acceptors = SCENARIOS[scenario]
        n = counted_by_age(totals, "earlier_births", detail=acceptors)
        if n.sum(axis=-1).max() < fewest:
            return cls(np.zeros((1, *n.shape)), np.zeros((1, *n.shape)), n)
        months = by_age(totals, "earlier_months", detail=acceptors)
        return cls(months, by_age(totals, "earlier_births", detail=acceptors), n)

    def has(self, births: int) -> Array:
        """Whether each group had so many at all ages."""
        return self.n.sum(axis=-1, keepdims=True) >= births

    def expected_over_observed(self, standard: Array) -> Array:
        """Their births at a standard D for each age group, over those that they had."""
        expected = np.einsum("...a,...a->...", self.months, 1 / standard)
        return ratio(expected, self.births.sum(axis=-1))[..., np.newaxis]


def months_per_birth(samples: Sequence[Totals], context: Context) -> Intervals:
    """D in each scenario: the acceptors' own at the ages where they had enough births.

    At the others it is the next wider sample's, or else Taichung's. That is scaled to the level of
    the acceptors' fertility in the scenario, or else in `medium`, if they had enough births in all.
    """
    found: Intervals = {s: (np.array([[context[f"taichung_{s}"]]], float), 0) for s in SCENARIOS}
    fewest, wider = context["fewest_births"], None
    for totals in reversed(samples) if context["potential"] == "own" else ():
        least = fewest if wider else FEWEST_BIRTHS
        earlier = {name: _Earlier.of(totals, name, min(fewest, least)) for name in SCENARIOS}
        levels = {name: earlier[name].expected_over_observed(found[name][0]) for name in found}
        if wider:
            levels = {
                name: ratio(level, wider[name].expected_over_observed(found[name][0]))
                for name, level in levels.items()
            }
        has_level = earlier["medium"].has(least)
        usual = np.where(has_level, levels["medium"], 1)
        for name, own in earlier.items():
            standard, flags = found[name]
            scaled = standard * np.where(own.has(least), levels[name], usual)
            unscaled = flag("pooled") if wider else flag("extrapolated")
            flags = flags | np.where(has_level, flag("pooled"), unscaled)
            is_own = own.n >= fewest
            found[name] = np.where(is_own, ratio(own.months, own.births), scaled), flags * ~is_own
        wider = earlier
    return found
