"""The plan `clinic`, on a simulated register."""

import zipfile

import pandas as pd
import pytest

from evalsys import UsageError
from evalsys.simulator import register
from tests import drawn
from tests.catalogue.plans import cells
from tests.commands import run
from tests.drawn import connect, row


def test_next_quarter_is_the_same_command_on_the_longer_file(tmp_path):
    whole, data, out = (tmp_path / name for name in ("whole", "data", "out"))
    run("simulate", "clinic", "--women", 250, "--years", "2022-2024", "--out", whole)
    db = drawn.load(connect(tmp_path / "a.duckdb"), drawn.woman("ppp"))
    data.mkdir()
    inserted = pd.read_csv(whole / "insertions.csv")
    for quarter, first, last in (("Q3", "07-01", "09-30"), ("Q4", "10-01", "12-31")):
        for path in whole.iterdir():
            table = pd.read_csv(path)
            table[table.iloc[:, 1] <= f"2024-{last}"].to_csv(data / path.name, index=False)
        tables = db.run("clinic", load=data, out=out)
        assert set(tables["wave"]) == {"clinic"}
        own = inserted[inserted["insertion_date"].between(f"2024-{first}", f"2024-{last}")]
        counts = {**own["method"].value_counts(), **own["facility"].value_counts(), "all": len(own)}
        assert cells(tables.query("table == 'quarter'"), "insertions") == counts
        assert list(cells(tables.query("table == 'quarters'"), "in_use"))[-2] == f"2024-{quarter}"
        assert f"Totals are for 2024-{quarter}" in (out / "clinic.html").read_text()
    for name in ("continuation", "follow_up", "reasons"):
        own = tables[tables["table"] == name].dropna(subset="estimate")
        assert set(own["by"]) == {"method", "facility", "insertion_year", "all"}
    assert cells(tables.query("table == 'births_averted_iud'"), "each")["all"] > 0

    with zipfile.ZipFile(out / "clinic.xlsx") as book:
        written = [book.read(name).decode("latin-1") for name in book.namelist()]
    written += [(out / "clinic.html").read_text(), tables.to_csv(), str(tables.attrs)]
    written += [db.sql(f"SELECT * FROM {name}").to_csv() for name in ("results_history", "runs")]
    assert db.overdue("clinic")["woman_id"].str.startswith("SIM-").any()
    assert not [text for text in written if "SIM-" in text]


def test_a_simulated_register_is_called_so_and_has_its_rates(local, tmp_path):
    local.simulate("clinic", wave="w", women=4000)
    rows = local.evaluate("pearl_index")
    for method, rate in register.RATES["failure"].items():
        found = row(rows, "pearl_index", method=method)
        assert found["ci_low"] < 100 * rate < found["ci_high"]
    page = local.report(tmp_path / "r.html", "services", lang="es").read_text()
    assert "simulados" in page and "2025-T4" in page and "-Q4" not in page
    with pytest.raises(UsageError, match="give --wave NAME or --out DIR"):
        local.simulate("clinic")
