"""What a report says, draws and tabulates of a metric: what it declares, or else a default."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from evalsys.analysis.columns import heading
from evalsys.evaluators import get_metric
from evalsys.evaluators.displays import Chart, Headline
from evalsys.messages import Message, _
from evalsys.report import pivot
from evalsys.report.content import Section
from evalsys.report.language import data_file
from evalsys.report.tables import Table, differences_table, estimates_table
from evalsys.report.words import Words

MOST_COLUMNS = 10
#: An indicator was asked for by name, so it ranks among a summary's leading figures.
OWN_RANK = 3
WAVE, YEAR = ("wave",), ("period",)


def headlines(section: Section) -> list[Headline]:
    """The figures that stand for a metric."""
    declared, first = section.metric.headlines, section.metric.measures[0]
    with_sex = [each for each in declared if each.with_sex]
    if with_sex and set(section.waves) & set(section.sex_reported):
        return with_sex
    if declared:
        return [each for each in declared if not each.with_sex]
    if own := headline_of(section.metric.shipped_cell):
        return [replace(own, measure=first.name)]
    default, definition = (
        default_headline(first.title, first.unit, first.name),
        section.metric.definition,
    )
    return [replace(default, better=definition.better, rank=OWN_RANK) if definition else default]


def headline_of(cell: Mapping[str, Any] | None) -> Headline | None:
    """The headline that a shipped indicator is, given its `shipped_cell`, if it is one."""
    if not cell:
        return None
    at = {name: value for name, value in cell["at"].items() if value != "all"}
    for own in get_metric(cell["metric"]).headlines:
        said = {name: value for name, value in at.items() if f"{{{name}}}" in own.subject}
        if (own.measure, {**own.at, **said}) == (cell["measure"], at):
            labels = data_file("labels")
            fields = {k: _(labels[k][v]) if k in labels else v for k, v in said.items()}
            subject, plain = (Message(each, fields) for each in (own.subject, own.plain))
            return replace(own, subject=subject, plain=plain, at={}, detail=None)
    return None


def default_headline(title: str, unit: str, measure: str = "") -> Headline:
    """That of a figure with no words of its own. Its plain ones have no name or expression."""
    # A title may be any phrase, so it is quoted and not made the subject.
    title = title if isinstance(title, Message) else Message(title, {})
    named = heading(title) if title.isidentifier() and title.islower() else title
    subject, plain = (_("The figure for “{title}”", title=each) for each in (title, named))
    fields = getattr(unit, "fields", {})
    plain_unit = ("%" if unit.startswith("%") else fields["units"]) if "condition" in fields else ""
    return Headline(subject, measure, plain=plain, plain_unit=plain_unit)


def charts(section: Section) -> list[Chart]:
    """A metric's own charts, then its headline by year and by each `--by` attribute."""
    headline, metric = headlines(section)[0], section.metric
    measures = (headline.measure,)
    found = list(metric.charts)
    if not found:
        rows = section.rows[section.rows["measure"] == headline.measure]
        along = tuple(pivot.varying(rows, metric.dimensions)[0][:1])
        title = metric.measure(headline.measure).title if along else _("By wave")
        found.append(Chart(title, measures, along or WAVE))
    if not section.yearly.empty:
        panels = "method" if "method" in metric.dimensions else None
        title = _("Trend by method") if panels else _("By year")
        found.append(Chart(title, measures, YEAR, "lines", panels, headline.at))
    title = _("By {attribute}")
    return found + [Chart(title, measures, (name,), at=headline.at) for name in section.groups]


def further_tables(section: Section, words: Words) -> Iterator[Table]:
    """The metric's own displays, with every group of women, unless its charts have all that."""
    metric = section.metric
    if not metric.dimensions and len(metric.measures) == 1 and len(section.groups) < 2:
        return
    for display in pivot.displays_of(metric):
        rows = pivot.displayed(section.rows, display)
        if rows["estimate"].notna().any():
            across = display.across or "measure"
            if not len(section.waves) <= rows[across].nunique() <= MOST_COLUMNS:
                across = "wave"
            yield estimates_table(section.results(rows), (), across, section.waves, words)


def difference_tables(section: Section, words: Words) -> Iterator[Table]:
    """For each pair of waves, the differences of the first display and of the findings."""
    metric, rows, place = section.metric, section.differences, section.place
    if rows.empty:
        return
    shown = rows.index.isin(pivot.displayed(rows, pivot.displays_of(metric)[0]).index)
    shown |= rows["measure"].isin([m.name for m in metric.change_measures]).to_numpy()
    shown |= rows["p_adjusted"].notna().to_numpy()
    for headline in headlines(section):
        shown |= rows.index.isin(section.at(headline, rows, *section.groups).index)
    rows = rows[shown]
    unit = rows["measure"].map(lambda name: metric.measure(name).unit)
    flags = section.rows.set_index(["wave", *place])["flag"].to_dict()
    for _pair, own in rows.groupby(["wave_from", "wave_to", unit], sort=False):
        yield differences_table(section.results(own), place, flags, words)
