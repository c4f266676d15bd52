"""Least squares for many series at once: a mean for each slot of a cycle, and then one term at a time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cisql.core._types import Floats, Ints, Mask
from cisql.core.monitoring._calendar import Calendar

_COLLINEAR = 1e-9


def _dot(first: Floats, second: Floats) -> Floats:
    found: Floats = np.einsum("ij,ij->i", first, second)[:, None]
    return found


@dataclass(frozen=True)
class Fit:
    """It is made from the `used` cells, and predicts all. A figure of a whole series is a column."""

    used: Mask
    cell: Ints  # a number for each slot of each series
    peers: Floats  # how many used cells share it
    residuals: Floats  # NaN where there is no value
    fitted: Floats
    leverage: Floats
    df: Floats
    basis: tuple[Floats, ...] = ()  # the terms, made orthonormal
    lengths: tuple[Floats, ...] = ()  # what each was divided by; infinite for one that adds nothing

    @classmethod
    def seasonal(cls, values: Floats, used: Mask, calendar: Calendar, is_seasonal: Mask) -> "Fit":
        """The other series get one mean."""
        cell = np.arange(len(values))[:, None] * calendar.slots + is_seasonal[:, None] * calendar.slot
        counts = np.bincount(cell.ravel(), used.ravel(), len(values) * calendar.slots)
        filled = np.count_nonzero(counts.reshape(-1, calendar.slots), axis=1)
        df = (used.sum(axis=1) - filled)[:, None].astype(float)
        peers = np.asarray(counts[cell], float)
        fit = cls(used, cell, peers, values, values, 1 / peers, df)
        means = fit._means(values)
        return replace(fit, residuals=values - means, fitted=means)

    def _means(self, values: Floats) -> Floats:
        sums = np.bincount(self.cell.ravel(), self._own(values).ravel())
        means: Floats = sums[self.cell] / self.peers
        return means

    def _own(self, values: Floats) -> Floats:
        return np.where(self.used, values, 0)

    @cached_property
    def squares(self) -> Floats:
        own = self._own(self.residuals)
        return _dot(own, own)

    def plus(self, term: Floats) -> "Fit":
        """A series in which the term is constant stays as it is."""
        rest = term - self._means(term)
        for axis in self.basis:
            rest = rest - _dot(self._own(rest), self._own(axis)) * axis
        own, whole = self._own(rest), self._own(term)
        size = _dot(own, own)
        length = np.where(size > _COLLINEAR * _dot(whole, whole), np.sqrt(size), np.inf)
        axis = rest / length
        part = _dot(self._own(self.residuals), own / length) * axis
        return replace(
            self,
            residuals=self.residuals - part,
            fitted=self.fitted + part,
            leverage=self.leverage + axis**2,
            df=self.df - np.isfinite(length),
            basis=(*self.basis, axis),
            lengths=(*self.lengths, length),
        )

    def coefficient(self, term: int, values: Floats) -> Floats:
        """That of a term, in the fit of `values` to it and those before it."""
        return _dot(self._own(values - self._means(values)), self._own(self.basis[term])) / self.lengths[term]

    def gains(self, terms: Floats, calendar: Calendar, is_seasonal: Mask) -> tuple[Floats, Floats]:
        """For each series and each row of `terms`: how far it would cut the squares, and its coefficient."""
        used, columns = self.used.astype(float), terms.T
        whole = used @ columns**2
        explained = (used @ columns) ** 2 / used.sum(axis=1, keepdims=True) * ~is_seasonal[:, None]
        for slot in range(calendar.slots * bool(is_seasonal.any())):
            own = used[:, calendar.slot == slot] * is_seasonal[:, None]
            explained += (own @ columns[calendar.slot == slot]) ** 2 / own.sum(axis=1, keepdims=True).clip(1)
        size = whole - explained - sum((self._own(axis) @ columns) ** 2 for axis in self.basis)
        products = self._own(self.residuals) @ columns
        coefficients = np.where(size > _COLLINEAR * whole, products / size, 0)
        return coefficients * products, coefficients

    def deviates(self, least_error: Floats) -> Floats:
        """How far each value lies from what the other used ones predict, as a signed normal deviate.

        It is Wallace's (1959) approximation to the studentized residual's, and NaN where none can tell.
        """
        share, df = 1 + np.where(self.used, -self.leverage, self.leverage), self.df - self.used
        own = self.residuals**2 / share
        z = np.sqrt((df - 0.5) * np.log1p(own / np.maximum(self.squares - own * self.used, 0)))
        errors = self.residuals / np.minimum(share, 1)
        z = np.fmin(z, np.abs(errors) / least_error)
        return np.where((share > _COLLINEAR) & (df >= 3), np.sign(errors) * z, np.nan)


def t_of_deviate(z: Floats | float, df: Floats) -> Floats:
    """Undoes the approximation in `Fit.deviates`."""
    t: Floats = np.sqrt(df * np.expm1(np.square(z) / (df - 0.5)))
    return t
