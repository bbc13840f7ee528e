"""A small table of summary figures, as the calculators and targets take it."""

import difflib
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from evalsys.errors import DataError, EvalsysWarning, Problem
from evalsys.files.finding import find_tables, frame_file
from evalsys.files.sheet import Sheet
from evalsys.files.sources import require_paths
from evalsys.files.text import listed
from evalsys.readers.sheets.columns import Columns
from evalsys.readers.sheets.layout import SheetLayout
from evalsys.readers.sheets.log import SheetLog
from evalsys.readers.sheets.mapfile import MapFile
from evalsys.readers.sheets.roles import known_names


def figures_sheet(source: Path | pd.DataFrame, layout: SheetLayout, mapping: MapFile) -> Sheet:
    """The one table of a source, or that of its sheets which has most of a layout's columns."""
    known = known_names([layout], mapping)
    if isinstance(source, pd.DataFrame):
        return frame_file(source, "input").sheet(known)
    path = Path(source)
    require_paths([path])
    if path.is_dir():
        raise DataError(Problem(str(path), "it is a folder; give the file with the figures."))
    files = find_tables([path])
    if len(files) > 1:
        counts = [sum(map(known, file.peek(known))) for file in files]
        files = [s for s, count in zip(files, counts, strict=True) if count == max(counts)]
    if len(files) > 1:
        names = listed([file.title for file in files])
        message = f"{names} could each hold the figures; save one as a file of its own."
        raise DataError(Problem(path.name, message))
    return files[0].sheet(known)


def _warn(message: str) -> None:
    warnings.warn(message, EvalsysWarning, stacklevel=3)


def read_figures(
    source: Path | pd.DataFrame,
    *,
    text: Sequence[str],
    numbers: Sequence[str],
    optional: Sequence[str] = (),
    hundred_percent: float = 1,
    notify: Callable[[str], None] = _warn,
) -> pd.DataFrame:
    """The named columns, with `numbers` as floats, indexed by the source's row numbers.

    A column in `optional` may have empty cells (NaN, or "" for text); if the source lacks it,
    so does the result. `.attrs["file"]` is the source's name, for messages. A cell that says
    `100%` is `hundred_percent`.
    """
    names = list(dict.fromkeys((*text, *numbers, *optional)))
    layout = SheetLayout("figures", "", dict.fromkeys(names, ""))
    log = SheetLog(settable=False)
    columns = Columns(figures_sheet(source, layout, log.mapping), layout, log)
    for name in names:
        if name not in optional:
            columns.require(name)
    absent = [name for name in optional if name not in columns]
    for header in columns.other_headers():
        if near := difflib.get_close_matches(header.lower(), absent, n=1, cutoff=0.85):
            remedy = f"if it is {near[0]}, rename it so, and otherwise remove it."
            columns.fault(f"column {header} is not known; {remedy}")
        else:
            log.warnings.append(f"{columns.sheet.name}: column {header} is not used.")
    columns.require_rows("figures")
    log.stop_on_faults()
    data = {}
    for name in filter(columns.__contains__, names):
        if name in text:
            cells = columns.raw(name)
            data[name] = np.array(cells.texts, dtype=object)[cells.codes]
            empty, remedy = ~cells.filled(), "fill it in."
        else:
            data[name] = columns.numbers(name, percent=True)
            data[name][columns.raw(name).where(lambda cell: cell.endswith("%"))] *= hundred_percent
            empty, remedy = np.isnan(data[name]), "give a number."
        if name not in optional:
            columns.refuse(name, empty, remedy)
    log.stop_on_faults()
    for warning in log.warnings:
        notify(warning)
    frame = pd.DataFrame(data, index=pd.Index(columns.sheet.rows, name="row"))
    frame.attrs["file"] = columns.sheet.name
    return frame
