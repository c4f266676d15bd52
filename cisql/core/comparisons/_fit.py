"""The fit behind `covariate`: a line for each level, read at the covariate's mean over both (Lin 2013).

A missing covariate counts as that mean, so its row is kept and adjusts nothing. This is what the fits from
rows and from moments share.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from cisql.core._types import Floats, Ints, Mask
from cisql.core.comparisons._covariate_rows import CovariateRows
from cisql.core.designs._units import Units
from cisql.core.summaries._moments import Moments, Sums, TwoSamples

NOISE = 1e-14  # a spread below this share of the values' size is rounding


class Line(ABC):
    n: Floats  # under weights, their sum
    plain: Floats  # the unadjusted mean
    estimate: Floats
    slope: Floats
    sloped: Mask

    @abstractmethod
    def shape(self) -> tuple[Floats, Floats]:
        """The skewness and the kurtosis of the observations' pulls on the estimate."""

    def moments(self, variance: Floats, faults: Ints) -> Moments:
        """A sample with the estimate as its mean, this variance of that mean, and that shape."""
        (third, fourth), unit = self.shape(), np.sqrt(variance * (self.n - 1))
        return Moments(self.n, self.estimate, variance * self.n, faults, third * unit**3, fourth * unit**4)

    def counts(self, variance: Floats, faults: Ints) -> Sums:
        """As many outcomes as would have this variance."""
        p = np.clip(self.estimate, 0, 1)
        # However well the covariate has foretold the outcomes, two more might have gone the other way.
        variance = np.maximum(variance, np.minimum(variance + 2 / self.n**2, p * (1 - p) / (self.n - 1)))
        size = np.where(self.sloped, p * (1 - p) / variance + 1, self.n)
        return Sums(size, (p * size,), faults)


class Fit(ABC):
    """The two levels' adjusted estimates, and their errors. The methods here are for independent rows."""

    data: CovariateRows
    auto: bool  # whether the call leaves the method to the default
    n: Floats
    faults: Ints
    binary: Mask  # where all values are 0 or 1
    few: Mask
    lines: Sequence[Line]
    variances: Sequence[Floats]
    covariance: Floats
    redundant: Mask | bool = False  # where some of several covariates could not be adjusted for

    @property
    @abstractmethod
    def centre_variance(self) -> Floats:
        """Of the covariate's mean, at which both lines are read."""

    def drift(self, first: Floats | float, second: Floats | float) -> Floats:
        """The variance that the error of that mean gives to a sum of the two estimates, so weighted."""
        slope = first * self.lines[0].slope + second * self.lines[1].slope
        return np.asarray(slope**2 * self.centre_variance)

    @abstractmethod
    def flattened(self, groups: Mask) -> "Fit":
        """The same, without slopes in these groups."""

    @property
    def estimates(self) -> tuple[Floats, Floats]:
        return self.lines[0].estimate, self.lines[1].estimate

    @property
    def unadjusted(self) -> Mask:
        return ~(self.lines[0].sloped | self.lines[1].sloped)

    def samples(self, *, ratio: bool, outcomes: bool) -> "TwoSamples[Any] | Units":
        """Plain samples with the adjusted estimates and errors. Without slopes, they are the data's own."""
        variances, (first, second) = list(self.variances), self.lines
        if ratio:
            drift = self.drift(1.0, -first.estimate / second.estimate)
            variances[0] = variances[0] + np.where(np.isfinite(drift), drift, 0.0)
        return self._samples(variances, outcomes=outcomes)

    def _samples(self, variances: Sequence[Floats], *, outcomes: bool) -> "TwoSamples[Any] | Units":
        pairs = zip(self.lines, variances, strict=True)
        if outcomes:
            return TwoSamples(*(line.counts(own, self.faults) for line, own in pairs))
        return TwoSamples(*(line.moments(own, self.faults) for line, own in pairs))

    def df(self, weight: Floats) -> Floats:
        """For the first estimate less `weight` times the second."""
        return np.where(self.few | (self.faults != 0), np.nan, self._df(weight))

    def _df(self, weight: Floats) -> Floats:
        (first, second), share = self.lines, 1 / (1 + weight**2 * self.variances[1] / self.variances[0])
        welch = 1 / (share**2 / (first.n - 1) + (1 - share) ** 2 / (second.n - 1))
        df = self.n - 2 - first.sloped - second.sloped
        return np.asarray(np.where(self.unadjusted & ~np.isnan(welch), welch, df))
