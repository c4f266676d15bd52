"""How the groups' true values lie: their centre, variance and kurtosis, by the method of moments."""

from dataclasses import dataclass

import numpy as np

from cisql.core._types import Floats
from cisql.core.numerics._distributions import chi2_quantile

_ROUNDS = 20
_CAUTION = 0.95  # the confidence of the variance's upper limit
_NORMAL_KURTOSIS = 3.0


@dataclass(frozen=True)
class Spread:
    centre: float
    variance: float  # an upper limit, so never 0, and large where groups are few
    kurtosis: float  # a standard error above its estimate, and never below a normal distribution's
    weights: Floats  # of the groups in the centre

    @classmethod
    def of(cls, estimates: Floats, usual: Floats, own: Floats) -> "Spread":
        """Paule and Mandel's (1982) fit, from the estimates and two forms of their sampling variance.

        The weights take the `usual` one for a group's size, since on skewed data its `own` goes with its
        estimate. That one is subtracted, so that a wild row does not pass for a wild group.
        """
        count, variance = len(estimates), float(np.var(estimates) + usual.mean())
        for _ in range(_ROUNDS):
            precisions = 1 / (variance + usual)
            weights = precisions / precisions.sum()
            centre = float(estimates[0] + weights @ (estimates - estimates[0]))
            squares, free = precisions * (estimates - centre) ** 2, precisions * (1 - weights)
            excess = squares - free * own
            fitted = excess.sum() / free.sum()
            df = np.clip(2 * (count - 1) ** 2 / np.sum((excess - free * fitted) ** 2), 1, count - 1)
            [least] = chi2_quantile(np.array([df]), _CAUTION, upper=True)
            margin = (count - 1) / free.sum() * (1 - least / df)
            variance = float(max(fitted, 0) + margin)
        return cls(centre, variance, _kurtosis(squares, precisions * usual, precisions * variance), weights)


def _kurtosis(squares: Floats, noise: Floats, signal: Floats) -> float:
    """From the squared deviations, and the two parts of their expectation, all in units of its whole."""
    excess, information = squares**2 - 6 * signal * noise - 3 * noise**2, signal**2
    fitted = signal**2 @ excess / (signal**2 @ information)
    error = np.linalg.norm(signal**2 * (excess - fitted * information)) / (signal**2 @ information)
    return float(np.fmax(fitted + error, _NORMAL_KURTOSIS))
