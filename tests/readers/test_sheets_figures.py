"""The calculators' tables of summary figures."""

import pandas as pd
import pytest

from evalsys.errors import DataError, EvalsysWarning
from evalsys.readers.sheets.figures import read_figures
from tests.readers.saved import save, save_workbook


def figures(source):
    return read_figures(source, text=["class"], numbers=["months", "share"], optional=["share"])


def test_a_table_saved_in_spanish_excel(tmp_path):
    text = "Cuadro 1\n\nClass;Months;Share\nno_sex;7.776,5;13 %\n\neffective;3.360;\n"
    frame = figures(save(tmp_path, input=text) / "input.csv")
    assert frame["months"].to_dict() == {4: 7776.5, 6: 3360}
    assert frame["share"][4] == 0.13 and pd.isna(frame["share"][6])
    assert frame.attrs["file"] == "input.csv"


def test_a_frame_needs_no_optional_column():
    frame = figures(pd.DataFrame({"class": ["a"], "MONTHS": [1.234]}))
    assert frame.to_dict("list") == {"class": ["a"], "months": [1.234]}


def test_the_sheet_with_the_columns_is_read_without_its_total(tmp_path):
    rows = [["class", "months"], ["a", 1], ["b", 2], ["Total", 3]]
    path = save_workbook(tmp_path / "in.xlsx", {"notes": [["made up"]], "data": rows})
    with pytest.warns(EvalsysWarning, match="row 4 was left out as a row of totals"):
        assert figures(path)["months"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("class,monts\na,1\n", "no column months; add it. Is it 'monts'?"),
        ("class,months\na,many\nb,\n", "row 3: months is empty; give a number."),
        ("class;months\na;7.776\n", "it could be 7.776 or 7776"),
        ("class,months\n", "no rows"),
    ],
)
def test_faults(tmp_path, text, message):
    with pytest.raises(DataError) as caught:
        figures(save(tmp_path, input=text) / "input.csv")
    assert message in str(caught.value)
    assert "--" not in str(caught.value)


def test_a_mistyped_optional_column_is_refused_and_any_other_is_named():
    layout = {"text": ["scenario"], "numbers": ["fetal_loss"], "optional": ["fetal_loss"]}
    with pytest.raises(DataError, match="fetal_los is not known; if it is fetal_loss"):
        read_figures(pd.DataFrame({"scenario": ["a"], "fetal_los": [1]}), **layout)
    with pytest.warns(EvalsysWarning, match="column source is not used"):
        read_figures(pd.DataFrame({"scenario": ["a"], "source": ["census"]}), **layout)
