"""Land's (1971) exact limits for mu + sigma**2 / 2, the logarithm of a lognormal mean.

Take a trial value, and see the logarithms' distances from it as a vector. Given that vector's length, the
angle between it and the negative diagonal has a density proportional to

    sin(angle) ** (n - 2) * exp(kappa * cos(angle)),    kappa = sqrt(n) * length / 2,

whatever sigma is. A limit is the trial value that puts the observed angle at the wanted tail.
"""

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints
from cisql.core.call._result import Level
from cisql.core.numerics._distributions import t_point, unit_rule
from cisql.core.numerics._roots import solve

_BATCH = 2048  # groups in one quadrature matrix
_REACH = 12  # standard deviations of the angle that are integrated


def _probit(shift: Floats, n: Floats, var: Floats) -> Floats:
    """The normal score of P(angle > observed), for a trial value `shift` above the mean logarithm."""
    along, across = np.sqrt(n) * shift, np.sqrt((n - 1) * var)
    observed, kappa, power = np.arctan2(across, along), np.sqrt(n) * np.hypot(along, across) / 2, n - 2
    total = power + np.hypot(power, 2 * kappa)
    mode = np.arctan2(np.sqrt(2 * power * total), 2 * kappa)
    spread = 1 / np.sqrt(total / 2 + kappa * np.cos(mode))
    first, last = np.maximum(mode - _REACH * spread, 0), np.minimum(mode + _REACH * spread, np.pi)
    observed = np.clip(observed, first, last)
    nodes, weights = unit_rule(32)

    def mass(low: Floats, high: Floats) -> Floats:
        # In t = tan(angle / 2), sine and cosine are rational.
        t2 = np.tan((low[:, None] + (high - low)[:, None] * nodes) / 2) ** 2
        haversine, peak = t2 / (1 + t2), np.sin(mode / 2) ** 2
        sine2 = haversine / (1 + t2) / np.maximum(peak * (1 - peak), 1e-300)[:, None]
        exponent = special.xlogy(power[:, None] / 2, sine2) - 2 * kappa[:, None] * (haversine - peak[:, None])
        area: Floats = np.exp(exponent) @ weights * (high - low)
        return np.where(high > low, area, 0.0)

    below, above = mass(first, observed), mass(observed, last)
    return np.asarray(
        special.ndtri(np.minimum(below, above) / (below + above)) * np.where(above < below, 1, -1)
    )


def land_limits(n: Floats, var: Floats, level: Level) -> tuple[Floats, Floats]:
    """The limits less the mean logarithm. A side that is not asked for is NaN."""
    error = np.where(var > 0, np.sqrt(var / n + var**2 / (2 * (n - 1))), np.nan)

    def limit(sign: int) -> Floats:
        def excess(u: Floats, groups: Ints) -> Floats:
            shift = var[groups] / 2 + error[groups] * np.sinh(u)  # sinh tames the long tails of a small n
            parts = [slice(at, at + _BATCH) for at in range(0, len(groups), _BATCH)]
            scores = [_probit(shift[part], n[groups[part]], var[groups[part]]) for part in parts]
            return np.asarray(np.concatenate(scores) - sign * level.z)

        if level.side == ("upper" if sign < 0 else "lower"):
            return np.full(len(n), np.nan)
        start = np.arcsinh(sign * t_point(n - 1, level.tail)) + 0 * error
        return np.where(var == 0, 0.0, var / 2 + error * np.sinh(solve(excess, start, 0.5)))

    return limit(-1), limit(1)
