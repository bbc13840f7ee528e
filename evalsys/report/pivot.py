"""Arrange long result rows as the tables that a metric's displays describe."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from evalsys.evaluators.base import Metric
from evalsys.evaluators.displays import Display
from evalsys.wave import codes

Row = dict[str, Any]
FIRST = ("all", "modern", "traditional", "reversible", *codes.METHODS, "none")


def displays_of(metric: Metric) -> tuple[Display, ...]:
    """A metric's own displays, or else one for each measure."""
    return metric.displays or tuple(Display((measure.name,)) for measure in metric.measures)


def displayed(rows: pd.DataFrame, display: Display) -> pd.DataFrame:
    """The rows that a display shows. A filter that matches nothing is dropped."""
    rows = rows[rows["measure"].isin(display.measures)]
    for dimension, values in display.where.items():
        if dimension in rows and (matching := rows[dimension].isin(values)).any():
            rows = rows[matching]
    return rows


def in_order(rows: pd.DataFrame, column: str) -> list[str]:
    """A column's values as they should be read. Groups stay as they come."""
    values = list(rows[column].unique())
    if column in ("method", "next_method"):
        return sorted(values, key=lambda v: FIRST.index(v) if v in FIRST else len(FIRST))
    if column == "period":
        return sorted(values, key=lambda v: (v != "all", v))
    numbered = all(v == "all" or start_of(v) is not None for v in values)
    # The first duration of union is the headline, whatever its number.
    if numbered and column in codes.DIMENSIONS and column != "union_duration":
        return sorted(values, key=lambda v: (v != "all", start_of(v), v[0] != "<"))
    return values


def start_of(value: str) -> int | None:
    """The number in a label such as `12`, `15-19`, `<20` or `7+`."""
    match = re.fullmatch(r"<?([0-9]+)(-[0-9]+|\+)?", value)
    return int(match[1]) if match else None


def varying(rows: pd.DataFrame, columns: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """The columns with several values, and the one value of each other that is not `all`."""
    counts = {column: rows[column].nunique() for column in columns if column in rows}
    constant = {column: rows[column].iloc[0] for column, count in counts.items() if count == 1}
    several = [column for column, count in counts.items() if count > 1]
    return several, {column: value for column, value in constant.items() if value != "all"}


def sorted_by(rows: pd.DataFrame, labels: Sequence[str]) -> list[Row]:
    """The rows, ordered by each label in turn."""
    ranks = {label: {v: rank for rank, v in enumerate(in_order(rows, label))} for label in labels}
    # `to_dict` would fetch each text from Arrow by itself.
    names, lines = rows.columns.tolist(), rows.to_numpy(object).tolist()
    records = (dict(zip(names, line, strict=True)) for line in lines)
    return sorted(records, key=lambda row: [ranks[c][row[c]] for c in labels])


def spread(
    rows: pd.DataFrame, labels: Sequence[str], across: str, headings: Sequence[str]
) -> dict[tuple[str, ...], list[Row | None]]:
    """A line for each combination of `labels`, with its row under each heading."""
    lines: dict[tuple[str, ...], list[Row | None]] = {}
    for row in sorted_by(rows, labels):
        line = lines.setdefault(tuple(row[label] for label in labels), [None] * len(headings))
        line[headings.index(row[across])] = row
    return lines
