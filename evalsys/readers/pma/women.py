"""PMA's sample of women: who is in it, and each one's design variables and present status."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from evalsys.errors import DataError, Problem
from evalsys.files.data_file import DataFile
from evalsys.files.table import DataTable
from evalsys.files.value_labels import Codes, Labels
from evalsys.readers import survey
from evalsys.readers.code_map import CodeMap
from evalsys.readers.pma import methods
from evalsys.readers.pma.methods import is_yes
from evalsys.readers.sheets.months import parse_dates, zone_doubt
from evalsys.readers.survey_attributes import attribute, identifiers, kept_columns
from evalsys.settings import Settings, as_text
from evalsys.wave import codes
from evalsys.wave.grids import UNKNOWN, named, recode

_MARITAL = (
    *("currently married", "currently living with partner", "divorced or separated"),
    *("widow or widower", "never married"),
)
#: Each attribute's columns, the first that is filled being used, and labels for bare codes.
_ATTRIBUTES: dict[str, tuple[tuple[str, ...], Labels]] = {
    "residence": (("ur",), {1: "urban", 2: "rural"}),
    "region": (("region", "county", "state", "province", "level1"), {}),
    "education": (("school", "school_cc"), {}),
    "wealth": (("wealthquintile", "wealthtertile", "wealth"), {}),
    "marital_status": (("fqmarital_status",), dict(enumerate(_MARITAL, 1))),
}
_INTERVIEW = ("fqdoi_correctedsif", "fqdoi_corrected", "fqdoisif", "fqdoi")
#: In Nigeria a cluster is a group of enumeration areas, and is the unit that was sampled.
_CLUSTER, _AREA = ("cluster_id", "clusterid"), ("ea_id", "ea")
#: The codes of usual_member, in the early rounds, for members and visitors who slept there.
_SLEPT_THERE = (1, 3)
#: What puts a row in the cross-section of women. A `_cc` column is the result of a second try.
_SAMPLE = {
    "household_incomplete": (("hhq_result", "hhq_result_cc"), "had no completed household form"),
    "not_interviewed": (("frs_result", "frs_result_cc"), "were not women with a full interview"),
    "absent_last_night": (("last_night",), "were women who had not slept there the night before"),
    "panel_only": (("xs_sample",), "were panel members outside the cross-section"),
}
COLUMNS = (
    *("fqmetainstanceid", "fq_age", "strata", "unmet", "usual_member"),
    *(*_INTERVIEW, *_CLUSTER, *_AREA, *methods.COLUMNS),
    *(name for names, _ in (*_ATTRIBUTES.values(), *_SAMPLE.values()) for name in names),
)

#: The columns that hold text.
TEXT = ("fqmetainstanceid", *_INTERVIEW)

#: The labels as released, and as the questionnaire's software wrote them.
_MARITAL_CODES = {label: code for code, label in enumerate(_MARITAL, 1)}
_MARITAL_CODES |= {"currently_married": 1, "currently_living_with_man": 2, "divorced": 3}
_MARITAL_CODES |= {"widow": 4, "never_married": 5}
_NEED_CODES = {
    "unmet need for spacing": 1,
    "unmet need for limiting": 2,
    "using for spacing": 3,
    "using for limiting": 4,
    "no unmet need": 7,
    "infecund or menopausal": 9,
    "not sexually active": -97,
}
_YES_NO = (*methods.YES_NO, "last_night", "xs_sample", "pregnant", "recent_user", "ever_birth")
_YES_NO += ("fp_side_effects", "fp_side_effects_instructions", "fp_told_other_methods")
_YES_NO += ("fp_told_switch", "visited_by_health_worker", "visited_a_facility")
_YES_NO += ("facility_fp_discussion",)
_STATA_EPOCH = np.datetime64("1960-01-01", "D")
_JANUARY_1970 = codes.century_month(1970, 1)
_MILLISECONDS_A_DAY = 86_400_000


def label_codes(name: str) -> Codes:
    """The code of each standard label of a column."""
    if name in _YES_NO:
        return {"no": 0, "yes": 1}
    if "_result" in name:
        return {"completed": 1}
    return {"unmet": _NEED_CODES, "fqmarital_status": _MARITAL_CODES}.get(name, {})


def months(table: DataTable, name: str, settings: Settings, log: survey.Log) -> np.ndarray:
    """A column of dates as months: text, or Stata's milliseconds or days since 1960."""
    index, values = table.distinct(name)
    numbers = np.array([v if isinstance(v, float) else np.nan for v in values])
    is_clock = np.abs(numbers) > 1e8
    # A day of 30,000 or more is a spreadsheet's, which counts from 1900.
    is_stata = is_clock | (numbers < 30_000)
    days = np.clip(np.where(is_clock, numbers // _MILLISECONDS_A_DAY, numbers), -1e6, 1e6)
    texts = ["" if stata else as_text(v) for v, stata in zip(values, is_stata, strict=True)]
    dates, ambiguous, why = parse_dates(texts, settings)
    table.refuse(index == ambiguous, name, why)
    log.warnings += zone_doubt(table.file, name, texts, settings)
    found = np.array(
        [codes.century_month(d.year, d.month) if d and d.month else np.nan for d in dates]
    )
    stata_dates = _STATA_EPOCH + days[is_stata].astype("timedelta64[D]")
    found[is_stata] = stata_dates.astype("datetime64[M]").astype(int) + _JANUARY_1970
    return np.asarray(found[index])


def weight_column(file: DataFile, chosen: str | None) -> str:
    """The weight. A file that covers several states has one for each and none for all."""
    if chosen:
        return kept_columns(file, [chosen])[0]
    names = _weights(file)
    if "fqweight" in names or len(names) < 2:
        return min(names, key=len, default="fqweight")
    message = f"it has the weights {', '.join(names)}; choose one, as in --set weight={names[0]}."
    raise DataError(Problem(file.name, message))


def _weights(file: DataFile) -> list[str]:
    return [name for name in file.columns if name.startswith("fqweight")]


def say_weight(file: DataFile, weight: str, log: survey.Log) -> None:
    """Name a weight that the user did not choose, unless it is FQweight and there is no other."""
    if _weights(file) != ["fqweight"]:
        others = " or ".join(name for name in _weights(file) if name != weight)
        why = (
            f"not {others}; the setting weight chooses another"
            if others
            else "as fqweight is absent"
        )
        log.warnings.append(f"Column {weight} is taken for the weight, {why}.")


def wealth_columns(weight: str) -> tuple[str, ...]:
    """Wealth as ranked within the place that has its own weight, as in wealthquintile_Kano."""
    place = weight.removeprefix("fqweight")
    return tuple(name + place for name in _ATTRIBUTES["wealth"][0]) if place[:1] == "_" else ()


def sample(table: DataTable, weight: str) -> tuple[DataTable, survey.Log]:
    """The rows of the women in the cross-section."""
    survey.require(table, {"fqmetainstanceid": "her id", weight: "the weight", "fq_age": "her age"})
    ids = survey.woman_ids(table, "fqmetainstanceid")
    log = survey.Log(ids, warnings=list(table.remarks))
    tests = {
        code: (np.any([is_yes(table, name) for name in names], axis=0), text)
        for code, (names, text) in _SAMPLE.items()
        if survey.first_filled(table, names)
    }
    slept = survey.choose(table, ["last_night", "usual_member"], "who slept there last night", log)
    if slept == "usual_member":
        there = np.isin(table.number(slept), _SLEPT_THERE)
        tests["absent_last_night"] = (there, _SAMPLE["absent_last_night"][1])
    elif not slept:
        log.warnings.append(
            "The file has neither last_night nor usual_member, so it may include women who had "
            "not slept there the night before. PMA's own figures leave them out."
        )
    tests["no_weight"] = (table.number(weight) > 0, f"had no weight in {weight}")
    table.refuse(table.number(weight) < 0, weight, "give a positive weight.")
    wanted = np.ones(len(table), bool)
    for code, (passes, text) in tests.items():
        log.note(code, wanted & ~passes, f"rows {text} and were dropped")
        wanted &= passes
    if not wanted.any():
        message = "it has no woman with a full interview and a weight; check that it is whole."
        raise DataError(Problem(table.file, message))
    table, log.ids = table.select(wanted), ids[wanted].reset_index(drop=True)
    unclear = (log.ids.duplicated() | (log.ids == "")).to_numpy()
    table.refuse(unclear, "fqmetainstanceid", "give each woman her own.")
    return table, log


def _design(
    table: DataTable, settings: Settings, log: survey.Log
) -> tuple[pd.Categorical, pd.Categorical]:
    """Each woman's cluster and stratum."""
    cluster, strata = settings.get("cluster"), settings.get("strata")
    named_by = dict.fromkeys(strata or (), "named by the setting strata")
    survey.require(table, named_by | ({cluster: "named by the setting cluster"} if cluster else {}))
    if not cluster:
        is_grouped = survey.first_filled(table, _CLUSTER)
        names = (*_CLUSTER, *_AREA) if is_grouped else _AREA
        cluster = survey.choose(table, names, "the cluster", log, rivals=True)
    return identifiers(table, [cluster]), identifiers(table, strata or ["strata"])


def read(
    table: DataTable, weight: str, settings: Settings, meanings: CodeMap, log: survey.Log
) -> pd.DataFrame:
    """The women."""
    date = survey.choose(table, _INTERVIEW, "the interview date", log) or _INTERVIEW[0]
    survey.require(table, {date: "the interview date"})
    interview = months(table, date, settings, log)
    survey.check_interviews(table, date, interview, "Give dates, such as 2019-11-14.", log)
    age = table.whole("fq_age", 10, 70)
    table.refuse(np.isnan(age), "fq_age", "give her age in years.")
    marital, unmet = table.number("fqmarital_status"), table.number("unmet")
    need = recode(unmet, dict(enumerate(codes.UNMET_NEED[:4], 1)), codes.UNMET_NEED)
    answered = (unmet == _NEED_CODES["not sexually active"]) | ((unmet > -77) & (unmet != 99))
    need[(need == UNKNOWN) & answered] = codes.UNMET_NEED.index("no_need")
    cluster, stratum = _design(table, settings, log)
    return pd.DataFrame(
        {
            "woman_id": log.ids,
            "weight": table.number(weight),
            "cluster": cluster,
            "stratum": stratum,
            "interview_month": interview,
            "age": age,
            "in_union": survey.flag(np.isin(marital, (1, 2)), np.isin(marital, (3, 4, 5))),
            "current_method": methods.current(table, meanings, log),
            "unmet_need": named(need, codes.UNMET_NEED),
        }
    )


def attributes(
    table: DataTable, weight: str, keep: Sequence[str], log: survey.Log
) -> tuple[pd.DataFrame, list[str]]:
    """The standard attributes that the file has and the kept columns, and the names of those."""
    found = {}
    for name, (columns, standard) in _ATTRIBUTES.items():
        local = wealth_columns(weight) if name == "wealth" else ()
        if column := survey.choose(
            table, (*filter(table.has, local), *columns), name, log, rivals=True
        ):
            found[name] = attribute(table, column, log.notes, standard=standard)
    kept = [column for column in keep if column not in found]
    found |= {column: attribute(table, column, log.notes) for column in kept}
    return pd.DataFrame(found, index=range(len(table))), kept
