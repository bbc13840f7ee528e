"""A whole table as text cells, with the row numbers of its source."""

import datetime
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd

from evalsys.files.text import clean

#: Tells whether a cell is a column name that the caller knows.
Known = Callable[[str], bool]
#: The text of a cell whose code the file declares to mean no answer.
DECLARED_MISSING = "(missing)"


@dataclass(frozen=True)
class Cells:
    """A column. Each row has a code into `texts`, so that a value is parsed only once.

    `stored` has the number behind a text where the file holds one: a numeric cell, or the code
    of a value label. `is_factor` says that those codes only number the labels. `order` has
    the texts of an ordered categorical.
    """

    codes: np.ndarray
    texts: Sequence[str]
    stored: Sequence[float | int | None]
    is_factor: bool = False
    order: Sequence[str] = ()

    @classmethod
    def of(cls, codes: np.ndarray, values: Sequence[Any]) -> Self:
        """From codes into values of any type."""
        return cls(codes, [cell_text(value) for value in values], [_number(v) for v in values])

    @classmethod
    def constant(cls, text: str, rows: int) -> Self:
        return cls(np.broadcast_to(np.int8(0), rows), [text], [None])

    def __getitem__(self, position: int) -> str:
        return self.texts[self.codes[position]]

    def is_labelled(self, code: int) -> bool:
        """Whether the text at `code` is a value label."""
        return self.stored[code] is not None and self.texts[code] != str(self.stored[code])

    def where(self, test: Callable[[str], object]) -> np.ndarray:
        """Which rows have a text that passes a test."""
        return np.array([bool(test(text)) for text in self.texts], dtype=bool)[self.codes]

    def filled(self) -> np.ndarray:
        """Which rows are not empty."""
        return self.where(bool)

    def without(self, test: Callable[[str], bool]) -> "Cells":
        """With the texts that pass a test made empty."""
        dropped = list(map(test, self.texts))
        texts = ["" if drop else text for drop, text in zip(dropped, self.texts, strict=True)]
        stored = [None if drop else n for drop, n in zip(dropped, self.stored, strict=True)]
        return replace(self, texts=texts, stored=stored)

    def or_else(self, other: "Cells", where: np.ndarray | bool = True) -> "Cells":
        """With another column's cells in place of its empty ones, in the rows `where`."""
        taken = ~self.filled() & where
        codes = np.where(taken, other.codes.astype(np.int32) + len(self.texts), self.codes)
        both = Cells(codes, [*self.texts, *other.texts], [*self.stored, *other.stored])
        return both.take(np.arange(len(codes)))

    def take(self, rows: np.ndarray) -> "Cells":
        """Some rows, without the texts that only the others have."""
        codes = self.codes[rows]
        used = np.flatnonzero(np.bincount(codes, minlength=len(self.texts))).tolist()
        renumbered = np.zeros(len(self.texts), dtype=np.min_scalar_type(len(used)))
        renumbered[used] = np.arange(len(used))
        texts, stored = [self.texts[i] for i in used], [self.stored[i] for i in used]
        return Cells(renumbered[codes], texts, stored, self.is_factor, self.order)


@dataclass(frozen=True)
class Sheet:
    """`rows` are numbered as a spreadsheet shows them. `decimal` is the mark that the kind of
    file implies, and `day_codes` the day that it counts dates from, if it says. `remarks` are
    sentences on what reading it left out or assumed.
    """

    name: str
    headers: list[str]
    columns: list[Cells]
    rows: np.ndarray
    decimal: str | None = None
    remarks: list[str] = field(default_factory=list)
    day_codes: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: np.ndarray) -> "Sheet":
        return replace(self, columns=[c.take(rows) for c in self.columns], rows=self.rows[rows])


def _number(value: object) -> float | int | None:
    if isinstance(value, str | bool) or not isinstance(value, numbers.Real | Decimal):
        return None
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) < 10**300 else None
    # By way of its text, so that single precision's 0.1 stays 0.1.
    number = float(str(value)) if isinstance(value, np.floating) else float(value)
    if not np.isfinite(number):
        return None
    return int(number) if number.is_integer() and abs(number) < 2**63 else number


def cell_text(value: Any) -> str:
    """A value of any type as the text that a clean file would hold."""
    if isinstance(value, str):
        return clean(value)
    if isinstance(value, bytes):
        return clean(value.decode("utf-8", "surrogateescape"))
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, datetime.datetime) and value.utcoffset() == datetime.timedelta(0):
        # The local day may be another, so the time stays.
        return value.strftime("%Y-%m-%dT%H:%M:%SZ").removesuffix("T00:00:00Z")
    if isinstance(value, datetime.date):
        return f"{value.year:04d}-{value.month:02d}-{value.day:02d}"
    number = _number(value)
    return clean(str(value if number is None else number))
