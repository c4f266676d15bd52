"""The capability indices: how many times three standard deviations fit inside the limits."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core._errors import ArgumentError, choose
from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, DESIGNS, Method, named, taking
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import POSITIVE, REAL_LINE, Bounds, Level
from cisql.core.designs._looks import at_every_look
from cisql.core.designs._smooth import delta_methods
from cisql.core.designs._unit_moments import UnitMoments
from cisql.core.limits._gate import widened
from cisql.core.numerics._distributions import chi2_points, t_point
from cisql.core.one_sample._counts import clopper_pearson, given_successes
from cisql.core.population._boxcox import POSITIVE_SAMPLE
from cisql.core.quality._fitted_power import PowerFit
from cisql.core.quality._process import Process, process_summary
from cisql.core.quality._shaped_index import delta_index, nearer_index, potential_index
from cisql.core.quality._specification import among, check_limits, unless
from cisql.core.quality._tails import Tails, counting
from cisql.core.summaries._moments import Data, Moments
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import LOG_MOMENTS, MOMENTS, SHAPE

WITHIN = ("cpk", "cp")  # these rest on the spread within subgroups
POTENTIAL = ("pp", "cp")  # these ignore where the mean lies
_METHODS = {
    "ppk": ["auto", "bissell", "lognormal", "boxcox", "nonparametric", "delta", "linearized"],
    "pp": ["auto", "chi2", "lognormal", "boxcox", "delta", "linearized"],
    "cpk": ["auto", "bissell", "lognormal"],
    "cp": ["auto", "chi2", "lognormal"],
}
_TURNS = np.linspace(-np.pi / 2, np.pi / 2, 13)


def _index(process: Process, parameter: str) -> tuple[Floats, Floats]:
    """The estimate, and its standard error as in Bissell (1990)."""
    if parameter in POTENTIAL:
        index = (process.specification.upper - process.specification.lower) / (6 * process.std)
        return index, index / np.sqrt(2 * process.df)
    index = np.minimum(*process.margins()) / 3
    return index, np.sqrt(1 / (9 * process.size) + index**2 / (2 * process.df))


def _noted(process: Process, parameter: str, *values: Floats) -> Bounds:
    potential = parameter in POTENTIAL
    missing, (estimate, lower, upper) = process.missing(both=potential), values
    return Bounds(unless(missing, estimate), lower, upper, POSITIVE if potential else REAL_LINE, missing)


def _normal(
    data: Moments | Process, level: Level, *, parameter: str, lsl: float | None, usl: float | None
) -> Bounds:
    process = Process.of(data, lsl, usl)
    index, error = _index(process, parameter)
    if parameter in POTENTIAL:
        lower, upper = (index * np.sqrt(point / process.df) for point in chi2_points(process.df, level.tail))
    else:
        lower, upper = index - level.z * error, index + level.z * error
    return _noted(process, parameter, index, lower, upper)


def _auto(
    data: Moments | Process, level: Level, *, parameter: str, lsl: float | None, usl: float | None
) -> Bounds:
    process = Process.of(data, lsl, usl)
    textbook = _normal(process, level, parameter=parameter, lsl=None, usl=None)
    if parameter in POTENTIAL:
        return widened(textbook, "chi2", *potential_index(process, level))
    return widened(textbook, "bissell", *nearer_index(process, level))


def _lognormal(
    logs: Moments | Process, level: Level, *, parameter: str, lsl: float | None, usl: float | None
) -> Bounds:
    process = Process.of(logs, lsl, usl)
    process = replace(process, specification=process.specification.logarithms())
    return _normal(process, level, parameter=parameter, lsl=None, usl=None)


def _boxcox(rows: Rows, level: Level, *, parameter: str, lsl: float | None, usl: float | None) -> Bounds:
    """The index's extremes over a confidence ellipse for the power and the index at that power.

    The limits lie far out in a tail, where the doubt about the power outweighs all other. To take the
    fitted power as known would give an interval that is far too narrow.
    """
    fit = PowerFit.of(rows, lsl, usl)
    t = t_point(rows.n - 2, level.tail)
    ends = []
    for turn in _TURNS:
        index, error = _index(fit.process(t * np.sin(turn)), parameter)
        ends.append([index - t * np.cos(turn) * error, index + t * np.cos(turn) * error])
    lower, upper = np.min(ends, axis=(0, 1)), np.max(ends, axis=(0, 1))
    if parameter in POTENTIAL:
        lower = np.maximum(lower, 0)
    process = fit.process(0.0)
    ordered = (lower, upper) if level.z > 0 else (upper, lower)
    return _noted(process, parameter, _index(process, parameter)[0], *ordered)


def _nonparametric(tails: Tails, level: Level) -> Bounds:
    """Exact binomial bounds on the share beyond the worse limit, as the index of a normal process.

    Either limit may be the worse by chance, so the share's lower bound gets half the error rate.
    """
    worse = given_successes(np.maximum(tails.total(tails.below), tails.total(tails.above)), tails.n)
    share = clopper_pearson(worse, level)
    least = clopper_pearson(worse, replace(level, alpha=level.alpha / 2)).lower
    estimate, lower, upper = (0 - special.ndtri(each) / 3 for each in (share.estimate, share.upper, least))
    return Bounds(estimate, lower, upper, missing=share.missing)


def _parameter(options: Options) -> str:
    return choose("parameter", options["parameter"], _METHODS)


def _settle_method(options: Options) -> Options:
    parameter, method = _parameter(options), options["method"]
    if method not in _METHODS[parameter]:
        known = ", ".join(map(repr, _METHODS[parameter]))
        raise ArgumentError(f"method={method!r} does not bound parameter={parameter!r}. These do: {known}.")
    return {}


def _settle(options: Options) -> Options:
    _settle_method(options)
    parameter = options["parameter"]
    check_limits(options, both_for=parameter if parameter in POTENTIAL else None)
    if parameter in WITHIN and "subgroup" not in options:
        raise ArgumentError(
            f"parameter={parameter!r} needs subgroup, the column of the samples within which the spread is "
            f"taken. Without subgroups, use parameter={'p' + parameter[1:]!r}."
        )
    if parameter not in WITHIN and "subgroup" in options:
        raise ArgumentError(
            f"parameter={parameter!r} takes the overall spread, so subgroup does not apply. Use "
            f"parameter={'c' + parameter[1:]!r}, or cluster to allow for differences between the subgroups."
        )
    if "subgroup" in options and (designs := [name for name in DESIGNS if options.get(name) is not None]):
        raise ArgumentError(
            f"{designs[0]} is for parameter='ppk' or 'pp', and cannot be combined with subgroup: the spread "
            "within subgroups describes a process in control, whose rows are independent and count alike."
        )
    return {}


def _default(options: Options) -> str:
    return _METHODS[_parameter(options)][1]


_MODELS = [
    *named({"bissell": _normal, "chi2": _normal}, process_summary(MOMENTS)),
    Method("lognormal", _lognormal, process_summary(LOG_MOMENTS)),
]
_AUTO = taking(["cluster"], Method(AUTO, _auto, process_summary(SHAPE)))
CAPABILITY = Procedure(
    [
        *delta_methods(
            lambda name: partial(delta_index, name),
            lambda given: UnitMoments.summary(SHAPE, given, *among(given)),
        ),
        *_AUTO,
        *at_every_look(*_AUTO),
        *taking(["cluster"], *_MODELS),
        Method("boxcox", _boxcox, lambda columns: replace(POSITIVE_SAMPLE, columns=("x", *among(columns)))),
        *counting("nonparametric", _nonparametric),
    ],
    _settle,
)


@from_stats(Procedure(_MODELS, _settle_method, default=_default))
def capability_from_stats(
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    lsl: ArrayLike = np.nan,
    usl: ArrayLike = np.nan,
    df: ArrayLike = np.nan,
    *,
    parameter: str = "ppk",
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str | None = None,
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a capability index, given a sample's size, mean and standard deviation, and its limits.

    For "cpk" and "cp", std is pooled within subgroups, and `df` must give its degrees of freedom: n less the
    number of subgroups. "lognormal" takes the mean and std of the logarithms, and the limits as they are.

    >>> from cisql.core import capability_from_stats
    >>> print(f"{capability_from_stats(50, 10.1, 0.08, lsl=9.6, usl=10.4).lower:.2f}")
    0.99
    """
    process, df = Process.given(n, mean, std, lsl, usl), np.asarray(df)
    process.faults[(process.faults == 0) & ((df <= 0) | np.isinf(df))] = Note.OUT_OF_RANGE
    return replace(process, df=df if parameter in WITHIN else np.where(np.isnan(df), process.df, df))
