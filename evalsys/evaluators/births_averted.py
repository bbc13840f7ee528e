"""Births averted by a first segment of use (Potter)."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from evalsys.evaluators import conventions, days, potter_inputs
from evalsys.evaluators.base import FEW_EPISODES, Context, Estimate, Measure, Metric, known
from evalsys.evaluators.displays import Chart, Display, Gloss, Headline
from evalsys.evaluators.flags import flag
from evalsys.evaluators.potter_inputs import AGE_GROUPS, SCENARIOS
from evalsys.messages import _
from evalsys.models import potter
from evalsys.models.arithmetic import Array, ratio, weighted_mean
from evalsys.sampling.totals import Totals
from evalsys.settings import Setting, choice, number, several, whole
from evalsys.wave import codes

FROM_SETTINGS = ("mortality_rate", "sterility_rate", "pregnancies_per_birth")
#: Measures that do not rest on the life table, and those that rest on D.
BESIDE_LIFE_TABLE = {
    "mortality_rate",
    "sterility_rate",
    "pregnancies_per_birth",
    "fecund_share",
    "lifetime_months",
    "months_per_birth",
    "fecundable_wait",
    "segments",
}
FROM_D = {
    "births_averted_per_segment",
    "births_averted",
    "interruption_months",
    "interruption_share",
    "uncorrected_births_averted",
    "months_per_birth",
    "fecundable_wait",
}
#: Their errors grow with them, so in large samples a symmetric interval falls too low.
SKEWED = {"births_averted_per_segment", "births_averted", "interruption_months"}
#: The fitted curve strays if following the life table would change retention by more than this.
STRAYING = 0.1


def _figures(inputs: Mapping[str, Array], context: Context) -> dict[potter.Key, Array]:
    """Each figure by replicate, group, scenario and age group, of which the first is `all`."""
    given = {name: np.array(context[name], float) for name in FROM_SETTINGS}
    given |= {
        name: np.expand_dims(own, 1 + (own.dtype.kind in "fc")) for name, own in inputs.items()
    }
    given["months_per_birth"] = inputs["months_per_birth"]
    segment = potter.Segment(**{each.name: given[each.name] for each in fields(potter.Segment)})
    curve = None
    if context["retention"] == "observed":
        curve = potter.Curve(given["drops"], given["end"], given["left"], given["termination_rate"])
    found = potter.births_averted(segment, curve)
    for name in (*vars(segment), "observed_retention_months"):
        found[name, "all", "all"] = given[name]

    def with_all_ages(by_age: Array, overall: Array) -> Array:
        by_age = np.broadcast_to(by_age, (*overall.shape, len(AGE_GROUPS)))
        return np.concatenate([overall[..., np.newaxis], by_age], axis=-1)

    found = {key: with_all_ages(v, weighted_mean(v, given["weights"])) for key, v in found.items()}
    credited, segments = (
        with_all_ages(given[name], given[name].sum(axis=-1)) for name in ("credited", "segments")
    )
    return found | {
        ("births_averted", "all", "all"): credited
        * found["births_averted_per_segment", "all", "all"],
        ("segments", "all", "all"): segments,
    }


def estimate(totals: Totals, context: Context) -> Iterator[Estimate]:
    """Each age group and their average, in each scenario."""
    inputs = totals.through(partial(potter_inputs.inputs, context=context))
    n = potter_inputs.counted_by_age(totals, "exit")
    is_present = n[:, np.newaxis] > 0

    def of_all_ages(flags: Array) -> Array:
        overall = np.bitwise_or.reduce(flags * is_present, axis=-1, keepdims=True)
        return np.concatenate([overall, flags], axis=-1)

    n = np.column_stack([n.sum(axis=-1), n])
    table_flags = of_all_ages(inputs["table_flags"][:, np.newaxis])[:, 0]
    birth_flags = of_all_ages(inputs["birth_flags"])
    # Potter's ages end at 39.
    beyond_potter = np.zeros_like(n)
    beyond_potter[:, 0], beyond_potter[:, -1] = n[:, -1] == n[:, 0], True
    figures = {k: known(n[:, np.newaxis], v) for k, v in _figures(inputs, context).items()}
    for (row, scenario), (age, name) in product(
        enumerate(SCENARIOS), enumerate(["all", *AGE_GROUPS])
    ):
        at = {"method": context["method"], "scenario": scenario, "age_group": name}
        own, of_all = n[:, age], flag("extrapolated", beyond_potter[:, age])
        skewed = np.where(own >= FEW_EPISODES[0], "skewed", "linear")
        for (measure, duration, cause), values in figures.items():
            flags = of_all if measure in BESIDE_LIFE_TABLE else of_all | table_flags[:, age]
            flags = flags | birth_flags[:, row, age] if measure in FROM_D else flags
            value = values[:, :, min(row, values.shape[2] - 1), age]
            place = {**at, "duration": duration, "cause": cause}
            yield Estimate(
                measure, value, own, place, flags, scale=skewed if measure in SKEWED else None
            )


def lacks(context: Context) -> Iterator[str]:
    """The model needs failures and ages."""
    yield from conventions.lacks_failures(context)
    if not context.wave.has_ages and context["age"] is None:
        yield _("it has no ages (give the acceptors' age with the setting age)")


def caveats(context: Context) -> Iterator[str]:
    """What D and the insertions stand for, and what a short birth history does to the inputs."""
    yield from conventions.failure_caveats(context)
    if context.wave.follow_up:
        yield _(
            "A register has no birth histories, so the months per birth (D) are Taichung's of the "
            "1960s. Give the acceptors' own with the setting taichung_medium."
        )
    elif context["potential"] == "own":
        yield _(
            "The acceptors' own months per birth (D) include their earlier contraception, "
            "so births averted are net of it."
        )
    if context["insertions"] is not None:
        yield _(
            "The insertions are taken to be those of all the women selected, "
            "and are shared among groups and years by their segments."
        )
    if context.wave.births_recorded != "lifetime":
        yield _(
            "Births before the calendar are unknown, so overlap with amenorrhoea is understated."
        )


def remarks(context: Context, rows: pd.DataFrame) -> Iterator[str]:
    """Where the fitted curve strays from the life table, or the table cannot be followed."""
    used, observed = (
        rows.loc[rows["measure"] == measure, "estimate"].to_numpy(float)
        for measure in ("retention_months", "observed_retention_months")
    )
    if context["retention"] == "observed":
        if (np.isfinite(used) & np.isnan(observed)).any():
            yield _("Some life tables start with under 25 at risk; there the fitted curve is used.")
    elif (gap := np.nanmax(np.abs(ratio(observed, used) - 1), initial=0)) > STRAYING:
        yield _(
            "The fitted curve strays from the life table. --set retention=observed follows the "
            "table, and changes retention by up to {gap:.0f}%."
        ).format(gap=100 * gap)


def _by_age(name: str, default: tuple[float, ...], least: float, what: str) -> Setting:
    above = name.startswith("taichung")
    values = several(number(least, above=above), count=len(AGE_GROUPS))
    return Setting(name, default, values, f"{what}, for ages {', '.join(AGE_GROUPS)}")


METRIC = Metric(
    name="births_averted",
    title="Births averted",
    summary="Births averted by a first segment of use of a method such as the IUD (Potter).",
    keys=("age_band", "item", "detail", "step"),
    grouped_by="episode",
    dimensions=("method", "scenario", "age_group", "duration", "cause"),
    measures=(
        Measure("births_averted_per_segment", "Births averted", "per segment", decimals=2),
        Measure("births_averted", "Births averted in all", "weighted births", "linear", 0, True),
        Measure("segments", "First segments", "weighted segments", "log", 0, True),
        Measure("interruption_months", "Childbearing interrupted (I)", "months"),
        Measure("retention_months", "Retention (R)", "months", "log"),
        Measure("months_per_birth", "Months per birth (D)", "months", "log"),
        Measure("fecund_share", "Fecund at the start (F)", "share", "share", 3),
        Measure("amenorrhea_overlap", "Overlap with amenorrhoea (A)", "months", "log", 2),
        Measure("pregnancy_share", "Ending in pregnancy (P)", "share", "share", 3),
        Measure("fecundable_wait", "Fecundable wait (W)", "months", "log"),
        Measure("termination_rate", "Termination rate (p)", "per month", "log", 4),
        Measure("immediate_loss", "Lost at once (X)", "share", "share", 3),
        Measure("mortality_rate", "Mortality (m)", "per month", "log", 6),
        Measure("sterility_rate", "Onset of sterility (s)", "per month", "log", 6),
        Measure("pregnancies_per_birth", "Pregnancies per birth (k)", "ratio", "log", 3),
        Measure("lifetime_months", "Longest use (L)", "months", "log"),
        Measure("uncorrected_retention_months", "Uncorrected retention (U)", "months", "log"),
        Measure(
            "uncorrected_births_averted", "Uncorrected births averted", "per segment", "log", 2
        ),
        Measure("interruption_share", "Interruption by year of use", "%"),
        Measure("ending_share", "How segments end", "%", "percent"),
        Measure("observed_retention_months", "Retention by the life table", "months", "log"),
    ),
    estimate=estimate,
    counted="first segments",
    small_sample=FEW_EPISODES,
    settings=(
        *conventions.EPISODE_SETTINGS,
        Setting("method", "iud", choice(*codes.METHODS), "the method whose segments count"),
        Setting("potential", "own", choice("own", "taichung"), "whose fertility gives D"),
        Setting(
            "retention",
            "fitted",
            choice("fitted", "observed"),
            "fitted: Potter's curve; observed: the life table, while 25 are at risk",
        ),
        Setting(
            "borrow",
            "wave",
            choice("wave", "none"),
            "wave: a small group or year takes the whole wave's life table and D",
        ),
        Setting(
            "fewest_births",
            25,
            whole(1, 10**6),
            "an age group with fewer earlier births borrows its D",
        ),
        Setting("insertions", None, number(0, above=True), "the programme's segments in all"),
        Setting(
            "lifetime_months",
            None,
            whole(1, 600),
            "the device's life; unset: 120 for the IUD, 60 for implants, else no limit",
        ),
        Setting("age", None, number(10, 49), "age at the start, for acceptors who have none"),
        _by_age("mortality_rate", (0.000562, 0.000589, 0.000667, 0.000793, 0.001), 0, "m"),
        _by_age("sterility_rate", (0.000715, 0.001138, 0.002093, 0.005475, 0.0128), 0, "s"),
        _by_age("pregnancies_per_birth", (1.2, 1.243, 1.287, 1.33, 1.33), 1, "k"),
        _by_age("taichung_medium", (25, 31, 43, 67, 134), 0, "Taichung's D"),
        _by_age("taichung_no_substitution", (25, 27, 30, 35, 70), 0, "Taichung's D"),
        _by_age("taichung_conservative", (28, 39, 60, 125, 250), 0, "Taichung's D"),
        *days.SETTINGS,
    ),
    parameters={
        "potter_group": [g for g, bands in enumerate(AGE_GROUPS.values()) for _ in bands],
        "mean_amenorrhea": float(potter.MEAN_AMENORRHEA),
    },
    lacks=lacks,
    caveats=caveats,
    remarks=remarks,
    looks_wider=True,
    note=(
        "The headline is the medium scenario. The other two make other assumptions, and are not "
        "its lower and upper limits. A pooled figure borrows from other ages or the whole wave, "
        "and its interval leaves out how far they differ."
    ),
    glossary=(
        Gloss(
            "Births averted",
            "The births that one woman does not have because she takes up this one method, over "
            "all the time that she keeps it. They are not Gaslonde's births avoided, which count "
            "every cause, among all women, in one year.",
        ),
        Gloss(
            "Segment",
            "One unbroken period of use, from the start or insertion until she stops. Only each "
            "woman's first segment of the method counts.",
        ),
        Gloss(
            "Pooled (†)",
            "Too few women of that age or group used the method, so the figure partly rests on "
            "those of other ages or groups.",
        ),
    ),
    displays=(
        Display(("births_averted_per_segment",), across="scenario"),
        Display(
            ("retention_months", "interruption_months", "months_per_birth"),
            where={"scenario": ("medium",)},
        ),
    ),
    headlines=(
        Headline(
            "The number of births averted by a first segment of use ({method})",
            "births_averted_per_segment",
            {"scenario": "medium"},
            "age_group",
            better="more",
            plain="The number of births averted for each woman who starts a method ({method})",
            plain_unit="births",
        ),
    ),
    charts=(
        Chart(
            "Births averted by age at the start and scenario",
            ("births_averted_per_segment",),
            ("age_group",),
            "lines",
            panels="scenario",
            note="A scenario is the fertility that acceptors would have had: that of all of them "
            "before they began (medium), of those who had used no method (no substitution), or of "
            "those who had used one (conservative).",
        ),
    ),
    headings={"duration": _("Year of use")},
    biases={"forgetting": 1, "heaping": -1, "older_months": -1},
    rests_on=("births",),
)
