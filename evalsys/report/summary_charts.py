"""The two to four charts of a summary: bars, each with its figure."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, islice, zip_longest

import pandas as pd

from evalsys.report import drawing, pivot
from evalsys.report.charts import GROUPS, ChartPanel, Exhibit
from evalsys.report.content import VERY_SMALL, Content, very_small
from evalsys.report.finding import Finding
from evalsys.report.language import Language, capitalised
from evalsys.report.marks import Point
from evalsys.report.questions import headline_rows
from evalsys.report.subjects import Subject

MOST_CHARTS, MOST_BARS = 4, 6
#: The dimensions that need no explaining.
PLAIN = ("method", "age_group", "birth_order", "age_at_union", "next_method")
#: A subject, the column along which its bars lie, and their rows.
Plot = tuple[Subject, str, pd.DataFrame]


def summary_charts(
    content: Content, leading: Sequence[Finding], when: dict[str, str], t: Language
) -> list[Exhibit]:
    """Those of the leading findings over time and between groups; then whatever else there is."""
    sections = {section.metric.name: section for section in content.sections}
    subjects = [
        Subject(sections[s.section.metric.name], s.headline, s.at, s.part)
        for s in (finding.subject for finding in leading)
    ]
    others = [Subject.of(s, *each) for s in content.sections for each in headline_rows(s)]
    subjects += [each for each in others if each.is_plain]
    lagging = [(s, f.column) for s, f in zip(subjects, leading, strict=False) if f.column]
    gaps = [(s, gaps.column) for s in subjects for gaps in s.section.gaps if not s.part]
    kinds = _over_time(subjects), _between([*lagging, *gaps]), _by_dimension(subjects)
    # Changes and gaps take turns. With only one of them, methods and ages fill the other's place.
    firm = [[plot for plot in kind if len(_firm(plot[2])) > 1] for kind in kinds]
    turns = zip_longest(*[kind for kind in firm if kind][:2])
    latest = [(each, each.among(each.section.rows).tail(1)) for each in subjects]
    alone = [(each, "wave", _firm(rows)) for each, rows in latest]
    plots: dict[tuple[str, str], Plot] = {}
    for subject, column, rows in filter(None, chain(*turns, firm[2])):
        plots.setdefault((subject.said(t, plainly=True), column), (subject, column, rows))
    for subject, column, rows in alone:
        if len(plots) < 2 and len(rows):
            plots.setdefault((subject.said(t, plainly=True), column), (subject, column, rows))
    count = MOST_CHARTS if len(plots) >= MOST_CHARTS else 2
    chosen = islice(plots.values(), count)
    return [_exhibit(f"summary-{number}", *plot, when, t) for number, plot in enumerate(chosen)]


def _firm(rows: pd.DataFrame) -> pd.DataFrame:
    weak = rows["flag"].str.contains(f"{VERY_SMALL}|incomplete")
    return rows[rows["estimate"].notna() & ~weak]


def _over_time(subjects: Sequence[Subject]) -> Iterator[Plot]:
    for subject in subjects:
        section = subject.section
        if section.metric.is_census and not section.yearly.empty:
            rows = subject.among(section.yearly)
            yield subject, "period", rows[rows["wave"] == section.waves[-1]].sort_values("period")
        elif not section.differences.empty and _is_comparable(subject):
            yield subject, "wave", subject.among(section.rows)


def _is_comparable(subject: Subject) -> bool:
    """Bars side by side invite a comparison, which the waves may not allow."""
    flags = subject.among(subject.section.differences)["flag"]
    return not flags.str.contains("not_comparable").any()


def _between(asked: Sequence[tuple[Subject, str]]) -> Iterator[Plot]:
    for subject, column in asked:
        for gaps in subject.section.gaps:
            if (gaps.column, gaps.headline) == (column, subject.headline):
                yield subject, column, gaps.levels


def _by_dimension(subjects: Sequence[Subject]) -> Iterator[Plot]:
    for subject in (each for each in subjects if not each.part):
        section = subject.section
        for column in (
            c for c in section.metric.dimensions if c in PLAIN and subject.at[c] == "all"
        ):
            rows = subject.among(section.rows, column)
            rows = rows[~rows[column].isin(["all", "none", *GROUPS])]
            yield subject, column, rows[rows["wave"] == section.waves[-1]]


def _exhibit(
    name: str, subject: Subject, column: str, rows: pd.DataFrame, when: dict[str, str], t: Language
) -> Exhibit:
    title, unit = subject.said(t, plainly=True), subject.unit(plainly=True)
    caption, notes = [capitalised(t(unit))], []
    if (very_small(rows) & (rows["n"] > 0)).any():
        notes.append(t("Figures that rest on very few cases are left out."))
    rows = _firm(rows)
    if column in ("wave", "period"):
        chosen = rows.tail(MOST_BARS).to_dict("records")
    else:
        title = t(
            "{subject}, by {dimension}", subject=title, dimension=t.column_in_sentence(column)
        )
        caption += [] if subject.section.metric.is_census else [when[rows["wave"].iloc[0]]]
        chosen = pivot.sorted_by(rows, [column])
        if "method" in column or len(chosen) > MOST_BARS:
            chosen.sort(key=lambda row: -row["estimate"])
        if len(chosen) > MOST_BARS:
            lowest = 0 if "method" in column else MOST_BARS // 2
            chosen = [*chosen[: MOST_BARS - lowest], *chosen[len(chosen) - lowest :]]
            notes.append(t("Only the highest and lowest." if lowest else "Only the highest."))
    labels = [when[r[column]] if column == "wave" else t.label(column, r[column]) for r in chosen]
    texts = [t.number(row["estimate"], subject.measure.decimals) for row in chosen]
    points = [
        Point(place, row["estimate"], row["ci_low"], row["ci_high"])
        for place, row in enumerate(chosen)
    ]
    if any(math.isfinite(point.high) for point in points):
        notes.append(t("Thin lines: margin of error."))
    panel = ChartPanel("", drawing.bars(name, labels, points, texts))
    figures = t.series(map(t.pair, labels, texts))
    return Exhibit(name, title, ", ".join(caption), "bars", [panel], [], notes, [], figures)
