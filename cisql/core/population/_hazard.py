"""The pivot behind exponential and Weibull limits.

The cumulative hazards of n values add up to G, a gamma variable of shape n. A limit is a multiple of G on
that scale, and must pass the hazard H of a quantile or of a future value. The pivot is log(G / H).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints
from cisql.core.numerics._distributions import chi2_tail, scale_rule
from cisql.core.numerics._memo import per_distinct
from cisql.core.numerics._roots import solve
from cisql.core.population._future import WEIGHTS, order_odds

_GRID = np.linspace(-4.5, 4.5, 361)  # in asinh of the standardised pivot
_SURE = 8.2  # a probit this large is a certainty to a double


@dataclass(frozen=True)
class Quantile:
    """A fixed point of the population, given by its cumulative hazard."""

    hazard: float

    @property
    def log_hazard(self) -> tuple[float, float]:
        """The mean and the variance of log H."""
        return float(np.log(self.hazard)), 0.0

    def chance(self, n: Floats, pivots: Floats, *, above: bool) -> Floats:
        """That the pivot is below each of a group's row of `pivots`, or above."""
        return chi2_tail(2 * n[:, None], 2 * self.hazard * np.exp(pivots), upper=above)


@dataclass(frozen=True)
class FutureValue:
    """The rank-th smallest of `count` future values."""

    rank: int
    count: int

    @property
    def log_hazard(self) -> tuple[float, float]:
        logs = np.log(np.log1p(order_odds(self.rank, self.count)))
        return float(logs @ WEIGHTS), float((logs - logs @ WEIGHTS) ** 2 @ WEIGHTS)

    def chance(self, n: Floats, pivots: Floats, *, above: bool) -> Floats:
        if self.rank == 1:  # the least of exponential values is exponential
            exponent = -n[:, None] * np.log1p(self.count * np.exp(-pivots))
            return np.asarray(-np.expm1(exponent) if above else np.exp(exponent))
        centre, spread = moments(n[:, None], self)
        place = (np.arcsinh((pivots - centre) / spread) - _GRID[0]) / (_GRID[1] - _GRID[0])
        return np.asarray(special.ndtr(_cubic(_probits(n, point=self, above=above), place)))


Point = Quantile | FutureValue


def moments(n: Floats, point: Point) -> tuple[Floats, Floats]:
    """The pivot's mean and, nearly, its standard deviation."""
    mean, variance = point.log_hazard
    return special.digamma(n) - mean, np.sqrt(1 / (n - 0.4) + variance)


def _exact_chance(n: Floats, pivots: Floats, point: FutureValue, above: bool) -> Floats:
    """`chance`, averaged over whichever of G and H varies less, so that the integrand is smooth."""
    out, narrow = np.empty(pivots.shape), n * point.log_hazard[1] > 1
    s, weights = scale_rule(2 * n[narrow], 90 if point.rank < 9 else 48)
    hazards = (n[narrow, None] * np.exp(-pivots[narrow]))[:, :, None] * s[:, None] ** 2
    ranks = (point.rank, point.count + 1 - point.rank)
    inner = (
        special.betainc(*ranks, -np.expm1(-hazards))
        if above
        else special.betainc(*ranks[::-1], np.exp(-hazards))
    )
    out[narrow] = (inner * weights[:, None]).sum(axis=2)
    totals = np.exp(pivots[~narrow])[:, :, None] * np.log1p(order_odds(point.rank, point.count))
    out[~narrow] = chi2_tail(2 * n[~narrow, None, None], 2 * totals, upper=above) @ WEIGHTS
    return np.minimum(out, 1)


@per_distinct
def _probits(n: Floats, *, point: FutureValue, above: bool) -> Floats:
    """A table for each size, since a Weibull limit asks for this chance hundreds of times in each group."""
    tables = []
    for some in np.array_split(n, len(n) // 32 + 1):
        centre, spread = moments(some[:, None], point)
        tables.append(special.ndtri(_exact_chance(some, centre + spread * np.sinh(_GRID), point, above)))
    return np.clip(np.concatenate(tables), -_SURE, _SURE)


def _cubic(tables: Floats, place: Floats) -> Floats:
    """Interpolate each row of `tables` at its row of fractional positions."""
    place = np.clip(np.nan_to_num(place), 1, tables.shape[1] - 3)
    first = place.astype(np.intp)
    u = place - first
    a, b, c, d = (np.take_along_axis(tables, first + step, axis=1) for step in (-1, 0, 1, 2))
    return np.asarray(
        u * (u - 1) * (d * (u + 1) - a * (u - 2)) / 6 + (u + 1) * (u - 2) * (b * (u - 1) - c * u) / 2
    )


@per_distinct
def total_multiple(n: Floats, *, point: FutureValue, tail: float, upper: bool) -> Floats:
    """The multiple of an exponential sample's total that bounds a future value."""
    if point.rank == 1:  # the least future value over the mean is a multiple of F(2, 2n)
        return np.asarray(np.expm1(-(np.log(tail) if upper else np.log1p(-tail)) / n) / point.count)
    centre, spread = moments(n, point)
    z, sign = special.ndtri(tail), 1 if upper else -1

    def excess(pivot: Floats, i: Ints) -> Floats:
        chance = _exact_chance(n[i], pivot[:, None], point, not upper)[:, 0]
        return np.asarray(sign * (special.ndtri(chance) - z))

    return np.exp(-solve(excess, centre + sign * z * spread, spread))
