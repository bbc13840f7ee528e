"""What a calculator declares, and the checks and output that all of them share."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evalsys.errors import DataError, EvalsysWarning, Problem
from evalsys.settings import Setting, Settings

if TYPE_CHECKING:
    import pandas as pd

#: One result: its measure, its value in each dimension that it uses, and the estimate.
Row = tuple[str, Mapping[str, object], Any]


@dataclass(frozen=True)
class Input:
    """An input column. A number lies from `low` to `high`; `strict` names the ends left out.

    An `optional` column may be absent or have empty cells, which then take `default`.
    """

    name: str
    help: str
    text: bool = False
    optional: bool = False
    default: str | float | None = None
    low: float = 0
    high: float = math.inf
    strict: tuple[str, ...] = ()
    whole: bool = False

    def allows(self, value: float) -> bool:
        """Whether a number is in range."""
        above = value > self.low if "low" in self.strict else value >= self.low
        below = value < self.high if "high" in self.strict else value <= self.high
        return math.isfinite(value) and above and below and (not self.whole or value % 1 == 0)

    def expected(self) -> str:
        """What to give instead of a number that is out of range."""
        kind = "a whole number" if self.whole else "a number"
        lower = f"above {self.low:g}" if "low" in self.strict else f"of at least {self.low:g}"
        upper = f" and {'below' if 'high' in self.strict else 'at most'} {self.high:g}"
        return f"{kind} {lower}{upper if math.isfinite(self.high) else ''}"


def label(name: str, help: str) -> Input:
    """An optional column that names separate calculations in one file."""
    return Input(name, help, text=True, optional=True, default="all")


@dataclass(frozen=True)
class Calculator:
    """A method on summary figures. `measures` gives the unit of each, the headline first.

    `example` is a small valid input. `stored` is given the settings and a way to query the
    database, and returns further settings. One with its own way to `read` a source takes a map file
    too, and may give further dimensions and notes in its table's `attrs`.
    """

    name: str
    summary: str
    columns: tuple[Input, ...]
    dimensions: tuple[str, ...]
    measures: Mapping[str, str]
    run: Callable[["pd.DataFrame", Settings], Iterable[Row]]
    example: str
    settings: tuple[Setting, ...] = ()
    note: str = ""
    stored: Callable[[Settings, Callable[[str], "pd.DataFrame"]], Settings] | None = None
    read: Callable[["Path | pd.DataFrame", Path | None, Settings], "pd.DataFrame"] | None = None


def refuse(table: "pd.DataFrame", message: str, row: Any = None) -> DataError:
    """The error for one fault in the input."""
    return DataError(Problem(table.attrs["file"], message, None if row is None else int(row)))


def caution(message: str) -> None:
    """Warn of something that the user should know about the results."""
    warnings.warn(message, EvalsysWarning, stacklevel=2)


def require(table: "pd.DataFrame", columns: Sequence[str], why: str) -> None:
    """Refuse empty cells in optional columns that this use of the calculator needs."""
    problems = []
    for name in columns:
        empty = table.index[table[name].isna()]
        rows = [None] if len(empty) == len(table) > 1 else empty
        problems += [Problem(table.attrs["file"], f"{name} is not given; {why}.", r) for r in rows]
    if problems:
        raise DataError(problems)


def once_each(table: "pd.DataFrame", key: Sequence[str]) -> None:
    """Refuse rows that repeat a key."""
    first: dict[tuple[Any, ...], int] = {}
    problems = []
    for row, *values in table[list(key)].itertuples():
        if first.setdefault(tuple(values), row) != row:
            named = [f"{n} {shown(v)}" for n, v in zip(key, values, strict=True) if v != "all"]
            remedy = "keep one" if named else f"name each row in a column {key[0]}"
            message = f"repeats {', '.join(named) or 'the key'} of row {first[tuple(values)]}"
            problems.append(Problem(table.attrs["file"], f"{message}; {remedy}.", row))
    if problems:
        raise DataError(problems)


def shown(value: object) -> str:
    """A label or a number as text, whole numbers without a decimal point."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)
