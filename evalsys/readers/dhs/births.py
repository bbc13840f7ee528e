"""The DHS birth history, and the maternity questions on its recent births."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from evalsys.files.table import DataTable
from evalsys.readers import survey

#: The histories' variables, each with a numbered column for every birth or pregnancy.
_SERIES = re.compile(r"(b3|b7|p0|p3|p20|p32|midx|m4|m5|m6|m8)_(\d+)")
_LONGEST_DURATION = 92
_STILL = 96
_NEVER_BREASTFED, _STILL_BREASTFEEDING = 94, 95


def columns(names: Iterable[str]) -> list[str]:
    """The columns of the histories."""
    return ["v201", "v213", "v214", *filter(_SERIES.fullmatch, names)]


def slots(table: DataTable, variable: str) -> dict[int, str]:
    """A variable's column for each slot, the newest first."""
    matches = filter(None, map(_SERIES.fullmatch, table.columns))
    return dict(sorted((int(match[2]), match[0]) for match in matches if match[1] == variable))


def has_pregnancy_history(table: DataTable) -> bool:
    """Whether the survey asked about every pregnancy, as DHS-8 does."""
    return all(table.has(slots(table, variable).get(1, "")) for variable in ("p3", "p32"))


def entries(table: DataTable, date: str, others: Iterable[str], shift: int) -> pd.DataFrame:
    """A history as a row for each slot that has a `date`, with the values of other variables."""
    names = {variable: slots(table, variable) for variable in others}
    parts = []
    for slot, column in slots(table, date).items():
        months = table.whole(column, 1, survey.LAST_DATE)
        woman = np.flatnonzero(months > 0)
        part = {"woman_no": woman.astype(np.int32), "slot": np.int16(slot)}
        part["end_month"] = (months[woman] + shift).astype(np.float32)
        for variable, found in names.items():
            values = table.whole(found.get(slot, ""), 0, 999) if woman.size else months
            part[variable] = values[woman].astype(np.float32)
        parts.append(pd.DataFrame(part))
    if not parts:
        return pd.DataFrame(columns=["woman_no", "slot", "end_month", *names], dtype=np.int32)
    return pd.concat(parts, ignore_index=True)


def key(frame: pd.DataFrame) -> np.ndarray:
    """One number for each woman and end month, in their order; a current pregnancy is last."""
    month = np.nan_to_num(frame["end_month"].to_numpy(np.float64), nan=2**16 - 1)
    return frame["woman_no"].to_numpy(np.int64) * 2**17 + month.astype(np.int64) + 2**16


def eldest_first(children: pd.DataFrame) -> pd.DataFrame:
    """Some `entries` in order of birth, each with its `place` in its delivery, from 1."""
    keys = key(children)
    order = np.lexsort((-children["slot"].to_numpy(), keys))
    place = np.arange(len(order)) - np.searchsorted(keys[order], keys[order]) + 1
    return children.iloc[order].reset_index(drop=True).assign(place=place.astype(np.int16))


def history_slot(table: DataTable, slot: int, by_pregnancy: bool) -> np.ndarray:
    """Which slot of each woman's history a slot of the maternity questions is about.

    The slots follow the birth history, but in DHS-8 the pregnancy history.
    """
    index = slots(table, "midx").get(slot, "")
    if not by_pregnancy and table.has(index):
        return table.number(index)
    return np.full(len(table), float(slot))


def _dates(table: DataTable, date: str, index: np.ndarray) -> np.ndarray:
    """Each woman's date in the slot that `index` names."""
    months = np.full(len(table), np.nan)
    for slot, column in slots(table, date).items():
        if (chosen := index == slot).any():
            months[chosen] = table.whole(column, 1, survey.LAST_DATE)[chosen]
    return months


def maternity(table: DataTable, shift: int) -> pd.DataFrame:
    """A row for each recent child: the months of amenorrhoea, abstinence and breastfeeding.

    A duration that is still going on is infinite, and one known only to have ended is -1.
    """
    names = {name: slots(table, name) for name in ("m4", "m5", "m6", "m8")}
    date = "p3" if has_pregnancy_history(table) else "b3"
    parts = []
    for slot in sorted({*names["m4"], *names["m6"], *names["m8"], 1}):
        column = {variable: found.get(slot, "") for variable, found in names.items()}
        end = _dates(table, date, history_slot(table, slot, date == "p3"))
        woman = np.flatnonzero(end > 0)
        m4, m5, m6, m8 = (table.whole(column[v], 0, 99)[woman] for v in ("m4", "m5", "m6", "m8"))
        amenorrhea, abstinence = (
            np.select([months <= _LONGEST_DURATION, months == _STILL], [months, np.inf], np.nan)
            for months in (m6, m8)
        )
        breastfeeding = np.select(
            [
                m4 == _STILL_BREASTFEEDING,
                m4 == _NEVER_BREASTFED,
                m4 <= _LONGEST_DURATION,
                (m4 <= _STILL) & (m5 <= _LONGEST_DURATION),
                m4 <= _STILL,
            ],
            [np.inf, 0, m4, m5, -1],
            np.nan,
        )
        part = {"amenorrhea": amenorrhea, "abstinence": abstinence, "breastfeeding": breastfeeding}
        parts.append(pd.DataFrame({"woman_no": woman, "end_month": end[woman] + shift, **part}))
    return pd.concat(parts, ignore_index=True)


def deliveries(
    table: DataTable, shift: int, interview: np.ndarray, recent: pd.DataFrame
) -> pd.DataFrame:
    """A row for each month in which a woman bore a live child, indexed by `key`."""
    children = entries(table, "b3", ["b7"], shift)
    woman, months = children["woman_no"].to_numpy(), children["end_month"].to_numpy(float)
    survey.check_dates(table.file, "b3", months, interview[woman], years=35)
    keys, first, group = np.unique(key(children), return_index=True, return_inverse=True)
    # b7 is empty while a child lives, and the maximum is then empty too.
    died = np.zeros(len(keys), np.float32)
    with np.errstate(invalid="ignore"):
        np.maximum.at(died, group, children["b7"].where(children["b7"] < 990).to_numpy(np.float32))
    frame = pd.DataFrame(
        {
            "woman_no": woman[first],
            "end_month": months[first],
            "live_births": np.bincount(group, minlength=len(keys)).astype(np.float32),
            "child_death_age_months": died,
        },
        index=keys,
    )
    longest = recent.drop(columns=["woman_no", "end_month"]).groupby(key(recent)).max()
    for name, values in longest.astype(np.float32).reindex(keys).items():
        duration = values.to_numpy()
        frame[f"{name}_months"] = values.where(np.isfinite(duration) & (duration >= 0))
        frame[f"{name}_ongoing"] = survey.flag(np.isinf(duration), np.isfinite(duration))
    return frame
