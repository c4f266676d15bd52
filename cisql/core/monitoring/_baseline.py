"""The range in which an estimate usually falls, given its values in earlier periods.

It is the t prediction interval for one more period, around the mean of that weekday, with a Bonferroni level
over the groups. Arrays have a row for each group and a column for each period, and NaN where there is a gap.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._result import Level
from cisql.core.numerics._distributions import t_point

LEAST_PERIODS = 5
_LEAST_WEEKLY_DF = 7  # two whole weeks
_MOST_INCIDENTS = 3
_INCIDENT_CHANCE = 0.001  # that a group of normal periods loses one as an incident
_MOST_WIDENING = 2  # so that a month of incidents cannot hide every later one
_FURTHEST = 20  # standard deviations, which is past that widening in any case
_ROUNDING = 1e-12


@dataclass(frozen=True)
class History:
    estimate: Floats
    n: Floats
    below: Floats  # the standard error that each period's own interval implies, downward...
    above: Floats  # ...and upward
    weekday: Ints  # of each period; all 0 where periods are not days


@dataclass(frozen=True)
class Usual:
    """NaN where a group has too few periods."""

    centre: Floats
    lower: Floats
    upper: Floats
    periods: Ints


def standard_error(reach: Floats, n: Floats, level: Level) -> Floats:
    """What the distance from an estimate to one of its bounds amounts to. NaN for an open end."""
    with np.errstate(all="ignore"):
        error = reach / t_point(np.fmax(n - 1, 1).ravel(), level.tail).reshape(n.shape)
    return np.where(np.isfinite(error) & (error >= 0), error, np.nan)


def _mean(values: Floats) -> Floats:
    mean: Floats = np.nansum(values, axis=1) / np.sum(~np.isnan(values), axis=1)
    return mean


class _Fit:
    """A mean for each weekday, or one for all periods in the groups that are not `weekly`."""

    def __init__(self, values: Floats, weekday: Ints, weekly: Mask) -> None:
        seen, days = ~np.isnan(values), np.eye(7)[weekday]
        origin = _mean(values)[:, None]
        counts, sums = seen @ days, np.where(seen, values - origin, 0) @ days
        self.df = seen.sum(axis=1) - np.where(weekly, np.count_nonzero(counts, axis=1), 1)
        self.counts = np.where(weekly[:, None], counts, seen.sum(axis=1, keepdims=True))
        self.means = origin + np.where(weekly[:, None], sums / counts, 0)
        self.peers, self.residuals = self.counts[:, weekday], values - self.means[:, weekday]
        self.squares = np.nansum(self.residuals**2, axis=1)

    def scores(self, least_error: Floats) -> Floats:
        """How far each period lies from what the others predict, as a normal deviate."""
        errors, df = self.residuals * self.peers / (self.peers - 1), self.df[:, None] - 1
        own = errors * self.residuals
        t = np.sqrt(own * df / np.maximum(self.squares[:, None] - own, 0))
        z = -special.ndtri(np.maximum(special.stdtr(df, -t), 1e-300))
        scores = np.minimum(z, np.abs(errors) / least_error[:, None])
        return np.where((self.peers > 1) & (df >= LEAST_PERIODS - 2), scores, np.nan)


def _least_errors(values: Floats, history: History) -> tuple[Floats, Floats]:
    """A month of zero failures has no spread, yet one failure is no news. The intervals know better.

    That goes for lumpy estimates, which repeat or have lopsided intervals. Others get no floor.
    """
    below, above = _mean(history.below), _mean(history.above)
    repeats = (np.diff(np.sort(values, axis=1), axis=1) == 0).any(axis=1)
    lumpy = repeats | ~(np.abs(above - below) <= 0.05 * (above + below))
    size = np.nan_to_num(_mean(np.abs(values))) * _ROUNDING
    return np.fmax(below * lumpy, size), np.fmax(above * lumpy, size)


def _tail_seen(scores: Floats, tail: float) -> float:
    """The tail to use where earlier periods strayed further than normal ones would.

    The bar rises to what the second worst period reached, which about one period in fifteen then passes
    whatever the distribution. It rises only as far as the bulk of the scores points, on an exponential tail,
    so that a few incidents among many calm groups leave it alone.
    """
    known = scores[~np.isnan(scores)]
    if scores.shape[1] < 2 or not known.size:
        return tail
    second = np.sort(np.nan_to_num(scores).max(axis=0))[-2]
    tenth, fiftieth = np.quantile(known, [0.9, 0.98])
    projected = fiftieth + (fiftieth - tenth) * max(np.log(0.01 / tail), 0) / np.log(5)
    return min(tail, float(special.ndtr(-min(second, projected, _FURTHEST))))


def _without_incidents(values: Floats, scores_of: Callable[[Floats], Floats], bar: float) -> Floats:
    """A bad night would widen its group's range for as long as the baseline holds it.

    Two can hide each other, so the worst few are taken out in turn, and all up to the last one that lies
    beyond `bar` stay out (Rosner, 1983).
    """
    kept, rest = values, values.copy()
    for _ in range(_MOST_INCIDENTS):
        scores = np.nan_to_num(scores_of(rest))
        rest[np.arange(len(rest)), scores.argmax(axis=1)] = np.nan
        kept = np.where((scores.max(axis=1) > bar)[:, None], rest, kept)
    return kept


def usual_range(history: History, group: Ints, weekday: Ints, n: Floats, level: Level) -> Usual:
    """The range for each new estimate, given its row of `history`, its weekday (-1 if none) and its size.

    In an ordinary period all the estimates lie in their ranges, except with the chance `level.alpha`.
    """
    with np.errstate(all="ignore"):
        values = np.where(np.isfinite(history.estimate), history.estimate, np.nan)
        periods = np.sum(~np.isnan(values), axis=1)
        values[periods < LEAST_PERIODS] = np.nan
        tail = level.shared("bonferroni", max(int(np.sum(periods[group] >= LEAST_PERIODS)), 1)).tail
        below, above = _least_errors(values, history)
        least = np.maximum(below, above)
        weekly = _Fit(values, history.weekday, np.ones(len(values), bool)).df >= _LEAST_WEEKLY_DF
        seen = _tail_seen(_Fit(values, history.weekday, weekly).scores(least), tail)
        bar = -special.ndtri(min(seen, _INCIDENT_CHANCE / 2 / values.shape[1]))
        values = _without_incidents(
            values, lambda rest: _Fit(rest, history.weekday, weekly).scores(least), bar
        )

        by_day, plain = (_Fit(values, history.weekday, each) for each in (weekly, np.zeros_like(weekly)))
        has_day = (weekday >= 0) & (by_day.counts[group, weekday] > 0)
        centre, peers = (
            np.where(has_day, first[group, weekday], second[group, 0])
            for first, second in ((by_day.means, plain.means), (by_day.counts, plain.counts))
        )
        df = np.where(has_day, by_day.df[group], plain.df[group]).clip(min=1).astype(float)
        variance = np.where(has_day, by_day.squares[group], plain.squares[group]) / df

        # The part of the variance that comes from sampling grows where a group is smaller than usual.
        smaller = _mean(np.where(np.isnan(values), np.nan, 1 / history.n))[group] ** -1 / n
        sampling = np.fmin(_mean(np.fmin(history.below, history.above) ** 2)[group], variance)
        spread = np.sqrt(variance * (1 + 1 / peers) + sampling * np.fmax(smaller - 1, 0))
        factor = np.minimum(t_point(df, seen), _MOST_WIDENING * t_point(df, tail))
        down, up = (
            np.maximum(factor * spread, -special.ndtri(tail) * floor[group] * np.sqrt(np.fmax(smaller, 1)))
            for floor in (below, above)
        )
        lower = centre - (np.inf if level.side == "upper" else down)
        upper = centre + (np.inf if level.side == "lower" else up)
    return Usual(centre, lower, upper, periods[group])


def always_present(present: Mask, weekday: Ints, tonight: int) -> Mask:
    """The groups that had rows in every period, or in every one of the weekdays that they work.

    The periods are in order. A group that stopped within the last quarter of them still counts, so that
    a line which stays down is not forgiven after one night.
    """
    count = present.shape[1]
    since = present[:, ::-1].argmax(axis=1)
    running = np.arange(count) < count - since[:, None]
    days = np.eye(7)[weekday]
    had, could = present @ days, running @ days
    always = (had == could).all(axis=1)
    if tonight >= 0:
        always |= ((had == could) | (had == 0)).all(axis=1) & (had[:, tonight] >= 3)
    found: Mask = always & present.any(axis=1) & (since <= count // 4)
    return found
