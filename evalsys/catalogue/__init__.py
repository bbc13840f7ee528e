"""Variables, indicators and plans as data, and their one loader."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from evalsys.catalogue.definitions import Indicator, Place, Variable
from evalsys.errors import suggestion

FOLDER = Path(__file__).parent
FILES = ("variables.toml", "indicators.toml")
KINDS: dict[str, Any] = {"variable": Variable, "indicator": Indicator}


@dataclass(frozen=True)
class Catalogue:
    """Definitions by name: evalsys's own, or a user's."""

    variables: Mapping[str, Variable] = field(default_factory=dict)
    indicators: Mapping[str, Indicator] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        definitions: Mapping[tuple[str, str], tuple[Mapping[str, Any], str]],
        *,
        shipped: bool = False,
    ) -> "Catalogue":
        """From the keys and the file of each kind and name, which were validated before."""
        made: dict[str, dict[str, Any]] = {kind: {} for kind in KINDS}
        for (kind, name), (keys, file) in definitions.items():
            made[kind][name] = KINDS[kind].of(keys, name, Place(file, f"{kind}.{name}", shipped))
        return cls(*made.values())

    def __or__(self, later: "Catalogue") -> "Catalogue":
        return Catalogue(
            {**self.variables, **later.variables}, {**self.indicators, **later.indicators}
        )

    def written(self) -> dict[tuple[str, str], dict[str, Any]]:
        """The keys of each definition, by its kind and name."""
        return {
            (kind, name): definition.written()
            for kind, own in (("variable", self.variables), ("indicator", self.indicators))
            for name, definition in own.items()
        }

    def stand_in(self, indicator: Indicator) -> Indicator | None:
        """The indicator that another names in `instead`."""
        if not indicator.instead:
            return None
        place, name = indicator._place.at("instead"), indicator.instead
        known = shipped() if place.shipped else shipped() | self
        alike = {n: each for n, each in known.indicators.items() if each.kind == indicator.kind}
        if name not in alike:
            near = suggestion(name, alike)
            raise place.error(f"{name!r} is no indicator with a {indicator.kind}. {near}")
        return alike[name]

    def indicator(self, name: str) -> Indicator | None:
        """The user's indicator of that name, or else the shipped one."""
        return self.indicators.get(name) or shipped().indicators.get(name)


@cache
def shipped() -> Catalogue:
    """The definitions that come with evalsys."""
    found = {
        (kind, name): (keys, file)
        for file in FILES
        for kind, tables in tomllib.loads((FOLDER / file).read_text("utf-8")).items()
        for name, keys in tables.items()
    }
    return Catalogue.of(found, shipped=True)


def words_in(texts: Iterable[str]) -> frozenset[str]:
    """What could be a survey's columns in some expressions: their words, but for variables'."""
    unquoted = (re.sub("'[^']*'", "", text).lower() for text in texts)
    return frozenset(re.findall(r"\b[^\W\d]\w*", " ".join(unquoted))) - set(shipped().variables)


def columns_named(format: str, own: Catalogue) -> frozenset[str]:
    """The columns to keep of a format: those that a definition reads, or the plan of its name."""
    texts = [text for each in shipped().variables.values() for text in each.sources(format)]
    texts += [dict[str, str](v.codes.items()).get(format, "") for v in shipped().variables.values()]
    definitions = (*own.variables.values(), *own.indicators.values())
    texts += [text for each in definitions for _key, text in each.expressions()]
    if (plan := FOLDER / "plans" / f"{format}.toml").exists():
        texts += re.split("\n", plan.read_text("utf-8"))
    return words_in(texts) - set(own.variables)
