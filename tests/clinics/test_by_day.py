"""The Pearl index and the life table of a register that gives days."""

import json
import math

import duckdb
import numpy as np
import pytest
from pytest import approx

from evalsys import EvalsysError
from tests.catalogue.plans import groups
from tests.clinics.registers import CASES, WHO_MAP, day, load, random_trial
from tests.drawn import connect, row, value
from tests.release.thaw import thaw

CYCLES = {"year": "cycles"}


@pytest.mark.parametrize(
    ("case", "settings", "index"),
    [
        ("seven_cycles", CYCLES, 1300 / 70),
        ("seven_cycles", {"time": "months"}, 1200 / 70),
        ("two_pregnancies", CYCLES, 2),
        ("cycle_counts", CYCLES, 13),
        ("conception", {}, 36525 / 896),
        ("conception", {"failure_days": 5}, 36525 / 896),
        ("conception", {"failure_days": 2}, 0),
        ("redcap_repeats", {}, 36525 / 896),
    ],
)
def test_the_cases(local, case, settings, index):
    local.load(CASES / f"{case}.csv", wave="w")
    assert value(local.evaluate("pearl_index", set=settings), "pearl_index") == approx(index)


def test_the_exact_interval_is_for_equal_weights_and_no_clusters(local):
    text = (CASES / "two_pregnancies.csv").read_text()
    local.load(CASES / "two_pregnancies.csv", wave="plain", set={"population": 5000})
    header, *lines = text.splitlines()
    for name in ("cluster", "sampling_weight"):
        rows = (f"{line},{1 + number % 10}" for number, line in enumerate(lines))
        load(local, wave=name, trial="\n".join([f"{header},{name}", *rows]))
    rows = local.evaluate("pearl_index", set=CYCLES)
    ends = {
        w: row(rows, "pearl_index", wave=w)[["ci_low", "ci_high"]].tolist() for w in rows["wave"]
    }
    assert ends.pop("plain") == approx([0.2422, 7.2247], abs=1e-4)
    for wave, (low, high) in ends.items():  # symmetric on the log scale
        assert low * high == approx(value(rows, "pearl_index", wave=wave) ** 2)


def test_the_index_is_shown_with_and_without_back_up_cycles(local):
    local.load(CASES / "cycle_counts.csv", wave="w")
    assert "Not read in cycle_counts.csv: cycles." in local.warnings[0]
    rows = local.evaluate("pearl_index", "effectiveness", set=CYCLES, period="year")
    assert value(rows, "pearl_index_all_cycles") == approx(10)
    assert value(rows, "exposure_months") == approx(100 * 12 / 13)
    assert value(rows, "exposure_months", period=2020) == approx(6 / 364 * 100 * 12 / 13)
    assert value(rows, "residual_fecundability", baseline="reference") == approx(13 / 1200)
    notes = local.evaluate("pearl_index", set={"time": "months"}).attrs["notes"]
    assert any("leaves out its excluded cycles" in text for _, text in notes)


def test_the_cycles_of_visits_add_up(local):
    insertions = "id,method,insertion_date,reason\na,pill,2018-01-01,"
    visits = f"id,visit_date,backup_cycles\na,{day(84)},1\na,{day(84)},1\na,{day(168)},{{}}"
    load(local, insertions=insertions, visits=visits.format(2))
    assert value(local.evaluate("pearl_index", set=CYCLES), "exposure_months") == approx(
        3 * 12 / 13
    )
    with pytest.raises(
        EvalsysError, match=r"row 4: backup_cycles is 9 .* 10 cycles in the 168 days"
    ):
        load(local, insertions=insertions, visits=visits.format(9))


def test_conceptions_before_an_ending_or_without_one(local):
    counts = load(
        local,
        trial=f"""id,method,insertion_date,last_visit,ending_date,reason,conception_date
        found_later,iud,{day(0)},,{day(150)},other,{day(100)}
        no_ending,iud,{day(0)},{day(50)},,,{day(200)}
        long_after,iud,{day(0)},,{day(300)},pain,{day(308)}
        before,iud,{day(20)},{day(420)},,,{day(10)}""",
    )
    assert (counts["early_conceptions"], counts["conceptions_in_use"]) == (1, 1)
    assert value(local.evaluate("pearl_index"), "pearl_index") == approx(2 * 36525 / 1000)
    found = local.sql("SELECT woman_id, stop_reason FROM insertions WHERE stop_reason IS NOT NULL")
    assert dict(found.to_numpy()) == {
        "found_later": "failure",
        "no_ending": "failure",
        "long_after": "side_effects",
    }


def test_late_entry(db):
    db.load(CASES / "late_entry.csv", wave="w")
    rows = db.evaluate("discontinuation", "pearl_index")
    assert value(rows, "discontinuation_rate", duration=12) == 50
    assert value(rows, "exposure_months") == approx((64 + 420 + 2 * 222) / 30.4375)


def shares(days, weights, last):
    """Aalen and Johansen's, and Kaplan and Meier's, one day at a time."""
    left, failed, unfailed = 1.0, 0.0, 1.0
    for today in sorted(set(days["exit"][days["exit"] <= last])):
        at_risk = (days["exit"] >= today) & ((days["entry"] < today) | (days["entry"] == 0))
        ending = at_risk & (days["exit"] == today)
        stops, fails = (
            weights[ending & own].sum() / weights[at_risk].sum()
            for own in (days["reason"] != "", days["reason"] == "failure")
        )
        failed, left, unfailed = failed + left * fails, left * (1 - stops), unfailed * (1 - fails)
    return 100 * np.array([1 - left, failed, 1 - unfailed])


@pytest.mark.parametrize("variance", ["linearized", "jackknife"])
def test_rates_and_errors_are_those_of_a_plain_loop(local, variance):
    frame, table = random_trial(120, seed=3)
    load(local, trial=table)
    rows = local.evaluate("discontinuation", variance=variance)
    found = [
        row(rows, "discontinuation_rate", duration=24),
        row(rows, "discontinuation_rate", duration=24, cause="failure"),
        row(rows, "single_decrement_rate", duration=24, cause="failure"),
    ]
    days = {name: own.to_numpy() for name, own in frame.items()}
    whole = shares(days, days["weight"], 730)
    assert [each["estimate"] for each in found] == approx(whole)
    step, clusters = 1e-7 if variance == "linearized" else -1, set(days["cluster"])
    moved = [
        shares(days, days["weight"] * (1 + step * (days["cluster"] == c)), 730) for c in clusters
    ]
    squares, count = np.square((np.array(moved) - whole) / step).sum(axis=0), len(clusters)
    errors = np.sqrt(squares * (count / (count - 1)) ** np.sign(step))
    assert [each["se"] for each in found] == approx(errors, rel=1e-4)


def test_a_group_has_the_same_errors_alone_or_among_others(local):
    load(local, trial=random_trial(40, seed=4)[1], keep="arm")
    together = local.evaluate("discontinuation", by="arm").query("arm == 'b'")
    alone = local.evaluate("discontinuation", where={"arm": "b"})
    assert alone["se"].notna().sum() > 30
    for column in ("estimate", "se"):
        assert together[column].tolist() == approx(alone[column].tolist(), nan_ok=True)


def test_days_are_cut_at_the_ends_of_years_ages_and_methods(db):
    load(
        db,
        trial="""id,method,birth_month,insertion_date,last_visit,ending_date,reason,clinic
        a,iud,1995-03,2019-12-22,,2020-03-10,expulsion,north
        a,implant,1995-03,2020-03-10,,2021-01-02,pregnancy,south
        b,iud,1990-01,2020-01-31,2020-02-02,,,south""",
    )

    def days(by, **options):
        rows = db.evaluate("pearl_index", **({} if by == "period" else {"by": by}), **options)
        found = groups(rows, by, "exposure_months")
        return {
            group: round(30.4375 * months, 6) for group, months in found.items() if group != "all"
        }

    assert days("period", period="year") == days("year") == {"2019": 9, "2020": 368, "2021": 2}
    assert days("age") == {"20-24": 69, "25-29": 308, "30-34": 2}
    assert days("year", where={"method": "iud"}) == {"2019": 9, "2020": 72}
    assert days("insertion_quarter") == {"2019-Q4": 79, "2020-Q1": 300}
    assert days("facility") == {"north": 79, "south": 300}
    assert days("facility", ages="25-29") == {"north": 10, "south": 298}
    monthly = db.evaluate("pearl_index", by="insertion_year", set={"time": "months"})
    assert groups(monthly, "insertion_year", "exposure_months") == {
        "all": 14,
        "2019": 3,
        "2020": 11,
    }


def test_loss_to_follow_up(local):
    rows = f"""id,method,insertion_date,last_visit,ending_date,reason
    never_seen,iud,{day(0)},,,
    stopped,iud,{day(0)},,{day(50)},pain
    silent,iud,{day(0)},{day(400)},,
    faithful,iud,{day(0)},{day(1500)},,
    too_new,iud,{day(1400)},,,"""
    load(local, trial=rows)
    found = local.evaluate("discontinuation")
    # The register is read to day 1,043: whoever was seen after it cannot yet be lost.
    assert value(found, "lost_to_follow_up", duration=12) == approx(25)
    assert value(found, "lost_to_follow_up", duration=24) == approx(50)
    assert math.isnan(value(found, "lost_to_follow_up", duration=36))
    load(
        local,
        trial=f"""id,method,insertion_date,last_visit,reason
        a,pill,{day(0)},{day(100)},lost to follow-up
        b,pill,{day(0)},{day(370)},end of study
        c,pill,{day(500)},{day(870)},end of study""",
    )
    assert value(local.evaluate("discontinuation"), "lost_to_follow_up", duration=12) == approx(
        100 / 3
    )


def test_months_and_days_are_not_compared_in_silence(local):
    header = "id,method,insertion_date,last_visit,reason\n"
    load(local, wave="months", trial=header + "a,iud,2018-01,2018-06,pregnancy")
    load(local, wave="days", trial=header + "a,iud,2019-01-20,2019-06-25,pregnancy")
    assert value(local.evaluate("pearl_index", wave="months"), "exposure_months") == 6
    assert "not_comparable" in row(local.compare("pearl_index"), "pearl_index")["flag"]
    assert "--set time=months compares like with like" in " ".join(local.warnings)


def test_a_register_of_format_1_keeps_its_months_and_asks_for_its_days(request, tmp_path):
    db = connect(thaw("format-1-sources.duckdb.xz", request, tmp_path))
    rows = db.evaluate("pearl_index", wave="clinic")
    months = db.sql("SELECT count(*) FROM person_months WHERE wave = 'clinic'").iloc[0, 0]
    assert value(rows, "exposure_months") == months
    assert any("Load it again" in text for _, text in rows.attrs["notes"])
    for call in (
        lambda: db.evaluate("services", wave="clinic"),
        lambda: db.evaluate("discontinuation", wave="clinic", by="insertion_year"),
        lambda: db.overdue("clinic"),
    ):
        with pytest.raises(EvalsysError, match="load it again"):
            call()


@pytest.fixture(scope="module")
def who(shared, tmp_path_factory):
    db = connect(tmp_path_factory.mktemp("who") / "who.duckdb")
    db.load(shared / "data/who_iud_trial", wave="who", map=WHO_MAP, keep="a122")
    return db


def test_the_who_trial_is_as_in_r(who, shared):
    peer = json.loads((shared / "reference/who_iud_trial.json").read_text())["survival"]["values"]
    rows = who.evaluate("pearl_index", "discontinuation", set={"durations": [12, 24, 60]})
    index = row(rows, "pearl_index")
    assert (index["estimate"], index["n"]) == (approx(peer["pearl"], abs=1e-9), peer["n"])
    assert [index["ci_low"], index["ci_high"]] == approx([0.461467020, 1.268337618])  # poisson.test
    for number, months in enumerate((12, 24, 60)):
        share, error = peer["cumulative_incidence"][number], peer["se"][number]
        gross = peer["gross_pregnancy"][number], peer["gross_pregnancy_greenwood_se"][number]
        for measure, cause, (estimate, se) in (
            ("continuation_rate", "all", (share["continuing"], error["continuing"])),
            ("discontinuation_rate", "failure", (share["Pregnancy"], error["Pregnancy"])),
            ("discontinuation_rate", "expulsion", (share["Expulsion"], error["Expulsion"])),
            ("discontinuation_rate", "other", (share["Removal"] + share["Other"], None)),
            ("single_decrement_rate", "failure", gross),
        ):
            found = row(rows, measure, duration=months, cause=cause)
            assert found["estimate"] == approx(100 * estimate, abs=1e-9)
            assert se is None or found["se"] == approx(100 * se, rel=0.02)
        assert value(rows, "at_risk", duration=months) == (714, 594, 34)[number]
    assert value(rows, "median_duration") == approx(1356 / 30.4375)


def test_the_who_trials_devices_are_tested_against_each_other(who):
    """R's survfit by device gives 0.88527 (0.015123) and 0.80165 (0.019623) at 365 days."""
    (gap,) = who.compare("continuation", between="a122").itertuples()
    assert (gap.group_from, gap.group_to) == ("1", "2")
    assert gap.difference == approx(80.16516862 - 88.52696241)
    assert gap.se == approx(math.hypot(1.512271538, 1.962293408), rel=0.02)
    assert gap.p_value < 0.001


def test_births_averted_uses_the_same_life_table(who):
    """R's survfit gives these shares at 182 and 730 days."""
    rows = who.evaluate("births_averted", set={"age": 28})
    rate = row(rows, "termination_rate", method="iud", scenario="medium")
    assert rate["estimate"] == approx(math.log(0.9109448959 / 0.7564324230) / 18)
    again = who.evaluate("births_averted", set={"age": 28}, variance="jackknife")
    assert rate["se"] == approx(
        row(again, "termination_rate", method="iud", scenario="medium")["se"], rel=0.01
    )


def test_months_give_what_release_0_1_gave(who):
    metrics = "pearl_index", "discontinuation", "births_averted"
    rows = who.evaluate(*metrics, set={"time": "months", "age": 28})
    columns = ["estimate", "se", "ci_low", "ci_high"]
    assert row(rows, "pearl_index")[columns].tolist() == approx(
        [0.7782694948878, 0.1893738408585, 0.4827653675293, 1.2546538078588]
    )
    assert row(rows, "median_duration")[columns].tolist() == approx([46, 1.78339011353, 43, 50])
    averted = row(rows, "births_averted_per_segment", method="iud", scenario="medium")
    assert averted[columns[:2]].tolist() == approx([1.97298632919, 0.07623620912])


def test_the_numbers_at_risk_in_groups_get_no_note(who):
    notes = who.evaluate("discontinuation", by="a122").attrs["notes"]
    assert notes and not [text for _, text in notes if "at_risk" in text]


def test_an_upgrade_leaves_a_users_own_table_of_visits(request, tmp_path):
    path = thaw("format-1-sources.duckdb.xz", request, tmp_path)
    with duckdb.connect(path) as own:
        own.execute("CREATE TABLE visits AS SELECT 7 AS seen")
    with pytest.raises(EvalsysError, match=r"view visits that evalsys did not make.*Rename it"):
        connect(path).waves()
    with duckdb.connect(path) as own:
        own.execute("ALTER TABLE visits RENAME TO my_visits")
    assert connect(path).sql("SELECT seen FROM my_visits").iloc[0, 0] == 7


@pytest.mark.parametrize(("other", "continuing"), [(",", math.nan), ("2018-03-01,side_effects", 0)])
def test_one_late_ending_does_not_speak_for_those_still_in_use(local, other, continuing):
    """The longest follow-up is of 243 days, and ends in a removal."""
    trial = f"""
        woman_id,method,insertion_date,last_visit,ending_date,reason
        1,iud,2018-01-01,2018-09-01,2018-09-01,side_effects
        2,iud,2018-01-01,2018-03-01,{other}
    """
    load(local, trial=trial)
    found = value(local.evaluate("discontinuation"), "continuation_rate", duration=12)
    assert found == approx(continuing, nan_ok=True)
