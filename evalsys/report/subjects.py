"""What a finding is about, in a demographer's words and in plain ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from evalsys.evaluators.base import Measure
from evalsys.evaluators.displays import Headline
from evalsys.report.content import Section
from evalsys.report.language import Language, capitalised, within_sentence
from evalsys.report.questions import held_at

#: The share of the stops while in need that may have no known reason, in a summary.
MOST_UNKNOWN = 0.2


@dataclass(frozen=True, eq=False)
class Subject:
    """A headline `at` a value of every dimension. A `part` is one value of some column."""

    section: Section
    headline: Headline
    at: Mapping[str, str]
    part: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, section: Section, headline: Headline, levels: pd.DataFrame) -> "Subject":
        """A headline, where its levels were found."""
        return cls(section, headline, held_at(section, headline, levels).at)

    def narrowed(self, column: str, value: str) -> "Subject":
        """That of one method, age, cause or group."""
        own = self.headline.part if column == self.headline.detail else None
        return replace(self, headline=own or self.headline, part={column: value})

    @property
    def measure(self) -> Measure:
        """Its headline's."""
        return self.section.metric.measure(self.headline.measure)

    @property
    def is_of_all_women(self) -> bool:
        """Whether it could have been of women in union alone, and is not."""
        cell = self.section.metric.cell
        return {**(cell.at if cell else {}), **self.at}.get("population") == "all"

    @property
    def is_of_some(self) -> bool:
        """Whether an expression picks its records, and its plain words do not say so."""
        return "condition" in getattr(self.measure.unit, "fields", {})

    @property
    def unknown_stops(self) -> pd.DataFrame:
        """Each wave's rate of stopping for no known reason, if it counts those as in need."""
        if self.at.get("cause") != "in_need":
            return self.section.rows.iloc[:0]
        unknown = {**self.part, "measure": "discontinuation_rate", "cause": "unknown"}
        rows = replace(self, part=unknown).among(self.section.rows)
        return rows[rows["estimate"] > 0]

    @property
    def is_plain(self) -> bool:
        """Whether its plain words are true. "Still in need" is not, if many gave no reason."""
        if (unknown := self.unknown_stops).empty:
            return True
        whole = self.among(self.section.rows).set_index("wave")["estimate"]
        return not (unknown.set_index("wave")["estimate"] / whole > MOST_UNKNOWN).any()

    def among(self, rows: pd.DataFrame, *free: str) -> pd.DataFrame:
        """Its own rows, at every value of the `free` columns."""
        held = {"measure": self.headline.measure, **dict.fromkeys(self.section.groups, "all")}
        for column, value in {**held, **self.at, **self.part}.items():
            if column in rows and column not in free:
                rows = rows[rows[column] == value]
        return rows

    def said(self, t: Language, *, plainly: bool = False) -> str:
        """Its headline's words, with all that they do not imply."""
        headline, dimensions = self.headline, self.section.metric.dimensions
        words, at = (plainly and headline.plain) or headline.subject, {**self.at, **self.part}
        labels = {name: within_sentence(t.label(name, at[name])) for name in dimensions}
        unsaid = [
            labels[name] if name == "method" else t.pair(t.column_in_sentence(name), labels[name])
            for name in dimensions
            if at[name] != headline.at.get(name, "all") and f"{{{name}}}" not in words
        ]
        if self.section.ages:
            unsaid.append(t("ages {ages}", ages=t.ages(self.section.ages)))
        parts = [capitalised(t(words, **labels))]
        parts += [t.among(*each) for each in self.part.items() if each[0] not in dimensions]
        return " ".join([*parts, *([f"({t.series(unsaid)})"] if unsaid else [])])

    def unit(self, *, plainly: bool = False) -> str:
        """Its figures' unit, in English."""
        return (plainly and self.headline.plain_unit) or self.measure.unit


def both(first: str, second: str, unit: str, t: Language) -> tuple[str, str]:
    """Two figures of a sentence. The second has the unit, and a percent sign goes with each."""
    return t.amount(first, "%") if unit.startswith("%") else first, t.amount(second, unit)


def contrasted(first: str, second: str, unit: str, t: Language) -> tuple[str, str]:
    """The figures of two groups, whose names follow them and say of whom a percentage is."""
    if unit.startswith("%"):
        return t.amount(first, "%"), t.amount(second, "%")
    return t.amount(first, unit), second
