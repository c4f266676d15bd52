"""How much less a mean square tells than a chi-square would, by the shape of what it is made of.

Deviations on df degrees of freedom count as a sample of df + 1, and get that sample's margins for a variance.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Level
from cisql.core.limits._gate import gate, opening
from cisql.core.limits._margins import Margins, combined, log_std_margins
from cisql.core.numerics._distributions import chi2_points, f_points
from cisql.core.summaries._moments import Moments
from cisql.core.summaries._rows import Rows

# What the margins of a mean square's logarithm gain over the chi-square's, below and above.
Extra: TypeAlias = tuple[Floats | float, Floats | float]
NORMAL: Extra = (0.0, 0.0)


def _sample(n: Floats, skewness: Floats, kurtosis: Floats) -> Moments:
    return Moments(n, 0 * n, n / (n - 1), np.zeros(len(n), np.int8), np.nan_to_num(skewness), kurtosis)


def power_sums(levels: Rows, moments: Moments) -> tuple[Floats, Floats]:
    """The sums of the cubes and fourth powers of the rows' deviations in their levels, in pooled units."""
    n = moments.n
    size = moments.squares / n / levels.spread(levels.total(moments.squares) / levels.total(n - 1))
    kurtosis = np.where(moments.var > 0, moments.kurtosis, 0.0)
    return levels.total(n * size**1.5 * moments.skewness), levels.total(n * size**2 * kurtosis)


@dataclass(frozen=True)
class Tails:
    samples: tuple[Moments, ...]  # each a view of the mean square's shape; the most cautious one counts
    openings: tuple[Floats, ...]

    @classmethod
    def of(cls, rows: Rows, deviations: Floats, df: Floats) -> "Tails":
        """For deviations that have one variance, such as those of the levels' means."""
        scores = deviations / rows.spread(np.sqrt(rows.total(deviations**2) / rows.n))
        squares = scores**2
        sample = _sample(df + 1, rows.total(squares * scores) / rows.n, rows.total(squares**2) / rows.n)
        return cls((sample,), (gate(sample),))

    @classmethod
    def within(cls, levels: Rows, moments: Moments) -> "Tails":
        """For a variance pooled over levels, none of them empty.

        Levels that differ in variance make it rest on the levels, however many rows each has. So the
        scatter of their sums of squares gives a second view, with a level for an observation.
        """
        n, df = moments.n, levels.total(moments.n - 1)
        third, fourth = power_sums(levels, moments)
        kept = 1 - 1 / n  # the share of a row's variance that its deviation has
        rows = _sample(df + 1, third / levels.total(n * kept**1.5), fourth / levels.total(n * kept**2))

        count = levels.total(1.0 * (n > 1))
        gaps = moments.squares / levels.spread(levels.total(moments.squares) / df) - (n - 1)
        excess = count * (levels.total(gaps**2) / (df**2 - levels.total((n - 1) ** 2)) - 2 / df)
        kurtosis = 3 + (excess * (count - 2) * (count - 3) / (count - 1) - 6) / (count + 1)
        # Cochran's statistic for equal variances, in standard errors by its cube root.
        scatter = levels.total(gaps**2 / np.maximum(n - 1, 1)) / (2 * (count - 1))
        error = np.sqrt((2 + 12 * count / df) / (9 * (count - 1)))
        uneven = opening((np.cbrt(scatter) - 1) / error + error)
        return cls((rows, _sample(count, 0 * df, kurtosis)), (gate(rows), uneven))

    def beside(self, errors: "Tails") -> "Tails":
        """A few effects seldom show their shape, so they are not taken as normal if the errors are not."""
        return Tails(self.samples, tuple(np.maximum(each, errors.openings[0]) for each in self.openings))

    def extra(self, df: Floats, level: Level) -> Margins:
        plain = log_margins(df, level)
        gains = [
            weight * (2 * np.array(log_std_margins(sample, level, df)) - plain)
            for sample, weight in zip(self.samples, self.openings, strict=True)
        ]
        most = np.fmax.reduce(gains)
        below, above = np.where(most > 1e-12, most, 0.0)
        # In full, the gain would put the upper bound of four or five levels thousands of times as high.
        return below, 4 * np.log1p(above / 4)


def log_margins(df: Floats, level: Level) -> Margins:
    """Those of the chi-square, for the logarithm of a variance."""
    low, high = chi2_points(df, level.tail)
    return np.log(high / df), np.log(df / low)


def variance_limits(estimate: Floats | float, df: Floats, level: Level, extra: Extra = NORMAL) -> Margins:
    low, high = chi2_points(df, level.tail)
    return estimate * df / high * np.exp(-extra[0]), estimate * df / low * np.exp(extra[1])


def reaches(df: Floats, level: Level, extra: Extra = NORMAL) -> Margins:
    """How far below and above a mean square its limits lie, as shares of it."""
    lower, upper = variance_limits(1.0, df, level, extra)
    return 1 - lower, upper - 1


def ratio_points(df1: Floats, df2: Floats, level: Level, top: Extra, bottom: Extra) -> Margins:
    """The F points, each moved out by as much as the two mean squares' combined margins grow."""
    low, high = f_points(df1, df2, level.tail)
    if top is NORMAL and bottom is NORMAL:
        return low, high
    first, second = (np.abs(log_margins(df, level)) for df in (df1, df2))
    up, down = (
        combined(first[end] + top[end], second[1 - end] + bottom[1 - end])
        - combined(first[end], second[1 - end])
        for end in (0, 1)
    )
    return low * np.exp(-down), high * np.exp(up)
