"""DHIS2's events: the tracker's CSV, with a row for each data value, or a line list.

An event has an id, a programme stage and a date. Its stage says what kind of event it is, and its
data elements become columns.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evalsys.errors import Problem
from evalsys.files.sheet import Cells, Sheet
from evalsys.files.text import key, shown, words
from evalsys.readers.register import layouts
from evalsys.readers.sheets.columns import Columns
from evalsys.readers.sheets.layout import SheetLayout
from evalsys.readers.sheets.log import SheetLog

#: DHIS2's own columns, by their names in the tracker's CSV and in its analytics.
_NAMES = {
    "event": "event psi",
    "stage": "programStage ps",
    "date": "occurredAt eventDate occurredDate",
    "status": "status eventStatus",
    "deleted": "deleted",
    "woman": "trackedEntity trackedEntityInstance tei",
    "enrollment": "enrollment programInstance pi",
    "element": "dataElement",
    "value": "value",
}
_OWN = {key(header): name for name, headers in _NAMES.items() for header in headers.split()}
_NOT_HAPPENED = ("schedule", "scheduled", "overdue", "skipped")
#: The words that tell a stage's kind, in a name such as `IUD insertion`.
_STAGES = {
    "insertion": r"(re)?inser[tc]ion|pose|placement",
    "visit": r"visit[ae]?|follow ?up|check ?up|control|seguimiento|suivi",
    "ending": r"removal|discontinuation|retiro|retrait|extraccion",
}
_DATES = {"insertions": "insertion_date", "visits": "visit_date", "endings": "ending_date"}


def _places(headers: Sequence[str]) -> dict[str, int]:
    """Its own columns come first, so a data element may have the same name."""
    found: dict[str, int] = {}
    for place, header in enumerate(headers):
        if key(header) in _OWN:
            found.setdefault(_OWN[key(header)], place)
    return found


def is_export(headers: Sequence[str]) -> bool:
    """Whether a table holds DHIS2's events."""
    own = set(_places(headers))
    return "date" in own and bool(own & {"stage", "woman"})


def _happened(sheet: Sheet, own: dict[str, Cells], log: SheetLog) -> np.ndarray:
    unreal = np.zeros(len(sheet), bool)
    for name, values in (("status", _NOT_HAPPENED), ("deleted", ("true",))):
        if name in own:
            unreal |= np.array([key(text) in values for text in own[name].texts])[own[name].codes]
    count = len(np.unique(own["event"].codes[unreal])) if "event" in own else unreal.sum()
    text = "events were only scheduled, or were skipped or deleted, and were left out"
    log.note("events_not_held", count, text)
    return ~unreal


def _spread(sheet: Sheet, own: dict[str, int], log: SheetLog) -> Sheet:
    """A row for each event, with a column for each data element."""
    events, elements, values = (sheet.columns[own[name]] for name in ("event", "element", "value"))
    _ids, firsts, event = np.unique(events.codes, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    event, wide = np.argsort(order)[event], sheet.take(firsts[order])
    headers, columns, differs = list(wide.headers), list(wide.columns), np.zeros(len(sheet), bool)
    for number, name in enumerate(elements.texts):
        if name and len(rows := np.flatnonzero(elements.codes == number)):
            codes = np.full(len(wide), len(values.texts))
            codes[event[rows]] = values.codes[rows]
            differs[rows] = codes[event[rows]] != values.codes[rows]
            cells = Cells(codes, [*values.texts, ""], [*values.stored, None])
            headers.append(name)
            columns.append(cells.take(np.arange(len(wide))))

    def describe(i: int) -> Problem:
        message = f"{elements[i]} is {shown(values[i])}, and a later row gives the event another"
        return Problem(sheet.name, f"{message} value; keep one.", int(sheet.rows[i]))

    log.faults(differs, describe)
    return replace(wide, headers=headers, columns=columns)


def _kinds(stages: Cells, log: SheetLog) -> Cells:
    """Stages that the map file does not give, as the one kind of event that their name has."""
    mapped = set(map(key, log.mapping.labels.get("event", ())))
    texts = []
    for text in stages.texts:
        name = " ".join(words(text))
        kinds = [kind for kind, found in _STAGES.items() if re.search(rf"\b({found})\b", name)]
        is_known = key(text) in mapped or layouts.EVENT.find(text)
        texts.append(kinds[0] if len(kinds) == 1 and not is_known else text)
    return replace(stages, texts=texts)


def bound(sheet: Sheet, layout: SheetLayout, log: SheetLog, alone: bool) -> Columns:
    """A table's columns, with each event's kind and date. It is `alone`, or one of several."""
    places = _places(sheet.headers)
    happened = _happened(sheet, {name: sheet.columns[at] for name, at in places.items()}, log)
    sheet = sheet.take(np.flatnonzero(happened))
    if {"event", "element", "value"} <= set(places):
        sheet = _spread(sheet, places, log)
    own = {name: (sheet.headers[at], sheet.columns[at]) for name, at in places.items()}
    given = log.mapping.headers()
    rest = [i for i, h in enumerate(sheet.headers) if i not in places.values() or key(h) in given]
    sheet = replace(
        sheet, headers=[sheet.headers[i] for i in rest], columns=[sheet.columns[i] for i in rest]
    )
    columns = Columns(sheet, layout, log)
    if "woman_id" not in layout.given(log.mapping, sheet.headers):
        if "woman" in own and own["woman"][1].filled().any():
            columns.bind("woman_id", *own["woman"])
        elif "enrollment" in own and not columns.raw("woman_id").filled().all():
            columns.bind("woman_id", *own["enrollment"])
            log.warn(
                f"{sheet.name} does not name the tracked entity, so each enrollment is taken for "
                "a woman: one who is enrolled again counts as a new acceptor."
            )
    _date_events(columns, own, alone)
    return columns


def _date_events(columns: Columns, own: dict[str, tuple[str, Cells]], alone: bool) -> None:
    """A data element that dates an event comes before the date on which it was entered."""
    header, entered = own["date"]
    if not alone or "stage" not in own:
        name = _DATES[columns.layout.role]
        if alone and "insertion_date" in columns:
            name = "visit_date"
        _bind(columns, name, header, entered)
        return
    stages = _kinds(own["stage"][1], columns.log)
    is_named = any(map(layouts.EVENT.find, stages.texts)) or "event" in columns.log.mapping.labels
    if not is_named and "insertion_date" in columns:
        _bind(columns, "visit_date", header, entered)
        return
    columns.bind("event", own["stage"][0], stages)
    kind, dates = columns.labels("event", layouts.EVENT), Cells.constant("", len(columns))
    for name, rows in (
        ("insertion_date", kind == "insertion"),
        ("visit_date", kind == "visit"),
        ("ending_date", ~kind.isin(["insertion", "visit"])),
    ):
        dates = dates.or_else(columns.raw(name), rows)
    columns.bind("insertion_date", header, dates.or_else(entered, ~kind.isna()))


def _bind(columns: Columns, name: str, header: str, entered: Cells) -> None:
    header = f"{columns.header(name)} or {header}" if name in columns else header
    columns.bind(name, header, columns.raw(name).or_else(entered))
