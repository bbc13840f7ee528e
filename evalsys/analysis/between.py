"""Gaps between groups within a wave, and their change from one wave to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from evalsys.analysis import comparison
from evalsys.analysis.comparability import Mismatch
from evalsys.analysis.described import Results, group_columns
from evalsys.analysis.estimation import place_columns
from evalsys.analysis.evaluation import Evaluation, Run, public_rows, with_flag
from evalsys.analysis.joint import Contrast, WavePair, WaveRows
from evalsys.analysis.request import Request, group_text, group_values
from evalsys.catalogue.grouping import MISSING
from evalsys.db.lifecycle import Store
from evalsys.db.session import Engine
from evalsys.errors import EvalsysError, UsageError
from evalsys.wave import Progress, codes

MOST_GROUPS = 100
PAIR = ("group_from", "group_to")
COLUMNS = ("wave", *PAIR, *codes.COMPARISON_COLUMNS[2:], "p_adjusted", "comparison")


@dataclass(frozen=True)
class Axis:
    """What is compared: a dimension of every metric asked for, or else a variable."""

    name: str
    is_dimension: bool

    @classmethod
    def of(cls, name: str, request: Request) -> "Axis":
        """That of `--between`."""
        if name in request.domain.by:
            raise UsageError(f"{name} is in both --between and --by; leave it out of --by.")
        having = [job.metric.name for job in request.jobs if name in job.metric.dimensions]
        if 0 < len(having) < len(request.jobs):
            raise UsageError(f"{name} is a dimension of {', '.join(having)} alone; compare apart.")
        return cls(name, bool(having) and name not in request.catalogue.variables)

    def added_to(self, request: Request) -> Request:
        """The request that gives its groups. A variable is the last of `by`."""
        by = request.domain.by if self.is_dimension else (*request.domain.by, self.name)
        return replace(request, domain=replace(request.domain, by=by))

    def rows(self, run: Run, width: int) -> pd.DataFrame:
        """A run's rows but for totals and subtotals, each with its `group` apart from its place."""
        rows = run.rows[run.rows["measure"].isin(comparison.comparable_measures([run]))]
        keys = rows[place_columns(run.job.metric)].itertuples(index=False, name=None)
        rows = rows.assign(key=list(keys))
        if self.is_dimension:
            rows = rows.assign(group=rows[self.name], **{self.name: "all"})
            sums = ("modern", "traditional", "reversible", "in_need")
            rows = rows[~rows["group"].isin(sums)]
        else:
            values = {text: group_values(text, width) for text in rows["group_value"].unique()}
            rows = rows.assign(
                group=rows["group_value"].map({text: own[-1] for text, own in values.items()}),
                group_value=rows["group_value"].map(
                    {text: group_text(own[:-1]) for text, own in values.items()}
                ),
            )
        return rows[~rows["group"].isin(["all", MISSING])]


def between(
    store: Store, evaluation: Evaluation, axis: Axis, engine: Engine | None, progress: Progress
) -> tuple[Results, list[Mismatch]]:
    """Each pair of groups in each wave, and how the waves fail to match, if there are several."""
    request, parts = evaluation.request, []
    unlike, mismatches = _unlike(store, evaluation, engine, progress)
    for job in request.jobs:
        runs = [run for run in evaluation.runs if run.job == job]
        grouped = [axis.rows(run, len(request.domain.by)) for run in runs]
        order = list(dict.fromkeys(group for rows in grouped for group in rows["group"]))
        if len(order) > MOST_GROUPS:
            raise UsageError(
                f"--between {axis.name} has {len(order):,} groups, and the most is {MOST_GROUPS}."
            )
        found = []
        with np.errstate(all="ignore"):
            for run, rows in zip(runs, grouped, strict=True):
                if run.task and not (pairs := _pairs(run, rows, order)).empty:
                    totals = None
                    if request.variance != "none":
                        totals = comparison.wave_rows(store, run.task, engine, progress)
                        pairs = comparison.with_covariance(pairs, totals.errors(_contrasts(pairs)))
                    gaps = comparison.tested(pairs).assign(wave=run.wave.wave, comparison="gap")
                    # Only a panel needs a wave's totals again.
                    found.append(_Gaps(run, gaps, totals if run.wave.panel else None))
            own = [each.rows for each in found] + [
                _change(*pair, unlike) for pair in pairwise(found)
            ]
        parts += [rows.assign(metric=job.metric.name) for rows in own]
    if not parts:
        raise EvalsysError(f"No wave has figures for two groups of {axis.name}.")
    return _results(evaluation, axis, parts), mismatches


@dataclass(frozen=True)
class _Gaps:
    run: Run
    rows: pd.DataFrame
    totals: WaveRows | None


def _unlike(
    store: Store, evaluation: Evaluation, engine: Engine | None, progress: Progress
) -> tuple[set[tuple[object, ...]], list[Mismatch]]:
    """The metric, later wave and place of each row whose change is not comparable, and why not."""
    if len(evaluation.waves) < 2:
        return set(), []
    changes = comparison.compare(store, evaluation, engine, progress)
    metrics = {job.metric.name: job.metric for job in evaluation.request.jobs}
    found: set[tuple[object, ...]] = set()
    for rows in changes.parts:
        for row in rows[rows["flag"].str.contains("not_comparable")].to_dict("records"):
            place = tuple(row[name] for name in place_columns(metrics[row["metric"]]))
            found.add((row["metric"], row["wave_to"], place))
    return found, changes.mismatches


def _pairs(run: Run, rows: pd.DataFrame, order: Sequence[str]) -> pd.DataFrame:
    """Each row beside each of a later group at the same place."""
    place = place_columns(run.job.metric)
    rows = rows.assign(
        rank=rows["group"].map({group: rank for rank, group in enumerate(order)}),
        position=rows.groupby(place, sort=False).ngroup(),
    )
    pairs = rows.merge(rows, on=[*place, "position"], suffixes=("_from", "_to"))
    pairs = pairs[pairs["rank_from"] < pairs["rank_to"]]
    pairs = pairs.sort_values(["position", "rank_from", "rank_to"], ignore_index=True)
    return comparison.as_independent(
        pairs, [pairs[f"degrees_of_freedom_{side}"] for side in ("from", "to")]
    )


def _contrasts(pairs: pd.DataFrame) -> list[Contrast]:
    return [[(a, -1), (b, 1)] for a, b in zip(pairs["key_from"], pairs["key_to"], strict=True)]


def _change(before: _Gaps, after: _Gaps, unlike: set[tuple[object, ...]]) -> pd.DataFrame:
    """The later gap less the earlier."""
    runs, metric = (before.run, after.run), before.run.job.metric
    shared = [*place_columns(metric), *PAIR]
    kept = [*shared, "difference", "se", "ci_low", "ci_high", "flag", "freedom"]
    sides = [each.rows[kept].rename(columns={"difference": "estimate"}) for each in (before, after)]
    keys = before.rows[["key_from", "key_to"]]
    rows = sides[0].join(keys).merge(sides[1], on=shared, suffixes=("_from", "_to"))
    rows = rows[rows["measure"].isin(comparison.comparable_measures(runs))].reset_index(drop=True)
    rows = comparison.as_independent(rows, [rows["freedom_from"], rows["freedom_to"]])
    if comparison.is_panel(runs) and before.totals and after.totals:
        joint = WavePair((before.totals, after.totals), panel=True)
        rows = comparison.with_covariance(rows, joint.errors(_contrasts(rows)))
    rows, later = comparison.tested(rows), after.run.wave.wave
    differs = [
        any((metric.name, later, key) in unlike for key, _ in each) for each in _contrasts(rows)
    ]
    rows = with_flag(rows, "not_comparable", rows["difference"].notna() & np.array(differs, bool))
    return rows.assign(wave=f"{before.run.wave.wave} to {later}", comparison="change_in_gap")


def _results(evaluation: Evaluation, axis: Axis, parts: list[pd.DataFrame]) -> Results:
    request, domain = evaluation.request, evaluation.request.domain
    if not axis.is_dimension:
        domain = replace(domain, by=domain.by[:-1], headings=domain.headings[:-1])
        request = replace(request, domain=domain)
    groups = group_columns(request)
    rows = public_rows(parts, request, ["metric"], ()).rename(columns=groups)
    rows = rows.drop(columns=[axis.name] if axis.is_dimension else [])
    rows = rows.join(pd.concat(parts, ignore_index=True)[list(COLUMNS)])
    return replace(Results.of(evaluation, rows), groups=tuple(groups.values()))
