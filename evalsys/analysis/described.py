"""Rows of results or of differences, together with what their columns mean."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import pandas as pd

from evalsys.analysis.evaluation import Evaluation
from evalsys.analysis.request import Request
from evalsys.evaluators.base import Metric
from evalsys.messages import _

#: A group's column is its name after this, so that `method` the group is never the dimension.
GROUP = "by:"


def group_columns(request: Request) -> dict[str, str]:
    """The column of each `--by` attribute, by its name as the user spelled it."""
    return {name: GROUP + name for name in request.domain.headings or request.domain.by}


def giving_way(name: str, users: Collection[str]) -> str:
    """The name of a column or table of ours, which yields to a user's that is called so."""
    while name in users:
        name += "_"
    return name


def public_name(column: str) -> str:
    """What a user calls a column."""
    return column.removeprefix(GROUP)


@dataclass(frozen=True)
class Results:
    """`rows` are in the public layout, but for the names of the columns in `groups`.

    Groups are in the order in which they come. `notes` are pairs of a metric's name and a text.
    """

    rows: pd.DataFrame
    metrics: tuple[Metric, ...]
    groups: tuple[str, ...] = ()
    notes: Sequence[tuple[str, str]] = ()

    @classmethod
    def of(cls, evaluation: Evaluation, differences: pd.DataFrame | None = None) -> "Results":
        """An evaluation's rows, or the differences between its waves."""
        groups = group_columns(evaluation.request)
        metrics = {run.job.metric.name: run.job.metric for run in evaluation.runs}
        notes = [(name, metric.note) for name, metric in metrics.items() if metric.note]
        for name, condition in product(metrics, evaluation.request.domain.among):
            notes.append((name, _("Only the records where {condition}.", condition=condition)))
        for caveat in evaluation.caveats():
            label = f"Wave{'s' * (len(caveat.waves) > 1)} {', '.join(caveat.waves)}"
            notes.append((caveat.metric, f"{label}: {caveat.text}"))
        rows = evaluation.frame().rename(columns=groups) if differences is None else differences
        return cls(rows, tuple(metrics.values()), tuple(groups.values()), notes)

    @property
    def metric(self) -> Metric:
        """The metric of results that have only one."""
        (only,) = self.metrics
        return only

    def with_rows(self, rows: pd.DataFrame) -> "Results":
        """Other rows, with the same description."""
        return replace(self, rows=rows)

    def by_metric(self) -> Iterator["Results"]:
        """Each metric's own rows and notes, in the order of the rows."""
        metrics = {metric.name: metric for metric in self.metrics}
        for name, rows in self.rows.groupby("metric", sort=False):
            notes = [note for note in self.notes if note[0] == name]
            yield Results(rows, (metrics[str(name)],), self.groups, notes)

    def frame(self) -> pd.DataFrame:
        """The public frame, described in plain values in its `attrs`."""
        names = {column: public_name(column) for column in self.groups}
        ours = {name: giving_way(name, names.values()) for name in self.rows if name not in names}
        rows = self.rows.rename(columns={**ours, **names})
        metrics = {own.metric.name: own._description() for own in self.by_metric()}
        rows.attrs |= {"notes": list(self.notes), "metrics": metrics, "groups": [*names.values()]}
        return rows

    def _description(self) -> dict[str, object]:
        measures = map(self.metric.measure, self.rows["measure"].unique())
        return {
            "title": str(self.metric.title),
            "dimensions": list(self.metric.dimensions),
            "measures": {m.name: {"title": str(m.title), "unit": str(m.unit)} for m in measures},
        }
