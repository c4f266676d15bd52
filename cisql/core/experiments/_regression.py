"""A straight line by least squares. The response has the role x, and the regressor the role y."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._errors import ArgumentError, choose
from cisql.core._notes import Note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, SEQUENTIAL, SHARED, Method, named, needing, taking
from cisql.core.call._options import Adjust, Side, check
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import Bounds, Level
from cisql.core.comparisons._dependent import PAIRED_CLUSTERS, PairedClusters
from cisql.core.designs._linear import contrast_reach
from cisql.core.designs._lines import LEAST_LEFT, Leverage, lines_df
from cisql.core.designs._scores import ALONE, Scores
from cisql.core.designs._smooth import Smooth
from cisql.core.designs._units import Units
from cisql.core.experiments._multiple import MULTIPLE
from cisql.core.experiments._residuals import for_tails, next_residual, shape_of
from cisql.core.limits._gate import gate, widened
from cisql.core.limits._margins import skewed_reach
from cisql.core.summaries._joint import Joint
from cisql.core.summaries._kinds import Kind
from cisql.core.summaries._labels import label
from cisql.core.summaries._members import CATEGORIES, DATED, PREDICTOR, members_in
from cisql.core.summaries._moments import Data, Moments, Paired
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import PAIRED, Sample


@dataclass(frozen=True)
class _Target:
    """The parameter, as `level` times the mean response plus `run` times the slope."""

    line: Paired
    level: float
    run: Floats

    @classmethod
    def of(cls, line: Paired, parameter: str, at: float | None) -> "_Target":
        if parameter == "slope":
            return cls(line, 0.0, np.ones(len(line.n)))
        return cls(line, 1.0, (at or 0.0) - line.y.mean)

    @property
    def slope(self) -> Floats:
        return np.where(self.line.y.var > 0, self.line.r * self.line.x.std / self.line.y.std, np.nan)

    @property
    def weights(self) -> tuple[Floats, Floats]:
        """Of the coefficients of a constant and a regressor whose squares each add up to 1."""
        return self.level / np.sqrt(self.line.n), self.run / np.sqrt(self.line.y.squares)

    def bounds(self, level: Level, error: Floats, df: Floats, few: Mask) -> Bounds:
        line = self.line
        estimate = self.level * line.x.mean + self.run * self.slope
        is_noise = error <= 1e-12 * line.x.std * np.hypot(*self.weights)
        error = np.where((np.abs(line.r) == 1) | (line.x.var == 0) | is_noise, 0.0, error)
        margin = level.critical(line.n, np.where(line.faults == 0, df, np.nan)) * error
        return Bounds(
            estimate,
            estimate - margin,
            estimate + margin,
            missing={
                Note.CONSTANT: (line.y.var == 0) & (line.n > 2),
                Note.TOO_FEW: few | line.few | (line.n < 3),
            },
            flagged={Note.CONSTANT: error == 0},
        )


def _has_width(bounds: Bounds) -> Mask:
    return ~(bounds.flagged[Note.CONSTANT] | bounds.missing[Note.TOO_FEW])


def _ols(line: Paired, level: Level, *, parameter: str, at: float | None) -> Bounds:
    target = _Target.of(line, parameter, at)
    spread = np.sqrt(line.x.squares * (1 - line.r) * (1 + line.r) / (line.n - 2))
    error = spread * np.hypot(np.hypot(*target.weights), parameter == "prediction")
    return target.bounds(level, error, line.n - 2, line.few)


@dataclass(frozen=True)
class _Points:
    rows: Rows  # with both columns less their means
    line: Paired

    @classmethod
    def of(cls, rows: Rows) -> "_Points":
        freq = rows.columns.get("freq")

        def total(values: Floats) -> Floats:
            return rows.total(values if freq is None else values * freq)

        n, fields, centred = rows.n if freq is None else rows.total(freq), [], {}
        for name in "xy":
            rough = total(rows.columns[name]) / n
            centred[name] = rows.columns[name] - rows.spread(rough)
            drift = total(centred[name]) / n
            centred[name] -= rows.spread(drift)
            fields += [rough + drift, total(centred[name] ** 2) / (n - 1)]
        line = Paired.of(n, *fields, total(centred["x"] * centred["y"]) / (n - 1))
        if rows.invalid is not None:
            line.x.faults[rows.invalid] = Note.OUT_OF_RANGE
        return cls(rows.beside(centred), line)

    @property
    def n(self) -> Floats:
        return self.line.n

    @property
    def faults(self) -> Ints:
        return self.line.faults

    def total(self, values: Floats) -> Floats:
        return self.rows.total(values * self.rows.columns.get("freq", 1.0))

    def shape(self, centred: Floats) -> Moments:
        return shape_of(self.rows, centred, self.n)

    @cached_property
    def u(self) -> Floats:
        """The regressor, scaled so that its squares add up to 1."""
        return np.asarray(self.rows.columns["y"] / self.rows.spread(np.sqrt(self.line.y.squares)))

    @cached_property
    def left(self) -> Floats:
        """1 less each row's leverage."""
        return np.asarray(self.rows.spread(1 - 1 / self.n) - self.u**2)

    @cached_property
    def residuals(self) -> Floats:
        slope = _Target.of(self.line, "slope", None).slope
        return np.asarray(self.rows.x - self.rows.spread(slope) * self.rows.columns["y"])


def _hc3_scores(data: _Points, target: _Target) -> Scores:
    """MacKinnon and White's (1985) sandwich, which lets the spread vary along the line."""
    rows, (first, second) = data.rows, target.weights
    weights = rows.spread(first / np.sqrt(data.n)) + rows.spread(second) * data.u
    scores = data.residuals / data.left * weights
    return Scores(rows, scores[None], lambda _: data.n - 2, rows.any(data.left < LEAST_LEFT))


def _hc3(data: _Points, level: Level, *, parameter: str, at: float | None) -> Bounds:
    target = _Target.of(data.line, parameter, at)
    scores = _hc3_scores(data, target)
    return target.bounds(level, scores.error(), data.n - 2, scores.few)


def _auto(data: _Points, level: Level, *, parameter: str, at: float | None) -> Bounds:
    """HC3, with room for the skew of its scores, and for the tails of the regressor and the residuals."""
    if parameter == "prediction":
        return _prediction(data, level, at)
    target = _Target.of(data.line, parameter, at)
    scores, shapes = _hc3_scores(data, target), (data.shape(data.u), data.shape(data.residuals))
    bounds = target.bounds(level, scores.error(), data.n - 2, scores.few)
    t = level.critical(data.n, data.n - 2)
    error = np.where(_has_width(bounds), scores.error(), 0.0)
    error *= for_tails(*shapes)
    below, above = (each * error for each in skewed_reach(t, scores.skewness()))
    return widened(bounds, "hc3", bounds.estimate - below, bounds.estimate + above, gate(*shapes))


def _prediction(data: _Points, level: Level, at: float | None) -> Bounds:
    """The normal limits, widened to the residuals' order statistics, at the line's spread at `at`."""
    bounds = _ols(data.line, level, parameter="prediction", at=at)
    weights = _Target.of(data.line, "prediction", at).weights
    errors = np.where(data.left < LEAST_LEFT, 0.0, data.residuals / np.sqrt(data.left))

    def fit(sizes: Floats) -> tuple[Floats, Floats]:
        tilt = data.total(sizes * data.u)
        return data.rows.spread(tilt) * data.u, tilt * weights[1]

    ends, weight = next_residual(data.rows, errors, data.shape(data.residuals), data.n - 2, level, fit)
    lower, upper = bounds.estimate + np.hypot(np.hypot(*weights), 1) * ends
    return widened(bounds, "ols", lower, upper, weight * _has_width(bounds))


def _cr2(auto: bool, data: PairedClusters, level: Level, *, parameter: str, at: float | None) -> Bounds:
    layout, own, line, (rise, run) = data.layout, data.clusters, data.whole, data.offsets
    target = _Target.of(line, parameter, at)
    n, length, slope = (layout.spread(each) for each in (line.n, np.sqrt(line.y.squares), target.slope))
    u = run / length
    leverage = Leverage(layout, own.n / n, own.n * u / np.sqrt(n), own.y.squares / length**2 + own.n * u * u)
    residuals = own.n * (rise - slope * run)
    tilts = (own.products - slope * own.y.squares) / length + residuals * u
    first, second = leverage.weights(*target.weights)
    values, df = first * residuals / np.sqrt(n) + second * tilts, lines_df([(leverage, (first, second))])
    scores = Scores(Rows(layout.offsets, {}), values[None], lambda _: df, leverage.singular)
    bounds = target.bounds(level, scores.error(), df, scores.few)
    if not auto:
        return bounds
    sizes = own.n[None]
    reach = contrast_reach(Units(scores.layout, sizes, sizes, line.n, line.faults), scores, ALONE, level)
    shapes = [
        shape_of(Rows(layout.offsets, {}), each, layout.n)
        for each in (np.copysign(np.sqrt(leverage.regressor / own.n), u), residuals / own.n)
    ]
    error = scores.error() * (
        1 + gate(*(replace(each, third=None) for each in shapes)) * (for_tails(*shapes) - 1)
    )
    below, above = np.where(_has_width(bounds), np.multiply(reach, error), 0.0)
    return widened(bounds, "cr2", bounds.estimate - below, bounds.estimate + above)


def _on_the_line(m: Joint, *, parameter: str, at: float | None) -> Any:
    slope = m.cov(0, 1) / m.var(1)
    return slope if parameter == "slope" else m.mean(0) + slope * ((at or 0.0) - m.mean(1))


def _coordinate(value: Any) -> float | str:
    """A date becomes text, which is how SQL and the command line give it."""
    if (
        isinstance(value, str | datetime.date | np.datetime64)
        and Kind("timestamp").value(label(value)) is not None
    ):
        return label(value)
    return float(check("at", value))


def _settle_predictors(options: Options) -> Options:
    """Their names, and `at` with a value for each. Before the types are known, a lone one may be anything."""
    roles, at = members_in(options) or [PREDICTOR], options["at"]
    numbers = [role for role in roles if role not in CATEGORIES]
    names = [str(getattr(options.get(role), "name", options.get(role))) for role in numbers]
    if not numbers:
        raise ArgumentError("x needs a column of numbers or dates. To compare categories, use simultaneous.")
    if numbers != roles and options["parameter"] != "slope":
        raise ArgumentError(
            f"With a category among the predictors, each level has its own {options['parameter']}. "
            "Use by, or columns of 0 and 1."
        )
    if at is not None:
        if isinstance(at, Mapping):
            if options["typed"] and set(at) != set(names):
                raise ArgumentError(f"at must name the predictors {names}, not {list(at)}.")
            at = [at[name] for name in (names if options["typed"] else at)]
        at = [*map(_coordinate, at if isinstance(at, list | tuple) else [at])]
        if options["typed"] and [isinstance(each, str) for each in at] != [role in DATED for role in numbers]:
            wanted = ", ".join("a date" if role in DATED else "a number" for role in numbers)
            raise ArgumentError(f"at needs a value for each predictor ({wanted}), not {options['at']!r}.")
    if roles == [PREDICTOR]:
        return {"at": at[0] if at and len(at) == 1 else at}
    return {"at": at, "predictors": names}


def _settle(options: Options) -> Options:
    parameter = choose("parameter", options["parameter"], ["slope", "intercept", "mean", "prediction"])
    if parameter in ("mean", "prediction") and options["at"] is None:
        raise ArgumentError(f"parameter={parameter!r} needs at, the value of x at which to read the line.")
    if parameter in ("slope", "intercept") and options["at"] is not None:
        raise ArgumentError("at only applies with parameter='mean' or 'prediction'.")
    shared = [name for name in SHARED if options.get(name) is not None]
    if parameter == "prediction" and (options["method"] == "hc3" or shared):
        raise ArgumentError(
            "parameter='prediction' is about one new row, and rests on independent rows that count alike: "
            f"use method='ols' or 'auto', without {' or '.join(shared) or 'cluster'}."
        )
    return _settle_predictors(options)


_POINTS = Sample("points", ("x", "y"), read=_Points.of, read_counted=_Points.of)
REGRESSION = Procedure(
    [
        *Smooth(_on_the_line, PAIRED).beside(Method(AUTO, _auto, _POINTS)),
        Method("hc3", _hc3, _POINTS),
        Method("ols", _ols, PAIRED),
        *taking(
            SEQUENTIAL,
            *needing(
                ["cluster"],
                *named({name: partial(_cr2, name == AUTO) for name in (AUTO, "cr2")}, PAIRED_CLUSTERS),
            ),
        ),
        *MULTIPLE,
    ],
    _settle,
    listed=PREDICTOR,
    unchecked=("at",),
)


@from_stats(REGRESSION)
def regression_from_stats(
    n: ArrayLike,
    mean_y: ArrayLike,
    std_y: ArrayLike,
    mean_x: ArrayLike,
    std_x: ArrayLike,
    r: ArrayLike,
    *,
    parameter: str = "slope",
    at: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "ols",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a part of the line of y on x, given their means, standard deviations and correlation.

    >>> from cisql.core import regression_from_stats
    >>> found = regression_from_stats(n=50, mean_y=20, std_y=4, mean_x=10, std_x=2, r=0.8)
    >>> print(found.lower.round(2), found.upper.round(2))
    1.25 1.95
    """
    return Paired.given(*map(np.asarray, (n, mean_y, std_y, mean_x, std_x, r)))
