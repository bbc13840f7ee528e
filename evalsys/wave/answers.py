"""A survey's own columns, with their codes and labels, and the variables that describe them."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evalsys.wave import codes
from evalsys.wave.attributes import instead_of_all
from evalsys.wave.variables import Blanks, Kind, Level, StoredVariable

#: Text with more values than this names records and not groups, and is given no order.
MOST_LEVELS = 1000


@dataclass(frozen=True)
class Column:
    """A number or a blank for each record. It is a categorical, to take a byte or two for each."""

    values: pd.Categorical
    levels: tuple[Level, ...] = ()
    kind: Kind = "number"
    label: str = ""

    @classmethod
    def of(
        cls, index: np.ndarray, numbers: Any, levels: Iterable[Level] = (), kind: Kind = "number"
    ) -> "Column":
        """From each record's index among numbers that may repeat, or be NaN for a blank."""
        places, distinct = pd.factorize(np.asarray(numbers, float) + 0.0, sort=True)
        small = places.astype(np.min_scalar_type(-len(distinct) - 1))
        return cls(pd.Categorical.from_codes(small[index], distinct), tuple(levels), kind)


@dataclass(frozen=True)
class Answers:
    """Columns about the records of one unit.

    A record belongs to the row `owner` of the wave's women, or for a pregnancy or a birth of its
    pregnancies. `place` is a child's place in its delivery, from 1, an episode's last month, or
    the number of her insertion or visit.
    A woman's column that has an attribute's name holds that attribute's codes.
    """

    owner: np.ndarray
    columns: Mapping[str, Column]
    place: np.ndarray | int = 0


@dataclass(frozen=True)
class Page:
    """Columns to store side by side. `keys` are `woman_no` and `record_no`, in their order."""

    unit: str
    number: int
    keys: pd.DataFrame
    columns: tuple[pd.Categorical, ...]


def named_as_attributes(
    answers: Mapping[str, Answers], names: Mapping[str, str]
) -> dict[str, Answers]:
    """With women's columns under the `names` that their attributes are stored by.

    An attribute outranks a column that only happens to have its name.
    """
    if "woman" not in answers:
        return dict(answers)
    columns = {
        names.get(name, name): column
        for name, column in answers["woman"].columns.items()
        if (name in names or name not in (*names.values(), "age_at_interview"))
        and not (name in names and column.kind == "text" and len(column.levels) > MOST_LEVELS)
    }
    return {**answers, "woman": replace(answers["woman"], columns=columns)}


def record_keys(
    unit: str, answers: Answers, woman_no: np.ndarray, pregnancies: pd.DataFrame
) -> pd.DataFrame:
    """Each record's key. `woman_no` and `pregnancies` are numbered, in the source's order."""
    if unit not in ("pregnancy", "birth"):
        woman, record = woman_no[answers.owner], answers.place
    else:
        woman = pregnancies["woman_no"].to_numpy()[answers.owner]
        record = pregnancies["pregnancy_no"].to_numpy()[answers.owner]
        record = codes.MOST_CHILDREN * record + answers.place if unit == "birth" else record
    return pd.DataFrame({"woman_no": woman, "record_no": record}).astype("int32")


def _meaning(blanks: str, filled: int, records: int) -> Blanks:
    """What a column's blanks mean, under the setting of that name."""
    is_skipped = (records - filled) / max(records, 1) >= codes.MOST_UNANSWERED
    return (
        "not_asked" if blanks == "not_asked" or (blanks == "auto" and is_skipped) else "no_answer"
    )


def paged(
    unit: str, keys: pd.DataFrame, columns: Mapping[str, Column], records: int, blanks: str
) -> Iterator[tuple[Page, list[StoredVariable]]]:
    """The columns that hold a value, a page at a time. The unit has so many `records` in all."""
    order = np.lexsort((keys["record_no"], keys["woman_no"]))
    keys = keys.iloc[order].reset_index(drop=True)
    key = keys["woman_no"].to_numpy(np.int64) << 32 | keys["record_no"].to_numpy(np.uint32)
    names = sorted(name for name, column in columns.items() if column.values.notna().any())
    for number, first in enumerate(range(0, len(names), codes.PAGE_COLUMNS)):
        variables, values = [], []
        for slot, name in enumerate(names[first : first + codes.PAGE_COLUMNS]):
            column = columns[name]
            values.append(column.values[order])
            filled = values[-1].notna()
            meaning = _meaning(blanks, int(filled.sum()), records)
            other = instead_of_all({level.label for level in column.levels})
            levels = tuple(
                replace(level, label=other) if level.label == "all" else level
                for level in column.levels
            )
            numbers = values[-1].categories.to_numpy(np.float64)[values[-1].codes[filled]]
            digest = _digest((column.kind, levels, meaning), key[filled], numbers)
            variables.append(
                StoredVariable(
                    unit, name, column.kind, digest, levels, meaning, number, slot, column.label
                )
            )
        yield Page(unit, number, keys, tuple(values)), variables


def of_attribute(name: str, values: pd.Series, order: list[str], blanks: str) -> StoredVariable:
    """The variable of an attribute that has no column. `order` is empty if it has none."""
    levels = tuple(map(Level, order)) if len(order) <= MOST_LEVELS else ()
    meaning = _meaning(blanks, values.count(), len(values))
    digest = _digest(
        (list(values.cat.categories), levels, meaning), values.cat.codes.to_numpy(np.int32)
    )
    return StoredVariable("woman", name, "text", digest, levels, meaning)


def count_records(unit: str, women: int, pregnancies: pd.DataFrame, spells: pd.DataFrame) -> int:
    """How many records of a unit a prepared wave has. Episodes are counted as they were drawn."""
    if unit == "episode":
        woman, start, end = (spells[c].to_numpy() for c in ("woman_no", "start_month", "end_month"))
        method, reason = (spells[c].cat.codes.to_numpy() for c in ("method", "stop_reason"))
        goes_on = (woman[1:] == woman[:-1]) & (start[1:] == end[:-1] + 1)
        goes_on &= (method[1:] == method[:-1]) & (reason[:-1] < 0)
        is_use = spells["method"].isin(codes.METHODS).to_numpy()
        return int(is_use.sum() - (is_use[:-1] & goes_on).sum())
    births = int(pregnancies["live_births"].sum())
    return {"woman": women, "pregnancy": len(pregnancies), "birth": births}[unit]


def _digest(about: object, *arrays: np.ndarray) -> str:
    digest = hashlib.sha256(repr(about).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:16]
