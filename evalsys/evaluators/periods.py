"""Calendar years, quarters and months, by their names and as runs of days."""

import re
from typing import NamedTuple

from evalsys.messages import _
from evalsys.wave import codes

MONTHS = {"year": 12, "quarter": 3, "month": 1}
#: A register is taken to cover a period if it ends no more than this many days before it does.
SLACK_DAYS = 7
_LATEST = tuple(f"last_{kind}" for kind in MONTHS)


class Period(NamedTuple):
    """Both of its day codes are included."""

    name: str
    first_day: int
    last_day: int

    @classmethod
    def holding(cls, month: int, kind: str) -> "Period":
        """The year, quarter or month in which a century-month code lies."""
        first = month - (month - 1) % MONTHS[kind]
        name = {
            "year": str(codes.year_of(first)),
            "quarter": f"{codes.year_of(first)}-Q{(first - 1) % 12 // 3 + 1}",
            "month": codes.month_text(first),
        }[kind]
        return cls(name, codes.first_day(first), codes.first_day(first + MONTHS[kind]) - 1)

    @classmethod
    def named(cls, name: str) -> "Period":
        """That of a name such as 1991, 1991-Q3 or 1991-07. Raises ValueError."""
        match = re.fullmatch(r"((?:19|20)[0-9]{2})(?:-?[qQ]([1-4])|-(0[1-9]|1[0-2]))?", name)
        if not match:
            raise ValueError(
                f"give all, {', '.join(_LATEST)}, or one like 1991, 1991-Q3 or 1991-07."
            )
        kind = "quarter" if match[2] else "month" if match[3] else "year"
        month = 3 * int(match[2]) if match[2] else int(match[3] or 1)
        return cls.holding(codes.century_month(int(match[1]), month), kind)


def said(name: str) -> str:
    """A period's name, as a message if it has a letter that differs by language."""
    match = re.fullmatch("([0-9]{4})-Q([1-4])", name)
    return _("{year}-Q{quarter}", year=match[1], quarter=match[2]) if match else name


def between(first_day: int, last_day: int, kind: str) -> list[Period]:
    """Each of a kind that has some of those days."""
    months = range(codes.month_of(first_day), codes.month_of(last_day) + 1)
    return list(dict.fromkeys(Period.holding(month, kind) for month in months))


def parse(written: str) -> str:
    """The value of a setting that names a period, the last whole one of a kind, or all time."""
    return written if written in ("all", *_LATEST) else Period.named(written).name


def chosen(written: str, first_day: int, last_day: int) -> Period:
    """What such a value stands for in a register of those days."""
    if written == "all":
        return Period(written, first_day, last_day)
    if written not in _LATEST:
        return Period.named(written)
    every = between(first_day, last_day, written.removeprefix("last_"))
    return ([each for each in every if each.last_day <= last_day + SLACK_DAYS] or every)[-1]
