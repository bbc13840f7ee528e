"""The parts of a Word file that python-docx has no call for, or makes too slowly: large tables."""

import re
from typing import Any
from xml.sax.saxutils import escape

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn

from evalsys.report.grid import Entry, Grid

_W = nsdecls("w")
_GREY = '<w:color w:val="56616E"/><w:sz w:val="14"/>'
#: Points for a character of a table's text, and beside the text of a cell.
_CHARACTER, _PADDING = 4.7, 7


def clean(text: str) -> str:
    """With a space for each character that XML cannot hold."""
    return re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def _run(text: str, look: str = "") -> str:
    return f'<w:r><w:rPr>{look}</w:rPr><w:t xml:space="preserve">{escape(clean(text))}</w:t></w:r>'


def field(paragraph: Any, code: str, value: str) -> None:
    """Add a field, with the value that it has until Word updates it."""
    paragraph._p.append(
        parse_xml(f'<w:fldSimple {_W} w:instr="{code}">{_run(value)}</w:fldSimple>')
    )


def plain_style(style: Any, language: str) -> None:
    """Clear a style of the template's fonts and rules, and give it a language."""
    for name in ("rPr", "pPr/w:pBdr", "pPr/w:contextualSpacing"):
        for element in style.xpath(f"w:{name}"):
            element.getparent().remove(element)
    style.get_or_add_rPr().append(parse_xml(f'<w:lang {_W} w:val="{language}"/>'))


def shade(style: Any) -> None:
    """Make a style's paragraphs a tinted box."""
    sides = "".join(
        f'<w:{side} w:val="single" w:sz="{size}" w:space="4" w:color="{colour}"/>'
        for side, size, colour in (
            ("top", 2, "FDF5E3"),
            ("left", 24, "E69F00"),
            ("bottom", 2, "FDF5E3"),
            ("right", 2, "FDF5E3"),
        )
    )
    properties = style.get_or_add_pPr()
    properties.insert(0, parse_xml(f'<w:shd {_W} w:val="clear" w:color="auto" w:fill="FDF5E3"/>'))
    properties.insert(0, parse_xml(f"<w:pBdr {_W}>{sides}</w:pBdr>"))


def modern(settings: Any) -> None:
    """Keep Word from opening the file in its compatibility mode."""
    for each in settings.iter(qn("w:compatSetting")):
        if each.get(qn("w:name")) == "compatibilityMode":
            each.set(qn("w:val"), "15")


def keep_whole(row: Any) -> None:
    """Keep a table's row on one page."""
    row._tr.get_or_add_trPr().append(parse_xml(f"<w:cantSplit {_W}/>"))


class Bookmarks:
    """The places that links go to. Word takes only short, plain names."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def _number(self, anchor: str) -> int:
        return self._numbers.setdefault(anchor, len(self._numbers))

    def ends(self, anchor: str) -> list[str]:
        """The two elements of one."""
        own = f'{_W} w:id="{self._number(anchor)}"'
        return [
            f'<w:bookmarkStart {own} w:name="_Ref{self._number(anchor)}"/>',
            f"<w:bookmarkEnd {own}/>",
        ]

    def put(self, paragraph: Any, anchor: str) -> None:
        """Mark a paragraph."""
        paragraph._p.extend(map(parse_xml, self.ends(anchor)))

    def link(self, paragraph: Any, text: str, anchor: str, *, bold: bool = False) -> None:
        """Add a text that leads to one."""
        run, name = _run(text, "<w:b/>" * bold), f"_Ref{self._number(anchor)}"
        paragraph._p.append(parse_xml(f'<w:hyperlink {_W} w:anchor="{name}">{run}</w:hyperlink>'))


def _cell(runs: str, align: str, span: int = 1, *, keep: bool = False, rule: str = "") -> str:
    merged = f'<w:gridSpan w:val="{span}"/>' * (span > 1)
    border = f'<w:tcBorders><w:{rule} w:val="single" w:sz="8" w:color="1C2530"/></w:tcBorders>'
    return (
        f"<w:tc><w:tcPr>{merged}{border * bool(rule)}"
        f"""{'<w:vAlign w:val="bottom"/>' * (rule == "bottom")}</w:tcPr><w:p><w:pPr>"""
        f'<w:pStyle w:val="TableText"/>{"<w:keepNext/>" * keep}<w:jc w:val="{align}"/></w:pPr>'
        f"{runs}</w:p></w:tc>"
    )


def _runs(entry: Entry) -> str:
    under = f"<w:r><w:br/></w:r>{_run(entry.under, _GREY)}" if entry.under else ""
    return _run(entry.before + entry.text + entry.after, "<w:b/>" * entry.strong) + under


def _widths(grid: Grid, room: float) -> list[float]:
    """Figures and their headings' words get what they need. Names get the rest, or a fifth."""
    lines = [(names, entries) for names, entries in grid.lines if entries]
    if grid.table.prose:
        return [room * share for share in (0.24, 0.28, 0.48)]

    def needed(texts: list[str], most: int) -> float:
        return _CHARACTER * min(max(map(len, texts), default=0), most) + _PADDING

    numbers = []
    for place, column in enumerate(grid.columns):
        own = [entries[place] for _names, entries in lines]
        texts = [each.before + each.text + each.after for each in own]
        numbers.append(1.08 * needed([*texts, *column.heading.split(), "00000"], 18))
        numbers += (
            [needed([end for e in own for end in (*e.bounds, "00000")], 12)] * 2 * column.has_bounds
        )
    names = [
        needed([label, *(own[place] for own, _entries in grid.lines if own[place:])], 60) + 8
        for place, label in enumerate(grid.table.labels)
    ]
    spare = max(room - sum(numbers), min(sum(names), room / 5))
    return [each * min(1, spare / sum(names)) for each in names] + numbers


def fits(grid: Grid, room: float) -> bool:
    """Whether it can be set without breaking a word or a number."""
    return sum(_widths(grid, room)) <= 1.03 * room


def table(grid: Grid, room: float, interval: str, marks: Bookmarks | None) -> Any:
    """A table whose headings repeat on each page."""
    own, needed, bold = grid.table, _widths(grid, room), "<w:b/>"
    widths = [each * min(1.35, room / sum(needed)) for each in needed]
    align, head = "left" if own.prose else "right", "<w:trPr><w:cantSplit/><w:tblHeader/></w:trPr>"
    rows = []
    if own.over:
        cells = [_cell("", "left", keep=True)] * len(own.labels)
        cells.append(_cell(_run(own.over), "center", grid.width, keep=True))
        rows.append(head + "".join(cells))
    cells = [_cell(_run(label, bold), "left", keep=True, rule="bottom") for label in own.labels]
    for column in grid.columns:
        cells.append(_cell(_run(column.heading, bold), align, keep=True, rule="bottom"))
        cells += [
            _cell(_run(interval, _GREY), "right", 2, keep=True, rule="bottom")
        ] * column.has_bounds
    rows.append(head + "".join(cells))
    for positions in grid.sections():
        for position in positions:
            names, entries = grid.lines[position]
            is_total = own.total and position == len(grid.lines) - 1
            is_short = len(grid.lines) < 13 or (len(positions) < 13 and position != positions[-1])
            keep = is_short or not entries or position == len(grid.lines) - 1
            look: dict[str, Any] = {"keep": keep, "rule": "top" * is_total}
            anchor = marks and position in own.anchors and marks.ends(own.anchors[position])
            runs = [_run(name, bold * (is_total or not entries)) for name in names]
            runs[:1] = [each + "".join(anchor or ()) for each in runs[:1]]
            cells = [_cell(each, "left", 1 if entries else len(widths), **look) for each in runs]
            for column, entry in zip(grid.columns, entries, strict=False):
                cells.append(_cell(_runs(entry), align, **look))
                ends = entry.bounds if column.has_bounds else ()
                cells += [_cell(_run(end, _GREY), "right", **look) for end in ends]
            rows.append("<w:trPr><w:cantSplit/></w:trPr>" + "".join(cells))
    rules = "".join(
        f'<w:{side} w:val="single" w:sz="4" w:color="DDE2E8"/>' for side in ("bottom", "insideH")
    )
    margins = "".join(f'<w:{side} w:w="50" w:type="dxa"/>' for side in ("left", "right"))
    twips = [round(20 * each) for each in widths]
    return parse_xml(
        f'<w:tbl {_W}><w:tblPr><w:tblW w:w="{sum(twips)}" w:type="dxa"/>'
        f'<w:tblBorders>{rules}</w:tblBorders><w:tblLayout w:type="fixed"/>'
        f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr><w:tblGrid>"
        + "".join(f'<w:gridCol w:w="{each}"/>' for each in twips)
        + "</w:tblGrid>"
        + "".join(f"<w:tr>{row}</w:tr>" for row in rows)
        + "</w:tbl>"
    )
