"""Bounds on a capability index that allow for skew and heavy tails, from a process's four moments."""

from dataclasses import replace

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._methods import AUTO
from cisql.core.call._result import Bounds, Level
from cisql.core.designs._smooth import delta
from cisql.core.designs._unit_moments import UnitMoments
from cisql.core.limits._margins import Margins, combined, log_std_margins, skewed_reach
from cisql.core.limits._scales import LOG, STANDARDIZED
from cisql.core.one_sample._ranks import interpolate
from cisql.core.quality._doubt import doubt
from cisql.core.quality._process import Process
from cisql.core.quality._specification import Specification, unless
from cisql.core.summaries._moments import Moments


def _shape(process: Process) -> Moments:
    assert process.shape is not None
    return process.shape


def _spread_margins(process: Process, level: Level) -> Margins:
    """Of the logarithm of the standard deviation."""
    below, above = log_std_margins(_shape(process), level, process.df)
    if process.clusters is None:
        return below, above
    means, share = process.clusters
    between = log_std_margins(means, level)
    return np.fmax(below, share * between[0]), np.fmax(above, share * between[1])


def potential_index(process: Process, level: Level) -> tuple[Floats, Floats]:
    """The bounds of Pp or Cp."""
    index, (below, above) = sum(process.margins()) / 6, _spread_margins(process, level)
    return index * np.exp(-above), index * np.exp(below)


def _normal_score(distance: Floats, shape: Moments, toward: int) -> Floats:
    """The normal distance that leaves as much beyond it as `distance` does in a lognormal tail.

    That tail's sigma is about a third of its skewness, and a quarter of the root of its excess kurtosis,
    less what a long tail on the other side explains. Both are apt to fall short in a sample, which may have
    missed the tail, so a margin is added.
    """
    skewness = toward * shape.adjusted_skewness
    unexplained = np.maximum(shape.excess - 1.5 * np.minimum(skewness, 0) ** 2, 0)
    seen = np.maximum(skewness / 3, np.sqrt(unexplained) / 4)
    sigma = seen + (1 + 5 * seen) / np.sqrt(shape.n)
    score = np.log1p(sigma * distance) / sigma
    return np.where(distance > 0, score, distance)


def _as_the_tail_supports(distance: Floats, shape: Moments, inflation: Floats | float, toward: int) -> Floats:
    return interpolate(distance, _normal_score(distance, shape, toward), doubt(shape, inflation, toward))


def nearer_index(process: Process, level: Level) -> tuple[Floats, Floats]:
    """The bounds of Ppk or Cpk. The lower one also claims no less beyond a limit than the tail supports."""
    shape, sign = _shape(process), np.sign(level.z)
    below, above = _spread_margins(process, level)
    shrunk, grown = -np.expm1(-above), np.expm1(below)  # as shares of the distance to a limit
    root = np.sqrt(process.size)
    lower, upper = [], []
    for toward, distance in zip((-1, 1), process.margins(), strict=True):
        skewness = toward * shape.skewness
        away, near = skewed_reach(np.full(len(root), level.z), skewness / root)
        r = np.sign(distance) * np.clip(skewness / np.sqrt(np.fmax(shape.kurtosis - 1, 0.5)), -1, 1)
        down, up = np.abs(distance) * np.where(distance > 0, [shrunk, grown], [grown, shrunk])
        low, high = (
            distance - sign * combined(near / root, down, r),
            distance + sign * combined(away / root, up, r),
        )
        low = _as_the_tail_supports(low, shape, process.inflation, toward)
        lower.append(np.where(np.isinf(distance), np.inf, low))
        upper.append(np.where(np.isinf(distance), np.inf, high))
    return np.minimum(*lower) / 3, np.minimum(*upper) / 3


def delta_index(
    method: str, data: UnitMoments, level: Level, *, parameter: str, lsl: float | None, usl: float | None
) -> Bounds:
    """Pp or Ppk under any design. The distance to each limit is smooth, and the nearer one counts."""
    counts = data.cells.columns["n"] * data.cells.columns.get("freq", 1.0)
    process = Process.of(
        Process.overall(data.cells.beside({"n": counts}), Specification.of(data.cells)), lsl, usl
    )
    limits, missing = process.specification, process.missing(both=parameter == "pp")
    if parameter == "pp":
        bounds = delta(method, lambda m: (limits.upper - limits.lower) / (6 * m.std()), LOG, data, level)
        return replace(bounds, estimate=unless(missing, bounds.estimate), missing=_either(missing, bounds))

    def distance(toward: int, limit: Floats) -> tuple[Bounds, Floats]:
        bounds = delta(method, lambda m: toward * (limit - m.mean()) / m.std(), STANDARDIZED, data, level)
        lower = bounds.lower
        if method == AUTO:
            lower = _as_the_tail_supports(lower, _shape(process), data.design_effect(), toward)
        return bounds, np.where(np.isinf(limit), np.inf, [bounds.estimate, lower, bounds.upper])

    (bounds, first), (_, second) = distance(-1, limits.lower), distance(1, limits.upper)
    estimate, lower, upper = np.minimum(first, second) / 3
    name = "delta+shape" if method == AUTO else method
    notes = _either(missing, bounds), {Note.CONSTANT: upper == estimate}
    return Bounds(unless(missing, estimate), lower, upper, missing=notes[0], flagged=notes[1], method=name)


def _either(missing: dict[Note, Mask], bounds: Bounds) -> dict[Note, Mask]:
    return missing | {Note.TOO_FEW: bounds.missing[Note.TOO_FEW]}
