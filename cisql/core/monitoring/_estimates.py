"""What is usual for an estimate, given what its own intervals say of its range and of its precision."""

from dataclasses import dataclass, replace

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Level
from cisql.core.monitoring._calendar import LEAST_PERIODS, Calendar, mean_of
from cisql.core.monitoring._usual import LOG, LOGIT, PLAIN, Series, Usual, better_scale, scaled, usual_range
from cisql.core.numerics._distributions import t_point


@dataclass(frozen=True)
class Estimates:
    """For each series and period. NaN where there is a gap."""

    values: Floats
    n: Floats
    below: Floats  # the standard error that the period's own interval implies, downward...
    above: Floats  # ...and upward
    least: Floats  # the parameter is no less than this...
    most: Floats  # ...and no more than this


def standard_error(reach: Floats, n: Floats, level: Level) -> Floats:
    """What the distance from an estimate to one of its bounds amounts to. NaN for an open end."""
    with np.errstate(all="ignore"):
        error = reach / t_point(np.fmax(n - 1, 1).ravel(), level.tail).reshape(n.shape)
    return np.where(np.isfinite(error) & (error >= 0), error, np.nan)


def _span(estimates: Estimates) -> tuple[Floats, Floats]:
    """The narrowest of the ranges that parameters have which holds all of a series' intervals."""
    least = np.fmin.reduce(np.fmin(estimates.least, estimates.values), axis=1, keepdims=True)
    most = np.fmax.reduce(np.fmax(estimates.most, estimates.values), axis=1, keepdims=True)
    is_unit = (least >= -1) & (most <= 1)
    return np.select([least >= 0, is_unit], [0, -1], -np.inf), np.where(is_unit, 1, np.inf)


def usual_estimates(estimates: Estimates, accepted: Floats, calendar: Calendar, level: Level) -> Usual:
    """In an ordinary run all estimates lie in their ranges, except with the chance `level.alpha`."""
    values, past = np.where(np.isfinite(estimates.values), estimates.values, np.nan), calendar.past
    earlier, errors = values[:, past], (estimates.below[:, past], estimates.above[:, past])
    low, high = _span(estimates)
    # A log or a logit has no place for the end of the range, so the series must keep well clear of that.
    nears_end = (np.minimum(earlier - low, high - earlier) <= 2 * np.fmax(np.fmax(*errors), 0)).any(axis=1)
    link = np.select([(low != 0) | nears_end[:, None], high == 1], [PLAIN, LOGIT], LOG)
    scale = better_scale(values, link, calendar)

    # A month of zero failures has no spread, yet one failure is no news. The intervals know better.
    # That goes for lumpy estimates, which repeat or have lopsided intervals.
    below, above = map(mean_of, errors)
    repeats = (np.diff(np.sort(earlier, axis=1), axis=1) == 0).any(axis=1, keepdims=True)
    is_lumpy = repeats | ~(np.abs(above - below) <= 0.05 * (above + below))
    below, above = np.nan_to_num(below * is_lumpy), np.nan_to_num(above * is_lumpy)

    n = np.where(np.isnan(values), np.nan, estimates.n)
    smaller = np.fmax(1 / mean_of(1 / n[:, past]) / n[:, calendar.judged], 1)
    sampling = mean_of((scaled(earlier + np.fmin(*errors), scale) - scaled(earlier, scale)) ** 2)
    least_error = np.maximum(below, above) * (scale == PLAIN)
    series = Series(values, scale, accepted, least_error, np.nan_to_num(sampling), smaller)
    usual = usual_range(series, calendar, level.tail)

    count = np.sum(np.sum(~np.isnan(earlier), axis=1) >= LEAST_PERIODS) * smaller.shape[1]
    reach = level.shared("bonferroni", max(int(count), 1)).z * np.sqrt(smaller)
    lower, upper = (
        np.minimum(usual.lower, usual.centre - reach * below),
        np.maximum(usual.upper, usual.centre + reach * above),
    )
    centre, lower, upper = (each.clip(low, high) for each in (usual.centre, lower, upper))
    open_end = np.full(centre.shape, np.inf)
    return replace(usual, centre=centre, lower=lower, upper=upper).reaching(
        -open_end if level.side == "upper" else centre, open_end if level.side == "lower" else centre
    )
