"""The statistics, on NumPy and SciPy alone.

Each `_from_stats` function takes numbers or arrays, with one element for each group, and gives `Intervals`.
"""

from cisql.core._components import (
    icc_from_levels,
    icc_from_stats,
    variance_component_from_levels,
    variance_component_from_stats,
)
from cisql.core._counts import proportion_from_stats, rate_from_stats
from cisql.core._effect_sizes import (
    anova_effect_from_levels,
    anova_effect_from_stats,
    chi2_effect_from_stats,
    cohens_d_from_stats,
    effect_size_from_stats,
    t_noncentrality_from_stats,
)
from cisql.core._levels import Pooled, pool
from cisql.core._mean import mean_from_stats
from cisql.core._paired import (
    correlation_from_stats,
    paired_diff_from_stats,
    paired_ratio_from_stats,
    paired_variance_ratio_from_stats,
)
from cisql.core._prediction import prediction_from_stats
from cisql.core._quantile import median_from_stats, quantile_from_stats
from cisql.core._result import Intervals
from cisql.core._simultaneous import simultaneous_from_levels, simultaneous_from_stats
from cisql.core._tolerance import tolerance_from_stats
from cisql.core._two_proportions import proportion_diff_from_stats, proportion_ratio_from_stats
from cisql.core._two_samples import (
    mean_diff_from_stats,
    mean_ratio_from_stats,
    std_ratio_from_stats,
    variance_ratio_from_stats,
)
from cisql.core._variance import std_from_stats, variance_from_stats

__all__ = [
    "Intervals",
    "Pooled",
    "anova_effect_from_levels",
    "anova_effect_from_stats",
    "chi2_effect_from_stats",
    "cohens_d_from_stats",
    "correlation_from_stats",
    "effect_size_from_stats",
    "icc_from_levels",
    "icc_from_stats",
    "mean_diff_from_stats",
    "mean_from_stats",
    "mean_ratio_from_stats",
    "median_from_stats",
    "paired_diff_from_stats",
    "paired_ratio_from_stats",
    "paired_variance_ratio_from_stats",
    "pool",
    "prediction_from_stats",
    "proportion_diff_from_stats",
    "proportion_from_stats",
    "proportion_ratio_from_stats",
    "quantile_from_stats",
    "rate_from_stats",
    "simultaneous_from_levels",
    "simultaneous_from_stats",
    "std_from_stats",
    "std_ratio_from_stats",
    "t_noncentrality_from_stats",
    "tolerance_from_stats",
    "variance_component_from_levels",
    "variance_component_from_stats",
    "variance_from_stats",
    "variance_ratio_from_stats",
]
