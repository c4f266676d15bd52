"""Each group's sampling variance. A small group hardly knows its own, and so borrows that too."""

from dataclasses import dataclass

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import POSITIVE, REAL_LINE, UNIT, Level
from cisql.core.numerics._distributions import t_point
from cisql.core.one_sample.shrinkage._groups import Groups

Span = tuple[float, float]  # the parameter's range, which tells a mean, a rate and a share apart

_ROUNDS = 30
_LEAST_PRIOR_DF = 8.0


def unit_variance(value: Floats, span: Span) -> Floats:
    """That of one trial or one unit of exposure at this value. A mean's does not depend on it."""
    return value * (1 - value) if span == UNIT else value if span == POSITIVE else np.ones_like(value)


def _usual(groups: Groups, own: Floats, weights: Floats) -> Floats:
    """A / size + B / units, fitted by a gamma likelihood in multiplicative steps that keep both above 0.

    The first term is the chance in each row or trial, and the second is what a unit's rows have in common.
    """
    terms = 1 / np.array([groups.size, groups.units])
    terms /= terms.mean(axis=1, keepdims=True)
    factors = np.ones(2)
    for _ in range(_ROUNDS if (weights * own).any() else 0):
        fitted = factors @ terms
        factors *= (terms @ (weights * (own / fitted) / fitted)) / (terms @ (weights / fitted))
    return np.asarray(factors @ terms * (weights * own).any())


@dataclass(frozen=True)
class Noise:
    """Variances of the estimates, as multiples of `unit_variance`."""

    least: Floats  # the binomial or Poisson model's, and 0 for a mean
    usual: Floats  # for a group of that size
    moderated: Floats  # between that and the group's own (Smyth 2004)
    df: Floats  # of the last

    @classmethod
    def of(cls, groups: Groups, span: Span) -> "Noise":
        least = (span != REAL_LINE) / groups.size
        unit = unit_variance(groups.estimate, span) + (span == UNIT) * groups.variance  # without bias
        own, df = np.where(unit > 0, groups.variance / unit, 0.0), np.where(unit > 0, groups.df, 0.0)
        usual = np.maximum(_usual(groups, own, df * unit), least)
        # Most small groups have missed a long tail, so the others count for the rows that it takes to see it.
        skewness = df @ np.nan_to_num(groups.skewness * np.sqrt(groups.units) * (own / usual) ** 1.5)
        prior_df = _LEAST_PRIOR_DF + np.nan_to_num(skewness / df.sum()) ** 2
        moderated = np.maximum(usual + (own - usual) * df / (df + prior_df), least)
        return cls(least, usual, moderated, np.maximum(np.minimum(df + prior_df, df.sum()), 1))

    def allowed(self, level: Level) -> Floats:
        """The moderated one, with Student's allowance on the part that was estimated."""
        return np.asarray(self.least + (self.moderated - self.least) * student_factor(self.df, level))


def student_factor(df: Floats, level: Level) -> Floats:
    """By how much an estimated variance must grow to serve as a known one."""
    both = Level(level.alpha, "two-sided")
    return np.asarray((t_point(df, both.tail) / both.z) ** 2)
