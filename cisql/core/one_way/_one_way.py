"""The one-way analysis of variance, as far as its mean squares."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._result import Level
from cisql.core.one_way._tails import NORMAL, Extra, Tails
from cisql.core.summaries._levels import Levels
from cisql.core.summaries._moments import Moments
from cisql.core.summaries._rows import Rows


@dataclass(frozen=True)
class OneWay:
    between: Floats  # mean squares
    within: Floats
    df_between: Floats
    df_within: Floats
    r: Floats  # the between mean square estimates within + r * the between component
    faults: Ints
    unbalanced: Mask
    levels: Rows | None = None  # n and mean of each level, where they are known
    moments: Moments | None = None  # of the same levels
    extra: tuple[Extra, Extra] = (NORMAL, NORMAL)  # for the two mean squares

    @classmethod
    def of(cls, data: "Levels | OneWay") -> "OneWay":
        if isinstance(data, OneWay):
            return data
        levels = data.filled()
        sizes, count, n = levels.columns["n"], levels.n, data.n
        return cls(
            np.where(count > 1, weighted_squares(levels, sizes) / (count - 1), np.nan),
            np.where(n > count, levels.total(levels.columns["squares"]) / (n - count), np.nan),
            count - 1,
            n - count,
            (n - levels.total(sizes**2) / n) / (count - 1),
            data.faults,
            levels.largest(sizes) > levels.smallest(sizes),
            levels,
            data.moments.take(np.flatnonzero(data.moments.n > 0)),
        )

    @classmethod
    def given(cls, *figures: ArrayLike) -> "OneWay":
        """From a user's two mean squares, their degrees of freedom, and r."""
        arrays = np.array(np.broadcast_arrays(*figures), float)
        between, within, df_between, df_within, r = arrays
        cases = {
            Note.INFINITE: np.isinf(arrays).any(axis=0),
            Note.OUT_OF_RANGE: (arrays < 0).any(axis=0) | (r == 0),
            Note.TOO_FEW: np.isnan(arrays).any(axis=0),
        }
        return cls(
            between, within, df_between, df_within, r, first_note(cases, len(r)), np.zeros(len(r), bool)
        )

    @property
    def n(self) -> Floats:
        return np.asarray(self.df_between + self.df_within + 1)

    @property
    def few(self) -> Mask:
        return (self.df_between < 1) | (self.df_within < 1)

    @property
    def f(self) -> Floats:
        """The F ratio; NaN where it does not exist."""
        return np.where(
            (self.faults == 0) & ~self.few & (self.within > 0), self.between / self.within, np.nan
        )

    def with_tails(self, level: Level) -> "OneWay":
        """The same table, allowing for the shapes of the levels' means and of the rows in a level."""
        assert self.levels is not None
        assert self.moments is not None
        levels = self.levels
        rows = Tails.within(levels, self.moments)
        # Means of unequal sizes would look heavy-tailed unless each is scaled by its own variance.
        share = np.minimum(self.within / self.between, 1)
        weights = 1 / (levels.spread((1 - share) / self.r) + levels.spread(share) / self.moments.n)
        means = Tails.of(levels, np.sqrt(weights) * deviations(levels, weights), self.df_between).beside(rows)
        return replace(self, extra=(means.extra(self.df_between, level), rows.extra(self.df_within, level)))


def deviations(levels: Rows, weights: Floats) -> Floats:
    """Of the levels' means from their weighted mean."""
    means = levels.columns["mean"]
    return means - levels.spread(levels.total(weights * means) / levels.total(weights))


def weighted_squares(levels: Rows, weights: Floats) -> Floats:
    return levels.total(weights * deviations(levels, weights) ** 2)


def given_levels(level: ArrayLike, n: ArrayLike, mean: ArrayLike, std: ArrayLike) -> Levels:
    return Levels.given(level, np.asarray(n), np.asarray(mean), np.asarray(std))
