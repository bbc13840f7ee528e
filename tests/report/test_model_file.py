"""The report on DHS's model file, against `evaluate`, `compare` and the stored results."""

import re

import pytest

from tests.drawn import row
from tests.report.made_up import Page, paragraphs

WAVE = {"wave": "dhs_model"}


@pytest.fixture(scope="module")
def report(surveys, tmp_path_factory):
    out = tmp_path_factory.mktemp("model") / "report.docx"
    metrics = ("prevalence", "unmet_need", "discontinuation")
    return paragraphs(surveys.report(out, *metrics, by="residence", **WAVE).read_bytes())


def test_the_gap_between_urban_and_rural_is_named_and_is_that_of_compare(surveys, report):
    texts = [text for _style, text in report]
    sentence = "The use of any method was 16.1% among rural women, against 32.8% among urban women."
    gap = surveys.compare("cpr", between="residence", **WAVE).iloc[0]
    low, high = sorted(abs(gap[end]) for end in ("ci_low", "ci_high"))
    assert texts[texts.index(sentence) + 1].startswith(
        f"Difference +{abs(gap['difference']):.1f} (95% interval {low:.1f} to {high:.1f};"
    )
    assert texts.index("Significant gaps") < texts.index(sentence)


def test_one_wave_heads_no_column_and_the_most_used_methods_are_drawn(surveys, report):
    results = report[: report.index(("Heading1", "Data quality"))]
    cells = [text for style, text in results if style == "TableText"]
    assert "Estimate" in cells and "dhs_model" not in cells
    rows = surveys.evaluate("discontinuation", **WAVE)
    episodes = {
        name: row(rows, "discontinuation_rate", method=name, duration=12)["n"]
        for name in ("male_condom", "rhythm")
    }
    assert episodes["male_condom"] > episodes["rhythm"]
    texts = [text for _style, text in report]
    start = next(n for n, text in enumerate(texts) if re.match(r"Table \d+\. Life-table", text))
    curves = texts[start : next(n for n in range(start, len(texts)) if "Figure" in texts[n])]
    assert "Male condom" in curves and "Rhythm" not in curves


def test_a_brief_has_no_code_and_names_missed_targets(surveys, tmp_path):
    (targets := tmp_path / "targets.csv").write_text("indicator,target\nmcpr,50\ncpr,5\n")
    out = surveys.report(tmp_path / "brief.html", "all", brief=True, targets=targets, **WAVE)
    read, use = Page(out.read_bytes()), surveys.evaluate("mcpr", **WAVE)["estimate"].iloc[0]
    assert f"missed its target of 50% of women in 2015: {use:.1f}% overall." in read.text
    assert read.text.count("missed its target") == 1
    assert 2 <= len(read.charts()) <= 4 and len(read.text.split()) < 700
    jargon = r"Pearl|Potter|Gaslonde|Holm|Kitagawa|segment|pooled|decrement|interval|--|=|\w_\w"
    assert not re.search(jargon, read.text)
