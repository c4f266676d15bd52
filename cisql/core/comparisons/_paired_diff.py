"""The mean difference of two measurements on the same rows, which may be outcomes of 0 and 1."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, SEQUENTIAL, Method, taking
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Procedure
from cisql.core.call._result import Bounds, Level
from cisql.core.comparisons._dependent import dispersed_units
from cisql.core.designs._design import under_designs
from cisql.core.designs._linear import hall, linear, skewed
from cisql.core.designs._units import Metric, Units
from cisql.core.limits._mover import mover_difference
from cisql.core.one_sample._dependent_counts import wilson_limits
from cisql.core.one_sample._mean import auto_mean, given_sample, student
from cisql.core.summaries._moments import Data, Paired
from cisql.core.summaries._summaries import Totals
from cisql.core.summaries._terms import X, Y, apply, both

_DIFFERENCE = apply("-", X, Y)
DIFFERENCES = Totals("differences", "moments", (_DIFFERENCE,), ("x", "y"))

# 0 in the rows whose values are both 0 or 1, else 1, and missing where the difference is.
_ARE_FLAGS = both(*(apply("=", apply("*", each, each), each) for each in (X, Y)))
_STRAYS = apply("+", apply("if", _ARE_FLAGS, 0, 1), apply("*", 0, _DIFFERENCE))
_ROWS = Totals("paired_outcomes", "paired", (_DIFFERENCE, _STRAYS), ("x", "y")).with_shape()
_UNITS = Metric((_DIFFERENCE, apply("abs", _DIFFERENCE), _STRAYS), columns=("x", "y"), kish=True)


def _for_outcomes(bounds: Bounds, binary: Mask, lower: Floats, upper: Floats, name: str) -> Bounds:
    return replace(
        bounds,
        lower=np.where(binary, lower, bounds.lower),
        upper=np.where(binary, upper, bounds.upper),
        flagged={Note.CONSTANT: bounds.flagged[Note.CONSTANT] & ~binary},
        chosen={**bounds.chosen, name: binary},
    )


def _auto_rows(data: Paired, level: Level) -> Bounds:
    """For outcomes, MOVER's from the score intervals for the shares of wins and of losses."""
    differences, n = data.x, data.n
    unequal = np.round(differences.squares + n * differences.mean**2)
    wins, losses = (np.round((unequal + sign * n * differences.mean) / 2) for sign in (1, -1))
    won, lost = [(k / n, *wilson_limits(k, n, level.critical(n))) for k in (wins, losses)]
    r = -np.sqrt(np.nan_to_num(wins / (n - wins) * losses / (n - losses)))
    lower, upper = np.clip(mover_difference(won, lost, r, level), -1, 1)
    return _for_outcomes(auto_mean(differences, level), data.y.mean == 0, lower, upper, "score")


def _auto_units(units: Units, level: Level) -> Bounds:
    def parts(*totals: Floats) -> Units:
        count = len(totals)
        kish = None if units.kish is None else np.repeat(units.kish, count, axis=0)
        return replace(units, totals=np.array(totals), sizes=units.sizes[:count], kish=kish)

    net, unequal, strays = units.totals
    bounds, binary = skewed("t", parts(net), level), units.sum(strays) == 0
    if not binary.any():
        return bounds
    outcomes = dispersed_units(False, True, parts((unequal + net) / 2, (unequal - net) / 2), level)
    return _for_outcomes(bounds, binary, outcomes.lower, outcomes.upper, "score+dispersion")


PAIRED_DIFF = Procedure(
    [
        *taking(SEQUENTIAL, Method(AUTO, _auto_rows, _ROWS), Method("t", student, DIFFERENCES)),
        *under_designs(_UNITS.summary, {AUTO: _auto_units}),
        *under_designs(Metric.of(DIFFERENCES).summary, {"hall": hall, "t": linear}, linear),
    ]
)


@from_stats(PAIRED_DIFF)
def paired_diff_from_stats(
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "t",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a mean difference, given the number, mean and standard deviation of the differences.

    >>> from cisql.core import paired_diff_from_stats
    >>> found = paired_diff_from_stats(n=20, mean=-4.8, std=3.8)
    >>> print(found.lower.round(2), found.upper.round(2))
    -6.58 -3.02
    """
    return given_sample(method, n, mean, std)
