"""Pregnancies averted in a year by those now using a method."""

from collections.abc import Iterator

import numpy as np

from evalsys.evaluators import conventions
from evalsys.evaluators.base import REPRODUCTIVE_AGES, Context, Estimate, Measure, Metric
from evalsys.evaluators.displays import Chart, Display, Headline
from evalsys.evaluators.flags import flag
from evalsys.messages import _
from evalsys.models.arithmetic import Array, full_sample, ratio
from evalsys.sampling.totals import Totals
from evalsys.settings import Setting, number
from evalsys.wave import codes


def estimate(totals: Totals, context: Context) -> Iterator[Estimate]:
    """Users × (the yearly rate without contraception − their yearly rate of failure)."""

    def failure_rate(methods: object) -> Array:
        where = {"part": "pearl", "method": methods}
        return 12 * ratio(totals.sum("failures", **where), totals.sum("months", **where))

    women = totals.sum("months", part="users")
    left_out = totals.sum("not_asked", part="users")
    # Only at the interview do the weights count the women of a population.
    countable = context.wave.population is not None and context.period == "all"
    for name, methods, given in conventions.listed(
        totals, conventions.kinds_of_method, part="users"
    ):
        users = totals.sum("months", part="users", method=methods)
        n = totals.count("n_cases", part="pearl", method=methods)
        # A method too new to have months in the window takes the rate of all methods.
        failing = np.where(n, failure_rate(methods), failure_rate(codes.METHODS))
        per_1000 = 1000 * ratio(users * (context["pregnancy_rate"] - failing), women)
        flags, at = flag("pooled", (n == 0) & (full_sample(users) != 0)), {"method": name}
        yield Estimate("pregnancies_averted_per_1000_women", per_1000, n, at, flags, given=given)
        if context.period == "all":
            # Those who were asked stand for those who were not.
            in_all = per_1000 * (women + left_out) / 1000 if countable else np.nan
            yield Estimate("pregnancies_averted", in_all, n, at, flags, given=given)
    yield from conventions.not_asked(left_out, women, totals.count("n_cases", part="users"), {})


def lacks(context: Context) -> Iterator[str]:
    """It needs both prevalence and the Pearl index."""
    yield from conventions.lacks_current_use(context)
    yield from conventions.lacks_failures(context)


def caveats(context: Context) -> Iterator[str]:
    """Why there may be no total."""
    yield from conventions.corrected_failure_caveats(context)
    if context.wave.population is None and context.period == "all":
        yield _("The number in all needs the population: load the wave with --set population=N.")


METRIC = Metric(
    name="pregnancies_averted",
    title="Pregnancies averted",
    summary="Pregnancies that a year of use averts among current users.",
    keys=("part", "method"),
    dimensions=("method",),
    measures=(
        Measure(
            "pregnancies_averted_per_1000_women", "Pregnancies averted", "per 1,000 women a year"
        ),
        Measure("pregnancies_averted", "Averted in all", "pregnancies a year", "linear", 0, True),
        conventions.NOT_ASKED,
    ),
    estimate=estimate,
    counted="episodes",
    settings=(
        *conventions.EPISODE_SETTINGS,
        conventions.AMENORRHEA,
        conventions.CURRENT_USE,
        Setting(
            "pregnancy_rate",
            0.31,
            number(0, 12, above=True),
            "pregnancies a year per user, had she no method",
        ),
    ),
    parameters={"usual_ages": REPRODUCTIVE_AGES},
    lacks=lacks,
    caveats=caveats,
    remarks=conventions.not_asked_remarks,
    note="The figure rests on an assumed pregnancy rate without contraception (pregnancy_rate).",
    displays=(Display(("pregnancies_averted_per_1000_women", "pregnancies_averted")),),
    headlines=(
        Headline(
            "The number of pregnancies averted",
            "pregnancies_averted_per_1000_women",
            better="more",
            plain="The number of pregnancies averted by contraception",
            rank=8,
        ),
    ),
    charts=(
        Chart(
            "Pregnancies averted by method", ("pregnancies_averted_per_1000_women",), ("method",)
        ),
    ),
    biases={"abortions": -1, "forgetting": 1},
    rests_on=("abortions_reported", "current_use"),
)
