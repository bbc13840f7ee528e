"""Make variables and expressions into values of one wave."""

from dataclasses import replace
from functools import cached_property

from evalsys.catalogue import shipped, values
from evalsys.catalogue.definitions import Place, Variable
from evalsys.catalogue.expressions import (
    Expression,
    ExpressionError,
    Kind,
    KindError,
    Typed,
)
from evalsys.catalogue.grouping import Grouping, text_of
from evalsys.catalogue.names import Names
from evalsys.catalogue.term import (
    KIND_NAMES,
    OtherUnit,
    Term,
    misfit,
    parsed,
    regrouped,
    sought_in,
    stored_term,
)
from evalsys.catalogue.units import READERS, SPANS, UNITS, Lacking, require
from evalsys.catalogue.values import Relation, any_of, derived
from evalsys.messages import _, verbatim
from evalsys.wave.variables import StoredVariable

#: The most variables that may read one another in a row.
LONGEST_CHAIN = 12
_ABSENT = values.nothing("number")


class Resolver(Names):
    """It makes each variable once."""

    @cached_property
    def _made(self) -> dict[tuple[bool, str, str], Term]:
        return {}

    def variable(self, name: str, unit: str, place: Place) -> Term:
        """A variable for the records of a unit. Raises `Lacking` or `OtherUnit`."""
        name = self.spelt(name)
        if (found := self._find(name, unit, place)) is None:
            raise self._absence(name, unit, place)
        definition, own_unit = found
        if isinstance(definition, StoredVariable):
            return self._with_codes(stored_term(definition), name)
        key = (definition is shipped().variables.get(name), name, own_unit)
        if key not in self._made:
            if any(each is definition for each in self._open) or len(self._open) > LONGEST_CHAIN:
                chain = " -> ".join([*(each._name for each in self._open), name])
                fault = "in a circle" if name in chain.split()[:-1] else "in too long a row"
                raise place.error(f"these variables read each other {fault}: {chain}.")
            self._open.append(definition)
            try:
                self._made[key] = self._defined(definition, own_unit)
            finally:
                self._open.pop()
        return self._made[key]

    def _defined(self, variable: Variable, unit: str) -> Term:
        place = variable._place
        require(self.wave, () if variable.field else variable.needs)
        term = self._given(variable, unit)
        grouping, skipped, used = term.grouping, term.skipped, dict(term.used)
        keys = list(variable.levels) if isinstance(variable.levels, dict) else []
        if (
            grouping.coded.kind == "text"
            and keys
            and all(map(str.isdecimal, keys))
            and not {*keys} & {*grouping.declared}
        ):
            self._refuse_labels([name.partition(".")[2] for name in used])
            fault = "these are codes, and its values are text."
            raise misfit(place.at("levels"), [variable._name], fault)
        if variable.asked:
            asked = self.expression(variable.asked, unit, place.at("asked"), "boolean")
            unasked = derived("boolean", "NOT coalesce({0}, false)", asked.value)
            coded = grouping.coded
            coded = derived(coded.kind, "CASE WHEN {0} THEN {1} END", asked.value, coded)
            grouping, skipped = replace(grouping, coded=coded), unasked
            used |= asked.used
        used[f"variable.{variable._name}"] = variable.written()
        label = variable.label or variable._name
        label = _(label) if variable is shipped().variables.get(variable._name) else verbatim(label)
        return Term(regrouped(grouping, variable), skipped, label, used, term.compared)

    def _given(self, variable: Variable, unit: str) -> Term:
        """Its value: as the wave's format gives it, or failing that as any wave does."""
        given = variable.field
        column = given if isinstance(given, str) else given.get(unit, "")
        texts = () if column and unit != variable.units[0] else variable.sources(self.wave.format)
        for text in texts:
            try:
                place = variable._place.at(f"source.{self.wave.format}")
                return self.expression(text, unit, place, strict=True)
            except Lacking:
                if not (column or variable.sql) and text == texts[-1]:
                    raise
        if column:
            require(self.wave, variable.needs)
            relation, _dot, name = column.partition(".")
            # A metric's months are those of its window, with or without a calendar.
            require(self.wave, SPANS.get(relation, () if unit == "month" else UNITS[unit].needs))
            if relation == "record":
                name = f"{unit}_{name}"
            if relation not in READERS:
                return Term(Grouping(values.stored(variable.kind, Relation(unit, relation), name)))
            read = self.expression(variable.sql, unit, variable._place.at("sql"), strict=True)
            found = values.stored(variable.kind, Relation(unit, relation, read.value), name)
            return Term(Grouping(found), used=read.used)
        if not variable.sql:
            raise Lacking(_("it has no {name}", name=variable._name.lstrip("_")))
        return self.expression(variable.sql, unit, variable._place.at("sql"), strict=True)

    def expression(
        self, text: str, unit: str, place: Place, kind: Kind | None = None, *, strict: bool = False
    ) -> Term:
        """An expression over a unit's variables.

        Unless it tests for null, it was not asked wherever one of them was not; and if it is
        `strict` or has a CASE, it is missing wherever one of them is. Otherwise SQL's own rules
        give its value: true OR missing is true.
        """
        expression = parsed(text, place)
        read = self._read(expression, unit, place, strict and self._open[-1].partial)
        inputs = {
            name: term.grouping.value(expression.compared.get(name, ())) if term else _ABSENT
            for name, term in read.items()
        }
        typed = {name: Typed(value.name, value.kind) for name, value in inputs.items()}
        try:
            found = expression.write(typed, values.PLAIN).kind
        except ExpressionError as error:
            if not isinstance(error, KindError):
                raise place.error(str(error)) from None
            self._refuse_labels(error.names)
            raise misfit(place, error.names, str(error)) from None
        if kind and found != kind:
            self._refuse_labels(expression.names if found == "text" else ())
            fault = f"{text!r} gives {KIND_NAMES[found]}; it must be {KIND_NAMES[kind]}."
            raise misfit(place, expression.names, fault)
        terms = {name: term for name, term in read.items() if term}
        used = {key: each for term in terms.values() for key, each in term.used.items()}
        for name in () if place.shipped else terms:
            used |= self.coding(name, unit) if inputs[name].kind == "number" else {}
        if len(terms) == 1 and text.strip().strip('"') in terms:
            return replace(next(iter(terms.values())), used=used)

        value = values.computed(found, lambda d: expression.write(typed, d).sql, inputs.values())
        if (strict or expression.branches) and not expression.null_tested and inputs:
            lacking = any_of(inputs.values(), " IS NULL")
            value = derived(found, "CASE WHEN NOT {0} THEN {1} END", lacking, value)
        skipped = any_of(term.skipped for term in terms.values())
        if skipped and expression.null_tested:
            skipped = derived("boolean", "{0} IS NULL AND {1}", value, skipped)
        levels = tuple((each, text_of(each)) for each in expression.outcomes)
        return Term(
            Grouping(value, levels),
            skipped,
            used=used,
            compared=(
                *(each for term in terms.values() for each in term.compared),
                *(() if place.shipped or place.optional else sought_in(expression, terms, place)),
            ),
        )

    def _read(
        self, expression: Expression, unit: str, place: Place, partial: bool
    ) -> dict[str, Term | None]:
        """Its variables. If it may be `partial`, the wave needs only one of them."""
        read: dict[str, Term | None] = {}
        absent = []
        for name in expression.names:
            try:
                read[name] = self.variable(name, unit, place)
            except Lacking as lacking:
                if not partial:
                    raise
                read[name] = None
                absent.append(lacking)
            except OtherUnit as other:
                if self._open:
                    raise place.error(f"{other.reason}; give unit.") from None
                raise
        if absent and len(absent) == len(read):
            raise absent[0]
        return read
