"""The odds ratio of a 2 x 2 table given its margins, under which one cell is noncentral hypergeometric."""

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints
from cisql.core.numerics._roots import solve
from cisql.core.summaries._rows import same_value

_CELLS = 1 << 18  # in one working array


def spread(table: Floats) -> Floats:
    """About the standard deviation of any one cell. The rows of `table` are the cells a, b, c, d of ad/bc."""
    return np.asarray(1 / np.sqrt((1 / (table + 0.5)).sum(axis=0)))


def _log_weights(table: Floats, reach: int) -> Floats:
    """Of the tables whose first cell is 1 to `reach` higher, against this one, at an odds ratio of 1."""
    (a, b, c, d), steps = table[:, :, None], np.arange(reach)
    ratios = np.maximum(b - steps, 0) / (a + steps + 1) * (np.maximum(c - steps, 0) / (d + steps + 1))
    return np.asarray(np.log(ratios).cumsum(axis=1))


def _solved(table: Floats, z: Floats, reach: int) -> Floats:
    steps = np.arange(-reach, reach + 1.0)
    below, above = _log_weights(table[[1, 0, 3, 2]], reach)[:, ::-1], _log_weights(table, reach)
    logs = np.column_stack([below, np.zeros(len(z)), above])

    def weights(log_ratio: Floats, i: Ints) -> Floats:
        tilted = logs[i] + log_ratio[:, None] * steps
        tilted -= tilted.max(axis=1, keepdims=True)
        return np.asarray(np.exp(tilted, out=tilted))

    def drift(log_ratio: Floats, i: Ints) -> Floats:
        mass = weights(log_ratio, i)
        up, down = mass[:, reach + 1 :] @ steps[reach + 1 :], mass[:, :reach] @ -steps[:reach]
        return np.asarray(np.log(up / down))

    def probit(log_ratio: Floats, i: Ints, first: int) -> Floats:
        """Of the chance that the cell reaches a column."""
        mass = weights(log_ratio, i)
        less, rest = mass[:, :first].sum(axis=1), mass[:, first:].sum(axis=1)
        return np.asarray(
            np.where(less < rest, -1, 1) * special.ndtri(np.minimum(less, rest) / (less + rest))
        )

    lowest, highest = np.minimum(table[0], table[3]) == 0, np.minimum(table[1], table[2]) == 0
    start, error = np.log(table + 0.5).T @ [1, -1, -1, 1], 1 / spread(table)
    estimate = solve(drift, np.where(lowest | highest, np.nan, start), error / 2.5)
    lower = solve(lambda x, i: probit(x, i, reach) + z[i], np.where(lowest, np.nan, start - z * error), error)
    upper = solve(
        lambda x, i: probit(x, i, reach + 1) - z[i], np.where(highest, np.nan, start + z * error), error
    )
    estimate[lowest ^ highest] = np.where(lowest, -np.inf, np.inf)[lowest ^ highest]
    return np.exp([estimate, np.where(lowest, -np.inf, lower), np.where(highest, np.inf, upper)])


def conditional_odds(table: Floats, z: Floats) -> Floats:
    """The likeliest odds ratio, and Cornfield's (1956) bounds with the normal tail beyond z on each side."""
    found, usable = np.full((3, len(z)), np.nan), np.flatnonzero(~np.isnan(table.sum(axis=0) + z))
    distinct, inverse = np.unique(np.vstack([table, z])[:, usable], axis=1, return_inverse=True)
    table, z = distinct[:4], distinct[4]
    # Tables further off than this have no weight at either bound.
    support = np.maximum(np.minimum(table[0], table[3]), np.minimum(table[1], table[2]))
    needed = np.clip((np.abs(z) + 8) * spread(table) + 2 * z * z + 24, 1, np.maximum(support, 1))
    solved = np.empty((3, len(z)))
    for reach, alike in same_value(np.ceil(2 ** (np.ceil(2 * np.log2(needed)) / 2))):
        step = max(_CELLS // reach, 1)
        for some in np.split(alike, range(step, len(alike), step)):
            solved[:, some] = _solved(table[:, some], z[some], reach)
    found[:, usable] = solved[:, inverse.ravel()]
    return found
