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

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from cisql import _accessors, core
from cisql._version import __version__
from cisql.core._errors import ArgumentError
from cisql.core.planning._planning import sample_size_mean, sample_size_proportion, sample_size_tolerance
from cisql.core.planning._power import detectable_effect, sample_size_mean_diff, sample_size_proportion_diff
from cisql.engines.servers._failures import ServerError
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
from cisql.estimators._diagnosis import diagnose
from cisql.estimators._effect_sizes import anova_effect, chi2_effect, cohens_d, effect_size
from cisql.estimators._experiments import (
    lift,
    odds_ratio,
    quantile_diff,
    rate_ratio,
    regression,
    shares,
    shift,
)
from cisql.estimators._lifetimes import mle, survival, survival_mean, survival_quantile
from cisql.estimators._one_sample import mean, median, proportion, quantile, rate, std, variance
from cisql.estimators._one_way import icc, simultaneous, variance_component
from cisql.estimators._population import prediction, tolerance
from cisql.estimators._quality import agreement, capability, gauge, out_of_spec
from cisql.estimators._resampling import bootstrap

# These need a table library, so they are loaded on first use.
_LATE = {
    "Assessment": "cisql.assessment._assess",
    "assess": "cisql.assessment._assess",
    "SqlTable": "cisql.engines.servers._table",
    "scan_sql": "cisql.engines.servers._table",
    "plot": "cisql.output._plot",
    "connect": "cisql.sql._connection",
    "register": "cisql.sql._connection",
}

if TYPE_CHECKING:
    from cisql.assessment._assess import Assessment, assess
    from cisql.engines.servers._table import SqlTable, scan_sql
    from cisql.output._plot import plot
    from cisql.sql._connection import connect, register
else:

    def __getattr__(name):
        if name not in _LATE:
            raise AttributeError(f"module 'cisql' has no attribute {name!r}")
        return globals().setdefault(name, getattr(_import_module(_LATE[name]), name))

    def __dir__():
        return sorted({*globals(), *_LATE})


__all__ = [
    "ArgumentError",
    "Assessment",
    "ServerError",
    "SqlTable",
    "__version__",
    "agreement",
    "anova_effect",
    "assess",
    "bootstrap",
    "capability",
    "chi2_effect",
    "cohens_d",
    "connect",
    "core",
    "correlation",
    "detectable_effect",
    "diagnose",
    "effect_size",
    "gauge",
    "icc",
    "lift",
    "mean",
    "mean_diff",
    "mean_ratio",
    "median",
    "mle",
    "odds_ratio",
    "out_of_spec",
    "paired_diff",
    "paired_ratio",
    "paired_variance_ratio",
    "plot",
    "prediction",
    "proportion",
    "proportion_diff",
    "proportion_ratio",
    "quantile",
    "quantile_diff",
    "rate",
    "rate_ratio",
    "register",
    "regression",
    "sample_size_mean",
    "sample_size_mean_diff",
    "sample_size_proportion",
    "sample_size_proportion_diff",
    "sample_size_tolerance",
    "scan_sql",
    "shares",
    "shift",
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
