"""A calculator's rows as text tables."""

import math
from collections.abc import Sequence

import pandas as pd

from evalsys.calculators import Calculator
from evalsys.cli.console import wrapped
from evalsys.cli.grid import table_text
from evalsys.report import figures
from evalsys.report.tables import Cell, Figure, Line, Table

DIGITS = 4


def _decimals(values: pd.Series) -> int:
    largest = values.abs().max()
    return min(max(DIGITS - 1 - math.floor(math.log10(largest)), 0), DIGITS) if largest > 0 else 0


def _table(calculator: Calculator, rows: pd.DataFrame, down: Sequence[str], across: str) -> str:
    decimals = rows.groupby("measure")["estimate"].apply(_decimals)
    cells = {
        (tuple(row[name] for name in down), row[across]): Figure(
            row["estimate"], decimals[row["measure"]]
        )
        for row in rows.to_dict("records")
    }
    headings = list(rows[across].unique())
    if all(heading.isdecimal() for heading in headings):
        headings.sort(key=int)
    lines: list[Line] = [
        (list(line), [cells.get((line, heading), Cell()) for heading in headings])
        for line in dict.fromkeys(line for line, _ in cells)
    ]
    units = {name: calculator.measures[name] for name in rows["measure"].unique()}
    caption = "; ".join(f"{name}: {unit}" for name, unit in units.items())
    if across != "measure":
        caption += f"; {across} across"
    return table_text(Table(caption, list(down), headings, lines))


def calculation_text(calculator: Calculator, rows: pd.DataFrame) -> str:
    """Measures side by side, except that one with several dimensions has a table of its own."""
    tables: dict[tuple[tuple[str, ...], str], list[pd.DataFrame]] = {}
    for measure, own in rows.groupby("measure", sort=False):
        used = tuple(name for name in rows.columns[1:-1] if (own[name] != "all").any())
        tables.setdefault((used, str(measure) if len(used) > 1 else ""), []).append(own)
    parts = [
        _table(calculator, pd.concat(own), *((used[:-1], used[-1]) if alone else (used, "measure")))
        for (used, alone), own in tables.items()
    ]
    notes = [f"{figures.NO_FIGURE} not estimable."] if rows["estimate"].isna().any() else []
    notes += [wrapped(note) for _, note in rows.attrs["notes"]]
    return "\n\n".join([*parts, *notes])
