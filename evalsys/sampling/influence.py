"""How much each cluster moves each estimate: by the gradient, or by leaving the cluster out."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from evalsys.models.arithmetic import Array, Value
from evalsys.sampling.samples import ClusterTotals, Reading, Samples, replicates_at_once, spans
from evalsys.sampling.totals import Differentiable, Replicates, Summary, Sums, Totals

#: An evaluator's figures from its totals, each by replicate and group.
Figures = Callable[[Totals], Sequence[Value]]

#: The imaginary step that gives derivatives to full precision.
STEP = 1e-30


@dataclass(frozen=True)
class Influence:
    """Of one group. `of(clusters)` has a row for each cluster, and zeros for one not in `clusters`.

    It has a column for each figure; or for each value of a summary, and `onward` then has the
    figures' gradient, with a row for each of those values.
    """

    clusters: Array
    of: Callable[[Array], Array]
    onward: Array | None = None

    def on_figures(self, clusters: Array) -> Array:
        """As `of`, with a column for each figure."""
        return self.of(clusters) if self.onward is None else self.of(clusters) @ self.onward

    def times(self, factors: Value) -> "Influence":
        """On the figures, each multiplied by something."""
        return Influence(self.clusters, lambda clusters: self.on_figures(clusters) * factors)

    def kept(self) -> "Influence":
        """The same on the figures, worked out once for many uses."""
        whole = self.on_figures(self.clusters)

        def of(clusters: Array) -> Array:
            present, rows = _found(clusters, self.clusters)
            moved = np.zeros((len(clusters), whole.shape[1]))
            moved[present] = whole[rows]
            return moved

        return Influence(self.clusters, of)


def _found(clusters: Array, among: Array) -> tuple[Array, Array]:
    """Which of the clusters are among some sorted ones, and where those are."""
    places = np.searchsorted(among, clusters)
    present = np.append(among, -2)[places] == clusters
    return present, places[present]


def _shifted(shifts: sparse.csc_array, inputs: Array, positions: Array, sums: Array) -> Array:
    """What `shifts`, with a row for each replicate and group, adds to the sums of some inputs."""
    entries, lengths = spans(shifts.indptr, inputs)
    groups, width = sums.shape
    places = width * shifts.indices[entries].astype(np.intp) + np.repeat(positions, lengths)
    added = np.bincount(places, shifts.data[entries], shifts.shape[0] * width)
    return added.reshape(shifts.shape[0] // groups, groups, width)


@dataclass(frozen=True)
class _Stepped(Replicates):
    """The full sample, then an imaginary step in each of some directions of one sample's inputs."""

    cells: Sums
    directions: sparse.csc_array

    def vary(self, cells: Sums, inputs: Array, positions: Array, sums: Array) -> Array:
        if cells is not self.cells:
            return sums[np.newaxis]
        steps = _shifted(self.directions, inputs, positions, sums)
        values = np.empty((len(steps) + 1, *sums.shape), dtype=complex)
        values[:] = sums
        np.multiply(steps, STEP, out=values.imag[1:])
        return values

    def differentiated(self, known: Differentiable, totals: Totals, cells: Sums) -> Array:
        full, inputs, gradient = cells.slopes(known)
        if cells is not self.cells:
            return full
        (groups, width, figures), rows = gradient.shape, self.directions.shape[0]
        entries, lengths = spans(self.directions.indptr, inputs)
        row = self.directions.indices[entries]
        placed = (row, row % groups * width + np.repeat(np.arange(width), lengths))
        steps = sparse.csr_array((self.directions.data[entries], placed), (rows, groups * width))
        values = np.repeat(full.astype(complex), rows // groups + 1, axis=0)
        values.imag[1:] = STEP * (steps @ gradient.reshape(-1, figures)).reshape(
            -1, groups, figures
        )
        return values


@dataclass(frozen=True)
class _SteppedSummary(Replicates):
    """The full sample's summary, then an imaginary step in each of some of its values."""

    summed_up: Mapping[str, Array]
    stepped: range

    def vary(self, cells: Sums, inputs: Array, positions: Array, sums: Array) -> Array:
        raise RuntimeError("A weighted total was read beside the summary, and would have no error.")

    def through(self, summary: Summary, totals: Totals) -> Mapping[str, Array]:
        varied, first = dict(self.summed_up), 0
        for name, values in _amounts(self.summed_up).items():
            width = math.prod(values.shape[2:])
            steps = np.eye(len(self.stepped) + 1, width, self.stepped.start - first - 1)
            steps[0], first = 0, first + width
            if steps.any():
                varied[name] = values + STEP * 1j * steps.reshape(-1, 1, *values.shape[2:])
        return varied


def _amounts(summed_up: Mapping[str, Array]) -> dict[str, Array]:
    return {name: values for name, values in summed_up.items() if values.dtype.kind in "fc"}


def _slopes(values_in: Callable[[range], Sequence[Value]], directions: int, cells: Sums) -> Array:
    """The derivatives of some values; shape (groups, directions, values)."""
    groups, found = cells.shape[0], None
    at_once = max(replicates_at_once(cells.levels) // groups, 1)
    for first in range(0, max(directions, 1), at_once):
        stepped = range(first, min(first + at_once, directions))
        values = [np.asarray(value) for value in values_in(stepped)]
        ends = np.cumsum([math.prod(value.shape[2:]) for value in values], dtype=int).tolist()
        if found is None:
            found = np.zeros((groups, max(ends, default=0), directions))
        for value, start, end in zip(values, [0, *ends], ends, strict=False):
            if value.dtype.kind == "c" and value.ndim > 1 and len(value) > 1:
                slopes = value.imag[1:].reshape(len(stepped), -1, end - start).transpose(1, 2, 0)
                np.divide(slopes, STEP, out=found[:, start:end, first : stepped.stop])
    assert found is not None
    return found.transpose(0, 2, 1)


class _Gradient:
    """Of some values in one sample's totals. A direction moves all its groups at once.

    The directions are each group's clusters, or else its inputs, whichever are fewer.
    """

    def __init__(self, samples: Samples, sample: ClusterTotals, values: Figures) -> None:
        self._sample, self._weights = sample, None
        matrix, sizes = sample.matrix, np.diff(sample.starts)
        groups, width = len(sizes), matrix.shape[1]
        row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        group = np.repeat(np.arange(groups), sizes)[row]
        is_used = np.zeros((groups, width), dtype=bool)
        is_used[group, matrix.indices] = True
        count = int(is_used.sum(axis=-1).max())
        if sizes.max() <= count:
            count, direction = int(sizes.max()), row - sample.starts[group]
            amounts, inputs = matrix.data, matrix.indices
        else:
            rank = np.cumsum(is_used, axis=-1) - 1
            placed = (matrix.data, rank[group, matrix.indices], matrix.indptr)
            self._weights = sparse.csr_array(placed, shape=(matrix.shape[0], count))
            group, inputs = np.nonzero(is_used)
            amounts, direction = np.ones(len(inputs)), rank[group, inputs]

        def values_in(stepped: range) -> Sequence[Value]:
            own = (direction >= stepped.start) & (direction < stepped.stop)
            rows = (direction[own] - stepped.start) * groups + group[own]
            shape = (len(stepped) * groups, width)
            steps = sparse.csc_array((amounts[own], (rows, inputs[own])), shape=shape)
            return values(samples.totals(_Stepped(sample.cells, steps)))

        self.slopes = _slopes(values_in, count, samples.own.cells)

    def clusters(self, group: int) -> Array:
        """Those of the sample that a group's values can depend on."""
        return self._sample.of_group(min(group, len(self._sample.starts) - 2))

    def moved(self, group: int, clusters: Array) -> Array:
        """How much each of some clusters moves a group's values."""
        present, rows = _found(clusters, self.clusters(group))
        if self._weights is None:
            own = self.slopes[group][rows]
        else:
            first = self._sample.starts[min(group, len(self._sample.starts) - 2)]
            own = self._weights[first + rows] @ self.slopes[group]
        if present.all():
            return own
        moved = np.zeros((len(clusters), own.shape[1]))
        moved[present] = own
        return moved


def linearized(samples: Samples, figures: Figures, reading: Reading) -> Iterator[Influence]:
    """For each group, its clusters' totals times the gradient, which complex steps give."""
    summary, values, onward = reading.summary, figures, None
    if summary:

        def values(totals: Totals) -> Sequence[Value]:
            return list(_amounts(summary(totals)).values())

        def figures_in(stepped: range) -> Sequence[Value]:
            return figures(samples.totals(_SteppedSummary(reading.summed_up, stepped)))

        count = sum(math.prod(each.shape[2:]) for each in _amounts(reading.summed_up).values())
        onward = _slopes(figures_in, count, samples.own.cells)
    own, *wider = (_Gradient(samples, sample, values) for sample in samples.used(reading))
    for group in range(len(samples.domains)):
        parts = [own, *(each for each in wider if each.slopes[group].any())]
        clusters = own.clusters(group)
        for part in parts[1:]:
            clusters = np.union1d(clusters, part.clusters(group))
        gradient = None if onward is None else _known_part(onward[group], parts, group)
        yield Influence(clusters, partial(_moved, parts, group), gradient)


def _known_part(onward: Array, parts: Sequence[_Gradient], group: int) -> Array:
    """Set aside a summary's values that have no gradient, so that other figures keep theirs."""
    unknown = ~np.isfinite(sum(part.slopes[group].sum(axis=0) for part in parts))
    for part in parts:
        part.slopes[group][:, unknown] = 0
    return np.where(onward[unknown].any(axis=0), np.nan, onward)


def _moved(parts: Sequence[_Gradient], group: int, clusters: Array) -> Array:
    first, *others = (part.moved(group, clusters) for part in parts)
    return sum(others, first)


@dataclass(frozen=True)
class _Without(Replicates):
    """The full sample; then, the rest weighted up, less nothing and less each of some clusters."""

    left_out: Mapping[Sums, sparse.csc_array]
    inflation: float

    def vary(self, cells: Sums, inputs: Array, positions: Array, sums: Array) -> Array:
        if cells not in self.left_out:  # nothing of it is read
            return sums[np.newaxis]
        left = sums - _shifted(self.left_out[cells], inputs, positions, sums)
        left[np.abs(left) <= 1e-11 * np.abs(sums)] = 0
        left[1:] *= self.inflation
        return left


def jackknife(samples: Samples, figures: Figures, reading: Reading) -> Iterator[Influence]:
    """The full sample's figures less those without each cluster. It takes one group at a time."""
    (domain,), used = samples.domains, samples.used(reading)
    contributing = np.unique(np.concatenate([sample.clusters for sample in used]))
    involved = np.union1d(domain, contributing)
    inflation = len(involved) / max(len(involved) - 1, 1)

    def of(clusters: Array) -> Array:
        present, left_out = _found(clusters, contributing)[0], {}
        count = int(present.sum()) + 2
        for sample in used:
            has, rows = _found(clusters[present], sample.clusters)
            part = sample.matrix[rows].tocoo()
            placed = (part.data, (np.flatnonzero(has)[part.row] + 2, part.col))
            left_out[sample.cells] = sparse.csc_array(placed, shape=(count, part.shape[1]))
        found = figures(samples.totals(_Without(left_out, inflation)))
        values = np.empty((len(found), count, 1))
        for row, value in zip(values, found, strict=True):
            row[:] = value
        moved = np.zeros((len(clusters), len(found)))
        moved[np.isin(clusters, involved)] = values[:, 0, 0] - values[:, 1, 0]
        moved[present] = (values[:, :1, 0] - values[:, 2:, 0]).T
        return moved

    yield Influence(involved, of)


METHODS = {"linearized": linearized, "jackknife": jackknife}
