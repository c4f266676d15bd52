"""From a statistic's resampled values to its bounds, by each of the four methods."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._result import Level
from cisql.core.resampling._bootstrap_replicates import ROUNDING, Replicates, replicates
from cisql.core.resampling._resampling import Resampler


@dataclass(frozen=True)
class Resampled:
    """A statistic of some groups, one to a row. A value v here stands for origin + unit * v."""

    estimate: Floats
    replicates: Floats
    weights: Ints | None = None  # how many resamples each column stands for, if not one
    acceleration: Floats | None = None  # for "bca"
    errors: tuple[Floats, Floats] | None = None  # for "studentized": of the estimate, and of each replicate
    origin: Floats | float = 0.0
    unit: Floats | float = 1.0

    def restored(self, values: Floats) -> Floats:
        """In the data's own units, or NaN where those cannot hold the value."""
        out = self.origin + self.unit * values
        lost = np.isinf(out) | ((np.abs(out) < np.finfo(float).tiny) & (self.unit < np.finfo(float).tiny))
        return np.where(lost & np.isfinite(values) & (values != 0), np.nan, out)


class Statistic(ABC):
    """Something to bootstrap. It is given matrices that hold one group's sorted values in each row."""

    threads = True  # whether it may run on several at once
    pools = False  # whether large groups of different sizes should come together

    @abstractmethod
    def of_constant(self, x: Floats) -> Floats:
        """Its value for rows whose values are all equal, which includes rows of one value."""

    @abstractmethod
    def resample(self, blocks: Sequence[Floats], resampler: Resampler, method: str) -> Iterator[Resampled]:
        """A result for each block, with only what the method needs."""


def jackknife_acceleration(values: Floats) -> Floats:
    """A sixth of the skewness of the summed influences, from leave-out values. NaN where they are flat."""
    reach = np.ptp(values, axis=1, keepdims=True)
    flat = reach[:, 0] <= ROUNDING * np.abs(values).max(axis=1)
    influence = (values[:, :1] - values) / reach
    influence -= influence.mean(axis=1, keepdims=True)
    squares = influence * influence
    return np.where(flat, np.nan, (squares * influence).sum(axis=1) / (6 * squares.sum(axis=1) ** 1.5))


def _bca(drawn: Resampled, spread: Replicates, level: Level) -> tuple[Floats, Floats, Mask]:
    assert drawn.acceleration is not None
    bias = special.ndtri(spread.share_below(drawn.estimate))
    undefined = ~np.isfinite(bias + drawn.acceleration)
    bounds = []
    for z, plain in ((-level.z, level.tail), (level.z, 1 - level.tail)):
        # Past the pole of this formula the level stays at its limit, so that bounds never move back.
        moved = bias + (bias + z) / np.maximum(1 - drawn.acceleration * (bias + z), 0)
        bounds.append(spread.percentile(np.where(undefined, plain, special.ndtr(moved))))
    return bounds[0], bounds[1], undefined


def _studentized(drawn: Resampled, level: Level) -> tuple[Floats, Floats, Mask]:
    assert drawn.errors is not None
    error, errors = drawn.errors
    gaps = drawn.replicates - drawn.estimate[:, None]
    # A resample without spread is infinitely far from the estimate, unless it sits on it.
    tied = np.abs(gaps) <= (1e-9 * error + ROUNDING * np.abs(drawn.estimate))[:, None]
    pivots = replicates(np.where(tied, 0.0, gaps / errors), drawn.weights)
    lower, upper = (drawn.estimate - error * pivots.percentile(p) for p in (1 - level.tail, level.tail))
    undefined = ~((error > 0) & (error < np.inf)) | pivots.undefined
    if undefined.any():
        spread = replicates(drawn.replicates[undefined], drawn.weights)
        lower[undefined], upper[undefined] = spread.percentile(level.tail), spread.percentile(1 - level.tail)
    return lower, upper, undefined


def limits(drawn: Resampled, method: str, level: Level) -> tuple[Floats, Floats, Mask]:
    """The bounds, and where they are the percentile ones because the method is undefined."""
    if method == "studentized":
        return _studentized(drawn, level)
    spread = replicates(drawn.replicates, drawn.weights)
    if method == "bca":
        return _bca(drawn, spread, level)
    lower, upper = spread.percentile(level.tail), spread.percentile(1 - level.tail)
    if method == "basic":
        lower, upper = drawn.estimate - (upper - drawn.estimate), drawn.estimate + (drawn.estimate - lower)
    return lower, upper, np.zeros(len(lower), bool)
