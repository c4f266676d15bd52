"""Limits and margins, term by term from the papers and the manual, on scipy.stats."""

from itertools import combinations, product

import numpy as np
from scipy import stats


def chi2_margins(df):
    return np.abs(np.log(stats.chi2.ppf([0.975, 0.025], df) / df))


def log_margins(deviations, df):
    """Below and above the logarithm of a mean square, at 95%, for deviations that are clearly not normal."""
    n = df + 1
    skewness = stats.skew(deviations) * np.sqrt(n * df) / (n - 2)
    excess = max(((n + 1) * stats.kurtosis(deviations) + 6) * df / ((n - 2) * (n - 3)), 0)
    unseen = stats.norm.ppf(0.975) * np.sqrt((excess + 3) / n) * (2 * excess + 6 * skewness**2)
    below, above = chi2_margins(df) * (np.sqrt(1 + np.array([excess, excess + unseen]) * df / (2 * n)) - 1)
    return chi2_margins(df) + np.array([below, 4 * np.log1p(above / 4)])


def far_reach(t, skewness):
    """The standard errors to the bound on the side of a mean's skew."""
    lean = abs(skewness * t)
    return t + abs(skewness) / 6 + t * lean * (1 + 3 * lean) / (3 + lean**2)


def mls(terms, df, tail=0.025):
    """The sum of scaled mean squares and its limits: Graybill and Wang (1980), Ting and others (1990)."""

    def g(n):
        return 1 - n / stats.chi2.isf(tail, n)

    def h(n):
        return n / stats.chi2.ppf(tail, n) - 1

    def alike(side):
        return sum(
            (g(m + n) ** 2 * (m + n) ** 2 / (m * n) - g(m) ** 2 * m / n - g(n) ** 2 * n / m)
            * a
            * b
            / (len(side) - 1)
            for (a, m), (b, n) in combinations(side, 2)
        )

    plus = [(term, n) for term, n in zip(terms, df, strict=True) if term > 0]
    minus = [(-term, n) for term, n in zip(terms, df, strict=True) if term < 0]
    below = sum((g(n) * a) ** 2 for a, n in plus) + sum((h(n) * b) ** 2 for b, n in minus)
    above = sum((h(n) * a) ** 2 for a, n in plus) + sum((g(n) * b) ** 2 for b, n in minus)
    for (a, m), (b, n) in product(plus, minus):
        high, low = stats.f.isf(tail, m, n), stats.f.ppf(tail, m, n)
        below += ((high - 1) ** 2 - g(m) ** 2 * high**2 - h(n) ** 2) / high * a * b
        above += ((1 - low) ** 2 - h(m) ** 2 * low**2 - g(n) ** 2) / low * a * b
    if minus:
        below, above = below + alike(plus), above + alike(minus)
    return np.sum(terms) + np.array([0, -np.sqrt(below), np.sqrt(above)])
