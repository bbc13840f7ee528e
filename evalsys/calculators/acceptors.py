"""Potter's inputs for a projection: those of Taichung, or those of a stored run."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields

import pandas as pd

from evalsys.calculators.base import caution
from evalsys.errors import EvalsysError, UsageError, suggestion
from evalsys.models.potter import Segment
from evalsys.settings import Settings

SCENARIOS = ("no_substitution", "medium", "conservative")
#: By ages at insertion: the share of segments, Potter's p, m, s, X, F, A, P and k, and D in each
#: scenario. He stops at 39. Later ages keep the retention of 35-39, with the m, s and D that the
#: metric `births_averted` extends to them.
TAICHUNG = {
    (0, 20): (0, (0.0561, 0.000562, 0.000715, 0.069, 0.9945, 2.1, 0.11, 1.2), (25, 25, 28)),
    (20, 25): (0.13, (0.0561, 0.000562, 0.000715, 0.069, 0.9945, 2.1, 0.11, 1.2), (25, 25, 28)),
    (25, 30): (0.32, (0.0355, 0.000589, 0.001138, 0.075, 0.991, 1.7, 0.18, 1.243), (27, 31, 39)),
    (30, 35): (0.32, (0.0218, 0.000667, 0.002093, 0.064, 0.9816, 1.5, 0.23, 1.287), (30, 43, 60)),
    (35, 40): (0.23, (0.0151, 0.000793, 0.005475, 0.072, 0.952, 1.6, 0.12, 1.33), (35, 67, 125)),
    (40, 45): (0, (0.0151, 0.001, 0.0128, 0.072, 0.952, 1.6, 0.12, 1.33), (70, 134, 250)),
    (45, 50): (0, (0.0151, 0.001, 0.0128, 0.072, 0.952, 1.6, 0.12, 1.33), (70, 134, 250)),
}
STORED = """
    SELECT wave, run_id, settings, subset, group_by, scenario, age_group, measure, estimate, flag
    FROM {view} WHERE metric = 'births_averted' AND period = 'all' AND age_group <> 'all'
"""


@dataclass(frozen=True)
class Acceptors:
    """Those who start from exact age `low` to `high`. No `segment` means not estimable."""

    low: float
    high: float
    weight: float
    segment: Segment | None
    flags: str = ""


def ages_of(label: str) -> tuple[int, int] | None:
    """The exact ages that a label such as `15-19` spans."""
    match = re.fullmatch(r"([0-9]{2})\s*(?:[-–—]|to|a)\s*([0-9]{2})", label.strip())
    return (int(match[1]), int(match[2]) + 1) if match and match[1] <= match[2] else None


def taichung(scenario: str) -> list[Acceptors]:
    """Potter's acceptors. Past his ages, use ends at 50."""
    groups = []
    for (low, high), (share, inputs, intervals) in TAICHUNG.items():
        life = 12 * (50 - (low + high) / 2) if low >= 40 else float("inf")
        segment = Segment(*inputs, intervals[SCENARIOS.index(scenario)], life)
        groups.append(Acceptors(low, high, share, segment, "" if share else "extrapolated"))
    return groups


def from_database(settings: Settings, query: Callable[[str], pd.DataFrame]) -> Settings:
    """The acceptors of the stored run that the settings name, if they name one."""
    wave, run = settings["wave"], settings["run"]
    if wave is None and run is None:
        return {"acceptors": taichung(settings["scenario"])}
    if wave is not None and run is not None:
        raise UsageError("Set wave or run, not both.")
    rows = query(STORED.format(view="results" if run is None else "results_history"))
    rows = rows[(rows["group_by"] == "") & (rows["scenario"] == settings["scenario"])]
    if run is None:
        rows = rows[rows["settings"].str.fullmatch(r"(variance=\w+)?") & (rows["subset"] == "")]
    key, wanted = ("wave", wave) if run is None else ("run_id", run)
    stored = rows[key].astype(str)
    if not (stored == wanted).any():
        what = f"wave {wave!r} at default settings" if run is None else f"run {run} without --by"
        raise EvalsysError(
            f"No births_averted results are stored for {what}. "
            + (f"{suggestion(wanted, stored.unique())} " if len(stored) else "")
            + "Run `evalsys evaluate births_averted`, or pick one from `evalsys runs` with "
            "--set run=ID."
        )
    rows = rows[stored == wanted].drop_duplicates(["age_group", "measure"])
    if rows["settings"].str.contains("retention=observed").any():
        raise UsageError(
            f"Run {run} has retention=observed, and a projection follows the fitted curve; "
            "pick a run without that setting."
        )
    names = [field.name for field in fields(Segment)]
    groups = []
    for label, group in rows.groupby("age_group"):
        figures = group.set_index("measure")
        inputs = figures["estimate"].reindex(names).astype(float)
        segment = None if inputs.isna().any() else Segment(**inputs.to_dict())
        weight = figures["estimate"].fillna(0)["segments"]
        flags = figures["flag"].fillna("")["births_averted_per_segment"]
        groups.append(Acceptors(*(ages_of(str(label)) or (0, 0)), weight, segment, flags))
    return {"acceptors": groups}


def warn_of_flags(used: list[Acceptors], labels: list[str]) -> None:
    """Pass on the flags of the estimates that a projection rests on."""
    flagged = [f"{name} ({g.flags})" for name, g in zip(labels, used, strict=True) if g.flags]
    if flagged:
        caution(f"Births averted per insertion are flagged at ages {', '.join(flagged)}.")
