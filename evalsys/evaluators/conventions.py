"""Settings, groupings and caveats that the metrics of contraceptive use share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from evalsys.evaluators import days
from evalsys.evaluators.base import FEW_CASES, Context, Estimate, Measure, only, percentage
from evalsys.evaluators.flags import size_flags
from evalsys.messages import _
from evalsys.models.arithmetic import Array, Value, full_sample
from evalsys.sampling.totals import Totals
from evalsys.settings import Setting, Span, choice, span, whole
from evalsys.wave import codes

WINDOW = Setting(
    "window",
    Span((3, 62)),
    span(0, codes.LONGEST_CALENDAR),
    "months before the interview that count; a register uses all its months",
)
FAILURE = Setting(
    "failure",
    "recorded",
    choice("recorded", "any_conception", "confirmed"),
    "recorded: a reported reason for stopping stands; any_conception: a conception overrides it; "
    "confirmed: as recorded, less the failures that she denies",
)
CONTINUITY = Setting(
    "continuity",
    "implied",
    choice("implied", "as_recorded"),
    "implied: a sterilisation lasts, and an IUD or implant stays in through months without sex",
)
CURRENT_USE = Setting(
    "current_use",
    "status",
    choice("status", "calendar"),
    "where a survey's question on current use and its calendar differ, which of them counts",
)
MISSING = Setting(
    "missing",
    "usual",
    choice("usual", "leave_out", "count_as_no"),
    "leave_out also takes those with no answer out of the base; count_as_no keeps even those not "
    "asked in it",
)
PAUSE_MONTHS = Setting(
    "pause_months",
    0,
    whole(0, 60),
    "an episode runs on through this many months reported with neither sex nor method",
)
AMENORRHEA = Setting(
    "amenorrhea",
    "include",
    choice("include", "exclude"),
    "exclude drops postpartum months and their failures from the Pearl index",
)
EPISODE_SETTINGS = (WINDOW, FAILURE, PAUSE_MONTHS, CONTINUITY)
#: Those of a figure that counts women by their answers.
ANSWER_SETTINGS = (CURRENT_USE, CONTINUITY, MISSING)
NOT_ASKED = Measure("not_asked", "Not asked", "% left out of the base", "percent")
AGE_BANDS = range(len(codes.AGE_GROUPS))
#: The methods of each group, by its name.
Methods = dict[str, Sequence[str]]


def each_method(present: Sequence[str]) -> Methods:
    """The methods that occur, each as a group of its own, in the usual order."""
    return {method: (method,) for method in codes.METHODS if method in present}


def method_groups(present: Sequence[str]) -> Methods:
    """All methods, the reversible ones, and each that occurs."""
    return {"all": codes.METHODS, "reversible": codes.REVERSIBLE, **each_method(present)}


def listed(
    totals: Totals, groups: Callable[[Sequence[str]], Methods], key: str = "method", **where: Any
) -> Iterator[tuple[str, Sequence[str], Value]]:
    """Each of some groups of methods, with a mask of the women's groups that have a row for it."""
    for name, methods in groups(totals.levels(key, **where)).items():
        yield name, methods, name not in codes.METHODS or totals.has(**{key: name}, **where)


def thin_year(context: Context, months: Array) -> Value:
    """Flags for a year at the window's edge, whose many episodes may hold few woman-years."""
    return size_flags(months / 12, FEW_CASES) if context.period != "all" else 0


def lacks_calendar(context: Context) -> Iterator[str]:
    """Why months of use cannot be counted."""
    if not context.wave.has_calendar:
        yield _("it has no calendar")


def lacks_pregnancies(context: Context) -> Iterator[str]:
    """Why pregnancies cannot be placed in months."""
    if context.wave.births_recorded == "none":
        yield _("it did not record pregnancies")
    elif context.wave.pregnancy_dates == "year":
        yield _("its pregnancy dates are years, not months")


def lacks_interviews(context: Context) -> Iterator[str]:
    """Why there is no sample of women of known age at a known date."""
    if context.wave.follow_up:
        yield _("it is a register of users, not a survey of women")
    elif not context.wave.has_ages:
        yield _("it has no ages")


def sees_failures(context: Context) -> bool:
    """Whether a failure would show, as a dated conception or as a reason for stopping."""
    wave = context.wave
    dated = wave.dates_conceptions or (context.by_day and wave.records("conceptions"))
    return dated or wave.reasons_recorded == "all"


def lacks_failures(context: Context) -> Iterator[str]:
    """Why failures cannot be counted."""
    yield from lacks_calendar(context)
    if context.wave.has_calendar and not sees_failures(context):
        yield from lacks_pregnancies(context)


def failure_caveats(context: Context) -> Iterator[str]:
    """How a register's time is counted, and where failures come from if not from reasons."""
    wave = context.wave
    if "time" in context.settings:
        yield from days.caveats(context)
    if wave.reasons_recorded != "all" and wave.dates_conceptions:
        yield _("Failure was not recorded as a reason: failures come from conceptions in use.")
        if wave.losses_recorded == "none":
            yield _("Only live births were recorded, so failures that ended otherwise are missed.")


def abortion_caveats(context: Context) -> Iterator[str]:
    """The correction for the abortions that women hide, where the wave was loaded with one."""
    if (share := context.wave.abortions_reported) < 1:
        yield _(
            "Women are taken to report {share:.4g}% of induced abortions "
            "(abortions_reported), so each counts {times:.2f} times."
        ).format(share=100 * share, times=1 / share)


def corrected_failure_caveats(context: Context) -> Iterator[str]:
    """Both of the above."""
    yield from failure_caveats(context)
    yield from abortion_caveats(context)


def not_asked(left_out: Array, base: Array, n: Array, at: Mapping[str, str]) -> Iterator[Estimate]:
    """The share who were not asked, if there are any. `base` and `n` are those who were."""
    share = percentage(NOT_ASKED.name, left_out, left_out + base, n, at, total=True)
    return only(full_sample(left_out) > 0, [share])


def not_asked_remarks(context: Context, rows: pd.DataFrame) -> Iterator[str]:
    """Their share of all women."""
    shares = rows.loc[rows["measure"] == NOT_ASKED.name, "estimate"]
    if len(shares) and context.settings.get("missing") != "leave_out":
        yield _(
            "{share:.1f}% of the women were not asked, and are left out of the base; "
            "the measure not_asked gives each group's share."
        ).format(share=shares.iloc[0])


def kinds_of_method(present: Sequence[str]) -> Methods:
    """All methods, the modern, the traditional, and each that occurs."""
    kinds = {"all": codes.METHODS, "modern": codes.MODERN, "traditional": codes.TRADITIONAL}
    return {**kinds, **each_method(present)}


def populations(context: Context) -> dict[str, tuple[int, ...]]:
    """Values of the key `in_union` for all women and, where it is known, for those in union."""
    known = context.wave.has_in_union and context.period == "all"
    return {"all": (0, 1), **({"in_union": (1,)} if known else {})}


def lacks_current_use(context: Context) -> Iterator[str]:
    """Why use at the interview is not known."""
    if context.wave.follow_up:
        yield from lacks_interviews(context)
    elif not context.wave.has_current_use:
        yield _("it does not say what women were using at the interview")
