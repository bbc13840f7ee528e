"""Excel workbooks: .xlsx through openpyxl, and the older .xls through xlrd."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from evalsys.errors import DataError, Problem
from evalsys.files.grid import Row
from evalsys.files.workbook import Merged, Worksheet, uncalculated

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})"')
#: A formula's column, row, attributes and saved value.
_FORMULA = re.compile(
    rb'<c r="([A-Z]+)([0-9]+)"([^>]*)><f[^<]*(?:</f>)?(?:<v ?/>|<v>([^<]*)</v>)?</c>'
)


def _scan(sheet: Any, name: str, is_stale: bool) -> list[Merged]:
    """Look in the XML for what openpyxl's fast mode drops: merges, and formulas with no value.

    Programs that cannot calculate save each formula as 0, and mark the workbook as stale.
    """
    from openpyxl.utils import range_boundaries

    found: set[bytes] = set()
    zeros: dict[bytes, int] = {}
    calculated = set()
    with sheet._get_source() as source:
        text = b""
        while block := source.read(2**20):
            text = text[-10_000:] + block
            if b"mergeCell " in text:
                found.update(_MERGED.findall(text))
            for column, row, attributes, value in _FORMULA.findall(text) if b"<f" in text else ():
                if not value and b't="str"' not in attributes:
                    raise uncalculated(name, column.decode(), int(row))
                if value == b"0" and is_stale:
                    zeros.setdefault(column, int(row))
                else:
                    calculated.add(column)
    for column, row in zeros.items():
        if column not in calculated:
            raise uncalculated(name, column.decode(), row)
    return [range_boundaries(reference.decode()) for reference in found]


def _xlsx_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()
    yield from sheet.iter_rows(values_only=True)


def xlsx_sheets(archive: zipfile.ZipFile, data: bytes, name: str) -> list[Worksheet]:
    """The sheets of a workbook that is a zip of XML."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
    # openpyxl reports its own default where the workbook says nothing.
    about = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', about))
    several = len(book.worksheets) > 1
    return [
        Worksheet(
            sheet.title,
            partial(_xlsx_rows, sheet),
            partial(_scan, sheet, f"{name} [{sheet.title}]" if several else name, is_stale),
            book.epoch.year == 1904,
        )
        for sheet in book.worksheets
    ]


def xls_sheets(data: bytes, name: str, encoding: str | None) -> list[Worksheet]:
    """The sheets of a workbook of Excel 2003 or earlier."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            encoding_override=encoding,
            formatting_info=True,
            ragged_rows=True,
        )
    except xlrd.XLRDError as error:
        # A workbook with a password has the same wrapping, whatever its kind.
        message = f"it cannot be read ({error}); save it as .xlsx without a password, or as CSV."
        raise DataError(Problem(name, message)) from None

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2_950_000:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return None if cell.value == "" else cell.value

    def worksheet(sheet: Any) -> Worksheet:
        merged = [(left + 1, top + 1, right, end) for top, end, left, right in sheet.merged_cells]
        return Worksheet(
            sheet.name,
            lambda: (list(map(value, row)) for row in sheet.get_rows()),
            lambda: merged,
            book.datemode == 1,
        )

    return list(map(worksheet, book.sheets()))
