"""Which is the value in a labelled column: the code or its label.

A survey's own file labels codes that mean something. R and pandas save a factor in the same form,
but its codes only count the labels, from 1 or from 0. Wherever the two disagree the label wins,
and a code that no label bears out is not taken for a quantity.
"""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from evalsys.files import numerals
from evalsys.files.text import fold

#: A column's label for each code.
Labels = Mapping[Any, str]
#: A survey's code for each label that it uses in a column, by its `label_key` or a pattern for
#: that. NaN is no answer.
Codes = Mapping[str, float]

#: PMA starts each label with its code: `1. urban`.
LEADING_CODE = re.compile(r"(-?[0-9]{1,9})\. +(?=\S)")
_UNITS = {
    "years": "years?|yrs?|anos?|ans?",
    "months": "months?|mes|meses|mois",
    "weeks": "weeks?|semanas?|semaines?",
    "days": "days?|dias?|jours?",
}
_UNIT = re.compile(f"(?<=[0-9]) ({'|'.join(_UNITS.values())})$")
_NOTHING = re.compile(r"<|(less than|under|none|never|zero|menos de|nunca|moins|jamais)\b")
_COUNTS = {
    word: count
    for count, words in enumerate(
        (
            "one single singleton uno unico un unique",
            "two twin twins dos gemelos deux jumeaux",
            "three triplet triplets tres trillizos trois triples",
        ),
        1,
    )
    for word in words.split()
}


def label_key(label: str) -> str:
    """A value label without its case, spacing and punctuation."""
    return " ".join(re.sub(r"[^\w]+", " ", re.sub(r"['’]", "", label.lower())).split())


def _numeral(label: str, units: bool) -> float | None:
    text = fold(label.strip())
    found = numerals.readings(_UNIT.sub("", text) if units else text)
    return found.get(".", found.get(","))


def stated(label: str, codes: Codes, *, units: bool = False) -> float | None:
    """The number that a label says it stands for. With `units`, `15 years` says 15."""
    if match := LEADING_CODE.match(label):
        return float(match[1])
    written = label_key(label)
    known = (code for pattern, code in codes.items() if re.fullmatch(pattern, written))
    return next(known, _numeral(label, units))


def contradicted(labels: Labels, codes: Codes, *, units: bool = False) -> dict[float, float]:
    """The codes whose labels stand for another number, each with that number."""
    said = {code: stated(label, codes, units=units) for code, label in labels.items()}
    return {c: n for c, n in said.items() if n is not None and n != c and not math.isnan(n)}


def is_factor(labels: Labels, values: Iterable[object]) -> bool:
    """Whether a column has a factor's form: distinct labels counted from 0 or 1, and no more."""
    first = 0 if 0 in labels else 1
    return (
        bool(labels)
        and labels.keys() == set(range(first, first + len(labels)))
        and len(set(labels.values())) == len(labels)
        and all(value is None or value in labels for value in values)
    )


def is_renumbered(labels: Labels, codes: Codes) -> bool:
    """Whether the labels of a column in a factor's form show that its codes are not the values."""
    if contradicted(labels, codes, units=True):
        return True
    if any(_numeral(label, units=False) is not None for label in labels.values()):
        return any(quantity(code, label) != code for code, label in labels.items())
    # Labels in other words still show it, if they are not counted from the survey's first code.
    known = [code for code in codes.values() if not math.isnan(code)]
    said = (stated(label, codes) for label in labels.values())
    unknown = all(number is None or math.isnan(number) for number in said)
    return unknown and len(labels) > 1 and len(known) > 1 and (0 in known) != (0 in labels)


def quantity(code: float, label: str, unit: str = "") -> float | None:
    """The amount that a labelled code among numbers is; None if its label does not say.

    It is the code if the label bears that out, as `12 or more` does 12 and `less than a month` 0.
    A label in another `unit`, such as years for months, does not.
    """
    text = fold(label)
    if (number := _numeral(label, units=False)) is not None:
        return number
    if code == 0 and _NOTHING.match(text):
        return code
    if unit and any(re.search(rf"\b({p})\b", text) for u, p in _UNITS.items() if u != unit):
        return None
    if list(map(float, re.findall(r"[0-9]+(?:\.[0-9]+)?", text)[:1])) == [code]:
        return code
    return _COUNTS.get(label_key(text).partition(" ")[0])
