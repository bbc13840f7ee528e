"""A woman's answers by what was asked, whatever column the round of MICS has them in."""

import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from evalsys.errors import DataError, Problem
from evalsys.files.data_file import DataFile
from evalsys.files.table import DataTable
from evalsys.files.text import is_no_answer
from evalsys.files.value_labels import Codes
from evalsys.settings import as_text

LISTED: dict[str, Any] = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
ROUNDS = ("5", "6")
_PERIOD_LABELS = (".*menopaus.*", "before (her )?last birth", "never menstruated")


@dataclass(frozen=True)
class Round:
    """The names and codes of one round."""

    number: str

    def column(self, question: str) -> str:
        """The column of a question."""
        return str(LISTED["questions"][question][self.number])

    def methods(self, columns: Collection[str]) -> list[str]:
        """Those of some columns that are each of one current method, in order."""
        return sorted(
            name
            for name in columns
            if name[:-1] == LISTED["method_columns"][self.number] and name[-1].isalpha()
        )

    def columns(self, present: Collection[str]) -> list[str]:
        """All that are read of a file with these."""
        return [
            *(c for c in map(self.column, LISTED["questions"]) if c in present),
            *self.methods(present),
        ]

    def label_codes(self, name: str) -> Codes:
        """The code of each standard label of a column."""
        if name == self.column("period"):
            return dict(zip(_PERIOD_LABELS, LISTED["period"][self.number], strict=True))
        sets = {each[self.number]: each.get("codes") for each in LISTED["questions"].values()}
        return dict(LISTED["codes"].get(sets.get(name), {}))


def round_of(file: DataFile, given: str | None) -> Round:
    """The round that has more columns in the file that the other lacks."""
    own = [set(Round(number).columns(file.columns)) for number in ROUNDS]
    fifth, sixth = len(own[0] - own[1]), len(own[1] - own[0])
    if not given and min(fifth, sixth) * 2 > max(fifth, sixth):
        message = "it has columns of both MICS5 and MICS6; say which it is, as in --set round=6."
        raise DataError(Problem(file.name, message))
    return Round(given or ROUNDS[sixth > fifth])


@dataclass(frozen=True)
class Replies:
    """Index it by a question for each woman's code, or NaN."""

    table: DataTable
    round: Round

    def __getitem__(self, question: str) -> np.ndarray:
        return self.table.number(self.round.column(question))

    def lacking(self, *questions: str) -> list[str]:
        """The columns of those that nobody answered."""
        return [name for name in map(self.round.column, questions) if not self.table.has(name)]

    def ticks(self, column: str) -> tuple[np.ndarray, str]:
        """Who gave one of a question's several answers, and the file's label for that answer.

        Such a cell has the answer's letter, a label for it, or else a 1.
        """
        index, values = self.table.distinct(column)
        labels = self.table.labels.get(column, {})
        said = [as_text(labels.get(value, value)) for value in values]
        given = [
            text == "1" or (text[:1].isalpha() and not is_no_answer(text) and text.lower() != "no")
            for text in said
        ]
        named = (text for text in compress(said, given) if len(text) > 1 and text.lower() != "yes")
        return np.array(given)[index], next(named, self.table.titles.get(column, ""))

    def gave(self, answer: str) -> np.ndarray:
        """Who gave an answer of that kind, by its name."""
        return self.ticks(self.round.column(answer))[0]
