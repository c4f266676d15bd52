"""The share of a process's output that lies outside its limits."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, DESIGNS, SEQUENTIAL, Method, needing, taking
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Procedure
from cisql.core.call._result import UNIT, Bounds, Level
from cisql.core.numerics._noncentral import t_noncentrality
from cisql.core.one_sample._counts import (
    auto_proportion,
    clopper_pearson,
    dispersed,
    given_successes,
)
from cisql.core.one_sample._dependent_counts import safeguarded
from cisql.core.quality._process import Process, process_summary
from cisql.core.quality._specification import check_limits, unless
from cisql.core.quality._tails import Tails, counting
from cisql.core.summaries._moments import Data, Moments, Sums
from cisql.core.summaries._summaries import LOG_MOMENTS, MOMENTS

_FAR = 1e6  # standard deviations. No level short of 1 - 1e-4 can tell a farther limit from this one


def _outside(tails: Tails) -> Sums:
    return given_successes(tails.total(tails.below + tails.above), tails.n)


def _count(tails: Tails, level: Level) -> Bounds:
    return clopper_pearson(_outside(tails), level)


def _count_by_unit(tails: Tails, level: Level) -> Bounds:
    return safeguarded(rate=False, hall=True)(tails.units(), level)


def _auto_by_unit(tails: Tails, level: Level) -> Bounds:
    return dispersed(True, tails.units(), level)


def _at_every_look(tails: Tails, level: Level) -> Bounds:
    return auto_proportion(_outside(tails), level)


def _normal(data: Moments | Process, level: Level, *, lsl: float | None, usl: float | None) -> Bounds:
    """Exact for one limit, by the noncentral t (Owen and Hua 1977). Two limits add their bounds.

    The sum errs on the safe side: a mean that is off raises one tail only as it lowers the other.
    """
    process = Process.of(data, lsl, usl)
    missing, root = process.missing(), np.sqrt(process.size)
    shares = np.zeros((3, len(root)))
    for margin in process.margins():
        margin = unless(missing, np.where(process.faults, np.nan, margin))
        at = np.flatnonzero(np.abs(margin) < np.inf)
        t = np.clip(margin[at], -_FAR, _FAR) * root[at]
        nearest, farthest = t_noncentrality(t, process.df[at], level.tail)
        shares[:, at] += special.ndtr(-np.array([t, farthest, nearest]) / root[at])
    estimate, lower, upper = np.minimum(shares, 1)
    return Bounds(unless(missing, estimate), lower, upper, UNIT, missing)


def _lognormal(logs: Moments | Process, level: Level, *, lsl: float | None, usl: float | None) -> Bounds:
    process = Process.of(logs, lsl, usl)
    return _normal(
        replace(process, specification=process.specification.logarithms()), level, lsl=None, usl=None
    )


_MODELS = [
    Method("normal", _normal, process_summary(MOMENTS)),
    Method("lognormal", _lognormal, process_summary(LOG_MOMENTS)),
]
OUT_OF_SPEC = Procedure(
    [
        *counting("count", _count),
        *taking(["cluster"], *_MODELS),
        *needing(SEQUENTIAL, *counting(AUTO, _at_every_look)),
        *taking(
            SEQUENTIAL, *needing(DESIGNS, *counting(AUTO, _auto_by_unit), *counting("count", _count_by_unit))
        ),
    ],
    check_limits,
)


@from_stats(Procedure(_MODELS))
def out_of_spec_from_stats(
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    lsl: ArrayLike = np.nan,
    usl: ArrayLike = np.nan,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "normal",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound the share outside the limits, given a normal sample's size, mean and standard deviation.

    "lognormal" takes the mean and std of the logarithms, and the limits as they are. For a count of the
    values outside, use `proportion_from_stats`.

    >>> from cisql.core import out_of_spec_from_stats
    >>> print(f"{out_of_spec_from_stats(50, 10.1, 0.1, usl=10.3).upper:.3f}")
    0.065
    """
    return Process.given(n, mean, std, lsl, usl)
