"""The tables of a survey report: indicators side by side, and groups one under the other."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from evalsys.analysis import runner, targets
from evalsys.analysis.binding import Binder
from evalsys.analysis.columns import TableColumn, columns_of, dimension_of
from evalsys.analysis.request import Job, Request, share_settings
from evalsys.analysis.table_rows import ALL, Layout, Part, described, notes_of, rows_of
from evalsys.catalogue.plans import Panel, Plan, PlanTable
from evalsys.catalogue.term import OtherUnit, Term
from evalsys.db import waves
from evalsys.db.lifecycle import Store
from evalsys.db.session import Engine
from evalsys.evaluators import declared
from evalsys.evaluators.base import Metric
from evalsys.messages import _
from evalsys.settings import Settings
from evalsys.wave import Progress, codes
from evalsys.wave.facts import WaveFacts

COLUMNS = ("wave", "table", "panel", "by", "group", "column", *codes.STATISTICS)
SKIPPED = _("Wave {wave} gives no table {tables}: {reason}.")
NO_CELLS = _("Wave {wave} gives no {names} in some or all rows of {table}: {reason}.")
NO_ROWS = _("Wave {wave} gives no rows by {name}: {reason}.")


def tabulate(
    store: Store,
    plan: Plan,
    common: Request,
    settings: Settings,
    engine: Engine | None,
    progress: Progress,
) -> tuple[pd.DataFrame, list[str]]:
    """A plan's tables in the long layout, and the warnings. `common` has the options they share."""
    with store.session() as session:
        binder, chosen = (
            Binder(session, common.catalogue),
            waves.choose_waves(session, list(common.waves)),
        )
        layouts = []
        for table in plan.table:
            columns = columns_of(table, common.catalogue, binder, chosen)
            metrics = {each.name: _metric(each, table) for each in columns}
            layouts.append(Layout(table, columns, metrics))
        in_all = [metric for layout in layouts for metric in layout.metrics.values()]
        jobs = {id(job.metric): job for job in share_settings(in_all, settings)}
        for layout in layouts:
            own = {name: jobs[id(metric)] for name, metric in layout.metrics.items()}
            layout.parts += _parts(layout, own, plan, common, binder, chosen)
    requests = [part.request for layout in layouts for part in layout.parts]
    answers = iter(runner.evaluate_all(store, requests, engine, progress))
    for layout in layouts:
        layout.evaluations = [next(answers) for _part in layout.parts]
    rows: list[tuple[Any, ...]] = []
    notes: list[tuple[str, str]] = []
    absent: list[str] = []
    warnings: list[str] = []
    for wave in chosen:
        skipped: dict[str, list[str]] = {}
        for layout in layouts:
            name, every = layout.table.name, layout.table.panels or (ALL,)
            panels = layout.panels_given(wave) if plan.optional else every
            for panel in [each for each in every if each not in panels][
                : len(every) if panels else 1
            ]:
                reason = next(iter(layout.lacks(wave, [panel])))
                skipped.setdefault(reason, []).append(f"{name} ({panel})" if panels else name)
            if panels:
                rows += rows_of(layout, wave, panels, plan)
                notes += [(name, text) for text in notes_of(layout, wave, panels, plan) if text]
                absent += _absent(layout, wave, panels)
                warnings += (t for _part, each in layout.answers(panels) for t in each.warnings)
        absent += [
            SKIPPED.format(wave=wave.wave, tables=own, reason=why) for why, own in skipped.items()
        ]
    frame = pd.DataFrame(rows, columns=COLUMNS)
    if plan.target:
        frame, doubts = targets.judged(frame, plan, layouts, common.catalogue)
        warnings += doubts
    frame.attrs["absent"] = list(dict.fromkeys(absent))
    frame.attrs["notes"] = list(dict.fromkeys(notes))
    frame.attrs["tables"] = {each.table.name: described(each, plan, common) for each in layouts}
    return frame, list(dict.fromkeys([*absent, *warnings]))


def _absent(layout: Layout, wave: WaveFacts, panels: Sequence[str]) -> Iterator[str]:
    for reason, names in layout.lacks(wave, panels).items():
        yield NO_CELLS.format(wave=wave.wave, names=names, table=layout.table.name, reason=reason)
    for name, reason in layout.without.get(wave.wave, {}).items():
        yield NO_ROWS.format(wave=wave.wave, name=name, reason=reason)


def _metric(column: TableColumn, table: PlanTable, free: Sequence[str] = ()) -> Metric:
    return declared.metric_of(column.indicator, free, table.needs)


def _parts(
    layout: Layout,
    jobs: dict[str, Job],
    plan: Plan,
    common: Request,
    binder: Binder,
    chosen: Sequence[WaveFacts],
) -> Iterator[Part]:
    table = layout.table
    for panel in table.panels or [ALL]:
        among = {table.among: table._place.at("among"), **common.domain.among}
        among[plan.panel.get(panel, Panel()).among] = plan._place.at(f"panel.{panel}.among")
        among.pop("", None)
        unmarried = plan.panel.get(panel, Panel()).unmarried
        domain = replace(
            common.domain, among=among, place=table._place.at("rows"), with_unmarried=unmarried
        )
        for by in dict.fromkeys([*table.rows, ""]):
            lots: dict[tuple[bool, str], list[TableColumn]] = {}
            for each in layout.columns:
                options, cell = each.options, layout.metrics[each.name].cell
                if not by or options is None or options.rows is None or by in options.rows:
                    is_free = bool(cell and by in cell.at and by not in each.indicator.at)
                    is_free &= not any(binder.terms(wave).is_users(by) for wave in chosen)
                    variance: str = (
                        options.variance if options and common.variance != "none" else ""
                    )
                    lots.setdefault((is_free, variance or common.variance), []).append(each)
            for (is_free, variance), columns in lots.items():
                own = [jobs[each.name] for each in columns]
                having = list(chosen)
                if is_free:
                    layout.dimensions[by] = by
                    own = [
                        Job(_metric(each, table, [by]), job.settings)
                        for each, job in zip(columns, own, strict=True)
                    ]
                elif by:
                    having = _having(layout, by, own, plan, binder, chosen)
                request = replace(
                    common,
                    jobs=tuple(own),
                    waves=tuple(wave.wave for wave in having),
                    domain=replace(domain, by=(by,) if by and not is_free else ()),
                    period="" if by else table.period or common.period,
                    variance=variance,
                )
                if having:
                    yield Part(panel, by, columns, request, is_free)


def _having(
    layout: Layout,
    by: str,
    jobs: list[Job],
    plan: Plan,
    binder: Binder,
    chosen: Sequence[WaveFacts],
) -> list[WaveFacts]:
    """The waves to group by a variable, whose label is noted."""
    having = []
    for wave in chosen:
        found: list[Any] = []
        for unit in dict.fromkeys(job.metric.grouped_by for job in jobs):
            with suppress(OtherUnit):
                found.append(binder.variable(wave, by, unit, layout.table._place.at("rows")))
        if terms := [each for each in found if isinstance(each, Term)]:
            layout.labels.setdefault(by, terms[0].label)
            layout.groupings.setdefault(by, []).append(terms[0].grouping)
            if dimension := dimension_of(terms[0]):
                layout.dimensions[by] = dimension
        if terms or not found or not plan.optional:
            having.append(wave)
        else:
            layout.without.setdefault(wave.wave, {})[plan.headings.get(by, by)] = found[0].reason
    return having
