"""The statistics, on NumPy and SciPy alone.

Each `_from_stats` function takes numbers or arrays, with one element for each group, and gives `Intervals`.
"""

from cisql.core._counts import proportion_from_stats, rate_from_stats
from cisql.core._levels import Pooled, pool
from cisql.core._mean import mean_from_stats
from cisql.core._prediction import prediction_from_stats
from cisql.core._quantile import median_from_stats, quantile_from_stats
from cisql.core._result import Intervals
from cisql.core._tolerance import tolerance_from_stats
from cisql.core._variance import std_from_stats, variance_from_stats

__all__ = [
    "Intervals",
    "Pooled",
    "mean_from_stats",
    "median_from_stats",
    "pool",
    "prediction_from_stats",
    "proportion_from_stats",
    "quantile_from_stats",
    "rate_from_stats",
    "std_from_stats",
    "tolerance_from_stats",
    "variance_from_stats",
]
