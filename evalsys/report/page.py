"""The report as one HTML file, with its styles and charts inside it and no script."""

import math
from dataclasses import replace
from datetime import date
from itertools import pairwise

from jinja2 import Environment, PackageLoader, StrictUndefined

import evalsys
from evalsys.report import background, charts, drawing, findings, outline
from evalsys.report.content import Content, Section
from evalsys.report.language import Language
from evalsys.report.recognition import MARK
from evalsys.report.survey_tables import absences, other_notes, survey_tables
from evalsys.report.tables import Cell, Figure, N, Table
from evalsys.report.words import Words


def render(content: Content, t: Language) -> bytes:
    """The file's content."""
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"anchor": charts.anchor, "written": lambda cell: _written(cell, t)}
    frame = content.tables
    waves = [wave.wave for wave in content.waves]
    with drawing.styled():
        sections = [_section(section, waves, t) for section in content.sections]
    page = environment.get_template("report.html").render(
        t=t,
        title=content.title,
        waves=content.waves,
        simulated=background.simulated_notice(content, t),
        scope=list(background.scope(content, t)),
        findings=findings.findings(content, t),
        sections=sections,
        survey=[]
        if frame is None
        else [p for each in survey_tables(frame, t) for p in _pages(each)],
        survey_notes=[] if frame is None else [*other_notes(frame, t), *absences(frame, t)],
        quality=list(background.quality_tables(content, t)),
        definitions=list(background.definitions(content, t)),
        settings=background.settings_table(content, t),
        samples=background.samples_table(content, t),
        caveats=list(background.caveats(content, t)),
        marks=background.TERMS["Marks"],
        generator=MARK,
        version=evalsys.__version__,
        date=date.today().isoformat(),
    )
    return page.encode("utf-8")


def _written(cell: Cell | Figure, t: Language) -> Cell:
    if isinstance(cell, Cell):
        return cell
    text = t.figure(cell.value, cell.decimals, cell.flag, signed=cell.signed)
    interval = t.interval({"ci_low": cell.low, "ci_high": cell.high}, cell.decimals)
    return Cell(text, interval, cell.strong)


def _pages(table: Table) -> list[Table]:
    """A table in parts of like width that fit the paper. A size stays beside its figure."""
    starts = [place for place, heading in enumerate(table.headings) if heading != N or not place]
    parts = math.ceil(len(table.headings) / (outline.MOST_COLUMNS + 1))
    cuts = [*starts[:: math.ceil(len(starts) / parts)], len(table.headings)]
    pages = []
    for first, last in pairwise(cuts):
        lines = [(labels, cells[first:last]) for labels, cells in table.lines]
        page = replace(table, headings=table.headings[first:last], lines=lines)
        pages.append(page if last == cuts[-1] else replace(page, legend="", notes=()))
    return pages


def _section(section: Section, waves: list[str], t: Language) -> dict[str, object]:
    return {
        "metric": section.metric,
        "exhibits": list(charts.exhibits(section, waves, t)),
        "mismatched": bool(section.mismatches),
        "caveats": background.section_caveats(section, t),
        "differences": list(outline.difference_tables(section, Words(t))),
        "tables": list(outline.further_tables(section, Words(t))),
    }
