"""Modified large-sample limits for any linear function of independent mean squares, and for a ratio of two.

A function is a matrix of weights, with a row for each mean square and a column for each group.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._result import Level
from cisql.core.numerics._roots import solve
from cisql.core.one_way._tails import NORMAL, Extra, Tails, ratio_points, reaches
from cisql.core.summaries._moments import difference


@dataclass(frozen=True)
class MeanSquares:
    values: Floats  # in units of their sum; 0 where one is absent
    unit: Floats
    absent: Mask
    down: Floats  # how far below and above each its exact limits lie, as shares of it
    up: Floats
    opposed: Floats  # the weight of the product of two terms in the squared margin, where their signs differ
    allied: Floats  # and where both are positive
    sign: float  # -1 for a bound that holds less than half of the time

    @classmethod
    def of(
        cls,
        values: Sequence[Floats] | Floats,
        df: Sequence[Floats],
        level: Level,
        tails: Sequence[Tails] = (),
    ) -> "MeanSquares":
        """Without `tails`, each is taken as a multiple of a chi-square."""
        absent = ~(np.array(df) > 0) | np.isnan(values)
        squares, dfs = np.where(absent, 0.0, values), np.where(absent, 1.0, df)
        unit = np.maximum(squares.sum(axis=0), 1e-300)
        extras: list[Extra] = [each.extra(dfs[i], level) for i, each in enumerate(tails)]
        extras = extras or [NORMAL] * len(dfs)
        down, up = np.array([reaches(dfs[i], level, each) for i, each in enumerate(extras)]).swapaxes(0, 1)
        opposed, allied = np.zeros((2, len(dfs), *dfs.shape))
        for i, j in combinations(range(len(dfs)), 2):
            a, b = dfs[i], dfs[j]
            low, high = ratio_points(a, b, level, extras[i], extras[j])
            for q, r, point in ((i, j, high), (j, i, 1 / low)):
                opposed[q, r] = ((point - 1) ** 2 - (down[q] * point) ** 2 - up[r] ** 2) / point
            pooled, first, second = ((reaches(each, level)[0] * each) ** 2 for each in (a + b, a, b))
            allied[i, j] = (pooled - first - second) / (a * b)
        return cls(squares / unit, unit, absent, down, up, opposed, allied, float(np.sign(level.z)))

    def lacks(self, weights: Floats) -> Mask:
        """Where the function needs a mean square that the design does not give."""
        return np.asarray((self.absent & (weights != 0)).any(axis=0))

    def estimate(self, weights: Floats) -> Floats:
        terms = weights * self.values
        added, taken = np.maximum(terms, 0).sum(axis=0), np.maximum(-terms, 0).sum(axis=0)
        return np.asarray(difference(added, taken) * self.unit)

    def _lower(self, weights: Floats, groups: Ints | slice = slice(None)) -> Floats:
        """Graybill and Wang (1980) for a sum, and Ting and others (1990) where weights differ in sign."""
        terms = weights * self.values[:, groups]
        added, taken = np.maximum(terms, 0), np.maximum(-terms, 0)
        square = ((self.down[:, groups] * added) ** 2 + (self.up[:, groups] * taken) ** 2).sum(axis=0)
        square += np.einsum("qg,qrg,rg->g", added, self.opposed[..., groups], taken)
        pairs = (weights < 0).any(axis=0) / np.maximum((weights > 0).sum(axis=0) - 1, 1)
        square += pairs * np.einsum("qg,qrg,rg->g", added, self.allied[..., groups], added)
        return np.asarray(terms.sum(axis=0) - self.sign * np.sqrt(np.maximum(square, 0)))

    def limits(self, weights: Floats) -> tuple[Floats, Floats]:
        return self._lower(weights) * self.unit, 0 - self._lower(-weights) * self.unit

    def _least_ratio(self, top: Floats, bottom: Floats) -> Floats:
        """The multiple of `bottom` at which the lower limit of top - multiple * bottom is 0."""
        least, most = self._lower(top), -self._lower(-bottom)

        def shortfall(log_ratio: Floats, groups: Ints) -> Floats:
            ratio = np.exp(log_ratio)
            limit = self._lower(top[:, groups] - ratio * bottom[:, groups], groups)
            return np.asarray(-limit / (least[groups] + ratio * most[groups]))

        start = np.where((least > 0) & (most > 0), np.log(least / most), np.nan)
        return np.where(least <= 0, 0.0, np.where(most <= 0, np.inf, np.exp(solve(shortfall, start, 2.0))))

    def ratio(self, top: Floats, bottom: Floats) -> tuple[Floats, Floats, Floats]:
        """The estimate and limits for the ratio of two variances, by Fieller's argument."""
        estimate = np.maximum(self.estimate(top), 0) / np.maximum(self.estimate(bottom), 0)
        return estimate, self._least_ratio(top, bottom), 1 / self._least_ratio(bottom, top)
