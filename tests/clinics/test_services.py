"""A register's insertions and visits, its counts by period, and who is overdue."""

import datetime

import pandas as pd
import pytest
from pytest import approx

from evalsys import EvalsysError, UsageError
from evalsys.db import templates
from evalsys.wave import codes
from tests import drawn
from tests.catalogue.plans import cells, groups, run_plan
from tests.clinics.registers import WHO_MAP, load, random_trial
from tests.commands import run
from tests.drawn import connect, row, value

TABLES = {
    "insertions": """id,insertion_date,method,clinic,age
    a,2018-03-31,iud,north,24
    a,2018-10-05,Jadelle,south,24
    b,2018-04-01,iud,north,31
    c,2018-04-20,implant,south,19
    d,2018-05-02,iud,south,40
    e,2018-06-10,iud,south,22
    e,2019-02-01,iud,south,23""",
    "visits": """id,visit_date,bleeding
    a,2018-05-10,yes
    a,2018-10-05,no
    c,2018-06-01,yes
    c,2019-12-30,no
    c,2019-12-30,no
    e,2018-01-01,no
    e,2018-08-15,no""",
    "endings": """id,ending_date,reason
    a,2018-10-05,expulsion
    d,,removed""",
}


def series(rows, measure, **at):
    return groups(rows, "period", measure, **at)


def test_insertions_and_visits_are_in_sql(db):
    counts = load(db, **TABLES)
    assert (counts["insertions"], counts["visits"]) == (7, 6)
    rows = db.sql(
        "SELECT woman_id, method, insertion_date, last_seen_date, ending_date, stop_reason, "
        "insertion_quarter FROM insertions ORDER BY woman_id, insertion_date"
    )
    assert rows.to_csv(index=False, header=False).split() == [
        "a,iud,2018-03-31,2018-05-10,2018-10-05,expulsion,2018-Q1",
        "a,implant,2018-10-05,2018-10-05,,,2018-Q4",
        "b,iud,2018-04-01,,,,2018-Q2",
        "c,implant,2018-04-20,2019-12-30,,,2018-Q2",
        "d,iud,2018-05-02,,2018-05-02,other,2018-Q2",
        "e,iud,2018-06-10,2018-08-15,2019-02-01,unknown,2018-Q2",
        "e,iud,2019-02-01,,,,2019-Q1",
    ]
    visits = db.sql("SELECT visit_date, days_unseen FROM visits WHERE woman_id = 'c' ORDER BY 1")
    assert visits.to_numpy().tolist() == [
        [datetime.date(2018, 6, 1), 42],
        [datetime.date(2019, 12, 30), 577],
    ]
    db.drop("w")
    assert db.sql("SELECT * FROM insertion_reports").empty and db.sql("SELECT * FROM visits").empty


def test_day_codes_and_months_agree_with_the_calendar(local):
    load(local, **TABLES)
    days = pd.DataFrame({"day": range(codes.first_day(3), codes.first_day(2400))})
    days["month"] = days["day"].map(codes.month_of)
    macros = templates._environment().get_template(templates.MACROS)
    with local._store.session() as session:
        given = {"literal": session.literal, "double": templates.Markup("double")}
    module = macros.make_module(given)
    query = f"SELECT {module.month_of('day')} AS own, {module.first_day('month')} AS first FROM d"
    found = local.sql(query, d=days)
    assert found["own"].tolist() == days["month"].tolist()
    assert found["first"].tolist() == days["month"].map(codes.first_day).tolist()


def test_a_visits_columns_are_variables(local):
    load(local, **TABLES)
    assert any("Not read in visits.csv: bleeding." in text for text in local.warnings)
    load(local, **TABLES, keep="bleeding")
    assert cells(local.table("bleeding", rows="method"), "yes") == approx(
        {"iud": 50, "implant": 100 / 3, "all": 40}
    )
    plan = "[[table]]\nname = 't'\nrows = ['facility']\n"
    plan += "column.young = { unit = 'insertion', percent = 'age < 25 and new_acceptor' }"
    assert cells(run_plan(local, plan), "young") == approx(
        {"north": 50, "south": 40, "all": 300 / 7}
    )


def test_the_quarters(db):
    load(db, **TABLES)
    rows = db.evaluate("services", period="quarter")
    quarters = ["all", *(f"{year}-Q{number}" for year in (2018, 2019) for number in (1, 2, 3, 4))]
    for measure, counts in {
        "insertions": [7, 1, 4, 0, 1, 1, 0, 0, 0],
        "new_acceptors": [5, 1, 4, 0, 0, 0, 0, 0, 0],
        "endings": [3, 0, 1, 0, 1, 1, 0, 0, 0],
        "in_use": [4, 1, 4, 4, 4, 4, 4, 4, 4],
        # b from 2 July 2019; c from 1 September, until she comes back.
        "overdue": [1, 0, 0, 0, 0, 0, 0, 2, 1],
        "cyp": [29.3, 4.6, 16.3, 0, 3.8, 4.6, 0, 0, 0],
    }.items():
        assert series(rows, measure) == approx(dict(zip(quarters, counts, strict=True))), measure
    assert groups(rows, "cause", "endings") == {"all": 3, "expulsion": 1, "other": 1, "unknown": 1}
    assert value(rows, "in_use", method="implant", period="2018-Q4") == 2
    assert rows["se"].isna().all() and rows["ci_low"].isna().all() and set(rows["flag"]) == {""}
    stored = db.sql(
        "SELECT estimate FROM results WHERE settings = '' AND measure = 'insertions' "
        "AND method = 'all' AND period = '2018-Q2'"
    )
    assert stored["estimate"].tolist() == [4]


def test_other_periods_groups_and_settings(local):
    load(local, **TABLES)
    monthly = local.evaluate("services", period="month")
    assert [series(monthly, "overdue")[f"2019-{m:02d}"] for m in range(6, 13)] == [
        0,
        1,
        1,
        2,
        2,
        2,
        1,
    ]
    assert series(local.evaluate("services", period="year"), "insertions") == {
        "all": 7,
        "2018": 6,
        "2019": 1,
    }
    by_place = local.evaluate("services", by="facility", set={"during": "2018-Q4"})
    assert groups(by_place, "facility", "insertions") == {"all": 1, "north": 0, "south": 1}
    assert groups(by_place, "facility", "endings") == {"all": 1, "north": 1, "south": 0}
    assert value(local.evaluate("services", ages="15-23"), "insertions") == 3
    own = local.evaluate("services", set={"overdue_months": 6, "factors": "iud:4"})
    assert (value(own, "overdue"), value(own, "cyp")) == (3, approx(5 * 4 + 2.5 + 3.8))
    with pytest.raises(EvalsysError, match="has nothing of 2020-Q1"):
        local.evaluate("services", set={"during": "2020-Q1"})
    with pytest.raises(UsageError, match="Only services has a series by quarter"):
        local.evaluate("pearl_index", period="quarter")
    both = local.evaluate("pearl_index", "services", period="quarter")
    assert set(both.query("metric == 'pearl_index'")["period"]) == {"all"}


def test_an_unfinished_period_is_flagged_and_is_not_the_last_whole_one(local):
    header = "id,method,insertion_date,last_visit,reason\n"
    load(local, clinic=header + "a,withdrawal,2019-06-03,,\nb,iud,2019-07-20,,")
    rows = local.evaluate("services", period="quarter")
    assert groups(rows, "period", "insertions", "flag") == {
        "all": "",
        "2019-Q2": "",
        "2019-Q3": "incomplete",
    }
    assert row(rows, "cyp", method="withdrawal")["flag"] == "not_estimable"
    rows = local.evaluate("services", set={"during": "last_quarter"})
    assert value(rows, "in_use") == 1 and "Totals are for 2019-Q2" in str(rows.attrs["notes"])


def test_who_to_call_back(db):
    load(db, **TABLES)
    assert db.overdue("w")["woman_id"].tolist() == ["b"]
    found = run(
        "--db", db.target, "overdue", "--wave", "w", "--on", "2019-09-30", "--output", "csv"
    )
    assert found.stdout.split() == [
        "woman_id,method,insertion_date,last_seen_date,days_unseen,facility",
        "b,iud,2018-04-01,,547,north",
        "c,implant,2018-04-20,2018-06-01,486,south",
    ]
    # 15 months are 456.6 days.
    assert [len(db.overdue("w", on=on)) for on in ("2019-07-01", datetime.date(2019, 7, 2))] == [
        0,
        1,
    ]
    assert "may have come since" in str(db.overdue("w", on="2021-01-01").attrs["notes"])
    assert db.runs().empty
    with pytest.raises(UsageError, match="give a date like"):
        db.overdue("w", on="03/04/2019")


def test_a_survey_has_no_services(local):
    drawn.load(local, drawn.woman("ppp"))
    for call in (
        lambda: local.evaluate("services"),
        lambda: local.overdue("drawn"),
        lambda: local.run("clinic"),
    ):
        with pytest.raises(EvalsysError, match="a survey, not a register"):
            call()


def test_the_who_trials_quarters(local, shared):
    folder = shared / "data/who_iud_trial"
    local.load(folder, wave="who", map=WHO_MAP)
    rows = local.evaluate("services", period="quarter").query("method == 'all' and cause == 'all'")
    counts = rows.pivot(index="period", columns="measure", values="estimate").drop("all")
    assert counts["insertions"].sum() == 918 and counts["endings"].sum() == 398
    assert counts.filter(like="1991", axis=0)["insertions"].sum() == 468
    assert counts["in_use"].equals((counts["insertions"] - counts["endings"]).cumsum())

    def dates(name, column):
        return pd.to_datetime(pd.read_csv(folder / f"{name}.csv", index_col="id")[column])

    inserted, visits = dates("IudAdmit", "idate"), dates("IudFollowup", "vdate")
    ended = dates("IudDiscontinue", "discdate").fillna(visits.groupby("id").max())
    for quarter in counts.index:
        end = pd.Period(quarter.replace("-", "")).end_time.normalize()
        using = inserted[(inserted <= end) & ~(ended.reindex(inserted.index) <= end)]
        seen = visits[visits <= end].groupby("id").max().reindex(using.index).fillna(using)
        overdue = seen.index[(end - seen).dt.days > 15 * 30.4375]
        assert counts.loc[quarter, ["in_use", "overdue"]].tolist() == [len(using), len(overdue)]
    assert set(local.overdue("who", on=end)["woman_id"]) == set(overdue.astype(str))
    assert (
        local.sql("SELECT count(*) FROM insertions WHERE last_seen_date IS NULL").iloc[0, 0] == 47
    )


def test_every_engine_gives_the_same(postgres, spark, tmp_path):
    def everything(db, **options):
        rates = db.evaluate(
            "pearl_index", "discontinuation", "births_averted", by="insertion_year", **options
        )
        counts = db.evaluate("services", by="insertion_quarter", period="quarter", **options)
        return pd.concat(
            [rates, counts, db.evaluate("pearl_index", by="age", period="year", **options)]
        )

    engines = [
        connect(target) for target in (tmp_path / "a.duckdb", postgres(), tmp_path / "b.duckdb")
    ]
    for db in engines:
        load(db, trial=random_trial(80, seed=1)[1])
    expected = everything(engines[0])
    assert expected["se"].notna().sum() > 300
    engines[2].export(tmp_path / "export")
    for found in (
        everything(engines[1]),
        everything(engines[2], engine=spark, data=tmp_path / "export"),
    ):
        pd.testing.assert_frame_equal(found, expected, rtol=1e-8, atol=1e-10)
