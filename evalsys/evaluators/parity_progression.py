"""Parity progression ratios, completed and by life table (Léridon 1977, ch. 6)."""

from collections.abc import Iterator

from evalsys.evaluators import histories
from evalsys.evaluators.base import Context, Estimate, Measure, Metric, known, only, percentage
from evalsys.evaluators.displays import Chart, Display, Headline
from evalsys.evaluators.episode_table import EpisodeTable, Layout
from evalsys.messages import _
from evalsys.models.arithmetic import ratio, tail_sums
from evalsys.sampling.totals import Totals
from evalsys.settings import Setting, whole

HIGHEST_ORDER = 10
WAITING = ("birth", "censored")


def _completed(totals: Totals) -> Iterator[Estimate]:
    largest = totals.highest("parity", 0, item="completed")
    sizes = range(largest.max() + 2)
    women = totals.by("women", "parity", sizes, item="completed")
    reached = tail_sums(women)
    n = tail_sums(totals.counts("n_women", "parity", sizes, item="completed")).T
    for order in sizes[1 : HIGHEST_ORDER + 1]:
        at, before = {"birth_order": str(order)}, reached[..., order - 1]
        row = percentage("progression_ratio", reached[..., order], before, n[order - 1], at)
        yield from only(order <= largest + 1, [row])
    yield Estimate("mean_family_size", ratio(women @ sizes, reached[..., 0]), n[0])


def _life_tables(totals: Totals, months: int) -> Iterator[Estimate]:
    for parity in totals.levels("parity", item=WAITING):
        within = (("parity", parity),)
        layout = Layout(
            ("women", "n_women"), "item", WAITING, ("birth",), within=within, step="month"
        )
        life = EpisodeTable(totals, layout, range(1, months + 1))
        share = known(life.is_whole, 1 - life.table.survival[..., -1])
        at = {"birth_order": str(parity + 1), "duration": str(months)}
        row = percentage("life_table_ratio", share, 1, life.n_at_risk[:, 0], at)
        yield from only(totals.has(parity=parity, item=WAITING), [row])


def estimate(totals: Totals, context: Context) -> Iterator[Estimate]:
    """The share who go on to each birth, of those who had the one before."""
    yield from _completed(totals)
    if context.wave.dates_conceptions:
        yield from _life_tables(totals, context["months"])


def caveats(context: Context) -> Iterator[str]:
    """Who is missing from the ratios."""
    yield from histories.completed_caveats(context)
    if not context.wave.dates_conceptions:
        yield _("Births are not dated to the month, so there are no life tables.")
    if context.wave.ever_married:
        yield _(
            "Only ever-married women were interviewed, which raises progression to a first birth."
        )


METRIC = Metric(
    name="parity_progression",
    title="Parity progression",
    summary="The share of women who go on to another birth.",
    keys=("item", "parity", "month"),
    dimensions=("birth_order", "duration"),
    measures=(
        Measure("progression_ratio", "Completed families", "%", "percent"),
        Measure("life_table_ratio", "By life table", "%", "percent"),
        Measure("mean_family_size", "Completed family size", "children", "log", 2),
    ),
    estimate=estimate,
    counted="women",
    settings=(
        histories.COMPLETED_AGE,
        Setting("months", 60, whole(12, 240), "the life table follows each woman this long"),
        histories.window(119, "in which a life table's wait must start"),
    ),
    parameters={"highest_order": HIGHEST_ORDER},
    lacks=histories.lacks_history,
    caveats=caveats,
    note="birth_order is the birth reached. The life table of a first birth starts at first union.",
    periods=(),
    displays=(
        Display(("progression_ratio",)),
        Display(("life_table_ratio",)),
        Display(("mean_family_size",)),
    ),
    headlines=(Headline("The size of completed families", "mean_family_size"),),
    charts=(
        Chart(
            "Women who go on to each birth",
            ("progression_ratio", "life_table_ratio"),
            ("birth_order",),
            "lines",
            panels="measure",
        ),
    ),
)
