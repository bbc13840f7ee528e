"""The DHS Program's model file, in each form that it is handed out or saved in."""

import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyreadstat
import pytest

from evalsys.readers import read_wave
from tests.readers.made_up_surveys import as_factors, assert_same_wave, refusal, save

USED = r"caseid|v0..|v[1256]..a?|v31.|v3a08.|awfact.|vc[ao]l_[12]|(b3|b7|midx|m[4568])_\d+"


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "data/dhs_model"


@pytest.fixture(scope="module")
def model(folder):
    return read_wave([folder / "ZZIR62DT.zip"])


@pytest.fixture(scope="module")
def saved(folder, tmp_path_factory):
    """The model file's columns and value labels, as another library reads them."""
    with zipfile.ZipFile(folder / "ZZIR62DT.zip") as archive:
        path = archive.extract("ZZIR62FL.DTA", tmp_path_factory.mktemp("model"))
    names = pd.Index(pyreadstat.read_dta(path, metadataonly=True)[1].column_names)
    frame, about = pyreadstat.read_dta(path, usecols=list(names[names.str.fullmatch(USED)]))
    numbers = frame.columns.difference(["caseid", "v000", "vcal_1", "vcal_2"])
    return frame.astype(dict.fromkeys(numbers, float)), about.variable_value_labels


@pytest.mark.parametrize("chosen", ["v312|v502|v626a", "(?!v02[23]).*"])
def test_the_model_file_with_factors(model, saved, tmp_path, chosen):
    frame, labels = saved
    names = frame.columns[frame.columns.str.fullmatch(chosen)]
    frame, labels = as_factors(frame, labels, names)
    wave = read_wave(
        [save(tmp_path / "factors.dta", frame, {k: v for k, v in labels.items() if v})]
    )
    assert_same_wave(wave, model)
    assert "only number their labels" in wave.warnings[0]


def test_the_model_files_counts(model):
    spells = model.spells
    assert len(model.women) == 8348
    assert (spells["end_month"] - spells["start_month"] + 1).sum() == 563_518
    assert (spells["stop_reason"] == "failure").sum() == 64
    in_calendar = model.pregnancies[model.pregnancies["end_month"] >= 1321]
    assert (in_calendar["outcome"] == "live_birth").sum() == 6732
    assert in_calendar["live_births"].sum() == 6877
    assert model.women["weight"].sum() == pytest.approx(8348, abs=0.01)
    assert (model.women["cluster"].nunique(), model.women["stratum"].nunique()) == (217, 27)


def test_the_flat_file_is_the_same_wave(folder, model):
    assert_same_wave(read_wave([folder / "ZZIR62FL.zip"]), model)


def test_the_flat_file_takes_labels_from_its_map(folder):
    flat = read_wave([folder / "ZZIR62FL.zip", folder / "ZZIR62FL.MAP"], keep=["v113", "b4_01"])
    stata = read_wave([folder / "ZZIR62DT.zip"], keep=["v113", "b4_01"])
    assert "piped into dwelling" in flat.attributes["v113"].cat.categories
    assert_same_wave(flat, stata)


def test_spss_is_the_same_wave(saved, model, tmp_path):
    frame, labels = saved

    def spelt(name):
        return name.upper().replace("_", "$")

    pyreadstat.write_sav(
        frame.rename(columns=spelt),
        tmp_path / "ZZIR62FL.SAV",
        variable_value_labels={spelt(name): found for name, found in labels.items()},
        row_compress=True,
    )
    with zipfile.ZipFile(tmp_path / "ZZIR62SV.zip", "w") as archive:
        archive.write(tmp_path / "ZZIR62FL.SAV", "ZZIR62FL.SAV")
    assert_same_wave(read_wave([tmp_path / "ZZIR62SV.zip"]), model)


def test_csv_with_upper_case_names_is_the_same_wave(saved, model, tmp_path):
    table = pa.Table.from_pandas(saved[0].rename(columns=str.upper))
    pyarrow.csv.write_csv(table, tmp_path / "women.csv")
    assert_same_wave(read_wave([tmp_path / "women.csv"]), model)


def test_csv_with_labels_is_the_same_wave(saved, model, tmp_path):
    frame, labels = saved
    labels = {name: found for name, found in labels.items() if name in frame}
    frame.astype(object).replace(labels).to_csv(tmp_path / "labels.csv", index=False)
    assert_same_wave(read_wave([tmp_path / "labels.csv"]), model)


@pytest.mark.parametrize(("name", "women", "married"), [("AWIR70", 3024, 0), ("EMIR70", 3014, 1)])
def test_files_without_a_calendar(shared, name, women, married):
    path = shared / f"data/dhs_rates_artificial/{name}.dta"
    wave, frame = read_wave([path]), pd.read_stata(path)
    assert (len(wave.women), wave.recorded.ever_married) == (women, married)
    assert wave.pregnancies["live_births"].sum() == frame.filter(like="b3_").count().sum()
    assert (wave.spells.empty, wave.recorded.losses) == (True, "none")
    if married:
        assert list(wave.women["factor_residence"]) == list(frame["awfactu"] / 100)


def test_a_births_recode_is_refused(shared):
    message = refusal(read_wave, [shared / "data/dhs_rates_artificial/ADBR70.dta"])
    assert "load the individual recode" in message
