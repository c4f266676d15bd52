"""What the values' distribution does to an interval whose method assumes a model.

Each check gives the confidence that the interval would really have, were the population like the sample.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from cisql.core._types import Floats, Mask
from cisql.core.call._result import Level
from cisql.core.numerics._distributions import chi2_tail
from cisql.core.one_sample._goodness_of_fit import normality
from cisql.core.population._prediction import PREDICTION
from cisql.core.population._tolerance import TOLERANCE
from cisql.core.summaries._moments import Moments
from cisql.core.summaries._rows import Rows


@dataclass(frozen=True)
class Shape:
    rows: Rows  # in order within each group
    moments: Moments
    scores: Floats  # each value in standard deviations from its mean

    @classmethod
    def of(cls, rows: Rows) -> "Shape":
        rows = rows.sorted_by()
        origin = np.append(rows.x, np.nan)[rows.offsets[:-1] + rows.sizes // 2]
        offsets = rows.x - rows.spread(origin)
        drift = rows.total(offsets) / rows.n
        offsets -= rows.spread(drift)
        moments = Moments.of(rows.n, origin + drift, rows.total(offsets**2) / (rows.n - 1))
        return cls(rows, moments, offsets / rows.spread(np.where(moments.var > 0, moments.std, np.nan)))

    def _standard_moment(self, power: int) -> Floats:
        n = self.rows.n
        return np.asarray(self.rows.total(self.scores**power) / n * (n / (n - 1)) ** (power / 2))

    @cached_property
    def skewness(self) -> Floats:
        return self._standard_moment(3)

    @cached_property
    def kurtosis(self) -> Floats:
        """In excess of the normal distribution's."""
        return self._standard_moment(4) - 3

    @cached_property
    def _runs(self) -> Rows:
        """The distinct values, with the `count` of each."""
        rows = self.rows
        first = np.append(True, rows.x[1:] != rows.x[:-1])[: len(rows.x)]
        first[rows.offsets[:-1][rows.sizes > 0]] = True
        counts = np.diff(np.flatnonzero(first), append=len(first)) * 1.0
        return Rows(rows.offsets, {"x": rows.x}).where(first).beside({"count": counts})

    @cached_property
    def ties(self) -> Floats:
        """The share of the rows that hold the commonest value, or 0 if no value repeats."""
        most = self._runs.largest(self._runs.columns["count"])
        return np.where(most > 1, most / self.rows.n, 0.0)

    @property
    def distinct(self) -> Floats:
        return self._runs.n

    @property
    def unusual(self) -> Floats:
        """How many rows differ from the commonest value."""
        return np.asarray(np.round(self.rows.n * (1 - self.ties)))

    @cached_property
    def normal_p(self) -> Floats:
        return normality(self.rows, self.moments.faults == 0)

    def outside(self, lower: Floats, upper: Floats, side: str) -> Floats:
        """How many values lie beyond the bounds that a side computes."""
        rows = self.rows
        below: Mask = (rows.x < rows.spread(lower)) & (side != "upper")
        return rows.total(below | ((rows.x > rows.spread(upper)) & (side != "lower")))


def of_mean(shape: Shape, level: Level) -> Floats:
    """By the first term of the Edgeworth series of the t statistic that does not cancel (Hall 1992)."""
    z, n, skewness = level.z, shape.rows.n, shape.skewness
    density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    if level.side == "two-sided":
        loss = 2 * z * (skewness**2 * (z**4 + 2 * z * z - 3) / 18 - shape.kurtosis * (z * z - 3) / 12) / n
    else:
        loss = (1 if level.side == "upper" else -1) * skewness * (2 * z * z + 1) / (6 * np.sqrt(n))
    return np.asarray(1 - level.alpha - density * loss)


def understated(factor: Floats, level: Level) -> Floats:
    """Where the estimate's variance is `factor` times what the interval takes it for."""
    return np.asarray(1 - special.ndtr(-level.z / np.sqrt(factor)) * level.alpha / level.tail)


def of_variance(shape: Shape, level: Level) -> Floats:
    return understated(np.maximum(1 + shape.kurtosis / 2, 0), level)


def of_prediction(shape: Shape, level: Level) -> Floats:
    bounds = PREDICTION.suiting()["normal"].kernel(shape.moments, level, future=1, at_least=None)
    return 1 - shape.outside(bounds.lower, bounds.upper, level.side) / shape.rows.n


def of_tolerance(shape: Shape, level: Level, coverage: float) -> Floats:
    """The chance that the normal limits hold the share, by a Jeffreys posterior on the values outside."""
    bounds = TOLERANCE.suiting()["normal"].kernel(
        shape.moments, level, coverage=coverage, mu=None, sigma=None
    )
    outside = shape.outside(bounds.lower, bounds.upper, level.side)
    return np.asarray(special.betainc(outside + 0.5, shape.rows.n - outside + 0.5, 1 - coverage))


def dispersion(shape: Shape) -> tuple[Floats, Floats]:
    """The variance of counts over that of Poisson counts with their mean, and the p-value of its excess.

    Rare events make the usual chi-square too light in its tail, so it gets the index's own skewness.
    """
    index, df, mean = shape.moments.var / shape.moments.mean, shape.rows.n - 1, shape.moments.mean
    matched = df / (1 + 0.5 / mean) ** 2
    return index, chi2_tail(matched, np.maximum(matched + (index - 1) * np.sqrt(df * matched), 0), upper=True)
