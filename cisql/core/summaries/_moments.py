"""The summaries that are a few numbers per group, as kernels receive them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np

from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.summaries._terms import LARGEST

# Engines leave a constant column with a standard deviation of up to a few roundings of its mean.
ROUNDING = 4 * np.finfo(float).eps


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

    @classmethod
    def of(cls, n: Floats, mean: Floats, var: Floats) -> "Moments":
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
        return cls(n, np.where(n > 0, mean, np.nan), var, first_note(cases, len(n)))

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


@dataclass(frozen=True)
class Paired:
    x: Moments
    y: Moments
    cov: Floats

    @classmethod
    def of(
        cls, n: Floats, mean_x: Floats, var_x: Floats, mean_y: Floats, var_y: Floats, cov: Floats
    ) -> "Paired":
        return cls(Moments.of(n, mean_x, var_x), Moments.of(n, mean_y, var_y), cov)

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
