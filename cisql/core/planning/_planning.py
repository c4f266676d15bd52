"""Sample sizes. Each function takes numbers or arrays, and gives whole numbers."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core._options import ArgumentError, Side, check, choose
from cisql.core._procedure import broadcast
from cisql.core._ranks import SLACK, fewer_than
from cisql.core._roots import last_true
from cisql.core._types import Floats

_LARGEST = 2.0**53


def _checked(**figures: ArrayLike) -> tuple[Mapping[str, Floats], tuple[int, ...]]:
    arrays, shape = broadcast(figures)
    for name, values in arrays.items():
        high = np.inf if name in ("std", "margin") else 1.0
        wrong = values[~((values > 0) & (values < high))]
        if len(wrong) and name in ("confidence", "coverage"):
            check(name, wrong[0].item())
        if len(wrong):
            allowed = "strictly between 0 and 1" if high == 1 else "a number above 0"
            raise ArgumentError(f"{name} must be {allowed}, not {wrong[0]}.")
    return arrays, shape


def _z(confidence: Floats, side: str) -> Floats:
    sides = 2 if check("side", side) == "two-sided" else 1
    return np.asarray(np.maximum(-special.ndtri((1 - confidence) / sides), 0))


def _whole(sizes: Floats, shape: tuple[int, ...], least: int = 1) -> Any:
    if not (sizes < _LARGEST).all():
        raise ArgumentError("The sample size would be above 2**53; ask for less precision.")
    whole = np.maximum(np.ceil(sizes), least).astype(np.int64).reshape(shape)
    return whole if shape else int(whole)


def _first_enough(too_small: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    return last_true(too_small, low, np.minimum(np.ceil(high), _LARGEST)) + 1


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
    """
    given, shape = _checked(std=std, margin=margin, confidence=confidence)
    z, ratio = _z(given["confidence"], side), given["std"] / given["margin"]
    known = (z * ratio) ** 2
    if choose("method", method, ["z", "t"]) == "z":
        return _whole(known, shape)
    tail = special.ndtr(-z)

    def too_small(n: Floats) -> Floats:
        return ~(special.stdtr(n - 1, -np.sqrt(n) / ratio) <= tail)

    return _whole(_first_enough(too_small, np.ones(len(z)), 2 * known + 10 * z**2 + 10), shape, 2)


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
    """
    given, shape = _checked(margin=margin, p=p, confidence=confidence)
    if (given["margin"] >= 1).any():
        raise ArgumentError(f"margin must be a share below 1, such as 0.03, not {given['margin'].max()}.")
    z2, spread, width2 = (
        _z(given["confidence"], side) ** 2,
        given["p"] * (1 - given["p"]),
        given["margin"] ** 2,
    )
    if choose("method", method, ["wilson", "wald"]) == "wald":
        return _whole(z2 * spread / width2, shape)
    root = np.sqrt(spread**2 + width2 * (1 - 4 * spread))
    return _whole(z2 * (spread - 2 * width2 + root) / (2 * width2), shape)


@np.errstate(all="ignore")
def sample_size_tolerance(
    coverage: ArrayLike = 0.95, *, confidence: ArrayLike = 0.95, side: Side = "two-sided"
) -> Any:
    """How many observations make the sample's extremes a distribution-free tolerance interval."""
    given, shape = _checked(coverage=coverage, confidence=confidence)
    outside, alpha = 1 - given["coverage"], 1 - given["confidence"]
    ends = np.full(len(alpha), 2.0 if check("side", side) == "two-sided" else 1.0)
    plenty = (8 - 2 * np.log(alpha)) / outside
    return _whole(
        _first_enough(lambda n: fewer_than(ends, n, outside) > alpha * SLACK, ends - 1, plenty), shape
    )


PLANNERS: tuple[Callable[..., Any], ...] = (sample_size_mean, sample_size_proportion, sample_size_tolerance)
