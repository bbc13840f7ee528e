"""What the readers of the large survey programmes share: notes, choices and checks of dates."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from evalsys.errors import DataError, Problem
from evalsys.files.data_file import DataFile
from evalsys.files.table import DataTable
from evalsys.readers.sheets.doubts import LONGEST_PAUSE, far_dates_warning, far_from_rest
from evalsys.readers.sheets.months import month_range
from evalsys.wave import MOST_WOMEN_NAMED, Note, codes

#: In DHS and MICS, dates from here up are codes for no answer.
LAST_DATE = 9989
_FIRST_INTERVIEW = codes.century_month(1970, 1)
_LAST_INTERVIEW = codes.century_month(2050, 12)


@dataclass
class Log:
    """The notes and warnings of one reading. `ids` are those of the women read so far."""

    ids: pd.Series
    notes: list[Note] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, code: str, women: np.ndarray, text: str) -> None:
        """Count a finding: `women` is a mask over them, or has a woman's number for each case."""
        cases = np.flatnonzero(women) if women.dtype == bool else women
        if cases.size:
            named = self.ids.iloc[np.flatnonzero(np.bincount(cases))[:MOST_WOMEN_NAMED]]
            self.notes.append(Note(code, cases.size, text, tuple(filter(None, named))))

    def counted(self) -> list[Note]:
        return [note for note in self.notes if note.count]


def woman_ids(table: DataTable, name: str) -> pd.Series:
    """A column of ids, without the blanks that pad them."""
    return pd.Series(pc.utf8_trim_whitespace(table.text(name)), dtype="str")


def first_filled(table: DataTable, names: Sequence[str]) -> str:
    """The first of the columns that holds values; empty if none does."""
    return next(filter(table.has, names), "")


def is_filled(table: DataTable, *names: str, not_asked: float | None = None) -> np.ndarray:
    """Where one of the columns is neither blank nor `not_asked`, be it a code for no answer."""
    filled = np.zeros(len(table), bool)
    for name in names:
        index, values = table.distinct(name)
        filled |= np.array([value not in (None, not_asked) for value in values])[index]
        filled |= table.is_declared_missing(name)
    return filled


def choose(
    table: DataTable, names: Sequence[str], what: str, log: Log, *, rivals: bool = False
) -> str:
    """The first filled column, which the load names unless it is the first of the names.

    Where the others are `rivals`, and not its other forms, it also names those passed over.
    """
    taken = first_filled(table, names)
    others = [name for name in names if name != taken and table.has(name)] if rivals else []
    if taken and (others or taken != names[0]):
        why = f"not {' or '.join(others)}" if others else f"as {names[0]} is absent or empty"
        log.warnings.append(f"Column {taken} is taken for {what}, {why}.")
    return taken


def only_file(files: Sequence[DataFile], what: str) -> DataFile:
    """The one file of a kind; a wave is one survey."""
    if len(files) > 1:
        others = ", ".join(file.name for file in files[1:4])
        message = f"it is not the only {what} here (also {others}); load one for each wave."
        raise DataError(Problem(files[0].name, message))
    return files[0]


def require(table: DataTable, needed: dict[str, str]) -> None:
    """Refuse a table without rows, or without the columns named, each with what it holds."""
    if len(table) == 0 and table.columns:
        raise DataError(Problem(table.file, "it has no rows; check that it is the whole file."))
    message = "{} ({}) is absent or empty; load a file that has it."
    absent = [message.format(name, what) for name, what in needed.items() if not table.has(name)]
    if absent:
        raise DataError([Problem(table.file, text) for text in absent])


def check_interviews(
    table: DataTable, name: str, months: np.ndarray, remedy: str, log: Log
) -> None:
    """Refuse dates of interview that are missing or impossible, and doubt any far from the rest."""
    table.refuse(np.isnan(months), name, "give the date of her interview.")
    wrong = (months < _FIRST_INTERVIEW) | (months > _LAST_INTERVIEW)
    if wrong.any():
        table.refuse(
            wrong, name, f"that dates interviews to {month_range(months[wrong])}. {remedy}"
        )
    far = far_from_rest(months, LONGEST_PAUSE)
    if far.any():
        dated = zip(table.row_numbers[far].tolist(), months[far].tolist(), strict=True)
        places = [f"row {row} ({codes.month_text(int(month))})" for row, month in dated]
        log.warnings.append(far_dates_warning(table.file, name, places, months[~far]))


def check_dates(
    file: str, name: str, months: np.ndarray, interview: np.ndarray, *, years: int
) -> None:
    """Refuse a column if most of its dates fall after the interview, or many `years` before."""
    ago = (interview - months)[~np.isnan(months)]
    if ago.size and np.mean((ago < 0) | (ago > 12 * years)) > 0.5:
        message = (
            f"the dates in {name} decode to {month_range(months)}, but the interviews were in "
            f"{month_range(interview)}; give both as century-month codes of one calendar "
            "(January 1900 is 1)."
        )
        raise DataError(Problem(file, message))


def life_dates(
    table: DataTable,
    shift: int,
    log: Log,
    *,
    interview: str,
    birth: str,
    union: str,
    age: str,
    ages: tuple[int, int],
) -> dict[str, np.ndarray]:
    """Each woman's Gregorian dates and her age, from the columns named. `ages` are the possible."""
    seen = table.whole(interview, -np.inf, np.inf) + shift
    remedy = "Give century-month codes; for a calendar that is not Gregorian, set month_shift."
    check_interviews(table, interview, seen, remedy, log)
    born, joined = (table.whole(name, 1, LAST_DATE) + shift for name in (birth, union))
    check_dates(table.file, birth, born, seen, years=65)
    check_dates(table.file, union, joined, seen, years=45)
    years = table.whole(age, *ages)
    table.refuse(np.isnan(born) & np.isnan(years), birth, "give her date of birth.")
    return {"interview_month": seen, "birth_month": born, "age": years, "first_union_month": joined}


def flag(yes: np.ndarray, no: np.ndarray) -> pd.arrays.BooleanArray:
    """True, false, or missing where neither is known."""
    return pd.arrays.BooleanArray(np.asarray(yes), ~np.asarray(yes | no))
