"""Numbers as people write them, with either decimal mark and any thousands mark."""

import math
import re
from collections.abc import Iterable

from evalsys.files.text import fold

MARKS = {"point": ".", "comma": ","}


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands} '’][0-9]{{3}})+"
    if mark == ".":
        grouped += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
    return re.compile(rf"[-+]?(?:{grouped}|[0-9]*)(?:[{mark}][0-9]*)?(?:e[-+]?[0-9]{{1,3}})?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The number that `text` is under each decimal mark that it allows."""
    text = fold(text)
    found = {}
    for mark, pattern in _PATTERNS.items():
        if len(text) < 100 and pattern.fullmatch(text):
            try:
                value = float(re.sub(f"[^-+0-9e{mark}]", "", text).replace(",", "."))
            except ValueError:
                continue
            if math.isfinite(value):
                found[mark] = value
    return found


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some of the texts can only be read with."""
    found = (readings(text) for text in texts if "." in text or "," in text)
    return {mark for options in found if len(options) == 1 for mark in options}
