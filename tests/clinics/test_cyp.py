"""Couple-years of protection from the quantities given out."""

import math

import pandas as pd
import pytest
from pytest import approx

import evalsys
from evalsys import DataError, EvalsysWarning
from tests.commands import run

#: The units that give one couple-year, or the couple-years of one unit.
UNITS = {"injectable": 4, "Noristerat": 6, "Cyclofem": 13, "pill": 15, "ring": 15, "patch": 15}
UNITS |= {"POP": 12, "condom": 120, "female_condom": 120, "foaming tablet": 120, "emergency": 20}
YEARS = {"iud": 4.6, "hormonal IUD": 4.8, "implant": 2.5, "implant_4_year": 3.2, "Jadelle": 3.8}
YEARS |= {"lam": 0.25, "standard_days": 1.5, "fertility awareness": 1.5, "vasectomy": 10}
VALUES = """\
dataelement,period,orgunit,categoryoptioncombo,attributeoptioncombo,value,storedby,deleted
iudQx7Zp01B,202501,OU000000001,new,HllvX50cXC0,10,admin,false
iudQx7Zp01B,202501,OU000000001,old,HllvX50cXC0,5,admin,false
iudQx7Zp01B,202501,OU000000002,new,HllvX50cXC0,0,admin,false
iudQx7Zp01B,202502,OU000000001,new,HllvX50cXC0,20,admin,false
iudQx7Zp01B,202502,OU000000001,old,HllvX50cXC0,99,admin,true
ancQx7Zp01B,202502,OU000000001,new,HllvX50cXC0,true,admin,false
"""
MAP = """[labels.method]
iudQx7Zp01B = "iud"
"iudQx7Zp01B.old" = "hormonal_iud"
ancQx7Zp01B = ""
[labels.facility]
OU000000001 = "North"
OU000000002 = "South"
"""


def total(quantities, **settings):
    table = pd.DataFrame(quantities.items(), columns=["method", "quantity"])
    return evalsys.calc("cyp", table, set=settings).query("method == 'all'")["estimate"].item()


def calculated(folder, text, mapping=None):
    (folder / "in.csv").write_text(text)
    (folder / "map.toml").write_text(mapping or "")
    rows = evalsys.calc("cyp", folder / "in.csv", map=mapping and folder / "map.toml")
    return rows.set_index(list(rows.columns[1:-1]))["estimate"]


def test_usaids_factors():
    for method, units in UNITS.items():
        assert total({method: units}) == approx(1), method
    for method, years in YEARS.items():
        assert total({method: 1}) == approx(years), method
    regions = ("africa", "latin_america", "asia", "nepal")
    assert [total({"tubal ligation": 1}, sterilization_in=r) for r in regions] == [
        9.3,
        10.5,
        10.3,
        13,
    ]


def test_a_users_own_factors(tmp_path):
    (own := tmp_path / "own.csv").write_text("method,cyp,year\npill,1/13,2024\nherbal tea,0,2024\n")
    assert total({"pill": 26, "Herbal tea": 9, "iud": 1}, factors=own) == approx(6.6)
    assert total({"iud": 2}, factors="iud:3.5") == 7
    own.write_text("method,cyp\npill,many\n")
    with pytest.raises(DataError, match=r"own\.csv row 2: cyp is 'many'"):
        total({"pill": 1}, factors=own)


def test_other_columns_are_dimensions_with_totals(tmp_path):
    text = "period,Facility,method,quantity\nQ1,a,iud,10\nQ1,b,pill,30\nQ2,a,iud,4\nQ2,a,IUD,1\n"
    found = calculated(tmp_path, text)
    assert found.index.names == ["method", "period", "facility"] and found.index.is_unique
    for place, years in {
        "all all all": 71,
        "all Q1 all": 48,
        "all all a": 69,
        "iud Q2 a": 23,
    }.items():
        assert found[tuple(place.split())] == approx(years)
    assert "71.00" in run("calc", "cyp", tmp_path / "in.csv").stdout


def test_in_dhis2_a_missing_row_is_not_a_zero(tmp_path):
    with pytest.warns(EvalsysWarning) as said:
        found = calculated(tmp_path, VALUES, MAP)
    assert "2 values were not reported" in str(said[-1].message)
    assert found["all", "202501", "South"] == 0 and math.isnan(found["all", "202502", "South"])
    assert found["all", "202501", "North"] == approx(10 * 4.6 + 5 * 4.8)
    assert found["all", "all", "all"] == approx(30 * 4.6 + 5 * 4.8)


def test_dhis2s_analytics_with_plain_names_needs_no_map(tmp_path):
    text = "Data,Period,Organisation unit,Value,Numerator\nImplants,January 2025,North,4.0,\n"
    assert calculated(tmp_path, text)["implant", "January 2025", "North"] == 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("method,quantity\niud,-1", "row 2: quantity is -1"),
        ("method,quantity\niud,", "row 2: quantity is empty"),
        ("method,quantity\niud,1\nunknown,4", "row 3: method is 'unknown'"),
        ("method,quantity\nwithdrawal,4", "it has no factor"),
        ("method,quantity,place\niud,1,Total\niud,1,a", "would count twice"),
        ("method,quantity,estimate\niud,1,2", "already have a column estimate"),
        (VALUES, r'"iudQx7Zp01B" = "\?"'),
        ("Data,Period,Value\niud,202501,1\niud,202501,1", "row 3: .* an earlier row gives"),
        ("Data,Period,Value\niud,202501,1\niud,2025,1", "row 3: .* periods of another length"),
    ],
)
def test_faults(tmp_path, text, message):
    with pytest.raises(DataError, match=message):
        calculated(tmp_path, text + "\n")


def test_an_empty_table_of_factors_is_refused(tmp_path):
    (tmp_path / "given.csv").write_text("method,quantity\niud,1")
    (tmp_path / "factors.csv").write_text("method,cyp\n")
    with pytest.raises(DataError, match="it has no rows"):
        evalsys.calc("cyp", tmp_path / "given.csv", set={"factors": tmp_path / "factors.csv"})
