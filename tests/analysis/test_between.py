"""Gaps between groups. With two clusters, an error is the difference between their influences."""

import numpy as np
import pytest
from scipy import stats

from evalsys import EvalsysError, UsageError
from evalsys.evaluators import NAMES
from tests.commands import run
from tests.drawn import WHOLE, load, woman


def village(cluster, **users):
    """In each region, four women, of whom so many use the pill."""
    return [
        woman("p" if number < count else ".", cluster=cluster, region=region, in_union=number % 2)
        for region, count in users.items()
        for number in range(4)
    ]


# North is 50 and south 62.5. Their clusters' influence is -12.5, 12.5 and -6.25, 6.25.
FIRST = (*village("a", north=1, south=2), *village("b", north=3, south=3))
# North is 37.5 and south 75, with -6.25, 6.25 and 12.5, -12.5.
SECOND = (*village("a", north=1, south=4), *village("b", north=2, south=2))


def test_a_gap_has_the_groups_covariance(db):
    rows = load(db, *FIRST).compare("mcpr", between="region")
    assert list(rows) == [
        *("metric", "measure", "wave", "group_from", "group_to", "estimate_from", "estimate_to"),
        *("difference", "se", "ci_low", "ci_high", "p_value", "flag", "p_adjusted", "comparison"),
    ]
    found = rows.iloc[0]
    assert found[["group_from", "group_to", "comparison"]].tolist() == ["north", "south", "gap"]
    # As independent groups, the error would be 27.95.
    assert found[["difference", "se", "p_value"]].tolist() == pytest.approx([12.5, 12.5, 0.5])


@pytest.mark.parametrize(("panel", "error"), [(None, np.hypot(12.5, 37.5)), ("same", 25)])
def test_the_change_in_a_gap(local, panel, error):
    load(local, *FIRST, wave="1", panel=panel)
    rows = load(local, *SECOND, wave="2", panel=panel).compare("mcpr", between="region")
    assert rows["wave"].tolist() == ["1", "2", "1 to 2"]
    assert rows.loc[1, ["difference", "se"]].tolist() == pytest.approx([37.5, 37.5])
    change = rows.loc[2, ["estimate_from", "estimate_to", "difference", "se"]]
    assert change.tolist() == pytest.approx([12.5, 37.5, 25, error])
    assert (
        "change in the gaps, 1 to 2"
        in run("--db", local.target, "compare", "mcpr", "--between", "region").stdout
    )


def test_a_change_is_not_comparable_where_a_groups_own_is_not(local):
    load(local, *FIRST, wave="1")
    older = [(own | {"birth_month": "1975-01"}, *rest) for own, *rest in SECOND]
    rows = load(local, *older, wave="2").compare("mcpr", between="region", wave=["1", "2"])
    assert rows["flag"].str.contains("not_comparable").tolist() == [False, False, True]


def test_each_pair_is_tested_and_adjusted(local):
    women = [
        *village("a", x=1, y=2, z=3),
        *village("b", x=1, y=3, z=4),
        *village("c", x=2, y=2, z=3),
    ]
    unplaced = woman("p", cluster="a", in_union=1)
    rows = load(local, *women, unplaced).compare("mcpr", between="region")
    assert list(zip(rows["group_from"], rows["group_to"], strict=True)) == [
        ("x", "y"),
        ("x", "z"),
        ("y", "z"),
    ]
    # With groups of equal size in every cluster, it is the paired t-test on the clusters.
    expected = stats.ttest_rel([3, 4, 3], [1, 1, 2]).pvalue
    assert rows.loc[1, "p_value"] == pytest.approx(expected)
    assert rows.loc[0, "p_value"] == pytest.approx(stats.ttest_rel([2, 3, 2], [1, 1, 2]).pvalue)
    # The gap of y and z is the same in each cluster, so its p is 0 and this is second of three.
    assert rows.loc[1, "p_adjusted"] == pytest.approx(2 * expected)


def test_within_other_groups_and_by_the_jackknife(local):
    rows = load(local, *FIRST).compare(
        "mcpr", between="region", by="in_union", variance="jackknife"
    )
    found = rows.set_index("in_union")
    assert found["difference"].to_dict() == pytest.approx({"all": 12.5, "false": 0, "true": 25})
    assert found.loc["all", "se"] == pytest.approx(12.5)
    assert local.compare("mcpr", between="region", variance="none")["se"].isna().all()


def test_a_dimension_can_be_compared(local):
    women = [
        woman("p" * 11 + "p[failure]GGM", cluster="a"),
        woman("p" * 12, cluster="b"),
        woman("c" * 5 + "c[failure]GGM", cluster="b"),
        woman("c" * 6, cluster="a"),
    ]
    rows = load(local, *women).compare("pearl_index", between="method", set=WHOLE)
    found = rows.query("measure == 'pearl_index' and duration == 'all'")
    assert "method" not in rows and found[["group_from", "group_to"]].to_numpy().tolist() == [
        ["pill", "male_condom"]
    ]
    # Indices of 50 and 100, whose clusters' influence is 25, -25 and -50, 50.
    assert found[["difference", "se"]].to_numpy().ravel() == pytest.approx([50, 150])
    with pytest.raises(UsageError, match="method is a dimension of pearl_index alone"):
        local.compare("pearl_index", "mcpr", between="method")


def test_every_metric_can_be_compared(local):
    local.simulate("programme", women=400, wave="w", census=0, set={"survey.years": 2015})
    rows = local.compare("all", between="residence")
    levels = local.evaluate("all", by="residence")
    assert set(rows["metric"]) == set(NAMES) - {"services"}
    for name in set(rows["metric"]):
        gaps = rows[rows["metric"] == name].dropna(subset=["difference", "se"])
        own = levels[(levels["metric"] == name) & (levels["residence"] == "urban")]
        assert len(gaps) and set(gaps["estimate_to"]) <= set(own["estimate"]), name


def test_a_users_variable_keeps_its_name(local):
    women = [(own | {"comparison": "x"}, *rest) for own, *rest in FIRST]
    rows = load(local, *women).compare("mcpr", between="region", by="comparison")
    assert set(rows["comparison"]) == {"all", "x"} and set(rows["comparison_"]) == {"gap"}


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"between": "regoin"}, UsageError, "Did you mean region"),
        ({"between": "region", "by": "region"}, UsageError, "in both --between and --by"),
        ({"between": "region", "where": {"region": "north"}}, EvalsysError, "two groups of region"),
        ({}, EvalsysError, "To compare groups, give --between"),
    ],
)
def test_mistakes(local, options, error, message):
    with pytest.raises(error, match=message):
        load(local, *FIRST).compare("mcpr", **options)
