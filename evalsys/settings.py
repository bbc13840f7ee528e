"""Named settings, as given with `--set`: their declaration, parsing and canonical text."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from evalsys.errors import UsageError, suggestion, unknown_name

Settings = Mapping[str, Any]
#: Takes text, or a value of a TOML file, and raises ValueError with the remedy.
Parser = Callable[[Any], Any]


@dataclass(frozen=True)
class Setting:
    """A setting. `parse` turns text into a value, or raises ValueError with the remedy."""

    name: str
    default: Any
    parse: Parser
    help: str

    def read(self, given: object) -> Any:
        """The value of `given`, which is text or its Python equivalent."""
        if given is None:
            return self.default
        written = as_text(given).strip()
        try:
            return self.parse(written)
        except ValueError as error:
            raise UsageError(f"Setting {self.name} is {written!r}; {error}") from None


class Span(tuple[int, int]):
    """Two whole numbers with both ends included, written `3-62`."""

    def __str__(self) -> str:
        return f"{self[0]}-{self[1]}"


def as_text(value: object) -> str:
    """A value as it would be typed after `--set key=`."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else str(value)
    if isinstance(value, list | tuple) and not isinstance(value, Span):
        return ",".join(as_text(item) for item in value)
    return "" if value is None else str(value)


def resolve(declared: Iterable[Setting], given: Settings | None) -> dict[str, Any]:
    """Every declared setting's value. A key that is not declared is an error."""
    by_name = {setting.name: setting for setting in declared}
    for key in given or {}:
        if key not in by_name:
            raise unknown_name("setting", key, by_name)
    return {name: setting.read((given or {}).get(name)) for name, setting in by_name.items()}


@dataclass(frozen=True)
class OneOf:
    """The parser of `choice`, which can tell its words."""

    options: tuple[str, ...]

    def __call__(self, given: object) -> str:
        written = str(given).strip()
        if written.lower() not in self.options:
            raise ValueError(f"that is not one of its values. {suggestion(written, self.options)}")
        return written.lower()


def choice(*options: str) -> Parser:
    """One of some words."""
    return OneOf(options)


def number(low: float = -math.inf, high: float = math.inf, *, above: bool = False) -> Parser:
    """A finite number from `low` (or strictly `above` it) to `high`."""

    def parse(given: object) -> float:
        try:
            value = float(str(given))
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and low <= value <= high) or (above and value == low):
            lower = f" {'above' if above else 'from'} {low:g}" if math.isfinite(low) else ""
            upper = f" up to {high:g}" if math.isfinite(high) else ""
            raise ValueError(f"give a number{lower}{upper}.")
        return value

    return parse


def whole(low: int, high: int) -> Parser:
    """A whole number from `low` to `high`."""

    def parse(given: object) -> int:
        written = str(given).strip()
        if not re.fullmatch(r"[-+]?[0-9]{1,18}", written) or not low <= int(written) <= high:
            raise ValueError(f"give a whole number from {low} to {high}.")
        return int(written)

    return parse


def span(low: int, high: int) -> Parser:
    """A range of whole numbers within `low` and `high`, the lesser first."""

    def parse(written: str) -> Span:
        match = re.fullmatch(r"([0-9]{1,6})\s*[-–,]\s*([0-9]{1,6})", written)
        if not match or not low <= int(match[1]) <= int(match[2]) <= high:
            raise ValueError(f"give FROM-TO, two whole numbers in order from {low} to {high}.")
        return Span((int(match[1]), int(match[2])))

    return parse


def several(parse_one: Parser, *, count: int | None = None) -> Parser:
    """A comma-separated list: exactly `count` values in order, or else a sorted set."""

    def parse(written: str) -> tuple[Any, ...]:
        values = [parse_one(part.strip()) for part in written.split(",")]
        if count is None:
            return tuple(sorted(set(values)))
        if len(values) != count:
            raise ValueError(f"give {count} values separated by commas.")
        return tuple(values)

    return parse


def pairs(items: Sequence[str], option: str) -> dict[str, str]:
    """`KEY=VALUE` texts as a mapping."""
    found: dict[str, str] = {}
    for item in items:
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals or not key:
            raise UsageError(f"{option} takes KEY=VALUE, not {item!r}.")
        if found.setdefault(key, value) != value:
            raise UsageError(f"{option} gives {key} twice; give it once, with commas for a list.")
    return found
