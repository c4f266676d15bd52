"""The range in which a series usually falls: the t prediction interval of a regression on its past.

The regression has a mean for each slot of the cycle, a trend where one shows, and a step or a ramp where the
latest periods have left the earlier ones. That last term is a fault, so the prediction goes without it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints, Mask
from cisql.core.monitoring._calendar import LEAST_PERIODS, Calendar, mean_of
from cisql.core.monitoring._regression import Fit, t_of_deviate
from cisql.core.numerics._distributions import t_point

PLAIN, LOG, LOGIT = range(3)  # the scales

_TREND_T = 3  # for a trend to reach one more period
_FIRM_TREND_T = 6  # for it to be carried on past a change
_LEAST_SHIFT = 3.5  # standard deviations, for a lasting change to count
NEARLY = 0.75  # of the way to the end of the range, which a lasting step must reach too
_LEAST_APART = 2.5  # standard deviations of the periods before it
_LATEST_ONSETS, _SPREAD_ONSETS = 16, 32  # how many are tried
_INCIDENT_CHANCE = 0.001  # that a series of normal periods loses one as an incident
_INCIDENT_ROUNDS = 2
_MOST_WIDENING = 3.0  # so that a month of incidents cannot hide every later one
_MARGIN = 4  # on the chance in that tail, which so few periods fix only roughly
_ROUNDING = 1e-12


def scaled(values: Floats, scale: Ints) -> Floats:
    if not scale.any():
        return values
    logs = np.log(values.clip(0)) - np.where(scale == LOGIT, np.log1p(-values.clip(max=1)), 0)
    return np.where(scale == PLAIN, values, logs)


def unscaled(values: Floats, scale: Ints) -> Floats:
    return np.where(scale == PLAIN, values, np.where(scale == LOG, np.exp(values), special.expit(values)))


@dataclass(frozen=True)
class Series:
    """What is followed. A figure of a whole series is a column."""

    values: Floats  # NaN where there is a gap
    scale: Ints
    accepted: Floats  # the time from which a change was accepted, or -inf
    least_error: Floats | float = 0.0  # a spread that is there, even if the periods did not show it
    sampling: Floats | float = 0.0  # the variance that sampling adds to a period of the usual size
    smaller: Floats | float = 1.0  # how many times smaller than usual each judged period is


@dataclass(frozen=True)
class Usual:
    """For each series and judged period, in the values' own units. NaN where there are too few periods."""

    centre: Floats
    lower: Floats
    upper: Floats
    halfway: Floats  # to where a lasting change has taken the series, if there is one
    onset: Ints  # the column in which that began, or -1
    is_ramp: Mask
    # The centre at any time is level[slot] + slope * time, on this scale.
    scale: Ints
    level: Floats
    slope: Floats

    def reaching(self, lower: Floats, upper: Floats) -> "Usual":
        """With nothing between these two counted as a change."""
        down, up = np.fmin(self.halfway, lower), np.fmax(self.halfway, upper)
        halfway = np.select([self.halfway < self.centre, self.halfway > self.centre], [down, up], np.nan)
        lower, upper = np.fmin(lower, self.lower), np.fmax(upper, self.upper)
        is_known = ~np.isnan(self.lower)
        lower, upper = np.where(is_known, lower, np.nan), np.where(is_known, upper, np.nan)
        return replace(self, lower=lower, upper=upper, halfway=halfway)


@dataclass(frozen=True)
class _Model:
    has_trend: Mask
    change: Floats  # the term of a lasting change, which is 1 in the latest earlier period, or all 0
    onset: Ints
    is_ramp: Mask


class _Fitter:
    def __init__(self, series: Series, calendar: Calendar, tail: float) -> None:
        self.calendar, self.tail, self.scale = calendar, tail, series.scale
        values = scaled(series.values, series.scale)
        seen = np.isfinite(values)
        # After an accepted change the periods before it help out, until there are enough without them.
        is_later = calendar.time >= series.accepted
        later = (seen & is_later & calendar.is_past).sum(axis=1, keepdims=True)
        seen &= is_later | (later < 2 * max(calendar.slots, 7))
        self.used = seen & calendar.is_past
        self.used &= (self.used.sum(axis=1, keepdims=True) >= LEAST_PERIODS) & (later > 0)
        self.is_settling = (self.used & ~is_later).any(axis=1, keepdims=True)
        self.accepted = series.accepted
        self.is_seasonal = calendar.is_seasonal(seen)

        earlier = np.where(self.used, values, np.nan)
        self.origin = mean_of(earlier)
        self.values = np.where(seen, values - self.origin, np.nan)
        self.rounding = _ROUNDING * (mean_of(np.abs(earlier)) + (series.scale != PLAIN))
        self.least_error = np.fmax(series.least_error, self.rounding)
        self.time = calendar.time - calendar.time[-1]

    def flat(self, used: Mask) -> Fit:
        return Fit.seasonal(self.values, used, self.calendar, self.is_seasonal)

    def fit(self, model: _Model, used: Mask) -> Fit:
        change = model.change * (self.calendar.is_past | self.is_settling)
        return self.flat(used).plus(self.time * model.has_trend).plus(change)

    def variance(self, squares: Floats, df: Floats) -> Floats:
        variance: Floats = np.maximum(squares / df.clip(1), self.least_error**2)
        return variance

    def factor(self, df: Floats, bar: float) -> Floats:
        """How many standard errors the range reaches."""
        df = df.clip(1)
        least = t_point(df.ravel(), self.tail)[:, None]
        return np.clip(t_of_deviate(bar, df), least, _MOST_WIDENING * least)

    def _changes(self) -> tuple[Floats, Ints]:
        """The steps and then the ramps to try, and the column in which each begins."""
        end, time = self.calendar.earlier, self.time
        tried = [np.arange(end - _LATEST_ONSETS, end), np.linspace(0, end - 1, _SPREAD_ONSETS).astype(int)]
        onsets = np.unique(np.concatenate(tried).clip(1))
        steps, start = np.arange(len(time)) >= onsets[:, None], time[onsets - 1, None]
        ramps = np.nan_to_num(steps * (time - start) / (time[end - 1] - start))
        return np.concatenate([steps, ramps]), np.tile(onsets, 2)

    def model(self, used: Mask, bar: float) -> _Model:
        """The terms that each series needs."""
        flat = self.flat(used)
        sloped = flat.plus(self.time)
        gain = flat.squares - sloped.squares
        has_trend = gain > _TREND_T**2 * self.variance(sloped.squares, sloped.df)

        terms, onsets = self._changes()
        before = used.cumsum(axis=1)[:, onsets - 1]
        is_accepted = self.calendar.time[onsets - 1] < self.accepted
        found = []
        for fit, share in ((flat, 4), (sloped, 2)):  # it takes more periods to know a trend than a level
            is_known = (before >= max(LEAST_PERIODS, self.calendar.earlier // share)) & self.calendar.leads_up
            is_allowed = np.where(self.is_settling, is_accepted, is_known)
            gains, sizes = (each * is_allowed for each in fit.gains(terms, self.calendar, self.is_seasonal))
            best = np.nan_to_num(gains).argmax(axis=1)[:, None]
            gain, size = (np.take_along_axis(each, best, 1) for each in (gains, sizes))
            found.append((best, size, fit.squares - gain, gain, fit.df - 1))
        keeps_trend = found[0][2] - found[1][2] > _FIRM_TREND_T**2 * self.variance(found[1][2], found[1][4])
        best, size, squares, gain, df = (np.where(keeps_trend, b, a) for a, b in zip(*found, strict=True))

        variance = self.variance(squares, df)
        is_clear = gain > self.factor(df, bar) ** 2 * variance
        is_ramp = best >= len(onsets) // 2
        least = np.maximum(_LEAST_SHIFT, NEARLY * self.factor(df, bar) * ~is_ramp)
        is_large = size**2 > least**2 * variance
        # Growth all along is the kinder reading, unless it would dwarf the level that it started from.
        lead = (sloped.squares - squares) / variance
        start = self.origin - size * mean_of(np.where(used, terms[best[:, 0]], np.nan))
        dwarfs = (self.scale == PLAIN) & ~keeps_trend & (np.abs(size) > 2 * np.abs(start))
        is_no_growth = lead > np.where(dwarfs, 0, special.ndtri(self.tail) ** 2)
        has_changed = is_clear & is_large & is_no_growth & (df >= 3)
        if has_changed.any():  # a calm spell after a stormy one is no change
            fit = flat.plus(self.time * keeps_trend).plus(terms[best[:, 0]])
            earlier = np.where(used & (terms[best[:, 0]] == 0), fit.residuals**2 / (1 - fit.leverage), np.nan)
            has_changed &= ~(size**2 < _LEAST_APART**2 * mean_of(earlier))
        has_changed |= self.is_settling
        return _Model(
            np.where(has_changed, keeps_trend, has_trend),
            terms[best[:, 0]] * has_changed,
            np.where(has_changed & ~self.is_settling, onsets[best], -1),
            has_changed & is_ramp,
        )

    def without_incidents(self, model: _Model, fit: Fit, bar: float) -> Fit:
        """A bad night would widen the range for as long as the baseline holds it.

        Several can hide each other, so all that are half as far out as the worst are set aside together.
        Those that the rest then put beyond the bar stay out.
        """
        strict = -special.ndtri(_INCIDENT_CHANCE / 2 / max(self.calendar.earlier, 1))
        # Too short a baseline cannot tell an incident from a weekend.
        can_tell = (self.is_seasonal | (self.calendar.slots == 1))[:, None]
        for _ in range(_INCIDENT_ROUNDS):
            errors = np.where(fit.used & (fit.leverage < 0.99), fit.residuals / (1 - fit.leverage), 0)
            # Of two in a slot, the one that lies further from all the rest.
            worst = np.nan_to_num(np.abs(errors) + 1e-6 * np.abs(self.values) * fit.used).argmax(axis=1)
            suspects = errors / np.take_along_axis(errors, worst[:, None], 1) > 0.5
            suspects &= can_tell & (2 * suspects.sum(axis=1) < fit.used.sum(axis=1))[:, None]
            deviates = self.fit(model, fit.used & ~suspects).deviates(self.least_error)
            incidents = suspects & (np.abs(deviates) > max(bar, strict))
            if not incidents.any():
                break
            fit = self.fit(model, fit.used & ~incidents)
        return fit


def _bar(deviates: Floats, tail: float, nightly: float) -> float:
    """How far the series of one period reach, except with the chance `nightly`.

    Real days are skewed, so this asks the earlier ones. It goes no further than the bulk of the deviates
    points, on an exponential tail, so that a few incidents among many calm series leave it alone.
    """
    known = deviates[np.isfinite(deviates)]
    if not known.size:
        return 0.0
    tenth, fiftieth = np.quantile(known, [0.9, 0.98])
    decay = (fiftieth - tenth) / np.log(5)
    reached = np.sort(np.nan_to_num(deviates).max(axis=0))
    worst = reached[-max(int((len(reached) + 1) * nightly), 1)]  # the kth worst is passed by k in n + 1
    if worst < -special.ndtri(tail):
        return 0.0
    beyond = worst + decay * max(-np.log((deviates.shape[1] + 1) * nightly), 0)
    return float(np.clip(min(beyond, fiftieth + decay * max(np.log(_MARGIN * 0.01 / tail), 0)), 0, 20))


def better_scale(values: Floats, link: Ints, calendar: Calendar) -> Ints:
    """Each series' `link` where that fits its past better than the plain scale (Box and Cox, 1964)."""
    if not link.any():
        return link
    seen = np.isfinite(values)
    used, is_seasonal = seen & calendar.is_past, calendar.is_seasonal(seen)
    plain, linked = (
        Fit.seasonal(each, used, calendar, is_seasonal).plus(calendar.time - calendar.time[-1])
        for each in (values, scaled(values, link))
    )
    stretch = mean_of(np.where(used, np.log(values * np.where(link == LOGIT, 1 - values, 1)), np.nan))
    gain = plain.df * (np.log(plain.squares / linked.squares) / 2 - stretch)
    return np.where(gain > 1, link, PLAIN)


def usual_range(series: Series, calendar: Calendar, nightly: float) -> Usual:
    """In an ordinary run some value lies above its range with the chance `nightly`, and likewise below."""
    judged, scale = calendar.judged, series.scale
    seen = np.isfinite(series.values)
    count = np.sum(seen[:, calendar.past].sum(axis=1) >= LEAST_PERIODS)
    nightly /= len(calendar.time) - calendar.earlier
    fitter = _Fitter(series, calendar, nightly / max(int(count), 1))

    model = fitter.model(fitter.used, 0)
    fit = fitter.fit(model, fitter.used)
    deviates = fit.deviates(fitter.least_error)[:, calendar.past]
    bar = _bar(np.abs(deviates), fitter.tail, 2 * nightly)
    fit = fitter.without_incidents(model, fit, bar)
    calm = fit.used
    # Without its incidents a series looks calmer, so the bar is set again, with them still in view.
    deviates = fit.deviates(fitter.least_error)[:, calendar.past]
    bar = max(bar, _bar(np.abs(deviates), fitter.tail, 2 * nightly))
    # The latest incidents may be the start of a lasting change.
    latest = fitter.used & (np.arange(len(calendar.time)) >= calendar.trailing(~calm, fitter.used)[:, None])
    model = fitter.model(calm | latest, bar)
    fit = fitter.fit(model, calm | (latest & (model.onset >= 0)))

    variance = fit.squares / fit.df.clip(1)
    extra = np.fmin(series.sampling, variance) * np.fmax(series.smaller - 1, 0)
    spread = np.sqrt(variance * (1 + fit.leverage[:, judged]) + np.nan_to_num(extra))
    reach = np.maximum(fitter.factor(fit.df, bar) * spread, fitter.rounding)
    centre = fitter.origin + fit.fitted[:, judged]

    size = fit.coefficient(1, fitter.values)
    half = np.sign(size) * np.fmax(np.abs(size) / 2, _LEAST_SHIFT / 2 * np.sqrt(variance + extra))
    halfway = np.where(model.onset >= 0, centre + half, np.nan)
    # A trend may have to hold for months, so only a firm one is carried on.
    slope = fit.coefficient(0, fitter.values - size * model.change)
    carried = np.where(np.abs(slope * fit.lengths[0]) > _FIRM_TREND_T * np.sqrt(variance), slope, 0)
    faults = size * model.change * (calendar.is_past & ~fitter.is_settling)
    levels = fitter.origin + fit.fitted - faults - slope * fitter.time - carried * calendar.time[-1]
    by_slot = calendar.per_slot(np.where(fit.used, levels, 0)) / calendar.per_slot(fit.used)
    level = np.where(fitter.is_seasonal[:, None], by_slot, levels[:, -1:])
    centre, lower, upper, halfway = (
        unscaled(each, scale) for each in (centre, centre - reach, centre + reach, halfway)
    )
    return Usual(centre, lower, upper, halfway, model.onset, model.is_ramp, scale, level, carried)
