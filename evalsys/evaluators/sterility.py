"""Childless unions, and Henry's sterile share by age (Léridon 1977, ch. 6)."""

from collections.abc import Iterator
from typing import Any

from evalsys.evaluators import conventions, histories
from evalsys.evaluators.base import Context, Estimate, Measure, Metric, only, percentage
from evalsys.evaluators.displays import Chart, Display, Headline
from evalsys.messages import _
from evalsys.models.arithmetic import Array, ratio
from evalsys.sampling.totals import Totals
from evalsys.settings import Setting, whole
from evalsys.wave import codes

UNION_AGES = ("<20", "20-24", "25-29", "30-34", "35+")
UNIONS = ("childless", "mothers")


def _childless(totals: Totals, name: str, **where: Any) -> Estimate:
    childless = totals.sum("amount", item="childless", **where)
    unions = totals.sum("amount", item=UNIONS, **where)
    n = totals.count("n_cases", item=UNIONS, **where)
    return percentage("childless_share", childless, unions, n, {"age_at_union": name})


def _fertility(totals: Totals, band: int, kinds: tuple[str, ...]) -> tuple[Array, Array]:
    """Deliveries per 1,000 years in union, and the women behind that."""
    births, months = ([f"{kind}_{what}" for kind in kinds] for what in ("births", "months"))
    rate = ratio(*(totals.sum("amount", item=items, age_band=band) for items in (births, months)))
    return 12_000 * rate, totals.count("n_cases", item=months, age_band=band)


def estimate(totals: Totals, context: Context) -> Iterator[Estimate]:
    """The childless share by age at union, and the sterile share by age."""
    yield _childless(totals, "all")
    for band in totals.levels("age_band", item=UNIONS):
        row = _childless(totals, UNION_AGES[band], age_band=band)
        yield from only(totals.has(item=UNIONS, age_band=band), [row])
    # Every woman must have lived five years past the group, in which to show a later birth.
    for band, name in enumerate(codes.AGE_GROUPS[: (context["completed_age"] - 20) // 5]):
        everyone, n = _fertility(totals, band, ("later", "other"))
        fecund, n_fecund = _fertility(totals, band, ("later",))
        at = {"age_group": name}
        yield Estimate("sterile_share", 100 * (1 - ratio(everyone, fecund)), n_fecund, at)
        yield Estimate("union_fertility", everyone, n, at)
        yield Estimate("later_fertile_fertility", fecund, n_fecund, at)


def lacks(context: Context) -> Iterator[str]:
    """Both measures need whole birth histories, ages and the start of the union."""
    wave = context.wave
    reasons = list(histories.lacks_history(context)) or list(conventions.lacks_interviews(context))
    yield from reasons
    if not reasons and not wave.has_union_dates and wave.pregnancy_dates == "month":
        yield _("it has no dates of first union")


def caveats(context: Context) -> Iterator[str]:
    """Why Henry's share may be missing."""
    yield from histories.completed_caveats(context)
    if not context.wave.dates_conceptions:
        yield _("Births are not dated to the month, so Henry's sterile share is not estimable.")


PER_1000 = "per 1,000 years in union"
METRIC = Metric(
    name="sterility",
    title="Sterility",
    summary="Childless unions, and the share of couples who can no longer have a child.",
    keys=("item", "age_band"),
    dimensions=("age_at_union", "age_group"),
    measures=(
        Measure("childless_share", "Childless", "%", "percent"),
        Measure("sterile_share", "Sterile, by Henry's method", "%", "under_100"),
        Measure("union_fertility", "Fertility of all", PER_1000, "log", 0),
        Measure("later_fertile_fertility", "Of those who bear again", PER_1000, "log", 0),
    ),
    estimate=estimate,
    counted="women",
    settings=(
        Setting("union_years", 5, whole(1, 30), "years since the first union for childlessness"),
        histories.COMPLETED_AGE,
    ),
    lacks=lacks,
    caveats=caveats,
    note="Couples who choose to have no more children look sterile: contraception inflates both.",
    periods=(),
    displays=(
        Display(("childless_share",)),
        Display(("sterile_share", "union_fertility", "later_fertile_fertility")),
    ),
    headlines=(Headline("The share of unions that are childless", "childless_share"),),
    charts=(
        Chart("Childless unions by age at union", ("childless_share",), ("age_at_union",)),
        Chart("Sterile couples by age", ("sterile_share",), ("age_group",), "lines"),
    ),
)
