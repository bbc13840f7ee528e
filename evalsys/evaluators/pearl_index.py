"""The Pearl index (Léridon 1977), and Kitagawa's split of its change between waves."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from evalsys.evaluators import conventions
from evalsys.evaluators.base import (
    FEW_EPISODES,
    Change,
    Context,
    Estimate,
    Measure,
    Metric,
    only,
    poisson_bound,
)
from evalsys.evaluators.displays import Chart, Display, Headline, Total, Working
from evalsys.messages import _
from evalsys.models.arithmetic import full_sample, ratio
from evalsys.sampling.totals import Totals
from evalsys.wave import codes

#: The prefix of each duration's totals.
DURATIONS = {"all": "", "1-12": "early_"}


def _rows(
    totals: Totals, context: Context, name: str, methods: Sequence[str]
) -> Iterator[Estimate]:
    for duration, prefix in DURATIONS.items():
        at = {"method": name, "duration": duration}
        failures = totals.sum(f"{prefix}failures", method=methods)
        months = totals.sum(f"{prefix}months", method=methods)
        n = totals.count(f"n_{prefix}episodes", method=methods)
        n_months = totals.count(f"n_{prefix}months", method=methods)
        index = 1200 * ratio(failures, months)
        thin = conventions.thin_year(context, n_months)
        yield Estimate("pearl_index", index, n, at, thin, poisson_bound(1200, n_months))
        bound = poisson_bound(full_sample(months), n_months)
        yield Estimate("failures", failures, n, at, no_events=bound)
        yield Estimate("exposure_months", months, n, at)


def estimate(totals: Totals, context: Context) -> Iterator[Estimate]:
    """Failures per 100 woman-years of use."""
    for name, methods, given in conventions.listed(totals, conventions.method_groups):
        yield from only(given, _rows(totals, context, name, methods))


def explain_change(before: Totals, after: Totals) -> Iterator[Change]:
    """Each wave's index at the two waves' mean rates, and at their mean mix of methods.

    A method used in only one wave is given the same rate in both, so it counts as a change of mix.
    """
    months = [totals.by("months", "method", codes.METHODS) for totals in (before, after)]
    failures = [totals.by("failures", "method", codes.METHODS) for totals in (before, after)]
    shares = [ratio(each, each.sum(axis=-1, keepdims=True)) for each in months]
    rates = [
        1200 * ratio(failures[own], months[own], ratio(failures[1 - own], months[1 - own], 0))
        for own in (0, 1)
    ]
    mean_rates, mean_shares = (rates[0] + rates[1]) / 2, (shares[0] + shares[1]) / 2
    yield Change("method_mix_effect", *(np.sum(share * mean_rates, axis=-1) for share in shares))
    yield Change("method_rates_effect", *(np.sum(rate * mean_shares, axis=-1) for rate in rates))


def working(measure: str, at: Mapping[str, str], context: Context) -> Working:
    """Failures, and months of use."""
    prefix = DURATIONS.get(at["duration"], "")
    methods = {"method": conventions.method_groups(codes.METHODS).get(at["method"], ())}
    left_out = ["those with no month at risk", *["other methods"] * (at["method"] != "all")]
    return Working(
        "1,200 × numerator / base." if measure == "pearl_index" else "One of these totals.",
        Total("failures", f"{prefix}failures", methods),
        Total("months of use", f"{prefix}months", methods),
        "episode",
        " and ".join(left_out),
    )


PER_100_YEARS = "per 100 woman-years"
METRIC = Metric(
    name="pearl_index",
    title="Pearl index",
    summary="Contraceptive failures per 100 woman-years of use.",
    grouped_by="month",
    parameters={"of_use": True},
    keys=("method",),
    dimensions=("method", "duration"),
    measures=(
        Measure("pearl_index", "Pearl index", PER_100_YEARS, "log", 2),
        Measure("failures", "Failures", "weighted pregnancies", "log", 0, weighted_count=True),
        Measure("exposure_months", "Exposure", "weighted months", "log", 0, weighted_count=True),
    ),
    estimate=estimate,
    working=working,
    counted="episodes",
    small_sample=FEW_EPISODES,
    settings=(*conventions.EPISODE_SETTINGS, conventions.AMENORRHEA),
    lacks=conventions.lacks_failures,
    caveats=conventions.corrected_failure_caveats,
    note="The index falls as use lengthens; duration 1-12 is the first year of each episode.",
    displays=(Display(("pearl_index",), across="duration"),),
    explain_change=explain_change,
    change_measures=(
        Measure("method_mix_effect", "Change from the mix of methods", PER_100_YEARS, decimals=2),
        Measure("method_rates_effect", "Change from each method's rate", PER_100_YEARS, decimals=2),
    ),
    headlines=(Headline("The Pearl index of all methods", "pearl_index", detail="method"),),
    charts=(Chart("Failures by method", ("pearl_index",), ("method",)),),
    usual_trend=True,
    biases={"abortions": 1, "forgetting": -1, "older_months": -1},
    rests_on=("abortions_reported",),
    change_title=_("Kitagawa's split"),
)
