"""Work out the facts of a prepared wave."""

from typing import Any

import pandas as pd

from evalsys.db.lifecycle import latest_format
from evalsys.db.results import now
from evalsys.db.shipped import rules_digest
from evalsys.wave import Wave
from evalsys.wave.facts import WaveFacts
from evalsys.wave.prepare import columns_digest, fingerprint
from evalsys.wave.unanswered import spared_the_unmarried

#: The share of women at each extreme who do not count towards the ages sampled: a few always
#: have a birthday between their selection and their interview.
STRAY_AGES = 0.004


def _whole(value: float) -> int | None:
    return None if pd.isna(value) else int(value)


def _register(wave: Wave) -> dict[str, Any]:
    """The facts that only a register has."""
    own, visits = wave.insertions, wave.visits
    if own.empty:
        return {}
    details = {
        "days": wave.recorded.days,
        "late_entry": own["entry_day"].notna().any(),
        "conceptions": own["conception_day"].notna().any(),
        "excluded_cycles": own["excluded_cycles"].notna().any(),
        "follow_up_ends": own["follow_up_end"].notna().any(),
        "each_visit": visits["insertion_no"].count() > own["last_seen_day"].count(),
        "weights": wave.women["weight"].nunique() > 1,
    }
    return {
        "insertions": len(own),
        "visits": len(visits),
        "first_day": int(own["insertion_day"].min()),
        "last_day": int(own.filter(like="_day").max().max()),
        "register_details": ",".join(name for name, is_given in details.items() if is_given),
    }


def describe(wave: Wave, name: str, source: str, panel: str | None) -> WaveFacts:
    """The wave's row of `waves`."""
    women, pregnancies, recorded = wave.women, wave.pregnancies, wave.recorded
    spells = wave.spells.loc[
        wave.spells["method"].notna(), ["woman_no", "start_month", "end_month"]
    ]
    interviews = women["interview_month"].to_numpy("float32", na_value=float("nan"))[
        spells["woman_no"]
    ]
    covers_interview = (spells["start_month"] <= interviews) & (interviews <= spells["end_month"])
    ages = women["age"].dropna().astype("int64")
    youngest = _whole(ages.quantile(STRAY_AGES, interpolation="lower") // 5 * 5)
    oldest = _whole(ages.quantile(1 - STRAY_AGES, interpolation="higher") // 5 * 5 + 4)
    outcomes = set(pregnancies["outcome"].unique())

    def given(frame: pd.DataFrame, column: str) -> bool:
        return bool(frame[column].notna().any())

    def duration_given(state: str) -> bool:
        return given(pregnancies, f"{state}_months") or bool(pregnancies[f"{state}_ongoing"].any())

    return WaveFacts(
        wave=name,
        format=wave.format,
        source=source,
        panel=panel,
        population=wave.population,
        women=len(women),
        pregnancies=len(pregnancies),
        months=int((spells["end_month"] - spells["start_month"] + 1).sum()),
        clusters=int(women["cluster_no"].max()) + 1,
        strata=women["stratum"].nunique(),
        first_interview_month=_whole(women["interview_month"].min()),
        last_interview_month=_whole(women["interview_month"].max()),
        first_calendar_month=_whole(spells["start_month"].min()),
        last_calendar_month=_whole(spells["end_month"].max()),
        calendar_reach=_whole((interviews - spells["start_month"]).max()),
        min_age=youngest,
        max_age=oldest,
        births_recorded=recorded.births,
        losses_recorded=recorded.losses,
        pregnancy_dates=recorded.pregnancy_dates,
        reasons_recorded=recorded.reasons,
        stop_reasons=",".join(sorted(wave.spells["stop_reason"].dropna().unique())),
        sex_recorded=recorded.sex,
        follow_up=recorded.follow_up,
        ever_married=recorded.ever_married,
        has_calendar=not spells.empty,
        has_ages=given(women, "birth_month"),
        has_current_use=given(women, "current_method") or bool(covers_interview.any()),
        has_in_union=given(women, "in_union"),
        has_unmet_need=given(women, "unmet_need"),
        has_union_dates=given(women, "first_union_month"),
        has_abortion_kinds=recorded.losses != "none"
        and ("abortion" not in outcomes or "induced_abortion" in outcomes),
        has_child_deaths=given(pregnancies, "child_death_age_months"),
        has_amenorrhea=duration_given("amenorrhea"),
        has_abstinence=duration_given("abstinence"),
        has_breastfeeding=duration_given("breastfeeding"),
        fingerprint=fingerprint(wave),
        loaded_at=now(),
        loaded_in_format=latest_format(),
        abortions_reported=wave.abortions_reported,
        has_current_status=given(women, "current_method"),
        need_definition=recorded.need,
        columns_digest=columns_digest(wave),
        rules_digest=rules_digest(),
        unmarried_not_asked=",".join(spared_the_unmarried(women)),
        **_register(wave),
    )
