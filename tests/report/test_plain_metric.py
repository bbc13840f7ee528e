"""A metric that is in no registry, has one measure, and has a user's name, title and groups."""

import pytest

from evalsys.analysis.described import Results
from evalsys.cli.result_tables import results_text
from evalsys.evaluators.base import Measure, Metric
from evalsys.messages import verbatim
from evalsys.report import page, workbook
from evalsys.report.language import Language
from tests.report import made_up
from tests.report.made_up import Page, change, content, level, records, section

TITLE = "Heard of it on the {radio}"


def radio(name="radio"):
    measure = Measure(name, verbatim(TITLE), "%", "percent")
    return Metric(
        name=name,
        title=verbatim(TITLE),
        summary="",
        keys=(),
        dimensions=(),
        measures=(measure,),
        estimate=lambda totals, context: (),
        counted="women",
    )


def by_group(column, name="radio"):
    """Groups that would be sorted or renamed, were they taken for a dimension's values."""
    sides = {"all": (30.0, 40.0), "none": (20.0, 45.0), "modern": (35.0, 36.0)}
    levels = [
        level(wave, pair[i], name, **{column: group})
        for i, wave in enumerate("AB")
        for group, pair in sides.items()
    ]
    changes = [
        change(*pair, 0.5 if group == "modern" else 0.001, name, **{column: group})
        for group, pair in sides.items()
    ]
    return section(radio(name), levels, changes, by=[column])


def test_one_wave_is_stated():
    made = content(section(radio(), [level("A", 30.0, "radio")]))
    text = Page(page.render(made, Language.named("en"))).text
    assert f"The figure for “{TITLE}” was 30.0%. 95% interval 29.0 to 31.0." in text
    assert text.count("30.0 29.0 31.0 300") == 2  # Behind the finding, and beside the chart.


@pytest.mark.parametrize("column", ["method", "duration", "cause", "age_group", "p_adjusted"])
def test_a_group_of_any_name_keeps_its_heading_labels_and_order(column):
    made = content(by_group(column))
    read = Page(page.render(made, Language.named("es")))
    assert f"La cifra de «{TITLE}» subió de 30,0 % a 40,0 %." in read.text
    assert f"«none» ({column}) subió de 20,0 % a 45,0 %." in read.text
    assert read.charts()[-2:] == ["Por ronda", f"Por {column}"]
    assert "none 20,0 19,0 21,0 45,0 44,0 46,0 modern 35,0" in read.text
    book = made_up.workbook(workbook.render(made, Language.named("en")))
    assert [row[column].value for row in records(book[TITLE])[:3]] == ["All", "none", "modern"]

    (own,) = made.sections
    lines = results_text(Results(own.rows, (own.metric,), own.groups)).splitlines()
    assert [line.split()[0] for line in lines[4:9] if line[0] != "-"] == [
        column, "all", "none", "modern",
    ]  # fmt: skip


@pytest.mark.parametrize("name", ["current_method=pill", "notes", '1"><script>\\g'])
def test_any_name_gives_ids_of_its_own(name):
    read = Page(page.render(content(by_group("zone", name)), Language.named("en")))
    ids = [given["id"] for _, given in read.elements if "id" in given]
    assert len(ids) == len(set(ids))
    links = [
        given["href"] for tag, given in read.elements if tag == "a" and "download" not in given
    ]
    assert {link.removeprefix("#") for link in links} <= set(ids)
    assert "script" not in {tag for tag, _ in read.elements}
