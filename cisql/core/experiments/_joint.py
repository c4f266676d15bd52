"""The critical values with which several arms' intervals against one control hold together."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints
from cisql.core.call._result import Level
from cisql.core.numerics._memo import cached
from cisql.core.numerics._roots import solve
from cisql.core.summaries._rows import Rows, same_value

_CORRELATIONS = np.linspace(0, 0.95, 39)  # a higher one counts as the last, which errs on the safe side


@cached
def _discounts(count: int, level: Level) -> Callable[[Floats], Floats]:
    """Dunnett's (1955) normal constant over Sidak's, as a function of the arms' common correlation."""
    z = np.linspace(-10, 10, 401)
    weights, sidak = special.softmax(-(z**2) / 2), level.shared("sidak", count).z
    shared, own = np.sqrt(_CORRELATIONS)[:, None] * z, np.sqrt(1 - _CORRELATIONS)[:, None]

    def excess(c: Floats, i: Ints) -> Floats:
        outside = special.ndtr((shared[i] - c[:, None]) / own[i])
        if level.side == "two-sided":
            outside += special.ndtr((-shared[i] - c[:, None]) / own[i])
        missed = -np.expm1(count * np.log1p(-np.minimum(outside, 1))) @ weights
        return np.asarray(special.ndtri(level.alpha) - special.ndtri(missed))

    points = solve(excess, np.full(len(own), sidak), 1.0)
    ratios = np.where(points > 0, points / sidak, 1.0)
    return lambda correlations: np.interp(correlations, _CORRELATIONS, ratios)


@dataclass(frozen=True)
class JointLevel(Level):
    """A level whose critical value depends on the family that each contrast is in."""

    counts: Ints = field(kw_only=True)
    correlations: Floats = field(kw_only=True)
    adjust: str = "sidak"

    def critical(self, n: Floats, df: Floats | None = None) -> Any:
        points, whole = np.empty(len(n)), Level(self.alpha, self.side, self.sequential)
        for count, rows in same_value(self.counts):
            each = whole.shared(self.adjust, count) if count > 1 else whole
            points[rows] = each.critical(n[rows], None if df is None else df[rows])
            if count > 1 and self.correlations[rows].any():
                points[rows] *= _discounts(count, whole)(self.correlations[rows])
        return points


def jointly(level: Level, offsets: Ints, pulls: Floats, adjust: str | None) -> JointLevel:
    """`pulls` holds each contrast's correlation with the control's error, and NaN where it has no bounds.

    Dunnett's constant is taken at the contrasts' mean correlation, and scales Sidak's t on each contrast's
    own degrees of freedom. Given `adjust`, or at every look, the correlation is not used.
    """
    groups, sound = Rows(offsets, {}), ~np.isnan(pulls)
    pulls = np.where(sound & (adjust is None) & (level.sequential is None), pulls, 0.0)
    counts = groups.total(sound)
    mean = (groups.total(pulls) ** 2 - groups.total(pulls**2)) / np.maximum(counts * (counts - 1), 1)
    joint = JointLevel(**vars(level), counts=groups.spread(counts), correlations=groups.spread(mean))
    return replace(joint, adjust=adjust) if adjust else joint
