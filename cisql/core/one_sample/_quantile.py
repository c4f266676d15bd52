"""Quantiles and the median."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike
from scipy import special

from cisql.core._types import Floats
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import Method
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Procedure
from cisql.core.call._result import Bounds, Level, Test
from cisql.core.numerics._noncentral import quantile_factors
from cisql.core.one_sample._dependent_quantile import (
    auto_clusters,
    auto_survey,
    inverted,
    ranked_methods,
    ranked_units,
    woodruff,
)
from cisql.core.one_sample._mean import from_moments, given_sample
from cisql.core.one_sample._ranks import equal_tail_ranks, order_bounds, shortest_ranks, sign_test
from cisql.core.one_sample._several_quantiles import for_several_quantiles
from cisql.core.summaries._moments import Data, Moments
from cisql.core.summaries._rows import Ranked
from cisql.core.summaries._summaries import MOMENTS, RANKED


def _by_ranks(rule: Callable[..., Floats], rows: Ranked, level: Level, *, q: float) -> Bounds:
    bounds = order_bounds(rows, rule(rows.n, q=q, level=level), q, level)
    if rule is not equal_tail_ranks:
        return bounds
    return replace(bounds, test=Test(bounds.lower, bounds.upper, partial(sign_test, rows, q, level.side)))


def _normal(data: Moments, level: Level, *, q: float) -> Bounds:
    z = float(special.ndtri(q))
    low, high = quantile_factors(data.n, z=z, tail=level.tail).T
    estimate = data.mean + z * data.std if z else data.mean
    return from_moments(data, estimate, data.mean + low * data.std, data.mean + high * data.std)


_ONE_QUANTILE = Procedure(
    [
        Method("rank", partial(_by_ranks, equal_tail_ranks), RANKED),
        Method("shortest", partial(_by_ranks, shortest_ranks), RANKED),
        Method("normal", _normal, MOMENTS),
        *ranked_methods(ranked_units, (auto_clusters, inverted), (auto_survey, woodruff)),
    ]
)
QUANTILE = for_several_quantiles(_ONE_QUANTILE.methods)
MEDIAN = replace(_ONE_QUANTILE, settle=lambda _: {"q": 0.5})


@from_stats(_ONE_QUANTILE)
def quantile_from_stats(
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    *,
    q: float = 0.5,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "normal",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a quantile of a normal population, given a sample's size, mean and standard deviation.

    >>> from cisql.core import quantile_from_stats
    >>> found = quantile_from_stats(n=25, mean=500.4, std=2.1, q=0.9)
    >>> print(found.lower.round(2), found.upper.round(2))
    502.15 504.53
    """
    return given_sample(method, n, mean, std)


@from_stats(MEDIAN)
def median_from_stats(
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "normal",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound the median of a normal population, given a sample's size, mean and standard deviation.

    >>> from cisql.core import median_from_stats
    >>> found = median_from_stats(n=25, mean=500.4, std=2.1)
    >>> print(found.lower.round(2), found.upper.round(2))
    499.53 501.27
    """
    return given_sample(method, n, mean, std)
