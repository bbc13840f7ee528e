"""Numbers, dates and labels, one cell at a time."""

import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from evalsys.files import dates, numerals
from evalsys.files.text import clean, is_no_answer, key
from evalsys.readers.sheets import labels
from evalsys.readers.sheets.months import parse_dates
from evalsys.readers.tables.wide import month_header

MARCH_2019 = """2019-03|2019-3|2019/03|2019.03|03/2019|3/2019|03-2019|03.2019|Mar 2019|MARCH 2019
|mar-19|Mar-19|19-Mar|Mar'19|marzo 2019|marzo de 2019|mars 2019|2019 Mar|2019m3|2019M03|201903|1431
|1431.0|2019-03-15|2019/3/15|20190315|15/03/2019|3/15/2019|15.03.2019|15/03/19|15-Mar-19|15mar2019
|March 15th, 2019|15 de marzo de 2019|1er mars 2019|Friday, March 15, 2019|43539|43539.75
|2019-03-31T23:30:00.000-05:00|2019-03-15 00:00:00|Mar 15, 2019 8:56:00 AM|15MAR2019:10:00:00
|２０１９－０３|2019年3月|03/19|'2019-03|2019–03"""


@pytest.mark.parametrize("text", [text.strip() for text in MARCH_2019.split("|")])
def test_ways_to_write_march_2019(text):
    (date,), _, why = parse_dates([text], {})
    assert (date[:2], why) == ((2019, 3), "")


@pytest.mark.parametrize(
    ("text", "expected"),
    [("févr. 2019", 2), ("ene-19", 1), ("AOÛT 2019", 8), ("Sept 2019", 9), ("juil. 19", 7)],
)
def test_month_names(text, expected):
    assert dates.readings(text) == {"": (2019, expected, 0)}


@pytest.mark.parametrize(
    "text",
    [
        "2019-13",
        "2019-02-30",
        "0001-01",
        "9999-12",
        "2019.1",
        "March",
        "3-Mar",
        "-5",
        "2019-Q1",
        "2019-W12",
        "jui-19",
        "1e3",
    ],
)
def test_what_is_no_date(text):
    assert dates.readings(text) == {}


def test_a_column_settles_its_own_order():
    assert parse_dates(["03/04/2019", "25/04/2019"], {})[0][0] == (2019, 4, 3)
    assert parse_dates(["03/04/2019", "04/25/2019"], {})[0][0] == (2019, 3, 4)
    assert parse_dates(["03/03/2019"], {})[2] == ""
    firsts = ["01/03/2016", "01/11/2017", "01/04/2018", "01/05/2018"]
    assert [date.month for date in parse_dates(firsts, {})[0]] == [3, 11, 4, 5]


def test_an_unsettled_order_names_both_readings():
    parsed, _, why = parse_dates(["03/04/2019", "01/02/2019"], {})
    assert parsed == [None, None]
    assert "2019-04-03 or 2019-03-04" in why and "--set date_order=dmy" in why
    assert "2011-03 or 2003-11" in parse_dates(["03/11"], {})[2]


@given(
    st.lists(
        st.dates(datetime.date(1930, 1, 1), datetime.date(2020, 12, 31)), min_size=1, max_size=4
    ),
    st.sampled_from(
        ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%y-%m-%d", "%d %b %Y", "%Y%m%d"]
    ),
)
def test_dates_are_read_rightly_or_called_ambiguous(days, form):
    parsed, _, why = parse_dates([day.strftime(form) for day in days], {})
    assert why or parsed == [(day.year, day.month, day.day) for day in days]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5", {1.5}),
        ("1,5", {1.5}),
        ("0,125", {0.125}),
        ("1,234.5", {1234.5}),
        ("1.234,5", {1234.5}),
        ("1 234,5", {1234.5}),
        ("1'234.5", {1234.5}),
        ("1.234.567", {1234567}),
        ("12,34,567", {1234567}),
        ("1,5E+03", {1500}),
        ("−2", {-2}),
        ("１２", {12}),
        ("1.234", {1.234, 1234}),
        *((text, set()) for text in ("inf", "nan", "1e999", "1_000", "1.2.3", "1 5", ".", "-", "")),
    ],
)
def test_numbers(text, expected):
    assert set(numerals.readings(text).values()) == expected


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_numbers_come_back(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert numerals.readings(text) == {marks[1]: cents / 100}


@given(st.one_of(st.text(), st.text("0123456789-/.,: TmarZe+²٣", max_size=14)))
def test_no_text_breaks_a_parser(text):
    text = clean(text)
    assert all(1900 <= date.year <= 2199 for date in dates.readings(text).values())
    assert all(abs(number) < float("inf") for number in numerals.readings(text).values())
    assert labels.CALENDAR_STATE.find(text) in (None, *labels.CALENDAR_STATE.values)
    assert (month_header(text) or ("method",))[0] in ("method", "sex", "stop_reason")


def test_keys_keep_numbers_apart():
    assert len({key(text) for text in ("1", "-1", "1.5", "15", "10", "<15", "15+", "1-5")}) == 8
    assert key("01") == key("1.0") == "1"
    assert key("Date d'entretien") == key("DATE_ENTRETIEN")


def test_no_answers():
    assert all(map(is_no_answer, ("-99", "-99.0", "-8", "-998", "N/A", "#N/A", "No sabe", "s/d")))
    assert not any(map(is_no_answer, ("none", "0", "-1", "99", "N", "S", "SD", "ND", "#REF!")))


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("2019-03", ("method", "2019-03")),
        ("X2019.03", ("method", "2019.03")),
        ("method_1431", ("method", "1431")),
        ("cal/sex2019_03", ("sex", "2019_03")),
        ("Relaciones marzo 2019", ("sex", "marzo 2019")),
        ("2019-03 stop reason", ("stop_reason", "2019-03")),
        *((header, None) for header in ("2019", "v106", "m12", "income_2019_03", "woman_id")),
    ],
)
def test_month_headers(header, expected):
    assert month_header(header) == expected
