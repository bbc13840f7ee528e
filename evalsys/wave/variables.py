"""What is known of one stored attribute or survey column: its rows of `variables` and `levels`."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["number", "text"]
Blanks = Literal["no_answer", "not_asked"]


@dataclass(frozen=True)
class Level:
    """One value. `code` is None for an attribute, which is stored as its label."""

    label: str
    code: float | None = None
    no_answer: bool = False


@dataclass(frozen=True)
class StoredVariable:
    """A column of `answers` at `page` and `slot`; without them, an attribute of women.

    `unit` is any but a month. A column of `kind` text is stored as the codes of
    its levels, and read as their labels. `levels` are in order; a number that has none is shown as
    it is. `blanks` says what an empty value means, and `digest` changes whenever a value does.
    """

    unit: str
    name: str
    kind: Kind
    digest: str
    levels: tuple[Level, ...] = ()
    blanks: Blanks = "no_answer"
    page: int | None = None
    slot: int | None = None
    label: str = ""
