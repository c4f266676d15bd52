"""Standard errors from units, in three ways that share one form.

Each way turns the units' residuals into scores. For any linear function of the parts' estimates, the same
function of the scores is squared and summed, and that is its variance.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from cisql.core._types import Floats, Mask
from cisql.core.summaries._moments import ROUNDING
from cisql.core.summaries._roles import SAMPLED
from cisql.core.summaries._rows import Rows, offsets_of

if TYPE_CHECKING:
    from cisql.core.designs._units import Units

Coefficients: TypeAlias = Sequence[Floats | float]  # one for each part
ALONE, DIFFERENCE = (1.0,), (1.0, -1.0)
EACH_PART = (1.0, 0.0), (0.0, 1.0)


@dataclass(frozen=True)
class Scores:
    layout: Rows  # a column `freq` says how often a score counts, and `own` whether its unit is in the group
    values: Floats  # a row for each part
    df: Callable[[Coefficients], Floats]
    few: Mask
    of_units: Callable[[], Scores] | None = None  # where these scores mix the units, and so hide a skew

    def _sum(self, values: Floats) -> Floats:
        freq = self.layout.columns.get("freq")
        return self.layout.total(values if freq is None else values * freq)

    def _combined(self, coefficients: Coefficients) -> Floats:
        if coefficients is ALONE:
            return np.asarray(self.values[0])
        factors = [self.layout.spread(np.broadcast_to(c, self.few.shape)) for c in coefficients]
        parts = self.values * np.array(factors).reshape(self.values.shape)
        total = parts.sum(axis=0)
        return np.where(np.abs(total) <= 1e-12 * np.abs(parts[0]), 0.0, total)

    def error(self, coefficients: Coefficients = ALONE) -> Floats:
        return np.sqrt(self._sum(self._combined(coefficients) ** 2))

    def skewness(self, coefficients: Coefficients = ALONE) -> Floats:
        """Of the estimate, and not of a single unit."""
        if self.of_units:
            return self.of_units().skewness(coefficients)
        scores = self._combined(coefficients)
        error = np.sqrt(self._sum(scores**2))
        scaled = scores * self.layout.spread(np.where(error > 0, 1 / error, 0.0))
        return self._sum(scaled * scaled * scaled)

    def concentration(self, coefficients: Coefficients = ALONE) -> Floats:
        """The excess kurtosis of the units' scores, over their number: near 1 if one outweighs the rest."""
        if self.of_units:
            return self.of_units().concentration(coefficients)
        squares = self._combined(coefficients) ** 2
        shares = squares / self.layout.spread(self._sum(squares))
        count = self._sum(self.layout.columns.get("own", np.ones(len(shares))))
        return np.asarray(self._sum(shares * shares) - 3 / count)

    def errors(self) -> Floats:
        """A row for each part."""
        return np.sqrt([self._sum(values**2) for values in self.values])

    def pair(self) -> tuple[tuple[Floats, Floats], Floats]:
        """The errors of two parts, and their correlation, which is 0 beside a part without error."""
        first, second = self.errors()
        r = np.where((first > 0) & (second > 0), self._sum(self.values.prod(axis=0)) / first / second, 0.0)
        return (first, second), np.where(np.abs(r) > 1 - 4 * ROUNDING, np.sign(r), r)


def _residuals(units: Units) -> Floats:
    """Each unit's pull on each estimate. It is 0 where the rounding of a sum can explain it."""
    fitted = units.sizes * units.spread(units.estimates)
    residuals = units.totals - fitted
    slack = ROUNDING * np.sqrt(np.clip(np.abs(units.sizes), 1, 1e4)) * np.abs(fitted)
    flat = np.array([~units.layout.any(beyond) for beyond in np.abs(residuals) > slack])
    pulls = residuals * units.spread(np.where(flat, 0.0, 1 / units.whole_sizes))
    return np.asarray(pulls if units.growth is None else pulls + units.growth)


def _few(units: Units) -> Mask:
    """A part needs two units."""
    few: Mask = np.any([units.sum(sizes != 0) < 2 for sizes in units.sizes], axis=0)
    return few


def bell_mccaffrey_df(units: Units, coefficients: Coefficients = ALONE) -> Floats:
    """Satterthwaite's degrees of freedom for CR2, were the rows independent with one variance."""
    h = units.shares
    if units.paired or len(h) == 1:
        odds = h[0] / (1 - h[0])
        return np.asarray(1 / (units.sum(odds**2 * (1 - 2 * h[0])) + units.sum(odds * h[0]) ** 2))
    # The scores' covariance matrix is a diagonal less one outer product for each part.
    variances = np.array([c**2 / size for c, size in zip(coefficients, units.whole_sizes, strict=True)])
    variances = np.where(units.whole_sizes > 0, variances, 0.0)
    shares = variances / variances.sum(axis=0)
    h = np.nan_to_num(h)
    diagonal = (units.spread(shares) * h / (1 - h)).sum(axis=0)
    vectors = np.sqrt(units.spread(shares) / (1 - h)) * h
    trace = units.sum(diagonal * (diagonal - 2 * (vectors**2).sum(axis=0)))
    return np.asarray(1 / (trace + sum(units.sum(a * b) ** 2 for a in vectors for b in vectors)))


def clustered(units: Units) -> Scores:
    """The bias-reduced sandwich CR2 (Bell and McCaffrey 2002)."""
    few = _few(units)

    def df(coefficients: Coefficients) -> Floats:
        return np.where(few | (units.faults != 0), np.nan, np.fmax(bell_mccaffrey_df(units, coefficients), 1))

    return Scores(units.layout, _residuals(units) / np.sqrt(1 - units.shares), df, few)


def serial(units: Units) -> Scores:
    """Equal-weighted cosines (Lazarus, Lewis, Stock and Watson 2018). The periods must be in order."""
    from scipy import fft

    periods = replace(units.layout, columns={}, ranked=True)
    counts = np.floor(0.4 * np.cbrt(periods.n**2) + 1e-9).astype(np.int64)
    offsets, residuals = offsets_of(counts), _residuals(units)
    values = np.empty((len(residuals), offsets[-1]))
    for size, groups in periods.blocks(counts > 0):
        count = counts[groups[0]]
        cosines = fft.dct(residuals[:, periods.offsets[groups, None] + np.arange(size)], norm="ortho")
        kept, noise = cosines[..., 1 : count + 1], 1e-12 * np.abs(cosines).max(axis=-1, keepdims=True)
        kept = np.where(np.abs(kept) <= noise, 0.0, kept)
        values[:, offsets[groups, None] + np.arange(count)] = kept * np.sqrt(size / count)
    few = _few(units) | (counts < 1)
    return Scores(
        Rows(offsets, {}),
        values,
        partial(_fixed, np.where(few, np.nan, counts)),
        few,
        partial(clustered, units),
    )


def finite_correction(layout: Rows) -> Floats:
    """For each unit, the share of its stratum that was not sampled."""
    if "population" not in layout.columns:
        return np.ones(layout.offsets[-1])
    return np.clip(np.nan_to_num(1 - layout.columns[SAMPLED] / layout.columns["population"]), 0, 1)


def linearized(units: Units) -> Scores:
    """Units drawn within strata, which must be in order, as in R's survey (Lumley 2004).

    As there, a stratum's units that have no value in the group pull by 0, a unit without weight adds no
    degree of freedom, and a comparison of two levels costs one. A stratum's only unit is measured from 0, as
    with survey.lonely.psu = "adjust". Where the strata would use up all degrees of freedom, one is left.
    """
    layout, times = units.layout, units.layout.columns.get("freq", np.ones(units.sizes.shape[1]))
    strata, within = Rows(np.arange(len(layout.offsets)), {}), Rows(layout.offsets, {})
    if "strata" in layout.columns:
        strata, codes = layout.cells(["strata"])
        within = Rows(offsets_of(np.bincount(codes)), {})
    count, residuals = within.total(times), _residuals(units)
    sampled = np.fmax(count, within.largest(layout.columns[SAMPLED])) if SAMPLED in layout.columns else count
    means = np.where(sampled > 1, [within.total(times * each) / sampled for each in residuals], 0.0)
    centred = residuals - np.repeat(means, within.sizes, axis=1)
    centred[np.abs(centred) <= 1e-12 * np.abs(residuals)] = 0.0
    scale = np.sqrt(
        within.largest(finite_correction(layout)) * sampled / np.where(sampled > 1, sampled - 1, 1)
    )
    values = centred * within.spread(scale)

    weighed = within.total(times * ((units.sizes != 0) | (units.totals != 0)).any(axis=0))
    cost = 0 if units.paired else len(residuals) - 1
    df = np.maximum(strata.total(np.maximum(weighed - 1, 0)) - cost, 1)
    few = _few(units) | (strata.total(weighed) - cost < 2)

    # One more score stands for all the absent units of a stratum.
    if (lacks := (sampled > count) & (count > 0)).any():
        ends = within.offsets[1:][lacks]
        values = np.insert(values, ends, -(means * scale)[:, lacks], axis=1)
        columns = {
            "freq": np.insert(times, ends, (sampled - count)[lacks]),
            "own": np.insert(1 + 0 * times, ends, 0),
        }
        layout = Rows(layout.offsets + offsets_of(strata.total(lacks).astype(np.int64)), columns)
    return Scores(layout, values, partial(_fixed, np.where(few, np.nan, df)), few)


def _fixed(df: Floats, _: Coefficients) -> Floats:
    return df


def _constant_units_df(units: Units, shares: Floats) -> Floats:
    """Satterthwaite's degrees of freedom for one part, were each unit's rows all alike.

    This is the extreme of Imbens and Kolesar (2016). Equal units keep their number less one.
    """
    weights = shares**2 / (1 - shares)
    offsets = units.layout.spread(units.sum(shares**2)) / 2 - shares
    squared = units.sum(weights**2 * (1 + 4 * offsets)) + 2 * units.sum(weights * offsets) ** 2
    squared += 2 * units.sum(weights) * units.sum(weights * offsets**2)
    return np.asarray(units.sum(weights * (1 + 2 * offsets)) ** 2 / squared)


def cautious(units: Units, scores: Scores) -> Scores:
    """With no more degrees of freedom than the units' sizes leave, since a few large ones count for few."""
    sizes = np.abs(units.sizes)
    shares = sizes / units.spread(np.array([units.sum(each) for each in sizes]))
    own = np.fmax([_constant_units_df(units, each) for each in shares], 1)
    variances = scores.errors() ** 2

    def df(coefficients: Coefficients) -> Floats:
        weights = np.array([c**2 * each for c, each in zip(coefficients, variances, strict=True)])
        weights = weights / weights.sum(axis=0)
        together = own[0] if units.paired else 1 / (weights**2 / own).sum(axis=0)
        plain = scores.df(coefficients)
        return np.where(together < plain * (1 - 1e-9), together, plain)

    return replace(scores, df=df)
