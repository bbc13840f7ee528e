"""Complete a wave for storage: defaults, a canonical order, and a fingerprint of the data."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evalsys.errors import EvalsysError
from evalsys.wave import (
    INSERTION_COLUMNS,
    PREGNANCY_COLUMNS,
    SPELL_COLUMNS,
    VISIT_COLUMNS,
    WOMEN_COLUMNS,
    Note,
    Wave,
    answers,
    codes,
    events,
    note_on,
    unanswered,
)
from evalsys.wave.attributes import TidyAttributes, tidy_attributes

BIRTH_GESTATION = 9
LOSS_GESTATION = 3


def prepare(wave: Wave, blanks: str = "auto") -> Wave:
    """The wave with every column present and every default filled in and counted.

    Women are sorted by stratum, cluster and id, and numbered so in `woman_no` and `cluster_no`.
    The order and the splitting of the source's rows therefore leave no trace. `blanks` says whether
    a blank is `no_answer` or `not_asked`.
    """
    if wave.women.empty:
        raise EvalsysError("The input has no women; check that it is the right file.")
    notes = list(wave.notes)
    women = _complete_women(_typed(wave.women, WOMEN_COLUMNS), notes)
    attributes = tidy_attributes(wave.attributes, women["age"])
    women = women.sort_values(["stratum", "cluster", "woman_id"], kind="stable")
    order = women.index.to_numpy()
    renumbered = np.argsort(order).astype("int32")
    women = _number_clusters(women.reset_index(drop=True), notes)

    def renumber(frame: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
        typed = _typed(frame, columns)
        return typed.assign(woman_no=renumbered[typed["woman_no"].to_numpy()])

    def in_order(frame: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
        return renumber(frame, columns).sort_values("woman_no", kind="stable", ignore_index=True)

    pregnancies = _complete_pregnancies(
        renumber(wave.pregnancies, PREGNANCY_COLUMNS), women["woman_id"], notes
    )
    numbers = pregnancies[["woman_no", "pregnancy_no"]].sort_index()
    pregnancies = pregnancies.reset_index(drop=True)
    pregnancies["impossible"] = events.impossible(pregnancies, women, wave.recorded.births, notes)
    wave = replace(
        wave,
        women=women,
        attributes=attributes.values.iloc[order].reset_index(drop=True),
        pregnancies=pregnancies,
        spells=_merge_spells(renumber(wave.spells, SPELL_COLUMNS), women["woman_id"]),
        insertions=in_order(wave.insertions, INSERTION_COLUMNS),
        visits=in_order(wave.visits, VISIT_COLUMNS),
        warnings=[*wave.warnings, *attributes.notices],
        no_answer={name: np.asarray(marks)[order] for name, marks in wave.no_answer.items()},
    )
    women["current_method"] = unanswered.implied_status(wave)
    women["not_asked"] = unanswered.not_asked(wave, blanks, notes)
    for state in unanswered.POSTPARTUM:
        pregnancies[f"{state}_ongoing"] = pregnancies[f"{state}_ongoing"].fillna(False)
    wave = _with_variables(wave, attributes, renumbered, numbers, blanks)
    return replace(wave, notes=[note for note in notes if note.count])


def _with_variables(
    wave: Wave, attributes: TidyAttributes, woman_no: np.ndarray, numbers: pd.DataFrame, blanks: str
) -> Wave:
    """`woman_no` and the pregnancies' `numbers` are in the order of the source's rows."""
    pages, variables = [], []
    for unit, given in answers.named_as_attributes(wave.answers, attributes.stored_names).items():
        keys = answers.record_keys(unit, given, woman_no, numbers)
        listed = {"insertion": wave.insertions, "visit": wave.visits}.get(unit)
        if listed is None:
            records = answers.count_records(unit, len(woman_no), wave.pregnancies, wave.spells)
        else:
            records = len(listed)
        for page, described in answers.paged(unit, keys, given.columns, records, blanks):
            pages.append(page)
            variables += described
    with_column = {variable.name for variable in variables if variable.unit == "woman"}
    variables += [
        answers.of_attribute(name, wave.attributes[name], attributes.orders[name], blanks)
        for name in wave.attributes
        if name not in with_column and wave.attributes[name].notna().any()
    ]
    return replace(wave, answers={}, pages=pages, variables=variables)


def columns_digest(wave: Wave) -> str:
    """A digest of a prepared wave's columns and of where each is stored; empty with none."""
    placed = [(v.unit, v.name, v.digest, v.page, v.slot) for v in wave.variables]
    placed = sorted(each for each in placed if each[-1] is not None)
    return hashlib.sha256(repr(placed).encode()).hexdigest()[:16] if placed else ""


def fingerprint(wave: Wave) -> str:
    """A digest of all in a prepared wave that a result can depend on, but for its variables."""
    digest = hashlib.sha256(
        repr((wave.recorded, wave.population, wave.abortions_reported)).encode()
    )
    register = (wave.insertions, wave.visits)
    for frame in (wave.women, wave.attributes, wave.pregnancies, wave.spells, *register):
        for name, column in frame.items():
            digest.update(f"\0{name}\0{len(column)}".encode())
            if isinstance(column.dtype, pd.CategoricalDtype):
                digest.update(repr(list(column.cat.categories)).encode())
                digest.update(column.cat.codes.to_numpy().tobytes())
            elif isinstance(column.dtype, pd.StringDtype):
                digest.update("\0".join(column.tolist()).encode())
            elif column.notna().any():
                kind = "float64" if column.dtype.kind == "f" else "int32"
                digest.update(column.to_numpy(kind, na_value=-1).tobytes())
    return digest.hexdigest()[:16]


def _typed(frame: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
    if unknown := set(frame.columns) - set(columns):
        raise ValueError(f"A wave has no such columns: {sorted(unknown)}")
    frame = frame.reset_index(drop=True)
    typed = {}
    for name, dtype in columns.items():
        if name not in frame:
            typed[name] = pd.Series(index=frame.index, dtype=dtype)
        elif isinstance(dtype, pd.CategoricalDtype):
            given = frame[name].astype("category")
            typed[name] = given.cat.set_categories(dtype.categories)
            if typed[name].count() != given.count():
                raise ValueError(f"{name} has values outside {list(dtype.categories)}")
        else:
            typed[name] = frame[name].astype(dtype)
    return pd.DataFrame(typed, copy=False)


def _complete_women(women: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    ids = women["woman_id"]
    if ids.isna().any() or not ids.is_unique:
        repeated = ", ".join(map(repr, ids[ids.duplicated() | ids.isna()].head(5)))
        raise EvalsysError(f"Each woman needs her own id; these are empty or repeat: {repeated}.")
    from_age = women["interview_month"] - 12 * women["age"] - 6
    defaults = {
        "weight": (1.0, "women have no weight: 1 is used"),
        "cluster": (ids, "women have no cluster: each is her own"),
        "stratum": ("1", "women have no stratum: they form one"),
        "birth_month": (from_age, "women have only an age: birth is put mid-way through that year"),
    }
    for column, (value, text) in defaults.items():
        absent = women[column].isna()
        women[column] = women[column].fillna(value)
        notes.append(note_on(f"default_{column}", ids[absent & women[column].notna()], text))
    exact_age = (women["interview_month"] - women["birth_month"]) // 12
    return women.assign(age=exact_age.fillna(women["age"]))


def _number_clusters(women: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    design = women[["stratum", "cluster"]]
    opens = design.ne(design.shift()).any(axis=1).to_numpy()
    labels = women.loc[opens, "cluster"]
    reused = labels[labels.duplicated()].nunique()
    text = "cluster names recur in several strata: each pair is a cluster of its own"
    notes.append(Note("nested_clusters", reused, text))
    return women.assign(
        woman_no=np.arange(len(women), dtype="int32"),
        cluster_no=(opens.cumsum() - 1).astype("int32"),
    )


def _complete_pregnancies(frame: pd.DataFrame, ids: pd.Series, notes: list[Note]) -> pd.DataFrame:
    """In order, with each one's place in the source as its index."""
    current = frame["outcome"] == "current"
    frame["end_year"] = frame["end_year"].fillna(1900 + (frame["end_month"] - 1) // 12)
    when = frame["end_month"].fillna(12 * (frame["end_year"] - 1900)).mask(current)
    order = np.lexsort((when.to_numpy("int64", na_value=2**31), frame["woman_no"].to_numpy()))
    frame = frame.iloc[order]

    born = frame["outcome"].isin(["live_birth", "stillbirth"])
    for code, rows, months, kind in (
        ("default_birth_gestation", born, BIRTH_GESTATION, "births"),
        ("default_loss_gestation", ~born, LOSS_GESTATION, "other pregnancies"),
    ):
        absent = rows & frame["gestation_months"].isna()
        frame.loc[absent, "gestation_months"] = months
        text = f"{kind} have no gestation: {months} months are used"
        notes.append(note_on(code, ids.iloc[frame.loc[absent, "woman_no"]], text))
    alive = frame["outcome"] == "live_birth"
    uncounted = ids.iloc[frame.loc[alive & frame["live_births"].isna(), "woman_no"]]
    text = "live births do not say how many children: 1 is used"
    notes.append(note_on("default_live_births", uncounted, text))
    frame["live_births"] = frame["live_births"].fillna(1).where(alive, 0)
    return frame.assign(pregnancy_no=(frame.groupby("woman_no").cumcount() + 1).astype("int32"))


def _merge_spells(spells: pd.DataFrame, ids: pd.Series) -> pd.DataFrame:
    """Sort spells, and join neighbours that say the same."""
    spells = spells[spells["method"].notna() | spells["sex"].notna()]
    spells = spells.iloc[np.lexsort((spells["start_month"], spells["woman_no"]))]
    if spells.empty:
        return spells
    woman, start, end = (spells[c].to_numpy() for c in ("woman_no", "start_month", "end_month"))
    method, sex, reason = (spells[c].cat.codes.to_numpy() for c in ("method", "sex", "stop_reason"))
    same_woman = woman[1:] == woman[:-1]
    firsts = np.flatnonzero(np.r_[True, ~same_woman])
    faults = {
        "has spells that overlap": woman[1:][same_woman & (start[1:] <= end[:-1])],
        "has a spell that ends before it starts": woman[end < start],
        f"spans more than {codes.LONGEST_CALENDAR} months": woman[firsts][
            np.maximum.reduceat(end, firsts) - start[firsts] >= codes.LONGEST_CALENDAR
        ],
    }
    for fault, concerned in faults.items():
        if len(concerned):
            name = ids.iloc[concerned[0]]
            raise EvalsysError(f"The calendar of woman {name!r} {fault}; correct its dates.")

    adjacent = same_woman & (start[1:] == end[:-1] + 1)
    goes_on = adjacent & (method[1:] == method[:-1]) & (reason[:-1] < 0)
    # After an observed month, the calendar itself shows whether a spell starts an episode.
    after_observed = np.r_[False, adjacent & (method[:-1] >= 0)]
    known = spells["start_known"].to_numpy("bool", na_value=False) & ~after_observed
    opens = np.r_[True, ~(goes_on & (sex[1:] == sex[:-1]))]
    closes = np.r_[opens[1:], True]
    merged = spells[opens].reset_index(drop=True)
    return merged.assign(
        end_month=end[closes],
        stop_reason=spells["stop_reason"].array[closes],
        start_known=known[opens],
    )
