"""The views work on spans. A plain walk through each month must give the same."""

from collections import defaultdict

import pandas as pd
import pytest

from tests.drawn import connect
from tests.random_waves import as_written, messy_wave

SEED = 7
STERILIZED = "female_sterilization"


def by_woman(frame):
    grouped = defaultdict(list)
    for record in frame.astype(object).where(frame.notna(), None).to_dict("records"):
        grouped[record["woman_id"]].append(record)
    return grouped


def made_up():
    """A messy wave in which withdrawal is sterilisation, which some women's status denies."""
    frames = messy_wave(SEED)
    frames["calendar"] = frames["calendar"].replace({"withdrawal": STERILIZED})
    statuses = [None, STERILIZED, "none"] * len(frames["women"])
    frames["women"]["current_method"] = statuses[: len(frames["women"])]
    return frames


def possible(her, pregnancies):
    last_birth = 0
    for pregnancy in pregnancies:
        end, is_birth = pregnancy["end_month"], "birth" in pregnancy["outcome"]
        if end >= her["birth_month"] + 108:
            if not is_birth or end - last_birth != 1:
                yield pregnancy
            last_birth = end if is_birth else last_birth


def keep_devices_in(months):
    for month, row in months.items():
        if row["method"] == "iud" and not (
            row["stop_reason"] or row["conceived"] or row["pregnant"]
        ):
            gap = []
            while (after := months.get(month + len(gap) + 1)) and (
                after["method"] == "none"
                and after["sex"] in ("no", "absence")
                and not (after["conceived"] or after["pregnant"])
            ):
                gap.append(after)
            for each in gap if after and after["method"] == "iud" else ():
                each["method"] = "iud"


def carry_sterilization(her, months):
    """It lasts to a conception or a reason. Her status denies one whose end she did not report."""
    run = []

    def close(reported):
        for row in run if reported or her["current_method"] != "none" else ():
            if row["method"] not in (None, STERILIZED):
                row["method"], row["stop_reason"] = STERILIZED, None
        run.clear()

    for row in months.values():
        recorded = row["method"] == STERILIZED
        if run or recorded:
            run.append(row)
            if row["conceived"] or (recorded and row["stop_reason"]):
                close(reported=recorded)
    close(reported=False)


def walk_months(her, calendar, pregnancies):
    months = {
        row["month"]: {
            **row,
            "pregnant": row["method"] == "pregnant",
            "conceived": False,
            "postpartum": False,
        }
        for row in calendar
    }
    known = [month for month, row in months.items() if row["method"]]
    previous = 0
    for pregnancy in possible(her, pregnancies):
        end = pregnancy["end_month"]
        conception, previous = max(end - pregnancy["gestation_months"], previous), end
        lasting = pregnancy["amenorrhea_months"]
        lasting = (2 if lasting is None else lasting) * (pregnancy["outcome"] == "live_birth")
        for month, row in months.items():
            row["pregnant"] |= conception < month <= end and min(known) <= month <= max(known)
            row["conceived"] |= month == conception
            row["postpartum"] |= end < month <= end + lasting
    keep_devices_in(months)
    carry_sterilization(her, months)
    observed = {month: row for month, row in months.items() if row["method"] or row["pregnant"]}
    for row in observed.values():
        row["method"] = "none" if row["pregnant"] else row["method"]
        reason = row["stop_reason"] or ("failure" if row["conceived"] else None)
        row["failure"] = row["method"] != "none" and reason == "failure"
        row["without_sex"] = row["sex"] in ("no", "absence") and not (
            row["conceived"] or row["failure"]
        )
    return observed


def walk_episodes(months):
    start = None
    for month, row in months.items():
        if row["method"] == "none":
            continue
        start, after = start or month, months.get(month + 1)
        if after and after["method"] == row["method"] and not row["stop_reason"]:
            continue
        reason = row["stop_reason"] or ("failure" if row["conceived"] else None)
        if after and not reason and row["method"] != STERILIZED:
            idle = after["method"] == "none" and after["without_sex"] and not after["pregnant"]
            reason = "no_need" if idle else "unknown"
        yield row["woman_id"], row["method"], start, month, start - 1 in months, reason or ""
        start = None


@pytest.fixture(scope="module")
def walked():
    women, pregnancies, calendars = map(by_woman, made_up().values())
    return [walk_months(women[her][0], rows, pregnancies[her]) for her, rows in calendars.items()]


@pytest.fixture(scope="module")
def messy(new_target):
    db = connect(new_target())
    db.load(as_written(made_up()), wave="messy")
    return db


def test_person_months(messy, walked):
    columns = ["woman_id", "month", "method", "pregnant", "conceived", "postpartum", "failure"]
    expected = pd.DataFrame([row for months in walked for row in months.values()])[columns]
    found = messy.sql(f"SELECT {', '.join(columns)} FROM person_months")
    assert sorted(found.values.tolist()) == sorted(expected.values.tolist())
    assert expected["failure"].sum() > 50


def test_episodes(messy, walked):
    found = messy.sql(
        "SELECT woman_id, method, start_month, end_month, start_known, coalesce(stop_reason, '') "
        "FROM episodes"
    )
    expected = [episode for months in walked for episode in walk_episodes(months)]
    assert sorted(found.itertuples(index=False, name=None)) == sorted(expected)


@pytest.mark.parametrize(
    ("view", "key"),
    [
        ("pregnancies", "woman_id, pregnancy_no"),
        ("timeline", "woman_no, start_month"),
        ("classed_timeline", "woman_no, start_month"),
        ("use_spans", "woman_no, start_month"),
        ("episodes", "woman_id, start_month"),
        ("person_months", "woman_id, month"),
        ("attributes", "woman_id, name"),
    ],
)
def test_each_view_has_its_key(messy, view, key):
    repeats = messy.sql(
        f"SELECT max(n) AS most FROM (SELECT count(*) AS n FROM {view} GROUP BY {key}) AS keys"
    )
    assert repeats["most"][0] == 1
