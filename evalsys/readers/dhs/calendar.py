"""The DHS contraceptive calendar: strings of 80 characters, a month each, the newest first."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from evalsys.errors import DataError, Problem
from evalsys.files.table import DataTable
from evalsys.readers import month_grid, survey
from evalsys.readers.code_map import CodeMap, unknown_codes
from evalsys.readers.dhs import methods
from evalsys.readers.dhs.surveys import AS_NEXT_MONTH, Survey
from evalsys.settings import as_text
from evalsys.wave import codes
from evalsys.wave.answers import Answers, Column
from evalsys.wave.grids import NONE, UNKNOWN, is_use, to_spells
from evalsys.wave.variables import Level

LATER = range(2, 10)
COLUMNS = ("v017", "v018", "vcal_1", "vcal_2", *(f"vcol_{column}" for column in LATER))
LENGTH = 80
#: The name under which the source of a method is kept, in every month of its episode.
SOURCE = "vcal_source"

_BLANK = ord(" ")
_WOMEN_AT_ONCE = 50_000
_FRESH_COPY = "download the file again, or save it without trimming the strings"


@dataclass(frozen=True)
class Calendar:
    """The grids of a survey. `state` and `reason` are None if only pregnancies were recorded.

    The calendars that are `trimmed` had lost their leading blanks.
    """

    first_month: np.ndarray
    is_filled: np.ndarray
    pregnancies: pd.DataFrame
    state: np.ndarray | None = None
    reason: np.ndarray | None = None
    trimmed: np.ndarray | None = None


def _slices(rows: int) -> list[slice]:
    return [slice(first, first + _WOMEN_AT_ONCE) for first in range(0, rows, _WOMEN_AT_ONCE)]


def _strings(table: DataTable, name: str) -> pa.Array:
    text = pc.utf8_rtrim(table.text(name), " ")
    text = pc.if_else(pc.is_in(text, pa.array(["NA", "."])), "", text)
    table.refuse(
        pc.utf8_length(text).to_numpy() > LENGTH,
        name,
        f"a calendar has at most {LENGTH} characters, counting its leading blanks.",
    )
    return text


def _characters(text: pa.Array) -> np.ndarray:
    """A byte for each month, the oldest first."""
    grid = np.empty((len(text), LENGTH), np.uint8)
    for rows in _slices(len(text)):
        padded = pc.utf8_rpad(text[rows], LENGTH)
        raw = padded.buffers()[2].to_pybytes()[: pc.sum(pc.binary_length(padded)).as_py()]
        if not raw.isascii():
            # A character beyond Latin-1 must not become "?", which is a code.
            points = np.frombuffer(raw.decode().encode("utf-32-le"), "<u4")
            raw = np.minimum(points, 255).astype(np.uint8).tobytes()
        grid[rows] = np.frombuffer(raw, np.uint8).reshape(-1, LENGTH)[:, ::-1]
    return grid


def _lookup(grid: np.ndarray, indexes: Mapping[str, int], default: int) -> np.ndarray:
    table = np.full(256, default, np.int8)
    table[[ord(character) for character in indexes]] = list(indexes.values())
    found = np.empty(grid.shape, np.int8)
    for rows in _slices(len(grid)):
        translated = grid[rows].tobytes().translate(table.tobytes())
        found[rows] = np.frombuffer(translated, np.int8).reshape(-1, LENGTH)
    return found


def _decode(grid: np.ndarray, meanings: Mapping[str, str], names: Sequence[str]) -> np.ndarray:
    known = {character: names.index(name) for character, name in meanings.items() if name in names}
    return _lookup(grid, known, UNKNOWN)


def _strangers(grid: np.ndarray, known: Mapping[str, str]) -> tuple[np.ndarray, list[str]]:
    """The flat positions of the characters that have no meaning, and those characters."""
    cells = np.flatnonzero(_lookup(grid, dict.fromkeys([*known, " "], 0), 1).view(bool))
    return cells, [chr(byte) for byte in np.unique(grid.ravel()[cells])[:12]]


def _rows(cells: np.ndarray) -> np.ndarray:
    return np.flatnonzero(cells) // LENGTH


def _up_to(months: np.ndarray) -> np.ndarray:
    """A grid that is true for each woman's first so many months."""
    return (
        np.arange(LENGTH, dtype=np.int8)
        < np.nan_to_num(months).clip(0, LENGTH).astype(np.int8)[:, None]
    )


def _newest(grid: np.ndarray, asked: np.ndarray) -> np.ndarray:
    """Each woman's cell for her interview month."""
    return grid[np.arange(len(grid)), np.nan_to_num(asked).clip(1, LENGTH).astype(int) - 1]


def _months_asked(
    table: DataTable, conventions: Survey, interview: np.ndarray, log: survey.Log
) -> np.ndarray:
    """How many months each calendar has up to the interview, or NaN."""
    if conventions.calendar_start:
        wrong = table.whole("v017", 1, survey.LAST_DATE) != conventions.calendar_start
        log.note("known_start_defect", wrong, "calendars had this survey's known error in v017")
        return interview - conventions.shift - conventions.calendar_start + 1
    if not table.has("v018"):
        survey.require(table, {"v017": "the calendar's first month"})
    start = table.whole("v017", 1, survey.LAST_DATE) + conventions.shift
    survey.check_dates(table.file, "v017", start, interview, years=7)
    return np.where(
        np.isnan(start), LENGTH + 1 - table.whole("v018", 1, LENGTH), interview - start + 1
    )


def _state_characters(
    table: DataTable, conventions: Survey, asked: np.ndarray, log: survey.Log
) -> tuple[np.ndarray, np.ndarray]:
    """Column 1 in its right place, and which women's had lost its leading blanks."""
    text = _strings(table, "vcal_1")
    length = pc.utf8_length(text).to_numpy()
    table.refuse(
        (length > 0) & ~((asked >= 1) & (asked <= LENGTH)),
        "v017",
        f"her calendar must start within the {LENGTH} months up to her interview (v008).",
    )
    is_flush = ~pc.starts_with(text, " ").to_numpy(zero_copy_only=False)
    trimmed = is_flush & (length == asked) & (length < LENGTH)
    if trimmed.any():
        text = pc.if_else(trimmed, pc.utf8_lpad(text, LENGTH), text)
    log.note(
        "leading_blanks", trimmed, "calendars had lost their leading blanks and were realigned"
    )
    grid = _characters(text)
    for wrong, right in conventions.misprints.items():
        cells = grid == ord(wrong)
        grid[cells] = ord(right)
        message = f"calendar months had {wrong!r} for {right!r}, a known defect of this survey"
        log.note("known_defect", _rows(cells), message)
    late = ~_up_to(asked)
    late &= grid != _BLANK
    has_late = np.asarray(late.any(axis=1))
    if has_late.sum() > max(0.1 * (length > 0).sum(), 1):
        remedy = f"it has entries after her interview, going by v008 and v017; {_FRESH_COPY}."
        table.refuse(has_late, "vcal_1", remedy)
    adrift = has_late & (grid[:, 0] == _BLANK)
    text = "calendars reached past the interview but not back to the start, and were dropped"
    log.note("calendar_adrift", adrift, text)
    grid[adrift], late[adrift] = _BLANK, False
    log.note("after_interview", _rows(late), "calendar months after the interview were dropped")
    grid[late] = _BLANK
    return grid, trimmed


def _holds(table: DataTable, column: int) -> set[str]:
    return {as_text(value).lower() for value in table.distinct(f"vcol_{column}")[1]} - {""}


def _column_of(table: DataTable, code: str, word: str) -> str:
    """The column for which vcol has this code, or a label with this word."""
    found = (c for c in LATER for text in _holds(table, c) if text == code or word in text)
    return next((f"vcal_{column}" for column in found), "")


def reason_column(table: DataTable) -> str:
    """The column that vcol says has the reasons, else column 2 unless it says otherwise."""
    return _column_of(table, "2", "discont") or ("vcal_2" if _holds(table, 2) <= {"9"} else "")


def source_column(table: DataTable) -> str:
    """The column that vcol says has the source of each method, if there is one."""
    return _column_of(table, "5", "source")


def _reasons(
    table: DataTable, meanings: CodeMap, state: np.ndarray, trimmed: np.ndarray, log: survey.Log
) -> np.ndarray:
    name = reason_column(table)
    if name != "vcal_2" and table.has(name):
        log.warnings.append(f"Column {name} is taken for the reasons for stopping, going by vcol.")
    grid = _characters(_strings(table, name))
    reason = _decode(grid, meanings.stop_reason, codes.STOP_REASONS)
    cells, characters = _strangers(grid, meanings.stop_reason)
    reason.ravel()[cells] = codes.STOP_REASONS.index("other")
    # A trimmed string starts with its newest reason, wherever that belonged.
    lost = trimmed & (grid[:, -1] != _BLANK)
    reason = month_grid.placed_reasons(reason, state, name or "vcal_2", log, lost)
    text = f"reasons {unknown_codes('character', characters, 'count as other', 'stop_reason')}"
    log.note("unknown_reason_code", cells[reason.ravel()[cells] != UNKNOWN] // LENGTH, text)
    return reason


def _lacks_contraception(state: np.ndarray, is_strange: np.ndarray, now: methods.Reported) -> bool:
    """Some surveys left every month blank, or at 0, but those of pregnancy.

    A character that `is_strange`, in a user's interview month, is a method of unknown kind.
    """
    uses = now.answered & (now.method != NONE)
    if is_use(state).any() or (is_strange & uses).any():
        return False
    return bool(uses.any() or not (state == NONE).any())


def _note_blanks(
    table: DataTable, grid: np.ndarray, asked: np.ndarray, log: survey.Log
) -> np.ndarray:
    """Count the months left blank, and say who has a calendar."""
    blanks = grid == _BLANK
    is_filled = ~blanks.all(axis=1)
    blanks &= _up_to(asked * is_filled)
    ends_early = _newest(blanks, asked)
    if ends_early.sum() > max(is_filled.sum() / 2, 1):
        remedy = f"it ends before her interview, going by v008 and v017; {_FRESH_COPY}."
        table.refuse(ends_early, "vcal_1", remedy)
    log.note("no_calendar", ~is_filled, "women had no calendar; their months are unobserved")
    log.note("blank_months", _rows(blanks), "calendar months were blank and are unobserved")
    return np.asarray(is_filled)


def _meanings(
    grid: np.ndarray,
    asked: np.ndarray,
    conventions: Survey,
    now: methods.Reported,
    log: survey.Log,
) -> CodeMap:
    """The survey's characters, with those that v312 explains."""
    shown = methods.characters_shown(_newest(grid, asked), now, conventions, log)
    for character in sorted({*conventions.presumed} - {*shown}):
        text = (
            f"calendar months had {character!r}, which is not standard in this phase of DHS, and "
            f"take its later meaning, {conventions.meanings.method[character]}"
        )
        log.note(f"presumed_code_{character.lower()}", _rows(grid == ord(character)), text)
    return conventions.meanings | CodeMap(shown)


def read(
    table: DataTable,
    conventions: Survey,
    interview: np.ndarray,
    now: methods.Reported,
    log: survey.Log,
) -> Calendar | None:
    """The survey's calendar, if it has one."""
    if not table.has("vcal_1"):
        log.warnings.append(
            "The file has no contraceptive calendar (vcal_1), so it gives no measure that follows "
            "use month by month."
        )
        return None
    if not table.is_text("vcal_1"):
        raise DataError(Problem(table.file, "vcal_1 holds numbers; save it as text."))
    asked = _months_asked(table, conventions, interview, log)
    grid, trimmed = _state_characters(table, conventions, asked, log)
    first_month = interview - np.nan_to_num(asked, nan=1) + 1
    meanings = _meanings(grid, asked, conventions, now, log)
    pregnancies = month_grid.to_pregnancies(
        first_month, interview, _lookup(grid, meanings.marks, 0), log
    )
    state = _decode(grid, meanings.states, codes.CALENDAR_STATES)
    cells, characters = _strangers(grid, meanings.states)
    text = f"calendar months {unknown_codes('character', characters, 'are unobserved', 'method')}"
    log.note("unknown_method_code", cells // LENGTH, text)
    is_strange = np.isin(_newest(grid, asked), [ord(character) for character in characters])
    if _lacks_contraception(state, is_strange, now):
        log.warnings.append(
            "The calendar records pregnancies but not contraception. The file gives fertility "
            "and present use, but no measure that follows use month by month."
        )
        return Calendar(first_month, ~np.isnan(asked), pregnancies)

    is_filled = _note_blanks(table, grid, asked, log)
    continuing = np.flatnonzero(_decode(grid, meanings.states, [AS_NEXT_MONTH]) == 0)
    del grid
    for cell in continuing[continuing % LENGTH < LENGTH - 1][::-1]:
        state.ravel()[cell] = state.ravel()[cell + 1]
    text = "months marked a change of supplier and take the next month's method"
    log.note("supplier_change", continuing // LENGTH, text)
    reason = _reasons(table, meanings, state, trimmed, log)
    reason.ravel()[continuing] = UNKNOWN
    return Calendar(first_month, is_filled, pregnancies, state, reason, trimmed)


def _from_starts(grid: np.ndarray, state: np.ndarray, reason: np.ndarray) -> np.ndarray:
    """In each month of use, the character of the month in which that episode began."""
    opens = np.ones(grid.shape, bool)
    opens[:, 1:] = (state[:, 1:] != state[:, :-1]) | (reason[:, :-1] != UNKNOWN)
    start = np.maximum.accumulate(np.where(opens, np.arange(LENGTH, dtype=np.int8), 0), axis=1)
    return np.where(is_use(state), np.take_along_axis(grid, start, axis=1), np.uint8(_BLANK))


def as_written(table: DataTable, calendar: Calendar, columns: Mapping[str, str]) -> Answers:
    """Later `columns` of the calendar as they were written, each under the name that is its key.

    A character whose month is in doubt is left out.
    """
    assert calendar.state is not None and calendar.reason is not None
    assert calendar.trimmed is not None
    found = {}
    for name, column in columns.items():
        with suppress(DataError):
            grid = _characters(_strings(table, column))
            if column == reason_column(table):
                grid[calendar.reason == UNKNOWN] = _BLANK
            grid[~calendar.is_filled | (calendar.trimmed & (grid[:, -1] != _BLANK))] = _BLANK
            if name == SOURCE:
                grid = _from_starts(grid, calendar.state, calendar.reason)
            filled = np.flatnonzero(grid > _BLANK)
            found[name] = filled, grid.ravel()[filled]
    cells = np.unique(np.concatenate([np.empty(0, int), *(each[0] for each in found.values())]))
    kept = {}
    for name, (filled, written) in found.items():
        index = np.zeros(len(cells), np.uint8)
        index[np.searchsorted(cells, filled)] = written
        levels = [Level(chr(byte), float(byte)) for byte in np.unique(written).tolist()]
        kept[name] = Column.of(index, [np.nan, *range(1, 256)], levels, "text")
    woman = cells // LENGTH
    return Answers(woman, kept, calendar.first_month[woman].astype(int) + cells % LENGTH)


def state_at(calendar: Calendar | None, month: np.ndarray) -> np.ndarray:
    """Each woman's state in a month of hers."""
    if calendar is None or calendar.state is None:
        return np.full(len(month), UNKNOWN, np.int8)
    column = np.clip(month - calendar.first_month, 0, LENGTH - 1).astype(int)
    return calendar.state[np.arange(len(month)), column]


def spells(calendar: Calendar, without_sex: Callable[[slice], np.ndarray] | None) -> pd.DataFrame:
    """The calendar as spells."""
    assert calendar.state is not None and calendar.reason is not None
    no, unknown = np.int8(codes.SEX.index("no")), np.int8(UNKNOWN)
    parts = []
    for rows in _slices(len(calendar.state)):
        state, reason = calendar.state[rows], calendar.reason[rows]
        sex = None if without_sex is None else np.where(without_sex(rows), no, unknown)
        parts.append(to_spells(calendar.first_month[rows], state, reason, sex, rows.start))
    return pd.concat(parts, ignore_index=True)
