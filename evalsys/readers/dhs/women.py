"""Each DHS respondent's design variables, dates, present status and attributes."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from evalsys.files.table import DataTable
from evalsys.readers import survey
from evalsys.readers.dhs import vocabulary
from evalsys.readers.dhs.strata import advised
from evalsys.readers.dhs.surveys import Survey
from evalsys.readers.survey_attributes import attribute, categorical, identifiers
from evalsys.wave import codes
from evalsys.wave.grids import UNKNOWN, named, recode

_FACTORS = {
    "factor_total": "awfactt",
    "factor_residence": "awfactu",
    "factor_region": "awfactr",
    "factor_education": "awfacte",
    "factor_wealth": "awfactw",
}
COLUMNS = (
    *("caseid", "v000", "v001", "v005", "v008", "v011", "v012", "v020", "v021", "v022", "v023"),
    *("v312", "v313", "v3a08d", "v3a08e", "v502", "v509", "v531", "v605", "v626", "v626a"),
    *_FACTORS.values(),
    *vocabulary.FIRST_PHASE_NAMES.values(),
    *(variable for variable, _ in vocabulary.ATTRIBUTES.values()),
)


def _design(
    table: DataTable, choices: Sequence[Sequence[str]], what: str, log: survey.Log
) -> object:
    """Identifiers from the first choice of columns that the survey filled in."""
    for names in choices:
        # Some surveys fill an unused variable with zeros.
        if all(table.has(name) and set(table.distinct(name)[1]) - {None, 0.0} for name in names):
            if names != choices[0]:
                log.warnings.append(
                    f"{choices[0][0]} is absent or empty, so {what} are {' by '.join(names)}."
                )
            return identifiers(table, names)
    return None


def _strata(
    table: DataTable, conventions: Survey, chosen: Sequence[str] | None, log: survey.Log
) -> object:
    if chosen:
        return _design(table, [chosen], "strata", log)
    if names := advised(conventions.code, conventions.year):
        log.warnings.append(
            f"The DHS Program takes this survey's strata from {' by '.join(names)}, not v022. "
            f"For sampling errors like its own, load it with --set strata={','.join(names)}."
        )
    return _design(table, [["v022"], ["v023"], ["v024", "v025"], ["v101", "v102"]], "strata", log)


def _weight(table: DataTable, name: str, log: survey.Log) -> np.ndarray:
    weight = table.number(name)
    if np.median(weight) < 1000:
        log.warnings.append(f"{name} seems already divided by 1,000,000, and is used as it stands.")
        return weight
    return weight / 1e6


def _in_union(table: DataTable) -> pd.arrays.BooleanArray:
    name, yes, no = ("v502", [1], [0, 2]) if table.has("v502") else ("v501", [1, 2], [0, 3, 4, 5])
    status = table.number(name)
    return survey.flag(np.isin(status, yes), np.isin(status, no))


def need_column(table: DataTable) -> str:
    """The revised classification of need, or in a file without it the original."""
    return "v626" if table.has("v626") and not table.has("v626a") else "v626a"


def _unmet_need(table: DataTable, log: survey.Log) -> pd.Categorical:
    if (name := need_column(table)) == "v626":
        log.warnings.append(
            "Unmet need comes from v626, by the definition used before 2012: the file has no v626a."
        )
    need = recode(table.number(name), vocabulary.UNMET_NEED, codes.UNMET_NEED)
    return named(need, codes.UNMET_NEED)


def is_ever_married(table: DataTable) -> bool:
    """Whether only women who had ever married were interviewed."""
    return bool((table.number("v020") == 1).any() or (table.number("awfactt") > 100).any())


def read(
    table: DataTable,
    conventions: Survey,
    weight: str,
    strata: Sequence[str] | None,
    log: survey.Log,
) -> pd.DataFrame:
    """The women, with Gregorian dates."""
    dates = survey.life_dates(
        table,
        conventions.shift,
        log,
        interview="v008",
        birth="v011",
        union="v509",
        age="v012",
        ages=(5, 95),
    )
    nonuse = np.select(
        [table.number("v3a08d") == 1, (table.number("v3a08e") == 1) | (table.number("v605") == 7)],
        [codes.NONUSE_REASONS.index("menopause"), codes.NONUSE_REASONS.index("sterile")],
        UNKNOWN,
    )
    women = pd.DataFrame(
        {
            "woman_id": log.ids,
            "weight": _weight(table, weight, log),
            "cluster": _design(table, [["v021"], ["v001"]], "clusters", log),
            "stratum": _strata(table, conventions, strata, log),
            **dates,
            "first_sex_month": dates["birth_month"] + 12 * table.whole("v531", 1, 95),
            "in_union": _in_union(table),
            "nonuse_reason": named(nonuse, codes.NONUSE_REASONS),
            "unmet_need": _unmet_need(table, log),
        }
    )
    for factor, name in _FACTORS.items():
        if table.has(name):
            women[factor] = table.number(name) / 100
    if is_ever_married(table) and "factor_total" not in women:
        log.warnings.append(
            "Only ever-married women were interviewed and the file has no awfactt, "
            "so rates are theirs and not those of all women."
        )
    return women


def unlabelled_nines(found: Collection[float], width: int | None) -> list[float]:
    """Unlabelled codes that fill the field with nines, unless the answers run up to them."""
    width = width or len(str(int(max(found, default=0))))
    if width == 1:
        return [] if 8 in found else [9]
    full = 10.0 ** min(width, 15)
    is_reached = any(full - 10 <= code < full - 6 for code in found)
    return [] if is_reached else [full - 3, full - 2, full - 1]


def attributes(table: DataTable, keep: Sequence[str], log: survey.Log) -> pd.DataFrame:
    """The standard attributes that the file has, and the kept columns."""
    found, taken = {}, set()
    for name, (variable, standard) in vocabulary.ATTRIBUTES.items():
        names = [variable, vocabulary.FIRST_PHASE_NAMES.get(variable, variable)]
        if column := survey.choose(table, names, name, log):
            taken.add(column)
            found[name] = attribute(
                table, column, log.notes, standard=standard, no_answer=unlabelled_nines
            )
    if (marital := found.get("marital_status")) is not None:
        current = [vocabulary.OLDER_MARITAL_LABELS.get(name, name) for name in marital.categories]
        found["marital_status"] = categorical(marital.codes, [*current, None])
        if marital.ordered:
            found["marital_status"] = found["marital_status"].as_ordered()
    standard_of = dict(vocabulary.ATTRIBUTES.values())
    for variable in keep:
        notes = [] if variable in taken else log.notes
        found[variable] = attribute(
            table, variable, notes, standard=standard_of.get(variable), no_answer=unlabelled_nines
        )
    return pd.DataFrame(found, index=range(len(table)))
