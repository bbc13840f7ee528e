import re
import subprocess
import sys
from dataclasses import replace

import pytest

from evalsys import evaluators
from evalsys.messages import _, ngettext, verbatim
from evalsys.models.gaslonde import CLASSES
from evalsys.report import language, locale, page, workbook
from evalsys.report.language import Language, data_file
from evalsys.wave import codes
from tests.report import made_up, texts

SPANISH = Language.named("es")
FIELD = re.compile(r"\{[^{}]*\}|[{}]")


@pytest.mark.parametrize("code", locale.languages()[1:])
def test_the_catalogue_is_current_and_whole(code):
    entries = [entry for entry in texts.read(code) if entry.id]
    stale = {entry.id for entry in entries} ^ set(filter(None, texts.msgids()))
    assert not stale, "Run python -m tests.report.texts"
    assert texts.untranslated(code) == []
    for entry in entries:
        forms = (*entry.id, *entry.string) if entry.pluralizable else (entry.id, entry.string)
        assert len({frozenset(FIELD.findall(form)) for form in forms}) == 1, entry.id


def test_a_language_is_one_file(tmp_path, monkeypatch):
    for module in (locale, language, texts):
        monkeypatch.setattr(module, "FOLDER", tmp_path)
    monkeypatch.setattr(texts, "msgids", lambda: texts.marked("ngettext('a', '{count} as', n)"))
    texts.update("pt_BR")
    assert texts.untranslated("pt_BR") == [("a", "{count} as")]
    path = tmp_path / "pt_BR.po"
    path.write_text(re.sub(r'\[(\d)\] ""', r'[\1] "forme \1"', path.read_text()))
    t = Language.named("pt_BR")
    assert [t(ngettext("a", "{count} as", n)) for n in (0, 1)] == ["forme 0", "forme 0"]
    assert t(ngettext("a", "{count} as", 2)) not in ("forme 0", "2 as")
    assert t.amount(t.number(1234.5, 1), "%") == "1\u202f234,5%"


def test_english_needs_no_babel():
    code = "import sys, evalsys.report.page as p; p.Language.named('en'); print(*sys.modules)"
    assert "babel" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_every_dimension_and_vocabulary_has_labels():
    labels = data_file("labels")
    used = {d for name in evaluators.NAMES for d in evaluators.get_metric(name).dimensions}
    assert used | set(codes.USUAL_ATTRIBUTES) <= set(labels["columns"])
    assert set(codes.METHODS) <= set(labels["method"])
    assert set(codes.STOP_REASONS) <= set(labels["cause"])
    assert set(codes.NO_SEX[1:]) <= set(labels["reason"])
    assert set(codes.OUTCOMES) - {"current"} <= set(labels["outcome"])
    assert set(CLASSES) <= set(labels["class"])


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("es", ["Urbana", "Quintil inferior", "2025-T4", "12,5\xa0%"]),
        ("fr", ["Urbain", "Le plus bas", "2025-T4", "12,5\xa0%"]),
    ],
)
def test_shipped_levels_are_translated(code, words):
    t, levels = Language.named(code), {"by:residence": "urban", "by:wealth": "poorest"}
    said = [t.label(*each) for each in (levels | {"period": "2025-Q4"}).items()]
    assert [*said, t.amount(t.number(12.5, 1), "%")] == words


@pytest.mark.parametrize("code", locale.languages())
def test_births_averted_and_avoided_have_different_names(code):
    t = Language.named(code)
    assert t("Births averted") != t("Births avoided")


def test_an_unknown_text_stays_in_english():
    assert SPANISH("A {new} sentence.") == "A {new} sentence."
    assert SPANISH("") == ""
    assert SPANISH.label("cause", "new_cause") == "new cause"


def test_a_message_has_its_parts_translated():
    parts = _("{parts}; {share:,.1f}", parts=[_("Women"), "Women", "1.5"], share=-1234.56)
    said = SPANISH(_("Wave {wave}: {text}", wave="{text}", text=parts))
    assert said == "Ronda {text}: Mujeres, Women, 1.5; −1\u202f234,6"


def test_users_words_are_not_translated():
    assert SPANISH(verbatim("Women")) == "Women"
    assert SPANISH(verbatim("Wave {wave}"), wave="A", text="B") == "Wave {wave}"
    assert SPANISH.label("wave", "all") == "all"
    assert SPANISH.label("district", "Women") == "Women"
    assert SPANISH.label("district", "north_east-2") == "north_east-2"
    assert SPANISH.column("Method") == "Method"


@pytest.mark.parametrize("label", ["Compare with care", "{attribute} {method} {0} {"])
def test_a_users_title_is_shown_as_written(label):
    model, own = evaluators.get_metric("pearl_index"), verbatim(label)
    measures = (replace(model.measures[0], title=own, unit=own),)
    metric = replace(model, name="own", title=own, note=own, measures=measures)
    metric = replace(metric, displays=(), headlines=(), charts=())
    levels = [made_up.level("Women", 2.0), made_up.level("Women", 3.0, method="pill")]
    content = made_up.content(made_up.section(metric, levels))
    report = made_up.Page(page.render(content, SPANISH))
    book = made_up.workbook(workbook.render(content, SPANISH))
    assert label in report.charts()
    for text in (report.text, " ".join(str(cell.value) for cell in made_up.cells(book))):
        assert "Ronda Women" in text and f"«{label}» fue de 2,00 {label}." in text
        assert SPANISH("Compare with care") not in text


@pytest.mark.parametrize(
    ("lang", "value", "flag", "written"),
    [
        ("en", -1234.56, "", "−1,234.6"),
        ("es", -1234.56, "", "−1\u202f234,6"),
        ("fr", -1234.56, "", "−1\u202f234,6"),
        ("es", 2.0, "small_sample;pooled", "(2,0)†"),
        ("en", 2.0, "very_small_sample;extrapolated", "2.0*‡"),
        ("en", -0.01, "", "0.0"),
        ("en", float("nan"), "very_small_sample", "*"),
        ("en", float("nan"), "very_small_sample;not_estimable", "–"),
    ],
)
def test_figures(lang, value, flag, written):
    assert Language.named(lang).figure(value, 1, flag) == written
