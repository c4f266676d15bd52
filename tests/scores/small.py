"""Sixty rows with ties, in fifteen clusters and three strata, which R can make from the same formulas."""

import numpy as np
import pyarrow as pa

_I = np.arange(60)
LABEL = _I * 7 % 11 < 4
NEW = _I * 13 % 17 + 6.0 * LABEL
OLD = _I * 5 % 7 + 2 * LABEL + NEW // 4
WEIGHTS, CLUSTERS = 1.0 + _I % 5, _I // 4
TABLE = pa.table(
    {"label": LABEL, "new": NEW, "old": OLD, "p": NEW > 11, "w": WEIGHTS, "c": CLUSTERS, "s": _I // 20}
)
SURVEY = {"weights": "w", "cluster": "c", "strata": "s", "method": "linearized"}


def numbers(rows):
    [row] = rows
    return [row["estimate"], row["lower"], row["upper"]]


def linearized(statistic):
    """A function of the weights and its survey error, by moving each cluster's weights (Deville 1999)."""
    steps = 1e-5 * (np.arange(15)[:, None] == CLUSTERS)
    pulls = [(statistic(WEIGHTS * (1 + step)) - statistic(WEIGHTS * (1 - step))) / 2e-5 for step in steps]
    return statistic(WEIGHTS), np.sqrt(5 * np.reshape(pulls, (3, 5)).var(axis=1, ddof=1).sum())


def beats(x, y):
    """For each pair: 1, or a half for a tie."""
    return (1 + np.sign(x[:, None] - y)) / 2
