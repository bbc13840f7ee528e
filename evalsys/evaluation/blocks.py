"""Cut a query's rows into blocks: one for each period, group of women and group of methods."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from evalsys.evaluation.gather import Gathered
from evalsys.evaluation.request import Job, Request
from evalsys.evaluators.base import Context
from evalsys.evaluators.totals import Cells
from evalsys.models.arithmetic import Array

#: Labels whose order is not alphabetical.
RANKS = ("none", "no education", "primary", "secondary", "higher")
RANKS_OF_WEALTH = ("poorest", "poorer", "middle", "richer", "richest")


@dataclass(frozen=True)
class Block:
    """The input of one call of an evaluator.

    `matrix` has a row for each of `clusters` and a column for each input: a weighted column of
    one cell. `domain` lists the clusters with women in the group, whether or not they contribute.
    """

    period: str
    group: tuple[str, ...]
    method: str | None
    context: Context
    cells: Cells
    clusters: Array
    matrix: sparse.csr_array
    domain: Array

    @property
    def label(self) -> tuple[str, tuple[str, ...], str | None]:
        """What tells it from the wave's other blocks."""
        return self.period, self.group, self.method


class _Rows:
    """A query's rows as arrays, with their keys as codes."""

    def __init__(self, frame: pd.DataFrame, keys: Sequence[str], cluster: Array) -> None:
        self.cluster = cluster
        self.codes, self.levels = {}, {}
        for key in ("period", *keys):
            codes, levels = pd.factorize(frame[key], sort=True, use_na_sentinel=False)
            self.codes[key], self.levels[key] = codes, np.array(levels.tolist(), dtype=object)
        names = [name for name in frame.columns if name not in ("unit", "period", *keys)]
        self.values = {name: frame[name].astype("float64").fillna(0).to_numpy() for name in names}

    def having(self, chosen: Array, key: str, wanted: Sequence[str]) -> Array:
        return chosen[np.isin(self.levels[key], wanted)[self.codes[key][chosen]]]

    def present(self, chosen: Array, key: str) -> list[str]:
        return list(self.levels[key][np.unique(self.codes[key][chosen])])

    def tabulate(self, chosen: Array, keys: Sequence[str]) -> tuple[Cells, Array, sparse.csr_array]:
        combined = np.zeros(len(chosen), dtype=np.int64)
        for key in keys:
            combined = combined * len(self.levels[key]) + self.codes[key][chosen]
        cell, distinct = pd.factorize(combined, sort=True)
        size = len(distinct)
        example = np.zeros(size, dtype=np.intp)
        example[cell] = chosen
        values = {name: column[chosen] for name, column in self.values.items()}
        sums = {name: np.bincount(cell, column, size) for name, column in values.items()}
        weighted = [name for name in values if not name.startswith("n_")]
        cells = Cells(
            size,
            keys={key: self.levels[key][self.codes[key][example]] for key in keys},
            weighted={name: sums[name] for name in weighted},
            counts={name: sums[name] for name in values if name not in weighted},
        )
        row, clusters = pd.factorize(self.cluster[chosen], sort=True)
        shape = (len(clusters), size)
        columns = [sparse.csr_array((values[name], (row, cell)), shape=shape) for name in weighted]
        matrix = sparse.hstack(columns, format="csr")
        matrix.eliminate_zeros()
        return cells, clusters, matrix


def _in_order(value: str) -> tuple[bool, int, list[str]]:
    ranks = (*RANKS, *RANKS_OF_WEALTH)
    rank = ranks.index(value) if value in ranks else len(ranks)
    return (
        value == "missing",
        rank,
        [part.zfill(12) if part.isdigit() else part for part in value.split("-")],
    )


def _groups(units: pd.DataFrame, width: int) -> Iterator[tuple[tuple[str, ...], Array]]:
    """Every total and subgroup of the `--by` attributes, with the positions of its units."""
    for used in product((False, True), repeat=width):
        columns = [position for position in range(width) if used[position]]
        if not columns:
            yield ("all",) * width, np.arange(len(units))
            continue
        members = {
            (values if len(columns) > 1 else (values,)): positions
            for values, positions in units.groupby(columns).indices.items()
        }
        for values in sorted(members, key=lambda group: [_in_order(value) for value in group]):
            named = dict(zip(columns, values, strict=True))
            yield tuple(named.get(position, "all") for position in range(width)), members[values]


def blocks(gathered: Gathered, job: Job, request: Request) -> Iterator[Block]:
    """The blocks of one metric, totals first. The period `all` is always among them."""
    metric, units, by = job.metric, gathered.units, request.domain.by
    frame = gathered.totals[metric.name]
    unit = units.index.get_indexer(frame["unit"])
    cluster_of_unit = units["cluster_no"].to_numpy()
    rows = _Rows(frame, metric.keys, cluster_of_unit[unit])
    rows_by_unit = sparse.csr_array(
        (np.ones(len(unit), bool), (unit, np.arange(len(unit)))), shape=(len(units), len(unit))
    )
    keys = [key for key in metric.keys if not (metric.method_groups and key == "method")]
    for group, members in _groups(units, len(by)):
        in_group = rows_by_unit[members].indices
        breakdown = {name for name, value in zip(by, group, strict=True) if value != "all"}
        domain = np.unique(cluster_of_unit[members])
        for period in dict.fromkeys(["all", *rows.present(in_group, "period")]):
            context = replace(
                request.context(job, gathered.wave, period),
                breakdown=frozenset(breakdown | set(request.domain.where)),
            )
            chosen = rows.having(in_group, "period", [period])
            subsets: dict[str | None, Array] = {None: chosen}
            if metric.method_groups:
                methods = metric.method_groups(rows.present(chosen, "method"))
                subsets = {name: rows.having(chosen, "method", m) for name, m in methods.items()}
            for method, subset in subsets.items():
                yield Block(period, group, method, context, *rows.tabulate(subset, keys), domain)
