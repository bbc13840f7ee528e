"""Quantities of each product given out: a plain table, or DHIS2's aggregate export.

That has a row for each data element, period, organisation unit and combination of options that
was reported, either as `dataValueSets` writes it or as analytics does.
"""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from evalsys.catalogue import cyp
from evalsys.files.sheet import Cells
from evalsys.files.text import key, lexicon, listed
from evalsys.readers.sheets import labels, people
from evalsys.readers.sheets.columns import Columns, Vocabulary
from evalsys.readers.sheets.figures import figures_sheet
from evalsys.readers.sheets.layout import SheetLayout
from evalsys.readers.sheets.log import SheetLog
from evalsys.readers.sheets.mapfile import read_map

LAYOUT = SheetLayout(
    "quantities",
    "",
    {"method": "product, commodity, método, méthode", "quantity": "units, cantidad, quantité"},
    {"method": "dataElement, data, dx", "quantity": "value"},
    certain="dataElement, data, dx, value",
)
#: What DHIS2's columns are here. Those of no name describe the entry, and are not read.
_DHIS2 = {"period": "period pe", "facility": "orgUnit organisationUnit ou"}
_DHIS2_KEYS = {key(header): name for name, own in _DHIS2.items() for header in own.split()}
_OPTIONS = lexicon({"categoryOptionCombo": "catOptCombo", "attributeOptionCombo": "attrOptCombo"})
_ENTRY = lexicon(
    {
        "deleted": "",
        "": """storedBy, lastUpdated, timestamp, created, comment, followUp, numerator,
            denominator, factor, multiplier, divisor""",
    }
)
MOST_DIMENSIONS = 5
_TOTALS = ("all", "total", "totals", "grandtotal")


def _products(columns: Columns, own: Collection[str]) -> pd.Categorical:
    """Missing where the map file leaves a label out. `own` are all those that have a factor."""
    spellings = {k: v for k, v in labels.METHOD.spellings.items() if v != "none"}
    spellings |= cyp.spellings() | {key(name): name for name in own}
    vocabulary = Vocabulary("method", tuple(dict.fromkeys([*own, *spellings.values()])), spellings)
    cells, mapped = columns.raw("method"), columns.log.mapping.labels.get("method", {})
    columns.refuse("method", ~cells.filled(), "fill it in.")
    found = columns.labels("method", vocabulary)
    unknown = found.isna() & ~cells.where(lambda text: key(text) in map(key, mapped))
    columns.refuse("method", unknown, 'give the method, or map this to "" to leave it out.')
    remedy = 'it has no factor, so give one with --set factors=, or map it to "" to leave it out.'
    columns.refuse("method", ~found.isna() & ~found.isin(list(own)), remedy)
    return found


def _by_option(columns: Columns, options: Cells) -> None:
    """A map file may give `element.option` a method of its own."""
    elements, mapped = columns.raw("method"), columns.log.mapping.labels.get("method", {})
    pairs = people.texts_of(elements).fillna("") + "." + people.texts_of(options).fillna("")
    codes, texts = pd.factorize(pairs.where(pairs.isin(list(mapped)), ""))
    own = Cells(codes, list(texts), [None] * len(texts))
    columns.bind("method", columns.header("method"), own.or_else(elements))


def _dimension(columns: Columns, name: str, place: int) -> pd.Series:
    field = f"dimension {name}"
    columns.use(field, place)
    cells = people.one_spelling(columns, field, columns.answers(field, name, bool))
    remedy = "totals are worked out here, so remove this row or it would count twice."
    columns.refuse(field, cells.where(lambda text: key(text) in _TOTALS), remedy)
    return people.texts_of(cells).fillna("missing")


def _refuse_double_counts(columns: Columns, keys: pd.DataFrame, periods: pd.Series | None) -> None:
    """DHIS2 has one value for each key, and analytics can give a year beside its months."""
    again = keys.duplicated().to_numpy()
    columns.refuse("quantity", again, "an earlier row gives this value too, so remove one of them.")
    if periods is not None:
        shapes = {p: re.sub("[0-9]", "0", p) for p in periods.unique()}
        kinds = periods.map({p: s if re.match("0000", s) else "" for p, s in shapes.items()})
        kinds = kinds.str.replace("W0+", "W", regex=True)
        first = kinds.groupby([keys[0], keys.get("facility", keys[0])]).transform("first")
        remedy = "this data element also has periods of another length, so export only one kind."
        columns.refuse("dimension period", (kinds != first).to_numpy(), remedy)


def read_quantities(
    source: Path | pd.DataFrame, map_file: Path | None, products: Collection[str]
) -> tuple[pd.DataFrame, bool, list[str]]:
    """`method`, further dimensions and `quantity`; whether it is DHIS2's; and the warnings."""
    log = SheetLog(read_map(map_file))
    log.mapping.check({LAYOUT.role: LAYOUT.fields})
    columns = Columns(figures_sheet(source, LAYOUT, log.mapping), LAYOUT, log)
    for name in LAYOUT.fields:
        columns.require(name)
    columns.require_rows("quantities")
    log.stop_on_faults()
    sheet, kept = columns.sheet, np.ones(len(columns), bool)
    is_dhis2 = key(columns.header("quantity")) == "value" and any(
        key(header) in _DHIS2_KEYS for header in sheet.headers
    )
    keys, dimensions = {0: columns.raw("method").codes}, dict[str, pd.Series]()
    for place in columns.others():
        header, cells = sheet.headers[place], sheet.columns[place]
        name = "_".join(header.lower().split())
        if is_dhis2 and key(header) in _ENTRY:
            if key(header) == "deleted":
                kept &= ~cells.where(lambda text: key(text) == "true")
        elif is_dhis2 and key(header) in _OPTIONS:
            keys[place + 1] = cells.codes
            if _OPTIONS[key(header)] == "categoryOptionCombo":
                _by_option(columns, cells)
        elif cells.filled().any():
            name = _DHIS2_KEYS.get(key(header), name) if is_dhis2 else name
            if name in (*dimensions, "method", "quantity", "measure", "estimate"):
                columns.fault(f"the results already have a column {name}; rename {header}.")
            dimensions[name] = _dimension(columns, name, place)
    if len(dimensions) > MOST_DIMENSIONS:
        columns.fault(
            f"each of the columns {listed(list(dimensions))} would be a dimension, and the most "
            f"is {MOST_DIMENSIONS}; remove some."
        )
    methods = _products(columns, products)
    kept &= ~methods.isna()
    # Other data elements need not be numbers.
    columns.excuse("quantity", ~kept)
    amounts = columns.numbers("quantity")
    columns.refuse("quantity", kept & (amounts < 0), "give what was given out, from 0 up.")
    if is_dhis2:
        whole = pd.DataFrame(keys | {"kept": np.where(kept, -1, np.arange(len(kept)))})
        for name, labelled in dimensions.items():
            whole[name] = columns.raw(f"dimension {name}").codes if name != "period" else labelled
        _refuse_double_counts(columns, whole, dimensions.get("period"))
    else:
        columns.refuse("quantity", kept & np.isnan(amounts), "give a number, or remove the row.")
    log.stop_on_faults()
    if not kept.any():
        columns.fault("no row is left that has a method; check the map file.")
    log.finish()
    rows = pd.DataFrame({"method": methods.astype(object), **dimensions, "quantity": amounts})
    said = log.warnings + [f"{n.count:,} {n.text}." for n in log.notes if n.code != "no_answer"]
    left_out = np.flatnonzero(methods.isna()).tolist()
    if others := sorted({columns.raw("method")[row] for row in left_out}):
        said.append(f"The map file leaves out {listed(others)}.")
    return rows[kept], is_dhis2, said
