"""The individual recode of the Demographic and Health Surveys: a row for each woman."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from evalsys.errors import suggestion
from evalsys.files.data_file import DataFile
from evalsys.files.table import DataTable, column_name
from evalsys.readers import survey
from evalsys.readers.code_map import CodeMap, read_code_map
from evalsys.readers.dhs import (
    births,
    calendar,
    columns,
    files,
    methods,
    pregnancies,
    sex,
    surveys,
    vocabulary,
    women,
)
from evalsys.readers.dhs.files import detect
from evalsys.readers.request import ReadRequest
from evalsys.readers.sheets.months import month_range
from evalsys.readers.survey_attributes import kept_columns
from evalsys.readers.survey_columns import read_with_sought, rejoined, say_kept
from evalsys.settings import Setting, several, whole
from evalsys.wave import Recorded, Wave, codes

__all__ = ["SETTINGS", "detect", "read"]


def _variable(written: str) -> str:
    if not re.fullmatch(r"[A-Za-z][\w$]*", written):
        raise ValueError("give one or more variables, such as v023 or v024,v025.")
    return written.lower()


def _is_character(written: str) -> bool:
    return len(written) == 1 and written != " " and ord(written) < 255


def _code(section: str, written: str) -> str:
    if section == "current_method" and written.strip():
        return str(int(written)) if written.isdecimal() else written.strip().lower()
    if not _is_character(written):
        raise ValueError("give one character of the calendar, in its own letter case.")
    return written


def _character(written: str) -> str:
    character, _, state = written.partition(":")
    if not _is_character(character) or character in "BPT":
        raise ValueError("give CHARACTER:METHOD for any but B, P and T, as in K:standard_days.")
    known = ("none", *codes.METHODS)
    if state.strip().lower() not in known:
        raise ValueError(f"{state!r} is not a method. {suggestion(state, known)}")
    return f"{character}:{state.strip().lower()}"


SETTINGS = (
    Setting("weight", "v005", _variable, "The variable that holds the sample weight."),
    Setting(
        "strata",
        None,
        several(_variable),
        "The variables that define the strata; by default v022, else v023, else v024,v025.",
    ),
    Setting(
        "month_shift",
        None,
        whole(-2000, 2000),
        "Months added to every date to make it Gregorian; by default set from the country.",
    ),
    Setting(
        "calendar_codes",
        (),
        several(_character),
        "The survey's own characters in calendar column 1, as in K:standard_days,G:emergency.",
    ),
)


def _with_columns(table: DataTable, file: DataFile, names: list[str]) -> DataTable:
    """The table with later columns of the calendar, whose use only the file itself tells."""
    if not (names := [n for n in names if n not in table.columns and n in file.columns]):
        return table
    more = file.read(names, text=names)
    more = more.select(np.isin(more.row_numbers, table.row_numbers))
    return replace(table, columns={**table.columns, **more.columns})


def _say_dates(
    conventions: surveys.Survey, is_set: bool, interview: np.ndarray, log: survey.Log
) -> None:
    when = f"interviews were in {month_range(interview)}"
    if conventions.shift:
        log.warnings.append(
            f"Dates were moved by {conventions.shift:+d} months, from the survey's own calendar to "
            f"the Gregorian: {when}. "
            "If the file's dates were already Gregorian, load it with --set month_shift=0."
        )
    elif conventions.has_own_calendar and not is_set:
        log.warnings.append(
            f"Dates are taken as already Gregorian, going by their year: {when}. "
            "If they are in the country's own calendar, set month_shift."
        )


def read(request: ReadRequest) -> Wave:
    """Read one survey."""
    characters = {entry[0]: entry[2:] for entry in request.settings.get("calendar_codes", ())}
    given = read_code_map(request, "dhs", _code) | CodeMap(characters)
    file = files.womens_file(request.paths)
    histories = columns.series(file.columns).keys() - set(file.columns)
    keep = kept_columns(file, request.keep, histories)
    series = histories.intersection(map(column_name, request.keep))
    names = {*keep, *series, *request.sought}
    later = [f"vcal_{column}" for column in calendar.LATER if f"vcal_{column}" in names]
    strata = kept_columns(file, request.settings.get("strata") or ())
    weight = request.settings.get("weight", "v005")
    if weight != "v005":
        (weight,) = kept_columns(file, [weight])
    request.progress(f"Reading {file.name}")
    wanted = [*women.COLUMNS, *calendar.COLUMNS, *sex.COLUMNS, *births.columns(file.columns)]
    wanted += [*keep, *columns.in_file(series, file.columns), *strata, weight]
    table, further = read_with_sought(
        file, wanted, columns.in_file(names, file.columns), vocabulary.label_codes, vocabulary.TEXT
    )
    table, log = files.sample(table, weight)
    survey.require(table, dict.fromkeys(strata, "named by the setting strata"))
    shift = request.settings.get("month_shift")
    conventions = surveys.identify(table, shift, given)
    frame = women.read(table, conventions, weight, strata, log)
    interview = frame["interview_month"].to_numpy()
    _say_dates(conventions, shift is not None, interview, log)

    request.progress(f"Decoding the calendars of {len(table):,} women")
    now = methods.reported(table, conventions, log)
    sources = {name: name for name in later}
    if "vcal_2" in sources:
        sources["vcal_2"] = calendar.reason_column(table)
    if column := calendar.source_column(table):
        sources[calendar.SOURCE] = column
    strings = _with_columns(table, file, [calendar.reason_column(table), column])
    grids = calendar.read(strings, conventions, interview, now, log)
    answers = {}
    if sources and grids and grids.state is not None:
        answers["episode"] = calendar.as_written(rejoined(strings, further), grids, sources)
    del strings
    table, further = table.without(("vcal_1", "vcal_2")), further.without(later)
    frame["current_method"] = methods.current(table, now, calendar.state_at(grids, interview), log)

    request.progress("Assembling the pregnancy histories")
    pa.default_memory_pool().release_unused()
    recent = births.maternity(table, conventions.shift)
    history, born, lost = pregnancies.read(table, conventions.shift, interview, grids, recent, log)
    wave = Wave("dhs", frame, attributes=women.attributes(table, keep, log))
    names = names.difference(later, wave.attributes.columns.difference(keep))
    wave.answers = answers | columns.read(
        rejoined(table, further), names, conventions.shift, history
    )
    del further
    wave.pregnancies = history = history.drop(columns="slot", errors="ignore")
    say_kept(series, wave.answers, log)
    wave.recorded = Recorded(born, lost, ever_married=women.is_ever_married(table))
    if table.has(need := women.need_column(table)):
        wave.recorded = replace(wave.recorded, need="original" if need == "v626" else "revised")
    wave.no_answer = {
        "current_method": survey.is_filled(table, "v312"),
        "unmet_need": survey.is_filled(table, need, not_asked=vocabulary.UNMARRIED_WITHOUT_DATA),
    }
    if grids and grids.state is not None:
        request.progress("Turning the calendars into spells")
        without = sex.months_without(table, frame, history, recent, grids.first_month, log)
        wave.spells = calendar.spells(grids, without)
        wave.recorded = replace(
            wave.recorded,
            reasons="all" if wave.spells["stop_reason"].notna().any() else "none",
            sex="none" if without is None else "inferred",
        )
    wave.notes, wave.warnings = log.counted(), log.warnings
    return wave
