"""The intervals that the default also holds, since a resample has nothing that a small sample lacks."""

from dataclasses import replace
from functools import partial

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._result import Bounds, Level
from cisql.core.limits._gate import widened
from cisql.core.limits._margins import combined, log_std_margins, mean_margins, skewed_reach
from cisql.core.numerics._distributions import t_point
from cisql.core.one_sample._ranks import equal_tail_ranks, order_bounds
from cisql.core.population._ranked import Ends
from cisql.core.population._reach import tolerance_reach
from cisql.core.resampling._bootstrap_limits import Resampled
from cisql.core.resampling._bootstrap_named import standardised
from cisql.core.resampling._bootstrap_replicates import replicates
from cisql.core.summaries._moments import Moments
from cisql.core.summaries._rows import Rows

_MIDDLE = Level(0.05, "two-sided")  # the resamples whose range gives a standard error


def _moments(z: Floats) -> Moments:
    n, mean = np.full(len(z), float(z.shape[1])), z.mean(axis=1)
    gaps = z - mean[:, None]
    squares = gaps * gaps
    shape = (squares * gaps).mean(axis=1), (squares * squares).mean(axis=1)
    return Moments.of(n, mean, squares.sum(axis=1) / (n - 1), *shape)


def _trimmed_mean(x: Floats, level: Level, trim: float) -> Floats:
    """Tukey and McLaughlin's (1963) interval, with Yuen's (1974) error. Untrimmed, it is Student's."""
    n = x.shape[1]
    cut = int(trim * n)
    z, centre, unit = standardised(x.clip(x[:, [cut]], x[:, [n - 1 - cut]]))
    kept = np.full(len(x), n - 2.0 * cut)
    reach = t_point(np.maximum(kept - 1, 1), level.tail) * np.sqrt(n * (n - 1) / (kept * (kept - 1)))
    below, above = mean_margins(_moments(z), reach)
    return np.asarray(centre + unit * (z[:, cut : n - cut].mean(axis=1) + np.array([-below, above])))


def _spread(x: Floats, level: Level, name: str) -> Floats:
    z, centre, unit = standardised(x)
    data = _moments(z)
    below, above = log_std_margins(data, level)
    if name != "cv":
        return np.asarray((unit * data.std * np.exp([-below, above])) ** (2 if name == "variance" else 1))
    mean = centre / unit + data.mean
    down, up = mean_margins(data, level.critical(data.n, data.n - 1))
    inward, outward = np.where(mean > 0, [down, up], [up, down]) / np.abs(mean)
    r = np.nan_to_num(-np.sign(mean) * data.skewness / np.sqrt(data.kurtosis - 1))
    logs = np.sign(level.z) * np.array([-combined(below, np.log1p(outward), r), combined(above, inward, r)])
    ends = data.std / mean * np.exp(logs)
    return np.asarray(np.where(mean > 0, ends, ends[::-1]))


def _quantile(rows: Rows, level: Level, q: float) -> Floats:
    """The rank interval. An end that the ranks cannot give is a one-sided tolerance limit."""
    ranked = order_bounds(rows, equal_tail_ranks(rows.n, q=q, level=level), q, level)
    ends = np.array([ranked.lower, ranked.upper])
    for end, (side, outside) in enumerate([("lower", q), ("upper", 1 - q)]):
        short = np.flatnonzero(np.isinf(ends[end]) & (level.side in (side, "two-sided")))
        if len(short):
            reach = partial(tolerance_reach, outside=outside, level=Level(level.tail, side))
            ends[end, short] = getattr(Ends.of(rows.take(short), reach), side)
    return ends


def by_formula(
    rows: Rows, usable: Mask, level: Level, name: str, q: float | None, trim: float | None
) -> Floats:
    """Both bounds of a named statistic, without a model."""
    ends = np.full((2, len(rows.sizes)), np.nan)
    usable = usable & (rows.sizes > 1) & (rows.faults == 0)
    if q is not None:
        ends[:, usable] = _quantile(rows.take(np.flatnonzero(usable)), level, q)
        return ends
    for groups, x in rows.sorted_blocks(usable):
        if name in ("mean", "trimmed_mean"):
            ends[:, groups] = _trimmed_mean(x, level, trim or 0.0)
        else:
            ends[:, groups] = _spread(x, level, name)
    return ends


def by_error(drawn: Resampled, count: Floats, df: Floats, level: Level) -> Floats:
    """Both bounds of any statistic of `count` rows or clusters, as for a mean with the jackknife's skew.

    They hold the percentile interval too, which is the safer one where the statistic moves in steps.
    """
    assert drawn.acceleration is not None
    spread = replicates(drawn.replicates, drawn.weights)
    width = spread.percentile(1 - _MIDDLE.tail) - spread.percentile(_MIDDLE.tail)
    error = width / (2 * _MIDDLE.z) * np.sqrt(count / (count - 1))
    below, above = skewed_reach(t_point(df, level.tail), np.nan_to_num(6 * drawn.acceleration))
    lower = np.fmin(drawn.estimate - below * error, spread.percentile(level.tail))
    upper = np.fmax(drawn.estimate + above * error, spread.percentile(1 - level.tail))
    return drawn.restored(np.array([lower, upper]))


def stretch(count: Floats, df: Floats, level: Level) -> Floats:
    """From z errors with the divisor n to t errors with n - 1 (after Hesterberg 2015)."""
    return np.asarray(np.sqrt(count / (count - 1)) * (t_point(df, level.tail) / level.z if level.z else 1.0))


def holding(bounds: Bounds, method: str, ends: Floats, level: Level) -> Bounds:
    """A method's bounds, widened to hold these ends where they are finite."""
    wanted = np.isfinite(ends) & [[level.side != "upper"], [level.side != "lower"]]
    lower, upper = np.clip(np.where(wanted, ends, np.nan), *bounds.limits)
    found = widened(bounds, method, lower, upper, reason="formula")
    moved = found.chosen[f"{method}+formula"]
    flagged = {note: groups & ~moved for note, groups in bounds.flagged.items()}
    chosen = {**found.chosen, "percentile+formula": moved & bounds.flagged[Note.FALLBACK]}
    return replace(found, flagged=flagged, chosen=chosen)
