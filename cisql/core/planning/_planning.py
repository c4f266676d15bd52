"""Sample sizes. Each function takes numbers or arrays, and gives whole numbers."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core._errors import ArgumentError, choose
from cisql.core._types import Floats
from cisql.core.call._options import Side, check
from cisql.core.one_sample._ranks import SLACK, fewer_than
from cisql.core.planning._figures import checked, first_enough, normal_point, whole_sizes
from cisql.core.planning._power import detectable_effect, sample_size_mean_diff, sample_size_proportion_diff


@np.errstate(all="ignore")
def sample_size_mean(
    std: ArrayLike,
    margin: ArrayLike,
    *,
    confidence: ArrayLike = 0.95,
    side: Side = "two-sided",
    method: Literal["z", "t"] = "z",
) -> Any:
    """How many observations put a mean's bounds within `margin` of the estimate.

    "z" treats `std` as known. "t" allows for the wider t interval, if the sample's std comes out at `std`.

    >>> import cisql
    >>> print(cisql.sample_size_mean(std=15, margin=2))
    217
    """
    given, shape = checked(std=std, margin=margin, confidence=confidence)
    z, ratio = normal_point(given["confidence"], side), given["std"] / given["margin"]
    known = (z * ratio) ** 2
    if choose("method", method, ["z", "t"]) == "z":
        return whole_sizes(known, shape)
    tail = special.ndtr(-z)

    def too_small(n: Floats) -> Floats:
        return ~(special.stdtr(n - 1, -np.sqrt(n) / ratio) <= tail)

    return whole_sizes(first_enough(too_small, np.ones(len(z)), 2 * known + 10 * z**2 + 10), shape, 2)


@np.errstate(all="ignore")
def sample_size_proportion(
    margin: ArrayLike,
    p: ArrayLike = 0.5,
    *,
    confidence: ArrayLike = 0.95,
    side: Side = "two-sided",
    method: Literal["wilson", "wald"] = "wilson",
) -> Any:
    """How many trials give a proportion near `p` an interval whose half-width is `margin`.

    The default p of 0.5 is the worst case.

    >>> import cisql
    >>> print(cisql.sample_size_proportion(margin=0.03))
    1064
    """
    given, shape = checked(margin=margin, p=p, confidence=confidence)
    if (given["margin"] >= 1).any():
        raise ArgumentError(f"margin must be a share below 1, such as 0.03, not {given['margin'].max()}.")
    z2, spread, width2 = (
        normal_point(given["confidence"], side) ** 2,
        given["p"] * (1 - given["p"]),
        given["margin"] ** 2,
    )
    if choose("method", method, ["wilson", "wald"]) == "wald":
        return whole_sizes(z2 * spread / width2, shape)
    root = np.sqrt(spread**2 + width2 * (1 - 4 * spread))
    return whole_sizes(z2 * (spread - 2 * width2 + root) / (2 * width2), shape)


@np.errstate(all="ignore")
def sample_size_tolerance(
    coverage: ArrayLike = 0.95, *, confidence: ArrayLike = 0.95, side: Side = "two-sided"
) -> Any:
    """How many observations make the sample's extremes a distribution-free tolerance interval.

    >>> import cisql
    >>> print(cisql.sample_size_tolerance(coverage=[0.95, 0.99]))
    [ 93 473]
    """
    given, shape = checked(coverage=coverage, confidence=confidence)
    outside, alpha = 1 - given["coverage"], 1 - given["confidence"]
    ends = np.full(len(alpha), 2.0 if check("side", side) == "two-sided" else 1.0)
    plenty = (8 - 2 * np.log(alpha)) / outside
    return whole_sizes(
        first_enough(lambda n: fewer_than(ends, n, outside) > alpha * SLACK, ends - 1, plenty), shape
    )


PLANNERS: tuple[Callable[..., Any], ...] = (
    sample_size_mean,
    sample_size_proportion,
    sample_size_tolerance,
    sample_size_mean_diff,
    sample_size_proportion_diff,
    detectable_effect,
)
