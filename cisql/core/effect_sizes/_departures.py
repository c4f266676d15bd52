"""Limits for effect sizes that allow for skew, heavy tails and unequal variances."""

from collections.abc import Sequence

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Level
from cisql.core.effect_sizes._noncentrality import exact_chi2, exact_f
from cisql.core.limits._gate import opening
from cisql.core.limits._margins import Margins, combined, log_std_margins, mean_margins, skewed_reach
from cisql.core.numerics._distributions import t_point
from cisql.core.one_way._one_way import OneWay, deviations
from cisql.core.one_way._tails import Tails, log_margins
from cisql.core.summaries._moments import Moments


def unequal_variances(a: Moments, b: Moments) -> Floats:
    """The opening for two samples' variances, by as much as their sizes differ: equal ones cancel it."""
    error = np.sqrt(2 / (a.n - 1) + 2 / (b.n - 1))
    imbalance = np.minimum(4 * np.abs(a.n - b.n) / (a.n + b.n), 1)
    return np.asarray(imbalance * opening(np.abs(np.log(a.var / b.var)) / error))


def standardised_limits(d: Floats, samples: Sequence[Moments], level: Level) -> Margins:
    """For one mean, or the first less the second, over the pooled standard deviation.

    Each sample moves d through its mean and through its spread, and skew makes the two move together.
    """
    squares, df = sum(each.squares for each in samples), sum(each.n - 1 for each in samples)
    std, total = np.sqrt(squares / df), [0 * d, 0 * d]
    for sign, each in zip((1, -1), samples, strict=False):
        by_mean = np.array(mean_margins(each, t_point(each.n - 1, level.tail)))[::sign] / std
        below, above = log_std_margins(each, level)
        share = each.squares / squares
        shrinks, grows = (np.abs(d * (1 - (1 + share * np.expm1(2 * x)) ** -0.5)) for x in (above, -below))
        by_spread = np.where(d > 0, [shrinks, grows], [grows, shrinks])
        # A correlation that narrows is not believed: a sample that missed the tail overstates it.
        r = np.nan_to_num(np.clip(-sign * np.sign(d) * each.skewness / np.sqrt(each.kurtosis - 1), 0, 1))
        for end in (0, 1):
            margin = combined(by_mean[end], by_spread[end], r)
            total[end] = np.hypot(total[end], np.where(each.var > 0, margin, 0.0))
    return d - total[0], d + total[1]


def anova_limits(table: OneWay, level: Level) -> tuple[Floats, Floats, Floats]:
    """Limits for the noncentrality, and their opening.

    The sum of squares between levels is taken as a scaled noncentral chi-square, after Box (1954). The
    mean square within them gets the degrees of freedom that its margins are worth.
    """
    assert table.levels is not None
    assert table.moments is not None
    levels, moments, n = table.levels, table.moments, table.moments.n
    tails, share = Tails.within(levels, moments), n / levels.spread(table.n)
    weight = np.maximum.reduce(tails.openings)
    var = np.where(n > 1, moments.var / levels.spread(table.within), 1.0)
    gaps = deviations(levels, n) / levels.spread(np.sqrt(table.within))
    squares = table.f * table.df_between

    noise = levels.total((1 - share) * var)  # what the sum of squares averages without any effect
    of_noise = (levels.total((1 - 2 * share) * var**2) + levels.total(share * var) ** 2) / noise
    by_skew = -levels.total(share * gaps * moments.skewness * var**1.5)
    of_effect = levels.total(n * gaps**2 * var) / squares + np.maximum(by_skew, 0)
    scale = np.maximum(np.fmax(of_noise, of_effect), 1)
    f, df = np.where(weight > 0, squares / noise, np.nan), np.maximum(noise / scale, 0.1)
    plain, extra = log_margins(table.df_within, level), tails.extra(table.df_within, level)
    # The lower limit fears a larger variance within levels, and the upper a smaller.
    fewer = [np.maximum(table.df_within / (1 + extra[end] / plain[end]) ** 2, 1) for end in (1, 0)]
    lower, upper = (scale * exact_f(f, df, each, level)[end] for end, each in enumerate(fewer))
    return lower, upper, weight


def misfit_limits(
    chi2: Floats, df: Floats, n: Floats, cells: Floats, powers: Sequence[Floats], level: Level
) -> tuple[Floats, Floats, Floats]:
    """Limits for the noncentrality of Pearson's statistic, and their opening.

    Each observation scores its cell's observed / expected, and `powers` are the means of the scores' second
    and third powers, after the sum of the cells' scores. The noncentral chi-square takes their variance to
    be w2. It is more where counts have moved into cells that should be rare.
    """
    ratios, second, third = powers
    w2 = chi2 / n
    var = np.maximum(second - (1 + w2) ** 2, 0)
    scale = np.where(w2 > 1e-9, np.maximum(var / w2, 1), 1.0)  # below this, rounding hides the variance
    weight = np.clip((scale - 1.1) / 0.2, 0, 1)
    skewness = (third - 3 * (1 + w2) * var - (1 + w2) ** 3) / var**1.5 / np.sqrt(n)
    noise = np.maximum(df + ratios - cells, df)
    lower, upper = exact_chi2(np.where(weight > 0, chi2 / scale, np.nan), noise / scale, level)
    beyond = skewed_reach(np.full(len(n), level.z), skewness)[1] - level.z
    return scale * lower, scale * (np.sqrt(upper) + beyond) ** 2, weight
