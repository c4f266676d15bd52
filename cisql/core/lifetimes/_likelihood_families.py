"""The fitted distributions. In each, x or log x equals location + scale * w, for a standard variable w."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from cisql.core._types import Floats, Mask


class Standard(ABC):
    """The distribution of w. Its density and both of its tail probabilities are log-concave."""

    std: float

    @abstractmethod
    def terms(self, w: Floats, event: Floats) -> tuple[Floats, Floats, Floats]:
        """Each row's log-likelihood up to a constant, its slope in w, and its curvature without the sign."""

    def terms_below(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        """The same for values known only to lie below w. This form is for a symmetric distribution."""
        value, slope, curvature = self.terms(-w, np.zeros(len(w)))
        return value, -slope, curvature

    @abstractmethod
    def quantile(self, q: Floats | float) -> Floats: ...

    @abstractmethod
    def cdf(self, w: Floats) -> Floats: ...

    @abstractmethod
    def log_log(self, w: Floats) -> tuple[Floats, Floats]:
        """The logarithm of the cumulative hazard, and its slope in w."""


class _SmallestExtreme(Standard):
    std = np.pi / np.sqrt(6)

    def terms(self, w: Floats, event: Floats) -> tuple[Floats, Floats, Floats]:
        hazard = np.exp(w)
        return event * w - hazard, event - hazard, hazard

    def terms_below(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        hazard = np.exp(np.clip(w, -40, 6))
        slope = hazard / np.expm1(hazard)
        return np.where(w < -40, w, np.log(-np.expm1(-hazard))), slope, slope * (hazard + slope - 1)

    def quantile(self, q: Floats | float) -> Floats:
        return np.asarray(np.log(-np.log1p(-q)))

    def cdf(self, w: Floats) -> Floats:
        return np.asarray(-np.expm1(-np.exp(w)))

    def log_log(self, w: Floats) -> tuple[Floats, Floats]:
        return w, np.ones_like(w)


class _Logistic(Standard):
    std = np.pi / np.sqrt(3)

    def terms(self, w: Floats, event: Floats) -> tuple[Floats, Floats, Floats]:
        odds, times = np.exp(-np.abs(w)), 1 + event
        larger = 1 / (1 + odds)
        smaller = odds * larger
        value = event * w - times * (np.maximum(w, 0) + np.log1p(odds))
        return value, event - times * np.where(w > 0, larger, smaller), times * larger * smaller

    def quantile(self, q: Floats | float) -> Floats:
        return np.asarray(special.logit(q))

    def cdf(self, w: Floats) -> Floats:
        return np.asarray(special.expit(w))

    def log_log(self, w: Floats) -> tuple[Floats, Floats]:
        value = np.where(w < -40, w, np.log(np.logaddexp(0, w)))
        return value, np.exp(special.log_expit(w) - value)


class _Normal(Standard):
    std = 1.0

    @staticmethod
    def _hazard(w: Floats) -> Floats:
        return np.asarray(np.sqrt(2 / np.pi) / special.erfcx(w / np.sqrt(2)))

    def terms(self, w: Floats, event: Floats) -> tuple[Floats, Floats, Floats]:
        value, slope, curvature = -w * w / 2, -w, np.ones_like(w)
        censored = np.flatnonzero(event == 0)
        at = w[censored]
        hazard = self._hazard(at)
        value[censored], slope[censored] = special.log_ndtr(-at), -hazard
        curvature[censored] = hazard * (hazard - at)
        return value, slope, curvature

    def quantile(self, q: Floats | float) -> Floats:
        return np.asarray(special.ndtri(q))

    def cdf(self, w: Floats) -> Floats:
        return np.asarray(special.ndtr(w))

    def log_log(self, w: Floats) -> tuple[Floats, Floats]:
        # Far to the left the cumulative hazard equals the distribution function, and would underflow.
        left, cumulative = w < -9, -special.log_ndtr(-w)
        value = np.where(left, special.log_ndtr(w), np.log(cumulative))
        return value, np.where(left, self._hazard(-w), self._hazard(w) / cumulative)


EXTREME, LOGISTIC, NORMAL = _SmallestExtreme(), _Logistic(), _Normal()


@dataclass(frozen=True)
class Family:
    standard: Standard
    parameters: tuple[str, str]  # their usual names
    logged: bool = False  # whether location and scale describe log x
    unit_scale: bool = False  # whether the scale is fixed at 1

    def supports(self, x: Floats, event: Floats | float = 1.0) -> Mask:
        """Whether each row is possible. Censoring at 0 is, and says nothing."""
        if not self.logged:
            return np.ones(len(x), bool)
        return np.asarray((x > 0) | ((x == 0) & (self.unit_scale | (event == 0))))

    def log_mean(self, scale: Floats) -> tuple[Floats, Floats]:
        """For a logged family at location 0: the logarithm of the mean, and its slope in the scale."""
        if self.standard is NORMAL:
            return scale * scale / 2, scale
        return special.gammaln(1 + scale), special.digamma(1 + scale)


FAMILIES = {
    "weibull": Family(EXTREME, ("shape", "scale"), logged=True),
    "exponential": Family(EXTREME, ("scale", "rate"), logged=True, unit_scale=True),
    "lognormal": Family(NORMAL, ("mu", "sigma"), logged=True),
    "normal": Family(NORMAL, ("mu", "sigma")),
    "logistic": Family(LOGISTIC, ("location", "scale")),
}
