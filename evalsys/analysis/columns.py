"""The columns of a table: each name or definition as an indicator, and the counts behind them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from evalsys import evaluators
from evalsys.analysis.binding import Binder
from evalsys.analysis.described import GROUP
from evalsys.catalogue import Catalogue, shipped
from evalsys.catalogue.definitions import Indicator, Place
from evalsys.catalogue.grouping import MISSING
from evalsys.catalogue.plans import PlanColumn, PlanTable
from evalsys.catalogue.term import OtherUnit, Term
from evalsys.catalogue.values import derived
from evalsys.errors import suggestion
from evalsys.evaluators import declared
from evalsys.messages import _, verbatim
from evalsys.wave import codes
from evalsys.wave.facts import WaveFacts

#: The column of weighted counts.
NUMBER = "number"
MOST_LEVELS = 100


@dataclass(frozen=True)
class TableColumn:
    """A count that `is_added` for another column is left out where it repeats an earlier one."""

    name: str
    indicator: Indicator
    label: str = ""
    options: PlanColumn | None = None
    is_added: bool = False
    #: The dimension whose labels name the groups of its distribution.
    dimension: str = ""

    @property
    def shown(self) -> str:
        """How a warning names it: a distribution by its variable, and an added count not at all."""
        return "" if self.is_added else (self.indicator._level or [self.name])[0]


def heading(name: str) -> str:
    """A name as a heading, such as "Months 7–17" or "Children 6+"."""
    name = re.sub(r"(?<=\d)_plus$", "+", re.sub(r"(?<=_\d)(\d*)_(?=\d+$)", r"\1–", name))
    return verbatim(name[:1].upper() + name[1:].replace("_", " ").replace("ont know", "on't know"))


def dimension_of(term: Term) -> str:
    """The dimension whose values are a variable's groups, if there is one."""
    return "method" * (term.grouping.complete and codes.METHODS[0] in term.grouping.declared)


def indicator_named(name: str, catalogue: Catalogue, place: Place) -> Indicator | None:
    """The indicator of a name in a table, where a metric stands for its headline figure."""
    found = (shipped() if place.shipped else catalogue).indicator(name)
    if found is None and name in evaluators.NAMES:
        return declared.headline(name)
    return found


def own_columns(table: PlanTable, catalogue: Catalogue) -> Iterator[TableColumn]:
    """Those that a table gives names of its own."""
    for name, given in table.column.items():
        column = PlanColumn(indicator=given) if isinstance(given, str) else given
        place = table._place.at(f"column.{name}")
        named = column.indicator
        found = indicator_named(named, catalogue, place) if named else column.defined(table)
        if found is None:
            raise unknown_figure(column.indicator, catalogue, (), place)
        yield TableColumn(name, found, column.label and verbatim(column.label), column)


def base_of(indicator: Indicator, catalogue: Catalogue) -> Indicator | None:
    """The count that a cell names as its base."""
    if not indicator.base:
        return None
    place = indicator._place.at("base")
    if (base := indicator_named(indicator.base, catalogue, place)) is None or not base.count:
        counts = [n for n, each in (shipped() | catalogue).indicators.items() if each.count]
        near = suggestion(indicator.base, counts)
        raise place.error(f"{indicator.base!r} is no indicator with a count. {near}")
    return base


def columns_of(
    table: PlanTable, catalogue: Catalogue, binder: Binder, waves: Sequence[WaveFacts]
) -> list[TableColumn]:
    """Its columns in order, with a count for each unless it has its own."""
    place, groups = table._place.at("indicators"), []
    for name in dict.fromkeys(table.indicators):
        is_own = name not in catalogue.indicators and any(
            binder.terms(wave).is_users(name) for wave in waves
        )
        if (place.shipped or not is_own) and (found := indicator_named(name, catalogue, place)):
            groups.append((name, [TableColumn(name, found)]))
        else:
            groups.append((name, list(_distribution(name, table, catalogue, binder, waves))))
    groups += [(each.name, [each]) for each in own_columns(table, catalogue)]

    # Two distributions may both have a group yes.
    uses = Counter(column.name for _name, own in groups for column in own)
    uses[NUMBER] += NUMBER not in table.column and NUMBER not in table.indicators
    columns = [
        replace(each, name=each.indicator._name, label=verbatim(each.indicator._name), dimension="")
        if uses[each.name] > 1 and each.indicator._level
        else each
        for _name, own in groups
        for each in own
    ]
    if twice := [n for n, count in Counter(each.name for each in columns).items() if count > 1]:
        raise table._place.error(f"it has two columns named {twice[0]!r}; rename one.")
    if NUMBER not in table.column:
        columns += _counts(groups, catalogue, {each.name for each in columns})
    return columns


def _counts(
    groups: list[tuple[str, list[TableColumn]]], catalogue: Catalogue, taken: set[str]
) -> Iterator[TableColumn]:
    for name, (first, *_others) in groups:
        counted = first.indicator
        if own_base := base_of(counted, catalogue):
            base = own_base
        elif not (counted.metric or counted.count):
            own = counted._level[0] if counted._level else counted._name
            base = replace(
                counted,
                _name=f"{own}.{NUMBER}",
                _base_only=True,
                decimals=None,
                units="",
                label="",
                note="",
            )
        else:
            continue
        column = NUMBER if NUMBER not in taken else f"{NUMBER}_{name}"
        label = _("Number") if column == NUMBER else _("Number ({name})", name=_title(name, first))
        taken.add(column)
        yield TableColumn(
            column, base, label, first.options and replace(first.options, marked_as=""), True
        )


def _title(name: str, column: TableColumn) -> str:
    if column.indicator._level or not column.indicator.label:
        return verbatim(name)
    return column.label or declared.metric_of(column.indicator).title


def unknown_figure(
    name: str, catalogue: Catalogue, variables: Sequence[str], place: Place
) -> Exception:
    """The refusal of a name that no column can have."""
    known = [*catalogue.indicators, *shipped().indicators, *evaluators.NAMES, *variables]
    what = "indicator, metric or variable" if variables else "indicator or metric"
    return place.error(f"there is no {what} {name!r}. {suggestion(name, dict.fromkeys(known))}")


def _distribution(
    name: str, table: PlanTable, catalogue: Catalogue, binder: Binder, waves: Sequence[WaveFacts]
) -> Iterator[TableColumn]:
    """A column for each group of a variable that some wave has, or that its definition lists."""
    place, terms = table._place.at("indicators"), [binder.terms(wave) for wave in waves]
    name = terms[0].spelt(name)
    units = [unit for each in terms if (unit := each.unit_of(name, place))]
    if not units and not terms[0].may_lack(name, place):
        raise unknown_figure(name, catalogue, terms[0].names(), place)
    unit = table.unit or next(iter(units), "woman")
    labels: dict[str, None] = {}
    dimension, ours = "", GROUP + name if name in shipped().variables else ""
    for wave in waves:
        try:
            term = binder.variable(wave, name, unit, place)
        except OtherUnit as other:
            raise place.error(f"{other.reason}.") from None
        if isinstance(term, Term):
            grouping, dimension = term.grouping, dimension_of(term)
            asked = term.skipped and derived("boolean", "NOT coalesce({0}, false)", term.skipped)
            present = binder.counts(
                wave, grouping, unit, () if table.not_asked or not asked else (asked,)
            )
            listed = grouping.declared if grouping.listed and not grouping.complete else ()
            labels |= dict.fromkeys([*listed, *present])
    if len(labels) > MOST_LEVELS:
        raise place.error(
            f"{name} has {len(labels):,} values, and a table takes {MOST_LEVELS}; give it ranges "
            "in a plan, or ask for its mean."
        )
    for label in sorted(labels, key=lambda label: label == MISSING) or [name]:
        share = Indicator(
            unit=unit,  # type: ignore[arg-type]
            not_asked=table.not_asked or "leave_out",
            _name=f"{name}={label}",
            _place=place,
            _level=(name, label),
        )
        yield TableColumn(label, share, heading(label), dimension=dimension or ours)
