"""Normal-theory limits on a logarithmic, cube-root or Box-Cox scale, carried back to the data's own."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints
from cisql.core.call._result import POSITIVE, Bounds
from cisql.core.numerics._roots import solve
from cisql.core.summaries._moments import Moments
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Sample, Totals
from cisql.core.summaries._terms import X, apply, guarded, option

MAX_POWER = 5.0  # a fitted power stays within this distance of 0
_AS_LOG = 1e-8  # nearer to 0 than this, the logarithm is the more accurate form of the power
_BATCH = 1 << 18  # values fitted together

_POWER = option("power")
# NaN where x is infinite, which a negative power would hide. Also, polars 1.33 fails on a constant condition.
_ROW_POWER = apply("+", _POWER, apply("-", X, X))
# x**power / power rises with x for either sign. The usual "- 1" would only cost digits.
_TRANSFORM = apply(
    "if",
    apply("<", apply("abs", _ROW_POWER), _AS_LOG),
    apply("ln", X),
    apply("/", apply("pow", X, _POWER), _ROW_POWER),
)
POWER_MOMENTS = Totals("power_moments", "moments", (guarded(apply("<", 0, X), _TRANSFORM, X),))
# The cube root of a gamma variable is close to normal (Wilson and Hilferty 1931).
CUBE_ROOT_MOMENTS = Totals(
    "cube_root_moments", "moments", (guarded(apply("<=", 0, X), apply("pow", X, 1 / 3), X),)
)
POSITIVE_SAMPLE = Sample(valid=lambda rows: rows.x > 0)


def shifted_for_power(mean: ArrayLike, power: float | None) -> ArrayLike:
    """A mean on the usual Box-Cox scale, moved to the scale of POWER_MOMENTS."""
    return mean if power is None or abs(power) < _AS_LOG else np.asarray(mean) + 1 / power


def undo_power(bounds: Bounds, power: float) -> Bounds:
    """A bound beyond the transform's range becomes 0 for a positive power, and else infinity."""
    if abs(power) < _AS_LOG:
        return bounds.mapped(np.exp, POSITIVE)
    return bounds.mapped(lambda y: np.abs(np.maximum(y * power, 0.0)) ** (1 / power), POSITIVE)


def cubed(roots: Floats) -> Floats:
    return np.asarray(np.maximum(roots, 0) ** 3)


def transformed(logs: Rows, power: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's exponent, its transformed value's distance from the group's mean, and that mean."""
    exponent = logs.spread(power) * logs.x
    values = logs.x * np.where(exponent == 0, 1.0, np.expm1(exponent) / exponent)
    mean = logs.total(values) / logs.n
    return exponent, values - logs.spread(mean), mean


def fit_power(logs: Rows) -> Floats:
    """The maximum-likelihood power. With centred logarithms, it minimises the transform's variance."""

    def slope(power: Floats, groups: Ints) -> Floats:
        some = logs if len(groups) == len(logs.sizes) else logs.take(groups)
        limited = np.clip(power, -MAX_POWER, MAX_POWER)
        u, centred, _ = transformed(some, limited)
        growth = np.where(np.abs(u) < 1e-4, 1 / 2 + u / 3 + u * u / 8, (np.expm1(u) * (u - 1) + u) / (u * u))
        ratio = some.total(centred * growth * some.x**2) / some.total(centred**2)
        # The straight continuation gives a root even where the likelihood still rises at the limit.
        return np.asarray(ratio / spread[groups] + power - limited)

    spread = logs.total(logs.x**2) / logs.n
    return np.clip(solve(slope, np.where(spread > 0, 0.0, np.nan), 1.0), -MAX_POWER, MAX_POWER)


def with_fitted_power(rows: Rows, normal: Callable[[Moments], Bounds]) -> Bounds:
    """Fit a power to each group, and apply a normal-theory kernel on that scale."""
    logs = np.log(rows.x)
    centre = rows.total(logs) / rows.n
    flat = rows.largest(logs) == rows.smallest(logs)
    centred = Rows(rows.offsets, {"x": np.where(rows.spread(flat), 0.0, logs - rows.spread(centre))})
    power = np.zeros(len(flat))
    groups = np.flatnonzero((rows.faults == 0) & (rows.n > 2) & ~flat)
    for batch in np.split(groups, np.flatnonzero(np.diff(rows.offsets[groups] // _BATCH)) + 1):
        power[batch] = fit_power(centred.take(batch))
    _, offsets, mean = transformed(centred, power)
    bounds = normal(Moments.of(rows.n, mean, rows.total(offsets**2) / (rows.n - 1)))

    def undo(y: Floats) -> Floats:
        beyond = np.where(power > 0, 0.0, np.inf)
        return np.exp(centre) * np.where(power * y <= -1, beyond, special.inv_boxcox(y, power))

    return replace(
        bounds.mapped(undo, POSITIVE), missing={Note.TOO_FEW: rows.n < 3, Note.NO_FIT: np.isnan(power)}
    )
