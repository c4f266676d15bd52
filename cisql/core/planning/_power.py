"""The size of an experiment, and the effect that it can detect. Each function takes numbers or arrays.

An effect is detected when its interval leaves out 0 on the right side.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints
from cisql.core.call._options import Side
from cisql.core.numerics._inverses import t_inverse
from cisql.core.numerics._noncentral import t_cdf
from cisql.core.numerics._roots import solve
from cisql.core.planning._figures import checked, first_enough, normal_point, whole_sizes


@dataclass(frozen=True)
class _Design:
    z: Floats  # the critical value, were the variance known
    power: Floats
    ratio: Floats
    design_effect: Floats
    kept: Floats  # the share of the variance that the covariate leaves

    @classmethod
    def of(cls, given: Mapping[str, Floats], side: str) -> "_Design":
        z = normal_point(given["confidence"] ** (1 / (given["arms"] - 1)), side)
        if (weak := given["power"] <= special.ndtr(-z)).any():
            raise ArgumentError(
                f"power must be above the chance of a false alarm, not {given['power'][weak][0]}."
            )
        return cls(z, given["power"], given["ratio"], given["design_effect"], 1 - given["correlation"] ** 2)

    @property
    def variance(self) -> Floats:
        """Of the difference, times the control's size, where a row's variance is 1."""
        return np.asarray(self.design_effect * self.kept * (1 + 1 / self.ratio))

    def student(self, n: Floats) -> tuple[Floats, Floats]:
        """Welch's degrees of freedom on the effective sizes, and the critical value there."""
        control, arm = (np.maximum(size / self.design_effect - 1, 0.5) for size in (n, n * self.ratio))
        df = (1 + self.ratio) ** 2 / (self.ratio**2 / control + 1 / arm)
        return df, -t_inverse(df, special.ndtr(-self.z))

    def needed(self, p: Floats, other: Floats, i: Ints | slice = slice(None)) -> Floats:
        """The control's size times the squared effect, for the score test (Fleiss, Tytun and Ury 1980)."""
        ratio = self.ratio[i]
        pooled = (p + ratio * other) / (1 + ratio)
        null, true = pooled * (1 - pooled) * (1 + 1 / ratio), p * (1 - p) + other * (1 - other) / ratio
        reach = self.z[i] * np.sqrt(null) + special.ndtri(self.power[i]) * np.sqrt(true)
        return np.asarray(self.design_effect[i] * self.kept[i] * np.maximum(reach, 0) ** 2)


def _require_direction(effect: Floats, side: str) -> None:
    if side != "two-sided" and (wrong := (effect > 0) != (side == "lower")).any():
        other = "upper" if side == "lower" else "lower"
        raise ArgumentError(
            f"A {side} bound cannot show an effect of {effect[wrong][0]}; use side={other!r}."
        )


@np.errstate(all="ignore")
def sample_size_mean_diff(
    std: ArrayLike,
    effect: ArrayLike,
    *,
    power: ArrayLike = 0.8,
    confidence: ArrayLike = 0.95,
    side: Side = "two-sided",
    ratio: ArrayLike = 1,
    design_effect: ArrayLike = 1,
    correlation: ArrayLike = 0,
    arms: ArrayLike = 2,
) -> Any:
    """How many rows the control needs for a difference in means of `effect` to show with this `power`.

    Each other arm needs `ratio` times as many. `design_effect` is how much clusters inflate the variance,
    `correlation` is that of the values with a covariate, and `arms` counts the control, for intervals that
    hold jointly. The power is that of the noncentral t (Cohen 1988).

    >>> import cisql
    >>> cisql.sample_size_mean_diff(10, 1)
    1571
    """
    given, shape = checked(
        std=std,
        effect=effect,
        power=power,
        confidence=confidence,
        ratio=ratio,
        design_effect=design_effect,
        correlation=correlation,
        arms=arms,
    )
    design = _Design.of(given, side)
    _require_direction(given["effect"], side)
    scale = np.abs(given["effect"]) / given["std"] / np.sqrt(design.variance)
    known = ((design.z + special.ndtri(design.power)) / scale) ** 2

    def too_small(n: Floats) -> Floats:
        df, t = design.student(n)
        return np.asarray(t_cdf(t, df, scale * np.sqrt(n)) > 1 - design.power)

    two_each = 2 * np.maximum(design.design_effect, 1) * np.maximum(1, 1 / design.ratio)
    low = np.ceil(np.maximum(known, two_each)) - 1
    return whole_sizes(first_enough(too_small, low, 2 * low + two_each * (10 * design.z**2 + 10)), shape, 2)


@np.errstate(all="ignore")
def sample_size_proportion_diff(
    p: ArrayLike,
    effect: ArrayLike,
    *,
    power: ArrayLike = 0.8,
    confidence: ArrayLike = 0.95,
    side: Side = "two-sided",
    ratio: ArrayLike = 1,
    design_effect: ArrayLike = 1,
    correlation: ArrayLike = 0,
    arms: ArrayLike = 2,
) -> Any:
    """How many trials the control needs for a change in its chance from `p` to `p + effect` to show.

    The options are those of `sample_size_mean_diff`. The power is that of the score test (Fleiss, Tytun and
    Ury 1980), without a continuity correction.

    >>> import cisql
    >>> cisql.sample_size_proportion_diff(0.10, 0.01)
    14751
    """
    given, shape = checked(
        p=p,
        effect=effect,
        power=power,
        confidence=confidence,
        ratio=ratio,
        design_effect=design_effect,
        correlation=correlation,
        arms=arms,
    )
    design, other = _Design.of(given, side), given["p"] + given["effect"]
    _require_direction(given["effect"], side)
    if (wrong := (other < 0) | (other > 1)).any():
        raise ArgumentError(
            f"p + effect is the arm's chance, and must be from 0 to 1, not {other[wrong][0]:g}."
        )
    return whole_sizes(design.needed(given["p"], other) / given["effect"] ** 2, shape, 2)


def _detectable_mean(design: _Design, n: Floats) -> Floats:
    (df, t), wanted = design.student(n), special.ndtri(design.power)

    def excess(shift: Floats, i: Ints) -> Floats:
        return np.asarray(-special.ndtri(t_cdf(t[i], df[i], shift)) - wanted[i])

    return np.asarray(solve(excess, t + wanted, np.sqrt(1 + t**2 / (2 * df))) * np.sqrt(design.variance / n))


def _detectable_rise(design: _Design, n: Floats, p: Floats) -> Floats:
    """NaN where not even a rise to 1 would show often enough."""

    def excess(logit: Floats, i: Ints) -> Floats:
        effect = (1 - p[i]) * special.expit(logit)
        return np.asarray(np.log(n[i] * effect**2 / design.needed(p[i], p[i] + effect, i)) / 2)

    share = np.minimum(np.sqrt(design.needed(p, p) / n) / (1 - p), 0.5)
    start = np.where(n * (1 - p) ** 2 > design.needed(p, np.ones(len(p))), special.logit(share), np.nan)
    return np.asarray((1 - p) * special.expit(solve(excess, start, 1.0)))


@np.errstate(all="ignore")
def detectable_effect(
    n: ArrayLike,
    std: ArrayLike | None = None,
    *,
    p: ArrayLike | None = None,
    power: ArrayLike = 0.8,
    confidence: ArrayLike = 0.95,
    side: Side = "two-sided",
    ratio: ArrayLike = 1,
    design_effect: ArrayLike = 1,
    correlation: ArrayLike = 0,
    arms: ArrayLike = 2,
) -> Any:
    """The smallest difference that shows with this `power`, where the control has `n` rows.

    Give `std` for a mean, or the control's chance `p` for a proportion. This inverts `sample_size_mean_diff`
    and `sample_size_proportion_diff`, and has their options. It is a rise, or with side="upper" a fall, and
    NaN where no change in a proportion is large enough.

    >>> import cisql
    >>> round(cisql.detectable_effect(5000, p=0.10), 4)
    0.0174
    """
    if (std is None) == (p is None):
        raise ArgumentError("Give either std, for a mean, or p, for a proportion.")
    spread: dict[str, Any] = {"std": std} if p is None else {"p": p}
    given, shape = checked(
        n=n,
        **spread,
        power=power,
        confidence=confidence,
        ratio=ratio,
        design_effect=design_effect,
        correlation=correlation,
        arms=arms,
    )
    design, falls = _Design.of(given, side), side == "upper"
    if p is None:
        effect = given["std"] * _detectable_mean(design, given["n"])
    else:
        effect = _detectable_rise(design, given["n"], 1 - given["p"] if falls else given["p"])
    effect = -effect if falls else effect
    return effect.reshape(shape) if shape else float(effect[0])
