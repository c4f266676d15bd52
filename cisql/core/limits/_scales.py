"""Scales on which an estimate is near to normal. A margin is laid off there, and the ends mapped back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import POSITIVE, REAL_LINE


@dataclass(frozen=True)
class Scale:
    forward: Callable[[Any], Any]  # increasing, and defined for complex numbers
    back: Callable[[Any], Any]
    limits: tuple[float, float] = REAL_LINE  # the parameter's range

    def ends(self, estimate: Floats, below: Floats, above: Floats) -> tuple[Floats, Floats]:
        """Margins that reach across a pole of the scale leave both ends open."""
        centre = self.forward(estimate)
        lower = np.where(below == 0, estimate, self.back(centre - below))
        upper = np.where(above == 0, estimate, self.back(centre + above))
        overflowed = (lower == 0) & (upper == 0) & (estimate != 0)
        crossed = ((lower > upper) | overflowed) & (below + above > 0)
        return np.where(crossed, self.limits[0], lower), np.where(crossed, self.limits[1], upper)

    def flat(self) -> "Scale":
        """The parameter's own scale, cut off at its range."""
        return Scale(IDENTITY.forward, lambda end: np.clip(end, *self.limits), self.limits)


def _asinh(unit: float) -> Scale:
    return Scale(lambda d: np.arcsinh(d / unit), lambda z: unit * np.sinh(z))


IDENTITY = Scale(lambda value: value, lambda value: value)
LOG = Scale(np.log, np.exp, POSITIVE)
FISHER = Scale(np.arctanh, np.tanh, (-1.0, 1.0))
# These steady the variance of a mean over a standard deviation (Hedges and Olkin 1985, chapter 5).
STANDARDIZED, STANDARDIZED_DIFFERENCE = _asinh(2**0.5), _asinh(8**0.5)
# For a standard deviation over a mean, which may be near 0.
RECIPROCAL = Scale(lambda cv: STANDARDIZED.forward(-1 / cv), lambda z: -1 / STANDARDIZED.back(z))
