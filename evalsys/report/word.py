"""The report as a Word file, written with python-docx in Word's own styles."""

import io
import zipfile
from collections import Counter
from datetime import UTC, datetime
from functools import partial
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.shared import Mm, Pt, RGBColor

from evalsys.report import drawing, word_xml
from evalsys.report.charts import Exhibit
from evalsys.report.content import Content
from evalsys.report.document import (
    Block,
    Box,
    Document,
    Gallery,
    Heading,
    Items,
    Terms,
    Text,
    document,
)
from evalsys.report.grid import Grid
from evalsys.report.language import Language
from evalsys.report.recognition import MARK
from evalsys.report.saving import Sheet
from evalsys.report.tables import Table
from evalsys.report.word_xml import clean

INK, MUTED, ACCENT = "1C2530", "56616E", "14395B"
#: A4 within its margins, in points. It fits US letter paper too.
WIDTH, MARGIN = 493, Mm(18)
#: Each paragraph style's size, colour, weight, and space before and after.
STYLES = {
    "Normal": (10, INK, False, 0, 4),
    "Title": (22, ACCENT, True, 0, 6),
    "Subtitle": (10, MUTED, False, 0, 6),
    "Heading 1": (15, ACCENT, True, 18, 4),
    "Heading 2": (12, ACCENT, True, 10, 2),
    "Heading 3": (10, MUTED, True, 8, 2),
    "Caption": (9, INK, True, 10, 3),
    "List Bullet": (10, INK, False, 0, 3),
    "List Continue": (9, MUTED, False, 0, 3),
    "Footer": (8, MUTED, False, 0, 0),
    "Note": (8, MUTED, False, 3, 4),
    "Notice": (9, INK, False, 0, 2),
    "Table Text": (8, INK, False, 1, 1),
}


def render(content: Content, t: Language) -> bytes:
    """The file's content."""
    with drawing.styled():
        return _Writer(document(content, t), t).written()


class _Writer:
    def __init__(self, made: Document, t: Language) -> None:
        self.made, self.t, self.file = made, t, docx.Document()
        self.numbers: Counter[str] = Counter()
        self.marks = word_xml.Bookmarks()

    def written(self) -> bytes:
        made, out = self.made, io.BytesIO()
        self._set_up()
        self._add(made.title, "Title")
        if made.subtitle:
            self._add(made.subtitle, "Subtitle")
        self._box(Box("", made.notices))
        for part in made.parts:
            if not made.is_brief:
                if part.id != "summary" and part is made.parts[made.parts[0].id == "summary"]:
                    self._contents()
                self.marks.put(self._add(part.title, "Heading 1"), part.id)
            for block in part.blocks:
                self._block(block, part.title)
        self.file.save(out)
        with zipfile.ZipFile(out, "a") as package:
            package.comment = MARK.encode()
        return out.getvalue()

    def _set_up(self) -> None:
        file, made, about = self.file, self.made, self.file.core_properties
        about.title, about.language, about.comments = clean(made.title)[:255], self.t.code, MARK
        about.author = about.last_modified_by = "evalsys"
        about.created = about.modified = datetime.now(UTC)
        (page,) = file.sections
        page.page_width, page.page_height = Mm(210), Mm(297)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = MARGIN
        page.footer_distance = Mm(9)
        for name, (size, colour, bold, before, after) in STYLES.items():
            if name not in file.styles:
                file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = file.styles[
                    "Normal"
                ]
            style: Any = file.styles[name]
            word_xml.plain_style(style.element, self.t.code)
            font, spacing = style.font, style.paragraph_format
            font.name, font.size, font.bold, font.italic = "Arial", Pt(size), bold, False
            font.color.rgb = RGBColor.from_string(colour)
            spacing.space_before, spacing.space_after = Pt(before), Pt(after)
            spacing.line_spacing = 1.05
        file.styles["Caption"].paragraph_format.keep_with_next = True
        word_xml.shade(file.styles["Notice"].element)
        word_xml.modern(file.settings.element)
        footer = page.footer.paragraphs[0]
        footer.add_run(f"{clean(made.footer)} · ")
        word_xml.field(footer, "PAGE", "1")

    def _add(self, text: str, style: str, to: Any = None) -> Any:
        # By its id, since a style's name is looked up anew each time.
        paragraph = (to or self.file).add_paragraph(clean(text))
        paragraph._p.style = style.replace(" ", "")
        return paragraph

    def _contents(self) -> None:
        heading = self._add(self.t("Contents"), "Heading 1")
        heading.paragraph_format.page_break_before = self.made.parts[0].id == "summary"
        for part in self.made.parts:
            self.marks.link(self._add("", "Normal"), part.title, part.id)

    def _block(self, block: Block, about: str) -> None:
        match block:
            case Heading(text, level):
                paragraph = self._add(text, f"Heading {level + 1 - self.made.is_brief}")
                if self.made.is_brief:
                    paragraph.paragraph_format.space_before = Pt(10)
            case Text(text, role):
                self._add(text, "Note" if role == "note" else "Normal")
            case Items():
                self._items(block)
            case Box():
                self._box(block)
            case Terms(entries):
                for term, meaning in entries:
                    paragraph = self._add("", "Normal")
                    paragraph.add_run(clean(term and f"{term}. ")).bold = True
                    paragraph.add_run(clean(meaning))
            case Gallery(exhibits):
                rows = self.file.add_table(0, 2)
                for number, exhibit in enumerate(exhibits):
                    if number % 2 == 0:
                        word_xml.keep_whole(row := rows.add_row())
                    cell = row.cells[number % 2]
                    self._chart(exhibit, WIDTH / 2 - 14, cell)
                    cell._tc.remove(cell.paragraphs[0]._p)
            case Exhibit():
                if block.panels:
                    self._chart(block, WIDTH)
                for table in block.tables:
                    self._table(table, block.title)
            case Table():
                self._table(block, about)

    def _items(self, block: Items) -> None:
        for item in block.items:
            paragraph = self._add("", "List Bullet")
            is_strong = block.role == "findings" and item.kind.split()[-1] in (
                "rose",
                "fell",
                "gap",
            )
            if item.link:
                self.marks.link(paragraph, item.text, item.link, bold=is_strong)
            else:
                paragraph.add_run(clean(item.text)).font.size = (
                    Pt(9) if block.role == "caveats" else None
                )
            for text in filter(None, [item.evidence, *item.details]):
                paragraph.paragraph_format.keep_with_next = True
                paragraph = self._add(text, "List Continue")

    def _box(self, box: Box) -> None:
        paragraphs = [self._add(text, "Notice") for text in (box.title, *box.texts) if text]
        for paragraph in paragraphs[:-1]:
            paragraph.paragraph_format.keep_with_next = True
        if paragraphs:
            paragraphs[0].runs[0].bold = bool(box.title)
            paragraphs[0].paragraph_format.space_before = Pt(8)
            paragraphs[-1].paragraph_format.space_after = Pt(8)

    def _caption(self, kind: str, title: str, more: str, to: Any = None) -> None:
        """Numbered by a field, so that Word can renumber it and list it."""
        self.numbers[kind] += 1
        paragraph = self._add(f"{kind} ", "Caption", to)
        word_xml.field(paragraph, f"SEQ {kind} \\* ARABIC", str(self.numbers[kind]))
        paragraph.add_run(clean(f". {title.removesuffix('.')}. "))
        paragraph.add_run(clean(more)).bold = False

    def _chart(self, exhibit: Exhibit, room: float, to: Any = None) -> None:
        self._caption(self.t("Figure"), exhibit.title, exhibit.caption, to)
        sheet, paragraph = Sheet.of(exhibit, None), self._add("", "Normal", to)
        scale = min(0.85, room / sheet.size[0], 620 / sheet.size[1])
        picture = paragraph.add_run().add_picture(
            io.BytesIO(sheet.png()), Pt(scale * sheet.size[0])
        )
        picture._inline.docPr.set("descr", clean(exhibit.words))
        if exhibit.notes:
            paragraph.paragraph_format.keep_with_next = True
            self._add(" ".join(exhibit.notes), "Note", to)

    def _table(self, table: Table, about: str) -> None:
        t, grid = self.t, Grid.of(table, self.t)
        self._caption(t("Table"), table.title or about, table.caption)
        for number, part in enumerate(grid.printed(partial(word_xml.fits, room=WIDTH))):
            if number:
                self._add(t("Continued"), "Note").paragraph_format.keep_with_next = True
            made = word_xml.table(part, WIDTH, t("95% interval"), None if number else self.marks)
            self.file.element.body.sectPr.addprevious(made)
        wide = t("95% intervals are in the HTML report and the workbook") * grid.is_wide
        for note in [" · ".join(filter(None, [grid.key, wide])), *table.notes]:
            self._add(note, "Note")
