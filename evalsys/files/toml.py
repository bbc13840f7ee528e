"""TOML files, as editors on any system save them."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from evalsys.errors import DataError, Problem
from evalsys.files.encodings import decode_file
from evalsys.files.text import clean

_LARGEST = 4 * 2**20
_DEEPEST = 20
_TOO_DEEP = f"it is nested more than {_DEEPEST} levels deep"
#: The parser's time grows with the square of a key's parts.
_LONG_KEY = re.compile(r"^[ \t\[]*+(?:(?:[\w-]++|\"[^\"\n]*+\"|'[^'\n]*+') *+\. *+){200}", re.M)


def parse_toml(text: str) -> dict[str, Any]:
    """The document in `text`; ValueError if there is none. No result is too deep to copy."""
    if _LONG_KEY.search(text):
        raise ValueError(_TOO_DEEP)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    level: list[Any] = [document]
    for _ in range(_DEEPEST + 1):
        inner = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise ValueError(_TOO_DEEP)
    return document


def read_toml(path: Path) -> dict[str, Any]:
    """The document in a file. Raises DataError."""

    def refusal(message: str) -> DataError:
        return DataError(Problem(clean(path.name), message))

    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
    except OSError as error:
        raise refusal(f"it cannot be opened ({error.strerror}); check its path.") from None
    if len(data) > _LARGEST:
        raise refusal("it is over 4 MiB, the limit for TOML; check that it is the right file.")
    # Text copied from a page or a chat brings no-break spaces and code fences.
    text = re.sub("\r\n?", "\n", decode_file(data)).replace("\xa0", " ")
    try:
        return parse_toml(re.sub(r"(?m)^```\w*$", "", text))
    except ValueError as error:
        raise refusal(
            f'it is not valid TOML: {error}. Write each line as name = "value", with straight '
            "quotes around any name that has spaces or accents, and give each [section] once."
        ) from None


def toml_text(text: str) -> str:
    """Text as a TOML string."""
    return json.dumps(text, ensure_ascii=False)
