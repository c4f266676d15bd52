"""The rules of docs/methods/defaults.md for one sample at a time, from SciPy's moments and distributions."""

import numpy as np
from scipy import stats

Z = stats.norm.isf(0.025)
SKEWED = np.array([0.2, 0.3, 0.5, 0.6, 0.9, 1.0, 1.3, 1.4, 1.9, 2.2, 2.8, 3.5, 4.9, 7.7, 19.0])
BELL = 10 + stats.norm.ppf((np.arange(30) + 0.5) / 30)


def reach(t, skewness):
    lean = abs(skewness) * t
    far = t + abs(skewness) / 6 + t * (lean + 3 * lean**2) / (3 + lean**2)
    return np.array([far, t] if skewness < 0 else [t, far])


def mean_margins(x):
    return reach(stats.t.isf(0.025, len(x) - 1), stats.skew(x) / np.sqrt(len(x))) * stats.sem(x)


def log_std_margins(x, *, normal=False):
    n = len(x)
    excess, skewness = (
        (0, 0) if normal else (max(stats.kurtosis(x, bias=False), 0), stats.skew(x, bias=False))
    )
    more = Z * np.sqrt((excess + 3) / n) * (2 * excess + 6 * skewness**2)
    plain = np.abs(np.log(stats.chi2.ppf([0.975, 0.025], n - 1) / (n - 1))) / 2
    return plain * np.sqrt(1 + np.array([excess, excess + more]) * (n - 1) / (2 * n))


def wilson(k, n):
    return np.sort(np.roots([n + Z**2, -2 * k - Z**2, k * k / n]))
