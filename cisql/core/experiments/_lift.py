"""The methods of `lift`, for each kind of metric and each shared option."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._errors import ArgumentError
from cisql.core._notes import Note
from cisql.core._types import Mask
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, SEQUENTIAL, Kernel, Method, needing, taking
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import Bounds, Level
from cisql.core.comparisons._covariate import (
    adjusted_difference,
    adjusted_ratio,
    covariate_methods,
    kept_in_range,
)
from cisql.core.comparisons._covariate_rows import MAYBE_OUTCOMES, VALUES
from cisql.core.comparisons._cuped import COVARIED, adjusted_means, cuped_difference, cuped_ratio, is_plain
from cisql.core.comparisons._dependent import fieller_ratio, hall_ratio, mover_kernel
from cisql.core.comparisons._fit import Fit
from cisql.core.comparisons._outcomes import are_outcomes, as_counts
from cisql.core.comparisons._plain import beside_zeros, of_means, of_outcomes
from cisql.core.comparisons._two_proportions import koopman, newcombe
from cisql.core.comparisons._two_samples import as_means, welch_difference, welch_ratio
from cisql.core.designs._design import under_designs
from cisql.core.designs._linear import hall, linear
from cisql.core.designs._per import PER
from cisql.core.experiments._arms import (
    MOMENT_ARMS,
    SHAPE_ARMS,
    UnitPairs,
    covariate_arms,
    moment_arms,
    total_arms,
    unit_arms,
)
from cisql.core.experiments._control import Comparison, Spread, against_control, either
from cisql.core.one_sample._counts import OUTCOMES, SUCCESSES, counts
from cisql.core.one_sample._dispersion import with_dispersion
from cisql.core.summaries._levels import Levels
from cisql.core.summaries._moments import Data, Moments, Paired, Sums, TwoSamples
from cisql.core.summaries._summaries import Summary, Totals

_SCORES = {"absolute": "newcombe", "relative": "score"}


def _spread_of_means(data: TwoSamples[Moments]) -> Spread:
    return (data.a.mean, data.b.mean), [each.std / np.sqrt(each.n) for each in (data.a, data.b)], 0.0


def _spread_of_counts(data: TwoSamples[Sums]) -> Spread:
    pairs = counts(data.a), counts(data.b)
    return [k / n for k, n in pairs], [np.sqrt(k * (n - k) / np.maximum(n - 1, 1)) / n for k, n in pairs], 0.0


def _spread_of_units(data: UnitPairs) -> Spread:
    scores = data.units.scores
    errors, r = scores.pair()
    return data.units.estimates, np.where(scores.few, np.nan, errors), r


def _spread_of_lines(fit: Fit) -> Spread:
    errors = np.where(fit.few, np.nan, np.sqrt(fit.variances))
    return fit.estimates, errors, np.nan_to_num(fit.covariance / errors[0] / errors[1])


def _as_moments(data: TwoSamples[Sums]) -> TwoSamples[Moments]:
    def level(sums: Sums) -> Moments:
        k, n = counts(sums)
        return Moments(n, k / n, k * (n - k) / n / (n - 1), sums.faults)

    return TwoSamples(level(data.a), level(data.b))


def _default(kernel: Kernel, spread: Callable[[Any], Spread]) -> Comparison:
    return Comparison(partial(kernel, ratio=False), partial(kernel, ratio=True), spread)


def _mended(ratio: Kernel) -> Kernel:
    return lambda data, level: beside_zeros(ratio(data, level), data, level)


def _unadjusted(data: TwoSamples[Paired]) -> TwoSamples[Moments]:
    return TwoSamples(data.a.x, data.b.x)


def _cuped_fails(data: TwoSamples[Paired]) -> Mask:
    """The groups of outcomes that it leaves as they are, or gives a chance of 0 or less."""
    means = adjusted_means(data)
    return are_outcomes(_unadjusted(data)) & (is_plain(data) | (np.minimum(means.a.mean, means.b.mean) <= 0))


def _fallback(data: TwoSamples[Paired], level: Level, *, ratio: bool) -> Bounds:
    bounds = of_outcomes(as_counts(_unadjusted(data)), level, ratio=ratio)
    return replace(bounds, flagged={Note.FALLBACK: np.ones(len(data.n), bool)})


def _on_units(absolute: Kernel, relative: Kernel) -> Comparison:
    return Comparison(
        lambda data, level: absolute(data.units, level),
        lambda data, level: relative(data.units, level),
        _spread_of_units,
    )


def _adjusted_difference(fit: Fit, level: Level) -> Bounds:
    bounds = adjusted_difference(fit, level)
    return replace(kept_in_range(bounds, fit.binary), limits=bounds.limits)


def _adjusted_ratio(fit: Fit, level: Level) -> Bounds:
    bounds = adjusted_ratio(fit, level)
    impossible = fit.binary & (bounds.lower < 0) & (bounds.upper > 0) & np.isfinite(bounds.lower)
    return replace(bounds, lower=np.where(impossible, 0.0, bounds.lower))


_WELCH = Comparison(welch_difference, _mended(welch_ratio), _spread_of_means).named("welch")
_COUNTS = Comparison(newcombe, koopman, _spread_of_counts).named(*_SCORES.values())
_STUDENT, _HALL = (
    _on_units(linear, _mended(fieller_ratio)),
    _on_units(hall, _mended(hall_ratio)).named("hall"),
)
_UNIT_COUNTS = _on_units(mover_kernel(ratio=False), mover_kernel(ratio=True))
_HALL_COUNTS = _on_units(mover_kernel(ratio=False, hall=True), mover_kernel(ratio=True, hall=True)).named(
    "hall"
)
_MEANS, _OUTCOMES = _default(of_means, _spread_of_means), _default(of_outcomes, _spread_of_counts)
_RATIOS = _default(partial(of_means, name="delta"), _spread_of_means)
_UNIT_MEANS, _UNIT_OUTCOMES, _UNIT_RATIOS = (
    _on_units(each.absolute, each.relative) for each in (_MEANS, _OUTCOMES, _RATIOS)
)


def _of_rows(
    name: str, plain: tuple[Comparison, Summary], trials: tuple[Comparison, Summary]
) -> list[Method]:
    return taking(
        SEQUENTIAL,
        Method(name, against_control(plain[0]), plain[1]),
        *needing(["trials"], Method(name, against_control(trials[0]), trials[1])),
    )


def _of_units(totals: Totals, **comparisons: Comparison) -> list[Method]:
    kernels = {name: against_control(each) for name, each in comparisons.items()}
    return under_designs(partial(unit_arms, totals), kernels)


def _are_outcomes(data: UnitPairs) -> Mask:
    return data.binary


def _settle(options: Options) -> Options:
    method, scale = options["method"], options["scale"]
    if options["control"] is None:
        raise ArgumentError("control must be given: the level that the others are compared with.")
    if options.get("trials") is not None and options.get("per") is not None:
        raise ArgumentError("trials and per cannot be combined: each says what x is divided by.")
    if options.get("trials") is not None and method == "cuped":
        raise ArgumentError("method='cuped' cannot honour trials. Use 'lin'.")
    if method in _SCORES.values() and method != _SCORES[scale]:
        raise ArgumentError(f"method={method!r} does not apply to scale={scale!r}; use {_SCORES[scale]!r}.")
    return {}


_TRIALS = total_arms(SUCCESSES)
_ROWS = [
    *_of_rows(
        AUTO,
        (either(_MEANS, _OUTCOMES.after(as_counts), are_outcomes), SHAPE_ARMS),
        (_OUTCOMES, total_arms(with_dispersion(SUCCESSES))),
    ),
    *_of_rows("welch", (_WELCH, MOMENT_ARMS), (_WELCH.after(_as_moments), _TRIALS)),
    *_of_rows("newcombe", (_COUNTS, total_arms(OUTCOMES)), (_COUNTS, _TRIALS)),
    *_of_rows("score", (_COUNTS, total_arms(OUTCOMES)), (_COUNTS, _TRIALS)),
]
_UNITS = [
    *_of_units(
        MAYBE_OUTCOMES,
        auto=either(_UNIT_MEANS, _UNIT_OUTCOMES, _are_outcomes),
        hall=either(_HALL, _HALL_COUNTS, _are_outcomes),
    ),
    *needing(["trials"], *_of_units(SUCCESSES, auto=_UNIT_OUTCOMES, hall=_HALL_COUNTS)),
    *_of_units(VALUES, welch=_STUDENT),
    *_of_units(OUTCOMES, newcombe=_UNIT_COUNTS, score=_UNIT_COUNTS),
]
_PER = needing(
    ["per"],
    *taking(
        SEQUENTIAL,
        Method(AUTO, against_control(_RATIOS.after(as_means)), total_arms(PER.with_shape())),
        Method("delta", against_control(_WELCH.named("delta").after(as_means)), total_arms(PER)),
    ),
    *_of_units(VALUES, auto=_UNIT_RATIOS, delta=_STUDENT),
)
_LINES = against_control(Comparison(_adjusted_difference, _adjusted_ratio, _spread_of_lines))
_SLOPED = Comparison(cuped_difference, cuped_ratio, lambda data: _spread_of_means(adjusted_means(data)))
_CUPED = against_control(either(_SLOPED, _default(_fallback, _SLOPED.spread), _cuped_fails))
_ADJUSTED = covariate_methods(
    [Method(name, _LINES, partial(covariate_arms, name == AUTO)) for name in (AUTO, "lin")],
    Method("cuped", _CUPED, total_arms(COVARIED)),
    takes=["per"],
)
LIFT = Procedure([*_ROWS, *_UNITS, *_PER, *_ADJUSTED], _settle, gap=True, contrasts=True)


@from_stats(replace(LIFT, methods=[each for each in _ROWS if each.name in (AUTO, "welch")]))
def lift_from_stats(
    level: ArrayLike,
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    *,
    control: Any = None,
    scale: str = "relative",
    joint: bool = True,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "auto",
    adjust: Adjust = None,
    family: int | None = None,
    sequential: float | None = None,
) -> Data:
    """Bound each arm's lift over `control`, given the size, mean and standard deviation of each level.

    >>> from cisql.core import lift_from_stats
    >>> found = lift_from_stats(["old", "new"], n=5000, mean=[20.0, 21.0], std=12, control="old")
    >>> print(found.lower.round(3), found.upper.round(3))
    [0.026] [0.074]
    """
    return moment_arms(Levels.given(level, np.asarray(n), np.asarray(mean), np.asarray(std)))
