"""The critical value of Armstrong, Kolesár and Plagborg-Møller (2022), for an estimate with a random bias.

The bias is in standard errors. Only its mean square and its kurtosis are known, and the distribution that
makes an interval miss most often then puts its square on two points.
"""

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints
from cisql.core.call._result import Level
from cisql.core.numerics._roots import solve

_STEP, _REACH = 0.125, 20.0  # of the nodes, in the logarithm of the mean square
_ZOOMS, _TRIED = 6, np.linspace(-1, 1, 9)  # of the search for the worst two points


def _for_two_points(mean_square: Floats, kurtosis: float, chance: Floats, level: Level) -> Floats:
    """Where the larger bias has this chance, and the two lie as far apart as the moments allow."""
    odds = chance / (1 - chance)
    drop = np.minimum(np.sqrt((kurtosis - 1) * odds), 1)
    biases = np.sqrt(mean_square * np.array([1 - drop, 1 + drop / odds]))
    chances = np.array([1 - chance, chance])

    def surplus(critical: Floats, at: Ints) -> Floats:
        misses = special.ndtr(biases[:, at] - critical)
        if level.side == "two-sided":
            misses += special.ndtr(-biases[:, at] - critical)
        return np.asarray(special.ndtri(level.alpha) - special.ndtri((chances[:, at] * misses).sum(axis=0)))

    return solve(surplus, np.where(chance > level.alpha, biases[1], biases[0]) + level.z, 1.0)


def _worst(mean_square: Floats, kurtosis: float, level: Level) -> Floats:
    """It has one peak in the log odds of the larger bias, on which each round closes in."""
    best, reach = np.full(len(mean_square), special.logit(level.alpha)), 12.0
    for _ in range(_ZOOMS):
        tried = best[:, None] + reach * _TRIED
        squares, chances = np.repeat(mean_square, len(_TRIED)), special.expit(tried.ravel())
        found = _for_two_points(squares, kurtosis, chances, level).reshape(tried.shape)
        best, reach = tried[np.arange(len(best)), found.argmax(axis=1)], reach / 4
    return np.asarray(found.max(axis=1))


def robust_critical(mean_square: Floats, kurtosis: float, level: Level) -> Floats:
    """Interpolated between fixed nodes, to within about 0.1%."""
    places = np.clip(np.log(mean_square), -_REACH, _REACH)
    cells = np.unique(np.floor(places[np.isfinite(places)] / _STEP))
    nodes = _STEP * np.union1d(cells, [*(cells + 1), 0])
    scaled = _worst(np.exp(nodes), kurtosis, level) / np.sqrt(1 + np.exp(nodes))
    return np.asarray(np.interp(places, nodes, scaled) * np.sqrt(1 + mean_square))
