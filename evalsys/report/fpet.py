"""The Family Planning Estimation Tool's survey file: a row per wave and union status."""

import calendar
import csv
import hashlib
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from evalsys.wave import codes
from evalsys.wave.facts import WaveFacts

#: The columns in order, each with the value that it has unless a wave gives another.
COLUMNS = {
    **dict.fromkeys(("division_numeric_code", "start_date", "end_date", "is_in_union"), ""),
    "age_range": "15-49",
    "data_series_type": "Other",
    "group_type_relative_to_baseline": "",
    **dict.fromkeys((f"contraceptive_use_{kind}" for kind in ("modern", "traditional", "any")), ""),
    **dict.fromkeys(("unmet_need_modern", "unmet_need_any"), ""),
    "is_pertaining_to_methods_used_since_last_pregnancy": "N",
    "pertaining_to_methods_used_since_last_pregnancy_reason": "",
    "has_geographical_region_bias": "N",
    "geographical_region_bias_reason": "",
    "has_non_pregnant_and_other_positive_biases": "N",
    "non_pregnant_and_other_positive_biases_reason": "",
    **dict.fromkeys(("age_group_bias", "modern_method_bias"), "None"),
    "has_traditional_method_bias": "N",
    "traditional_method_bias_reason": "",
    "has_absence_of_probing_questions_bias": "N",
    **dict.fromkeys(("se_modern", "se_traditional", "se_unmet_need"), ""),
    **dict.fromkeys(("se_log_r_modern_no_use", "se_log_r_traditional_no_use"), ""),
    **dict.fromkeys(("se_log_r_unmet_no_need", "source_id", "record_id", "region_code"), ""),
    **dict.fromkeys(("possible_outlier", "possible_outlier_userinput"), ""),
}
#: The table's columns, each with those of its proportion and of its error.
SHARES = {
    "mcpr": ("contraceptive_use_modern", "se_modern"),
    "tcpr": ("contraceptive_use_traditional", "se_traditional"),
    "cpr": ("contraceptive_use_any", ""),
    "unmet_need": ("unmet_need_any", "se_unmet_need"),
    "unmet_need_modern": ("unmet_need_modern", ""),
}
RATIOS = ("modern_no_use", "traditional_no_use", "unmet_no_need")
SERIES = {"dhs": "DHS", "mics": "MICS", "pma": "PMA", "nsfg": "National survey"}
STATUSES = {"Y": ("MW", "women in union"), "N": ("UW", "women not in union")}


def _decimal_year(month: int | None, *, last_day: bool) -> float:
    if month is None:
        return math.nan
    year, number = codes.year_of(month), (month - 1) % 12 + 1
    day = date(year, number, calendar.monthrange(year, number)[1] if last_day else 1)
    return round(year + (day - date(year, 1, 1)).days / (365 + calendar.isleap(year)), 6)


def _figures(cells: pd.DataFrame) -> Iterator[tuple[str, float]]:
    for cell in cells.to_dict("records"):
        name, share, error = cell["column"], cell["estimate"] / 100, cell["se"] / 100
        if name in SHARES:
            yield from (pair for pair in zip(SHARES[name], (share, error), strict=True) if pair[0])
        elif name in RATIOS and 0 < share < 1:
            yield f"se_log_r_{name}", error / (share * (1 - share))


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    return str(value)


def _seal(row: Mapping[str, str]) -> str:
    """Ends a row's `record_id`, so that a file which the user has added to is told from ours."""
    cells = [value for name, value in row.items() if name != "record_id"]
    return hashlib.sha256(repr(cells).encode()).hexdigest()[:6]


def render(
    table: pd.DataFrame, waves: Sequence[WaveFacts], country: int | None
) -> tuple[bytes, list[str]]:
    """The file's content, from the table of the plan `_fpet`; and what to tell of it."""
    text, said = io.StringIO(), []
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    for wave in waves:
        given: dict[str, object] = {
            "division_numeric_code": country or "",
            "start_date": _decimal_year(wave.first_interview_month, last_day=False),
            "end_date": _decimal_year(wave.last_interview_month, last_day=True),
            "data_series_type": SERIES.get(wave.format, "Other"),
        }
        if other_ages := (wave.min_age or 99) > 15 or (wave.max_age or 0) < 49:
            given["age_group_bias"] = "?"
        for status, (group, women) in STATUSES.items():
            figures = dict(
                _figures(table[(table["wave"] == wave.wave) & (table["panel"] == status)])
            )
            if math.isnan(figures.get("contraceptive_use_any", math.nan)):
                said.append(
                    f"has no row for {women} in wave {wave.wave}, which does not give their use"
                )
                continue
            if math.isnan(figures.get("unmet_need_any", math.nan)):
                said.append(f"has no unmet need for {women} in wave {wave.wave}")
            if other_ages:
                said.append(
                    f"marks wave {wave.wave} with age_group_bias, as it does not cover ages 15-49"
                )
            own = {
                **COLUMNS,
                **given,
                **figures,
                "is_in_union": status,
                "group_type_relative_to_baseline": group,
            }
            row = {name: _text(value) for name, value in own.items()}
            writer.writerow(row | {"record_id": f"{status}_{wave.wave}_{_seal(row)}"})
    if country is None:
        said.append(
            "has no division_numeric_code, which FPET needs; give the country's M49 code, as in "
            "--set country=404"
        )
    return text.getvalue().encode(), list(dict.fromkeys(said))


def is_own(path: Path) -> bool:
    """Whether evalsys wrote a file, and nobody has added to it or changed it."""
    try:
        with path.open(encoding="utf-8", newline="") as file:
            rows = csv.DictReader(file)
            is_ours = list(rows.fieldnames or ()) == list(COLUMNS)
            return is_ours and all(str(row["record_id"]).endswith(f"_{_seal(row)}") for row in rows)
    except (OSError, UnicodeError, csv.Error):
        return False
