"""Groups and years of births averted, on their total's basis."""

from math import log

import numpy as np
import pytest
from pytest import approx

from tests.drawn import WHOLE, ago, birth, load, row, value, woman
from tests.evaluators.test_births_averted import MEDIUM, acceptor


def mother(*births, months=36, ending="", start_age=355, **columns):
    """She starts at 29 and 7 months unless told, so that her 36 earlier months are at 25-29."""
    earlier = [birth(months_ago) for months_ago in births]
    return acceptor(months, ending, "." * 12, *earlier, birth_month=ago(35 + start_age), **columns)


def two_regions(big):
    """The north keeps its devices and had a birth each; the south's six lose half and had none."""
    south = [mother(region="south"), mother(months=12, ending="removed", region="south")] * 3
    return [*[mother(60, region="north")] * big, *south]


def test_a_small_group_takes_the_waves_life_table_and_fertility(db):
    rows = load(db, *two_regions(50)).evaluate("births_averted", by="region", set=WHOLE)
    at = {"age_group": "25-29", **MEDIUM}
    wave = (log(56 / 53) / 18, 56 * 36 / 50)
    for region, expected in (("all", wave), ("north", (0, 36)), ("south", wave)):
        found = [
            row(rows, m, region=region, **at) for m in ("termination_rate", "months_per_birth")
        ]
        assert [each["estimate"] for each in found] == approx(expected)
        assert ["pooled" in each["flag"] for each in found] == [region == "south"] * 2

    figures = ["estimate", "se", "ci_low", "ci_high", "n", "flag"]
    selected = db.evaluate("births_averted", where={"region": "south"}, set=WHOLE)
    grouped = rows.query("region == 'south'").reset_index(drop=True)
    assert selected[figures].round(9).equals(grouped[figures].round(9))

    rows = db.evaluate("births_averted", by="region", set={**WHOLE, "borrow": "none"})
    assert value(rows, "termination_rate", region="south", **at) == approx(log(2) / 18)
    assert value(rows, "months_per_birth", region="south", **at) == 31


def test_a_group_of_49_segments_borrows(local):
    rows = load(local, *two_regions(49)).evaluate("births_averted", by="region", set=WHOLE)
    assert value(rows, "termination_rate", region="north", **MEDIUM) == approx(log(55 / 52) / 18)


def test_a_group_with_enough_births_in_all_scales_the_waves_age_pattern(local):
    def mothers(young, older, births, region):
        ages = [355] * young + [415] * older
        return [mother(*births, start_age=age, region=region) for age in ages]

    # The wave's D is 35 × 36 / 50 at 25-29 and 40 × 36 / 50 at 30-34.
    load(local, *mothers(15, 10, (55, 80), "north"), *mothers(20, 30, (60,), "south"))
    rows = local.evaluate("births_averted", by="region", set=WHOLE)
    found = {
        (region, age): value(rows, "months_per_birth", region=region, age_group=age, **MEDIUM)
        for region in ("north", "south")
        for age in ("25-29", "30-34")
    }
    assert found == approx(
        {
            ("north", "25-29"): 18,
            ("north", "30-34"): 28.8 * (15 * 36 / 25.2 + 10 * 36 / 28.8) / 50,
            ("south", "25-29"): 25.2 * (20 * 36 / 25.2 + 30 * 36 / 28.8) / 50,
            ("south", "30-34"): 36,
        }
    )


def clustered(weights):
    """Four clusters. The south lies in the first two, and borrows from all four."""
    women = []
    for cluster, weight in enumerate(weights):
        place = {"cluster": cluster, "weight": weight}
        women += [mother(60, region="north", **place)] * (6 + cluster)
        women += [mother(months=10 + cluster, ending="failed", region="north", **place)] * cluster
        women += [mother(55, region="south", **place)] * max(0, 2 - cluster)
    return women


@pytest.mark.parametrize("variance", ["linearized", "jackknife"])
def test_errors_carry_what_is_borrowed(local, variance):
    """Against the changes in the estimate when each cluster's weights are moved, or nearly nil."""

    def south(weights, variance="none"):
        load(local, *clustered(weights), replace=True)
        settings = {**WHOLE, "insertions": 500, "retention": "observed"}
        rows = local.evaluate("births_averted", by="region", variance=variance, set=settings)
        return row(rows, "births_averted", region="south", **MEDIUM)

    found = south([1] * 4, variance)
    step = 1e-6 if variance == "linearized" else 1e-8 - 1
    moved = np.array([south(1 + step * one)["estimate"] for one in np.eye(4)]) - found["estimate"]
    squares = 4 * np.var(moved / step, ddof=1) if step > 0 else 3 / 4 * np.square(moved).sum()
    assert found["se"] == approx(np.sqrt(squares), rel=1e-4)


def test_insertions_are_shared_among_groups_and_years(db):
    # Weighted segments: north 1 in 2017 and 2 in 2019, south 5 in 2017.
    late = woman("." + "i" * 10, region="north", weight=2)
    load(db, acceptor(36, region="north"), late, acceptor(36, region="south", weight=5))

    def insertions(rows, **at):
        each = value(rows, "births_averted_per_segment", **at, **MEDIUM)
        return value(rows, "births_averted", **at, **MEDIUM) / each

    given = {**WHOLE, "insertions": 800}
    rows = db.evaluate("births_averted", by="region", period="year", set=given)
    shares = {
        ("all", "all"): 800,
        ("north", "all"): 300,
        ("south", "all"): 500,
        ("all", 2017): 600,
        ("all", 2018): 0,
        ("north", 2017): 100,
        ("south", 2017): 500,
    }
    assert {(g, y): insertions(rows, region=g, period=y) for g, y in shares} == approx(shares)
    # The insertions are those of the women selected.
    rows = db.evaluate("births_averted", where={"region": "north"}, period="year", set=given)
    assert [insertions(rows, period=year) for year in ("all", 2017)] == approx([800, 800 / 3])


def test_a_thin_year_takes_the_life_table_of_all_years(local):
    load(local, acceptor(36), acceptor(12, "removed"))
    rows = local.evaluate("births_averted", period="year", set=WHOLE)
    found = row(rows, "termination_rate", period=2020, **MEDIUM)
    assert found["estimate"] == approx(log(2) / 18) and "pooled" in found["flag"]


def test_the_model_files_regions_add_up(surveys):
    def births(**settings):
        rows = surveys.evaluate("births_averted", wave="dhs_model", by="region", set=settings)
        rows = rows.query("measure == 'births_averted' and scenario == 'medium'")
        total, *regions = rows.query("age_group == 'all'")["estimate"]
        return total, sum(regions)

    # Every region borrows all of the IUD's basis, and differs only in its acceptors' ages.
    assert births() == approx((12.6, 12.6), abs=0.05)
    total, added = births(method="implant", insertions=10_000)
    assert total == approx(7829, abs=1) and added == approx(total, rel=0.1)
    assert births(borrow="none") == approx((12.6, 42.0), abs=0.05)
