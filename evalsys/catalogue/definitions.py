"""Variables and indicators, as users and evalsys write them in TOML."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

from evalsys.catalogue.grouping import span_of
from evalsys.catalogue.units import NEEDS
from evalsys.errors import DataError, EvalsysError, Problem, UsageError, suggestion

UnitName = Literal[
    "woman", "pregnancy", "birth", "birth_or_pregnancy", "episode", "month", "insertion", "visit"
]
Format = Literal["dhs", "mics", "nsfg", "pma", "register", "cvs", "tables", "simulated"]
Scalar = bool | int | float | str
#: The keys that say what an indicator is. It has exactly one.
KINDS = ("percent", "mean", "median", "count", "metric")


def doc(default: Any, text: str) -> Any:
    """A key with its line in the manual. With the default `MISSING`, it must be given."""
    if isinstance(default, dict):
        return field(default_factory=dict, metadata={"doc": text})
    return field(default=default, metadata={"doc": text})


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(each)}' for key, each in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)


@dataclass(frozen=True)
class Place:
    """Where a definition was written: a key in a file, or with no file, an option.

    What is `shipped` reads evalsys's own variables, whatever the user has called hers. What
    is `optional` may name columns that no wave has.
    """

    file: str = ""
    key: str = ""
    shipped: bool = False
    optional: bool = False

    def at(self, key: str) -> "Place":
        """A key within this one."""
        return replace(self, key=f"{self.key}.{key}".lstrip("."))

    def error(self, message: str) -> EvalsysError:
        """The refusal of what stands here."""
        text = f"{self.key}: {message}" if self.key else message
        return DataError(Problem(self.file, text)) if self.file else UsageError(text)


@dataclass(frozen=True)
class Definition:
    """What variables and indicators share. The loader fills in the name and the place."""

    label: str = doc("", "Its heading in tables and reports")
    note: str = doc("", "A sentence to show with it")
    needs: tuple[str, ...] = doc((), "The [needs](variables.md#needs) that a wave must meet")
    _name: str = field(default="", compare=False)
    _place: Place = field(default=Place(), compare=False)

    def __post_init__(self) -> None:
        for need in self.needs:
            if need not in NEEDS:
                raise ValueError(f"there is no need {need!r}. {suggestion(need, NEEDS)}")

    @classmethod
    def of(cls, table: Mapping[str, Any], name: str, place: Place) -> Self:
        """From keys that were validated before: shipped or stored ones."""
        given: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in table.items()
        }
        return cls(**given, _name=name, _place=place)

    def expressions(self) -> Iterator[tuple[str, str]]:
        """Each of its expressions, with its key."""
        raise NotImplementedError

    def text(self) -> str:
        """Its keys, as in a plan."""
        return "\n".join(f"{key} = {_toml(value)}" for key, value in self.written().items())

    def written(self) -> dict[str, Any]:
        """The keys that are not at their defaults, as JSON holds them."""
        own = ((f, getattr(self, f.name)) for f in fields(self) if f.name[0] != "_")
        given = {f.name: value for f, value in own if value != f.default and value != {}}
        return dict(json.loads(json.dumps(given)))


@dataclass(frozen=True)
class Variable(Definition):
    """A named value of each record of some units."""

    unit: UnitName | tuple[UnitName, ...] = doc("woman", "What it describes; one or several")
    sql: str = doc("", "Its value, as an expression")
    source: dict[Format, str | tuple[str, ...]] = doc(
        {}, "What replaces `sql` in some formats: an expression, or several to try in turn"
    )
    asked: str = doc("", "A condition; where it is not true, the value is *not asked*")
    no_answer: tuple[float, ...] = doc((), "Its codes for *no answer*")
    levels: tuple[str, ...] | dict[str, str] = doc(
        (), "Its values in order, or each code or value with its label"
    )
    levels_of: str = doc("", "A shipped variable whose levels it shares")
    ranges: tuple[str, ...] = doc((), "Groups of a number, as `<20`, `20-24`, `25` or `26+`")
    partial: bool = doc(False, "Whether a wave may lack some of what it reads, which is then null")
    #: For shipped variables: a column of a file in sql/, as `file.column`, or one for each unit.
    #: `needs` are then the column's alone, and a `source` is for the first unit.
    field: str | dict[str, str] = doc("", "")
    #: For a usual attribute: the column of each format whose codes `--where` takes.
    codes: dict[Format, str] = doc({}, "")
    kind: Literal["number", "text", "boolean"] = doc("number", "")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.sql or self.source or self.field):
            raise ValueError('give its value, as sql = "...".')
        if self.ranges and self.levels:
            raise ValueError("give levels or ranges, not both.")
        for text in self.ranges:
            span_of(text)

    @property
    def units(self) -> tuple[str, ...]:
        """Each unit that has it."""
        named = (self.unit,) if isinstance(self.unit, str) else self.unit
        return tuple(unit.removesuffix("_or_pregnancy") for unit in named)

    def sources(self, format: str) -> tuple[str, ...]:
        """Its expressions for one format."""
        given = next((own for name, own in self.source.items() if name == format), ())
        return (given,) if isinstance(given, str) else tuple(given)

    def expressions(self) -> Iterator[tuple[str, str]]:
        given = [("sql", self.sql), ("asked", self.asked)]
        given += [(f"source.{name}", text) for name in self.source for text in self.sources(name)]
        return ((key, text) for key, text in given if text)


@dataclass(frozen=True)
class Indicator(Definition):
    """A name for one figure per group. `_level` makes it the share of one group of a variable."""

    percent: str = doc("", "The percentage of records for which this is true")
    mean: str = doc("", "The mean of this number")
    median: str = doc("", "The median of this number")
    count: str = doc("", "The weighted number of records for which this is true")
    unit: UnitName = doc("woman", "The records that it counts")
    among: str = doc("", "Its base: the records for which this is true")
    ages: str = doc("", "Its ages where `--ages` is not given, as `15-49`")
    no_answer: Literal["", "no", "leave_out", "above"] = doc(
        "",
        "What *no answer* counts as: `no` (a percentage's default), `leave_out` (a mean's or "
        "median's), or in a median `above` every value",
    )
    not_asked: Literal["no", "leave_out", "above"] = doc("leave_out", "The same for *not asked*")
    interpolate: Literal["completed", "linear", "none"] = doc(
        "completed",
        "A median's rule: within `completed` years or months as DHS does, `linear` between the "
        "values, or `none`",
    )
    valid: str = doc("", "It is not estimable in a group unless this is true of its whole base")
    observed_to: str = doc("", "A median above the group's least value of this is not estimable")
    instead: str = doc(
        "", "An indicator of the same kind that stands in, with a note, where a wave lacks this one"
    )
    metric: str = doc("", "The metric of which it is one cell")
    measure: str = doc("", "That cell's measure; by default the metric's first")
    at: dict[str, str | int] = doc({}, "That cell's dimensions; the others are `all`")
    set: dict[str, Scalar | tuple[Scalar, ...]] = doc({}, "That metric's settings")
    base: str = doc("", "The `count` indicator that gives a cell's weighted number in tables")
    units: str = doc("", "What the figure is in, as `years`")
    decimals: int | None = doc(None, "The decimals to show")
    better: Literal["", "more", "less"] = doc("", "Whether `more` or `less` is better, for targets")
    _level: tuple[str, str | None] | None = None
    _base_only: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.decimals is not None and not 0 <= self.decimals <= 9:
            raise ValueError(f"decimals is {self.decimals}; give 0 to 9.")
        if self._level is None:
            self._check_keys()

    def _check_keys(self) -> None:
        given = self.written()
        if sum(kind in given for kind in KINDS) != 1:
            raise ValueError(f"give exactly one of {', '.join(KINDS)}.")
        only = {
            ("metric",): ("measure", "at", "set", "base"),
            ("median",): ("interpolate", "observed_to"),
            ("percent", "mean", "median"): ("no_answer", "not_asked", "valid", "instead"),
            ("percent", "mean", "median", "count"): ("unit", "among"),
        }
        for kinds, keys in only.items():
            if self.kind not in kinds and (odd := [key for key in keys if key in given]):
                raise ValueError(f"{odd[0]} goes only with {' or '.join(kinds)}; leave it out.")
        for key in ("no_answer", "not_asked"):
            kind = {"no": "percent", "above": "median"}.get(given.get(key, ""), self.kind)
            if kind != self.kind:
                raise ValueError(f'{key} = "{given[key]}" goes only with {kind}.')

    @property
    def kind(self) -> str:
        """Which of `KINDS` it is."""
        return next((kind for kind in KINDS if getattr(self, kind)), "percent")

    def expressions(self) -> Iterator[tuple[str, str]]:
        keys = (*KINDS[:-1], "among", "valid", "observed_to")
        return ((key, getattr(self, key)) for key in keys if getattr(self, key))
