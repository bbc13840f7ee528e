"""Targets: which cells of a plan's tables they are for, and whether each is met."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from evalsys import evaluators
from evalsys.analysis.columns import indicator_named, own_columns, unknown_figure
from evalsys.analysis.described import giving_way
from evalsys.analysis.table_rows import ALL, Layout
from evalsys.catalogue import Catalogue, shipped
from evalsys.catalogue.grouping import MISSING, Grouping, text_of
from evalsys.catalogue.plans import Plan, PlanTable, Target, refuse_unknown
from evalsys.catalogue.resolver import Resolver
from evalsys.catalogue.term import OtherUnit
from evalsys.catalogue.units import Lacking
from evalsys.errors import suggestion
from evalsys.evaluators import declared
from evalsys.files.text import key
from evalsys.messages import _
from evalsys.settings import as_text
from evalsys.wave import codes

#: The name of the tables that are made for targets which no table of the plan shows.
TABLE = "targets"


def _spelt(name: str, known: Collection[str]) -> str:
    """A name as it is known, whatever its letter case, accents and spacing."""
    alike = [each for each in known if key(each) == key(name)]
    return name if name in known or len(alike) != 1 else alike[0]


def checked(plan: Plan, catalogue: Catalogue) -> Plan:
    """The plan, with each target's indicator and direction settled. The total's `by` is `all`."""
    names = [*catalogue.indicators, *shipped().indicators, *evaluators.NAMES]
    variables, targets = {*catalogue.variables, *shipped().variables}, []
    for target in plan.target:
        place, name = target._place, _spelt(target.indicator, set(names))
        if (indicator := indicator_named(name, catalogue, place)) is None:
            raise unknown_figure(name, catalogue, (), place)
        if not (better := target.better or indicator.better):
            raise place.error(
                f"{name} does not say whether more or less is better; give its target the key or "
                "column better, as more or less."
            )
        is_percent = declared.metric_of(indicator).measures[0].scale == "percent"
        if not math.isfinite(target.target) or (is_percent and not 0 <= target.target <= 100):
            wanted = "a percentage from 0 to 100" if is_percent else "a number"
            raise place.error(f"the target of {name} is {as_text(target.target)}; give {wanted}.")
        if target.panel:
            refuse_unknown([target.panel], plan.panel, "panel", place)
        group = target.group if isinstance(target.group, str) else text_of(target.group)
        by = (
            ALL
            if key(target.by) in ("", ALL) or key(group) == ALL
            else _spelt(target.by, variables)
        )
        if by == ALL and key(group) not in ("", ALL):
            raise place.error(
                f"group is {group!r}; give by too, the variable that it is a group of."
            )
        targets.append(
            replace(target, indicator=name, better=better, by=by, group=ALL if by == ALL else group)
        )
    return replace(plan, target=tuple(targets))


def _row_of(target: Target, table: PlanTable, plan: Plan) -> str | None:
    """The variable among a table's rows that a target is by, under its name or its heading."""
    rows = {plan.headings.get(by, by): by for by in table.rows} | {
        by: by for by in (*table.rows, ALL, "period")
    }
    return rows.get(_spelt(target.by, rows))


def _panels(target: Target, table: PlanTable, plan: Plan) -> list[str]:
    """A target for all women is none for a table of some."""
    if target.panel:
        return [each for each in table.panels if each == target.panel and not table.among]
    whole = [each for each in table.panels if not plan.panel[each].among] if table.panels else [ALL]
    return [] if table.among else whole


def _columns(target: Target, table: PlanTable, catalogue: Catalogue) -> list[str]:
    own = [
        each.name
        for each in own_columns(table, catalogue)
        if each.indicator._name == target.indicator
    ]
    return [name for name in table.indicators if name == target.indicator] + own


def with_tables(plan: Plan, catalogue: Catalogue) -> Plan:
    """The plan, with a table for each indicator whose targets its own tables do not show."""
    unshown: dict[tuple[str, str], list[Target]] = {}
    for target in plan.target:
        if not any(
            _row_of(target, each, plan)
            and _panels(target, each, plan)
            and _columns(target, each, catalogue)
            for each in plan.table
        ):
            unshown.setdefault((target.indicator, target.panel), []).append(target)
    tables = list(plan.table)
    for (name, panel), targets in unshown.items():
        called = "_".join(filter(None, [TABLE, name, panel]))
        called = giving_way(called, [each.name for each in tables])
        found = indicator_named(name, catalogue, targets[0]._place)
        assert found is not None
        tables.append(
            PlanTable(
                called,
                declared.metric_of(found).title,
                indicators=(name,),
                rows=rows_for(targets, ()),
                panels=(panel,) if panel else (),
                _place=targets[0]._place,
            )
        )
    return replace(plan, table=tuple(tables))


def rows_for(targets: Sequence[Target], rows: Sequence[str]) -> tuple[str, ...]:
    """Some rows, followed by the further variables that targets are by."""
    found = dict.fromkeys(rows)
    for target in targets:
        found.setdefault(_spelt(target.by, [*found, ALL, "period"]))
    return tuple(name for name in found if name in rows or name not in (ALL, "period"))


def _group(target: Target, known: Collection[str], groupings: Sequence[Grouping]) -> str:
    """The label of the group that it names."""
    written = str(target.group)
    for label in (_spelt(written, known), *(each.label_of(written) for each in groupings)):
        if label in known:
            return label
    near = suggestion(written, known)
    raise target._place.error(f"{target.by} has no group {written!r}. {near}")


def check_names(plan: Plan, terms: Resolver) -> None:
    """Refuse a target by something that is no variable, dimension or heading."""
    others = [ALL, "period", *plan.headings.values(), *codes.DIMENSIONS]
    for target in (each for each in plan.target if each.by not in others):
        with suppress(Lacking, OtherUnit):
            terms.variable(target.by, "woman", target._place)


def check_groups(
    plan: Plan, waves: Sequence[Resolver], values: Callable[[str, str], Iterable[str]]
) -> None:
    """Before a load, refuse a group that an attribute lacks. `values` gives a wave's own of one."""
    for target in (each for each in plan.target if each.group):
        having = [terms for terms in waves if terms.is_stored(terms.spelt(target.by))]
        groupings, known = [], [MISSING]
        for terms in having:
            with suppress(Lacking, OtherUnit):
                groupings.append(terms.variable(target.by, "woman", target._place).grouping)
                known += groupings[-1].declared or values(terms.wave.wave, terms.spelt(target.by))
        if groupings and all(each.coded.kind == "text" for each in groupings):
            _group(target, dict.fromkeys(known), groupings)


def judged(
    frame: pd.DataFrame, plan: Plan, layouts: Sequence[Layout], catalogue: Catalogue
) -> tuple[pd.DataFrame, list[str]]:
    """The cells with their `rank`, `target` and `status`, and the warnings."""
    level, sign = (pd.Series(math.nan, index=frame.index) for _each in range(2))
    warnings: list[str] = []
    # A group's own target comes last, and so replaces the one for every group.
    for for_one in (False, True):
        given = pd.Series(math.nan, index=frame.index)
        for target in (each for each in plan.target if bool(each.group) == for_one):
            rivals, own = _cells(frame, target, plan, layouts, catalogue)
            direction = 1 if target.better == "more" else -1
            if (own & given.notna() & (given != target.target)).any() or (
                rivals & (sign == -direction)
            ).any():
                raise target._place.error(
                    f"{target.indicator} has another target for that group, or another "
                    "direction; keep one."
                )
            given[own], sign[rivals] = target.target, direction
            warnings += _doubts(target, frame[own])
        level = given.fillna(level)
    margins = [sign * (frame[end] - level) for end in ("ci_low", "ci_high")]
    status = pd.Series("", index=frame.index, dtype="str").mask(level.notna(), "cannot_tell")
    status = status.mask((margins[0] >= 0) & (margins[1] >= 0), "met")
    status = status.mask((margins[0] < 0) & (margins[1] < 0), "behind")
    scores = (-sign * frame["estimate"].astype(float)).where(frame["by"] != ALL).round(10)
    rank = scores.groupby(
        [frame[name] for name in ("wave", "table", "panel", "by", "column")]
    ).rank("min")
    return frame.assign(rank=rank.astype("Int64"), target=level, status=status), warnings


def _cells(
    frame: pd.DataFrame, target: Target, plan: Plan, layouts: Sequence[Layout], catalogue: Catalogue
) -> tuple[pd.Series, pd.Series]:
    """Those that are ranked against each other, and those that the target is for."""
    rivals, groupings = pd.Series(False, index=frame.index), []
    known: dict[str, None] = {}
    for layout in layouts:
        table = layout.table
        if (by := _row_of(target, table, plan)) and (columns := _columns(target, table, catalogue)):
            panels = _panels(target, table, plan)
            panels += [plan.panel[each].ever_married for each in panels if each in plan.panel]
            lines = (frame["table"] == table.name) & (frame["by"] == plan.headings.get(by, by))
            rivals |= lines & frame["panel"].isin(panels) & frame["column"].isin(columns)
            groupings += layout.groupings.get(by, [])
            known |= dict.fromkeys(frame.loc[lines, "group"])
    known |= {label: None for each in groupings for label in each.declared}
    ranked = rivals & (frame["group"] != MISSING)
    if not target.group or not known:
        return ranked, ranked
    own = rivals & (frame["group"] == _group(target, known, groupings))
    return ranked | own, own


def _doubts(target: Target, cells: pd.DataFrame) -> Iterator[str]:
    about = f"{target._place.file} {target._place.key}".strip()
    if cells["estimate"].isna().all():
        yield _("No wave gives a figure for the target in {place}.", place=about)
    elif 0 < target.target <= 1 and cells["estimate"].min() > 5:
        yield _(
            "The target in {place} is {target:g}, far under the figures. A percentage is written "
            "as 25, and not as 0.25.",
            place=about,
            target=target.target,
        )
