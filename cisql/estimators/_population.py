"""Intervals for the values themselves: the next one, or most of them."""

from typing import Any

from cisql.core._options import Adjust, Side
from cisql.core._prediction import PREDICTION
from cisql.core._tolerance import TOLERANCE
from cisql.estimators._declare import Columns, estimator


@estimator(PREDICTION)
def prediction(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    power: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "normal",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the next value will fall.

    "normal", "lognormal" and "exponential" are exact under those models. "boxcox" is normal after a
    transform whose `power` is given, or fitted to each group. "nonparametric" holds for any distribution.
    """


@estimator(TOLERANCE)
def tolerance(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    coverage: float = 0.95,
    mu: float | None = None,
    sigma: float | None = None,
    power: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "normal",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where at least the share `coverage` of the population lies.

    "normal" uses the exact factor, and a known `mu` or `sigma` if given; "normal_approx" uses closed forms.
    "lognormal" is "normal" on the logarithms, to which `mu` and `sigma` then refer. "boxcox" is normal
    after a transform whose `power` is given, or fitted to each group. "exponential" takes a known mean
    `mu`. "nonparametric" holds for any distribution, but needs many values: see `sample_size_tolerance`.
    """
