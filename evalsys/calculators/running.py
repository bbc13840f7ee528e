"""Read a calculator's input, check it, and lay its results out as rows."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from evalsys.calculators.base import Calculator, Row, shown
from evalsys.errors import DataError, Problem
from evalsys.readers.sheets.figures import read_figures
from evalsys.settings import Settings


def read_input(calculator: Calculator, source: Path | pd.DataFrame) -> pd.DataFrame:
    """Every declared column, with defaults filled in and numbers in range."""
    columns = calculator.columns
    table = read_figures(
        source,
        text=[column.name for column in columns if column.text],
        numbers=[column.name for column in columns if not column.text],
        optional=[column.name for column in columns if column.optional],
    )
    faults = []
    for column in columns:
        name = column.name
        if name not in table or (column.text and table[name].eq("").all()):
            table[name] = np.nan if column.default is None else column.default
        elif column.text:
            empty = table.index[table[name] == ""]
            faults += [(row, f"{name} is empty; fill it in on every row.") for row in empty]
        else:
            faults += [
                (row, f"{name} is {shown(value)}; give {column.expected()}.")
                for row, value in table[name].dropna().items()
                if not column.allows(value)
            ]
            if column.default is not None:
                table[name] = table[name].fillna(column.default)
    if faults:
        raise DataError([Problem(table.attrs["file"], text, row) for row, text in sorted(faults)])
    return table


def _frame(calculator: Calculator, rows: Iterable[Row]) -> pd.DataFrame:
    rank = {measure: position for position, measure in enumerate(calculator.measures)}
    records = [
        (measure, *(shown(at.get(name, "all")) for name in calculator.dimensions), float(value) + 0)
        for measure, at, value in sorted(rows, key=lambda row: rank[row[0]])
    ]
    frame = pd.DataFrame(records, columns=["measure", *calculator.dimensions, "estimate"])
    frame["estimate"] = frame["estimate"].where(np.isfinite(frame["estimate"]))
    return frame


def calculate(calculator: Calculator, table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The rows `measure, <dimensions>, estimate`. What is not estimable is empty."""
    further = table.attrs.get("dimensions", ())
    calculator = replace(calculator, dimensions=(*calculator.dimensions, *further))
    with np.errstate(all="ignore"):
        frame = _frame(calculator, calculator.run(table, settings))
    notes = filter(None, [calculator.note, *table.attrs.get("notes", ())])
    frame.attrs["notes"] = [(calculator.name, note) for note in notes]
    return frame
