"""The variance, standard deviation and coefficient of variation of one sample."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._notes import Note
from cisql.core.call._from_stats import from_stats, variant_form
from cisql.core.call._methods import AUTO, Method
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Procedure
from cisql.core.call._result import POSITIVE, Bounds, Level
from cisql.core.designs._smooth import Smooth
from cisql.core.limits._gate import widened
from cisql.core.limits._margins import log_std_margins
from cisql.core.limits._scales import LOG, RECIPROCAL
from cisql.core.numerics._distributions import chi2_points
from cisql.core.one_sample._mean import given_sample
from cisql.core.summaries._joint import Joint
from cisql.core.summaries._moments import Data, Moments
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import MOMENTS, SHAPE, Sample


def _chi2(data: Moments, level: Level, *, mu: float | None) -> Bounds:
    var, df = data.spread(mu)
    low, high = chi2_points(df, level.tail)
    return Bounds(
        var,
        var * df / high,
        var * df / low,
        POSITIVE,
        missing={Note.TOO_FEW: np.isnan(var)},
        flagged={Note.CONSTANT: var == 0},
    )


def _auto(data: Moments, level: Level, *, mu: float | None) -> Bounds:
    """There is no gate, since a small sample from a heavy tail often looks normal, and is then too narrow."""
    textbook = _chi2(data, level, mu=mu)
    below, above = log_std_margins(data, level, data.spread(mu)[1])
    return widened(textbook, "chi2", *(textbook.estimate * np.exp(2 * each) for each in (-below, above)))


def _bonett(rows: Rows, level: Level) -> Bounds:
    """Bonett (2006): a normal interval for the log variance, widened by the sample's kurtosis."""
    n = rows.n
    mean, var, kurtosis = np.full((3, len(n)), np.nan)
    for groups, x in rows.sorted_blocks():
        size = x.shape[1]
        middle = x[:, size // 2].copy()
        x -= middle[:, None]
        shift = x.mean(axis=1)
        mean[groups], var[groups] = middle + shift, ((x - shift[:, None]) ** 2).sum(axis=1) / (size - 1)
        # Tiny values that cancel must not pass for zeros.
        mean[groups] = np.where((mean[groups] == 0) & (var[groups] == 0), x[:, -1], mean[groups])
        if size > 4:
            cut = int(size / (2 * np.sqrt(size - 4)))
            scores = (x - x[:, cut : size - cut].mean(axis=1, keepdims=True)) / np.sqrt(var[groups, None])
            kurtosis[groups] = size * ((scores**2) ** 2).sum(axis=1) / (size - 1) ** 2
    data = Moments.of(n, mean, var)
    inflation = n / (n - level.z)
    margin = np.where(data.var == 0, 0, level.z * inflation * np.sqrt((kurtosis - (n - 3) / n) / (n - 1)))
    return Bounds(
        np.where(data.faults, np.nan, data.var),
        inflation * data.var * np.exp(-margin),
        inflation * data.var * np.exp(margin),
        POSITIVE,
        missing={Note.OUT_OF_RANGE: data.faults != 0, Note.TOO_FEW: (n < 5) | (n <= level.z)},
        flagged={Note.CONSTANT: data.var == 0},
    )


def square_root_of(procedure: Procedure) -> Procedure:
    """The same methods, for the square root of the parameter."""

    def rooted(kernel: Callable[..., Bounds]) -> Callable[..., Bounds]:
        @wraps(kernel)
        def root(*args: Any, **options: Any) -> Bounds:
            return kernel(*args, **options).mapped(np.sqrt, POSITIVE)

        return root

    return Procedure([replace(method, kernel=rooted(method.kernel)) for method in procedure.methods])


def variance_of(m: Joint, *, mu: float | None) -> Any:
    return m.var() if mu is None else m.central((0, 0)) + (m.mean() - mu) ** 2


VARIANCE = Procedure(
    [
        *Smooth(variance_of, MOMENTS, LOG).beside(Method(AUTO, _auto, SHAPE)),
        Method("chi2", _chi2, MOMENTS),
        Method("bonett", _bonett, Sample()),
    ]
)
STD = square_root_of(VARIANCE)
CV = Procedure(Smooth(lambda m: m.std() / m.mean(), MOMENTS, RECIPROCAL).methods())


@from_stats(VARIANCE)
def variance_from_stats(
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    *,
    mu: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "chi2",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a variance, given a sample's size, mean and standard deviation.

    >>> from cisql.core import variance_from_stats
    >>> found = variance_from_stats(n=25, mean=500.4, std=2.1)
    >>> print(found.lower.round(2), found.upper.round(2))
    2.69 8.53
    """
    return given_sample(method, n, mean, std)


std_from_stats = variant_form(
    "std_from_stats",
    STD,
    variance_from_stats,
    """Bound a standard deviation, given a sample's size, mean and standard deviation.

    >>> from cisql.core import std_from_stats
    >>> found = std_from_stats(n=25, mean=500.4, std=2.1)
    >>> print(found.lower.round(2), found.upper.round(2))
    1.64 2.92
    """,
)
