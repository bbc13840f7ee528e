"""Registers as REDCap and DHIS2 export them. All of these are made up, and tell one story."""

# ruff: noqa: E501 (the headers are as long as the programs write them)

import pandas as pd
import pytest

from evalsys import DataError
from tests.clinics.registers import CASES, load

STORY = [
    "iud,2019-01-15,2020-01-10,,",
    "iud,2019-01-15,2019-04-20,2019-07-10,failure",
]
REDCAP = {
    "raw, with a repeating insertion form": """
    pid,redcap_repeat_instrument,redcap_repeat_instance,redcap_data_access_group,age,intake_complete,insertion_date,method___iud,method___implant,visit_date,ending_date,reason___side_effects,reason___pregnancy
    1,,,north,24,2,,,,,,,
    1,insertion,1,north,,,2019-01-15,1,0,,,,
    1,follow_up,1,north,,,,,,2020-01-10,,,
    2,,,south,31,2,,,,,,,
    2,insertion,1,south,,,2019-01-15,1,0,,,,
    2,follow_up,1,south,,,,,,2019-04-20,,,
    2,removal,1,south,,,,,,,2019-07-10,1,1
    3,,,south,40,0,,,,,,,""",
    "longitudinal": """
    record_id,redcap_event_name,site,age,method,insertion_date,visit_date,ending_date,reason
    1,screening_arm_1,north,24,iud,,,,
    1,insertion_arm_1,,,,2019-01-15,2019-01-15,,
    1,month_12_arm_1,,,,,2020-01-10,,
    2,screening_arm_1,south,31,iud,,,,
    2,insertion_arm_1,,,,2019-01-15,2019-01-15,,
    2,month_3_arm_1,,,,,2019-04-20,,
    2,exit_arm_1,,,,,,2019-07-10,pregnancy""",
    "labels": """
    Record ID,Repeat Instrument,Repeat Instance,Data Access Group,Age,Method,Date of insertion:,Complete?,Visit date,Complete?,Date of removal,Reason for removal (choice=Bleeding),Reason for removal (choice=Pregnancy)
    1,,,north,24,Copper IUD,2019-01-15,Complete,,,,Unchecked,Unchecked
    1,Follow Up,1,north,,,,,2020-01-10,Complete,,,
    2,,,south,31,Copper IUD,2019-01-15,Complete,,,2019-07-10,Unchecked,Checked
    2,Follow Up,1,south,,,,,2019-04-20,Complete,,,""",
}
TRACKER = """event,status,program,programStage,enrollment,orgUnit,occurredAt,scheduledAt,deleted,dataElement,value,storedBy
e1,COMPLETED,FP,{insertion},n1,north,2019-01-15T00:00:00.000,,false,{method},IUD,admin
e1,COMPLETED,FP,{insertion},n1,north,2019-01-15T00:00:00.000,,false,{age},24,admin
e2,ACTIVE,FP,{visit},n1,north,2020-01-10T00:00:00.000,,false,,,
e3,SCHEDULE,FP,{visit},n1,north,,2121-01-10T00:00:00.000,false,,,
e4,COMPLETED,FP,{removal},n1,north,2020-02-02T00:00:00.000,,true,{reason},pain,admin
e5,COMPLETED,FP,{insertion},n2,south,2019-01-15T00:00:00.000,,false,{age},31,admin
e6,COMPLETED,FP,{visit},n2,south,2019-04-20T00:00:00.000,,false,,,
e7,COMPLETED,FP,{removal},n2,south,2019-07-10T00:00:00.000,,false,{reason},Pregnancy,admin
e5,COMPLETED,FP,{insertion},n2,south,2019-01-15T00:00:00.000,,false,{method},IUD,admin
e8,COMPLETED,FP,{removal},n3,south,2019-08-01T00:00:00.000,,false,{reason},pain,admin"""
NAMES = {"insertion": "IUD insertion", "visit": "Follow-up visit", "removal": "IUD removal"}
NAMES |= {"method": "Method", "age": "Age", "reason": "Reason for removal"}
UIDS = {name: f"{name[:3]}Qx7Zp01B" for name in NAMES}
LINE_LIST = """Event,Program stage,Event date,Tracked entity instance,Organisation unit name,Organisation unit,Event status,Method,Age,Date of removal,Reason for removal
e1,Insertion,2019-01-15 00:00:00.0,t1,north,DiszpKrYNg8,COMPLETED,IUD,24,,
e2,Follow-up,2020-01-10 00:00:00.0,t1,north,DiszpKrYNg8,ACTIVE,,24,,
e3,Insertion,2019-01-15 00:00:00.0,t2,south,Rp268JB6Ne4,COMPLETED,IUD,31,,
e4,Follow-up,2019-04-20 00:00:00.0,t2,south,Rp268JB6Ne4,COMPLETED,,31,,
e5,Removal,2019-07-30 00:00:00.0,t2,south,Rp268JB6Ne4,COMPLETED,,31,2019-07-10,Pregnancy"""


def assert_the_story(db):
    rows = db.sql(
        "SELECT method, insertion_date, last_seen_date, ending_date, stop_reason FROM insertions "
        "ORDER BY woman_id"
    )
    assert rows.to_csv(index=False, header=False).split() == STORY
    women = db.sql(
        "SELECT (1429 - birth_month) // 12, value FROM women JOIN attributes USING (woman_id) "
        "WHERE name = 'facility' ORDER BY woman_id"
    )
    assert women.to_numpy().tolist() == [[24, "north"], [31, "south"]]
    assert db.waves()["visits"].tolist() == [2]


@pytest.mark.parametrize("kind", REDCAP)
def test_redcap(local, kind):
    counts = load(local, export=REDCAP[kind])
    assert_the_story(local)
    if kind.startswith("raw"):
        assert (counts["no_insertion"], counts["several_reasons_ticked"]) == (1, 1)
        assert any("Not read in export.csv: intake_complete." in text for text in local.warnings)


def test_redcaps_numbered_choices_need_their_labels(local):
    text = """record_id,redcap_repeat_instrument,redcap_repeat_instance,insertion_date,visit_date,reason___1,reason___2,complaint___1,complaint___2
    1,,,2019-01-15,,,,,
    1,follow_up,1,,2019-03-01,0,0,1,1
    1,follow_up,2,,2019-05-01,0,1,0,1
    1,follow_up,3,,2019-09-01,0,0,0,0"""
    with pytest.raises(DataError, match=r'(?s)row 4: reason is 2; .*\[labels.reason\].*"2" = "\?"'):
        load(local, export=text, settings={"method": "iud"})
    mapping = "[labels.reason]\n1 = 'failure'\n2 = 'expulsion'"
    kept = ["complaint", "complaint___2"]
    load(local, export=text, mapping=mapping, settings={"method": "iud"}, keep=kept)
    ended = local.sql("SELECT CAST(ending_date AS text), stop_reason FROM insertions")
    assert ended.to_numpy().tolist() == [["2019-05-01", "expulsion"]]
    shares = local.table("complaint___2").set_index("column")["estimate"]
    assert shares["1"] == pytest.approx(200 / 3)
    assert {"1; 2", "2"} < set(local.table("complaint")["column"])


def test_dhis2s_tracker_with_names(local):
    counts = load(local, events=TRACKER.format(**NAMES))
    assert_the_story(local)
    assert (counts["events_not_held"], counts["no_insertion"]) == (2, 1)
    assert any("each enrollment is taken for a woman" in text for text in local.warnings)


def test_dhis2s_tracker_with_ids_needs_a_map(local):
    text = TRACKER.format(**UIDS)
    with pytest.raises(DataError, match=r'(?s)\[labels.event\].*"insQx7Zp01B" = "\?"'):
        load(local, events=text)
    mapping = """
        [columns]
        method = "{method}"
        age = "{age}"
        reason = "{reason}"
        [labels.event]
        {insertion} = "insertion"
        {visit} = "visit"
        {removal} = "ending"
    """
    load(local, events=text, mapping=mapping.format(**UIDS))
    assert_the_story(local)
    with pytest.raises(DataError, match="row 2: Method is 'IUD', and a later row"):
        load(local, events=(TRACKER + "\ne1,,FP,,n1,,,,,Method,pill,").format(**NAMES))


def test_dhis2s_line_list_whole_or_by_stage(local):
    load(local, events=LINE_LIST)
    assert_the_story(local)
    header, *lines = LINE_LIST.splitlines()
    stages = {"insertions": ",Insertion,", "follow-up": ",Follow-up,", "removals": ",Removal,"}
    files = {
        name: "\n".join([header, *(e.replace(stage, ",A03MvHHogjR,") for e in lines if stage in e)])
        for name, stage in stages.items()
    }
    load(local, **files)
    assert_the_story(local)


def test_a_record_id_is_found_where_it_has_been_moved(local):
    table = pd.read_csv(CASES / "redcap_repeats.csv", dtype=str)
    load(local, export=table[table.columns[::-1]].to_csv(index=False))
    assert local.sql("SELECT woman_id FROM insertions ORDER BY 1")["woman_id"].tolist() == [*"123"]
