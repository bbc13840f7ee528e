"""Input past a limit is refused before it takes memory."""

import gzip
import tracemalloc
import zipfile

import pytest

from evalsys.files import limits
from tests.readers.saved import WOMEN, refusal, save

SPANS = "woman_id,start_month,end_month,method\n"


def small_refusal(path):
    tracemalloc.start()
    try:
        said = refusal(path, format="tables")
        assert tracemalloc.get_traced_memory()[1] < 100 * 2**20
    finally:
        tracemalloc.stop()
    return said


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("calendar", SPANS + "a,0001-01,9999-12,pill\n" * 100, "a month from 1900 to 2199"),
        (
            "calendar",
            SPANS + "a,1900-01,2199-12,pill\n" * 100,
            "spans 3,600 months and the limit is 720",
        ),
        (
            "calendar",
            SPANS + "a,2019-01,2019-01,pill\na,2019-02,2019-02,pill\na,1950-01,1950-01,pill\n",
            "spans 830 months",
        ),
        ("calendar", "id,1950-01,2019-01\na,pill,pill\n", "spans 829 months"),
        (
            "calendar",
            SPANS + "".join(f"a,{1100 + n},1434,pill\n" for n in range(300)),
            "many rows for the same months",
        ),
        ("women", "a," * 40_000 + "\n", "40,001 columns and the limit is 32,767"),
        ("women", WOMEN + "c,2019-06," + "9" * 40_000, "row 4: a cell is longer than the limit"),
        (
            "women",
            WOMEN + 'c,2019-06,"' + "9\n" * 100_000,
            "row 4: a cell is longer than the limit",
        ),
        ("women", "x" * 9_000_000, "a line is longer than the limit"),
    ],
    ids=range(9),
)
def test_tables_past_a_limit(tmp_path, table, text, message):
    assert message in small_refusal(save(tmp_path, **{"women": WOMEN, table: text}))


def test_too_many_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 5)
    assert "more than the limit of 5 cells" in refusal(save(tmp_path, women=WOMEN))


def test_a_file_is_measured_before_it_is_opened(tmp_path):
    path = save(tmp_path, women="x" * 2048) / "women.csv"
    limits.check_file_size(path, 2048)
    with pytest.raises(limits.DataError, match="is 2 KiB and the limit is 1 KiB"):
        limits.check_file_size(path, 1024)


@pytest.mark.parametrize("name", ["survey.zip", "women.xlsx", "women.csv.gz"])
def test_archives_that_unzip_to_too_much(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "_SMALL_ARCHIVE", 2**20)
    content = b"0" * 2**23
    if name.endswith("gz"):
        (tmp_path / name).write_bytes(gzip.compress(content))
    else:
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(
                "women.csv" if name.endswith("zip") else "[Content_Types].xml", content
            )
    assert "over 500 times its own size" in small_refusal(tmp_path / name)
