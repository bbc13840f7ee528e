"""CSV and its relatives, in any usual encoding and with any usual separator."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice

from evalsys.errors import DataError, Problem
from evalsys.files import limits
from evalsys.files.encodings import evident_encoding
from evalsys.files.grid import HEADER_SEARCH_ROWS, Grid, Row, find_header
from evalsys.files.sheet import Known
from evalsys.files.sources import Source, damaged
from evalsys.files.text import clean, listed

_SEPARATORS = ",;\t|"
#: R's `write.table` separates with spaces, and quotes every name.
_QUOTED_NAMES = re.compile(r'"[^"]+"( "[^"]+")+\s*')
_QUOTE_REMEDY = "remove it, or save the table again from a spreadsheet."
_MOST_ROWS_NAMED = 100


def _encoding(source: Source, given: str | None) -> str:
    start = source.start(4096)
    evident = evident_encoding(start)
    if not evident and len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > max(2, len(start) / 20):
        message = "it is not a text file; save the table as CSV or .xlsx."
        raise DataError(Problem(source.name, message))
    return evident or given or "utf-8"


def _lines(text: io.TextIOWrapper, name: str) -> Iterator[str]:
    try:
        while line := text.readline(limits.LONGEST_LINE + 1):
            if len(line) > limits.LONGEST_LINE:
                message = f"a line is longer than the limit of {limits.LONGEST_LINE:,} characters"
                raise DataError(Problem(name, f"{message}; check that it is a table."))
            # DOS programs end a file with Ctrl-Z, and joined files have a mark on any line.
            yield line.lstrip("\ufeff\x1a")
    except UnicodeError:
        message = f"it is not valid {text.encoding} text; save it again as CSV in UTF-8."
        raise DataError(Problem(name, message)) from None


def _separator(lines: list[str], known: Known) -> str:
    declared = re.match(r'"?sep=([^\w\r\n"])', lines[0], re.IGNORECASE) if lines else None
    if declared:
        return declared[1]
    if lines and _QUOTED_NAMES.fullmatch(lines[0]):
        return " "

    def merit(separator: str) -> tuple[int, int]:
        starts = (separator.join(line.split(separator, 500)[:500])[:100_000] for line in lines)
        try:
            rows = list(csv.reader(starts, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return 0, 0
        _, names, width = find_header(rows, known)
        return names, width

    present = [s for s in _SEPARATORS if any(s in line for line in lines)] or [","]
    return max(present, key=merit) if len(present) > 1 else present[0]


class _Records:
    """The rows of a text. With `blanks`, a cell keeps those that it starts with."""

    def __init__(self, lines: Iterator[str], name: str, known: Known, blanks: bool) -> None:
        self.name, self.blanks, self.remarks = name, blanks, list[str]()
        self.top = list(islice(lines, HEADER_SEARCH_ROWS))
        self.separator = _separator(self.top, known)
        # Some programs write a space after each separator; it is not part of the cell.
        longest = max(self.top, key=len, default="")
        self.is_spaced = longest.count(self.separator) == longest.count(f"{self.separator} ") > 0
        self.last_line = "\n"
        #: The numbers of the rows that take up several lines.
        self.broken: set[int] = set()
        self.rows = self._parsed(chain(self.top, lines))

    def _tidied(self, lines: Iterable[str]) -> Iterator[str]:
        padding = re.compile(f'" +(?={re.escape(self.separator)}|[\r\n]|$)')
        spaced = f"{self.separator} " if self.is_spaced and self.blanks else ""
        line = self.last_line
        for line in lines:
            if spaced:
                yield line.replace(spaced, self.separator)
            else:
                yield padding.sub('"', line) if '" ' in line and not self.blanks else line
        self.last_line = line

    def _parsed(self, lines: Iterable[str]) -> Iterator[list[str]]:
        # Strict, since a stray quote would otherwise swallow all the rows after it.
        reader = csv.reader(
            self._tidied(lines),
            delimiter=self.separator,
            skipinitialspace=not self.blanks,
            strict=True,
        )
        number = extra_lines = 0
        try:
            for row in reader:
                number += 1
                if reader.line_num > number + extra_lines:
                    extra_lines = reader.line_num - number
                    self.broken.add(number)
                if len(row) > limits.MOST_COLUMNS:
                    limits.check_columns(len(row), self.name)
                yield row
        except csv.Error as error:
            if "field limit" in str(error):
                limits.check_cell_length(limits.LONGEST_CELL + 1, self.name, number + 1)
            message = f'a quote (") opens a cell and does not close at its end; {_QUOTE_REMEDY}'
            raise DataError(Problem(self.name, message, number + 1)) from None

    def has_row_names(self, header: list[str], rows: list[list[str]]) -> bool:
        """Whether each row starts with a name of its own that the header lacks, as R writes it."""
        rows = [row for row in rows if row]
        if {len(row) for row in rows} != {len(header) + 1} or not any(row[-1] for row in rows):
            return False
        names = {row[0] for row in rows}
        quoted = all(line.startswith('"') for line in self.top[:2])
        # Between commas, a decimal comma also makes one cell too many.
        numbered = self.separator != "," and "".join(names).isdigit()
        return len(names) == len(rows) and (numbered or (quoted and '"' in self.top[0][-3:]))

    def _refuse_swallowed_rows(self, row: Row, width: int, number: int) -> None:
        """A cell may have several lines, but not the separators of whole rows between them."""
        # Prose has a space after its commas.
        tight = re.escape(self.separator) + ("" if self.is_spaced else "(?! )")
        for cell in row:
            breaks = len(re.findall("\r\n?|\n", cell))
            if breaks and len(re.findall(tight, cell)) + len(row) - 1 >= max(2 * (width - 1), 1):
                message = (
                    f'a quote (") opens a cell that closes only in row {number + breaks}, so that '
                    f"rows {number} to {number + breaks} read as one; {_QUOTE_REMEDY}"
                )
                raise DataError(Problem(self.name, message, number))

    def aligned(self, rows: Iterable[Row], header: list[str], first: int) -> Iterator[Row]:
        """The rows, each as long as the header. A row's length says if its cells have moved."""
        width = len(header)
        named = max(i for i, cell in enumerate(header) if clean(cell)) + 1
        long: list[Problem] = []
        total, short = 0, []
        for number, row in enumerate(rows, first):
            if number in self.broken:
                self._refuse_swallowed_rows(row, width, number)
            if len(row) == width:
                yield row
                continue
            if len(row) > width:
                if any(map(str.strip, row[named:])):
                    total += 1
                    message = (
                        f"it has {len(row):,} cells and the header has {width:,}; put quotes "
                        "around any value that holds the separator, such as a decimal comma."
                    )
                    long += [Problem(self.name, message, number)][: _MOST_ROWS_NAMED - len(long)]
                row = row[:width]
            else:
                if len(row) < named and any(map(clean, row)):
                    short.append((number, len(row)))
                row = [*row, *[""] * (width - len(row))]
            yield row
        if long:
            raise DataError(long, total=total)
        if short:
            last, cells = short[-1]
            is_cut = last == number and not self.last_line.endswith(("\n", "\r"))
            if is_cut and self.blanks and cells > 2:
                raise damaged(self.name, f"its last row has {cells:,} of {width:,} cells")
            self.remarks.append(
                f"{self.name}: the missing cells at the end of row "
                f"{listed([str(n) for n, _ in short], 5)} were read as empty."
            )


def has_separators(source: Source) -> bool:
    """Whether the first line of a file could be a header of several names."""
    return bool(re.match(f"[^\n]*[{_SEPARATORS}]".encode(), source.start(4096)))


@contextmanager
def open_grid(source: Source, encoding: str | None, known: Known, blanks: bool) -> Iterator[Grid]:
    """The rows of a text file. With `blanks`, a cell keeps those that it starts with."""
    encoding = _encoding(source, encoding)
    errors = "surrogateescape" if encoding.startswith("utf-8") else "strict"
    with source.open() as stream:
        text = io.TextIOWrapper(stream, encoding, errors, newline="")
        records = _Records(_lines(text, source.name), source.name, known, blanks)
        top = list(islice(records.rows, HEADER_SEARCH_ROWS))
        grid = Grid.below_header(source.name, top, records.rows, known)
        header, body = top[grid.first_row - 2], grid.rows
        if grid.first_row == 2 and records.has_row_names(header, top[1:]):
            body = (row[1:] for row in body)
            records.remarks.append(
                f"{source.name}: each row has one cell more than the header, so its first was "
                "taken for R's row name and not read."
            )
        grid.rows = records.aligned(body, header, grid.first_row)
        grid.remarks = records.remarks
        grid.decimal = "." if records.separator == "," else None
        yield grid
