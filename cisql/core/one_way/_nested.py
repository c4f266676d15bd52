"""Variance components with one random factor nested in another, such as drums in lots.

The mean squares are unweighted: each drum counts alike in its lot, and each lot alike in the group
(Hernandez, Burdick and Birch 1992). In a balanced design they are the usual ones, up to a factor. In an
unbalanced one they vary more than a chi-square does, so they get fewer degrees of freedom.
"""

from dataclasses import dataclass

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints
from cisql.core.call._methods import AUTO, Method, named, needing
from cisql.core.call._result import POSITIVE, REAL_LINE, UNIT, Bounds, Level
from cisql.core.limits._gate import widened
from cisql.core.one_way._mean_squares import MeanSquares
from cisql.core.one_way._tails import Tails
from cisql.core.summaries._levels import moments_of, pool_moments
from cisql.core.summaries._moments import ROUNDING
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import MOMENTS, SHAPE, Cells

# Means of unequal sizes differ most in precision where the components above them are small. So the degrees
# of freedom are those at the components' lower bounds at this level.
_CAUTION = Level(0.05, "lower")


@dataclass(frozen=True)
class Nested:
    n: Floats
    faults: Ints
    squares: list[Floats]  # the variance of the lots' means, of the drums' means in a lot, and in a drum
    df: list[Floats]
    drums_in_lot: Floats  # the share of the drums' variance that is in the first of those
    error_in_lot: Floats  # the share of the error's variance that is in the first
    error_in_drum: Floats  # and in the second
    lots: Rows  # with each one's `gap`, number of `drums`, and the mean and mean square of 1 / their sizes
    drums: Rows  # with each one's moments, its `gap` from its lot's mean, and that `lot`

    @classmethod
    def read(cls, cells: Rows) -> "Nested":
        cells = cells.where(cells.columns["n"] > 0)
        drums, groups = moments_of(cells), len(cells.sizes)
        whole = pool_moments(drums, cells.spread(np.arange(groups)), groups)
        lots, codes = cells.cells(("factor",))
        count, size = np.bincount(codes) * 1.0, cells.largest(np.abs(drums.mean))

        def by_lot(values: Floats) -> Floats:
            return np.asarray(np.bincount(codes, values) / count)

        def cleaned(rows: Rows, gaps: Floats) -> Floats:
            return np.where(np.abs(gaps) <= 4 * ROUNDING * rows.spread(size), 0.0, gaps)

        means = drums.mean - cells.spread(cells.largest(drums.mean))
        lot_means, inverse = by_lot(means), by_lot(1 / drums.n)
        df = [lots.n - 1, cells.n - lots.n, whole.n - cells.n]
        of_lots = cleaned(lots, lot_means - lots.spread(lots.total(lot_means) / lots.n))
        of_drums = cleaned(cells, means - lot_means[codes])
        sums = [lots.total(of_lots**2), cells.total(of_drums**2), cells.total(drums.squares)]
        return cls(
            whole.n,
            whole.faults,
            [total / each for total, each in zip(sums, df, strict=True)],
            df,
            lots.total(1 / count) / lots.n,
            lots.total(inverse / count) / lots.n,
            np.where(df[1] > 0, lots.total(inverse * (count - 1)) / df[1], lots.total(inverse) / lots.n),
            lots.beside(
                {"gap": of_lots, "drums": count, "inverse": inverse, "inverse_square": by_lot(1 / drums.n**2)}
            ),
            cells.beside({"gap": of_drums, "lot": codes}),
        )

    def tails(self, between: Floats, nested: Floats, within: Floats) -> list[Tails]:
        """Those of the mean squares, with each mean scaled by the variance that these components give it."""
        lots, drums, lot = self.lots, self.drums, self.drums.columns["lot"].astype(np.int64)
        count, drum = (
            lots.columns["drums"],
            lots.spread(nested) + lots.spread(within) * lots.columns["inverse"],
        )
        own = drums.spread(nested) + drums.spread(within) / drums.columns["n"]
        scores = drums.columns["gap"] / np.sqrt(own * (1 - 2 / count[lot]) + (drum / count)[lot])
        in_lots = Rows(drums.offsets, {"x": scores}).where(count[lot] > 1)
        errors = Tails.within(drums, moments_of(drums))
        return [
            Tails.of(
                lots, lots.columns["gap"] / np.sqrt(lots.spread(between) + drum / count), self.df[0]
            ).beside(errors),
            Tails.of(in_lots, in_lots.x, self.df[1]).beside(errors),
            errors,
        ]

    def effective_df(self, between: Floats, nested: Floats, within: Floats) -> list[Floats]:
        """Satterthwaite's (1946), for the mean squares of data that have these components."""
        lots, total = self.lots, np.maximum(between + nested + within, 1e-300)
        between, nested, within = (lots.spread(each / total) for each in (between, nested, within))
        count, inverse, inverse_square = (lots.columns[k] for k in ("drums", "inverse", "inverse_square"))
        # Over a lot's drums: the mean variance of a drum's mean, and the mean square of that variance.
        drum = nested + within * inverse
        drum_square = drum**2 + within**2 * (inverse_square - inverse**2)
        of_drums = lots.total((count - 1) * drum) ** 2 / lots.total((count - 2) * drum_square + drum**2)
        lot = between + drum / count
        mean = lots.total(lot) / lots.n
        of_lots = ((lots.n - 1) * mean) ** 2 / ((1 - 2 / lots.n) * lots.total(lot**2) + mean**2)
        pairs = zip((of_lots, of_drums, self.df[2]), self.df, strict=True)
        return [np.where(fewer < df * (1 - 1e-12), np.maximum(fewer, 1), df) for fewer, df in pairs]

    def weights(self) -> dict[str, Floats]:
        """For each variance, the multiples of the mean squares whose sum has it as its expectation."""
        zero, one = np.zeros(len(self.n)), np.ones(len(self.n))
        within, nested = np.array([zero, zero, one]), np.array([zero, one, -self.error_in_drum])
        between = np.array([one, zero, -self.error_in_lot]) - self.drums_in_lot * nested
        found = {"between": between, "nested": nested, "within": within, "total": between + nested + within}
        found |= {"not_between": nested + within, "not_within": between + nested}
        # Where a mean square cancels out, rounding must not bring it back.
        return {name: np.where(np.abs(each) < 1e-12, 0.0, each) for name, each in found.items()}


_RATIOS = {
    "ratio": ("between", "within"),
    "icc": ("between", "not_between"),
    "within_share": ("within", "not_within"),
}


def textbook_method(parameter: str) -> str:
    return "exact" if parameter == "within" else "mls"


def _bounds(data: Nested, level: Level, parameter: str, clip: bool, *, shaped: bool) -> Bounds:
    rough, weights = MeanSquares.of(data.squares, data.df, _CAUTION), data.weights()
    between, nested = (np.maximum(rough.limits(weights[name])[0], 0) for name in ("between", "nested"))
    components = [np.maximum(rough.estimate(weights[name]), 0) for name in ("between", "nested", "within")]
    df = data.effective_df(between, nested, components[2])
    squares = MeanSquares.of(data.squares, df, level, data.tails(*components) if shaped else ())
    used = [weights[name] for name in _RATIOS.get(parameter, [parameter])]
    few = np.any([squares.lacks(each) for each in used], axis=0)
    flat = squares.estimate(np.abs(used[-1])) == 0
    if parameter in _RATIOS:
        values, span = np.array(squares.ratio(*used)), POSITIVE
        if parameter != "ratio":
            values, span = 1 / (1 + 1 / values), UNIT
    else:
        values = np.array([squares.estimate(*used), *squares.limits(*used)])
        span = POSITIVE if clip or parameter in ("within", "total") else REAL_LINE
        values = np.maximum(values, span[0])
    return Bounds(
        np.where(few, np.nan, values[0]),
        values[1],
        values[2],
        span,
        missing={Note.TOO_FEW: few, Note.CONSTANT: flat & (parameter in _RATIOS)},
        flagged={Note.CONSTANT: flat},
    )


def _mls(data: Nested, level: Level, *, parameter: str, clip: bool) -> Bounds:
    """For the variance within drums there is only one mean square, and the limits are the exact ones."""
    return _bounds(data, level, parameter, clip, shaped=False)


def _auto(data: Nested, level: Level, *, parameter: str, clip: bool) -> Bounds:
    textbook, wide = (_bounds(data, level, parameter, clip, shaped=each) for each in (False, True))
    return widened(textbook, textbook_method(parameter), wide.lower, wide.upper)


_KEYS = ("factor", "nested")
NESTED = needing(
    ["nested"],
    Method(AUTO, _auto, Cells(SHAPE, _KEYS, Nested.read)),
    *named({"mls": _mls, "exact": _mls}, Cells(MOMENTS, _KEYS, Nested.read)),
)
