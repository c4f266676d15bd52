"""The share of a process's output that lies outside its limits."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core.call._from_stats import from_stats
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import AUTO, Method, Procedure, Variant
from cisql.core.call._result import UNIT, Bounds, Level
from cisql.core.numerics._noncentral import t_noncentrality
from cisql.core.one_sample._counts import PROPORTION, clopper_pearson, given_successes
from cisql.core.one_sample._dependent_counts import safeguarded
from cisql.core.quality._process import Process, process_summary
from cisql.core.quality._specification import check_limits, unless
from cisql.core.quality._tails import Tails, counting
from cisql.core.summaries._moments import Data, Moments
from cisql.core.summaries._summaries import LOG_MOMENTS, MOMENTS

_FAR = 1e6  # standard deviations. No level short of 1 - 1e-4 can tell a farther limit from this one


def _count(tails: Tails, level: Level) -> Bounds:
    outside = given_successes(tails.total(tails.below + tails.above), tails.n)
    return clopper_pearson(outside, level)


def _count_by_cluster(tails: Tails, level: Level) -> Bounds:
    return safeguarded(rate=False, hall=True)(tails.clusters(), level)


def _auto_by_cluster(tails: Tails, level: Level) -> Bounds:
    return PROPORTION.serving(["cluster"]).methods[AUTO].kernel(tails.clusters(), level)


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


_MODELS = {
    "normal": Method(_normal, process_summary(MOMENTS)),
    "lognormal": Method(_lognormal, process_summary(LOG_MOMENTS)),
}
OUT_OF_SPEC = Procedure(
    {"count": counting(_count), **_MODELS},
    check_limits,
    variants=(
        Variant(
            ("cluster",), {AUTO: counting(_auto_by_cluster), "count": counting(_count_by_cluster), **_MODELS}
        ),
    ),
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
