"""Degrees of freedom for the F ratio of a balanced layout whose effects are not normal."""

import numpy as np

from cisql.core._types import Floats
from cisql.core.one_way._one_way import OneWay
from cisql.core.one_way._tails import power_sums

_NO_LIMIT = 1e12  # degrees of freedom that are as good as infinite


def _estimated(table: OneWay) -> tuple[Floats, Floats, Floats]:
    """The excess kurtosis of the level means (k-statistics), and the errors' excess kurtosis and skewness."""
    assert table.levels is not None
    assert table.moments is not None
    levels = table.levels
    g, r, n = levels.n, table.r, table.n
    means = levels.columns["mean"] - levels.spread(levels.total(levels.columns["mean"]) / g)
    fourth = levels.total((means / levels.spread(np.sqrt(table.between / r))) ** 4)
    of_means = (g * (g + 1) * fourth - 3 * (g - 1) ** 3) / ((g - 1) * (g - 2) * (g - 3))
    # Residuals about a level's mean are closer to normal than the errors are, by these known factors.
    cubes, fourths = power_sums(levels, table.moments)
    normal = 3 * ((r - 1) / r) ** 2 / (1 + 2 / table.df_within)
    kurtosis = (fourths / n - normal) / ((r - 1) * (r**2 - 3 * r + 3) / r**3 - normal / n)
    skewness = np.where(r > 2, cubes / n * r**2 / ((r - 1) * (r - 2)), 0.0)
    return np.where(table.between > 0, of_means, 0.0), kurtosis, skewness


def _singhal(table: OneWay, effects: Floats, kurtosis: Floats | float, skewness: Floats | float) -> Floats:
    """The numerator df of the scaled F that has the ratio's mean and variance, with 1 + B taken as F.

    `effects` is B**2 times the excess kurtosis of the level effects.
    """
    p, q, n, c = table.df_between, table.df_within, table.n, table.f
    b, g, skew2 = c - 1, p + 1, skewness**2
    mean = q * c / (q - 2) + q * (q * b - 2) * kurtosis / (n * (q**2 - 4))
    mean += 4 * q * (g + 4 - b * (q - g)) * skew2 / (n * (q + 4) * (q**2 - 4))
    by_kurtosis = (
        p * (q**2 - 4) - 2 * (p * q + 4 * q - 8) * (q + 2) * c + q * (p * q + 6 * q + 2 * p - 12) * c**2
    )
    by_skewness = 2 * (p * q + 3 * q - p - 6) * (q + 4) * c - (q - p - 1) * (p * q + 4 * q - 8) * c**2
    errors = (by_kurtosis * kurtosis + 8 * by_skewness * skew2 / (q + 4)) / (n * (q + 2))
    variance = (
        q**2 / (q - 4) * ((2 * (p + q - 2) * c**2 + errors) / (p * (q - 2) ** 2) + effects / (g * (q - 2)))
    )
    excess = (q - 4) * variance - 2 * mean**2
    # A variance below that of any scaled F calls for the narrowest one.
    return np.where(excess <= 0, _NO_LIMIT, np.minimum(2 * (q - 2) * mean**2 / excess, _NO_LIMIT))


def singhal_given(table: OneWay, between: float, kurtosis: float, skewness: float) -> Floats:
    return _singhal(table, (table.f - 1) ** 2 * between, kurtosis, skewness)


def singhal_estimated(table: OneWay) -> Floats:
    of_means, kurtosis, skewness = _estimated(table)
    # A level mean's fourth cumulant is its effect's, plus its errors' over r**3.
    return _singhal(table, of_means * table.f**2 - kurtosis / table.r, kurtosis, skewness)


def adjusted_df(table: OneWay) -> tuple[Floats, Floats]:
    """Both degrees of freedom, lowered by any excess kurtosis and never raised."""
    of_means, kurtosis, _ = _estimated(table)
    return (
        1 / (1 / table.df_between + np.maximum(of_means, 0) / (2 * (table.df_between + 1))),
        1 / (1 / table.df_within + np.maximum(kurtosis, 0) / (2 * table.n)),
    )
