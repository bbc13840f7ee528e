"""The gaps between groups that a report tests, in the last wave of each of its metrics."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from evalsys.analysis.between import MOST_GROUPS, Axis, between
from evalsys.analysis.binding import Binder
from evalsys.analysis.described import group_columns
from evalsys.analysis.evaluation import Evaluation
from evalsys.analysis.request import Job, Request
from evalsys.api.analysis import Analysis
from evalsys.catalogue.grouping import MISSING
from evalsys.evaluators.displays import Headline
from evalsys.report import outline
from evalsys.report.content import Content, Gaps, Section
from evalsys.report.questions import headline_rows, held_at, with_judged_gaps

#: Without `--by`, the leading metrics are compared between the groups of these.
USUAL = ("residence", "wealth", "education", "region", "facility")
LEADING = 2


def with_gaps(steps: Analysis, content: Content, jobs: Sequence[Job]) -> list[Section]:
    """Its sections with their gaps. `jobs` are theirs as they were evaluated."""
    request, sections = content.request, content.sections
    chosen = [number for number, each in enumerate(sections) if not each.metric.is_census]
    if not request.domain.by:
        chosen.sort(key=lambda n: min(each.rank for each in outline.headlines(sections[n])))
        chosen = chosen[:LEADING]
    together: dict[tuple[object, ...], list[int]] = {}
    for number in chosen:
        together.setdefault((sections[number].waves[-1], sections[number].ages), []).append(number)
    found: dict[int, list[Gaps]] = {number: [] for number in range(len(sections))}
    for numbers in together.values():
        first = sections[numbers[0]]
        own = replace(
            request,
            jobs=tuple(jobs[number] for number in numbers),
            waves=(first.waves[-1],),
            ages=first.ages or request.ages,
            period="",
        )
        for name, heading in _variables(steps, own):
            domain = replace(own.domain, by=(name,), headings=(heading,))
            evaluation = steps.evaluate(replace(own, domain=domain))
            for number in numbers:
                found[number] += _gaps(steps, evaluation, sections[number])
    return with_judged_gaps([replace(each, gaps=found[n]) for n, each in enumerate(sections)])


def _variables(steps: Analysis, request: Request) -> list[tuple[str, str]]:
    domain = request.domain
    if domain.by:
        return list(zip(domain.by, domain.headings or domain.by, strict=True))
    (wave,) = steps.waves(request.waves)
    with steps.store.session() as session:
        terms = Binder(session, request.catalogue).terms(wave)
        return [(name, name) for name in USUAL if terms.is_stored(name)]


def _at(rows: pd.DataFrame, headline: Headline) -> pd.Series:
    held = {"measure": headline.measure, **headline.at}
    return (rows[list(held)] == pd.Series(held)).all(axis=1)


def _gaps(steps: Analysis, evaluation: Evaluation, section: Section) -> Iterator[Gaps]:
    run = next((r for r in evaluation.runs if r.job.metric is section.metric and r.task), None)
    wanted = [(each, held_at(section, each, rows)) for each, rows in headline_rows(section)]
    if run is None or not wanted:
        return
    # Only the headlines are paired, since a whole metric has hundreds of rows in each group.
    kept = pd.concat([_at(run.rows, held) for _headline, held in wanted], axis=1).any(axis=1)
    run = replace(run, rows=run.rows[kept])
    own = Evaluation(replace(evaluation.request, jobs=(run.job,)), [run.wave], [run])
    ((name, column),) = group_columns(own.request).items()
    levels, axis = own.frame().rename(columns={name: column}), Axis(own.request.domain.by[0], False)
    named = levels[~levels[column].isin(["all", MISSING])]
    if not 1 < named[column].nunique() <= MOST_GROUPS or not named.duplicated("measure").any():
        return
    tests = between(steps.store, own, axis, steps.engine, steps.progress)[0].rows
    for headline, held in wanted:
        if not (pairs := tests[_at(tests, held)]).empty:
            yield Gaps(headline, column, run.wave.wave, named[_at(named, held)], pairs)
