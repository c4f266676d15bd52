"""Small-sample limits for a fitted model, in closed form.

The fitted quantile at the pivot gets t limits, and the scale, which is uncorrelated with it, chi-square ones.
The target's moves under each are added in squares (Zou and Donner 2008). For uncensored values this is exact
for the exponential, and for mu and sigma of the normal and the lognormal.
"""

from dataclasses import replace

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Level
from cisql.core.lifetimes._likelihood_fit import Fit
from cisql.core.lifetimes._likelihood_targets import Target
from cisql.core.numerics._distributions import chi2_points, t_point
from cisql.core.shape._margins import Margins, combined


def scale_limits(fitted: Fit, events: Floats, level: Level) -> tuple[Floats, Floats, Floats]:
    """The scale's limits over its estimate, and how many errors the location's lie from its own.

    A power of the scale is about a mean of squares: the second for a whole normal sample, and the first for a
    few early failures among many rows. Their number follows from the information.
    """
    power = np.clip(fitted.spread / events, 1, 2)
    count = np.maximum(2 * fitted.spread / power**2, 2)
    df = np.maximum(count - 1, 2 / power)
    low, high = ((count / point) ** (1 / power) for point in chi2_points(df, level.tail)[::-1])
    return low, high, t_point(df, level.tail) * (count / df) ** (1 / power)


def mover_margins(fitted: Fit, events: Floats, target: Target, level: Level) -> Margins:
    """For the target's logarithm if it is positive, and for minus the w of `at` if it is a survival."""
    if level.tail > 0.5:
        below, above = mover_margins(fitted, events, target, replace(level, alpha=1 - level.alpha))
        return -above, -below
    if target.family.unit_scale:
        df = 2 * fitted.weight
        low, high = chi2_points(df, level.tail)
        return np.log(high / df), np.log(df / low)
    *ratios, reach = scale_limits(fitted, events, level)
    scale, pivot, error = fitted.scale, fitted.pivot, 1 / np.sqrt(fitted.weight)
    if target.of_scale:
        return -np.log(ratios[0]), np.log(ratios[1])
    if target.parameter == "survival":
        distance = target.score_at(fitted.location, scale) - pivot
        margin, moves = level.z * error, [distance * (1 - 1 / ratio) for ratio in ratios]
    else:
        start, margin = target.offset(scale)[0], reach * scale * error
        moves = [target.offset(scale * ratio)[0] - start - pivot * scale * (ratio - 1) for ratio in ratios]
    below, above = (combined(margin, np.max(each, axis=0, initial=0)) for each in (np.negative(moves), moves))
    return below, above


def limits_at(fitted: Fit, target: Target, below: Floats, above: Floats) -> tuple[Floats, Floats]:
    """The bounds that lie at these margins."""
    if target.parameter == "survival":
        w, standard = target.score_at(fitted.location, fitted.scale), target.family.standard
        lower, upper = (np.exp(-np.exp(standard.log_log(each)[0])) for each in (w + below, w - above))
        return lower, upper
    centre, _, link = target.estimate(fitted)
    below, above = (below, above)[:: target.sign]
    return link.value(centre - below), link.value(centre + above)
