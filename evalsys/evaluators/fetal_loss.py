"""Fetal loss: ratios by age and history, and a life table of gestation (Léridon 1977, ch. 4)."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from evalsys.evaluators import conventions, histories
from evalsys.evaluators.base import Context, Estimate, Measure, Metric, known, only, poisson_bound
from evalsys.evaluators.displays import Chart, Display, Headline
from evalsys.messages import _
from evalsys.models.arithmetic import Array, at_step, full_sample, ratio, tail_sums
from evalsys.models.gestation import exposed, gestation_table
from evalsys.sampling.totals import Totals
from evalsys.wave import codes

LOSSES = ("miscarriage", "stillbirth", "abortion")
WITHDRAWN = ("induced_abortion", "current")
LONGEST_GESTATION = 10
#: For each item of the totals, its dimension and the name of each level.
BREAKDOWNS = {
    "age": ("age_group", dict(enumerate(codes.AGE_GROUPS))),
    "order": ("pregnancy_order", {order: str(order) for order in range(1, 7)} | {7: "7+"}),
    "previous": (
        "previous_outcome",
        dict(enumerate(("none", "live_birth", "loss", "induced_abortion"))),
    ),
}


def _ratio(totals: Totals, lost: Any, at: Mapping[str, str], **where: Any) -> Estimate:
    n = totals.count("n_pregnancies", **where)
    losses = totals.sum("pregnancies", outcome=lost, **where)
    value = 1000 * ratio(losses, totals.sum("pregnancies", **where))
    return Estimate("loss_ratio", value, n, at, no_events=_no_losses(n))


def _no_losses(n: Array) -> tuple[float, Array]:
    return 0.0, np.minimum(poisson_bound(1000, n)[1], 1000)


def _life_table(totals: Totals) -> Iterator[Estimate]:
    longest = totals.highest("level", 1, item="gestation")
    months = range(1, longest.max() + 1)
    exits, losses, births, withdrawn = (
        totals.by("pregnancies", "level", months, item="gestation", outcome=outcomes)
        for outcomes in (codes.OUTCOMES, LOSSES, "live_birth", WITHDRAWN)
    )
    table = gestation_table(exposed(tail_sums(exits), 0, withdrawn), losses, births, longest - 1)
    n = tail_sums(totals.counts("n_pregnancies", "level", months, item="gestation")).T
    # With neither a birth nor a last loss, no pregnancy was seen through to its end.
    finished = full_sample(births).any(axis=-1) | (
        at_step(full_sample(withdrawn), longest - 1) == 0
    )
    in_all = known(finished, 1000 * table.all_losses)
    yield Estimate("loss_probability", in_all, n[0], no_events=_no_losses(n[0]))
    for at, month in enumerate(months):
        value, place = 1000 * table.loss[..., at], {"duration": str(month)}
        row = Estimate("loss_probability", value, n[at], place, no_events=_no_losses(n[at]))
        yield from only(month <= longest, [row])


def estimate(totals: Totals, context: Context) -> Iterator[Estimate]:
    """Losses per 1,000 ended pregnancies, and the life table."""
    yield _ratio(totals, LOSSES, {}, item="age")
    for outcome in LOSSES:
        row = _ratio(totals, outcome, {"outcome": outcome}, item="age")
        yield from only(totals.has(item="age", outcome=outcome), [row])
    for item, (dimension, names) in BREAKDOWNS.items():
        for level, name in names.items():
            row = _ratio(totals, LOSSES, {dimension: name}, item=item, level=level)
            yield from only(totals.has(item=item, level=level), [row])
    yield from _life_table(totals)


def lacks(context: Context) -> Iterator[str]:
    """Losses must have been asked about."""
    wave = context.wave
    if wave.follow_up:
        yield from conventions.lacks_interviews(context)
    elif not wave.dates_conceptions:
        yield from conventions.lacks_pregnancies(context)
    elif wave.losses_recorded == "none":
        yield _("it recorded only live births")
    elif wave.losses_recorded == "calendar":
        yield from conventions.lacks_calendar(context)


def caveats(context: Context) -> Iterator[str]:
    """What the wave could not tell of losses."""
    if not context.wave.has_abortion_kinds:
        yield _("Induced abortions cannot be told from miscarriages, so they count as losses.")
    if context.wave.losses_recorded == "calendar":
        yield _(
            "Losses are known only within the calendar. Pregnancy order and previous outcome are "
            "given only where it shows them, which selects young women and short intervals."
        )


def _only(*kept: str) -> dict[str, tuple[str, ...]]:
    others = ("outcome", "age_group", "pregnancy_order", "previous_outcome")
    return {name: ("all",) for name in others if name not in kept}


METRIC = Metric(
    name="fetal_loss",
    title="Fetal loss",
    summary="Miscarriages and stillbirths per 1,000 pregnancies.",
    grouped_by="pregnancy",
    keys=("item", "level", "outcome"),
    dimensions=("outcome", "age_group", "pregnancy_order", "previous_outcome", "duration"),
    measures=(
        Measure("loss_ratio", "Fetal loss", "per 1,000 ended pregnancies", "log"),
        Measure("loss_probability", "Loss by month of gestation", "per 1,000 in progress", "log"),
    ),
    estimate=estimate,
    counted="pregnancies",
    settings=(histories.window(codes.LONGEST_CALENDAR, "in which pregnancies count"),),
    parameters={"longest_gestation": LONGEST_GESTATION},
    lacks=lacks,
    caveats=caveats,
    note="Early losses are often missed, and induced abortions may be reported as miscarriages.",
    periods=(),
    displays=(
        *(
            Display(("loss_ratio",), where=_only(name))
            for name in ("age_group", "pregnancy_order", "previous_outcome")
        ),
        Display(("loss_probability",)),
    ),
    headlines=(
        Headline(
            "The rate of fetal loss",
            "loss_ratio",
            better="less",
            plain="The rate of pregnancy loss",
        ),
    ),
    charts=(
        Chart("Losses by age", ("loss_ratio",), ("age_group",), "lines"),
        Chart("Losses by month of gestation", ("loss_probability",), ("duration",), "lines"),
    ),
    rests_on=("losses", "abortion_kinds"),
)
