"""A wave: what every reader and the simulator produce, and all that the database is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from evalsys.wave import codes
from evalsys.wave.answers import Answers, Page
from evalsys.wave.variables import StoredVariable

#: Receives one short line for each step of a long job.
Progress = Callable[[str], None]
#: How many of the women concerned a note keeps the ids of.
MOST_WOMEN_NAMED = 1000
Reach = Literal["lifetime", "calendar", "none"]


def quiet(step: str) -> None:
    """The progress listener that says nothing."""


def _one_of(values: tuple[str, ...]) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(list(values))


#: A source may leave out any column but `woman_id`, and any value that is not known.
#: Months are century-month codes. `age` is in completed years at the interview.
WOMEN_COLUMNS = {
    "woman_id": "str",
    "weight": "float64",
    "cluster": "str",
    "stratum": "str",
    "interview_month": "Int32",
    "birth_month": "Int32",
    "age": "Int32",
    "first_union_month": "Int32",
    "first_union_year": "Int32",
    "first_sex_month": "Int32",
    "in_union": "boolean",
    "nonuse_reason": _one_of(codes.NONUSE_REASONS),
    "current_method": _one_of(codes.CALENDAR_STATES),
    "unmet_need": _one_of(codes.UNMET_NEED),
    # Her own sterilising operation, and the operation that undid it.
    "sterilization_month": "Int32",
    "reversal_month": "Int32",
    # Whether she has ever used a method, and when she first did.
    "ever_used": "boolean",
    "first_method_month": "Int32",
    # All-women factors of an ever-married sample, as multipliers (1 is no inflation).
    "factor_total": "float64",
    "factor_residence": "float64",
    "factor_region": "float64",
    "factor_education": "float64",
    "factor_wealth": "float64",
}

#: `woman_no` is her position, from 0, in the wave's `women`. Twins are one pregnancy. Those that
#: end in one month keep the order given. A duration still `ongoing` has no months. With dates
#: known only to the year, `end_year` stands for `end_month`. `child_death_age_months` is that of
#: the last of the pregnancy's children to die, and empty while one lives. `used_before` says that
#: she used a method at some time since the pregnancy before.
PREGNANCY_COLUMNS = {
    "woman_no": "int32",
    "end_month": "Int32",
    "end_year": "Int32",
    "outcome": _one_of(codes.OUTCOMES),
    "gestation_months": "Int32",
    "live_births": "Int32",
    "method_at_conception": _one_of(("none", *codes.METHODS)),
    "used_before": "boolean",
    "child_death_age_months": "Int32",
    "amenorrhea_months": "Int32",
    "amenorrhea_ongoing": "boolean",
    "abstinence_months": "Int32",
    "abstinence_ongoing": "boolean",
    "breastfeeding_months": "Int32",
    "breastfeeding_ongoing": "boolean",
}

#: One woman's spells never overlap, and include both ends. They may be single months.
#: `stop_reason` belongs to a spell's last month and `start_known` to its first.
SPELL_COLUMNS = {
    "woman_no": "int32",
    "start_month": "int32",
    "end_month": "int32",
    "method": _one_of(codes.CALENDAR_STATES),
    "sex": _one_of(codes.SEX),
    "stop_reason": _one_of(codes.STOP_REASONS),
    "start_known": "boolean",
}

#: A register's insertions, in order for each woman and numbered from 1. Days are day codes. One
#: that has `ended` may lack its `ending_day`; one that has not may be `replaced` by her next.
#: `product` names the method more closely, for couple-years of protection. `episode_month` is the
#: first month of its spell, if it has one.
INSERTION_COLUMNS = {
    "woman_no": "int32",
    "insertion_no": "int32",
    "method": _one_of(codes.METHODS),
    "product": "category",
    "insertion_day": "int32",
    "entry_day": "Int32",
    "last_seen_day": "Int32",
    "ended": "bool",
    "ending_day": "Int32",
    "stop_reason": _one_of(codes.STOP_REASONS),
    "follow_up_end": _one_of(codes.FOLLOW_UP_ENDS),
    "replaced_day": "Int32",
    "conception_day": "Int32",
    "excluded_cycles": "Int32",
    "episode_month": "Int32",
}

#: Her visits, in order and numbered from 1. One before her first insertion has no `insertion_no`.
#: `days_unseen` count from the visit before it, or else from her entry or the insertion.
VISIT_COLUMNS = {
    "woman_no": "int32",
    "visit_no": "int32",
    "insertion_no": "Int32",
    "visit_day": "int32",
    "days_unseen": "Int32",
}


@dataclass(frozen=True)
class Recorded:
    """What the source asked about, so that "not asked" is never read as "none".

    `births` and `losses` say how far back the history of each reaches. `reasons` is `some` when
    only a few reasons for stopping could be given. A `follow_up` register has no interviews.
    `need` is the definition of unmet need, where it is known: DHS's of 2012, the one before, or
    that of 2012 as far as MICS's questions allow. A register's dates may have their `days`.
    """

    births: Reach = "lifetime"
    losses: Reach = "lifetime"
    pregnancy_dates: Literal["month", "year"] = "month"
    reasons: Literal["all", "some", "none"] = "none"
    sex: Literal["reported", "inferred", "none"] = "none"
    follow_up: bool = False
    ever_married: bool = False
    need: Literal["revised", "original", "mics", ""] = ""
    days: bool = False


@dataclass(frozen=True)
class Note:
    """A repair, default or dropped record. It is shown as its count followed by its text."""

    code: str
    count: int
    text: str
    woman_ids: tuple[str, ...] = ()


def note_on(code: str, woman_ids: pd.Series, text: str) -> Note:
    """A note with a case for each id."""
    return Note(code, len(woman_ids), text, tuple(woman_ids.head(MOST_WOMEN_NAMED).unique()))


@dataclass
class Wave:
    """One survey wave as it was reported, conflicts included.

    `attributes` has a text or categorical column per attribute, and the rows of `women`.
    `population` is the number of women that the sample stands for, where that is known.
    `warnings` are sentences on the file as a whole. Notes with a count of 0 are ignored.
    `source` names a wave that comes from no file. `no_answer` marks, for `current_method` and
    `unmet_need`, the women whose file has a code for no answer rather than a blank.
    `abortions_reported` is the share of induced abortions that women are thought to report.
    `answers` has the survey's own columns by unit; `prepare` turns them into `pages`, and describes
    them and the attributes in `variables`. An attribute that is an ordered categorical keeps its
    order there.
    """

    format: str
    women: pd.DataFrame
    pregnancies: pd.DataFrame = field(default_factory=pd.DataFrame)
    spells: pd.DataFrame = field(default_factory=pd.DataFrame)
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame)
    recorded: Recorded = Recorded()
    population: float | None = None
    notes: list[Note] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    source: str = ""
    no_answer: dict[str, np.ndarray] = field(default_factory=dict)
    abortions_reported: float = 1.0
    answers: dict[str, Answers] = field(default_factory=dict)
    pages: list[Page] = field(default_factory=list)
    variables: list[StoredVariable] = field(default_factory=list)
    insertions: pd.DataFrame = field(default_factory=pd.DataFrame)
    visits: pd.DataFrame = field(default_factory=pd.DataFrame)
