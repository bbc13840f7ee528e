"""REDCap's export of records, with raw names or with labels.

A record has a row for each event of a longitudinal project, and one more for each instance of a
repeating form, in which only that form's columns are filled. The first column is its id. Each
choice of a checkbox field is a column of its own.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evalsys.files.sheet import Cells, Sheet
from evalsys.files.text import key, lexicon
from evalsys.readers.register import layouts
from evalsys.readers.sheets.columns import Columns, Vocabulary
from evalsys.readers.sheets.layout import SheetLayout
from evalsys.readers.sheets.log import SheetLog

#: The columns that say what a row is.
_STRUCTURE = lexicon(
    {
        "": """redcap_event_name, redcap_repeat_instrument, redcap_repeat_instance,
        repeat_instrument, repeat_instance"""
    }
)
_CHOICE = re.compile(r"(?P<name>.+?)(?:___(?P<code>\w+)| \(choice=(?P<label>.*)\))")
_UNTICKED = ("", "0", "unchecked", "false", "no")
#: Where several are ticked, the first of these counts, and else the first in its vocabulary.
_FOREMOST = (
    *("failure", "expulsion", "side_effects", "female_sterilization", "male_sterilization"),
    *(name for name in layouts.PRODUCT.values if name.startswith("implant")),
    *("hormonal_iud", "iud"),
    *(name for name in layouts.PRODUCT.values if name.startswith("injectable")),
)

#: By the name of each checkbox field, the rows in which each choice is ticked.
Checkboxes = dict[str, dict[str, np.ndarray]]


def _has_rows_of_forms(headers: Sequence[str]) -> bool:
    names = list(map(key, headers))
    return any(name in _STRUCTURE for name in names) or names[1:2] == ["eventname"]


def is_export(headers: Sequence[str]) -> bool:
    """Whether a table comes from REDCap."""
    has_forms = any(re.search(r"_complete$|^Complete\?$", header) for header in headers)
    return _has_rows_of_forms(headers) or (has_forms and key(headers[0]) == "recordid")


def _joined(choices: dict[str, np.ndarray]) -> Cells:
    ticks, codes = np.unique(np.column_stack([*choices.values()]), axis=0, return_inverse=True)
    texts = ["; ".join(np.array([*choices], dtype=object)[each]) for each in ticks]
    return Cells(codes.ravel(), texts, [None] * len(texts))


def _with_checkboxes(sheet: Sheet, keep: Sequence[str]) -> tuple[Sheet, Checkboxes]:
    """With one column for each checkbox field. That of a choice stays only if it is kept."""
    boxes: Checkboxes = {}
    columns = []
    for header, cells in zip(sheet.headers, sheet.columns, strict=True):
        match = _CHOICE.fullmatch(header)
        if match and match["name"] not in sheet.headers:
            ticked = cells.where(lambda text: key(text) not in _UNTICKED)
            boxes.setdefault(match["name"], {})[match["code"] or match["label"]] = ticked
            if key(header) not in map(key, keep):
                continue
        columns.append((header, cells))
    columns += [(name, _joined(choices)) for name, choices in boxes.items()]
    return replace(sheet, headers=[h for h, _ in columns], columns=[c for _, c in columns]), boxes


def _choose(columns: Columns, name: str, vocabulary: Vocabulary, boxes: Checkboxes) -> None:
    """Read a field of checkboxes as the foremost of its ticked choices."""
    header = columns.header(name)
    if name not in columns or header not in boxes:
        return
    ranked = list(
        dict.fromkeys(v for v in (*_FOREMOST, *vocabulary.values) if v in vocabulary.values)
    )
    ranks = []
    for choice, ticked in boxes[header].items():
        if ticked.any():
            columns.bind(name, header, Cells(ticked.astype(np.int8), ["", choice], [None, None]))
            ranks.append(columns.labels(name, vocabulary).set_categories(ranked).codes)
    found = np.array([*ranks, np.full(len(columns), -1)]) % (len(ranked) + 1)
    best = found.min(axis=0)
    several = ((found > best) & (found < len(ranked))).any(axis=0)
    text = f"rows have several choices of {header} ticked: the foremost counts"
    columns.log.note(f"several_{name}s_ticked", several.sum(), text)
    cells = Cells(best, [*ranked, ""], [None] * (len(ranked) + 1))
    sheet, place = columns.sheet, columns.places[name]
    columns.sheet = replace(
        sheet, columns=[*sheet.columns[:place], cells, *sheet.columns[place + 1 :]]
    )
    columns.use(name, place)


def bound(sheet: Sheet, layout: SheetLayout, log: SheetLog, keep: Sequence[str]) -> Columns:
    """The columns of any table. Only one from REDCap is changed on the way."""
    headers = sheet.headers
    sheet, boxes = _with_checkboxes(sheet, keep)
    columns = Columns(sheet, layout, log)
    if _has_rows_of_forms(headers):
        if "woman_id" not in layout.given(log.mapping, headers):
            keys = list(map(key, sheet.headers))
            columns.use("woman_id", keys.index("recordid") if "recordid" in keys else 0)
        for place in columns.others():
            if key(sheet.headers[place]) in (*_STRUCTURE, "eventname") and key(
                sheet.headers[place]
            ) not in map(key, keep):
                columns.use(f"form in column {place}", place)
    _choose(columns, "method", layouts.PRODUCT, boxes)
    _choose(columns, "reason", layouts.REASON, boxes)
    return columns
