"""Targets, on three regions whose use is 80, 50 and 20, each within about 12."""

import openpyxl
import pandas as pd
import pytest

from evalsys import DataError, EvalsysError
from tests.catalogue.plans import cells, run_plan
from tests.commands import run, saved
from tests.drawn import connect, frames, woman

USERS = {"north": 48, "centre": 30, "south": 12}
WOMEN = [
    woman(
        "p" if number < users else ".",
        region=region,
        in_union=number % 2,
        unmet_need="using_spacing" if number < users else "unmet_spacing",
    )
    for region, users in USERS.items()
    for number in range(60)
]
TARGET = '[[target]]\nindicator = "mcpr"\nby = "region"\ntarget = 50\n'


@pytest.fixture(scope="module")
def regions(tmp_path_factory):
    db = connect(tmp_path_factory.mktemp("targets") / "db.duckdb")
    db.load(frames(*WOMEN), wave="w")
    return db


def targets(*rows):
    return pd.DataFrame(rows, columns=["indicator", "by", "group", "target"])


def judged(table, column):
    own = table[(table["column"] == column) & (table["status"] != "")]
    ranks = own["rank"].fillna(0)
    return dict(
        zip(own["group"], zip(ranks, own["target"], own["status"], strict=True), strict=True)
    )


def test_status_and_rank_go_by_the_interval_and_the_direction(regions):
    given = targets(
        ("mcpr", "region", "", 50), ("unmet_need", "region", "", 50), ("mcpr", "", "", 30)
    )
    table = regions.table("mcpr", "unmet_need", rows="region", targets=given)
    assert list(table)[-4:] == ["flag", "rank", "target", "status"]
    expected = {
        "north": (1, 50, "met"),
        "centre": (2, 50, "cannot_tell"),
        "south": (3, 50, "behind"),
    }
    assert judged(table, "unmet_need") == expected
    assert judged(table, "mcpr") == expected | {"all": (0, 30, "met")}
    assert "rank" not in regions.table("mcpr", rows="region")


def test_a_groups_own_target_prevails_and_rows_are_added(regions, tmp_path):
    (path := tmp_path / "t.csv").write_text(
        "Indicator;By;Group;Target\nmCPR;Region;North;95%\nmcpr;region;;7,5\ntfr;;;3\n"
    )
    found = judged(regions.table("mcpr", targets=path), "mcpr")
    assert found == {
        "north": (1, 95, "behind"),
        "centre": (2, 7.5, "met"),
        "south": (3, 7.5, "met"),
    }
    assert "There are targets for tfr, which this table does not show." in regions.warnings
    lines = run("--db", regions.target, "table", "mcpr", "--targets", path).stdout.splitlines()
    shown = [line.split() for line in lines if line.startswith("  north")][-1]
    assert shown[-3:] == ["95.0", "Behind", "1"]


def test_without_an_interval_it_cannot_tell(regions):
    table = regions.table("mcpr", targets=targets(("mcpr", "region", "", 50)), variance="none")
    assert set(cells(table, "mcpr", "status").values()) == {"cannot_tell", ""}


def test_a_proportion_in_place_of_a_percentage_is_doubted(regions):
    regions.table("mcpr", targets=targets(("mcpr", "region", "", 0.5)))
    assert "A percentage is written as 25" in regions.warnings[-1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [("mcpr", "region", "nort", 5)],
            r"row \d: region has no group 'nort'. Did you mean north",
        ),
        ([("mcpr", "regoin", "", 5)], "no variable 'regoin'. Did you mean region"),
        ([("mcrp", "region", "", 5)], "no indicator or metric 'mcrp'. Did you mean mcpr"),
        ([("mcpr", "", "north", 5)], "give by too"),
        ([("mcpr", "", "", 250)], "give a percentage from 0 to 100"),
        ([("mcpr", "", "", "high")], "target is 'high'; give a number"),
        ([("mcpr", "", "", 5), ("mcpr", "all", "all", 6)], "another target for that group"),
        ([("tcpr", "", "", 5)], "does not say whether more or less is better"),
        ([("tfr", "", "", 3)], "none for this table's indicators"),
    ],
)
def test_mistakes(regions, rows, message):
    with pytest.raises(EvalsysError, match=message):
        regions.table("mcpr", "tcpr", targets=targets(*rows))


def test_a_plans_target_is_for_tables_of_all_records(regions, tmp_path):
    text = """
[panel.everyone]
[panel.married]
among = "in_union"
[[table]]
name = "use"
panels = ["everyone", "married"]
indicators = ["mcpr"]
rows = ["region"]
[[target]]
indicator = "mcpr"
panel = "married"
target = 90
[[target]]
indicator = "tcpr"
better = "less"
target = 40
[[output]]
path = "out.xlsx"
metrics = []
"""
    table = run_plan(regions, text + TARGET, tmp_path)
    found = table[table["status"] != ""][["table", "panel", "group", "status"]]
    assert found.to_numpy().tolist() == [
        ["use", "everyone", "centre", "cannot_tell"],
        ["use", "everyone", "north", "met"],
        ["use", "everyone", "south", "behind"],
        ["use", "married", "all", "behind"],
        ["targets_tcpr", "all", "all", "met"],
    ]
    lines = openpyxl.load_workbook(tmp_path / "out.xlsx")["Tables"].iter_rows(values_only=True)
    assert ("south", pytest.approx(20), 50, "Behind", 3) in [line[:5] for line in lines]


def test_a_plan_with_a_wrong_group_writes_nothing(local, tmp_path):
    saved(tmp_path / "data", WOMEN)
    text = (
        f'[[wave]]\nname = "w"\npath = "data"\n{TARGET}group = "nort"\n[[output]]\npath = "r.html"'
    )
    with pytest.raises(DataError, match=r"plan.toml: target\[1\]: .* Did you mean north"):
        run_plan(local, text, tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "plan.toml"]
    run_plan(local, text.replace("nort", "North").partition("[[output]]")[0], tmp_path)
    with pytest.raises(DataError, match="Did you mean north"):
        run_plan(local, text, tmp_path)
