"""The birth history, bh.sav: a row for each child."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from evalsys.files.data_file import DataFile
from evalsys.readers import survey
from evalsys.readers.mics.women import KEY, ids_of, unlabelled_codes
from evalsys.readers.survey_columns import read_with_sought, rejoined, whole_columns
from evalsys.wave import Note
from evalsys.wave.answers import Answers

_DEAD = 2


def read(
    file: DataFile, women: pd.DataFrame, names: Collection[str], shift: int, log: survey.Log
) -> tuple[pd.DataFrame, Answers]:
    """The pregnancies, of which twins are one, and the columns named of each child."""
    table, further = read_with_sought(
        file,
        [*KEY, "bhln", "bh4c", "bh5", "bh9c"],
        names,
        lambda name: {"yes": 1, "no": _DEAD} if name == "bh5" else {},
        (),
    )
    survey.require(
        table, {**dict.fromkeys(KEY, "part of the mother's id"), "bh4c": "the date of birth"}
    )
    log.warnings += table.remarks
    mother = pd.Index(women["woman_id"]).get_indexer(ids_of(table))
    if np.mean(mother < 0) > 0.5:
        remedy = (
            f"{', '.join(KEY)} match no woman who was interviewed; give the files of one survey."
        )
        table.refuse(mother < 0, KEY[0], remedy)
    text = f"children in {file.name} were of no woman with a full interview, and were dropped"
    log.notes.append(Note("births_without_mother", int(np.sum(mother < 0)), text))
    table, mother = table.select(mother >= 0), mother[mother >= 0]
    line = table.number("bhln")
    repeated = pd.DataFrame({"mother": mother, "line": line}).duplicated().to_numpy()
    table.refuse(repeated & ~np.isnan(line), "bhln", "her mother has that line twice; keep one.")

    month = table.whole("bh4c", 1, survey.LAST_DATE) + shift
    interview = women["interview_month"].to_numpy()[mother]
    survey.check_dates(table.file, "bh4c", month, interview, years=35)
    log.note("undated_births", mother[np.isnan(month)], "children have no date of birth")
    died = np.where(table.number("bh5") == _DEAD, table.whole("bh9c", 0, 990), np.nan)
    children = pd.DataFrame({"woman_no": mother, "end_month": month, "died": died, "line": line})
    # Children without a date are not known to be twins.
    children["delivery"] = np.where(np.isnan(month), -1.0 - children.index, month)
    deliveries = children.sort_values("line", kind="stable").groupby(["woman_no", "delivery"])
    born = deliveries.agg(
        end_month=("end_month", "first"),
        live_births=("line", "size"),
        child_death_age_months=("died", "max"),
        dead=("died", "count"),
    )
    born["child_death_age_months"] = born["child_death_age_months"].where(
        born.pop("dead") == born["live_births"]
    )
    columns = whole_columns(
        rejoined(table, further), {n: n for n in names}, unlabelled_codes
    ).columns
    owner, place = (
        each.sort_index().to_numpy() for each in (deliveries.ngroup(), deliveries.cumcount() + 1)
    )
    history = born.reset_index().drop(columns="delivery").assign(outcome="live_birth")
    return history, Answers(owner, columns, place)
