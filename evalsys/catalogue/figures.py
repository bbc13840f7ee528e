"""An indicator in one wave: which records it counts, and what each of them adds."""

from dataclasses import dataclass

from evalsys.catalogue import values
from evalsys.catalogue.definitions import Indicator
from evalsys.catalogue.expressions import Kind
from evalsys.catalogue.grouping import MISSING
from evalsys.catalogue.resolver import Resolver
from evalsys.catalogue.term import OtherUnit, Term
from evalsys.catalogue.units import UNITS, require
from evalsys.catalogue.values import Relation, Value, any_of, derived

#: Stands for a value above every other, and for no limit on what was observed.
ABOVE_ALL = 1e300


@dataclass(frozen=True)
class Tally:
    """The base is the records that are `counted`. `valid` and `observed` are as in `Indicator`."""

    kind: str
    counted: Value
    left_out: Value
    amount: Value
    valid: Value | None
    observed: Value | None
    terms: tuple[Term, ...]

    @property
    def is_median(self) -> bool:
        """Whether its totals are kept by value."""
        return self.kind == "median"

    @property
    def is_ratio(self) -> bool:
        """Whether its amounts are summed."""
        return self.kind in ("percent", "mean")

    @property
    def values(self) -> tuple[Value, ...]:
        """All that its totals read."""
        return tuple(
            filter(None, (self.counted, self.left_out, self.amount, self.valid, self.observed))
        )


def tally_of(indicator: Indicator, terms: Resolver, missing: str = "usual") -> Tally:
    """Under the setting `missing`. Raises `Lacking` if the wave cannot give it."""
    unit, place, kind = indicator.unit, indicator._place, indicator.kind
    require(terms.wave, (*UNITS[unit].needs, *indicator.needs))
    read: dict[str, Term] = {}
    for key, text in indicator.expressions():
        wanted: Kind = "number" if key in ("mean", "median", "observed_to") else "boolean"
        try:
            read[key] = terms.expression(text, unit, place.at(key), wanted)
        except OtherUnit as other:
            raise place.at(key).error(f"{other.reason}; give unit.") from None
    if indicator._level:
        name, label = indicator._level
        read[kind] = terms.variable(name, unit, place)
        value = read[kind].grouping.holds(label or MISSING)
    else:
        value = read[kind].value

    # A month without use has no episode to have been asked about.
    absent = [other for other in UNITS[unit].may_lack if other in value.units]
    links = (values.stored("number", Relation(each, "record"), f"{each}_no") for each in absent)
    skipped = any_of([read[kind].skipped, any_of(links, " IS NULL")])
    skipped = derived("boolean", "coalesce({0}, false)", skipped or False)
    no_answer = indicator.no_answer or ("no" if kind == "percent" else "leave_out")
    keeps = indicator.not_asked != "leave_out", no_answer != "leave_out"
    if missing == "leave_out" or (missing == "count_as_no" and kind == "percent"):
        keeps = (missing != "leave_out",) * 2
    usable = derived(
        "boolean", "CASE WHEN {0} THEN {2} ELSE {3} OR {1} IS NOT NULL END", skipped, value, *keeps
    )
    among = read["among"].value if "among" in read else True
    counted = derived("boolean", "{0} AND {1}", among, value if kind == "count" else usable)
    left_out = derived("boolean", "{0} AND NOT {1}", among, usable)
    if value.kind == "boolean":
        amount = derived("number", "CASE WHEN {0} THEN 1 ELSE 0 END", value)
    else:
        amount = derived(
            "number", "coalesce(CASE WHEN {0} THEN {1} END, {2})", counted, value, ABOVE_ALL
        )
    observed = None
    if kind == "median":
        limit = read["observed_to"].value if "observed_to" in read else ABOVE_ALL
        observed = derived("number", "coalesce({0}, {1})", limit, ABOVE_ALL)
    valid = read["valid"].value if "valid" in read else None
    if indicator._base_only:
        kind, valid, observed = "count", None, None
    return Tally(kind, counted, left_out, amount, valid, observed, tuple(read.values()))
