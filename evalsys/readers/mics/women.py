"""The women's file, wm.sav: who is in the sample, her design variables, dates and attributes."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from evalsys.files.table import DataTable
from evalsys.files.value_labels import Labels
from evalsys.readers import survey
from evalsys.readers.mics.questions import Replies
from evalsys.readers.survey_attributes import attribute, identifiers
from evalsys.settings import Settings

KEY = ("hh1", "hh2", "ln")
_QUINTILES = dict(enumerate(("missing", "poorest", "poorer", "middle", "richer", "richest")))
#: Each attribute's columns, the first that is filled being used, and labels for bare codes.
_ATTRIBUTES: dict[str, tuple[tuple[str, ...], Labels]] = {
    "residence": (("hh6",), {1: "urban", 2: "rural"}),
    "region": (("hh7", "region", "division"), {}),
    "education": (("welevel",), {}),
    "wealth": (("windex5",), _QUINTILES),
    "marital_status": (
        ("mstatus",),
        {1: "currently married", 2: "formerly married", 3: "never married"},
    ),
}
_STRATA = ("stratum", "strata")
COLUMNS = (
    *(*KEY, *_STRATA, "psu", "wdoi", "wdob", "wdom", "wdoblc"),
    *(name for names, _labels in _ATTRIBUTES.values() for name in names),
)


def unlabelled_codes(found: Collection[float], width: int | None) -> list[float]:
    """The 9 or 99 that stands far above a column's other codes is no answer."""
    top = max(found, default=0)
    return (
        [top]
        if top in (9, 99) and not any(top - top // 9 - 1 <= code < top for code in found)
        else []
    )


def ids_of(table: DataTable) -> pd.Series:
    """Cluster, household and line, joined by hyphens."""
    parts = [table.whole(name, 0, np.inf) for name in KEY]
    for name, part in zip(KEY, parts, strict=True):
        table.refuse(np.isnan(part), name, "give this part of her id.")
    first, *others = (pd.Series(part.astype(np.int64)).astype("str") for part in parts)
    return first.str.cat(others, "-")


def sample(replies: Replies, weight: str) -> tuple[Replies, survey.Log]:
    """Those of the women with a full interview. The others have a row, with a weight of 0."""
    table = replies.table
    survey.require(
        table,
        {
            **dict.fromkeys(KEY, "part of her id"),
            weight: "the weight",
            "wdoi": "the interview date",
        },
    )
    weights = table.number(weight)
    table.refuse(
        (weights < 0) | (np.isnan(weights) & (replies["result"] == 1)),
        weight,
        "give a positive weight.",
    )
    log = survey.Log(ids_of(table), warnings=list(table.remarks))
    complete = (replies["result"] == 1) | bool(replies.lacking("result"))
    log.note("not_interviewed", ~complete, "women had no full interview and were dropped")
    log.note(
        "no_weight", complete & ~(weights > 0), f"women had no weight in {weight} and were dropped"
    )
    if not (wanted := complete & (weights > 0)).any():
        table.refuse(
            ~wanted, weight, "no woman has both a full interview and a weight; check the file."
        )
    table, log.ids = table.select(wanted), log.ids[wanted].reset_index(drop=True)
    table.refuse(
        log.ids.duplicated().to_numpy(), KEY[2], "another woman of her household has that line."
    )
    return replace(replies, table=table), log


def _design(table: DataTable, settings: Settings, log: survey.Log) -> dict[str, pd.Categorical]:
    cluster, strata = settings["cluster"] or KEY[0], settings["strata"]
    survey.require(table, dict.fromkeys([cluster, *(strata or ())], "named by a setting"))
    if not strata and not (strata := list(filter(table.has, _STRATA))[:1]):
        strata = list(
            filter(
                None,
                (
                    survey.first_filled(table, _ATTRIBUTES[name][0])
                    for name in ("region", "residence")
                ),
            )
        )
        log.warnings += (
            [f"stratum is absent or empty, so strata are {' by '.join(strata)}."] if strata else []
        )
    found = {"cluster": identifiers(table, [cluster])} | (
        {"stratum": identifiers(table, strata)} if strata else {}
    )
    units = identifiers(table, ["psu"]).categories
    if not settings["cluster"] and len(units) not in (0, len(found["cluster"].categories)):
        log.warnings.append(
            "Clusters are hh1, though psu has others; --set cluster=psu takes those."
        )
    return found


def read(replies: Replies, weight: str, settings: Settings, log: survey.Log) -> pd.DataFrame:
    """The women, but for their method and need."""
    table = replies.table
    dates = survey.life_dates(
        table,
        settings["month_shift"],
        log,
        interview="wdoi",
        birth="wdob",
        union="wdom",
        age=replies.round.column("age"),
        ages=(10, 70),
    )
    status, yes = (
        (replies["married"], (1, 2)) if replies.lacking("union") else (replies["union"], (1,))
    )
    return pd.DataFrame(
        {
            "woman_id": log.ids,
            "weight": table.number(weight),
            **_design(table, settings, log),
            **dates,
            "in_union": survey.flag(np.isin(status, yes), np.isin(status, (2, 3))),
        }
    )


def attributes(table: DataTable, keep: Sequence[str], log: survey.Log) -> pd.DataFrame:
    """The standard attributes that the file has, and the kept columns."""
    # Reports name the quintiles in many ways, and waves are paired by their groups' names.
    if not table.is_text("windex5") and set(table.distinct("windex5")[1]) <= {None, *_QUINTILES}:
        quintiles = replace(table, labels={**table.labels, "windex5": {}})
    else:
        quintiles = table
    found = {
        name: attribute(quintiles, column, log.notes, standard=standard, no_answer=unlabelled_codes)
        for name, (columns, standard) in _ATTRIBUTES.items()
        if (column := survey.choose(table, columns, name, log, rivals=True))
    }
    found |= {
        name: attribute(table, name, log.notes, no_answer=unlabelled_codes)
        for name in keep
        if name not in found
    }
    return pd.DataFrame(found, index=range(len(table)))
