"""The one-way layout: simultaneous intervals and variance components."""

from collections.abc import Mapping
from typing import Any

from cisql.core._components import ICC, VARIANCE_COMPONENT
from cisql.core._options import Adjust, Side
from cisql.core._simultaneous import SIMULTANEOUS
from cisql.estimators._declare import Column, Columns, estimator


@estimator(SIMULTANEOUS)
def simultaneous(
    data: Any,
    x: Columns,
    factor: Column,
    *,
    by: Columns = None,
    compare: str | Mapping[str, Mapping[Any, float]] = "pairs",
    control: Any = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "spjotvoll",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where several contrasts of a factor's level means all lie at once.

    `compare` is "pairs", "means", "control" (each level less `control`), or {label: {level: coefficient}}.
    With unequal variances: "spjotvoll" holds for all linear functions, and "spjotvoll_approx" is its
    two-moment form; "games_howell" covers differences; "bonferroni" covers any listed functions, and "sidak"
    those that share no level. With one variance: "scheffe" holds for all contrasts, "tukey" for
    differences, and "dunnett" against a control.
    """


@estimator(VARIANCE_COMPONENT)
def variance_component(
    data: Any,
    x: Columns,
    factor: Column,
    *,
    by: Columns = None,
    parameter: str = "between",
    clip: bool = True,
    seed: int = 0,
    kurtosis_between: float | None = None,
    kurtosis_within: float | None = None,
    skewness_within: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str | None = None,
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the variance between or within the levels of a random factor lies.

    `parameter` is "between", "within", "total", "ratio" (between / within), "icc" or "within_share". The
    default method is "exact" where one exists, else "mls"; both take unbalanced layouts, and no other does.
    For "between": "tukey_williams", "healy" (exact, randomized by `seed`), "healy_mean", "normal",
    "satterthwaite" and "plug_in". For non-normal effects, also on the ratios: "kurtosis_adjusted", and
    "singhal", which estimates its cumulants unless one is given, and then takes the others as 0.
    """


@estimator(ICC)
def icc(
    data: Any,
    x: Columns,
    factor: Column,
    *,
    by: Columns = None,
    clip: bool = True,
    kurtosis_between: float | None = None,
    kurtosis_within: float | None = None,
    skewness_within: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the share of the variance that is between a random factor's levels lies.

    This is the intraclass correlation: `variance_component` with parameter="icc".
    """
