"""Critical values of the studentized range and of Dunnett's statistic, by deterministic quadrature."""

from collections.abc import Callable

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints
from cisql.core.numerics._distributions import scale_rule, scale_rule_size, t_point
from cisql.core.numerics._memo import cached, interpolated_in_df
from cisql.core.numerics._roots import solve
from cisql.core.summaries._rows import same_value

_CELLS = 1 << 20  # in one quadrature array
_WIDEST = 24.0  # the range of normal values exceeds this with a probability below 1e-55


def _studentized(
    beyond: Callable[[Floats, Ints], Floats], df: Floats, alpha: float, start: Floats, step: float, cost: int
) -> Floats:
    """The c for which a statistic exceeds c * s with probability alpha.

    `beyond(values, groups)` is the statistic's survival function, and takes `cost` cells for each value.
    """
    points = np.empty(len(df))
    for count, alike in same_value(scale_rule_size(df, step)):
        for groups in np.array_split(alike, min(len(alike), len(alike) * count * cost // _CELLS + 1)):
            s, weights = scale_rule(df[groups], count)

            def excess(
                u: Floats, i: Ints, s: Floats = s, weights: Floats = weights, groups: Ints = groups
            ) -> Floats:
                tail = (beyond(np.sinh(u)[:, None] * s[i], groups[i]) * weights[i]).sum(axis=1)
                probit: Floats = special.ndtri(alpha) - special.ndtri(np.minimum(tail, 1))
                return probit

            points[groups] = np.sinh(solve(excess, np.arcsinh(start[groups]), 0.3 + 1 / df[groups]))
    return points


@cached
def _log_range_tail(k: int) -> Callable[[Floats], Floats]:
    """A spline through log P(the range of k standard normals > w)."""
    from scipy.interpolate import make_interp_spline

    w, z = np.linspace(0, _WIDEST, 801), np.arange(-90, 220) / 10
    # Given that the largest value is z, some other value must lie below z - w.
    share = np.minimum(special.ndtr(z - w[:, None]) / special.ndtr(z), 1)
    largest = np.exp((k - 1) * special.log_ndtr(z) - z**2 / 2)
    return make_interp_spline(w, np.log(-np.expm1((k - 1) * np.log1p(-share)) @ largest / largest.sum()), k=5)


@interpolated_in_df
def range_point(df: Floats, *, k: int, alpha: float) -> Floats:
    """The upper alpha point of the studentized range of k means."""
    tail, start = _log_range_tail(k), np.sqrt(2) * t_point(df, alpha / (k * (k - 1)) ** 0.7 / 1.3)
    return _studentized(lambda w, _: np.exp(tail(np.clip(w, 0, _WIDEST))), df, alpha, start, 0.1, 1)


def dunnett_points(ratios: Floats, df: Floats, alpha: float, *, two_sided: bool) -> Floats:
    """Dunnett's constant for each row of `ratios`, which holds each level's size over the control's.

    Given the control's mean, the comparisons are independent.
    """
    designs, inverse = np.unique(np.column_stack([df, np.sort(ratios, axis=1)]), axis=0, return_inverse=True)
    df, slopes, count = designs[:, 0], np.sqrt(designs[:, 1:]), ratios.shape[1]
    start = t_point(df, alpha / (1 + two_sided) / count**0.8)
    # A level much larger than the control makes the integrand steep, and many levels do too.
    fineness = np.hypot(1, slopes[:, -1]) * (1 + np.log(count) / 3)
    points = np.empty(len(df))
    for half, alike in same_value(np.minimum(14 * 2 ** (np.ceil(2 * np.log2(fineness)) / 2), 4096) // 1):
        z = np.linspace(-9, 9, 2 * half + 1)
        weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()

        def beyond(
            c: Floats, i: Ints, z: Floats = z, weights: Floats = weights, alike: Ints = alike
        ) -> Floats:
            log_inside = np.zeros((*c.shape, len(z)))
            for slope in slopes[alike[i]].T[:, :, None, None]:
                edge, shift = c[:, :, None] * np.hypot(1, slope), slope * z
                outside = special.ndtr(shift - edge) + (special.ndtr(-shift - edge) if two_sided else 0)
                log_inside += np.log1p(-np.minimum(outside, 1))
            tail: Floats = -np.expm1(log_inside) @ weights
            return tail

        points[alike] = _studentized(
            beyond, df[alike], alpha, start[alike], 0.4 / (1 + np.log(count) / 3), len(z)
        )
    return points[inverse.ravel()]
