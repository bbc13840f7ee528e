"""Extracts from IPUMS, which renames a survey's variables and recodes their values."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from evalsys.errors import DataError, Problem
from evalsys.files.finding import readable_columns
from evalsys.files.sources import Source, list_sources

#: Each collection's prefix in file names, the sets of columns that show it, and what to load.
_COLLECTIONS = {
    "DHS": (
        "idhs",
        ({"idhspid"}, {"idhshid"}, {"sample", "samplestr"}),
        "load the survey's individual recode from The DHS Program, which has IR in its name, "
        "as in KEIR72DT.zip",
    ),
    "PMA": (
        "pma",
        ({"sample", "consentfq"}, {"sample", "fqinstid"}, {"sample", "eaid", "personid"}),
        "load the household and female file from PMA itself, which has HQFQ in its name",
    ),
    "MICS": (
        "mics",
        ({"sample", "hhno", "linewm"},),
        "load the survey's zip from UNICEF, or its wm.sav and bh.sav",
    ),
}
_CODEBOOKS = (".xml", ".cbk")


def _names(source: Source, collection: str, prefix: str) -> bool:
    """Whether a file is numbered as an extract is, or is a codebook that names the collection."""
    if re.fullmatch(rf"{prefix}_[0-9]{{5}}", source.stem):
        return True
    with suppress(DataError):
        start = source.start(20_000) if source.suffix in _CODEBOOKS else b""
        return re.search(rf"IPUMS[- ]{collection}\b".encode(), start) is not None
    return False


def refuse_extract(paths: Sequence[Path]) -> None:
    """Raise, if the files that could not be loaded are an extract."""
    sources = [source for path in paths for source in list_sources(path)]
    data = [source for source in sources if source.suffix == ".dat"]
    sources += [other for one in data for other in one.neighbours() if other.stem == one.stem]
    tables = readable_columns(paths)
    # Tables that the user made for evalsys have faults of their own.
    if any("woman_id" in columns for columns in tables):
        return
    for collection, (prefix, marks, remedy) in _COLLECTIONS.items():
        is_named = any(_names(source, collection, prefix) for source in sources)
        if is_named or any(mark <= columns for mark in marks for columns in tables):
            message = (
                f"this is an extract from IPUMS {collection}, whose names and codes are not the "
                f"survey's own; {remedy}."
            )
            raise DataError(Problem(Source(paths[0]).name or str(paths[0]), message)) from None
