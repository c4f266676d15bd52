"""Prediction of at least k of m future values (Hahn 1969; Davis and McNichols 1987).

Limits hold k of them if the share of the population that they enclose exceeds the k-th smallest of m uniform
values. So they are tolerance limits for a random share, which has the distribution Beta(k, m - k + 1).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints
from cisql.core.call._result import Level
from cisql.core.numerics._distributions import beta_point, chi2_tail, scale_rule, scale_rule_size, t_point
from cisql.core.numerics._inverses import beta_odds
from cisql.core.numerics._memo import cached, per_distinct
from cisql.core.numerics._noncentral import t_cdf
from cisql.core.numerics._roots import last_true, solve
from cisql.core.one_sample._ranks import SLACK
from cisql.core.population._tolerance_factor import error_rule, half_width
from cisql.core.summaries._rows import same_value

_BATCH = 256  # sample sizes in one quadrature array
_Z = np.arange(-18, 19) / 2
WEIGHTS = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()

Risk = Callable[[Floats, Ints], Floats]


@dataclass(frozen=True)
class Future:
    count: int
    at_least: int

    @property
    def misses(self) -> int:
        """How many values outside the limits make the prediction fail."""
        return self.count - self.at_least + 1

    def outside(self, alpha: float) -> float:
        """The share of the population that limits may leave out, were it known."""
        return float(beta_point(np.array([self.misses]), np.array([self.at_least]), alpha, upper=False)[0])

    def ranks(self, side: str) -> tuple[int, int]:
        """Which of the sorted future values the lower limit must bound, and which the upper.

        Two sides share the misses that are allowed, for models whose tails are bounded one at a time.
        """
        below = (self.misses + 1) // 2 if side == "two-sided" else self.misses
        above = self.misses + 1 - below if side == "two-sided" else self.misses
        return below, self.count + 1 - above


@cached
def order_odds(rank: int, count: int) -> Floats:
    """Nodes, to go with WEIGHTS, for the odds of the rank-th smallest of `count` uniform values."""
    a, b, tail = np.full(len(_Z), float(rank)), np.full(len(_Z), count + 1.0 - rank), special.ndtr(-abs(_Z))
    return np.where(_Z < 0, beta_odds(a, b, tail), 1 / beta_odds(b, a, tail))


def _reach(future: Future, two_sided: bool) -> Floats:
    """Nodes for the standard normal future value that decides the outcome, or for its size."""
    odds = order_odds(future.at_least, future.count)
    if two_sided:
        return np.asarray(-special.ndtri(0.5 / (1 + odds)))
    reach: Floats = np.where(odds < 1, special.ndtri(odds / (1 + odds)), -special.ndtri(1 / (1 + odds)))
    return reach


@per_distinct
def future_factor(n: Floats, *, future: Future, level: Level) -> Floats:
    """The exact k of the normal limits mean +/- k * std."""
    two_sided = level.side == "two-sided"
    reach = _reach(future, two_sided)
    centre = reach @ WEIGHTS
    spread = np.sqrt((reach - centre) ** 2 @ WEIGHTS)
    error = np.sqrt((0 if two_sided else 1 / n) + centre**2 / (2 * (n - 1)))
    start = centre + np.hypot(spread, error) * t_point(n - 1, level.alpha)
    # Two sides are searched in log k, and one in asinh k, since that k may be negative.
    start = np.log(np.maximum(start, centre / 2)) if two_sided else np.arcsinh(start)
    factor = np.exp if two_sided else np.sinh
    unit = np.hypot(spread, error) / (centre if two_sided else np.hypot(1, centre)) + 1 / n

    def search(some: Ints, count: int) -> Floats:
        if count:
            risk = _over_the_sample(n[some], future, count, two_sided)
        else:
            risk = _over_the_share(n[some], future) if two_sided else _over_the_value(n[some], reach)

        def excess(u: Floats, i: Ints) -> Floats:
            return np.asarray(special.ndtri(level.alpha) - special.ndtri(np.minimum(risk(factor(u), i), 1)))

        return np.asarray(factor(solve(excess, start[some], unit[some], enough=1e-8)))

    # The wider of the two sources of error is integrated exactly, which leaves a smooth function to average.
    counts = np.where((error < spread) & (n > 5), scale_rule_size(n - 1, 0.3), 0)
    factors, sound = np.full(len(n), np.nan), np.flatnonzero(n > 1)
    for count, alike in same_value(counts[sound]):
        for some in np.array_split(sound[alike], len(alike) // _BATCH + 1):
            factors[some] = search(some, count)
    return factors


def _over_the_sample(n: Floats, future: Future, count: int, two_sided: bool) -> Risk:
    """The binomial chance of too many misses, averaged over the sample's mean and std."""
    s, weights = scale_rule(n - 1, count)
    errors, error_weights = error_rule() if two_sided else (_Z, WEIGHTS)

    def risk(k: Floats, i: Ints) -> Floats:
        reach, mean = (k[:, None] * s[i])[:, :, None], errors / np.sqrt(n[i])[:, None, None]
        outside = special.ndtr(mean - reach) + (special.ndtr(-mean - reach) if two_sided else 0)
        failed = special.betainc(future.misses, future.at_least, np.minimum(outside, 1))
        return np.asarray((failed @ error_weights * weights[i]).sum(axis=1))

    return risk


def _over_the_value(n: Floats, reach: Floats) -> Risk:
    """One side: the noncentral t's chance of falling short, averaged over the deciding future value."""

    def risk(k: Floats, i: Ints) -> Floats:
        root = np.sqrt(n[i])[:, None]
        t, df, shift = np.broadcast_arrays(-k[:, None] * root, n[i, None] - 1, -reach * root)
        return np.asarray(t_cdf(t.ravel(), df.ravel(), shift.ravel()).reshape(t.shape) @ WEIGHTS)

    return risk


def _over_the_share(n: Floats, future: Future) -> Risk:
    """Two sides: the chance that the std is too small, averaged over the mean and the share to be held."""
    (errors, weights), df = error_rule(), n[:, None, None] - 1
    odds = order_odds(future.at_least, future.count)
    shares = np.clip(odds / (1 + odds), 1e-13, 1 - 1e-16)[:, None]
    needed = df * half_width(errors / np.sqrt(n)[:, None, None], shares) ** 2

    def risk(k: Floats, i: Ints) -> Floats:
        return np.asarray(
            chi2_tail(df[i], needed[i] / k[:, None, None] ** 2, upper=False) @ weights @ WEIGHTS
        )

    return risk


def future_risk(n: Floats, blocks: Floats, future: Future) -> Floats:
    """That, with all n + m values in order, the fatal miss comes before the blocks outside the limits end."""
    from scipy.stats import hypergeom

    drawn = np.maximum(blocks, 1) + future.misses - 1
    return np.where(blocks > 0, hypergeom.sf(future.misses - 1, n + future.count, future.count, drawn), 0)


@per_distinct
def future_ranks(n: Floats, *, future: Future, level: Level) -> Floats:
    """Distribution-free limits (Danziger and Davis 1964), as a rule for `order_bounds`."""
    sides = 2 if level.side == "two-sided" else 1

    def risk(spare: Floats) -> Floats:
        return future_risk(n, sides * spare, future)

    spare = last_true(lambda spare: risk(spare) <= level.alpha * SLACK, 0 * n, n // sides)
    r, s = spare * (level.side != "upper"), n + 1 - spare * (level.side != "lower")
    return np.column_stack([r, s, 1 - risk(spare)])
