"""Word files and workbooks: their structure, and the pages that LibreOffice makes of them."""

import io
import re
import zipfile
from dataclasses import replace

import docx
import pytest

from evalsys.report import word, workbook
from evalsys.report.language import Language
from evalsys.report.recognition import is_report
from tests.report.crowded import TITLE, crowded
from tests.report.made_up import paragraphs
from tests.report.office import converted, pages

#: The title of the findings, and a figure of a sentence.
WORDS = {"en": ("Findings", "40.0%"), "es": ("Hallazgos", "40,0 %"), "fr": ("Constats", "40,0 %")}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, made, found = tmp_path_factory.mktemp("office"), crowded(), {}
    for lang in WORDS:
        for name, module, brief in (
            ("word.docx", word, False),
            ("brief.docx", word, True),
            ("book.xlsx", workbook, False),
        ):
            path = found[lang, name] = folder / f"{lang}-{name}"
            path.write_bytes(module.render(replace(made, brief=brief), Language.named(lang)))
    return found


@pytest.fixture(scope="module")
def printed(files):
    return dict(zip(files, map(pages, converted(list(files.values()), "pdf")), strict=True))


@pytest.mark.parametrize("lang", WORDS)
@pytest.mark.parametrize("name", ["word.docx", "book.xlsx"])
def test_they_open_in_libreoffice(printed, lang, name):
    text = " ".join(" ".join(printed[lang, name]).split())
    assert text.startswith(TITLE) and "=1+1" in text
    assert all(words in text for words in WORDS[lang])
    assert not re.search("###|Err:|#NAME|Error!", text)
    assert all(page.strip() for page in printed[lang, name])


@pytest.mark.parametrize("lang", WORDS)
def test_a_crowded_brief_takes_two_pages(printed, lang):
    assert len(printed[lang, "brief.docx"]) == 2
    assert len(" ".join(printed[lang, "brief.docx"]).replace("•", "").split()) < 700


@pytest.mark.parametrize("lang", WORDS)
def test_no_sentence_of_the_workbooks_summary_runs_off_the_paper(files, printed, lang):
    said = paragraphs(files[lang, "brief.docx"].read_bytes())
    first = " ".join(" ".join(printed[lang, "book.xlsx"][:2]).split())
    bullets = [" ".join(text.split()) for style, text in said if style == "ListBullet"]
    assert len(bullets) > 5 and [text for text in bullets if text not in first] == []


def test_word_has_real_headings_tables_and_captions(files):
    written = files["en", "word.docx"].read_bytes()
    file, said = docx.Document(io.BytesIO(written)), paragraphs(written)
    assert file.core_properties.title == TITLE
    assert [text for style, text in said if style == "Heading1"][:4] == [
        "Summary", "Contents", "Findings", "Contraceptive prevalence",
    ]  # fmt: skip
    captions = [text for style, text in said if style == "Caption"]
    figures = [text.split(".")[0] for text in captions if text.startswith("Figure")]
    assert figures == [f"Figure {n + 1}" for n in range(len(file.inline_shapes))] and figures
    assert all(shape._inline.docPr.get("descr") for shape in file.inline_shapes)
    rows = [[cell.text for cell in row.cells] for table in file.tables[1:] for row in table.rows]
    assert ["A to B", "30.0", "40.0", "+10.0", "9.5", "10.5", "<0.001", "<0.001"] in rows
    assert all(table._tbl.xpath("w:tr[1]/w:trPr/w:tblHeader") for table in file.tables[1:])
    body = file.element.body
    assert set(body.xpath(".//w:hyperlink/@w:anchor")) <= set(
        body.xpath(".//w:bookmarkStart/@w:name")
    )


def test_a_word_file_that_was_saved_again_is_no_longer_ours(files, tmp_path):
    ours = files["en", "brief.docx"]
    (copy := tmp_path / "brief.docx").write_bytes(ours.read_bytes())
    (saved,) = converted([copy], "docx")
    assert is_report(copy) and zipfile.is_zipfile(saved) and not is_report(saved)
