"""Survey tables from cells written by hand: in the terminal, the page and the workbook."""

from dataclasses import replace

import pandas as pd

from evalsys.cli.result_tables import survey_text
from evalsys.report import page, workbook
from evalsys.report.language import Language
from tests.report import made_up
from tests.report.made_up import NAN, Page, facts, records

ENGLISH = Language.named("en")
COLUMNS = {
    "radio": {"label": "Radio", "units": "%", "decimals": 1, "count": False},
    "tv": {"label": "Television", "units": "%", "decimals": 1, "count": False},
    "number": {"label": "Women", "units": "", "decimals": 0, "count": True},
}
CELLS = [
    ("all", "all", "radio", 40.0, 1200, ""),
    ("all", "all", "tv", 9.0, 1200, ""),
    ("all", "all", "number", 1234.4, 1200, ""),
    ("method", "web_form", "radio", 55.56, 40, "small_sample"),
    ("method", "web_form", "tv", NAN, 0, "not_estimable"),
    ("method", "web_form", "number", 38.2, 40, "small_sample"),
    ("method", "none", "radio", 77.7, 12, "very_small_sample"),
    ("method", "none", "number", 15.0, 12, "very_small_sample"),
    ("residence", "urban", "radio", 41.0, 700, "truncated"),
]


def frame(cells=CELLS, columns=COLUMNS, **about):
    """Each interval is 1 to either side."""
    rows = pd.DataFrame(cells, columns=["by", "group", "column", "estimate", "n", "flag"])
    rows = rows.assign(wave="A", table="reach", panel="married", se=0.5)
    rows = rows.assign(ci_low=rows["estimate"] - 1, ci_high=rows["estimate"] + 1)
    described = {
        "title": "Messages",
        "note": "In the last months.",
        "columns": columns,
        "rows": {"method": "Interviewed by", "residence": "Residence"},
        "panels": {"married": "Women in union"},
    }
    notes = [("reach", "Wave A: a caveat."), ("source", "Wave A has no source.")]
    rows.attrs = {"tables": {"reach": described | about}, "notes": notes}
    return rows


def report(rows):
    return replace(made_up.content(waves=[facts("A")]), tables=rows)


def test_the_terminal_sets_groups_under_their_variable_and_the_total_last():
    assert survey_text(frame()).splitlines() == [
        "Messages",
        "========",
        "",
        "Women in union; Wave A; %",
        "                Radio                Television       Women  n",
        "--------------  -------------------  ---------------  -----  -----",
        "Interviewed by",
        "  web_form      (55.6) [54.6, 56.6]    -                 38     40",
        "  none           77.7* [76.7, 78.7]                      15     12",
        "Residence",
        "  Urban         [41.0] [40.0, 42.0]",
        "Total            40.0  [39.0, 41.0]  9.0 [8.0, 10.0]  1,234  1,200",
        "[a, b] 95% interval; n unweighted; ( ) small sample; * very small sample; "
        "[a] truncated, as its",
        "oldest ages were not all observed; - not estimable.",
        "In the last months.",
        "Wave A: a caveat.",
        "",
        "source: Wave A has no source.",
    ]  # fmt: skip


def test_without_a_count_each_different_base_has_its_n():
    def line(n_tv):
        cells = [("all", "all", "radio", 40.0, 900, ""), ("all", "all", "tv", 9.0, n_tv, "")]
        return survey_text(frame(cells)).splitlines()[6].split("  ")

    assert line(900) == ["Total", "40.0 [39.0, 41.0]", "9.0 [8.0, 10.0]", "900"]
    assert line(800) == ["Total", "40.0 [39.0, 41.0]", "900", "9.0 [8.0, 10.0]", "800"]


def test_twenty_columns_are_paged_and_none_is_lost():
    columns = {f"c{i}": COLUMNS["radio"] | {"label": f"Heard of method {i}"} for i in range(19)}
    columns["number"] = COLUMNS["number"]
    cells = [("all", "all", name, 100.5 + 10 * i, 999, "") for i, name in enumerate(columns)]
    expected = [f"{100.5 + 10 * i}" for i in range(19)] + ["290", "999"]
    lines = survey_text(frame(cells, columns)).splitlines()
    assert max(map(len, lines)) <= 100
    assert [w for line in lines if line[:5] == "Total" for w in line.split()[1:]] == expected
    read = Page(page.render(report(frame(cells, columns)), ENGLISH))
    printed, folded = read.text.split("With 95% intervals")
    for text in (printed, folded):
        assert [word for word in text.split() if word in expected] == expected
    assert printed.count("Total") == 2 and "Women n Total" in printed
    assert "100.5 99.5 101.5" in folded


def test_a_size_is_never_on_another_page_than_its_figure():
    for width in range(1, 25):
        columns = {f"c{i}": COLUMNS["radio"] for i in range(12)}
        cells = [("zone", "z" * width, name, 1.0, 50 + i, "") for i, name in enumerate(columns)]
        lines = survey_text(frame(cells, columns)).splitlines()
        pages = [line.split() for line in lines if "Radio" in line]
        assert len(pages) > 1 and all(top == ["Radio", "n"] * (len(top) // 2) for top in pages)


def test_a_report_may_have_tables_alone():
    read = Page(page.render(report(frame(title="<b>{x}</b>")), Language.named("es")))
    assert "<b>{x}</b> CSV Women in union · Ronda A · %" in read.text.replace(
        "Mujeres en unión", "Women in union"
    )
    assert "Interviewed by web_form 55,6 ( ) 54,6 56,6 – 38 40 none 77,7 *" in read.text
    assert "Urbana 41,0 [ ] 40,0 42,0 … … … Total 40,0" in read.text
    assert "source: Wave A has no source." in read.text
    sections = [given["id"] for tag, given in read.elements if tag == "section"]
    assert sections == ["tables", "quality", "notes"]


def test_the_workbook_has_the_tables_as_printed_and_every_cell():
    book = made_up.workbook(workbook.render(report(frame(title="=1+1")), ENGLISH))
    printed = list(book["Tables"].iter_rows(min_row=5, max_row=13, max_col=5))
    assert [[cell.value for cell in row] for row in printed[2:]] == [
        [None, "Radio", "Television", "Women", "n"],
        ["Interviewed by", None, None, None, None],
        ["web_form", 55.56, "–", 38.2, 40],
        ["none", 77.7, "…", 15, 12],
        ["Residence", None, None, None, None],
        ["Urban", 41, "…", "…", "…"],
        ["Total", 40, 9, 1234.4, 1200],
    ]
    assert printed[0][0].data_type == "s"
    notes = [cell.value for cell in book["Tables"]["A"][13:]]
    assert {"– not estimable", "… no such case in the data, or it does not apply"} <= set(notes)
    assert printed[7][1].number_format.startswith('"["#,##0.0"]"')
    cells = records(book["Tables, by cell"])
    assert len(cells) == len(CELLS)
    assert [cell.value for cell in cells[3].values()] == [
        *("A", "=1+1", "Women in union", "Interviewed by", "web_form", "Radio", "%"),
        *(55.56, 0.5, 54.56, 56.56, 40, "small sample"),
    ]


def test_a_usual_attribute_without_a_label_of_its_own_is_translated():
    rows = frame([("facility", "North", "radio", 41.0, 700, "")], rows={"facility": "facility"})
    assert (
        "Establecimiento North 41,0" in Page(page.render(report(rows), Language.named("es"))).text
    )


def test_masking_hides_very_small_samples_and_keeps_their_counts():
    masked = report(frame()).masked()
    text = Page(page.render(masked, ENGLISH)).text
    assert "none * … 15 12" in text and "77.7" not in text and "76.7" not in text
    values = [
        cell.value for cell in made_up.cells(made_up.workbook(workbook.render(masked, ENGLISH)))
    ]
    assert values.count("*") == 2 and values.count(15) == 2
    assert not {77.7, 76.7, 78.7} & set(values)


def test_a_plan_that_gave_no_table_still_says_why():
    assert "source: Wave A has no source." in survey_text(frame([]))
    assert "Wave A has no source." in Page(page.render(report(frame([])).masked(), ENGLISH)).text
