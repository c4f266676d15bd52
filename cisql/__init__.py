"""Confidence, prediction, tolerance and simultaneous intervals for every group of a table.

Every estimator is a function here, a method of `.ci` on tables and groups, and `ci_NAME` in DuckDB SQL.
They share these arguments:

x           a column, a list of columns, or None for every numeric column
by          the column or columns that define the groups
confidence  the level, strictly between 0 and 1
side        "two-sided", or the one bound to compute: "lower" or "upper"
method      see each estimator
adjust      "bonferroni" or "sidak", to make `family` intervals hold jointly (by default, all in the result)

The public names are those in `__all__`, here and in `cisql.core`.
"""

from cisql import _accessors, core
from cisql._connection import connect, register
from cisql._plot import plot
from cisql._version import __version__
from cisql.assessment._assess import Assessment, assess
from cisql.core._options import ArgumentError
from cisql.core._planning import sample_size_mean, sample_size_proportion, sample_size_tolerance
from cisql.estimators._comparisons import (
    correlation,
    mean_diff,
    mean_ratio,
    paired_diff,
    paired_ratio,
    paired_variance_ratio,
    proportion_diff,
    proportion_ratio,
    std_ratio,
    variance_ratio,
)
from cisql.estimators._effect_sizes import anova_effect, chi2_effect, cohens_d, effect_size
from cisql.estimators._lifetimes import mle, survival, survival_mean, survival_quantile
from cisql.estimators._one_sample import mean, median, proportion, quantile, rate, std, variance
from cisql.estimators._one_way import icc, simultaneous, variance_component
from cisql.estimators._population import prediction, tolerance
from cisql.estimators._resampling import bootstrap

__all__ = [
    "ArgumentError",
    "Assessment",
    "__version__",
    "anova_effect",
    "assess",
    "bootstrap",
    "chi2_effect",
    "cohens_d",
    "connect",
    "core",
    "correlation",
    "effect_size",
    "icc",
    "mean",
    "mean_diff",
    "mean_ratio",
    "median",
    "mle",
    "paired_diff",
    "paired_ratio",
    "paired_variance_ratio",
    "plot",
    "prediction",
    "proportion",
    "proportion_diff",
    "proportion_ratio",
    "quantile",
    "rate",
    "register",
    "sample_size_mean",
    "sample_size_proportion",
    "sample_size_tolerance",
    "simultaneous",
    "std",
    "std_ratio",
    "survival",
    "survival_mean",
    "survival_quantile",
    "tolerance",
    "variance",
    "variance_component",
    "variance_ratio",
]

_accessors.install()
