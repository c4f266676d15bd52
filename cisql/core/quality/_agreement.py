"""Bland and Altman's (1986) limits of agreement between two instruments that measure the same items."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core._errors import choose
from cisql.core._notes import Note
from cisql.core._types import Floats, Ints
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, Method, needing
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import Bounds, Level
from cisql.core.comparisons._paired_diff import DIFFERENCES
from cisql.core.designs._design import under_designs
from cisql.core.designs._looks import at_every_look
from cisql.core.designs._smooth import delta, delta_methods
from cisql.core.designs._unit_moments import UnitMoments
from cisql.core.limits._gate import gate, opening, widened
from cisql.core.limits._margins import mean_margins, skewed_reach
from cisql.core.limits._scales import IDENTITY
from cisql.core.numerics._distributions import t_point
from cisql.core.numerics._noncentral import quantile_factors
from cisql.core.one_sample._dependent_quantile import RankedUnits, auto_clusters, auto_survey, ranked_units
from cisql.core.one_sample._mean import from_moments, given_sample, student
from cisql.core.one_sample._ranks import interpolate
from cisql.core.one_way._mean_squares import MeanSquares
from cisql.core.population._batches import Batches, by_batch
from cisql.core.population._ranked import Ends, effective_size, whole_moments, with_faults
from cisql.core.population._reach import tolerance_reach
from cisql.core.quality._doubt import doubt
from cisql.core.summaries._build import build
from cisql.core.summaries._counted import counted
from cisql.core.summaries._moments import Data, Moments
from cisql.core.summaries._rows import Ranked, Rows
from cisql.core.summaries._summaries import MOMENTS, Sample, Summary

_SIGNS = {"upper_limit": 1, "lower_limit": -1, "bias": 0}


def _distance(parameter: str, coverage: float) -> float:
    """From the mean difference, in standard deviations."""
    return -_SIGNS[parameter] * float(special.ndtri((1 - coverage) / 2))


def _exact(data: Moments, level: Level, *, parameter: str, coverage: float) -> Bounds:
    """A limit is a quantile of the differences, which the noncentral t bounds (Carkeet 2015)."""
    if parameter == "bias":
        return student(data, level)
    z = _distance(parameter, coverage)
    low, high = quantile_factors(data.n, z=z, tail=level.tail).T
    return from_moments(data, *(data.mean + k * data.std for k in (z, low, high)))


def _error(data: Batches) -> Floats:
    return np.asarray(np.sqrt(data.between / (data.size * data.count)))


def _mover(data: Batches, level: Level, *, parameter: str, coverage: float) -> Bounds:
    """Zou (2013), for repeated pairs on each item: the bounds of the mean and of the spread, combined."""
    z, sign = _distance(parameter, coverage), np.sign(level.z)
    squares = MeanSquares.of([data.between, data.within], [data.df_between, data.df_within], level)
    weights = np.array([1 / data.size, 1 - 1 / data.size])
    std, low, high = np.sqrt(np.maximum([squares.estimate(weights), *squares.limits(weights)], 0))
    margin = (level.z if z else t_point(data.df_between, level.tail)) * _error(data)
    below, above = np.abs(z) * np.array([std - low, high - std])[:: 1 if z > 0 else -1]
    estimate = data.centre + z * std
    return Bounds(
        estimate,
        estimate - sign * np.hypot(margin, below),
        estimate + sign * np.hypot(margin, above),
        missing={Note.TOO_FEW: np.isnan(data.size)},
        flagged={Note.CONSTANT: std == 0},
    )


def _differences(rows: Rows) -> Rows | RankedUnits:
    columns = {name: values for name, values in rows.columns.items() if name != "y"}
    rows = replace(rows, columns=columns | {"x": rows.x - rows.columns["y"]})
    return rows if list(columns) == ["x"] else RankedUnits(rows)


def _toward_ranks(
    data: Ranked, model: Bounds, level: Level, q: float, weight: Floats, size: Floats | None = None
) -> Bounds:
    """The normal model's limit, moved by `weight` of the way to the q-quantile and its rank interval."""
    name, side = str(model.method), Level(level.tail, "upper")
    below, above = (
        Ends.of(data, partial(tolerance_reach, outside=outside, level=side), size, q)
        for outside in (q, 1 - q)
    )
    ranked = replace(above, lower=below.lower).holding(model, name, data.faults)
    return replace(
        model,
        estimate=interpolate(model.estimate, ranked.estimate, weight),
        lower=interpolate(model.lower, ranked.lower, weight),
        upper=interpolate(model.upper, ranked.upper, weight),
        chosen={f"{name}+tail": weight > 0},
    )


def _auto(data: Rows | RankedUnits, level: Level, *, parameter: str, coverage: float) -> Bounds:
    shape, q = whole_moments(data, shape=True), (1 + _SIGNS[parameter] * coverage) / 2
    model = replace(_exact(shape, level, parameter=parameter, coverage=coverage), method="exact")
    return with_faults(_toward_ranks(data, model, level, q, doubt(shape)), shape.faults)


def _auto_clusters(data: RankedUnits, level: Level, *, parameter: str, coverage: float) -> Bounds:
    batches, q = Batches.of(data.rows), (1 + _SIGNS[parameter] * coverage) / 2
    model = replace(_mover(batches, level, parameter=parameter, coverage=coverage), method="mover")
    weight = doubt(whole_moments(data, shape=True), batches.shape_inflation)
    return with_faults(
        _toward_ranks(data, model, level, q, weight, effective_size(data, batches)), batches.faults
    )


def _bias(data: Moments, level: Level, *, parameter: str, coverage: float, of_mean: bool) -> Bounds:
    below, above = mean_margins(data, t_point(data.n - 1, level.tail))
    return widened(student(data, level), "exact", data.mean - below, data.mean + above, gate(data))


def _bias_clusters(data: Batches, level: Level, *, parameter: str, coverage: float, of_mean: bool) -> Bounds:
    below, above = skewed_reach(t_point(data.df_between, level.tail), data.skewness)
    model, error = _mover(data, level, parameter=parameter, coverage=coverage), _error(data)
    weight = opening(np.abs(data.skewness) * (data.count + 3) / np.sqrt(6))
    return widened(model, "mover", data.centre - below * error, data.centre + above * error, weight)


def _delta(
    method: str, data: Data, level: Level, *, parameter: str, coverage: float, of_mean: bool = False
) -> Bounds:
    z = _distance(parameter, coverage)
    return delta(method, lambda m: m.mean() + z * m.std(), IDENTITY, data, level)


@dataclass(frozen=True)
class _RanksAndMoments:
    ranks: RankedUnits
    moments: Any
    n: Floats
    faults: Ints


def _auto_units(data: _RanksAndMoments, level: Level, *, parameter: str, coverage: float) -> Bounds:
    """The normal model's limit, moved to hold the quantile's bounds as far as the shape casts doubt on it."""
    model = _delta(AUTO, data.moments, level, parameter=parameter, coverage=coverage)
    by_ranks = auto_survey if data.moments.design.survey else auto_clusters
    both = replace(level, alpha=2 * level.tail, side="two-sided")
    ranked = by_ranks(data.ranks, both, q=(1 + _SIGNS[parameter] * coverage) / 2)
    weight = np.nan_to_num(doubt(whole_moments(data.ranks, shape=True), data.moments.design_effect()))
    # Beyond the sample's extremes, an end lies as far from the quantile as the model's from its estimate.
    shifted = np.array([model.lower, model.upper]) + ranked.estimate - model.estimate
    lower, upper = np.where(np.isfinite([ranked.lower, ranked.upper]), [ranked.lower, ranked.upper], shifted)
    bounds = widened(model, "delta", np.fmin(lower, shifted[0]), np.fmax(upper, shifted[1]), weight, "tail")
    return replace(bounds, estimate=interpolate(model.estimate, ranked.estimate, weight))


def _settle(options: Options) -> Options:
    parameter = choose("parameter", options["parameter"], _SIGNS)
    needs_no_ranks = (options["method"], parameter) == ("auto", "bias")
    return {"parameter": parameter, "of_mean": True} if needs_no_ranks else {"parameter": parameter}


def _pairs(*keys: str) -> Sample:
    return Sample("differences", ("x", "y", *keys), read=_differences, read_counted=_differences)


def _pairs_by_design(given: Collection[str]) -> Summary:
    """The default needs both the differences' ranks and their units' moments."""
    ranks, moments = ranked_units(given), UnitMoments.summary(MOMENTS, given)
    assert isinstance(ranks, Sample)

    def read(rows: Rows) -> _RanksAndMoments:
        ranked = _differences(rows)
        assert isinstance(ranked, RankedUnits)
        [units] = build(counted(moments), ranked.rows, {})
        return _RanksAndMoments(ranked, units, ranked.n, np.where(ranked.faults, ranked.faults, units.faults))

    return replace(
        ranks, name="differences", columns=(*ranks.columns, "y"), ranked=False, read=read, read_counted=read
    )


_ROWS_AND_CLUSTERS = [
    Method(AUTO, _auto, _pairs()),
    *needing(["of_mean"], Method(AUTO, _bias, DIFFERENCES.with_shape())),
    *needing(
        ["cluster"],
        Method(AUTO, _auto_clusters, _pairs("cluster")),
        *needing(["of_mean"], Method(AUTO, _bias_clusters, by_batch(DIFFERENCES))),
    ),
]
_DELTA = delta_methods(lambda name: partial(_delta, name), partial(UnitMoments.summary, DIFFERENCES))
AGREEMENT = Procedure(
    [
        *_DELTA,
        *under_designs(_pairs_by_design, {AUTO: _auto_units}),
        *needing(["of_mean"], _DELTA[0]),
        *_ROWS_AND_CLUSTERS,
        *at_every_look(*_ROWS_AND_CLUSTERS),
        Method("exact", _exact, DIFFERENCES),
        *needing(["cluster"], Method("mover", _mover, by_batch(DIFFERENCES))),
    ],
    _settle,
)


@from_stats(AGREEMENT)
def agreement_from_stats(
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    *,
    parameter: str = "upper_limit",
    coverage: float = 0.95,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a limit of agreement, given the number, mean and standard deviation of the differences.

    >>> from cisql.core import agreement_from_stats
    >>> print(f"{agreement_from_stats(17, -2.1, 38.8).upper:.1f}")
    120.1
    """
    return given_sample(method, n, mean, std)
