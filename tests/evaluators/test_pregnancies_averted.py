"""Whose use counts, and how a population is shared."""

from pytest import approx

from tests.drawn import WHOLE, load, value, woman


def test_a_population_is_shared_among_its_groups(local):
    users = [woman("pppp", region=region) for region in ("north", "south", "south")]
    load(local, *users, woman("....", region="north"), set={"population": 4000})
    rows = local.evaluate("pregnancies_averted", by="region", set=WHOLE)
    found = [value(rows, "pregnancies_averted", region=g) for g in ("all", "north", "south")]
    assert found == approx([930, 310, 620])
    rows = local.evaluate("pregnancies_averted", where={"region": "north"}, set=WHOLE)
    assert value(rows, "pregnancies_averted") == approx(310)


def test_a_yearly_series_is_not_told_to_load_a_population(local):
    load(local, woman("p" * 30))
    for run, advised in ((local.evaluate, True), (local.trend, False)):
        notes = run("pregnancies_averted").attrs["notes"]
        assert any("population=N" in text for _, text in notes) == advised


def test_users_are_counted_as_for_prevalence(db):
    """The girl of 14 is no user, but her failure in 4 months is in the index of 1 in 120."""
    women = [woman("p" * 58), woman("p" * 58, age=55), woman("ppppGM", age=14)]
    load(db, *women, woman("....", current_method="pill"), woman("...."))
    each, measure = 0.31 - 12 / 120, "pregnancies_averted_per_1000_women"
    for options, share in (
        ({"set": WHOLE}, 2 / 3),
        ({"set": {**WHOLE, "current_use": "calendar"}}, 1 / 3),
        ({"set": WHOLE, "ages": "10-59"}, 3 / 5),
    ):
        rows = db.evaluate("pregnancies_averted", **options)
        assert value(rows, measure) == approx(1000 * share * each)


def test_those_who_were_asked_stand_for_the_whole_population(local):
    load(local, woman("pppp"), woman("...."), woman(), woman(), set={"population": 4000})
    rows = local.evaluate("pregnancies_averted", set=WHOLE)
    assert [value(rows, m) for m in ("pregnancies_averted", "not_asked")] == approx([620, 50])
