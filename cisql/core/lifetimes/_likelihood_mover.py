"""Small-sample limits for a fitted model, in closed form.

The fitted quantile at the pivot gets t limits, and the scale, which is uncorrelated with it, chi-square ones.
The target's moves under each are added in squares (Zou and Donner 2008). For uncensored values this is exact
for the exponential, and for mu and sigma of the normal and the lognormal.
"""

from dataclasses import dataclass, replace

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Level
from cisql.core.lifetimes._likelihood_fit import Fit
from cisql.core.lifetimes._likelihood_targets import Target
from cisql.core.limits._margins import combined
from cisql.core.numerics._distributions import chi2_points, t_point


@dataclass(frozen=True)
class Mover:
    below: Floats  # margins of the target's logarithm if it is positive, and of w if it is a survival
    above: Floats
    most_scale: Floats  # the upper limit of the scale

    @classmethod
    def of(cls, fitted: Fit, events: Floats, target: Target, level: Level) -> "Mover":
        if level.tail > 0.5:
            mirrored = cls.of(fitted, events, target, replace(level, alpha=1 - level.alpha))
            return cls(-mirrored.above, -mirrored.below, fitted.scale)
        if target.family.unit_scale:
            df = 2 * fitted.weight
            low, high = chi2_points(df, level.tail)
            return cls(np.log(high / df), np.log(df / low), fitted.scale)
        *ratios, reach = _scale_limits(fitted, events, level)
        scale, pivot, error = fitted.scale, fitted.pivot, 1 / np.sqrt(fitted.weight)
        if target.of_scale:
            return cls(-np.log(ratios[0]), np.log(ratios[1]), scale * ratios[1])
        if target.parameter == "survival":
            distance = target.score_at(fitted.location, scale) - pivot
            margin, moves = level.z * error, [distance * (1 - 1 / ratio) for ratio in ratios]
        else:
            start, margin = target.offset(scale)[0], reach * scale * error
            moves = [target.offset(scale * each)[0] - start - pivot * scale * (each - 1) for each in ratios]
        down, up = (np.max(each, axis=0, initial=0) for each in (np.negative(moves), moves))
        return cls(combined(margin, down), combined(margin, up), scale * ratios[1])


def _scale_limits(fitted: Fit, events: Floats, level: Level) -> tuple[Floats, Floats, Floats]:
    """The scale's limits over its estimate, and how many errors the location's lie from its own.

    A power of the scale is about a mean of squares: the second for a whole normal sample, and the first for a
    few early failures among many rows. Their number follows from the information.
    """
    power = np.clip(fitted.spread / events, 1, 2)
    count = np.maximum(2 * fitted.spread / power**2, 2)
    df = np.maximum(count - 1, 2 / power)
    low, high = ((count / point) ** (1 / power) for point in chi2_points(df, level.tail)[::-1])
    return low, high, t_point(df, level.tail) * (count / df) ** (1 / power)


def limits_at(fitted: Fit, target: Target, below: Floats, above: Floats) -> tuple[Floats, Floats]:
    """The bounds that lie at these margins."""
    if target.parameter == "survival":
        w, standard = target.score_at(fitted.location, fitted.scale), target.family.standard
        lower, upper = (np.exp(-np.exp(standard.log_log(each)[0])) for each in (w + below, w - above))
        return lower, upper
    centre, _, link = target.estimate(fitted)
    below, above = (below, above)[:: target.sign]
    return link.value(centre - below), link.value(centre + above)
