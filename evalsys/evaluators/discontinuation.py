"""The monthly life table of episodes of use, as DHS publishes it."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from evalsys.evaluators import conventions
from evalsys.evaluators.base import (
    FEW_AT_RISK,
    FEW_EPISODES,
    NO_EVENTS_BOUND,
    Context,
    Estimate,
    Measure,
    Metric,
    known,
)
from evalsys.evaluators.displays import Chart, Display, Headline, Total, Working
from evalsys.evaluators.episode_table import EpisodeTable, episode_table
from evalsys.evaluators.flags import flag
from evalsys.messages import _
from evalsys.models.arithmetic import Array, Value, at_step, full_sample
from evalsys.models.life_table import LifeTable
from evalsys.sampling.intervals import Median
from evalsys.sampling.totals import Totals
from evalsys.settings import Setting, several, whole
from evalsys.wave import codes

CAUSES = (*codes.STOP_REASONS, "unknown")
#: Stops by women who still need protection. Their single-decrement rate is what US studies call
#: method-related discontinuation.
IN_NEED = tuple(cause for cause in CAUSES if cause not in ("no_need", "wants_pregnancy"))


def _visible_causes(context: Context) -> set[str]:
    """The causes that this wave could have shown. A rate of zero for any other would be false."""
    wave = context.wave
    visible = {"unknown", *wave.stop_reasons.split(",")}
    # A register has its own short list of endings; a questionnaire has all but expulsion.
    if wave.reasons_recorded == "all" and not wave.follow_up:
        visible |= set(CAUSES) - {"expulsion"}
    if conventions.sees_failures(context):
        visible.add("failure")
    if wave.sex_recorded == "reported":
        visible.add("no_need")
    return visible


def _curves(totals: Totals, context: Context, table: LifeTable) -> dict[tuple[str, str], Array]:
    """By measure and cause, the share that has stopped by the end of each month."""
    months = range(1, table.at_risk.shape[-1] + 1)
    curves = {("discontinuation_rate", "all"): 1 - table.survival}
    visible = {*_visible_causes(context), "in_need"}
    for cause, members in {**{each: each for each in CAUSES}, "in_need": IN_NEED}.items():
        stops = totals.by("episodes", "month", months, cause=members)
        seen = 1 if cause in visible else np.nan
        curves["discontinuation_rate", cause] = seen * table.cumulative(stops)
        if cause == "failure" and context.wave.abortions_reported < 1:
            meant = totals.by("failures_meant", "month", months, cause=cause)
            stops = np.where(meant[:1].real < table.at_risk[:1].real, meant, table.at_risk)
        if cause != "unknown":
            curves["single_decrement_rate", cause] = seen * table.single_decrement(stops)
    switches = table.cumulative(totals.by("switches", "month", months))
    # A register does not see the month after an ending.
    curves["switching_rate", "all"] = np.nan * switches if context.wave.follow_up else switches
    return curves


def _thin(life: EpisodeTable, months: Array) -> Value:
    """The flag of a figure that rests on few episodes in one of its months."""
    fewest = at_step(np.minimum.accumulate(life.n_at_risk, axis=-1), months - 1)
    return flag("very_small_sample", fewest < FEW_AT_RISK)


def estimate(totals: Totals, context: Context) -> Iterator[Estimate]:
    """One group of methods' rates at each duration, and its median duration."""
    durations = context["durations"]
    exits = {"cause": (*CAUSES, "censored")}
    months = range(1, max([*totals.levels("month"), *durations]) + 1)
    life = episode_table(
        totals,
        ("episodes", "n_episodes"),
        months,
        exits=exits,
        entries={"cause": "late_entry"},
        stops={"cause": CAUSES},
    )
    n = totals.count("n_episodes", **exits)
    curves = _curves(totals, context, life.table.first(max(durations)))
    longest = np.where(life.n_at_risk > 0, months, 1).max(axis=-1)
    for duration in durations:
        at_risk = life.n_at_risk[:, duration - 1]
        # Once the last at risk have all stopped, nothing is left to happen.
        is_over = (duration > longest) & at_step(life.table.exhausted, longest - 1)
        flags = _thin(life, np.minimum(duration, longest))
        # With no event, the Poisson bound on a steady hazard gives the highest rate.
        exposure = np.maximum(life.n_at_risk[:, :duration].sum(axis=-1), 1)
        highest = -100 * np.expm1(-duration * NO_EVENTS_BOUND / exposure)
        at = {"duration": str(duration)}
        for (measure, cause), curve in curves.items():
            rate, is_final = 100 * curve[..., duration - 1], is_over
            if measure == "single_decrement_rate":
                # Those who stopped for another cause are only censored.
                is_final = is_over & (np.abs(full_sample(rate) - 100) <= 1e-7)
            rate = known((at_risk > 0) | is_final, rate)
            yield Estimate(measure, rate, n, {**at, "cause": cause}, flags, (0.0, highest))
            if (measure, cause) == ("discontinuation_rate", "all"):
                yield Estimate("continuation_rate", 100 - rate, n, at, flags, (100 - highest, 100))
        yield Estimate("at_risk", at_risk, n, at)
    stopped = 1 - life.table.survival
    half = np.minimum(np.sum(full_sample(stopped) < 0.5 - 1e-12, axis=-1) + 1, longest)
    yield Estimate("median_duration", Median(months, stopped), n, flags=_thin(life, half))


def caveats(context: Context) -> Iterator[str]:
    """What the wave's way of recording does to the causes."""
    wave = context.wave
    yield from conventions.failure_caveats(context)
    if wave.abortions_reported < 1:
        yield from conventions.abortion_caveats(context)
        yield _(
            "Of the life table's rates, that corrects only the single-decrement rate of failure."
        )
    if "wants_pregnancy" not in _visible_causes(context):
        yield _("No stop is recorded as planned, so the cause in_need includes those that were.")
    if not conventions.sees_failures(context):
        yield _(
            "Pregnancies are not dated to the month, so failures cannot be told from other stops."
        )
    if wave.reasons_recorded == "some":
        yield _(
            "Reasons were asked only before a pregnancy: their rates run low, and unknown high."
        )
    if wave.sex_recorded == "reported" and not wave.follow_up and not context["pause_months"]:
        yield _(
            "A month with neither sex nor method ends an episode (no_need). Such pauses can be "
            "half of all condom discontinuations, so the headline is the single-decrement rate "
            "in_need, of reversible methods. The setting pause_months bridges them."
        )


def remarks(context: Context, rows: pd.DataFrame) -> Iterator[str]:
    """How much of `in_need` is only presumed."""
    own = rows[(rows["measure"] == "discontinuation_rate") & (rows["method"] == "reversible")]
    duration = 12 if 12 in context["durations"] else context["durations"][0]
    own = own[own["duration"] == str(duration)].drop_duplicates("cause")
    rates = dict(zip(own["cause"], own["estimate"], strict=True))
    if rates.get("unknown", 0) > 0:
        yield _(
            "Of the stops in need (in_need) by month {month}, {share:.0f}% have no known reason; "
            "some of those were planned."
        ).format(month=duration, share=100 * rates["unknown"] / rates["in_need"])


def working(measure: str, at: Mapping[str, str], context: Context) -> Working:
    """Stops within the duration, and the episodes of the life table."""
    causes = {"all": CAUSES, "in_need": IN_NEED}.get(at["cause"], (at["cause"],))
    stops = None
    if at["duration"].isdecimal() and measure != "at_risk":
        column = "switches" if measure == "switching_rate" else "episodes"
        label = f"{column.replace('episodes', 'stops')} by month {at['duration']}"
        label += f" ({at['cause']})" * (at["cause"] != "all")
        stops = Total(label, column, {"month": range(1, int(at["duration"]) + 1), "cause": causes})
    return Working(
        "A life table: each month's stops are divided by the episodes still at risk, and the "
        "months are chained. So it is no ratio of these totals.",
        stops,
        Total("episodes", "episodes", {"cause": (*CAUSES, "censored")}),
        "episode",
        "those whose start was not seen" + " and other methods" * (at["method"] != "all"),
    )


PER_100 = "per 100 episodes"
METRIC = Metric(
    name="discontinuation",
    title="Discontinuation",
    summary="Life-table rates of stopping a method, by reason.",
    grouped_by="episode",
    keys=("method", "month", "cause"),
    dimensions=("method", "duration", "cause"),
    measures=(
        Measure("discontinuation_rate", "Discontinuation", PER_100, "percent"),
        Measure("single_decrement_rate", "Single-decrement rate", PER_100, "percent"),
        Measure("switching_rate", "Switching", PER_100, "percent"),
        Measure("median_duration", "Median duration of use", "months", decimals=0),
        Measure("continuation_rate", "Continuation", PER_100, "percent"),
        Measure("at_risk", "Still at risk", "unweighted episodes", decimals=0),
    ),
    estimate=estimate,
    working=working,
    counted="episodes",
    small_sample=FEW_EPISODES,
    settings=(
        *conventions.EPISODE_SETTINGS,
        Setting(
            "durations",
            (12, 24, 36),
            several(whole(1, codes.LONGEST_CALENDAR)),
            "months of use at which to give the rates",
        ),
    ),
    lacks=conventions.lacks_calendar,
    caveats=caveats,
    remarks=remarks,
    displays=(
        Display(("discontinuation_rate",), across="duration", where={"cause": ("all",)}),
        Display(("single_decrement_rate",), across="duration", where={"cause": ("in_need",)}),
        Display(("discontinuation_rate",), across="cause", where={"duration": ("12",)}),
        Display(("switching_rate",), where={"duration": ("12",)}),
        Display(("median_duration",)),
    ),
    method_groups=conventions.method_groups,
    headlines=(
        Headline(
            "Discontinuation within {duration} months",
            "discontinuation_rate",
            {"duration": "12"},
            "method",
        ),
        Headline(
            "Discontinuation of reversible methods while in need within {duration} months",
            "single_decrement_rate",
            {"method": "reversible", "duration": "12", "cause": "in_need"},
            "method",
            with_sex=True,
        ),
        Headline(
            "Discontinuation of reversible methods for any cause within {duration} months",
            "discontinuation_rate",
            {"method": "reversible", "duration": "12"},
            with_sex=True,
        ),
    ),
    charts=(
        Chart(
            "Life-table curves: episodes ended, by months of use",
            ("discontinuation_rate",),
            ("duration",),
            "curves",
            panels="method",
            only={"cause": ("all",)},
            points=("durations", (1, 3, 6, 9, 12, 18, 24, 30, 36)),
        ),
        Chart(
            "Reasons for stopping",
            ("discontinuation_rate",),
            ("cause",),
            at={"duration": "12"},
            note="Causes compete. Stops while in need are a subtotal: all but no further need and "
            "a wanted pregnancy. Their single-decrement rate sets those two aside, and is higher.",
        ),
    ),
    biases={"forgetting": -1, "heaping": 1, "older_months": -1},
    rests_on=("stops", "causes"),
)
