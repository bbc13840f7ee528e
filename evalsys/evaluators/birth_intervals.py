"""Closed, open and straddling birth intervals, and their network (Léridon 1977, ch. 5, 8, 9)."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from evalsys.evaluators import histories
from evalsys.evaluators.base import Context, Estimate, Measure, Metric, known, only, percentage
from evalsys.evaluators.displays import Chart, Display, Headline
from evalsys.messages import _
from evalsys.models.arithmetic import ratio
from evalsys.sampling.intervals import Median
from evalsys.sampling.totals import Totals
from evalsys.settings import Setting, whole
from evalsys.wave import codes

SHORT = 24
LARGEST_FAMILY = 12
#: For each item of the totals, its dimension and the name of each level.
BREAKDOWNS = {
    "order": ("birth_order", {order: str(order) for order in range(2, 7)} | {7: "7+"}),
    "age": ("age_group", dict(enumerate(codes.AGE_GROUPS))),
    "previous": ("previous_child", {0: "survived", 1: "died"}),
}
Place = Mapping[str, str]


def _lengths(totals: Totals, kind: str, at: Place, **where: Any) -> Iterator[Estimate]:
    """The mean and median of one kind of interval."""
    months = totals.levels("month", **where) or [0]
    cases = totals.by("amount", "month", months, **where)
    n = totals.count("n_cases", **where)
    yield Estimate(f"mean_{kind}", ratio(cases @ months, cases.sum(axis=-1)), n, at)
    curve = ratio(cases.cumsum(axis=-1), cases.sum(axis=-1, keepdims=True))
    points = known(totals.present("month", months, **where), months)
    yield Estimate(f"median_{kind}", Median(points, curve), n, at)


def _closed(totals: Totals, at: Place, **where: Any) -> Iterator[Estimate]:
    yield from _lengths(totals, "interval", at, **where)
    short, every = totals.sum("amount", month=range(SHORT), **where), totals.sum("amount", **where)
    yield percentage("short_interval_share", short, every, totals.count("n_cases", **where), at)


def _network(totals: Totals, context: Context) -> Iterator[Estimate]:
    """Mean intervals of completed families, by size and order, and Henry's profile."""

    def mean(measure: str, cells: Sequence[tuple[Any, int]], size: str, order: str) -> Estimate:
        months, families = (
            sum(totals.sum("amount", item=item, level=s, month=o) for s, o in cells)
            for item in ("family_months", "families")
        )
        n = sum(totals.count("n_cases", item="families", level=s, month=o) for s, o in cells)
        at = {"family_size": size, "birth_order": order}
        return Estimate(measure, ratio(months, families), n, at)

    sizes = totals.levels("level", item="families")
    everyone = [(sizes, order) for order in range(2, max(sizes, default=2) + 1)]
    yield mean("network_interval", everyone, "all", "all")
    for size in sizes:
        for order in range(2, size + 1) if size <= LARGEST_FAMILY else ():
            row = mean("network_interval", [(size, order)], str(size), str(order))
            yield from only(totals.has(item="families", level=size), [row])
    least = context["profile_size"]
    if large := [size for size in sizes if size >= least]:
        profile = {str(order): [(large, order)] for order in range(2, least + 1)}
        for back in reversed(range(least - 1)):
            profile[f"last-{back}" if back else "last"] = [(size, size - back) for size in large]
        rows = [mean("profile_interval", own, f"{least}+", name) for name, own in profile.items()]
        yield from only(totals.has(item="families", level=large), rows)


def estimate(totals: Totals, context: Context) -> Iterator[Estimate]:
    """Each kind of interval, kept apart."""
    yield from _closed(totals, {}, item="order")
    for item, (dimension, names) in BREAKDOWNS.items():
        if item == "previous" and not context.wave.has_child_deaths:
            continue
        for level, name in names.items():
            rows = _closed(totals, {dimension: name}, item=item, level=level)
            yield from only(totals.has(item=item, level=level), rows)
    yield from _lengths(totals, "open_interval", {}, item="open")
    yield from _lengths(totals, "straddling_interval", {}, item="straddling")
    both = ("straddling", "still_open")
    still_open, every = totals.sum("amount", item="still_open"), totals.sum("amount", item=both)
    n = totals.count("n_cases", item=both)
    yield percentage("straddling_open_share", still_open, every, n, {})
    yield from _network(totals, context)


def caveats(context: Context) -> Iterator[str]:
    """The breakdowns that this wave cannot give."""
    yield from histories.completed_caveats(context)
    if not context.wave.has_child_deaths:
        yield _(
            "No child deaths were recorded, so intervals are not split by the child's survival."
        )


def _months(name: str, title: str) -> Measure:
    return Measure(name, title, "months", "linear" if name.startswith("median") else "log")


CLOSED = ("median_interval", "mean_interval", "short_interval_share")
SPLITS = [dimension for dimension, _ in BREAKDOWNS.values()]
METRIC = Metric(
    name="birth_intervals",
    title="Birth intervals",
    summary="Months between live births.",
    keys=("item", "level", "month"),
    dimensions=("family_size", "birth_order", "age_group", "previous_child"),
    measures=(
        _months("median_interval", "Median closed interval"),
        _months("mean_interval", "Mean closed interval"),
        Measure("short_interval_share", "Under 24 months", "%", "percent"),
        _months("median_open_interval", "Median open interval"),
        _months("mean_open_interval", "Mean open interval"),
        _months("median_straddling_interval", "Median straddling interval"),
        _months("mean_straddling_interval", "Mean straddling interval"),
        Measure("straddling_open_share", "Straddling, still open", "%", "percent"),
        _months("network_interval", "Mean interval in completed families"),
        _months("profile_interval", "Profile of large families"),
    ),
    estimate=estimate,
    counted="intervals",
    settings=(
        histories.window(59, "in which a closed interval must end"),
        Setting("straddle_months", 60, whole(1, 360), "the date straddled, before the interview"),
        histories.COMPLETED_AGE,
        Setting(
            "profile_size", 6, whole(3, 12), "the fewest deliveries of a family in the profile"
        ),
    ),
    lacks=histories.lacks_dated_history,
    caveats=caveats,
    note="Closed, open and straddling intervals are different samples: do not compare them.",
    periods=(),
    displays=(
        *(
            Display(CLOSED, where={other: ("all",) for other in SPLITS if other != name})
            for name in SPLITS
        ),
        Display(("mean_open_interval", "mean_straddling_interval", "straddling_open_share")),
        Display(("profile_interval",)),
    ),
    headlines=(Headline("The median interval between births", "median_interval"),),
    charts=(
        Chart("Median interval by birth order", ("median_interval",), ("birth_order",), "lines"),
        Chart(
            "Intervals under 24 months, by age", ("short_interval_share",), ("age_group",), "lines"
        ),
    ),
)
