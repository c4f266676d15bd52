"""Profile-likelihood limits (Meeker and Escobar 1995), for all groups at once.

Values are standardised by the fit, so that with w = slope * y - shift the maximum is at slope 1 and shift 0.
The target is moved from its estimate, and the one parameter that this leaves free is fitted again, until the
signed root of twice the drop in the log-likelihood is z.
"""

from dataclasses import dataclass

import numpy as np

from cisql.core._types import Floats, Ints
from cisql.core.call._result import Level
from cisql.core.lifetimes._likelihood_fit import Fit, batches, observations, row_terms, standardised
from cisql.core.lifetimes._likelihood_targets import Target
from cisql.core.numerics._roots import solve
from cisql.core.summaries._rows import Rows

_NUDGE = 1e-4  # of the free parameter, for the derivatives of the path along which it moves


def profile_limits(rows: Rows, fitted: Fit, target: Target, level: Level) -> tuple[Floats, Floats]:
    """The limits on the scale of `Target.estimate`. One that the side leaves out is NaN."""
    limits = np.full((2, len(rows.sizes)), np.nan)
    for batch, some in batches(observations(rows), np.isfinite(fitted.location)):
        part = fitted.take(batch)
        profile = _Profile(some.beside({"x": standardised(some, part, target.family)}), part, target)
        for end, (z, omitted) in enumerate([(-level.z, "upper"), (level.z, "lower")]):
            if level.side != omitted:
                limits[end, batch] = profile.limit(z * target.sign)
    return limits[0], limits[1]


@dataclass(frozen=True)
class _Profile:
    rows: Rows
    fitted: Fit
    target: Target

    def _point(self, move: Floats, free: Floats, i: Ints) -> Floats:
        """The shift and the slope, once the target has moved so far and the free parameter has this value."""
        location, scale, target = self.fitted.location[i], self.fitted.scale[i], self.target
        if target.of_scale:
            return np.array([-free, np.exp(-move)])
        slope = np.exp(free)
        if target.parameter == "survival":
            return np.array([(slope - 1) * target.score_at(location, scale) + move, slope])
        lag = (target.offset(scale)[0] - target.offset(scale / slope)[0]) / scale
        return np.array([slope * (move + lag), slope])

    def _height(self, move: Floats, free: Floats, i: Ints) -> tuple[Floats, Floats, Floats]:
        """The log-likelihood, its slope in the free parameter, and its curvature without the sign."""
        rows = self.rows if len(i) == len(self.rows.sizes) else self.rows.take(i)
        before, point, after = (self._point(move, free + step, i) for step in (-_NUDGE, 0, _NUDGE))
        speed, turn = (after - before) / (2 * _NUDGE), (after - 2 * point + before) / _NUDGE**2
        (shift, slope), events = point, rows.total(rows.columns["event"])
        w = rows.spread(slope) * rows.x - rows.spread(shift)
        values, scores, curvatures = row_terms(rows, self.target.family.standard, w)
        gradient = np.array([-rows.total(scores), rows.total(scores * rows.x) + events / slope])
        drift = rows.spread(speed[1]) * rows.x - rows.spread(speed[0])
        bend = rows.total(curvatures * drift * drift) + events * (speed[1] / slope) ** 2
        height = rows.total(values) + events * np.log(slope)
        return height, (gradient * speed).sum(axis=0), bend - (gradient * turn).sum(axis=0)

    def _highest(self, move: Floats, start: Floats, i: Ints) -> tuple[Floats, Floats]:
        """The profile log-likelihood, and the free parameter that gives it."""
        if self.target.family.unit_scale:
            return self._height(move, start, i)[0], start
        heights, unit = np.full(len(i), np.nan), 1 / np.sqrt(self.fitted.spread[i])

        def descent(free: Floats, j: Ints) -> Floats:
            height, slope, curvature = self._height(move[j], free, i[j])
            step = slope / np.maximum(np.abs(curvature), np.abs(slope) / 2)
            heights[j] = height + slope * step / 2  # the top of the parabola
            return np.where(np.isnan(step), np.inf, -step / unit[j])  # an overflow means too steep a slope

        return heights, solve(descent, start, unit, enough=1e-4)

    def limit(self, z: float) -> Floats:
        fitted, target = self.fitted, self.target
        everyone, zeros = np.arange(len(fitted.scale)), np.zeros(len(fitted.scale))
        top = self._height(zeros, zeros, everyone)[0]
        # On the ridge of a quadratic likelihood, the free parameter is `lean` times the move.
        if target.of_scale:
            error, lean = fitted.error(0, 1), fitted.pivot.copy()
        else:
            survival = target.parameter == "survival"
            w = target.score_at(fitted.location, fitted.scale) if survival else target.offset(fitted.scale)[1]
            error = fitted.error(1, w)
            lean = (fitted.pivot - w) / fitted.spread / error**2

        def excess(move: Floats, i: Ints) -> Floats:
            height, free = self._highest(move, np.clip(lean[i] * move, -30, 30), i)
            lean[i] = np.where(np.isfinite(free / move), free / move, 0.0)
            drop = np.where(np.isnan(height), np.inf, np.maximum(top[i] - height, 0))
            return np.asarray(np.sign(move) * np.sqrt(2 * drop) - z)

        move = solve(excess, z * error, error, enough=1e-7)
        if target.parameter == "survival":
            return -target.family.standard.log_log(target.score_at(fitted.location, fitted.scale) - move)[0]
        return np.asarray(
            target.estimate(fitted)[0] + target.sign * move * (1 if target.of_scale else fitted.scale)
        )
