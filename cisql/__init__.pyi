# The public names. The package reads this file too, and loads each name on first use.

from . import core
from ._errors import RunError
from ._version import __version__
from .assessment._assess import Assessment, assess
from .core._errors import ArgumentError
from .core.planning._planning import sample_size_mean, sample_size_proportion, sample_size_tolerance
from .core.planning._power import detectable_effect, sample_size_mean_diff, sample_size_proportion_diff
from .engines.sql.drivers._failures import ServerError
from .engines.sql.servers._table import SqlTable, scan_sql
from .estimators._comparisons import (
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
from .estimators._diagnosis import diagnose
from .estimators._effect_sizes import anova_effect, chi2_effect, cohens_d, effect_size
from .estimators._experiments import (
    lift,
    odds_ratio,
    quantile_diff,
    rate_ratio,
    regression,
    shares,
    shift,
)
from .estimators._lifetimes import mle, survival, survival_mean, survival_quantile
from .estimators._metrics import formula, total
from .estimators._one_sample import cv, mean, median, proportion, quantile, rate, std, variance
from .estimators._one_way import gauge, icc, simultaneous, variance_component
from .estimators._population import prediction, tolerance
from .estimators._quality import agreement, capability, out_of_spec
from .estimators._resampling import bootstrap
from .estimators._scores import auc, classification
from .output._plot import plot
from .output._table import table
from .report._pipeline import ReportResult, run_report
from .sql._connection import connect, register

__all__ = [
    "ArgumentError",
    "Assessment",
    "ReportResult",
    "RunError",
    "ServerError",
    "SqlTable",
    "__version__",
    "agreement",
    "anova_effect",
    "assess",
    "auc",
    "bootstrap",
    "capability",
    "chi2_effect",
    "classification",
    "cohens_d",
    "connect",
    "core",
    "correlation",
    "cv",
    "detectable_effect",
    "diagnose",
    "effect_size",
    "formula",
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
    "run_report",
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
    "table",
    "tolerance",
    "total",
    "variance",
    "variance_component",
    "variance_ratio",
]
