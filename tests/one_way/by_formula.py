"""The modified large-sample limits, term by term from the papers, on scipy.stats."""

from itertools import combinations, product

import numpy as np
from scipy import stats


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
