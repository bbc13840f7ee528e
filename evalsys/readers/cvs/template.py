"""The blank table, to fill in."""

import csv
import io
from importlib import resources
from os import PathLike
from pathlib import Path

from evalsys.errors import UsageError, unknown_name
from evalsys.files.writing import refuse_to_replace, replacing

_SHEETS = {"en": ("table", "codes"), "es": ("cuadro", "códigos")}
LANGUAGES = tuple(_SHEETS)


def _shipped(name: str) -> str:
    return (resources.files("evalsys.readers.cvs") / "templates" / name).read_text("utf-8")


def _workbook(lang: str) -> bytes:
    import xlsxwriter

    headers = _shipped(f"cvs_{lang}.csv").strip().split(",")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        table, legend = (book.add_worksheet(title) for title in _SHEETS[lang])
        bold = book.add_format({"bold": True, "bottom": 1})
        # As text, so that 01 and 2019-03 stay as they are typed.
        text = book.add_format({"num_format": "@"})
        for place, header in enumerate(headers):
            table.set_column(place, place, len(header) + 2, text)
            table.write_string(0, place, header, bold)
        table.freeze_panes(1, 1)
        for number, row in enumerate(csv.reader(_shipped(f"codes_{lang}.csv").splitlines())):
            legend.write_row(number, 0, row, None if number else bold)
        for place, width in enumerate((24, 16, 105)):
            legend.set_column(place, place, width)
    return content.getvalue()


def write_template(path: str | PathLike[str], lang: str = "en", *, force: bool = False) -> None:
    """Write the blank table as .csv, or as .xlsx with a sheet of codes."""
    path = Path(path)
    if lang not in LANGUAGES:
        raise unknown_name("language", lang, LANGUAGES)
    if path.suffix.lower() == ".xlsx":
        content = _workbook(lang)
    elif path.suffix.lower() == ".csv":
        content = _shipped(f"cvs_{lang}.csv").encode("utf-8-sig")
    else:
        raise UsageError(f"A template is an .xlsx or .csv file, not {path.name!r}.")
    with replacing(path) as draft:
        draft.write_bytes(content)
        refuse_to_replace(path, force=force, is_own=None)
