"""UNICEF's Multiple Indicator Cluster Surveys, rounds 5 and 6: the women and their births."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from evalsys.errors import DataError, Problem, UsageError
from evalsys.files.data_file import DataFile
from evalsys.files.finding import any_file, open_files
from evalsys.files.table import column_name
from evalsys.readers import survey
from evalsys.readers.mics import births, need, women
from evalsys.readers.mics.questions import ROUNDS, Replies, round_of
from evalsys.readers.request import ReadRequest
from evalsys.readers.survey_attributes import kept_columns
from evalsys.readers.survey_columns import read_with_sought, rejoined, say_kept, whole_columns
from evalsys.settings import Setting, choice, several, whole
from evalsys.wave import Recorded, Wave

SETTINGS = (
    Setting("round", None, choice(*ROUNDS), "The round of MICS; by default told from the columns."),
    Setting("weight", "wmweight", column_name, "The column of weights."),
    Setting("cluster", None, column_name, "The column of clusters; by default HH1."),
    Setting(
        "strata",
        None,
        several(column_name),
        "The columns that define strata; by default stratum, else region and residence.",
    ),
    Setting(
        "month_shift", 0, whole(-9000, 9000), "Months added to every date to make it Gregorian."
    ),
)
#: The line numbers of the other files that have a woman's weight: her births, siblings, daughters.
_LINES = {"bhln", "bh4c", "mmln", "fgln"}
#: With so many women and none who never married, only the ever-married were sampled.
_MANY_WOMEN = 200


def _is_mics(columns: set[str]) -> bool:
    weights = {"wmweight", "hhweight", "chweight", "mnweight", "fsweight", "bh4c"}
    return {"hh1", "hh2"} <= columns and bool(weights & columns) and "woman_id" not in columns


def detect(paths: tuple[Path, ...], map_file: Path | None) -> bool:
    """Whether there is a MICS file of any kind. With a map file, the user reads it her own way."""
    return map_file is None and any_file(paths, _is_mics, workbooks=True)


def _files(files: Sequence[DataFile]) -> tuple[DataFile, DataFile | None]:
    """The women's file, and the birth history if there is one."""
    of_women = [
        f for f in files if {"wdoi", "wmweight"} & {*f.columns} and not _LINES & {*f.columns}
    ]
    if not (of_women := [f for f in of_women if f.title.lower() == "wm"] or of_women):
        message = "there is no women's file with it; give the survey's zip, or wm.sav and bh.sav."
        raise DataError(Problem(files[0].name, message))
    of_births = [file for file in files if {"bhln", "bh4c"} & {*file.columns}]
    history = survey.only_file(of_births, "birth history") if of_births else None
    return survey.only_file(of_women, "women's file"), history


def read(request: ReadRequest) -> Wave:
    """Read one survey."""
    if request.map_file is not None:
        raise UsageError("Format mics has fixed names and codes and takes no --map; drop it.")
    settings, (file, history) = request.settings, _files(open_files(request.paths))
    of_births = set(history.columns if history else ()).difference(file.columns)
    keep, round = kept_columns(file, request.keep, of_births), round_of(file, settings["round"])
    design = kept_columns(file, [*filter(None, [settings["cluster"]]), *(settings["strata"] or ())])
    request.progress(f"Reading {file.name}")
    wanted = [*women.COLUMNS, *round.columns(file.columns), settings["weight"], *design, *keep]
    table, further = read_with_sought(file, wanted, request.sought, round.label_codes, ())
    replies, log = women.sample(Replies(table, round), settings["weight"])
    table, frame = replies.table, women.read(replies, settings["weight"], settings, log)
    attributes = women.attributes(table, keep, log)
    names = {name: name for name in (*keep, *request.sought.difference(attributes))}
    wave = Wave("mics", frame, attributes=attributes)
    wave.answers["woman"] = whole_columns(rejoined(table, further), names, women.unlabelled_codes)

    last_birth = pd.Series(table.whole("wdoblc", 1, survey.LAST_DATE) + settings["month_shift"])
    if history:
        request.progress(f"Reading {history.name}")
        kept = of_births.intersection(map(column_name, request.keep))
        born, wave.answers["birth"] = births.read(
            history, frame, kept | (of_births & request.sought), settings["month_shift"], log
        )
        say_kept(kept, wave.answers, log)
        last_birth = last_birth.fillna(born.groupby("woman_no")["end_month"].max())
        pregnant = pd.DataFrame({"woman_no": np.flatnonzero(replies["pregnant"] == 1)})
        wave.pregnancies = pd.concat([born, pregnant.assign(outcome="current")], ignore_index=True)
    else:
        log.warnings.append("There is no birth history (bh.sav) with it, and so no fertility rate.")

    frame["current_method"] = need.current_method(replies, log)
    since = (frame["interview_month"] - last_birth).to_numpy()
    frame["unmet_need"], asked = need.need(replies, frame, since, log)
    wave.no_answer = {"current_method": survey.is_filled(table, "cp1", "cp2"), "unmet_need": asked}
    ever_married = len(frame) >= _MANY_WOMEN and np.isin(replies["union"], (1, 2)).all()
    if ever_married:
        log.warnings.append(
            "No woman is single, so rates are the ever-married's and not all women's."
        )
    wave.recorded = Recorded(
        "lifetime" if history else "none",
        "none",
        ever_married=bool(ever_married),
        need="mics" if asked.any() else "",
    )
    wave.notes, wave.warnings = log.counted(), log.warnings
    return wave
