"""What the sheets of every kind of workbook share: rows of values, and merged cells."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

from evalsys.errors import DataError, Problem
from evalsys.files.grid import HEADER_SEARCH_ROWS, Grid, Row
from evalsys.files.sheet import Known

LAST_ROW = 1_048_576
#: The first column and row of merged cells, then the last, counted from 1.
Merged = tuple[int, int, int, int]


class Worksheet(NamedTuple):
    """`rows` and `merged` read the sheet anew. `is_1904` says that it counts days from 1904."""

    title: str
    rows: Callable[[], Iterable[Row]]
    merged: Callable[[], list[Merged]]
    is_1904: bool


def uncalculated(file: str, column: str, row: int) -> DataError:
    """The error for a formula that has no value."""
    message = (
        f"column {column} holds a formula that was never calculated; open the workbook in a "
        "spreadsheet, recalculate it (Ctrl+Alt+F9; in LibreOffice Ctrl+Shift+F9) and save it again."
    )
    return DataError(Problem(file, message, row))


def _filled(rows: Iterable[Row], name: str, merged: list[Merged]) -> Iterator[Row]:
    """Each row's values. Every cell of a merged range has the range's value."""
    waiting = sorted(merged, key=lambda bounds: -bounds[1])
    running: list[tuple[int, int, int, object]] = []
    widest = 0
    for number, values in enumerate(rows, 1):
        if number > LAST_ROW:
            raise DataError(Problem(name, "it has more rows than Excel allows; save it as CSV."))
        # True equals 1, and the two must stay apart.
        row: list[object] = [str(value) if isinstance(value, bool) else value for value in values]
        while row and row[-1] is None:
            row.pop()
        widest = max(widest, len(row))
        while waiting and waiting[-1][1] <= number:
            left, _, right, bottom = waiting.pop()
            if left <= len(row):
                running.append((left, right, bottom, row[left - 1]))
        running = [span for span in running if span[2] >= number]
        for left, right, _, value in running:
            right = min(right, widest)
            row += [None] * (right - len(row))
            row[left - 1 : right] = [value] * (right - left + 1)
        yield row


def has_cells(sheet: Worksheet) -> bool:
    """Whether there is anything in the rows where a header is looked for."""
    return any(islice(_filled(sheet.rows(), sheet.title, []), HEADER_SEARCH_ROWS))


@contextmanager
def open_grid(sheet: Worksheet, name: str, known: Known, header_only: bool) -> Iterator[Grid]:
    """The rows of a sheet."""
    rows = _filled(sheet.rows(), name, [] if header_only else sheet.merged())
    grid = Grid.below_header(name, list(islice(rows, HEADER_SEARCH_ROWS)), rows, known)
    grid.day_codes = "1904" if sheet.is_1904 else None
    yield grid
