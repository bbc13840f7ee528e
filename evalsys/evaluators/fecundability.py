"""Fecundability, from waits to conception (Pinto and Rutstein 1978; Léridon 1977, ch. 3)."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from evalsys.evaluators import conventions, waits
from evalsys.evaluators.base import Context, Estimate, Measure, Metric, only, percentage
from evalsys.evaluators.displays import Chart, Display, Headline
from evalsys.messages import _
from evalsys.models import beta_geometric as model
from evalsys.models.arithmetic import Array, Value, full_sample, ratio
from evalsys.sampling.totals import Totals
from evalsys.settings import Setting, choice, whole

#: Each group's lowest value.
UNION_AGES = {"<19": 0, "19-20": 19, "21-25": 21, "26+": 26}
UNION_DURATIONS = {"0-35": 0, "36-107": 36, "108-143": 108, "144-203": 144, "204+": 204}
HEADLINE = "{}-{}".format(*waits.HEADLINE_UNIONS)
LEFT_OUT = ("premarital", "used_method", "undated", "unchecked")
Place = Mapping[str, str]


def _fitted(
    law: model.Law, chi_square: Array, n: Array, at: Place, flags: Array
) -> Iterator[Estimate]:
    figures = {
        "fecundability": law.mean,
        "alpha": law.alpha,
        "beta": law.beta,
        "mean_wait": law.mean_wait,
        "chi_square": chi_square,
    }
    for measure, value in figures.items():
        yield Estimate(measure, value, n, at, flags)
    for month in model.MILESTONES:
        share = 100 * law.conceived_by(month)
        yield Estimate("conceived_by", share, n, {**at, "duration": str(month)}, flags)


def _of_full_sample(law: model.Law) -> model.Law:
    return model.Law(full_sample(law.mean), full_sample(law.spread))


def _likelihood(followed: waits.Waits, at: Place) -> Iterator[Estimate]:
    conceptions, at_risk, n, flags = (
        followed.conceptions,
        followed.at_risk,
        followed.n,
        followed.flags,
    )
    law = model.fit_likelihood(conceptions, at_risk)
    per_woman = ratio(n, full_sample(at_risk)[:, 0])[:, np.newaxis]
    misfit = model.censored_chi_square(
        _of_full_sample(law), *(per_woman * full_sample(x) for x in (conceptions, at_risk))
    )
    yield from _fitted(law, misfit, n, {**at, "fit": "likelihood"}, flags)
    shares = model.observed_shares(conceptions, at_risk)
    observed = {**at, "fit": "observed"}
    for month in model.MILESTONES:
        place = {**observed, "duration": str(month)}
        row = percentage("conceived_by", shares[..., :month].sum(axis=-1), 1, n, place)
        yield Estimate(row.measure, row.value, n, place, flags, row.no_events)
    yield Estimate("gini_index", model.gini_index(shares), n, observed, flags)


def _moments(totals: Totals, at: Place, flags: Array, **where: Any) -> Iterator[Estimate]:
    where |= {"status": "conceived"}
    months = np.array(totals.levels("wait", **where), dtype=int)
    women = totals.by("waits", "wait", months.tolist(), **where)
    n = totals.count("n_waits", **where)
    shares = ratio(women, women.sum(axis=-1, keepdims=True))
    mean = shares @ months
    law = model.fit_moments(mean, shares @ months**2 - mean**2)
    monthly = np.zeros((len(n), months.max(initial=model.GROUP_ENDS[-1])))
    monthly[:, months - 1] = n[:, np.newaxis] * full_sample(shares)
    misfit = model.chi_square(_of_full_sample(law), monthly)
    yield from _fitted(law, misfit, n, {**at, "fit": "moments"}, flags)


def _subsets(totals: Totals, context: Context) -> Iterator[tuple[Place, dict[str, Any], Value]]:
    """Each subset's dimensions, how to select it, and the groups that have it; headline first."""
    if context["origin"] == "stopped_method":
        yield {}, {}, True
        for method, _methods, given in conventions.listed(totals, conventions.each_method):
            yield {"method": method}, {"method": method}, given
        return
    for duration in dict.fromkeys([HEADLINE, "all", *UNION_DURATIONS]):
        for age in ("all", *UNION_AGES):
            where = {}
            if duration != "all":
                where["duration_band"] = list(UNION_DURATIONS).index(duration)
            if age != "all":
                where["age_band"] = list(UNION_AGES).index(age)
            is_main = age == "all" and duration in (HEADLINE, "all")
            given = is_main or totals.count("n_waits", **where) > 0
            yield {"union_duration": duration, "age_at_union": age}, where, given


def _rows(totals: Totals, context: Context, at: Place, where: dict[str, Any]) -> Iterator[Estimate]:
    followed = waits.censored_waits(totals, context["max_wait"], ("waits", "n_waits"), **where)
    yield from _likelihood(followed, at)
    yield from _moments(totals, at, followed.flags, **where)
    if at.get("age_at_union") == "all":
        n = totals.count("n_waits", **where)
        yield Estimate("women_unchecked", followed.n_unchecked, n, at)
        yield Estimate("women_left_out", n - followed.n, n, at)
        for reason in LEFT_OUT:
            left_out = totals.count("n_waits", status=reason, **where)
            yield Estimate("women_left_out", left_out, n, {**at, "reason": reason})


def estimate(totals: Totals, context: Context) -> Iterator[Estimate]:
    """Both fits for each subset of the waits, and who was left out of them."""
    for at, where, given in _subsets(totals, context):
        yield from only(given, _rows(totals, context, at, where))


def lacks(context: Context) -> Iterator[str]:
    """Waits need their start, and a dated conception."""
    if context["origin"] == "first_union":
        yield from waits.lacks_first_waits(context)
        return
    yield from conventions.lacks_calendar(context)
    yield from conventions.lacks_pregnancies(context)
    if context.wave.follow_up:
        yield _("it does not follow women after they stop")
    elif context.wave.reasons_recorded != "all":
        yield _("it did not ask every woman who stopped a method why")


def caveats(context: Context) -> Iterator[str]:
    """What the wave could not see of the waits."""
    if context["origin"] != "first_union":
        return
    if context["unchecked"] == "include":
        yield _(
            "Women whose wait lies outside the calendar are taken as non-users (women_unchecked). "
            "Where couples use contraception before a first birth, fecundability runs far too low."
        )
    if context.wave.losses_recorded != "lifetime":
        yield _("Early losses were not all recorded, so some waits run to a later conception.")


MAIN_FIT = {"fit": "likelihood", "union_duration": HEADLINE}
METRIC = Metric(
    name="fecundability",
    title="Fecundability",
    summary="The monthly chance of conceiving without contraception, from waits to conception.",
    keys=("method", "age_band", "duration_band", "status", "wait"),
    dimensions=("method", "fit", "union_duration", "age_at_union", "duration", "reason"),
    measures=(
        Measure("fecundability", "Mean fecundability", "per month", "share", 3),
        Measure("alpha", "Alpha", "parameter", "log", 2),
        Measure("beta", "Beta", "parameter", "log", 2),
        Measure("mean_wait", "Mean wait", "months", "log"),
        Measure("conceived_by", "Conceived by month", "%", "percent"),
        Measure("gini_index", "Gini's index", "per month", decimals=3),
        Measure("chi_square", "Lack of fit", "chi-square"),
        Measure("women_unchecked", "Not checked for use", "women", decimals=0),
        Measure("women_left_out", "Left out", "women", decimals=0),
    ),
    estimate=estimate,
    counted="waits",
    settings=(
        Setting(
            "origin",
            "first_union",
            choice("first_union", "stopped_method"),
            "where waits start; stopped_method gives the return of fertility",
        ),
        Setting("max_wait", waits.MAX_WAIT, whole(13, 240), "the likelihood censors waits here"),
        Setting(
            "unchecked",
            "include",
            choice("include", "exclude"),
            "exclude keeps only waits that the calendar shows to be free of contraception",
        ),
        Setting(
            "recent_months",
            waits.RECENT_MONTHS,
            whole(0, 12),
            "months up to and including the interview's that do not count after a first union",
        ),
        conventions.WINDOW,
        conventions.CONTINUITY,
    ),
    parameters={
        "union_ages": list(UNION_AGES.values()),
        "union_durations": list(UNION_DURATIONS.values()),
    },
    lacks=lacks,
    caveats=caveats,
    note="From the first union, the headline is the likelihood fit for unions of 36-107 months.",
    periods=(),
    displays=(
        Display(("fecundability",), across="fit", where={"age_at_union": ("all",)}),
        Display(("fecundability",), across="age_at_union", where={"fit": ("likelihood",)}),
        Display(("conceived_by",), "duration", {"fit": ("observed",), "age_at_union": ("all",)}),
        Display(("women_unchecked", "women_left_out"), where={"reason": ("all",)}),
    ),
    headlines=(
        Headline(
            "Women's mean fecundability",
            "fecundability",
            MAIN_FIT,
            plain="The monthly chance of conceiving without contraception",
        ),
    ),
    charts=(
        Chart(
            "Women who have conceived, by months of waiting",
            ("conceived_by",),
            ("duration",),
            "curves",
            panels="fit",
            at={"union_duration": HEADLINE},
        ),
        Chart("Fecundability by age at union", ("fecundability",), ("age_at_union",), at=MAIN_FIT),
    ),
    rests_on=("losses",),
)
