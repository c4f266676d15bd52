"""The summaries that are a few numbers per group, as kernels receive them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import comb
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.summaries._central import Factors, higher
from cisql.core.summaries._terms import LARGEST

# Engines leave a constant column with a standard deviation of up to a few roundings of its mean.
ROUNDING = 4 * np.finfo(float).eps
# Fourth powers stay in range for standard deviations within this size and its reciprocal.
_LARGEST_SHAPED = 1e70


class Data(Protocol):
    """What every summary tells about each group, whatever the kernel."""

    @property
    def n(self) -> Floats: ...

    @property
    def faults(self) -> Ints:
        """A note where the group's values cannot be used at all, else 0."""


def difference(first: Floats, second: Floats) -> Floats:
    """Of two means. It is 0 where only rounding parts them, or two equal constants would seem to differ."""
    gap = first - second
    return np.where(np.abs(gap) < ROUNDING * np.abs(second), 0.0, gap)


def _size_faults(n: Floats) -> Mask:
    mask: Mask = (n < 0) | (n != np.floor(n))
    return mask


@dataclass(frozen=True)
class Moments:
    n: Floats
    mean: Floats
    var: Floats  # NaN below two observations, and exactly 0 for a constant group
    faults: Ints
    third: Floats | None = None  # the central moments, over n, where the summary has the shape
    fourth: Floats | None = None

    @classmethod
    def of(cls, n: Floats, mean: Floats, var: Floats, *shape: Floats) -> "Moments":
        """From an engine's aggregates, in which NaN can only come from an infinity or an overflow."""
        var = np.where(n > 1, var, 0.0)
        std, size = np.sqrt(var), np.abs(mean)
        scale = np.maximum(size, std)
        unsafe = ~(scale <= LARGEST) | ((scale > 0) & (scale < 1 / LARGEST))
        cases = {Note.INFINITE: (n > 0) & ~np.isfinite(mean), Note.OUT_OF_RANGE: (n > 0) & unsafe}
        var[std <= ROUNDING * size] = 0.0
        var[n < 2] = np.nan
        # A running mean leaves a rounding where values cancel, and a ratio would blow that up.
        mean = np.where(size <= ROUNDING * np.minimum(std, LARGEST), 0.0, mean)
        central = [np.where(var > 0, each, 0.0) for each in shape]
        return cls(n, np.where(n > 0, mean, np.nan), var, first_note(cases, len(n)), *central)

    @classmethod
    def given(cls, n: Floats, mean: Floats, std: Floats) -> "Moments":
        """From a user's figures, in which NaN means missing."""
        n = np.where(np.isnan(n) | np.isnan(mean), 0.0, n)
        moments = cls.of(n, mean, np.where(np.isnan(std), 0.0, std**2))
        moments.var[np.isnan(std)] = np.nan
        moments.faults[_size_faults(n) | (std < 0)] = Note.OUT_OF_RANGE
        moments.faults[np.isinf(n) | np.isinf(std)] = Note.INFINITE
        return moments

    @cached_property
    def std(self) -> Floats:
        return np.sqrt(self.var)

    @property
    def few(self) -> Mask:
        """Where there is no variance to use."""
        return np.isnan(self.var)

    @property
    def squares(self) -> Floats:
        """The sum of squared deviations from the mean."""
        return np.where(self.n > 1, self.var * (self.n - 1), 0.0)

    @cached_property
    def unit(self) -> Floats:
        """The standard deviation over n, by which higher moments are scaled. NaN where they cannot be."""
        usable = (self.std > 1 / _LARGEST_SHAPED) & (self.std < _LARGEST_SHAPED)
        return np.where(usable, self.std * np.sqrt(1 - 1 / self.n), np.nan)

    @cached_property
    def skewness(self) -> Floats:
        """The sample's own. It is 0 where the shape is unknown."""
        if self.third is None:
            return np.zeros(len(self.n))
        return np.where((self.n > 2) & (self.unit > 0), self.third / self.unit / self.unit**2, 0.0)

    @cached_property
    def kurtosis(self) -> Floats:
        """The sample's own, which is near 3 for normal data. It is NaN where the shape is unknown."""
        return np.asarray((np.nan if self.fourth is None else self.fourth) / (self.unit**2) ** 2)

    @cached_property
    def adjusted_skewness(self) -> Floats:
        """G1 of Joanes and Gill (1998)."""
        return np.where(self.n > 2, self.skewness * np.sqrt(self.n * (self.n - 1)) / (self.n - 2), 0.0)

    @cached_property
    def excess(self) -> Floats:
        """Their G2, the excess kurtosis that is unbiased for normal data, or 0 if that is more."""
        n = self.n
        excess = ((n + 1) * (self.kurtosis - 3) + 6) * (n - 1) / ((n - 2) * (n - 3))
        return np.where((n > 3) & (excess > 0), excess, 0.0)

    def take(self, positions: Ints) -> "Moments":
        """Those of some groups. Position -1 is a group without rows."""

        def taken(values: Floats, absent: Any) -> Floats:
            return np.append(values, absent)[positions]

        shape = [taken(each, 0.0) for each in (self.third, self.fourth) if each is not None]
        n, mean, var = taken(self.n, 0.0), taken(self.mean, np.nan), taken(self.var, np.nan)
        return Moments(n, mean, var, taken(self.faults, np.int8(0)), *shape)

    def spread(self, mu: float | None) -> tuple[Floats, Floats]:
        """The variance and its degrees of freedom, about `mu` where that is known."""
        if mu is None:
            return self.var, self.n - 1
        offset = np.where(np.abs(self.mean - mu) <= ROUNDING * abs(mu), 0.0, self.mean - mu)
        return self.squares / self.n + offset**2, self.n


@dataclass(frozen=True)
class Sums:
    n: Floats
    totals: tuple[Floats, ...]
    faults: Ints

    @classmethod
    def of(cls, n: Floats, *totals: Floats) -> "Sums":
        totals = tuple(np.where(n > 0, total + 0.0, 0.0) for total in totals)  # adding 0 turns -0 into 0
        size = np.max(np.abs(totals), axis=0)
        cases = {Note.INFINITE: ~np.isfinite(size), Note.OUT_OF_RANGE: size > LARGEST}
        return cls(n, totals, first_note(cases, len(n)))

    @classmethod
    def given(cls, n: Floats, *totals: Floats, valid: Mask) -> "Sums":
        """From a user's figures, in which NaN means missing."""
        absent = np.isnan([n, *totals]).any(axis=0)
        sums = cls.of(np.where(absent, 0.0, n), *totals)
        sums.faults[~absent & (sums.faults == 0) & (~valid | _size_faults(n))] = Note.OUT_OF_RANGE
        return sums


def _either(first: Ints, second: Ints) -> Ints:
    return np.where(first, first, second)


# What rounding leaves of the variance of a difference, where the columns are in exact proportion.
_CANCELLED = 1e-13
# Below this share of the columns' variances, a difference's fourth moment is mostly rounding.
_CANCELLED_SHAPE = 1e-6


@dataclass(frozen=True)
class Paired:
    x: Moments
    y: Moments
    cov: Floats
    central: Mapping[Factors, Floats] = field(default_factory=dict)  # where the summary has the shape

    @classmethod
    def of(
        cls,
        n: Floats,
        mean_x: Floats,
        var_x: Floats,
        mean_y: Floats,
        var_y: Floats,
        cov: Floats,
        *shape: Floats,
    ) -> "Paired":
        central = dict(zip(higher(2), shape, strict=False))
        x, y = ([values for factors, values in central.items() if set(factors) == {i}] for i in (0, 1))
        return cls(Moments.of(n, mean_x, var_x, *x), Moments.of(n, mean_y, var_y, *y), cov, central)

    @classmethod
    def given(
        cls, n: Floats, mean_x: Floats, std_x: Floats, mean_y: Floats, std_y: Floats, r: Floats
    ) -> "Paired":
        x, y = Moments.given(n, mean_x, std_x), Moments.given(n, mean_y, std_y)
        x.faults[(x.faults == 0) & (np.abs(r) > 1 + 1e-12)] = Note.OUT_OF_RANGE
        x.var[np.isnan(r) & (x.var > 0) & (y.var > 0)] = np.nan
        return cls(x, y, r * std_x * std_y)

    @property
    def n(self) -> Floats:
        return np.minimum(self.x.n, self.y.n)

    @property
    def faults(self) -> Ints:
        return _either(self.x.faults, self.y.faults)

    @property
    def few(self) -> Mask:
        return self.x.few | self.y.few

    @property
    def products(self) -> Floats:
        """The sum of the products of the deviations from the means."""
        return np.where(self.n > 1, self.cov * (self.n - 1), 0.0)

    @property
    def constant(self) -> Mask:
        mask: Mask = (self.x.var == 0) | (self.y.var == 0)
        return mask

    @property
    def r(self) -> Floats:
        """The correlation, taken as 0 beside a constant column."""
        r = self.cov / self.x.std / self.y.std
        return np.where(self.constant, 0.0, np.where(np.abs(r) > 1 - 4 * ROUNDING, np.sign(r), r))

    def mixed(self, of_x: int, of_y: int) -> Floats:
        """The mean product of these powers of the standardized columns. NaN where it is unknown."""
        moment = self.central.get((0,) * of_x + (1,) * of_y, np.nan)
        return np.asarray(moment / self.x.unit**of_x / self.y.unit**of_y)

    def residuals(self, factor: Floats) -> Moments:
        """The moments of x less `factor` times y."""
        first, second = self.x.std, factor * self.y.std
        var = first**2 + second**2 - 2 * self.r * first * second
        var = np.where(var <= _CANCELLED * (first**2 + second**2), 0.0, var)
        shape = []
        for order in (3, 4) if self.central else ():
            # A constant column adds nothing, whatever rounding has left in its moments.
            of_x, of_y = 1.0 * (self.x.var > 0), -factor * (self.y.var > 0)
            moment = sum(
                comb(order, i) * of_x ** (order - i) * of_y**i * self.central[(0,) * (order - i) + (1,) * i]
                for i in range(order + 1)
            )
            shape.append(np.where(var > _CANCELLED_SHAPE * (first**2 + second**2), moment, 0.0))
        return Moments(self.n, self.x.mean - factor * self.y.mean, var, self.faults, *shape)


D = TypeVar("D", bound=Data, covariant=True)


@dataclass(frozen=True)
class TwoSamples(Generic[D]):
    a: D
    b: D

    @property
    def n(self) -> Floats:
        return self.a.n + self.b.n

    @property
    def faults(self) -> Ints:
        return _either(self.a.faults, self.b.faults)
