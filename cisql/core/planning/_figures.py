"""The figures that go into a plan, and the sizes that come out."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Mask
from cisql.core.call._from_stats import broadcast
from cisql.core.call._options import check
from cisql.core.numerics._roots import last_true

_LARGEST = 2.0**53

Range = tuple[str, Callable[[Floats], Mask]]
_POSITIVE: Range = "a number above 0", lambda v: v > 0
_FRACTION: Range = "strictly between 0 and 1", lambda v: (v > 0) & (v < 1)
_RANGES: dict[str, Range] = {
    **dict.fromkeys(["std", "margin", "ratio", "design_effect"], _POSITIVE),
    **dict.fromkeys(["confidence", "coverage", "p", "power"], _FRACTION),
    "effect": ("a number other than 0", lambda v: v != 0),
    "correlation": ("strictly between -1 and 1", lambda v: np.abs(v) < 1),
    "arms": ("a whole number, 2 or more, that counts the control", lambda v: (v >= 2) & (v % 1 == 0)),
    "n": ("2 or more", lambda v: v >= 2),
}


def checked(**figures: ArrayLike) -> tuple[Mapping[str, Floats], tuple[int, ...]]:
    arrays, shape = broadcast(figures)
    for name, values in arrays.items():
        allowed, test = _RANGES[name]
        wrong = values[~(test(values) & np.isfinite(values))]
        if len(wrong) and name in ("confidence", "coverage"):
            check(name, wrong[0].item())
        if len(wrong):
            raise ArgumentError(f"{name} must be {allowed}, not {wrong[0]}.")
    return arrays, shape


def normal_point(confidence: Floats, side: str) -> Floats:
    sides = 2 if check("side", side) == "two-sided" else 1
    return np.asarray(np.maximum(-special.ndtri((1 - confidence) / sides), 0))


def whole_sizes(sizes: Floats, shape: tuple[int, ...], least: int = 1) -> Any:
    if not (sizes < _LARGEST).all():
        raise ArgumentError("The sample size would be above 2**53; ask for less precision.")
    whole = np.maximum(np.ceil(sizes), least).astype(np.int64).reshape(shape)
    return whole if shape else int(whole)


def first_enough(too_small: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    return last_true(too_small, low, np.minimum(np.ceil(high), _LARGEST)) + 1
