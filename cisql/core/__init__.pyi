# The public names. The package reads this file too, and loads each name on first use.

from .call._result import Intervals
from .comparisons._paired import (
    correlation_from_stats,
    paired_ratio_from_stats,
    paired_variance_ratio_from_stats,
)
from .comparisons._paired_diff import paired_diff_from_stats
from .comparisons._two_proportions import proportion_diff_from_stats, proportion_ratio_from_stats
from .comparisons._two_samples import (
    mean_diff_from_stats,
    mean_ratio_from_stats,
    std_ratio_from_stats,
    variance_ratio_from_stats,
)
from .effect_sizes._forms import (
    anova_effect_from_levels,
    anova_effect_from_stats,
    chi2_effect_from_stats,
    cohens_d_from_stats,
    effect_size_from_stats,
    t_noncentrality_from_stats,
)
from .experiments._lift import lift_from_stats
from .experiments._odds_ratio import odds_ratio_from_stats
from .experiments._rate_ratio import rate_ratio_from_stats
from .experiments._regression import regression_from_stats
from .experiments._shares import shares_from_stats
from .one_sample._counts import proportion_from_stats, rate_from_stats
from .one_sample._mean import mean_from_stats
from .one_sample._quantile import median_from_stats, quantile_from_stats
from .one_sample._variance import std_from_stats, variance_from_stats
from .one_way._component_forms import (
    icc_from_levels,
    icc_from_stats,
    variance_component_from_levels,
    variance_component_from_stats,
)
from .one_way._simultaneous import simultaneous_from_levels, simultaneous_from_stats
from .population._prediction import prediction_from_stats
from .population._tolerance import tolerance_from_stats
from .quality._agreement import agreement_from_stats
from .quality._capability import capability_from_stats
from .quality._gauge import gauge_from_stats
from .quality._out_of_spec import out_of_spec_from_stats
from .summaries._levels import Pooled, pool

__all__ = [
    "Intervals",
    "Pooled",
    "agreement_from_stats",
    "anova_effect_from_levels",
    "anova_effect_from_stats",
    "capability_from_stats",
    "chi2_effect_from_stats",
    "cohens_d_from_stats",
    "correlation_from_stats",
    "effect_size_from_stats",
    "gauge_from_stats",
    "icc_from_levels",
    "icc_from_stats",
    "lift_from_stats",
    "mean_diff_from_stats",
    "mean_from_stats",
    "mean_ratio_from_stats",
    "median_from_stats",
    "odds_ratio_from_stats",
    "out_of_spec_from_stats",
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
    "rate_ratio_from_stats",
    "regression_from_stats",
    "shares_from_stats",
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
