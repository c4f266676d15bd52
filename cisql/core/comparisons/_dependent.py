"""Ratios, two proportions and the correlation, from units."""

from dataclasses import dataclass, replace

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints
from cisql.core.call._methods import Kernel
from cisql.core.call._result import POSITIVE, Bounds, Level
from cisql.core.comparisons._unseen import widened_by_levels
from cisql.core.designs._linear import contrast_reach, linear, skewed, textbook_name
from cisql.core.designs._scores import (
    ALONE,
    DIFFERENCE,
    EACH_PART,
    Coefficients,
    cautious,
)
from cisql.core.designs._units import Units
from cisql.core.limits._fieller import fieller
from cisql.core.limits._gate import widened
from cisql.core.limits._margins import hall_reach, skewed_reach, within
from cisql.core.limits._mover import mover_difference, mover_ratio
from cisql.core.one_sample._dependent_counts import proportion_limits
from cisql.core.one_sample._dispersion import Dispersion, plain_counts
from cisql.core.summaries._levels import pool_moments
from cisql.core.summaries._moments import Moments, Paired, Sums, TwoSamples
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import PAIRED, Cells


def _at_ratio(units: Units) -> Coefficients:
    """The first part less the second times their ratio, scaled so that either may be 0."""
    top, bottom = units.estimates
    return np.where((top == 0) & (bottom == 0), 1.0, bottom), -top


def _fieller_ratio(units: Units, level: Level, hall: bool) -> Bounds:
    scores, (top, bottom), contrast = units.scores, units.estimates, _at_ratio(units)
    (errors, r), t = scores.pair(), level.critical(units.n, scores.df(contrast))
    bounds = fieller((top, bottom), errors, r, t, level, scores.few)
    if not hall:
        return bounds
    # The skewness of the plain difference: scaled by a ratio that one large unit has raised, it changes sign.
    reach = np.array(hall_reach(t, scores.skewness((np.sign(bottom), -np.sign(top)))))
    below, above = np.nan_to_num((reach - t) * scores.error(contrast) / bottom**2)
    return replace(bounds, lower=bounds.lower - below, upper=bounds.upper + above)


def fieller_ratio(units: Units, level: Level) -> Bounds:
    return _fieller_ratio(units, level, False)


def hall_ratio(units: Units, level: Level) -> Bounds:
    """Fieller's set, with the end on the skewed side moved out by as much as Hall's would be."""
    return _fieller_ratio(units, level, True)


def _beside_a_constant(bounds: Bounds, name: str, units: Units, level: Level, *, ratio: bool) -> Bounds:
    """Where one level's units all agree and the other's do not, the first may have missed a rare value."""
    scores, errors = units.scores, units.scores.errors()
    lone = (errors[0] == 0) != (errors[1] == 0)
    if units.paired or not lone.any():
        return bounds
    levels, margins = [], []
    for part, own in enumerate(EACH_PART):
        shares, mean = units.shares[part], units.estimates[part]
        offsets = np.nan_to_num(units.totals[part] / units.sizes[part] - units.layout.spread(mean))
        count = 1 / units.sum(shares**2)
        second, *shape = (units.sum(shares * offsets**order) for order in (2, 3, 4))
        var = np.where(errors[part] > 0, second * count / (count - 1), 0.0)
        levels.append(Moments(count, mean, var, units.faults, *shape))
        below, above = skewed_reach(
            level.critical(units.n, cautious(units, scores).df(own)), scores.skewness(own)
        )
        margins.append((below * errors[part], above * errors[part]))
    z = level.critical(units.n)
    return widened_by_levels(
        bounds, textbook_name(units, name), TwoSamples(*levels), margins, z, 1.0 * lone, ratio=ratio
    )


def skewed_difference(name: str, units: Units, level: Level) -> Bounds:
    """The default for two levels."""
    return _beside_a_constant(skewed(name, units, level), name, units, level, ratio=False)


def skewed_ratio(name: str, units: Units, level: Level) -> Bounds:
    """The default: Fieller's set, which has this name, or a survey's interval, widened as a difference is."""
    scores, estimates = units.scores, units.estimates
    textbook = delta_ratio(units, level) if units.survey else fieller_ratio(units, level)
    contrast = _at_ratio(units)
    plain = level.critical(units.n, scores.df(contrast))
    # Scaled by a ratio that one large unit has raised, the contrast's skewness would change sign.
    signs = np.sign(estimates[1]), -np.sign(estimates[0])
    reach = np.max([contrast_reach(units, scores, each, level) for each in (contrast, signs)], axis=0)
    below, above = (reach - plain) * scores.error(contrast) / estimates[1] ** 2
    # On the logarithm's scale, a ratio that is clearly of one sign keeps it.
    lower, upper = textbook.lower, textbook.upper
    lower = lower - np.where(lower > 0, within(below, lower), below)
    upper = upper + np.where(upper < 0, within(above, -upper), above)
    bounds = widened(textbook, textbook_name(units, name), lower, upper)
    return _beside_a_constant(bounds, name, units, level, ratio=True)


def delta_ratio(units: Units, level: Level) -> Bounds:
    """The ratio plus or minus t linearized errors, as R's svyratio and svycontrast give."""
    scores, (top, bottom) = units.scores, units.estimates
    ratio = np.where(bottom == 0, np.nan, top / bottom)
    error = scores.error((1.0, -ratio)) / np.abs(bottom)
    margin = level.critical(units.n, scores.df(DIFFERENCE)) * error
    return Bounds(
        ratio,
        ratio - margin,
        ratio + margin,
        missing={Note.TOO_FEW: scores.few},
        flagged={Note.CONSTANT: error == 0},
    )


def mover_kernel(*, ratio: bool, hall: bool = False) -> Kernel:
    """A difference or ratio of shares from each level's own score interval, and the levels' correlation.

    It stays sound where a level has no event. With `hall`, each end reaches at least as far as Hall's for the
    contrast, since events that come in bunches skew it more than a score interval allows.
    """

    def kernel(units: Units, level: Level) -> Bounds:
        scores, (a, b) = units.scores, units.estimates
        contrast = _at_ratio(units) if ratio else DIFFERENCE
        (errors, r), df = scores.pair(), scores.df(contrast)
        error = scores.error(contrast)
        r = np.where(error == 0, 0.0, r)  # levels that happen to agree in every unit would leave no width
        first, second = (
            (units.estimates[i], *proportion_limits(units, i, errors[i], df, level)) for i in (0, 1)
        )
        lower, upper = mover_ratio(first, second, r) if ratio else mover_difference(first, second, r, level)
        estimate = a / b if ratio else a - b
        if hall:
            reach = hall_reach(level.critical(units.n, df), scores.skewness(contrast))
            least = np.array([-reach[0], reach[1]]) * error
            ends = estimate * np.exp(least / (a * b)) if ratio else estimate + least
            lower, upper = np.fmin(lower, ends[0]), np.fmax(upper, ends[1])
        span = POSITIVE if ratio else (-1.0, 1.0)
        lower, upper = np.clip([lower, upper], *span)
        return Bounds(estimate, lower, upper, span, missing={Note.TOO_FEW: scores.few})

    return kernel


def dispersed_units(ratio: bool, binomial: bool, units: Units, level: Level) -> Bounds:
    """The default for two counts: MOVER from each level's limits, and for the skew `contrast_reach`."""
    scores, (a, b) = units.scores, units.estimates
    contrast = _at_ratio(units) if ratio else DIFFERENCE
    levels = Dispersion.of_units(units, binomial=binomial)
    sides = [replace(each, skewness=0 * each.skewness).limits(level) for each in levels]
    error, estimate = scores.error(contrast), a / b if ratio else a - b
    r = np.where(error == 0, 0.0, scores.pair()[1])  # levels that agree in every unit would leave no width
    first, second = sides
    lower, upper = mover_ratio(first, second, r) if ratio else mover_difference(first, second, r, level)
    least = np.array(contrast_reach(units, scores, contrast, level)) * error * [[-1], [1]]
    ends = estimate * np.exp(least / (a * b)) if ratio else estimate + least
    span = POSITIVE if ratio else (-1.0, 1.0)
    lower, upper = np.clip([np.fmin(lower, ends[0]), np.fmax(upper, ends[1])], *span)
    name = "score+dispersion" if ratio else "newcombe+dispersion"
    return Bounds(estimate, lower, upper, span, missing={Note.TOO_FEW: scores.few}, method=name)


def dispersed_rows(textbook: Kernel, name: str, *, ratio: bool, binomial: bool = True) -> Kernel:
    """The default for two counts from the sums of `with_dispersion`: the textbook's, widened to MOVER's."""

    def kernel(data: TwoSamples[Sums], level: Level) -> Bounds:
        bounds = textbook(TwoSamples(plain_counts(data.a), plain_counts(data.b)), level)
        a, b = (Dispersion.of_rows(each, binomial=binomial) for each in (data.a, data.b))
        sides = a.limits(level), b.limits(level)
        ends = mover_ratio(*sides, 0.0) if ratio else mover_difference(*sides, 0.0, level)
        lower, upper = np.clip(ends, *bounds.limits)
        return widened(bounds, name, lower, upper, np.maximum(a.gate, b.gate), "dispersion")

    return kernel


def two_proportions(*, ratio: bool) -> Kernel:
    """Plus or minus t errors, kept in range. MOVER stands in where a level or the contrast shows no error."""

    def kernel(units: Units, level: Level) -> Bounds:
        scores = units.scores
        bounds = delta_ratio(units, level) if ratio else linear(units, level)
        other = mover_kernel(ratio=ratio)(units, level)
        flat = (np.min(scores.pair()[0], axis=0) == 0) | bounds.flagged[Note.CONSTANT]
        lower, upper = np.where(
            flat, [other.lower, other.upper], np.clip([bounds.lower, bounds.upper], *other.limits)
        )
        return Bounds(
            other.estimate,
            lower,
            upper,
            other.limits,
            missing=other.missing,
            flagged={Note.FALLBACK: flat},
            fallback="score" if ratio else "newcombe",
        )

    return kernel


@dataclass(frozen=True)
class PairedClusters:
    layout: Rows
    clusters: Paired
    whole: Paired
    offsets: tuple[Floats, Floats]  # of each cluster's means from its group's

    @classmethod
    def of(cls, cells: Rows) -> "PairedClusters":
        cells = cells.where(cells.columns["n"] > 0)
        clusters: Paired = PAIRED.read(cells.columns)
        size = len(cells.sizes)
        codes = cells.spread(np.arange(size))
        x, y = (pool_moments(each, codes, size) for each in (clusters.x, clusters.y))
        offsets = clusters.x.mean - x.mean[codes], clusters.y.mean - y.mean[codes]
        products = cells.total(clusters.products + clusters.n * offsets[0] * offsets[1])
        return cls(cells, clusters, Paired(x, y, products / (x.n - 1)), offsets)

    @property
    def n(self) -> Floats:
        return self.whole.n

    @property
    def faults(self) -> Ints:
        return self.whole.faults


PAIRED_CLUSTERS = Cells(PAIRED, ("cluster",), PairedClusters.of)


def jackknifed_correlation(auto: bool, data: PairedClusters, level: Level) -> Bounds:
    """Fisher's z, with its error and skewness from leaving out each cluster in turn, and Hall's ends."""
    layout, own, whole = data.layout, data.clusters, data.whole
    pull = own.n * layout.spread(whole.n) / (layout.spread(whole.n) - own.n)

    def rest(every: Floats, inside: Floats, first: int, second: int) -> Floats:
        return np.asarray(layout.spread(every) - inside - pull * data.offsets[first] * data.offsets[second])

    def squares(every: Moments, inside: Moments, column: int) -> Floats:
        left = rest(every.squares, inside.squares, column, column)
        return np.where(left > 1e-9 * layout.spread(every.squares), left, np.nan)

    r = (
        rest(whole.products, own.products, 0, 1)
        / np.sqrt(squares(whole.x, own.x, 0))
        / np.sqrt(squares(whole.y, own.y, 1))
    )
    z = np.arctanh(whole.r)
    moves = np.arctanh(np.where(np.abs(r) < 1 - 1e-9, r, np.nan)) - layout.spread(z)
    squared = layout.total(moves**2)
    error = np.where(np.isinf(z), 0.0, np.sqrt(squared * (1 - 1 / layout.n)))
    # Leaving a cluster out moves z against that cluster's pull.
    skewness = np.where(error > 0, -layout.total(moves**3) / squared**1.5, 0.0)
    sizes = own.n[None]
    units = Units(layout, sizes, sizes, data.n, data.faults, paired=True)
    df = (cautious(units, units.scores) if auto else units.scores).df(ALONE)
    below, above = (skewed_reach if auto else hall_reach)(level.critical(data.n, df), skewness)
    return Bounds(
        np.where(whole.constant, np.nan, whole.r),
        np.tanh(z - below * error),
        np.tanh(z + above * error),
        (-1.0, 1.0),
        missing={
            Note.CONSTANT: whole.constant,
            Note.TOO_FEW: (layout.n < 3) | (data.n < 4) | np.isnan(error),
        },
        method="jackknife+shape" if auto else None,
    )
