"""Counts that vary more than the binomial or Poisson model allows, between rows or between units.

They get that model's limits on fewer, effective counts: as many as would have the error that was seen (Korn
and Graubard 1998). A skew between the rows or units may move one end further out.
"""

from dataclasses import dataclass, replace

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Level
from cisql.core.designs._scores import ALONE, EACH_PART, cautious
from cisql.core.designs._units import Units
from cisql.core.limits._gate import opening
from cisql.core.limits._margins import skewed_reach, within
from cisql.core.one_sample._dependent_counts import effective_units, poisson_limits, wilson_limits
from cisql.core.summaries._moments import Sums
from cisql.core.summaries._summaries import Totals
from cisql.core.summaries._terms import X, apply, column

_CANCELLED = 1e-12  # what rounding may leave of sums that cancel


def with_dispersion(counts: Totals) -> Totals:
    """The same sums, and then those of the products of each row's count and size, up to the third order."""
    terms = list(counts.terms)
    if len(terms) == 1:
        terms += [apply("*", X, X), apply("*", apply("*", X, X), X)]
    else:
        size = column(counts.columns[1])
        squares = [apply("*", *pair) for pair in ((X, X), (X, size), (size, size))]
        terms += [*squares, apply("*", squares[0], X), *(apply("*", each, size) for each in squares)]
    return replace(counts, name=f"dispersed_{counts.name}", terms=tuple(terms))


def plain_counts(data: Sums) -> Sums:
    """The count and the size alone, from the sums of `with_dispersion`."""
    return replace(data, totals=data.totals[: 1 if len(data.totals) == 3 else 2])


def _kish(units: Units, values: Floats) -> Floats:
    """How many equal units would hold the values as evenly."""
    return np.asarray(np.nan_to_num(units.sum(values) ** 2 / units.sum(values**2)))


@dataclass(frozen=True)
class Dispersion:
    estimate: Floats  # a share, or a rate
    size: Floats  # the trials or the exposure: the most that the data can count for
    error: Floats  # as the rows or units show it
    skewness: Floats  # of the estimate
    df: Floats  # of the error
    n: Floats
    binomial: bool

    @classmethod
    def of_rows(cls, data: Sums, *, binomial: bool) -> "Dispersion":
        """From the sums of `with_dispersion`. Unequal rows count as Kish's number of equal ones."""
        if len(data.totals) == 3:
            (x, xx, xxx), n = data.totals, data.n
            s, xs, ss, xxs, xss, sss = n, x, n, xx, x, n
        else:
            x, s, xx, xs, ss, xxx, xxs, xss, sss = data.totals
        rate, rows = np.where(data.faults == 0, x / s, np.nan), s * s / ss
        squares = xx - rate * (2 * xs - rate * ss)
        cubes = xxx - rate * (3 * xxs - rate * (3 * xss - rate * sss))
        # A large row pulls the rate towards its own, so the residuals show only this share of the variance.
        shown = 1 - 2 * sss / ss / s + 1 / rows
        varies = (squares > _CANCELLED * xx) & (shown > _CANCELLED)
        error = np.where(varies, np.sqrt(squares / shown) / s, 0.0)
        skewness = np.where(varies & (np.abs(cubes) > _CANCELLED * xxx), cubes / squares**1.5, 0.0)
        return cls(rate, s, error, skewness, np.fmax(rows - 1, 1), s if binomial else data.n, binomial)

    @classmethod
    def of_units(cls, units: Units, *, binomial: bool) -> list["Dispersion"]:
        """One for each part.

        Only units that hold events, and for a share failures too, show how those bunch. With none, a whole
        unit counts as one row. That doubt fades as more units show them.
        """
        scores = units.scores
        found, rows, dfs = [], units.n / (1 if units.paired else len(units.sizes)), cautious(units, scores).df
        for part, own in enumerate([ALONE] if len(units.sizes) == 1 else EACH_PART):
            df, error = np.fmax(dfs(own), 1), scores.errors()[part]
            if units.kish is None:
                size, count = units.whole_sizes[part], effective_units(units, part, df)
            else:
                size, count = units.kish[part], units.sum(1.0 * (units.sizes[part] != 0))
            size = size / units.unsampled(part)
            seen = cls(units.estimates[part], size, error, scores.skewness(own), df, units.n, binomial)
            showing = _kish(units, units.totals[part])
            if binomial:
                showing = np.minimum(showing, _kish(units, units.sizes[part] - units.totals[part]))
            found.append(seen.bunched(rows / count, np.maximum(1 - showing / count, 0) / (1 + showing)))
        return found

    def bunched(self, most: Floats, doubt: Floats) -> "Dispersion":
        """With the ratio of variances moved towards `most`, by the share `doubt` on the logarithm's scale."""
        seen = np.maximum(self.ratio, 1)
        inflation = np.maximum(most / seen, 1) ** doubt
        return replace(self, size=self.size / inflation, error=self.error * np.sqrt(inflation))

    @property
    def ratio(self) -> Floats:
        """Of the variance that was seen to the model's."""
        variance = self.estimate * (1 - self.binomial * self.estimate) / self.size
        return np.where(self.error > 0, self.error**2 / variance, 0.0)

    @property
    def gate(self) -> Floats:
        """The opening for that ratio, which under the model is about a chi-square over its df.

        It opens a standard error sooner than for a shape, since real counts seldom fit the model.
        """
        spread = 2 / (9 * self.df)  # of its cube root (Wilson and Hilferty 1931)
        return opening(1 + (np.cbrt(self.ratio) - 1 + spread) / np.sqrt(spread))

    def inflation(self, level: Level) -> Floats:
        """By how much the size shrinks: that ratio, and more for having been estimated. It is at least 1."""
        t = level.critical(self.n, self.df)
        if not self.binomial:
            return np.asarray(np.fmax(self.ratio * (t / level.critical(self.n)) ** 2, 1))
        # Independent trials would show an error too, on n - 1 df. Wilson's limits allow for that.
        df = np.maximum(self.n - 1, 1)
        return np.asarray(np.fmax(self.ratio * df / (df + 1) * (t / level.critical(self.n, df)) ** 2, 1))

    def limits(self, level: Level) -> tuple[Floats, Floats, Floats]:
        """The estimate and its two bounds."""
        t, inflation = level.critical(self.n, self.df), self.inflation(level)
        size = self.size / inflation
        if self.binomial:
            lower, upper = wilson_limits(self.estimate * size, size, level.critical(self.n))
        else:
            lower, upper = poisson_limits(self.estimate * size, level, self.n) / size
        # The model knows its own share of the variance. The rest was estimated, and is open to a skew.
        below, above = (np.array(skewed_reach(t, self.skewness)) - t) * self.error * (1 - 1 / inflation)
        above = within(above, 1 - upper) if self.binomial else above
        return self.estimate, lower - within(below, lower), upper + above
