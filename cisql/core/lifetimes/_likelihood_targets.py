"""The quantities that `mle` bounds, each as a function of the location and the scale."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import POSITIVE, REAL_LINE, UNIT
from cisql.core.lifetimes._likelihood_families import Family
from cisql.core.lifetimes._likelihood_fit import Fit


@dataclass(frozen=True)
class Link:
    """An increasing map from the whole line onto a parameter's range."""

    value: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    limits: tuple[float, float]


IDENTITY = Link(lambda u: u, np.ones_like, REAL_LINE)
LOG = Link(np.exp, np.exp, POSITIVE)
LOG_LOG = Link(lambda u: np.exp(-np.exp(-u)), lambda u: np.exp(-u - np.exp(-u)), UNIT)


@dataclass(frozen=True)
class Target:
    family: Family
    parameter: str
    q: float
    at: float

    @property
    def of_scale(self) -> bool:
        """Whether it depends on the scale alone."""
        return self.parameter in ("shape", "sigma") or (self.parameter == "scale" and not self.family.logged)

    @property
    def sign(self) -> int:
        """-1 where it falls as the location rises, or the scale if that is all it depends on."""
        return -1 if self.parameter in ("shape", "rate") else 1

    def score_at(self, location: Floats, scale: Floats) -> Floats:
        """The w of the time `at`."""
        return np.asarray(((np.log(self.at) if self.family.logged else self.at) - location) / scale)

    def offset(self, scale: Floats) -> tuple[Floats, Floats | float]:
        """How far a mean or a quantile lies above the location, and the slope of that in the scale."""
        if self.parameter == "mean" and self.family.logged:
            return self.family.log_mean(scale)
        w = self.family.standard.quantile(self.q) if self.parameter == "quantile" else 0.0
        return scale * w, w

    def slopes(self, fitted: Fit) -> tuple[float, Floats | float]:
        """In proportion to its slopes in location / scale and in log scale."""
        if self.of_scale:
            return 0, 1
        if self.parameter == "survival":
            return 1, self.score_at(fitted.location, fitted.scale)
        return 1, self.offset(fitted.scale)[1]

    def estimate(self, fitted: Fit) -> tuple[Floats, Floats, Link]:
        """The estimate and its standard error on the scale without limits, and the way back from it."""
        location, scale = fitted.location, fitted.scale
        if self.parameter == "survival":
            w = self.score_at(location, scale)
            value, slope = self.family.standard.log_log(w)
            return -value, slope * fitted.error(1, w), LOG_LOG
        if self.of_scale:
            return self.sign * np.log(scale), fitted.error(0, 1), LOG
        offset, growth = self.offset(scale)
        link = LOG if self.family.logged and self.parameter != "mu" else IDENTITY
        return self.sign * (location + offset), scale * fitted.error(1, growth), link
