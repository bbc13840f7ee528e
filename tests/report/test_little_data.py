"""Reports on next to nothing: each gives a file or a message."""

import pytest

from evalsys import EvalsysError
from evalsys.report.recognition import is_report
from tests.drawn import connect, load, woman
from tests.needs import FIXTURES
from tests.report.made_up import Page, cells, paragraphs, workbook


@pytest.fixture(scope="module")
def lone(tmp_path_factory):
    db = connect(tmp_path_factory.mktemp("lone") / "lone.duckdb")
    db.load(FIXTURES / "cases" / "one_woman", wave="w")
    return db


def test_one_woman(lone, tmp_path):
    names = {"r.html": "en", "r.xlsx": "fr", "r.docx": "fr"}
    page, book, word = (
        lone.report(tmp_path / name, by="region", lang=lang) for name, lang in names.items()
    )
    assert is_report(page) and is_report(book) and is_report(word)
    text = Page(page.read_bytes()).text
    assert "100.0%*" in text and "=1+1" in text
    assert any("100,0 %*" in " ".join(each.split()) for _, each in paragraphs(word.read_bytes()))
    found = cells(workbook(book.read_bytes()))
    assert {cell.data_type for cell in found if cell.value == "=1+1"} == {"s"}


def test_a_brief_of_one_woman_gives_no_figure(lone, tmp_path):
    text = Page(lone.report(tmp_path / "r.html", brief=True).read_bytes()).text
    assert "No figure rests on enough cases" in text and "%" not in text


@pytest.mark.parametrize("name", ["r.html", "r.xlsx"])
@pytest.mark.parametrize(
    ("subset", "words"),
    [({"ages": "100-120"}, "--ages"), ({"where": {"region": "n", "caste": "b"}}, "--where")],
)
def test_a_subset_of_nobody_is_refused(local, tmp_path, name, subset, words):
    load(local, woman("p" * 20, region="n", caste="a"), woman("." * 20, region="s", caste="b"))
    with pytest.raises(EvalsysError, match=f"nothing to report.*{words}"):
        local.report(tmp_path / name, "pearl_index", "prevalence", **subset)
    assert not (tmp_path / name).exists()


def test_a_subset_that_only_one_wave_has(local, tmp_path):
    load(local, woman("p" * 20, region="north"), wave="a")
    load(local, woman("p" * 20, region="south"), wave="b")
    out = local.report(tmp_path / "r.html", where={"region": "south"}, by="age_at_interview")
    text = Page(out.read_bytes()).text
    assert "Wave a has no such estimate. In wave b it was 100.0%* of women." in text
