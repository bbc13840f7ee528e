"""Gaslonde's decomposition of births avoided, from twelve months of sexual-life calendars."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from evalsys.evaluators import conventions
from evalsys.evaluators.base import Context, Estimate, Measure, Metric, Scale, known, poisson_bound
from evalsys.evaluators.conventions import AGE_BANDS
from evalsys.evaluators.displays import Chart, Display, Gloss, Headline
from evalsys.evaluators.flags import flag
from evalsys.messages import _
from evalsys.models.arithmetic import Array, Value, full_sample, ratio, weighted_mean
from evalsys.models.gaslonde import CLASSES, SPONTANEOUS_SHARE, Experience, decompose
from evalsys.sampling.totals import Totals
from evalsys.settings import Setting, choice, number, several
from evalsys.wave import codes

MONTHS = tuple(f"months_{sex}" for sex in codes.SEX)
ABORTIONS = ("miscarriage", "induced_abortion", "abortion")
OUTCOMES = {
    "all": ("live_birth", "stillbirth", *ABORTIONS),
    "live_birth": ("live_birth",),
    "stillbirth": ("stillbirth",),
    "abortion": ABORTIONS,
}
NEVER_NEGATIVE = ("no_sex", "abortion")
#: The items behind each field of an Experience, as counted and with one abortion a woman at most.
COUNTED = (MONTHS, "live_birth", "stillbirth", ABORTIONS, "induced_abortion")
CAPPED = (MONTHS, "live_birth", "stillbirth", "any_abortion", "any_induced_abortion")


def _in_class(name: str) -> dict[str, Any]:
    return {"class": CLASSES if name == "all" else name}


def _experience(context: Context, sums: Iterable[Array]) -> Experience:
    """Each reported induced abortion stands also for those that women hide."""
    months, live, still, aborted, induced = sums
    return Experience(months, live, still, aborted, induced / context.wave.abortions_reported)


def _f1_by_age(totals: Totals, context: Context, share: float | None, *, corrected: bool) -> Array:
    """F1 in each age group; if `corrected`, among the fecund and with one abortion a woman."""
    where = _in_class("no_method") | ({"infecund": 0} if corrected else {})
    by_age = [
        totals.by("amount", "age_band", AGE_BANDS, item=item, **where)
        for item in (CAPPED if corrected else COUNTED)
    ]
    all_ages = _experience(context, (each.sum(axis=-1, keepdims=True) for each in by_age))
    rates: Value = np.where(
        by_age[0].real == 0,
        all_ages.potential_rate(share),
        _experience(context, by_age).potential_rate(share),
    )
    return rates


def _yardstick(
    totals: Totals, context: Context, share: float | None
) -> tuple[Array | None, dict[str, Array] | None]:
    """F1 at the ages of all women, and each class's births at the F1 of its own ages, if wanted."""
    corrected, by_age = context["corrections"] == "on", context["potential"] == "by_age"
    if not corrected and not by_age:
        return None, None
    rates = _f1_by_age(totals, context, share, corrected=corrected)

    def births(name: str) -> Array:
        months = totals.by("amount", "age_band", AGE_BANDS, item=MONTHS, **_in_class(name))
        return (rates * months).sum(axis=-1) / 12

    f1 = weighted_mean(rates, totals.by("amount", "age_band", AGE_BANDS, item="women"))
    return f1, {name: births(name) for name in CLASSES} if by_age else None


def _figures(totals: Totals, context: Context) -> Iterator[tuple[str, dict[str, str], Value]]:
    share = None if context["abortions"] == "reported" else context["spontaneous_share"]
    classes = {
        name: _experience(
            context, (totals.sum("amount", item=item, **_in_class(name)) for item in COUNTED)
        )
        for name in CLASSES
    }
    found = decompose(classes, share, *_yardstick(totals, context, share))
    women = totals.sum("amount", item="women")
    for (measure, name, cause), value in found.items():
        at = {"class": name, "cause": cause}
        yield measure, at, value
        if measure == "births_avoided" and name == "all":
            yield "births_avoided_per_1000_women", at, 1000 * ratio(value, women)
    for reason in codes.NO_SEX[1:]:
        if totals.count("n_amount", item=f"months_{reason}").any():
            months = totals.sum("amount", item=f"months_{reason}")
            yield "months", {"class": "no_sex", "reason": reason}, months
    told_apart = 1 if context.wave.has_abortion_kinds else np.nan
    for name in ("all", *CLASSES[1:]):
        for outcome, items in OUTCOMES.items():
            ended = totals.sum("amount", item=items, **_in_class(name))
            yield "pregnancies", {"class": name, "outcome": outcome}, ended
        reported = totals.sum("amount", item="induced_abortion", **_in_class(name))
        yield "induced_abortions_reported", {"class": name}, told_apart * reported


def estimate(totals: Totals, context: Context) -> Iterator[Estimate]:
    """Rates by class, and the births avoided by each cause."""
    wave = context.wave
    n = totals.count("n_amount", item="women")
    flags = flag("inferred_sex", wave.sex_recorded == "inferred")
    not_asked = {"no_sex"} if wave.sex_recorded == "none" else set()
    not_asked |= {"abortion", "stillbirth"} if wave.losses_recorded == "none" else set()
    women = full_sample(totals.sum("amount", item="women"))
    for measure, at, value in _figures(totals, context):
        bound = None
        if measure in ("observed_rate", "potential_rate"):
            months = totals.count("n_amount", item=MONTHS, **_in_class(at["class"]))
            bound = poisson_bound(12, months)
        elif measure in ("pregnancies", "observed_births", "induced_abortions_reported"):
            bound = poisson_bound(women, n)
        about = {*at.values(), "abortion" if measure.startswith("induced") else ""}
        value = known((n > 0) & about.isdisjoint(not_asked), value)
        positive = measure.startswith("births_avoided") and at["cause"] in NEVER_NEGATIVE
        scale: Scale | None = "log" if positive else None
        given = "reason" not in at or totals.count("n_amount", item=f"months_{at['reason']}") > 0
        yield Estimate(measure, value, n, at, flags, bound, scale, given=given)


def lacks(context: Context) -> Iterator[str]:
    """The method needs every woman's months and pregnancies."""
    yield from conventions.lacks_interviews(context)
    yield from conventions.lacks_calendar(context)
    yield from conventions.lacks_pregnancies(context)
    if context["abortions"] == "reported" and not context.wave.has_abortion_kinds:
        yield _("it does not tell induced abortions from miscarriages, as abortions=reported needs")


def caveats(context: Context) -> Iterator[str]:
    """How far the abortions and the months without sex can be trusted."""
    if context["abortions"] == "reported":
        yield from conventions.abortion_caveats(context)
    elif context.wave.abortions_reported < 1:
        yield _("The share abortions_reported is applied here only with --set abortions=reported.")
    if context.wave.sex_recorded == "none":
        yield _(
            "Months without sex were not recorded: they count as months with sex, and lower F1."
        )
    elif context.wave.sex_recorded == "inferred" and context.period != "all":
        yield _(
            "Inferred sex misses more of the months without it the further back it goes, "
            "so this yearly series is no trend."
        )


def _births(name: str, title: str, unit: str = "weighted births", scale: Scale = "log") -> Measure:
    return Measure(name, title, unit, scale, 0, weighted_count=True)


METRIC = Metric(
    name="gaslonde",
    title="Gaslonde's decomposition",
    summary="Births avoided in a year by not having sex, by contraception and by abortion.",
    keys=("age_band", "infecund", "class", "item"),
    dimensions=("class", "cause", "reason", "outcome"),
    measures=(
        Measure("births_avoided_per_1000_women", "Births avoided", "per 1,000 women a year"),
        Measure("share_of_avoided", "Share of births avoided", "%"),
        Measure("share_of_potential", "Share of potential births", "%"),
        Measure("potential_rate", "Potential fertility", "births per woman-year", "log", 3),
        Measure("observed_rate", "Observed fertility", "births per woman-year", "log", 3),
        _births("births_avoided", "Births avoided in all", scale="linear"),
        _births("potential_births", "Potential births"),
        _births("observed_births", "Observed births"),
        _births("months", "Months lived", "weighted months"),
        _births("pregnancies", "Pregnancies ended", "weighted pregnancies"),
        _births("induced_abortions_estimated", "Estimated induced abortions", "weighted abortions"),
        _births("induced_abortions_reported", "Reported induced abortions", "weighted abortions"),
    ),
    estimate=estimate,
    counted="women",
    settings=(
        conventions.FAILURE,
        conventions.CONTINUITY,
        Setting(
            "effective",
            tuple(sorted(codes.EFFECTIVE)),
            several(choice(*codes.METHODS)),
            "the methods of the class `effective`",
        ),
        Setting(
            "abortions",
            "estimated",
            choice("estimated", "reported"),
            "estimated: induced abortions are those beyond the spontaneous share",
        ),
        Setting(
            "spontaneous_share",
            SPONTANEOUS_SHARE,
            number(0, 1),
            "the share of pregnancies taken to miscarry",
        ),
        Setting("corrections", "on", choice("on", "off"), "the three corrections of F1"),
        Setting(
            "potential",
            "uniform",
            choice("uniform", "by_age"),
            "uniform: one F1 for all months, as Gaslonde has it; by_age: their own age group's",
        ),
    ),
    lacks=lacks,
    caveats=caveats,
    note=(
        "Potential fertility (F1) is a yardstick, not a forecast. "
        "Births avoided by not having sex are no programme effect."
    ),
    glossary=(
        Gloss(
            "Births avoided",
            "The births that all women do not have in one year, for any cause: not having sex, "
            "contraception or abortion. They are not births averted, which are those of one "
            "method's users over their whole use. The two must not be added or compared.",
        ),
        Gloss(
            "Potential fertility (F1)",
            "The births that a woman would have in a year if every month were like the months in "
            "which women had sex and used no method.",
        ),
    ),
    displays=(
        Display(("births_avoided_per_1000_women", "share_of_avoided")),
        Display(("potential_rate", "observed_rate")),
        Display(
            ("induced_abortions_estimated", "induced_abortions_reported"), where={"class": ("all",)}
        ),
    ),
    headlines=(
        Headline(
            "The number of births avoided",
            "births_avoided_per_1000_women",
            detail="cause",
            plain="The number of births avoided by contraception, abortion or not having sex",
        ),
    ),
    charts=(
        Chart(
            "Births avoided by cause",
            ("births_avoided_per_1000_women",),
            ("cause",),
            "stack",
            note="Births avoided are those that women would have had at the fertility of months "
            "with sex and no method, less those they had. A cause can be negative.",
        ),
    ),
    biases={"abortions": 1},
    rests_on=("months_at_risk",),
)
