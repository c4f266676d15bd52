"""Bounds on a capability index that allow for skew and heavy tails, from a process's four moments."""

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Level
from cisql.core.quality._doubt import doubt
from cisql.core.quality._process import Process
from cisql.core.shape._margins import Margins, combined, log_std_margins, skewed_reach
from cisql.core.summaries._moments import Moments


def _shape(process: Process) -> Moments:
    assert process.shape is not None
    return process.shape


def _spread_margins(process: Process, level: Level) -> Margins:
    """Of the logarithm of the standard deviation."""
    below, above = log_std_margins(_shape(process), level, process.df)
    if process.clusters is None:
        return below, above
    means, share = process.clusters
    between = log_std_margins(means, level)
    return np.fmax(below, share * between[0]), np.fmax(above, share * between[1])


def potential_index(process: Process, level: Level) -> tuple[Floats, Floats]:
    """The bounds of Pp or Cp."""
    index, (below, above) = sum(process.margins()) / 6, _spread_margins(process, level)
    return index * np.exp(-above), index * np.exp(below)


def _normal_score(distance: Floats, shape: Moments, toward: int) -> Floats:
    """The normal distance that leaves as much beyond it as `distance` does in a lognormal tail.

    That tail's sigma is about a third of its skewness, and a quarter of the root of its excess kurtosis,
    less what a long tail on the other side explains. Both are apt to fall short in a sample, which may have
    missed the tail, so a margin is added.
    """
    skewness = toward * shape.adjusted_skewness
    unexplained = np.maximum(shape.excess - 1.5 * np.minimum(skewness, 0) ** 2, 0)
    seen = np.maximum(skewness / 3, np.sqrt(unexplained) / 4)
    sigma = seen + (1 + 5 * seen) / np.sqrt(shape.n)
    score = np.log1p(sigma * distance) / sigma
    return np.where(distance > 0, score, distance)


def nearer_index(process: Process, level: Level) -> tuple[Floats, Floats]:
    """The bounds of Ppk or Cpk. The lower one also claims no less beyond a limit than the tail supports."""
    shape, sign = _shape(process), np.sign(level.z)
    below, above = _spread_margins(process, level)
    shrunk, grown = -np.expm1(-above), np.expm1(below)  # as shares of the distance to a limit
    root = np.sqrt(process.size)
    lower, upper = [], []
    for toward, distance in zip((-1, 1), process.margins(), strict=True):
        skewness = toward * shape.skewness
        away, near = skewed_reach(np.full(len(root), level.z), skewness / root)
        r = np.sign(distance) * np.clip(skewness / np.sqrt(np.fmax(shape.kurtosis - 1, 0.5)), -1, 1)
        down, up = np.abs(distance) * np.where(distance > 0, [shrunk, grown], [grown, shrunk])
        low, high = (
            distance - sign * combined(near / root, down, r),
            distance + sign * combined(away / root, up, r),
        )
        low += doubt(shape, process.inflation, toward) * (_normal_score(low, shape, toward) - low)
        lower.append(np.where(np.isinf(distance), np.inf, low))
        upper.append(np.where(np.isinf(distance), np.inf, high))
    return np.minimum(*lower) / 3, np.minimum(*upper) / 3
