"""`explain`, on women whose figures can be counted by eye."""

import shlex
from io import StringIO

import pandas as pd
import pytest

from evalsys import EvalsysError, UsageError
from tests.catalogue.plans import run_plan
from tests.commands import run
from tests.drawn import WHOLE, birth, connect, load, woman


def asked(method, weight=1, in_union=1, age=30, region="north east"):
    own = {"weight": weight, "in_union": in_union, "age": age, "region": region}
    return woman(current_method=method, **own)


# Modern use is 4 of 11 by weight. Unweighted it is 2 of 7; in union 3 of 8; with both, 1 of 5.
WOMEN = [
    *(asked("pill", 3), asked("rhythm", 2), asked("none"), asked("none", age=47), asked("none")),
    *(asked("iud", in_union=0), asked("none", 2, in_union=0, region="south")),
    *(asked("pill", age=52), asked(None)),
]


def part(rows, name, column="n"):
    return rows.loc[rows["part"] == name, column].tolist()


def test_the_totals_the_rules_and_the_women(db):
    rows = load(db, *WOMEN).explain("mcpr", where={"region": "north east"})
    assert part(rows, "figure", "value") == pytest.approx([400 / 9])
    assert part(rows, "numerator", "value") + part(rows, "base", "value") == [4, 9]
    left_out = dict(zip(part(rows, "left_out", "text"), part(rows, "left_out"), strict=True))
    assert left_out == {
        "outside ages 15-49": 1,
        "region other than north east": 1,
        "not asked, or with no value": 1,
    }
    assert part(rows, "records") + part(rows, "kept") == [9, 6]
    women = db.sql(*part(rows, "sql", "command")).sort_values("woman_id")
    assert women["woman_id"].tolist() == list("012345")
    assert women["numerator"].tolist() == [3, 0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    ("expect", "found"),
    [
        ("28.57", "the weights left out"),
        ("37,5", "women in union"),
        ("40.0%", "ages 15-44"),
        (54.55, "cpr in place of mcpr"),
        ("20.0", "the weights left out and women in union"),
        ("36.4", "as asked"),
    ],
)
def test_it_finds_the_slip_and_its_command_gives_the_figure(local, expect, found):
    load(local, *WOMEN, wave="my wave")
    rows = local.explain("mcpr", expect=expect)
    assert part(rows, "match", "text") == [found]
    assert len(local.runs()) == 1
    typed = shlex.split(*part(rows, "match", "command"))
    cells = pd.read_csv(StringIO(run("--db", local.target, *typed, "--output", "csv").stdout))
    assert cells["estimate"][0] == pytest.approx(*part(rows, "match", "value"))


def test_it_tries_the_rule_on_missing_answers_and_dropping_a_condition(local):
    rows = load(local, *WOMEN).explain("mcpr", expect="33.33")
    assert part(rows, "match", "text") == ["women not in union", "missing set to count_as_no"]
    rows = local.explain("mcpr", expect="36.36", among="region = 'south'")
    assert part(rows, "match", "command") == ["table mcpr --wave drawn"]


def test_a_value_that_nothing_gives_is_said_to_be_so(local):
    said = run("--db", load(local, *WOMEN).target, "explain", "mcpr", "--expect", "0.364").stdout
    assert "Nothing gives 0.364. Tried" in said and "pairs" in said and "Found" not in said
    assert "give it as a percentage" in " ".join(said.split())


def test_a_figure_of_episodes_under_other_rules(db):
    women = [woman(".pp[failure]GGM..", weight=2), woman(".pppp.."), woman("ppp"), woman("..")]
    rows = load(db, *women).explain(
        "pearl_index", set=WHOLE | {"continuity": "as_recorded"}, unweighted=True
    )
    assert part(rows, "numerator", "value") + part(rows, "base", "value") == [1, 9]
    assert len(db.sql(*part(rows, "sql", "command"))) == 3
    rows = db.explain("discontinuation", set={"window": "5-62"})
    assert part(rows, "records") + part(rows, "left_out") + part(rows, "kept") == [3, 1, 0, 2]


def test_an_indicator_of_ones_own_and_a_model(local):
    mothers = [
        woman("..", birth(30), birth(10), weight=2, age=34),
        woman("..", birth(70)),
        woman(".."),
    ]
    text = '[indicator.recent]\nunit = "birth"\namong = "months_ago < 60"\nmean = "months_ago"'
    run_plan(load(local, *mothers), text)
    rows = local.explain("recent")
    assert part(rows, "numerator", "value") + part(rows, "base", "value") == [80, 4]
    assert part(rows, "records") + part(rows, "kept") == [3, 2]
    assert part(rows, "left_out", "text")[0] == "all but (months_ago < 60)"
    rows = local.explain("tfr", by="parity")
    assert part(rows, "numerator", "value") == [4] and len(part(rows, "figure")) > 1
    assert "comes from a model" in run("--db", local.target, "explain", "birth_intervals").stdout


def test_unweighted_figures_are_stored_apart(local):
    load(local, *WOMEN)
    figures = [local.table("mcpr", unweighted=each)["estimate"][0] for each in (False, True, False)]
    assert figures == pytest.approx([400 / 11, 200 / 7, 400 / 11])
    assert set(local.runs()["settings"]) == {"", "weights=none"}


@pytest.mark.parametrize(
    ("options", "base"),
    [([], "11.0  women, weighted"), (["--unweighted"], "7.0  women, unweighted")],
)
def test_the_totals_say_whether_they_are_weighted(tmp_path, options, base):
    db = load(connect(tmp_path / "a.duckdb"), *WOMEN)
    assert f" {base} (from 7 women)" in run("--db", db.target, "explain", "mcpr", *options).stdout


def test_no_answer_can_leave_the_base(local):
    load(local, *WOMEN, set={"blanks": "no_answer"})
    for name in ("mcpr", "adolescent_mcpr"):
        figures = [
            local.table(name, ages="15-49", set={"missing": rule})["estimate"][0]
            for rule in ("usual", "leave_out")
        ]
        assert figures == pytest.approx([400 / 12, 400 / 11])
    assert part(local.explain("mcpr"), "no_answer") == [1]


def test_a_password_is_never_printed(postgres):
    db = load(connect(postgres()), *WOMEN)
    said = run("--db", db.target, "explain", "mcpr", "--expect", "37.5").stdout
    assert "  evalsys table mcpr --wave drawn --where in_union=true\n" in said


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("mcrp", {}, UsageError, "Did you mean mcpr"),
        ("mcpr", {"expect": "high"}, UsageError, "give the figure as printed"),
        ("mcpr", {"expect": "1,234"}, UsageError, "no separator of thousands"),
        ("mcpr", {"set": {"window": "1-2"}}, UsageError, "'window' is not one of"),
        ("unmet_need", {}, EvalsysError, "does not classify"),
    ],
)
def test_mistakes(local, name, options, error, message):
    with pytest.raises(error, match=message):
        load(local, *WOMEN).explain(name, **options)
