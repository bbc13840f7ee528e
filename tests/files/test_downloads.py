"""Files as they are handed out, and as each system names and packs them."""

import gzip
import os
import shutil
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

from evalsys.errors import DataError, UsageError
from evalsys.files.finding import open_files
from evalsys.files.toml import read_toml
from evalsys.readers import read_wave
from evalsys.simulator.scenario_file import load_scenario
from tests.needs import FIXTURES
from tests.readers import made_up_surveys as surveys
from tests.readers.saved import (
    CLEAN,
    TABLES,
    WOMEN,
    clean_text,
    digest,
    load,
    month,
    refusal,
    save,
    spells,
)

CASES = FIXTURES / "cases"
HEAD = "woman_id,interview_month,age"


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_workbooks_saved_by_libreoffice(suffix):
    assert digest(load(FIXTURES / f"workbooks/survey.{suffix}")) == digest(load(CLEAN))
    # A 1904 workbook with a bare day number, formulas, an error and merged cells.
    wave = load(FIXTURES / f"workbooks/quirks.{suffix}")
    assert surveys.plain(wave.women, "interview_month", "age") == [(1434, 30), (1434, 25)]
    assert surveys.plain(wave.attributes, "region", "score")[0] == ("North  East", "#DIV/0!")
    assert spells(wave)[1] == ("a", "2019-05", "2019-06", "pill")


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_a_workbook_cut_short_is_refused(tmp_path, suffix):
    path = tmp_path / f"survey.{suffix}"
    path.write_bytes((FIXTURES / "workbooks" / path.name).read_bytes()[:4000])
    assert refusal(path).startswith(f"{path.name}: ")


def test_a_web_page_called_xls(tmp_path):
    (tmp_path / "women.xls").write_text("<html><table><tr><td>woman_id")
    assert "does not read this kind of file" in refusal(tmp_path)


def test_a_day_number_in_a_1904_workbook():
    assert set(load(CASES / "serial_1904.xlsx").women["interview_month"]) == {month("2019-06")}


def test_formulas_that_a_program_saved_as_zero(tmp_path):
    said = refusal(CASES / "formula_zero.xlsx")
    assert "row 2: column E holds a formula that was never calculated" in said
    with xlsxwriter.Workbook(tmp_path / "women.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*HEAD.split(","), "in_union"])
        for row, age in ((1, 18), (2, 30)):
            sheet.write_row(row, 0, [row, "2019-06", age])
            sheet.write_formula(row, 3, f"=IF(C{row + 1}>20,1,0)", value=int(age > 20))
    assert load(tmp_path).women["in_union"].tolist() == [False, True]


def test_a_survey_saved_as_a_workbook(tmp_path):
    frame = pd.read_csv(FIXTURES / "pma/made_up.csv", parse_dates=["FQdoi_correctedSIF"])
    frame.to_excel(tmp_path / "round.xlsx", index=False)
    surveys.assert_same_wave(read_wave([tmp_path]), read_wave([FIXTURES / "pma/made_up.csv"]))


def test_a_workbook_with_a_surveys_names_may_be_the_users_own(tmp_path):
    frame = pd.DataFrame({"caseid": ["a"], "v005": 2, "v008": 1434, "age": 30})
    frame.to_excel(tmp_path / "raw.xlsx", index=False)
    mapping = '[columns]\ninterview_month = "v008"'
    assert load(tmp_path / "raw.xlsx", mapping).format == "tables"
    assert load(save(tmp_path, women=WOMEN)).format == "tables"


def test_a_folder_of_zsav(tmp_path):
    for name in TABLES:
        frame = pd.read_csv(CLEAN / f"{name}.csv", dtype={"woman_id": str})
        pyreadstat.write_sav(frame, tmp_path / f"{name}.zsav", compress=True)
    assert digest(load(tmp_path)) == digest(load(CLEAN))


def test_stray_quotes_do_not_swallow_rows(tmp_path):
    assert "rows 2 to 4 read as one" in refusal(CASES / "stray_quotes.csv")
    rows = [f"{n},2019-06,30,x" for n in range(200)]
    rows[100], rows[101] = '100,2019-06,30,"x', '101,2019-06,30,x"'
    save(tmp_path, women="\n".join([f"{HEAD},note", *rows]))
    assert "rows 102 to 103 read as one" in refusal(tmp_path)
    (tmp_path / "women.csv").write_text('caseid,v005,v008\n"a,1,1386\nb",1,1386\n')
    assert "rows 2 to 3 read as one" in refusal(tmp_path)


def test_a_note_may_have_lines_and_commas(tmp_path):
    save(tmp_path, women=f'{HEAD},note\na,2019-06,30,"Left, then back,\nwith one, two, three"\n')
    assert len(load(tmp_path).women) == 1


@pytest.mark.parametrize("separator", ["\t", " ", ",", ";"])
def test_rs_row_names(tmp_path, separator):
    text = (CASES / "row_names.csv").read_text().replace("\t", separator)
    wave = load(save(tmp_path, women=text))
    assert surveys.plain(wave.women, "woman_id", "age") == [("a", 24), ("b", 30)]
    assert "R's row name" in wave.warnings[0]


def test_a_zip_that_python_cannot_open():
    assert "Deflate64" in (said := refusal(CASES / "deflate64.zip")) and "unzip it" in said


def test_a_zip_from_windows_or_macos(tmp_path):
    with zipfile.ZipFile(tmp_path / "SURVEY.ZIP", "w") as archive:
        for name in TABLES:
            data = gzip.compress(clean_text(name).encode())
            archive.writestr(f"my survey\\{name.upper()}.CSV.GZ", data)
        for junk in ("__MACOSX/women.csv", "a/.DS_Store", "a/~$women.xlsx", "a/._calendar.csv"):
            archive.writestr(junk, b"\0\1")
    for path in (tmp_path / "SURVEY.ZIP", tmp_path):
        wave = load(path)
        assert (digest(wave), wave.warnings) == (digest(load(CLEAN)), [])


def test_a_zip_beside_the_tables_is_a_copy(tmp_path):
    with zipfile.ZipFile(save(tmp_path, women=WOMEN) / "old.zip", "w") as archive:
        archive.writestr("calendar.csv", "woman_id,month,method\na,2019-01,pill\n")
    assert load(tmp_path).spells.empty


def test_a_zipped_register_is_detected(tmp_path):
    path = shutil.make_archive(tmp_path / "clinic", "zip", FIXTURES / "register/clinic")
    assert read_wave([path]).format == "register"


SPS = """DATA LIST FILE='C:\\DATA/A.DAT'  RECORDS=1
 /
   CASEID      1-3    (A)
   V005        4-8    (2)   B3$01  9-10
   V025       11
  .
VARIABLE LABELS
   V025  "Type of place. 1-2"
  .
MISSING VALUE
   B3$01 (97 THRU HI)
  /V025  (9)
  .
VALUE LABELS
   V025
      1 "Urban/town"
      2 'Women''s camp'
  /B3$01
     98 "Don't know"
  .
EXECUTE.
"""
DCT = """infile dictionary {
* A comment
  _column(1) str3 caseid %3s "Her id"
  _column(4) float v005 %5.2f "Weight"  // implied
  _column(9) b3_01 %2f
  _column(11) byte v025 :place %1.0g
}
"""


def flat(folder, name, dictionary, encoding="utf-8"):
    (folder / name).write_text(dictionary, encoding, newline="\r\n")
    (folder / "A.DAT").write_text("  a  150121\n  b  2.5989\n  c -125 72\n")
    (file,) = open_files([folder])
    return file.read(file.columns)


@pytest.mark.parametrize(
    ("name", "dictionary"), [("A.SPS", SPS), ("A.DCT", DCT)], ids=["sps", "dct"]
)
def test_implied_decimals(tmp_path, name, dictionary):
    table = flat(tmp_path, name, dictionary, "utf-16")
    assert table.text("caseid").to_pylist() == ["  a", "  b", "  c"]
    assert table.number("v005").tolist() == [1.5, 2.5, -1.25]


def test_labels_and_missing_codes_of_an_spss_dictionary(tmp_path):
    table = flat(tmp_path, "A.SPS", SPS)
    assert table.labels == {
        "v025": {1: "Urban/town", 2: "Women's camp"},
        "b3_01": {98: "Don't know"},
    }
    np.testing.assert_array_equal(table.number("b3_01"), [12, np.nan, 7])
    assert table.is_declared_missing("v025").tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("name", "dictionary", "message"),
    [
        (
            "A.DCT",
            DCT.replace("%2f", "%2x"),
            "row 5: evalsys does not understand '_column(9) b3_01",
        ),
        ("A.DCT", "2 lines\nint a 1: 1-2\n", "row 1: evalsys does not understand '2 lines'"),
        ("A.SPS", SPS.replace("(2)", "(DOLLAR)"), "row 4: evalsys does not understand 'V005"),
        ("A.SPS", SPS.replace("V025       11", "V024 V025 11-12"), "row 5: evalsys does not"),
        ("A.SPS", SPS.replace("RECORDS=1", "RECORDS=2"), "Each record must be on one line"),
    ],
    ids=range(5),
)
def test_a_dictionary_line_is_never_dropped(tmp_path, name, dictionary, message):
    assert message in surveys.refusal(flat, tmp_path, name, dictionary)


def test_the_model_flat_file_with_only_an_spss_dictionary(shared, tmp_path):
    folder = shared / "data/dhs_model"
    with zipfile.ZipFile(folder / "ZZIR62FL.zip") as archive, archive.open("ZZIR62FL.DAT") as data:
        (tmp_path / "ZZIR62FL.DAT").write_bytes(b"".join(data.readlines(2_000_000)))
    stata = shutil.copy(folder / "ZZIR62FL.DCT", tmp_path)
    expected, lines = read_wave([tmp_path]), []
    for line in (folder / "ZZIR62FL.DCT").read_text().splitlines()[2:-1]:
        kind, name, place = line.split(None, 2)
        text = "(A)" if kind == "str" else ""
        lines.append(f"   {name.upper().replace('_', '$')}  {place[2:].strip()}  {text}\n")
    os.remove(stata)
    (tmp_path / "ZZIR62FL.SPS").write_text(
        f"DATA LIST FILE='x' RECORDS=1\n /\n{''.join(lines)} .\n"
    )
    surveys.assert_same_wave(read_wave([tmp_path]), expected)


@pytest.mark.parametrize(
    ("files", "collection", "remedy"),
    [
        ({"mine.csv": "SAMPLE,IDHSPID,PERWEIGHT,AGE\n1,2,1,30\n"}, "DHS", "individual recode"),
        ({"idhs_00012.dat": "0123\n"}, "DHS", "individual recode"),
        ({"a.csv": "SAMPLE,EAID,PERSONID,FQWEIGHT\n1,2,3,1\n"}, "PMA", "HQFQ"),
        ({"a.dat": "0123\n", "a.xml": "<titl>Codebook for an IPUMS PMA extract"}, "PMA", "HQFQ"),
        ({"a.dta": {"sample": [1], "hhno": 2, "linewm": 3}}, "MICS", "from UNICEF"),
    ],
)
def test_an_ipums_extract_is_named(tmp_path, files, collection, remedy):
    for name, content in files.items():
        if isinstance(content, dict):
            surveys.save(tmp_path / name, content)
        else:
            (tmp_path / name).write_text(content)
    for path in (tmp_path, tmp_path / next(iter(files))):
        said = refusal(path)
        assert f"an extract from IPUMS {collection}" in said and remedy in said


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-8-sig", "cp1252"])
def test_toml_in_any_usual_encoding(tmp_path, encoding):
    path = tmp_path / "a.toml"
    path.write_text('base = "programme"\ndescription = "Año"\n', encoding, newline="\r\n")
    assert read_toml(path)["description"] == load_scenario(path).description == "Año"


DEEP = ["[" * 3000 + "]" * 3000, "{a=" * 3000 + "1" + "}" * 3000, "{" + "a." * 150 + "a=1}"]


@pytest.mark.parametrize("text", [*(f"a = {v}" for v in DEEP), f"[{'a.' * 3000}a]"], ids=range(4))
def test_toml_nested_too_deep(tmp_path, text):
    assert "nested more than 20 levels" in refusal(save(tmp_path, women=WOMEN), text)
    with pytest.raises(DataError, match="nested more than 20 levels"):
        load_scenario(tmp_path / "map.toml")


@pytest.mark.parametrize(
    "setting",
    [*({"union.first": value} for value in DEEP), {"union.first" + ".a" * 3000: "1"}],
    ids=range(4),
)
def test_a_setting_nested_too_deep(setting):
    with pytest.raises(UsageError, match=r"union\.first") as caught:
        load_scenario("programme", setting)
    assert len(str(caught.value)) < 500


def test_a_loop_of_links(tmp_path):
    (save(tmp_path, women=WOMEN) / "calendar.csv").symlink_to("calendar.csv")
    for path in (tmp_path, tmp_path / "calendar.csv"):
        assert "calendar.csv: it cannot be opened (Too many levels" in refusal(path)


@pytest.mark.parametrize("suffix", [".csv", ".sav", ".parquet"])
def test_a_name_that_is_not_utf_8(tmp_path, suffix):
    frame = pd.DataFrame({"woman_id": ["a"], "interview_month": "2019-06", "age": -1})
    plain = tmp_path / f"a{suffix}"
    frame.to_parquet(plain) if suffix == ".parquet" else surveys.save(plain, frame)
    path = plain.rename(tmp_path / os.fsdecode(b"a\xf1o" + suffix.encode()))
    assert refusal(path).startswith(f"año{suffix} row ")
