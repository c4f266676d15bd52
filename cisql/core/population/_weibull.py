"""Exact Weibull limits, by Lawless's (1975) conditioning on the standardised sample.

Let a be the logarithms, standardised by the likelihood fit, and z the fitted scale over the true one. Given
a, z has a density proportional to z**(n - 2) * exp(z * sum(a)) / S(z)**n, where S(z) = sum(exp(z * a)). The
limit at the score t has the cumulative hazard G * exp(t * z) / S(z), and G is independent of z.
"""

import numpy as np
from scipy import special

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints
from cisql.core.call._result import POSITIVE, Bounds, Level
from cisql.core.lifetimes._likelihood_families import FAMILIES
from cisql.core.lifetimes._likelihood_fit import Fit, fit
from cisql.core.numerics._roots import solve
from cisql.core.population._hazard import Point, moments
from cisql.core.summaries._rows import Rows, same_value

_WEIBULL = FAMILIES["weibull"]
_CELLS = 1 << 16  # values and quadrature nodes that are handled together


def weibull_fit(rows: Rows) -> tuple[Fit, Rows]:
    """Each group's fit, and its logarithms standardised by it."""
    fitted = fit(rows, _WEIBULL, rows.faults == 0)
    scores = (np.log(rows.x) - rows.spread(fitted.location)) / rows.spread(fitted.scale)
    return fitted, Rows(rows.offsets, {"x": scores})


def weibull_limits(rows: Rows, level: Level, points: tuple[Point, Point]) -> Bounds:
    """A lower confidence bound for the first point, and an upper one for the second."""
    fitted, scores = weibull_fit(rows)
    constant = rows.largest(rows.x) == rows.smallest(rows.x)
    limits = np.full((2, len(constant)), np.nan)
    low, high, step = _span(rows.n, fitted, level, points)
    counts = np.where(np.isfinite(fitted.location), np.ceil((high - low) / step / 8) * 8, 0)
    for count, alike in same_value(counts):
        cells = np.cumsum(rows.sizes[alike] + count) // _CELLS
        for batch in np.split(alike, np.flatnonzero(np.diff(cells)) + 1) if count else []:
            some = scores.take(batch)
            rule = _rule(some, np.linspace(low[batch], high[batch], count, axis=1))
            for end, omitted in enumerate(["upper", "lower"]):
                if level.side != omitted:
                    limits[end, batch] = _score(some.n, rule, points[end], level, upper=bool(end))
    median = fitted.location + fitted.scale * np.log(np.log(2))
    values = np.exp([median, *(fitted.location + fitted.scale * limits)])
    estimate, lower, upper = np.where(constant, rows.largest(rows.x), values)
    return Bounds(
        estimate,
        lower,
        upper,
        POSITIVE,
        missing={Note.TOO_FEW: rows.n < 2, Note.NO_FIT: np.isnan(estimate)},
        flagged={Note.CONSTANT: constant},
    )


def _span(n: Floats, fitted: Fit, level: Level, points: tuple[Point, Point]) -> tuple[Floats, Floats, Floats]:
    """The ends of a trapezoid rule in log z, and the step that its integrands need."""
    depth, spread = 14 - np.log(level.tail), 1 / np.sqrt(fitted.spread)
    reach = np.sqrt(2 * depth) * spread * (1 + 1 / n)
    steps = [spread]
    for point, omitted in zip(points, ["upper", "lower"], strict=True):
        if level.side != omitted:
            mean, variance = point.log_hazard
            width = 1 / np.sqrt(1 / (1 / n + variance) + 5)
            steps.append(width / (np.abs(mean - fitted.pivot) + 2 * np.sqrt(variance) + level.z**2 / n))
    return (
        -reach - 0.8 * depth / (n - 1),
        np.log1p(reach + depth / n / 2),
        sum(step**-2 for step in steps) ** -0.5,
    )


def _rule(scores: Rows, log_z: Floats) -> tuple[Floats, Floats, Floats]:
    """For each group and node: z, log S(z), and the weight."""
    z, top = np.exp(log_z), scores.largest(scores.x)
    below = scores.x - scores.spread(top)
    sums = np.column_stack([scores.total(np.exp(scores.spread(node) * below)) for node in z.T])
    n = scores.n[:, None]
    density = (n - 1) * log_z + z * scores.total(below)[:, None] - n * np.log(sums)
    return z, np.log(sums) + z * top[:, None], special.softmax(density, axis=1)


def _score(
    n: Floats, rule: tuple[Floats, Floats, Floats], point: Point, level: Level, *, upper: bool
) -> Floats:
    z, log_sums, weights = rule
    sign = 1 if upper else -1
    # Were the pivot constant, each z would call for one score. Their spread and the pivot's give the start.
    centre, spread = moments(n, point)
    called = (log_sums - centre[:, None]) / z
    middle = np.take_along_axis(called, weights.argmax(axis=1)[:, None], axis=1)
    spread = np.sqrt(spread**2 + (((called - middle) * z) ** 2 * weights).sum(axis=1))

    def excess(u: Floats, i: Ints) -> Floats:
        t = middle[i] + (spread[i] * np.sinh(u / stretch[i]) * stretch[i])[:, None]
        missed = (point.chance(n[i], log_sums[i] - t * z[i], above=not upper) * weights[i]).sum(axis=1)
        return np.asarray(-sign * (special.ndtri(np.minimum(missed, 1)) + level.z))

    stretch = np.sqrt(n / 2)  # searching in asinh tames the long tails of small samples
    found = solve(excess, np.full(len(n), sign * level.z), 1.0, enough=1e-6)
    return np.asarray(middle[:, 0] + spread * np.sinh(found / stretch) * stretch)
