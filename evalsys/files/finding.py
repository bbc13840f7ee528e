"""The tables in files, folders, workbooks and archives, found before any is read."""

import io
import os
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import NoReturn

import pandas as pd

from evalsys.errors import DataError, Problem
from evalsys.files import (
    delimited,
    excel,
    fixed_width,
    frames,
    limits,
    ods,
    readstat,
    stata,
    workbook,
)
from evalsys.files.data_file import ColumnFile, DataFile, FrameFile, RowFile
from evalsys.files.sources import ZIP, Source, list_sources, readable
from evalsys.files.text import clean

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_SURVEY_FORMS = (".dta", ".sav", ".zsav", ".dat")
#: Of one survey saved in several forms, the first here is read.
_READ = (*_SURVEY_FORMS, ".csv", ".tsv", ".tab", ".txt", *_WORKBOOKS, ".parquet", ".pq")
_NOT_READ = (".xlsb", ".numbers", ".json", ".rds", ".rdata", ".sas7bdat", ".dbf", ".7z", ".rar")
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_OTHER_KINDS = (b"%pdf", b"<html", b"<!doctype", b"<?xml", b"<table")
_REMEMBERED = ContextVar[dict[tuple[Source, str | None], list[DataFile]]]("remembered")


@contextmanager
def remembering() -> Iterator[None]:
    """Within the block each file is opened once, however many formats ask what it holds."""
    token = _REMEMBERED.set({})
    try:
        yield
    finally:
        _REMEMBERED.reset(token)


def frame_file(frame: pd.DataFrame, title: str) -> DataFile:
    """A data frame as a table that the user has given."""
    file = FrameFile(title, title, lambda rows: frames.frame_sheet(frame.iloc[:rows], title))
    file.given = True
    return file


def _in_workbook(source: Source, encoding: str | None) -> list[DataFile]:
    # Held in memory, so that no file stays open.
    data = source.start(limits.LARGEST_WORKBOOK_UNZIPPED)
    name = source.name
    if data.startswith(_OLD_OFFICE):
        sheets = excel.xls_sheets(data, name, encoding)
    else:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_unzipped_size(archive, name, limits.LARGEST_WORKBOOK_UNZIPPED)
            if "content.xml" in archive.namelist():
                sheets = ods.ods_sheets(archive, name)
            elif "[Content_Types].xml" in archive.namelist():
                sheets = excel.xlsx_sheets(archive, data, name)
            else:
                raise DataError(Problem(name, "it is an archive inside an archive; unzip it."))
    used = list(filter(workbook.has_cells, sheets)) or sheets[:1]

    def file_of(sheet: workbook.Worksheet) -> DataFile:
        label = name if len(sheets) == 1 else f"{name} [{sheet.title}]"
        title = source.plain_name.stem if len(used) == 1 else sheet.title
        return RowFile(
            label,
            title,
            lambda known, use: workbook.open_grid(sheet, label, known, use == "headers"),
        )

    return list(map(file_of, used))


def _by_content(source: Source, given: Sequence[Source], encoding: str | None) -> list[DataFile]:
    start, suffix = source.start(32), source.suffix
    name, title = source.name, source.plain_name.stem
    if suffix in _NOT_READ or start.lower().lstrip(b"\xef\xbb\xbf \r\n").startswith(_OTHER_KINDS):
        remedy = "unpack it first" if suffix in (".7z", ".rar") else "save it as .xlsx or as CSV"
        raise DataError(Problem(name, f"evalsys does not read this kind of file; {remedy}."))
    if start.startswith((ZIP, _OLD_OFFICE)) or suffix == ".zip":
        return _in_workbook(source, encoding)
    if start.startswith(b"PAR1"):
        return [FrameFile(name, title, partial(frames.parquet_sheet, source))]
    if start.startswith(b"<stata_dta>") or suffix == ".dta":
        return [ColumnFile(name, title, partial(stata.read_header, source, encoding))]
    if start.startswith((b"$FL2", b"$FL3")) or suffix in (".sav", ".zsav"):
        header = partial(readstat.read_header, source, encoding, is_stata=False)
        return [ColumnFile(name, title, header)]
    if suffix == ".dat" and (
        fixed_width.dictionary_of(source, given) or not delimited.has_separators(source)
    ):
        return [ColumnFile(name, title, partial(fixed_width.read_header, source, given))]
    return [
        RowFile(
            name,
            title,
            lambda known, use: delimited.open_grid(source, encoding, known, use != "sheet"),
        )
    ]


def _tables(source: Source, given: Sequence[Source], encoding: str | None) -> list[DataFile]:
    """The tables in a file. One that cannot be read stops a load only if it is needed."""
    found = _REMEMBERED.get({})
    if (source, encoding) not in found:
        try:
            with readable(source.name):
                found[source, encoding] = _by_content(source, given, encoding)
        except DataError as error:
            return [ColumnFile(source.name, source.plain_name.stem, partial(_raise, error))]
    return found[source, encoding]


def _raise(error: DataError) -> NoReturn:
    raise error


def _listed(paths: Sequence[Path]) -> tuple[list[Source], list[Source]]:
    """All the files at the paths, and those among them that may hold a table."""
    unique = {os.path.realpath(path): path for path in paths}.values()
    given = list(dict.fromkeys(source for path in unique for source in list_sources(path)))
    named = {Source(path) for path in unique}
    tables = []
    for source in given:
        if source.suffix in fixed_width.DICTIONARIES:
            tables.append(fixed_width.companion(source, [".dat"], given))
        elif source.suffix in (*_READ, *_NOT_READ, ".zip") or (
            source in named and source.suffix not in (".do", ".map")
        ):
            tables.append(source)
    return given, list(dict.fromkeys(filter(None, tables)))


def _require_some(files: list[DataFile], paths: Sequence[Path]) -> list[DataFile]:
    if not files:
        message = (
            "it holds no table; give CSV, Excel, OpenDocument, Parquet, Stata or SPSS files, "
            "or a fixed-width one (.dat) with its dictionary (.dct or .sps)."
        )
        raise DataError([Problem(clean(str(path)), message) for path in paths])
    return files


def find_tables(paths: Sequence[Path], encoding: str | None = None) -> list[DataFile]:
    """Every table at the paths. An archive in a folder of tables is taken for a copy."""
    given, sources = _listed(paths)
    wanted = [s for s in sources if s.path in paths or not (s.member or s.suffix == ".zip")]
    found = []
    for source in wanted or sources:
        tables = _tables(source, given, encoding)
        is_alone = len(tables) == 1 and sum(s.path == source.path for s in sources) == 1
        for table in tables:
            table.given = is_alone and source.path in paths
        found += tables
    return _require_some(found, paths)


def _survey_files(paths: Sequence[Path], workbooks: bool = True) -> list[DataFile]:
    given, sources = _listed(paths)
    # Beside other tables, a workbook is a codebook or the user's own work.
    if len(sources) > 1 or not workbooks:
        sources = [source for source in sources if source.suffix not in _WORKBOOKS]
    forms = (*_READ, "")
    best: dict[tuple[Path, str], Source] = {}
    for source in sorted(sources, key=lambda s: forms.index(s.suffix if s.suffix in forms else "")):
        folder = (source.path / (source.member or "")).parent
        best.setdefault((folder, source.stem), source)
    return [file for source in best.values() for file in _tables(source, given, None)]


def _has_columns(file: DataFile) -> bool:
    try:
        return bool(file.columns)
    except DataError:
        return False


def open_files(paths: Sequence[Path]) -> list[DataFile]:
    """The files of a survey, each in one form, with their `columns` read.

    A stray table that cannot be read is passed over; a Stata, SPSS or fixed-width file is not.
    """
    files = _require_some(_survey_files(paths), paths)
    forms = {file: Source(Path(file.name)).suffix for file in files}
    read = {forms[file] for file in files if _has_columns(file)}
    needed = _SURVEY_FORMS if read & {*_SURVEY_FORMS, ".csv"} else (*_SURVEY_FORMS, ".csv")
    if read:
        files = [file for file in files if _has_columns(file) or forms[file] in needed]
    return [file for file in files if file.columns]


def readable_columns(paths: Sequence[Path], *, workbooks: bool = True) -> list[set[str]]:
    """The `columns` of each file that can be read."""
    try:
        return [set(file.columns) for file in _survey_files(paths, workbooks) if _has_columns(file)]
    except DataError:
        return []


def any_file(paths: Sequence[Path], fits: Callable[[set[str]], bool], *, workbooks: bool) -> bool:
    """Whether some readable file has columns that fit. One of the `workbooks` may be that file."""
    return any(map(fits, readable_columns(paths, workbooks=workbooks)))
