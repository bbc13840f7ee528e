"""The report as one HTML file, with its styles and charts inside it and no script."""

from datetime import date

from jinja2 import Environment, PackageLoader, StrictUndefined

import evalsys
from evalsys.report import background, charts, drawing, findings, tables
from evalsys.report.content import Content, Section
from evalsys.report.language import Language
from evalsys.report.recognition import MARK


def render(content: Content, t: Language) -> bytes:
    """The file's content."""
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    waves = [wave.wave for wave in content.waves]
    with drawing.styled():
        sections = [_section(section, waves, t) for section in content.sections]
    page = environment.get_template("report.html").render(
        t=t,
        waves=content.waves,
        simulated=background.simulated_notice(content, t),
        scope=list(background.scope(content, t)),
        findings=findings.findings(content, t),
        sections=sections,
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


def _section(section: Section, waves: list[str], t: Language) -> dict[str, object]:
    return {
        "metric": section.metric,
        "exhibits": list(charts.exhibits(section, waves, t)),
        "mismatched": bool(section.mismatches),
        "caveats": background.section_caveats(section, t),
        "differences": list(tables.difference_tables(section, t)),
        "tables": list(tables.further_tables(section, t)),
    }
