"""95% intervals on a measure's own scale, and medians with Woodruff's interval."""

from dataclasses import dataclass

import numpy as np

from evalsys.models.arithmetic import Array, Value, at_step, ratio

#: Rounding must not decide whether a curve has reached a level.
TOLERANCE = 1e-12


@dataclass(frozen=True)
class Median:
    """The value of an estimate that is where a rising curve first reaches one half.

    `curve` has shape (replicates, groups, points). `points` may differ by group, and are not a
    number where a group has none. Its interval is read off the curve's (Woodruff). A long curve may
    be the full sample's alone, with each replicate's height `at_median`.
    """

    points: Value
    curve: Array
    interpolate: bool = False
    at_median: Array | None = None

    def only(self, groups: Value) -> "Median":
        """With no value for the other groups."""
        points = np.where(np.expand_dims(groups, -1), self.points, np.nan)
        return Median(points, self.curve, self.interpolate, self.at_median)


def critical_value(degrees_of_freedom: Value) -> Array:
    """Student's t for a two-sided 95% interval; not a number without degrees of freedom."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(np.where(degrees_of_freedom > 0, degrees_of_freedom, np.nan), 0.975))


def poisson_interval(events: Array) -> tuple[Array, Array]:
    """The exact 95% interval of a Poisson mean (Garwood 1936)."""
    from scipy.special import gammaincinv

    low = gammaincinv(np.maximum(events, 1), 0.025)
    return np.where(events > 0, low, 0), gammaincinv(events + 1, 0.975)


def interval(estimate: Value, margin: Value, scale: str) -> tuple[Array, Array]:
    """The ends, where `margin` is t times the standard error on the estimate's own scale."""
    plain = estimate - margin, estimate + margin
    if scale == "linear":
        return plain
    if scale == "under_100":
        low, high = interval(100 - estimate, margin, "log")
        applies, ends = estimate < 100, (100 - high, 100 - low)
    elif scale in ("log", "skewed"):
        stretch = np.exp(np.clip(ratio(margin, estimate), 0, 300))
        applies = estimate > (margin if scale == "skewed" else 0)
        ends = estimate / stretch, estimate * stretch
    else:
        top = 100 if scale == "percent" else 1
        rest = top - estimate
        low, high = interval(ratio(estimate, rest), ratio(margin * top, rest**2), "log")
        applies, ends = (
            (estimate > 0) & (rest > 0),
            (top * low / (1 + low), top * high / (1 + high)),
        )
    return np.where(applies, ends[0], plain[0]), np.where(applies, ends[1], plain[1])


def _at_crossing(median: Median, level: Value, values: Array) -> Array:
    """Values by point, where the full sample's curve first reaches a level."""
    curve = np.real(median.curve[0])
    has = np.broadcast_to(~np.isnan(median.points), curve.shape)
    reached = has & (curve >= np.expand_dims(level, -1) - TOLERANCE)
    after, points = reached.argmax(axis=-1), np.arange(curve.shape[-1])
    value = at_step(values, after)
    if median.interpolate:
        before = np.where(has & (points < after[:, np.newaxis]), points, -1).max(axis=-1)
        top = at_step(curve, after)
        back = np.where(before < 0, 0, ratio(top - level, top - at_step(curve, before)))
        value = np.where(back == 0, value, value - back * (value - at_step(values, before)))
    return np.where(reached.any(axis=-1), value, np.nan)


def quantile(median: Median, level: Value = 0.5) -> Array:
    """Where each group's curve reaches a level; not a number if it never does."""
    return _at_crossing(median, level, np.asarray(median.points, dtype=float))


def curve_at_median(median: Median) -> Array:
    """Each replicate's curve at the full sample's median. Its error gives the median's."""
    if median.at_median is not None:
        return median.at_median
    return _at_crossing(median, 0.5, median.curve)
