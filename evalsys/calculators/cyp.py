"""`calc cyp`: couple-years of protection from the quantities given out."""

import math
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import pandas as pd

from evalsys.calculators.base import Calculator, Input, Row, caution
from evalsys.catalogue import cyp
from evalsys.files.text import listed
from evalsys.settings import Settings


def _with_unreported(rows: pd.DataFrame) -> pd.DataFrame:
    """With an empty row for each period that a facility's series lacks."""
    if "period" in rows:
        series = rows.drop(columns=["period", "quantity"]).drop_duplicates()
        every = series.merge(rows[["period"]].drop_duplicates(), how="cross")
        rows = every.merge(rows, how="left")[rows.columns]
    absent = rows[rows["quantity"].isna()].drop(columns="quantity")
    if len(absent):
        examples = listed([" ".join(each) for each in absent.head(3).to_numpy().tolist()])
        caution(
            f"{len(absent):,} values were not reported, such as {examples}. DHIS2 may store no "
            "zeros, so they are left empty, and each total is of what was reported."
        )
    return rows


def read(source: Path | pd.DataFrame, map_file: Path | None, settings: Settings) -> pd.DataFrame:
    """The quantities, with every other column as a dimension."""
    from evalsys.readers.quantities import read_quantities

    factors = cyp.factors(settings)
    rows, is_dhis2, warnings = read_quantities(source, map_file, factors)
    for warning in warnings:
        caution(warning)
    rows = _with_unreported(rows) if is_dhis2 else rows
    used = "; ".join(f"{name} {factors[name]:.4g}" for name in rows["method"].unique())
    rows.attrs["dimensions"] = list(rows.columns[1:-1])
    rows.attrs["notes"] = [f"{cyp.source(settings)} Per unit: {used}."]
    return rows


def run(table: pd.DataFrame, settings: Settings) -> Iterator[Row]:
    """The total, then every breakdown. One with nothing reported is empty."""
    names = ["method", *table.attrs["dimensions"]]
    years = table["quantity"] * table["method"].map(cyp.factors(settings))
    yield "cyp", {}, years.sum() if years.count() else math.nan
    for size in range(1, len(names) + 1):
        for by in combinations(names, size):
            sums = years.groupby([table[name] for name in by], sort=False).sum(min_count=1)
            for group, value in sums.items():
                yield "cyp", dict(zip(by, group if size > 1 else [group], strict=True)), value


CALCULATOR = Calculator(
    name="cyp",
    summary="Couple-years of protection from the quantity of each method given out (USAID).",
    columns=(
        Input("method", f"a method or a product: {', '.join(cyp.products())}", text=True),
        Input("quantity", "units given out; any other column is a dimension, with totals"),
    ),
    dimensions=("method",),
    measures={"cyp": "couple-years of protection"},
    settings=cyp.SETTINGS,
    read=read,
    run=run,
    example="method,quantity\niud,100\npill,1500\nmale_condom,12000",
)
