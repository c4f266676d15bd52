"""What the residuals of a fit tell the default of `regression`, however many predictors it has."""

from collections.abc import Callable

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Level
from cisql.core.limits._gate import gate, opening
from cisql.core.one_sample._ranks import prediction_ranks
from cisql.core.summaries._moments import Moments
from cisql.core.summaries._rows import CountedRows, Rows

_LEAST_SPREAD = 0.25  # of its mean, to which the spread may fall along the line


def _total(rows: Rows, values: Floats) -> Floats:
    return rows.total(values * rows.columns["freq"] if "freq" in rows.columns else values)


def shape_of(rows: Rows, centred: Floats, n: Floats) -> Moments:
    """Of values about 0, in units of their root mean square."""
    scaled = centred / rows.spread(np.sqrt(_total(rows, centred * centred) / n))
    squares = scaled * scaled
    third, fourth = (_total(rows, squares * each) / n for each in (scaled, squares))
    return Moments(n, np.zeros(len(n)), n / (n - 1), np.zeros(len(n), np.int8), third, fourth)


def for_tails(regressor: Moments, residuals: Moments) -> Floats:
    """The factor on an error. A sample that missed these tails has a wrong line and too small an error."""
    return np.asarray(np.sqrt(1 + 8 * (regressor.excess + residuals.excess) / regressor.n))


def next_residual(
    rows: Rows,
    errors: Floats,
    shape: Moments,
    df: Floats,
    level: Level,
    fit: Callable[[Floats], tuple[Floats, Floats]],
) -> tuple[Floats, Floats]:
    """Its two ends, by the order statistics of the studentized `errors`, and how far to trust in those.

    The spread is fitted to their sizes. `fit` gives such a fit's value at each row, and at the new one.
    """
    n = shape.n
    sizes = np.abs(errors) / rows.spread(_total(rows, np.abs(errors)) / n) - 1
    tilts, tilt = fit(sizes)
    scaled = errors / np.maximum(1 + tilts, _LEAST_SPREAD)
    ranked = rows.beside({"x": np.nan_to_num(scaled)})
    places = np.clip(prediction_ranks(n, level=level)[:, :2], 1, n[:, None]).astype(np.int64) - 1
    low, high = (CountedRows(ranked) if "freq" in rows.columns else ranked).order_statistics(places).T
    normal = level.critical(n, df) * np.sqrt(_total(rows, scaled**2) / n)
    ends = np.maximum(1 + tilt, _LEAST_SPREAD) * [np.minimum(low, -normal), np.maximum(high, normal)]
    uneven = opening(np.sqrt(n * _total(rows, tilts**2) / _total(rows, sizes**2)))
    return ends, np.maximum(gate(shape), uneven * (df > 1))
