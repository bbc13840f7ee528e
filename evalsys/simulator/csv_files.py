"""Simulated waves as files of the format `tables`."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from evalsys.errors import EvalsysError
from evalsys.files.paths import is_litter
from evalsys.files.writing import filling
from evalsys.wave import Wave, codes

_DURATIONS = ("amenorrhea", "abstinence", "breastfeeding")


def require_free(folder: Path) -> None:
    """Refuse a folder that holds anything, so that no file is ever written over."""
    try:
        taken = os.path.lexists(folder) and not (
            folder.is_dir() and all(map(is_litter, os.listdir(folder)))
        )
    except OSError as error:
        raise EvalsysError(f"{folder} cannot be opened: {error.strerror}.") from None
    if taken:
        raise EvalsysError(f"{folder} exists and is not an empty folder; name a new folder.")


def write_tables(waves: Mapping[str, Wave], folder: str | os.PathLike[str]) -> list[Path]:
    """Write one wave into `folder`, or each of several into a subfolder of its name.

    The folder must be new or empty. Files appear only once all are complete. Returns the folder
    of each wave.
    """
    places = [Path(name if len(waves) > 1 else "") for name in waves]
    write_files(
        (
            (place / name, table)
            for place, wave in zip(places, waves.values(), strict=True)
            for name, table in as_tables(wave).items()
        ),
        Path(folder),
    )
    return [Path(folder) / place for place in places]


def write_files(tables: Iterable[tuple[Path | str, pd.DataFrame]], folder: Path) -> None:
    """Write each table as CSV, at its place in a new or empty folder."""
    require_free(folder)
    with filling(folder) as draft:
        for place, table in tables:
            (path := draft / f"{place}.csv").parent.mkdir(exist_ok=True)
            table.to_csv(path, index=False, lineterminator="\n")
        require_free(folder)  # a file may have come meanwhile


def as_tables(wave: Wave) -> dict[str, pd.DataFrame]:
    """A simulated wave's `women`, `pregnancies` and `calendar`, with months as `YYYY-MM`."""
    pregnancies = wave.pregnancies.copy()
    for name in _DURATIONS:
        ongoing = pregnancies.pop(f"{name}_ongoing").fillna(False)
        months = pregnancies[f"{name}_months"].astype("str")
        pregnancies[f"{name}_months"] = months.mask(ongoing, "ongoing")
    tables = {
        "women": pd.concat([wave.women, wave.attributes], axis=1),
        "pregnancies": pregnancies,
        "calendar": wave.spells.copy(),
    }
    for table in tables.values():
        if "woman_no" in table:
            table.insert(0, "woman_id", wave.women["woman_id"].array.take(table.pop("woman_no")))
        for column in [name for name in table if name.endswith("_month")]:
            months = table[column].astype("category")
            table[column] = months.cat.rename_categories(codes.month_text)
    return tables
