"""A woman's attributes, and the further columns of a sheet that are kept or sought."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from evalsys.errors import unknown_name
from evalsys.files.numerals import readings
from evalsys.files.sheet import Cells
from evalsys.files.text import key, listed
from evalsys.readers.sheets.columns import Columns
from evalsys.readers.sheets.layout import is_export, is_export_detail, own_name
from evalsys.readers.sheets.own_columns import column_of, in_order, order_of
from evalsys.readers.sheets.people import ATTRIBUTES, one_spelling, texts_of
from evalsys.wave.answers import Answers, Column

_LIKELY_NO_ANSWER = re.compile(r"9+[89]")


def _names(columns: Columns) -> list[str]:
    """Each column's name, without an export's groups."""
    headers = columns.sheet.headers
    return [own_name(h, headers) for h in headers] if is_export(headers) else headers


def _stored_name(names: Sequence[str], place: int) -> str:
    return "_".join(names[place].lower().split()) or f"column_{place + 1}"


def place_of(columns: Columns, wanted: str) -> int | None:
    """The position of the column that `--keep` names."""
    forms = enumerate(zip(columns.sheet.headers, _names(columns), strict=True))
    found = (place for place, both in forms if key(wanted) in map(key, both))
    return next(found, columns.places.get(wanted))


def _tidy(columns: Columns, name: str, place: int) -> tuple[Cells, Cells]:
    """A further column as it was written, and as it is understood."""
    own = f"attribute {name}"
    columns.bind(own, columns.sheet.headers[place], columns.sheet.columns[place])
    return columns.raw(own), one_spelling(columns, own, columns.answers(own, name))


def further_places(
    columns: Columns, keep: Sequence[str], sought: Collection[str]
) -> dict[str, int]:
    """By name, the positions of the columns that are no field, and are kept or sought."""
    names, kept = _names(columns), {place_of(columns, wanted) for wanted in keep}
    found: dict[str, int] = {}
    for place in columns.others():
        if place in kept or _stored_name(names, place) in sought:
            found.setdefault(_stored_name(names, place), place)
    return found


def further_column(columns: Columns, name: str, place: int) -> Column | None:
    """One of them with its codes, if it has any value. Nothing is said of it."""
    notes = list(columns.log.notes)
    column = column_of(columns, *_tidy(columns, name, place), text=True)
    columns.log.notes[:] = notes
    return column


def read_further(
    columns: Columns, keep: Sequence[str], sought: Collection[str]
) -> Mapping[str, Column]:
    """Columns that are no field, with their codes. Nothing is said of those only `sought`."""
    kept, found = {place_of(columns, wanted) for wanted in keep}, {}
    for name, place in further_places(columns, keep, sought).items():
        if place not in kept:
            if column := further_column(columns, name, place):
                found[name] = column
            continue
        written, cells = _tidy(columns, name, place)
        if column := column_of(columns, written, cells, text=True):
            found[name] = column
            _warn_of_high_codes(columns, name, set(cells.texts) - {""})
            if column.kind == "text":
                _warn_of_stray_text(columns, name, set(cells.texts) - {""})
        else:
            columns.log.warnings.append(f"Column {name} has no values, and is not kept.")
    return found


def read_attributes(
    columns: Columns, keep: Sequence[str], sought: Collection[str], *, others: bool
) -> tuple[pd.DataFrame, Answers]:
    """The attributes with fixed names, those in `keep` and, if asked, all `others`.

    With them come the columns of those that are numbers, and the further ones `sought`.
    """
    sheet = columns.sheet
    export, names = is_export(sheet.headers), _names(columns)
    chosen = {name: columns.places[name] for name in ATTRIBUTES if name in columns.places}
    places = [
        place
        for place in columns.others()
        if others and not (export and is_export_detail(sheet.headers[place], sheet.headers))
    ]
    for wanted in keep:
        if (found := place_of(columns, wanted)) is None:
            raise unknown_name("column", wanted, sheet.headers)
        places.append(found)
    for place in dict.fromkeys(places):
        if place in chosen.values():
            continue
        name = stem = _stored_name(names, place)
        number = 1
        while name in chosen:
            number += 1
            name = f"{stem}_{number}"
        chosen[name] = place
    attributes, coded = {}, {}
    for name in (*chosen, *(name for name in ATTRIBUTES if name in columns and name not in chosen)):
        if name in ATTRIBUTES and name in columns:
            written = columns.raw(name)
            cells = one_spelling(columns, name, columns.answers(name, name))
        else:
            written, cells = _tidy(columns, name, chosen[name])
        if cells.filled().any():
            attributes[name] = in_order(texts_of(cells), order_of(written, cells))
            if column := column_of(columns, written, cells, text=False):
                coded[name] = column
            _warn_of_high_codes(columns, name, set(cells.texts) - {""})
    coded |= read_further(columns, (), set(sought).difference(chosen, attributes))
    frame = pd.DataFrame(attributes, index=pd.RangeIndex(len(sheet)))
    return frame, Answers(np.arange(len(sheet)), coded)


def _warn_of_stray_text(columns: Columns, name: str, values: set[str]) -> None:
    words = sorted(value for value in values if not readings(value))
    if 2 * len(words) < len(values):
        why = f"it has {listed(words, 3)}" if words else "their spelling or decimal mark is unclear"
        columns.log.warnings.append(
            f"Column {name} is kept as text, and not as numbers: {why}. To compute with it, "
            f"correct those values or map them under [labels.{name}]."
        )


def _warn_of_high_codes(columns: Columns, name: str, values: set[str]) -> None:
    high = sorted(value for value in values if _LIKELY_NO_ANSWER.fullmatch(value))
    rest = values.difference(high)
    if high and rest and not any(v.isdigit() and len(v) >= len(high[0]) and v >= "5" for v in rest):
        columns.log.warnings.append(
            f"Attribute {name} has the category {listed(high)}. If that means no answer, "
            f'put "{high[0]}" = "" under [labels.{name}] in a map file.'
        )
