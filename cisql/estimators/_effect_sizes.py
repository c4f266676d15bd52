"""Standardised effect sizes."""

from typing import Any

from cisql.core._effect_sizes import ANOVA_EFFECT, CHI2_EFFECT, COHENS_D, EFFECT_SIZE
from cisql.core._options import Adjust, Side
from cisql.estimators._declare import Column, Columns, estimator


@estimator(EFFECT_SIZE)
def effect_size(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    mu: float = 0.0,
    parameter: str = "d",
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the mean's distance from `mu`, in standard deviations, lies.

    `parameter` is "d", its square "d2", or "noncentrality" (n * d2, that of t squared). "exact" inverts the
    noncentral distribution. "bargmann" approximates the last two, and is undefined for a small t.
    """


@estimator(COHENS_D)
def cohens_d(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the mean of level a less that of level b, in pooled standard deviations, lies."""


@estimator(ANOVA_EFFECT)
def anova_effect(
    data: Any,
    x: Columns,
    factor: Column,
    *,
    by: Columns = None,
    parameter: str = "eta2",
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the size of a factor's effect on the mean lies.

    With L the "noncentrality" of F and N the rows, `parameter` "eta2" is L / (L + N), the share of variance
    explained, and "f2" is L / N. "bargmann" is an approximation that is undefined for a small F.
    """


@estimator(CHI2_EFFECT)
def chi2_effect(
    data: Any,
    observed: Columns,
    expected: Column,
    *,
    by: Columns = None,
    ddof: int = 0,
    parameter: str = "w2",
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the distance of the observed shares from the expected ones lies.

    Each row is a cell. `expected` is scaled to the observed total, so it may hold shares. `parameter` is the
    "noncentrality" of chi-square, or "w2", which is that over the total count. "hofer" is an approximation
    that is undefined for a small chi-square.
    """
