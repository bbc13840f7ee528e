"""Insertions, visits, endings and conceptions, gathered from however many tables hold them.

Each is a frame with `woman_no`, `month` and `day` (a day code, or NaN for a month alone). Its cell
is at `position` in the column that has the number `source`. One that shares its insertion's row is
its `own`.
"""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from evalsys.files.text import key
from evalsys.readers.register import exports, layouts
from evalsys.readers.sheets import labels, people
from evalsys.readers.sheets.columns import Columns
from evalsys.readers.sheets.doubts import doubt_far_dates, refuse_early_counts
from evalsys.readers.sheets.months import read_months
from evalsys.wave import codes

_NUMBERED_VISIT = re.compile(
    r"(date|fecha)?(visit|visita|visite|control|followup|seguimiento)(date)?[0-9]+(date)?"
)
#: Months with no event of a kind, after which the next is doubted.
_LONGEST_LULL = 60
_MOST_CYCLES = 800


@dataclass
class Events:
    """`insertions` also have `product`, `endings` a `reason`, and `cycles` their number, `cycles`.

    `sources` has the table and the field of each column that was read.
    """

    ids: pd.Series = field(default_factory=pd.Series)
    sources: list[tuple[Columns, str]] = field(default_factory=list)
    found: dict[str, list[pd.DataFrame]] = field(default_factory=dict)

    def take(self, kind: str) -> pd.DataFrame:
        """All those of a kind, but for any of a woman with no insertion. They are given once."""
        rows = pd.concat(self.found.pop(kind), ignore_index=True)
        return rows if (known := rows["woman_no"] >= 0).all() else rows[known]

    def add(self, kind: str, *frames: pd.DataFrame) -> None:
        self.found.setdefault(kind, []).extend(frames)

    def place(self, event: Any) -> tuple[str, int, str]:
        """An event's file and row, and what its cell says."""
        (columns, name), position = self.sources[int(event["source"])], int(event["position"])
        said = f"{columns.header(name)} is {columns.raw(name)[position] or 'empty'}"
        return columns.sheet.name, int(columns.sheet.rows[position]), said


def has_visits(columns: Columns) -> bool:
    """Whether a table has a column of visits, or numbered ones."""
    return "visit_date" in columns or any(
        _NUMBERED_VISIT.fullmatch(key(header)) for header in columns.sheet.headers
    )


@dataclass(frozen=True)
class _Rows:
    """A table, with the woman of each row and whether it is that of an insertion."""

    events: Events
    columns: Columns
    woman_no: np.ndarray
    inserted: np.ndarray

    def dated(self, name: str) -> pd.DataFrame:
        """Each row's date in a field."""
        columns = self.columns
        answers = columns.answers(name).without(lambda text: key(text) in labels.NOTHING)
        dates = read_months(columns, name, cells=answers)
        if not refuse_early_counts(columns, name, dates.code):
            doubt_far_dates(columns, name, dates.code, _LONGEST_LULL)
        remedy = "a year alone is not enough, so give a date like 2019-03-15."
        columns.refuse(name, dates.year_only, remedy)
        today = datetime.date.today()
        remedy = "that is in the future, so correct it, or clear it if it is an appointment."
        columns.refuse(name, dates.code > codes.century_month(today.year, today.month), remedy)
        self.events.sources.append((columns, name))
        rows = {
            "woman_no": self.woman_no.astype(np.int32),
            "month": dates.code.astype(np.float32),
            "day": (dates.day - codes.DAY_ZERO.toordinal()).astype(np.float32),
            "source": np.int16(len(self.events.sources) - 1),
            "position": np.arange(len(columns), dtype=np.int32),
            "own": self.inserted,
        }
        return pd.DataFrame(rows, copy=False)

    def visits(self) -> list[pd.DataFrame]:
        """Each row's date in each column of visits."""
        columns, names = self.columns, ["visit_date"]
        for place in columns.others():
            if _NUMBERED_VISIT.fullmatch(key(columns.sheet.headers[place])):
                names.append(f"visit in column {place}")
                columns.use(names[-1], place)
        return list(map(self.dated, names))

    def endings(self) -> pd.DataFrame:
        """Each row's date and reason of ending."""
        return self.dated("ending_date").assign(
            reason=self.columns.labels("reason", layouts.REASON)
        )

    def add_trial_columns(self, dates: Sequence[pd.DataFrame]) -> None:
        """Conceptions, and cycles to leave out. These belong to the first of a row's `dates`."""
        columns = self.columns
        if "conception_date" in columns:
            self.events.add("conceptions", _given(self.dated("conception_date")))
        if "excluded_cycles" in columns:
            cycles = columns.whole("excluded_cycles", 0, _MOST_CYCLES)
            self.events.sources.append((columns, "excluded_cycles"))
            rows = _first_given(dates).assign(cycles=cycles, source=len(self.events.sources) - 1)
            self.events.add("cycles", rows[~np.isnan(cycles)])


def _given(rows: pd.DataFrame) -> pd.DataFrame:
    return rows if (dated := rows["month"].notna()).all() else rows[dated]


def _first_given(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    first, *others = frames
    for other in others:
        lacks = first["month"].isna()
        first = first.assign(**{n: first[n].mask(lacks, other[n]) for n in ("month", "day")})
    return first


def _says_ending(rows: pd.DataFrame) -> pd.Series:
    return rows["month"].notna() | rows["reason"].notna()


def _women_of(table: Columns, ids: pd.Series, where: str, is_export: bool) -> np.ndarray:
    """An export holds whatever was entered, so women with no insertion are only counted."""
    if not is_export:
        return people.find_women(table, ids, where)
    own = people.read_ids(table, unique=False)
    found = pd.Index(ids).get_indexer(own)
    others = own[found < 0].dropna().unique()
    text = "women have no dated insertion, and were left out"
    table.log.note("no_insertion", len(others), text, np.asarray(others))
    return found


def _main_table(main: Columns, method: str | None, is_export: bool) -> Events:
    row_ids, kind = people.read_ids(main, unique=False), main.labels("event", layouts.EVENT)
    if "event" in main:
        if not is_export:
            main.refuse("event", kind.isna(), "give insertion, visit or ending.")
        inserted = np.asarray(kind == "insertion")
    else:
        inserted = (
            main.answers("insertion_date").filled() if is_export else np.ones(len(main), bool)
        )
    events = Events(row_ids[inserted].dropna().drop_duplicates().reset_index(drop=True))
    if len(events.ids) == len(main):
        woman_no = np.arange(len(main))
    else:
        woman_no = _women_of(main, events.ids, "the list of insertions", is_export)
    table = _Rows(events, main, woman_no, inserted)
    rows, visits, own = table.dated("insertion_date"), table.visits(), table.endings()
    undated = rows["month"].isna().to_numpy()
    main.refuse("insertion_date", inserted & undated, "give a date like 2019-03-15.")
    logged = np.asarray(~kind.isin(["insertion", "visit"]) & ~kind.isna())
    visits.append(rows.assign(month=rows["month"].where(kind == "visit")))
    if is_export:
        visits = [
            each.assign(month=each["month"].mask(inserted & (each["day"] == rows["day"])))
            for each in visits
        ]
        # A reason on the form of a visit is dated by that visit.
        at_visit = own["reason"].notna() & ~inserted
        own = _first_given(
            [
                own,
                *(
                    v.assign(month=v["month"].where(at_visit), day=v["day"].where(at_visit))
                    for v in visits
                ),
            ]
        )
        is_event = inserted | logged | _first_given([*visits, own])["month"].notna().to_numpy()
        exports.share_forms(main, woman_no, inserted, is_event)

    products = main.labels("method", layouts.PRODUCT)
    products = products.fillna(method) if method else products
    remedy = "give the method, or one for all with --set method=iud."
    main.refuse("method", inserted & products.isna(), remedy)
    events.add("insertions", rows.assign(product=products)[inserted])
    said = pd.Series(kind.set_categories(layouts.REASON.values))
    ended = rows.assign(reason=own["reason"].fillna(said))[logged]
    events.add("endings", own[~logged & _says_ending(own)], ended)
    events.add("visits", *map(_given, visits))
    if "entry_date" in main:
        events.add("entries", _given(table.dated("entry_date")))
    table.add_trial_columns([*visits, own, rows])
    return events


def read_events(tables: dict[str, Columns], method: str | None, is_export: bool) -> Events:
    """All the register's events. `method` stands for any that the table does not give."""
    main = tables["insertions"]
    events, log = _main_table(main, method, is_export), main.log

    def rows_of(table: Columns) -> _Rows:
        woman_no = _women_of(table, events.ids, main.sheet.name, is_export)
        return _Rows(events, table, woman_no, np.zeros(len(table), bool))

    if "visits" in tables:
        found = (table := rows_of(tables["visits"])).visits()
        undated = np.all([frame["month"].isna() for frame in found], axis=0)
        log.note("undated_visits", undated.sum(), "visits have no date and were left out")
        events.add("visits", *map(_given, found))
        table.add_trial_columns(found)
    if "endings" in tables:
        endings = (table := rows_of(tables["endings"])).endings()
        name = table.columns.sheet.name
        text = f"rows of {name} have neither date nor reason, and are not endings"
        log.note("blank_endings", (~_says_ending(endings)).sum(), text)
        events.add("endings", endings[_says_ending(endings)])
        table.add_trial_columns([endings])
    return events
