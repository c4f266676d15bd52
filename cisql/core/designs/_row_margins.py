"""The margins of a smooth function for independent rows, from moments up to the fourth order.

A row's pull is a linear form in its deviations, from the means, plus a quadratic one, from the covariances.
"""

from collections.abc import Sequence
from itertools import product
from math import prod

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Level
from cisql.core.designs._unit_moments import Gradient
from cisql.core.limits._margins import combined, log_std_margins, skewed_reach
from cisql.core.summaries._joint import Joint

_CANCELLED = 1e-13  # what rounding leaves of variances that cancel
_EQUAL_SQUARES = 1e-8
_ONE_LOOK = Level(0.05, "two-sided")


class RowPull:
    def __init__(self, data: Joint, gradient: Gradient) -> None:
        self.data = data
        self.linear, quadratic = (
            {factors: slope for factors, slope in gradient.items() if len(factors) == order and slope.any()}
            for order in (1, 2)
        )
        # The number of rows is Poisson, so each row also pulls by being there.
        self.growth = gradient[()] * data.n
        self.shift = self.mean_of(quadratic)
        self.deviations = np.maximum(self.mean_of(self.linear, self.linear), 0)
        self.of_means = self.deviations + self.growth**2 * (1 - 1 / data.n)
        # Two values, each as common as the other, have squared deviations that differ only by rounding.
        of_spreads = self.mean_of(quadratic, quadratic) - self.shift**2
        is_flat = of_spreads <= _EQUAL_SQUARES * self.shift**2
        self.of_spreads = np.where(is_flat, 0.0, of_spreads)
        self.covariance = np.where(is_flat, 0.0, self.mean_of(self.linear, quadratic))

    def mean_of(self, *forms: Gradient) -> Floats:
        """The mean over the rows of the product of some forms."""
        total = np.zeros(len(self.data.n))
        for factors in product(*forms):
            slopes = [form[each] for form, each in zip(forms, factors, strict=True)]
            total += prod(slopes, start=self.data.central(sum(factors, ())))
        return total

    @property
    def variance(self) -> Floats:
        """Of the function."""
        together = self.of_means + self.of_spreads + 2 * self.covariance
        apart = self.of_spreads + sum(slope**2 * self.data.var(i) for (i,), slope in self.linear.items())
        return np.asarray(np.where(together <= _CANCELLED * apart, 0.0, together) / (self.data.n - 1))

    def margins(self, level: Level) -> Floats:
        """With room for the skew of the means, and for the tails that the spreads rest on."""
        n, t = self.data.n, level.critical(self.data.n, self.data.n - 1)
        third = self.mean_of(self.linear, self.linear, self.linear)
        third += self.growth * (3 * self.deviations + self.growth**2)
        skewness = third / self.of_means**1.5 / np.sqrt(n)
        of_means = np.array(skewed_reach(t, np.nan_to_num(skewness))) * np.sqrt(self.of_means / (n - 1))
        excess = sum(term.excess for term in self.data.terms)
        of_spreads = t * np.sqrt(self.of_spreads / (n - 1) * (1 + 8 * excess / n))
        # A function that grows with the spread errs at least as a standard deviation does.
        fixed = level if level.sequential is None else _ONE_LOOK
        logs = np.max([log_std_margins(term, fixed) for term in self.data.terms], axis=0)
        if level.sequential is not None:
            logs *= level.critical(n) / fixed.z
        of_spreads = np.fmax(of_spreads, 2 * np.abs(self.shift) * np.where(self.shift > 0, logs, logs[::-1]))
        r = np.nan_to_num(self.covariance / np.sqrt(self.of_means * self.of_spreads))
        return np.asarray(np.sign(t) * combined(of_means, of_spreads, np.clip(r, -1, 1)))


def welch_df(pulls: Sequence[RowPull]) -> Floats:
    variance = sum(each.variance for each in pulls)
    welch = 1 / sum((each.variance / variance) ** 2 / (each.data.n - 1) for each in pulls)
    return np.where(variance > 0, welch, np.maximum(sum(each.data.n for each in pulls) - 1, 1))
