"""Made-up twelve-month tables, from the file to Gaslonde's figures."""

import random
from collections import Counter

import pandas as pd
import pytest

import evalsys
from tests.needs import FIXTURES
from tests.readers.saved import rows_of, save, text_of

pytestmark = pytest.mark.filterwarnings("ignore::evalsys.errors.EvalsysWarning")

HEADER = rows_of((FIXTURES / "cvs" / "cvs.csv").read_text("utf-8"))[0]
CLASSES = {"C": "no_sex", "96": "effective", "13": "less_effective", "0": "no_method"}
OUTCOMES = {"live_birth": "live_births", "stillbirth": "stillbirths", "abortion": "abortions"}


def gaslonde(folder, women):
    rows = [
        [n, "2020-01", 30, *[""] * 4, *cells, *[""] * (17 - len(cells))]
        for n, cells in enumerate(women)
    ]
    save(folder, cvs=text_of([HEADER, *rows]))
    with evalsys.connect(folder / "test.duckdb") as db:
        db.load(folder / "cvs.csv", wave="w")
        return db.evaluate("gaslonde", settings={"corrections": "off"})


def test_gaslondes_example(tmp_path):
    totals = pd.read_csv(FIXTURES / "published" / "gaslonde.input.csv", index_col="class")
    women = []
    for code, name in CLASSES.items():
        ended = [
            outcome for outcome, column in OUTCOMES.items() for _ in range(totals[column][name])
        ]
        women += [[code, code, *["P"] * 8, code, code, outcome, code] for outcome in ended]
        women += [[code] * 12] * (totals["months"][name] // 12 - len(ended))
    assert len(women) == 1920
    rows = gaslonde(tmp_path, women).query("reason == 'all' and outcome == 'all'")
    expected = pd.read_csv(FIXTURES / "published" / "gaslonde.expected.csv").fillna(
        {"cause": "all"}
    )
    both = expected.merge(rows, on=["measure", "class", "cause"])
    assert len(both) == len(expected)
    assert ((both["estimate"] - both["published"]).abs() <= both["tolerance"]).all()


def test_any_table_gives_the_tally_of_its_cells(tmp_path):
    """Pregnant months and outcomes count under the method reported for the pregnancy."""
    chance = random.Random(1969)
    women, months, ended = [], Counter(), Counter()
    for _ in range(400):
        cells = chance.choices(list(CLASSES), k=12)
        counted = list(cells)
        start = chance.randrange(12)
        for number in (1, 2):
            end = min(12, start + chance.randint(1, 5))
            if start < end:
                method = chance.choice(["96", "13", "0"])
                # A second birth so soon could not have happened.
                possible = list(OUTCOMES) if number == 1 else ["abortion"]
                outcome = chance.choice([*possible, *["current"] * (end == 12)])
                cells[start:end], counted[start:end] = (
                    [f"P{number}"] * (end - start),
                    [method] * (end - start),
                )
                cells += [outcome, method]
                ended[CLASSES[method], outcome] += outcome != "current"
            start = end + chance.randrange(3)
        women.append(cells)
        months.update(CLASSES[code] for code in counted)
    rows = gaslonde(tmp_path, women).query("reason == 'all' and `class` != 'all'")
    found = rows.query("measure == 'months'").set_index("class")["estimate"]
    assert found.to_dict() == months
    found = rows.query("measure == 'pregnancies' and outcome in @OUTCOMES and estimate > 0")
    assert found.set_index(["class", "outcome"])["estimate"].to_dict() == +ended
