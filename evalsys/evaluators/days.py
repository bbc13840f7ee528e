"""Time in a register that gives days: the settings, the length of a month, and the caveats."""

import math
from collections.abc import Iterator

from evalsys.evaluators.base import Context
from evalsys.messages import _
from evalsys.models.arithmetic import Array
from evalsys.settings import Setting, choice, whole
from evalsys.wave import codes

YEARS = {"calendar": codes.DAYS_A_YEAR, "cycles": 13 * codes.DAYS_A_CYCLE}
FAILURE_DAYS = Setting(
    "failure_days",
    codes.FAILURE_DAYS,
    whole(0, 60),
    "in a register, a conception up to this many days after an ending makes it a failure",
)
OVERDUE_MONTHS = Setting(
    "overdue_months",
    15,
    whole(1, 240),
    "in a register, a user who has not been seen for longer is overdue, or lost to follow-up",
)
SETTINGS = (
    Setting(
        "time",
        "days",
        choice("days", "months"),
        "days: count a register's days, where it gives them; months: round use up to whole months",
    ),
    Setting(
        "year",
        "calendar",
        choice(*YEARS),
        "by the day, a year is 365.25 days (calendar) or 13 cycles of 28 (cycles)",
    ),
    FAILURE_DAYS,
)
#: What counts only by the day.
_DETAILS = {
    "late_entry": _("dates of entry"),
    "conceptions": _("dates of conception"),
    "excluded_cycles": _("excluded cycles"),
}


def steps_a_year(context: Context) -> float:
    """A step is a day, or else a month."""
    return YEARS[context["year"]] if context.by_day else 12


def step_of(context: Context, months: int) -> int:
    """The last step within so many months of use."""
    return math.floor(months * steps_a_year(context) / 12)


def in_months(context: Context, steps: Array) -> Array:
    """Some steps as months."""
    return steps * (12 / steps_a_year(context))


def first_year(context: Context) -> dict[str, float]:
    """What the Pearl index's query needs to know of a year."""
    return {"first_year": step_of(context, 12), "month_days": steps_a_year(context) / 12}


def days_allowed(overdue_months: int) -> int:
    """The most days that a user can go unseen and not be overdue."""
    return math.floor(overdue_months * codes.DAYS_A_MONTH)


def caveats(context: Context) -> Iterator[str]:
    """How time was counted, and what was passed over for lack of days."""
    wave = context.wave
    if context.by_day:
        if context["year"] == "cycles":
            yield _("Use is counted by the day, and a year is 13 cycles of 28 days.")
        if wave.records("conceptions"):
            yield _(
                "A conception up to {days} days after an ending makes it a failure (failure_days).",
                days=context["failure_days"],
            )
        return
    if wave.follow_up and not wave.insertions and context["time"] == "days":
        yield _(
            "Release 0.1 kept only this register's months, so use is rounded up to whole months. "
            "Load it again with --replace to count days."
        )
    elif context["year"] == "cycles":
        yield _("Use is counted in whole months, so year=cycles changes nothing.")
    if unused := [text for name, text in _DETAILS.items() if wave.records(name)]:
        yield _("Use is counted in whole months, which leaves out its {details}.", details=unused)
