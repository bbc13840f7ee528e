"""OpenDocument spreadsheets (.ods), read from their XML.

The libraries for it drop merged cells and errors, which would then read as cells left empty.
"""

import datetime
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import repeat
from xml.etree.ElementTree import Element, iterparse

from evalsys.files import limits
from evalsys.files.grid import Row
from evalsys.files.workbook import Merged, Worksheet, uncalculated

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)


def _text(element: Element) -> str:
    parts = [element.text or ""]
    for child in element:
        if child.tag == f"{_TEXT}s":
            parts.append(" " * min(int(child.get(f"{_TEXT}c", 1)), limits.LONGEST_CELL))
        else:
            parts.append(_text(child) or " ")
        parts.append(child.tail or "")
    return "".join(parts)


def _value(cell: Element) -> object:
    kind = cell.get(f"{_OFFICE}value-type")
    if kind in ("float", "percentage", "currency"):
        return float(cell.attrib[f"{_OFFICE}value"])
    if kind == "date":
        return datetime.date.fromisoformat(cell.attrib[f"{_OFFICE}date-value"][:10])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    text = "\n".join(map(_text, cell.findall(f"{_TEXT}p")))
    return text or cell.get(f"{_OFFICE}string-value") or None


class _Sheet:
    """Each row is kept once, with the times that it repeats."""

    def __init__(self, name: str) -> None:
        self.name, self.height = name, 0
        self.runs: list[tuple[Row, int]] = []
        self.merged: list[Merged] = []
        self.uncalculated: tuple[str, int] | None = None

    def add(self, element: Element) -> None:
        row: list[object] = []
        column, top = 0, self.height + 1
        for cell in element:
            value = None if cell.tag.endswith("covered-table-cell") else _value(cell)
            times = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            across, down = (
                int(cell.get(f"{_TABLE}number-{part}-spanned", 1)) for part in ("columns", "rows")
            )
            if value is not None:
                limits.check_columns(column + times, self.name)
                row += [None] * (column - len(row)) + [value] * times
                if across * down > 1:
                    self.merged.append((column + 1, top, column + across, top + down - 1))
            elif f"{_TABLE}formula" in cell.attrib and not len(cell):
                self.uncalculated = self.uncalculated or (str(column + 1), top)
            column += times
        self.runs.append((row, int(element.get(f"{_TABLE}number-rows-repeated", 1))))
        self.height += self.runs[-1][1]

    def rows(self) -> Iterator[Row]:
        # A sheet is padded with empty rows to its full million.
        last = max((i for i, (row, _) in enumerate(self.runs) if row), default=-1)
        for row, times in self.runs[: last + 1]:
            yield from repeat(row, times)


def _checked(sheet: _Sheet) -> list[Merged]:
    if sheet.uncalculated:
        raise uncalculated(sheet.name, *sheet.uncalculated)
    return sheet.merged


def ods_sheets(archive: zipfile.ZipFile, name: str) -> list[Worksheet]:
    """The sheets of a spreadsheet."""
    found, sheet, is_1904 = [], _Sheet(name), False
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                sheet.add(element)
                element.clear()
            elif element.tag == f"{_TABLE}null-date":
                is_1904 = element.get(f"{_TABLE}date-value", "").startswith("1904")
            elif element.tag == f"{_TABLE}table":
                title = element.get(f"{_TABLE}name", "")
                found.append(Worksheet(title, sheet.rows, partial(_checked, sheet), is_1904))
                sheet = _Sheet(name)
    return found
