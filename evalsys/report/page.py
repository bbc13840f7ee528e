"""The report as one HTML file, with its styles, charts and downloads inside it and no script."""

import re
from base64 import b64encode
from collections import Counter

from jinja2 import Environment, PackageLoader, StrictUndefined

from evalsys.files.guards import is_formula
from evalsys.report import drawing
from evalsys.report.charts import Exhibit
from evalsys.report.content import Content
from evalsys.report.document import document
from evalsys.report.grid import Grid, repeated
from evalsys.report.language import Language
from evalsys.report.recognition import MARK
from evalsys.report.saving import Sheet

TYPES = {"csv": "text/csv", "svg": "image/svg+xml", "png": "image/png"}
#: It has no width, and a spreadsheet takes what follows it for text.
WORD_JOINER = "\u2060"


def render(content: Content, t: Language) -> bytes:
    """The file's content."""
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "name": lambda text: WORD_JOINER + text if is_formula(text) else text,
        "number": _pasteable,
    }
    names: Counter[tuple[str, str]] = Counter()

    def download(title: str, kind: str, data: bytes) -> dict[str, str]:
        name = "-".join(re.findall(r"\w+", title.lower()))[:60].strip("-") or kind
        names[name, kind] += 1
        name += f"-{names[name, kind]}" * (names[name, kind] > 1)
        address = f"data:{TYPES[kind]};base64,{b64encode(data).decode()}"
        return {"kind": kind.upper(), "file": f"{name}.{kind}", "address": address, "of": title}

    def of_chart(exhibit: Exhibit) -> list[dict[str, str]]:
        sheet = Sheet.of(exhibit, made.stamp)
        return [
            download(exhibit.title, "svg", sheet.svg()),
            download(exhibit.title, "png", sheet.png(2)),
        ]

    def of_table(grid: Grid, title: str) -> list[dict[str, str]]:
        return [download(title, "csv", grid.csv(t, title, made.stamp))]

    with drawing.styled():
        made = document(content, t)
        page = environment.get_template("report.html").render(
            t=t,
            document=made,
            generator=MARK,
            grid_of=lambda table: Grid.of(table, t),
            repeated=repeated,
            of_chart=of_chart,
            of_table=of_table,
        )
    return page.encode("utf-8")


def _pasteable(text: str) -> str:
    """A spreadsheet reads neither a true minus sign nor a narrow space."""
    if re.fullmatch(r"[+−]?[0-9.,\u202f]+", text):
        return text.replace("−", "-").replace("\u202f", "")
    return WORD_JOINER + text if is_formula(text) else text
