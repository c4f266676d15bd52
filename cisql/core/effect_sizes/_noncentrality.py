"""Limits for the noncentrality of F and chi-square: exact, or by a variance-stabilising transform."""

import numpy as np

from cisql.core._types import Floats, Ints
from cisql.core.call._result import Level
from cisql.core.numerics._noncentral import chi2_probability, f_probability, squared_noncentrality
from cisql.core.numerics._roots import solve


def exact_f(f: Floats, df1: Floats, df2: Floats, level: Level) -> tuple[Floats, Floats]:
    def probability(nc: Floats, i: Ints, upper: bool) -> Floats:
        return f_probability(f[i], df1[i], df2[i], nc, upper=upper)

    guess = np.sqrt(np.maximum(df1 * f - (df1 - 1), 0))
    return squared_noncentrality(probability, guess, np.sqrt(1 + df1 * f / (2 * df2)), level.tail)


def exact_chi2(chi2: Floats, df: Floats, level: Level) -> tuple[Floats, Floats]:
    def probability(nc: Floats, i: Ints, upper: bool) -> Floats:
        return chi2_probability(chi2[i], df[i], nc, upper=upper)

    return squared_noncentrality(
        probability, np.sqrt(np.maximum(chi2 - (df - 1), 0)), np.ones(len(df)), level.tail
    )


def bargmann(f: Floats, df1: Floats, df2: Floats, level: Level) -> tuple[Floats, Floats]:
    """The inverse hyperbolic cosine transform. NaN unless df2 > 4 and F is large enough for it."""
    spare = np.where(df2 > 4, df2 - 4, np.nan)
    a, k = np.sqrt((df1 + df2 - 2) / (df2 - 2)), np.sqrt((df1 + df2 - 2) * (df2 - 2))
    observed, margin = np.arccosh((1 + df1 * f / df2) / a), level.z * np.sqrt(2 / spare)

    def limit(target: Floats) -> Floats:
        def excess(log_zeta: Floats, i: Ints) -> Floats:
            zeta = np.exp(log_zeta)
            gap: Floats = zeta - 1 / (np.tanh(zeta) * spare[i]) - target[i]
            return gap

        start = (target + np.sqrt(target**2 + 4 / spare)) / 2  # the root if coth(zeta) were 1 / zeta
        zeta = np.exp(solve(excess, np.log(start), 1 / np.sqrt(target**2 + 4 / spare)))
        return np.asarray(np.maximum(k * (np.cosh(zeta) - a), 0))

    return limit(observed - margin), limit(observed + margin)


def hofer(chi2: Floats, df: Floats, level: Level) -> tuple[Floats, Floats]:
    """The square-root transform. NaN where chi-square is below half its degrees of freedom."""
    lower, upper = (np.sqrt(chi2 - df / 2) + sign * level.z for sign in (-1, 1))
    lower, upper = (np.maximum((t + np.sqrt(2 + t**2)) ** 2 / 4 - df / 2, 0) for t in (lower, upper))
    return lower, upper
