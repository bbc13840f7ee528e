"""What a clinic did in a period, counted from its register."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from evalsys.catalogue import cyp
from evalsys.catalogue.units import UNITS, Lacking, require
from evalsys.evaluators import conventions, days, periods
from evalsys.evaluators.base import Context, Estimate, Measure, Metric, known, only
from evalsys.evaluators.displays import Chart, Display, Headline, Working
from evalsys.evaluators.flags import flag
from evalsys.evaluators.periods import Period
from evalsys.messages import _
from evalsys.sampling.totals import Totals
from evalsys.settings import Setting
from evalsys.wave import codes

INSERTED = ("first", "later")
CAUSES = (*codes.STOP_REASONS, "unknown")


def _days(context: Context) -> tuple[int, int]:
    return context.wave.first_day or 0, context.wave.last_day or 0


def _period(context: Context) -> Period:
    """That of the rows in hand."""
    if context.period in ("all", *periods.MONTHS):
        return periods.chosen(context["during"], *_days(context))
    return Period.named(context.period)


def _is_incomplete(period: Period, context: Context) -> bool:
    return period.last_day > _days(context)[1] + periods.SLACK_DAYS


def derived(context: Context) -> dict[str, Any]:
    """The periods to count, and how long a user may go unseen."""
    whole, (first, last) = _period(context), _days(context)
    kind = context.period if context.period in periods.MONTHS else "year"
    return {
        "whole_span": [whole._replace(name="all")],
        "series": periods.between(first, min(last, whole.last_day), kind),
        "days_allowed": days.days_allowed(context["overdue_months"]),
        "never": last + 1000,
    }


def _methods(present: Sequence[str]) -> conventions.Methods:
    return {"all": codes.METHODS, **conventions.each_method(present)}


def _rows(
    totals: Totals, context: Context, name: str, methods: Sequence[str]
) -> Iterator[Estimate]:
    def count(column: str, item: object, **where: object) -> Any:
        return totals.count(column, item=item, method=methods, **where)

    factors, products = cyp.factors(context.settings), totals.levels("detail", item=INSERTED)
    credited = {
        each: count("n_within", INSERTED, detail=each) for each in products if each in factors
    }
    protection = sum(factors[product] * units for product, units in credited.items())
    figures = [
        ("insertions", "all", count("n_within", INSERTED)),
        ("new_acceptors", "all", count("n_within", "first")),
        ("endings", "all", count("n_within", "ending")),
        ("in_use", "all", count("n_so_far", INSERTED) - count("n_so_far", "ending")),
        ("overdue", "all", count("n_so_far", "overdue")),
        (
            "cyp",
            "all",
            known(totals.has(item=INSERTED, method=methods, detail=[*credited]), protection),
        ),
    ]
    recorded = context.wave.stop_reasons.split(",")
    for cause in CAUSES:
        if cause in recorded or cause in totals.levels("detail", item="ending"):
            figures.append(("endings", cause, count("n_within", "ending", detail=cause)))
    n, flags = (
        count("n_so_far", INSERTED),
        flag("incomplete", _is_incomplete(_period(context), context)),
    )
    for measure, cause, value in figures:
        at = {"method": name, "cause": cause}
        yield Estimate(measure, np.asarray(value, float), n, at, flags, is_sized=False)


def estimate(totals: Totals, context: Context) -> Iterator[Estimate]:
    """Each method's counts, and those of all."""
    for name, methods, given in conventions.listed(totals, _methods):
        yield from only(given, _rows(totals, context, name, methods))


def lacks(context: Context) -> Iterator[str]:
    """It needs a register's insertions, and some of them within the period."""
    try:
        require(context.wave, UNITS["insertion"].needs)
    except Lacking as lacking:
        yield lacking.reason
        return
    period, (first, last) = _period(context), _days(context)
    if period.last_day < first or period.first_day > last:
        yield _(
            "it runs from {first} to {last}, and has nothing of {period}",
            first=str(codes.date_of(first)),
            last=str(codes.date_of(last)),
            period=period.name,
        )


def caveats(context: Context) -> Iterator[str]:
    """The period, and what the register's way of recording does to the counts."""
    wave, period, last = context.wave, _period(context), str(codes.date_of(_days(context)[1]))
    if period.name == "all":
        yield _("The register ends on {date}, and totals run to that day.", date=last)
    else:
        yield _(
            "Totals are for {period}. The register ends on {date}.",
            period=periods.said(period.name),
            date=last,
        )
    yield _(
        "A user is overdue if she has not been seen for more than {months} months. She counts as "
        "in use until an ending is recorded.",
        months=context["overdue_months"],
    )
    if not wave.records("each_visit"):
        yield _(
            "No insertion has more than one visit. If only the last is recorded, earlier periods "
            "show too many overdue."
        )
    if wave.records("weights"):
        yield _("The sampling weights are not used: these are counts of the register's records.")
    yield cyp.source(context.settings)


def remarks(context: Context, rows: pd.DataFrame) -> Iterator[str]:
    """The methods whose couple-years of protection a register cannot give in full."""
    own = rows[(rows["measure"] == "cyp") & (rows["method"] != "all")]
    if supplied := sorted(set(own["method"]) - {*codes.DEVICES, *codes.STERILIZATION}):
        yield _(
            "A start of {methods} is credited with one unit at most, as resupplies are not "
            "recorded; calc cyp takes the quantities given out.",
            methods=supplied,
        )


def working(measure: str, at: Mapping[str, str], context: Context) -> Working:
    """Counts have no base."""
    return Working("A count of the register's records, with no sampling error.")


FLOW, STOCK = "in the period", "at the period's end"
METRIC = Metric(
    name="services",
    title="Services",
    summary="A register's insertions, endings, users and couple-years of protection.",
    grouped_by="insertion",
    is_census=True,
    periods=("quarter", "year", "month"),
    keys=("method", "item", "detail"),
    dimensions=("method", "cause"),
    measures=(
        Measure("insertions", "Insertions", FLOW, decimals=0),
        Measure("new_acceptors", "New acceptors", FLOW, decimals=0),
        Measure("endings", "Endings", FLOW, decimals=0),
        Measure("in_use", "In use", STOCK, decimals=0),
        Measure("overdue", "Overdue", STOCK, decimals=0),
        Measure("cyp", "Couple-years of protection", FLOW, decimals=0),
    ),
    estimate=estimate,
    derived=derived,
    working=working,
    counted="insertions so far",
    small_sample=(0, 0),
    settings=(
        Setting(
            "during",
            "all",
            periods.parse,
            "the period that totals are for, and a series ends with: 1991, 1991-Q3, 1991-07, or "
            "last_year, last_quarter or last_month for the last whole one",
        ),
        days.OVERDUE_MONTHS,
        days.FAILURE_DAYS,
        *cyp.SETTINGS,
    ),
    lacks=lacks,
    caveats=caveats,
    remarks=remarks,
    displays=(
        Display(
            ("insertions", "new_acceptors", "endings", "in_use", "overdue", "cyp"),
            where={"cause": ("all",)},
        ),
        Display(("endings",), across="cause"),
    ),
    headlines=(
        Headline("The number of insertions", "insertions", with_caveat=True, rank=0),
        Headline("The number of new acceptors", "new_acceptors", rank=0),
        Headline("The number in use", "in_use", plain="The number of users", rank=0),
        Headline("The number overdue for a visit", "overdue", rank=0),
        Headline("The number of couple-years of protection", "cyp", rank=0),
    ),
    charts=(Chart("Insertions by method", ("insertions",), ("method",)),),
    headings={"period": _("Period")},
    usual_trend=True,
)
