"""Each form of the report, from figures written by hand."""

import csv
import re
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest

from evalsys.evaluators import get_metric
from evalsys.evaluators.base import Measure
from evalsys.report import charts, drawing, page, word, workbook
from evalsys.report.content import flag_part_years
from evalsys.report.language import Language
from evalsys.report.marks import mark_of
from evalsys.wave import codes
from tests.report import made_up
from tests.report.made_up import (
    NAN,
    Page,
    cells,
    change,
    content,
    facts,
    level,
    paragraphs,
    records,
    section,
)

ENGLISH = Language.named("en")
HOSTILE = [
    "<script>alert(1)</script>",
    "=1+1",
    "A <b> & c",
    '"><img src=x onerror=f()>',
    r"$\frac{1$ and $x^2$",
    "{{ 7*7 }} {subject} %s",
    "<r><t>a</t>&</r>",
    "@SUM(A1) 東京",
    "http://example.invalid/a",
]


def html(made):
    return page.render(made, ENGLISH)


def book(made):
    return made_up.workbook(workbook.render(made, ENGLISH))


def with_names(name):
    """A report in which the title, a wave, an attribute and a label all have this name."""
    group = {name: name}
    levels = [level(wave, 5.0, **at) for wave in (name, "B") for at in ({}, group)]
    changes = [change(5.0, 7.0, 0.01, waves=(name, "B"), **at) for at in ({}, group)]
    return content(section("pearl_index", levels, changes, by=[name]), title=name)


@pytest.mark.parametrize("name", HOSTILE)
def test_users_text_stays_text_in_html(name):
    read = Page(html(with_names(name)))
    tags = {tag for tag, _ in read.elements}
    assert not tags & {"script", "img", "r", "t"} and read.text.startswith(f"{name} {name} ")
    assert not [key for _, given in read.elements for key in given if key.startswith("on")]
    assert f"From wave {name} to wave B" in read.text
    assert f"in the group “{name}” ({name}) rose from 5.00 to 7.00" in read.text
    assert name.replace(" ", "") in "".join(read.drawn).replace(" ", "")
    for file, data in read.downloads().items():
        if file.endswith(".csv"):
            found = [
                cell for row in csv.reader(data.decode("utf-8-sig").splitlines()) for cell in row
            ]
            assert not [cell for cell in found if cell.startswith(("=", "@"))]
        elif file.endswith(".svg"):
            drawn = ElementTree.fromstring(data)
            assert not {each.tag.split("}")[1] for each in drawn.iter()} & {
                "script",
                "img",
                "b",
                "r",
            }


@pytest.mark.parametrize("name", HOSTILE)
def test_users_text_stays_text_in_word(name):
    read = paragraphs(word.render(with_names(name), ENGLISH))
    assert read[0] == ("Title", name) and ("TableText", name) in read
    assert ("Heading2", f"From wave {name} to wave B") in read


@pytest.mark.parametrize("name", HOSTILE)
def test_users_text_stays_text_in_xlsx(name):
    read = book(with_names(name))
    assert {cell.data_type for cell in cells(read)} == {"s", "n"}
    assert not any(cell.hyperlink for cell in cells(read))
    assert read["Summary"]["A1"].value == name
    row = records(read["Pearl index"])[1]
    assert row["Wave"].value == row[name].value == name


def secretive():
    """Every figure of a very small sample holds the digits 73."""
    few = {"flag": "very_small_sample", "method": "pill"}
    levels = [level(wave, 5.0) for wave in "AB"]
    levels += [level("A", 2.0, method="pill"), level("B", 9.73, **few)]
    levels += [level("B", 8.73, flag="very_small_sample", method="implant")]
    changes = [
        change(5.0, 5.0, 1.0),
        change(2.0, 9.73, 0.0073, **few),
        # Its other side is missing, so nothing in this row says that the sample is very small.
        change(NAN, 8.73, NAN, flag="not_estimable", method="implant"),
    ]
    years = [level("B", 5.0, period="2019"), level("B", 6.73, period="2019", **few)]
    yearly = section("pearl_index", years).rows
    return content(section("pearl_index", levels, changes, yearly=yearly))


def test_mask_hides_very_small_samples_in_html():
    shown, hidden = Page(html(secretive())), Page(html(secretive().masked()))
    assert {"9.73", "8.73", "6.73", "7.73"} <= set(re.findall(r"([0-9.]+) \*", shown.text))
    assert ".73" not in hidden.text and "Pill 2.00 1.00 3.00 *" in hidden.text
    tables = [data for name, data in hidden.downloads().items() if name.endswith(".csv")]
    assert tables and b".73" not in b"".join(tables)
    assert ".73" not in str(paragraphs(word.render(secretive().masked(), ENGLISH)))
    assert "are hidden" in hidden.text


def test_mask_leaves_no_trace_in_the_charts():
    other = secretive()
    (own,) = other.sections
    for rows in (own.rows, own.yearly):
        rows.loc[rows["flag"] != "", ["estimate", "ci_low", "ci_high"]] = 1.0
    assert html(other) != html(secretive())
    assert html(other.masked()) == html(secretive().masked())


def test_mask_hides_very_small_samples_in_xlsx():
    assert sum("73" in str(cell.value) for cell in cells(book(secretive()))) > 5
    read = book(secretive().masked())
    numbers = [cell.value for cell in cells(read) if cell.data_type == "n"]
    assert not [value for value in numbers if "73" in f"{value:.4f}"]
    assert not [cell.value for cell in cells(read) if ".73" in str(cell.value)]
    assert [row["Estimate"].value for row in records(read["Pearl index"])] == [5, 5, 2, "*", "*"]


def test_cells_hold_whole_numbers_and_formats_hold_the_marks():
    levels = [
        level("A", 1.23456789),
        level("A", 2.5, flag="small_sample", method="pill"),
        level("A", 3.5, flag="very_small_sample", method="iud"),
        level("A", NAN, flag="not_estimable", method="ring"),
    ]
    rows = records(book(content(section("pearl_index", levels)))["Pearl index"])
    assert [row["Estimate"].value for row in rows] == [1.23456789, 2.5, 3.5, None]
    formats = [row["Estimate"].number_format.split(";")[0] for row in rows[:3]]
    assert formats == ["#,##0.00", '"("#,##0.00")"', '#,##0.00"*"']
    assert rows[3]["Flags"].value == "not estimable"


@pytest.mark.parametrize("dimensions", [(), ("age_group",)])
def test_a_new_metric_gets_a_finding_a_chart_and_a_sheet(dimensions):
    metric = replace(
        get_metric("fertility"),
        name="visits",
        title="Clinic visits: all/any",
        dimensions=dimensions,
        measures=(Measure("visits", "Mean visits", "a year"),),
        displays=(),
        headlines=(),
        charts=(),
    )
    places = [{}, {"age_group": "15-19"}][: len(dimensions) + 1]
    levels = [level(wave, v, "visits", **at) for wave, v in (("A", 2), ("B", 4)) for at in places]
    made = content(section(metric, levels, [change(2.0, 4.0, 0.01, "visits")]))
    read = Page(page.render(made, Language.named("es")))
    assert "La cifra de «Mean visits» subió de 2,0 a 4,0 a year." in read.text
    assert read.charts()[-1] == ("Mean visits" if dimensions else "Por ronda")
    assert "4,0 3,0 5,0" in read.text
    assert len(records(book(made)["Clinic visits  all any"])) == len(levels)


def test_points_are_drawn_where_the_axis_says():
    with drawing.styled():
        (exhibit,) = charts.exhibits(section("pearl_index", [level("A", 3.0)]), ["A"], ENGLISH)
        read = Page(exhibit.panels[0].drawing.svg.encode())
    places = [float(given["x"]) for tag, given in read.elements if tag == "text"]
    ticks = dict(zip(read.drawn, places, strict=True))
    assert [float(given["x"]) for tag, given in read.elements if tag == "use"] == [ticks["3"]]
    lines = [
        given["d"].split()
        for _, given in read.elements
        if "#0072b2" in given.get("style", "") and "clip-path" in given
    ]
    assert [[float(line[1]), float(line[4])] for line in lines] == [[ticks["2"], ticks["4"]]]


def test_waves_differ_by_more_than_colour():
    marks = [mark_of(position) for position in range(12)]
    assert len({(mark.marker, mark.dashes) for mark in marks}) == 12


def test_years_that_two_waves_cover_are_explained():
    def text(*years):
        yearly = section("pearl_index", [level(w, 5.0, period=y) for w, y in years]).rows
        levels = [level(wave, 5.0) for wave in "AB"]
        made = section("pearl_index", levels, [change(5.0, 5.0, 1.0)], yearly=yearly)
        return Page(html(content(made))).text

    assert "measures recall error" in text(("A", "2014"), ("B", "2014"), ("B", "2015"))
    assert "measures recall error" not in text(("A", "2014"), ("B", "2015"))


def test_years_at_the_edge_of_the_window_are_flagged():
    """Months 3 to 62 before May 2020 run from March 2015 to February 2020."""
    month = codes.century_month(2020, 5)
    wave = facts("A", first_interview_month=month, last_interview_month=month)
    made = section("pearl_index", [level("A", 5.0, period=y) for y in ("2015", "2019", "2020")])
    assert list(flag_part_years(made.rows, made.job, [wave])["flag"]) == ["", "", "part_year"]


def test_simulated_waves_are_named():
    made = content(section("pearl_index", [level("A", 5.0)]))
    assert "simulated" not in Page(html(made)).text
    mixed = replace(made, waves=[facts("A"), facts("B", format="simulated")])
    assert "Some waves are simulated: B." in Page(html(mixed)).text
    assert book(mixed)["Pearl index"]["A3"].value == "Some waves are simulated: B."


def test_a_repair_is_shown_without_the_records_that_it_quotes():
    made = content(section("pearl_index", [level("A", 5.0)]))
    row = ["A", "id_case", "notice", "found", 2, None, NAN, "ids differ in case (Ana_Ruiz)"]
    made = replace(made, checks=pd.DataFrame([row], columns=made.checks.columns))
    text = Page(html(made)).text
    assert "id_case 2" in text and "Ana_Ruiz" not in text
    assert not [cell for cell in cells(book(made)) if "Ana_Ruiz" in str(cell.value)]


def test_matplotlib_settings_are_neither_used_nor_changed():
    plain = html(secretive())
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "lines.linewidth": 9}):
        before = matplotlib.rcParams.copy()
        assert html(secretive()) == plain
        assert dict.items(matplotlib.rcParams) == dict.items(before)
