"""`regression` on a list of predictors, or on a date. Categories are adjusted for, and get no row."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints
from cisql.core.call._methods import AUTO, LISTED, SEQUENTIAL, Method, named, needing, taking
from cisql.core.call._result import Bounds, ContrastRows, Level
from cisql.core.designs._clusters import Clusters
from cisql.core.designs._design import Design, under_designs
from cisql.core.designs._least_squares import LeastSquares, indicators, leverage_df
from cisql.core.designs._lines import LEAST_LEFT
from cisql.core.designs._scores import ALONE, Scores
from cisql.core.designs._smooth import smooth_reach
from cisql.core.designs._units import Units
from cisql.core.experiments._residuals import for_tails, next_residual, shape_of
from cisql.core.limits._gate import gate, widened
from cisql.core.limits._margins import skewed_reach
from cisql.core.summaries._kinds import DAY, SECOND, Kind
from cisql.core.summaries._members import CATEGORIES, DATED, MEMBERS, members_in
from cisql.core.summaries._moments import Moments
from cisql.core.summaries._rows import Rows, faults_in
from cisql.core.summaries._summaries import Sample, Summary

_RUN = 1 << 15  # rows that are fitted at a time, so that their columns stay in cache


@dataclass(frozen=True)
class _Points:
    design: Design
    rows: Rows

    @classmethod
    def summary(cls, given: Collection[str]) -> Summary:
        design = Design.of(given)
        columns = "x", *members_in(given), *design.keys, *["weights"] * design.weighted
        return Sample("points", columns, read=partial(cls, design), read_counted=partial(cls, design))

    @cached_property
    def numbers(self) -> list[str]:
        return [role for role in members_in(self.rows.columns) if role not in CATEGORIES]

    @cached_property
    def n(self) -> Floats:
        return self.rows.total(self.rows.columns["freq"]) if "freq" in self.rows.columns else self.rows.n

    @cached_property
    def faults(self) -> Ints:
        return faults_in(self.rows, ["x", *self.numbers])

    def runs(self) -> Iterator["_Points"]:
        cuts = np.flatnonzero(np.diff(self.rows.offsets[:-1] // _RUN)) + 1
        for start, stop in pairwise([0, *cuts, len(self.rows.sizes)]):
            yield replace(self, rows=self.rows.slice(start, stop))


class _Model:
    """The fit to a run of groups. Each way to an error gives the textbook's margin, and the default's two."""

    def __init__(self, data: _Points, level: Level) -> None:
        self.data, self.level, self.rows, self.n = data, level, data.rows, data.n
        columns = data.rows.columns
        counts = [columns[name] for name in ("freq", "weights") if name in columns]
        levels, others = indicators(self.rows, [columns[r] for r in members_in(columns) if r in CATEGORIES])
        self.fit = fit = LeastSquares(self.rows, np.prod(counts, axis=0) if counts else None, levels)
        for column in others:
            fit.add(column)
        self.still = [0.0] * len(fit.columns)
        self.numbers = [columns[r] / (DAY / SECOND) if r in DATED else columns[r] for r in data.numbers]
        for column in self.numbers:
            fit.add(column)
        self.residuals, self.coefficients = fit.fit(self.rows.x)
        self.df = np.where(self.n > fit.rank, self.n - fit.rank, np.nan)

    def targets(self, point: Sequence[float] | None) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Each slope, or else the height at a point; whether it can be told; and the rows' weights in it."""
        fit, moves = self.fit, list[Any](np.eye(len(self.numbers)))
        if point is not None:
            moves = [[at - fit.total(each) / fit.size for at, each in zip(point, self.numbers, strict=True)]]
        for move in moves:
            position, is_known = fit.position([*self.still, *move], (point is not None) / np.sqrt(fit.size))
            estimate = sum(at * each for at, each in zip(position, self.coefficients, strict=True))
            if point is None:
                yield np.asarray(estimate), is_known, fit.combined(position)
            else:
                weights = fit.combined(position, np.ones(len(self.residuals)))
                yield estimate + fit.total(self.rows.x) / fit.size, is_known, weights

    @cached_property
    def _shape(self) -> Moments:
        return shape_of(self.rows, self.residuals, self.n)

    @cached_property
    def _inflation(self) -> Floats:
        """1 over what its leverage leaves each row, or 0 for one that is fitted exactly."""
        return np.where(self.fit.left < LEAST_LEFT, 0.0, 1 / self.fit.left)

    def _own(self, weights: Floats) -> Floats:
        return np.asarray(weights - self.rows.spread(self.fit.total(weights) / self.fit.size))

    def classical(self, weights: Floats, *, auto: bool, new: bool) -> Floats:
        """With `new`, for a new row and not for the line."""
        fit, factor = self.fit, np.hypot(self.fit.length(weights), new)
        margin = self.level.critical(self.n, self.df) * fit.length(self.residuals) / np.sqrt(self.df) * factor
        if not auto:
            return np.array([margin] * 3)
        errors = self.residuals * np.sqrt(self._inflation)
        ends, opened = next_residual(
            self.rows,
            errors,
            self._shape,
            self.df,
            self.level,
            lambda sizes: (sizes - fit.fit(sizes)[0], fit.total(sizes * weights)),
        )
        return np.array([margin, *(margin + opened * (ends * factor * [[-1], [1]] - margin))])

    def hc3(self, weights: Floats, *, auto: bool) -> Floats:
        t = self.level.critical(self.n, self.df)
        if len(exact := np.flatnonzero(self._inflation == 0)):  # such a row must not count in the estimate
            counts = np.zeros(len(weights), bool)
            counts[exact] = (np.abs(weights) > 1e-7 * self.rows.spread(self.fit.length(weights)))[exact]
            t = np.where(self.rows.any(counts), np.nan, t)
        scores = Scores(
            self.rows, (self.residuals * self._inflation * weights)[None], lambda _: self.df, t != t
        )
        error = scores.error()
        if not auto:
            return np.array([t * error] * 3)
        shapes = shape_of(self.rows, self._own(weights), self.n), self._shape
        reach = np.array(skewed_reach(t, scores.skewness())) * for_tails(*shapes)
        return np.asarray(np.array([t, *(t + gate(*shapes) * (reach - t))]) * error)

    @cached_property
    def _clusters(self) -> Clusters:
        return Clusters.of(self.data.design, [self.rows])[0]

    def by_design(self, weights: Floats, *, auto: bool) -> Floats:
        """The default gives each unit's pull back what the fit took from it."""
        fit, clusters, level = self.fit, self._clusters, self.level
        count = np.ones(len(weights)) if fit.count is None else fit.count
        pulls = clusters.total(count * weights * self.residuals) * clusters.layout.spread(fit.size)
        sizes, survey = clusters.total(count)[None], self.data.design.survey
        units = Units(clusters.layout, pulls[None], sizes, self.n, self.data.faults, survey=survey)
        squares, left = fit.by_unit(weights, clusters)
        few = units.scores.few | np.isnan(self.df) | clusters.layout.any(left < LEAST_LEFT)
        margin = level.critical(self.n, np.where(few, np.nan, units.scores.df(ALONE))) * units.scores.error()
        if not auto:
            return np.array([margin] * 3)
        units = replace(units, totals=units.totals * np.sqrt((1 - units.shares) / left))
        least = level.critical(self.n, np.where(few, np.nan, leverage_df(clusters.layout, [(squares, left)])))
        return np.array([margin, *np.fmax(smooth_reach(units, ALONE, level), least) * units.scores.error()])


def in_days(value: float | str) -> float:
    """A part of `at`, where a date is text."""
    return float(Kind("timestamp").value(value) / DAY) if isinstance(value, str) else value


def _bounds(
    method: str, data: _Points, level: Level, *, parameter: str, at: Any, adjust: Any, predictors: list[str]
) -> Bounds:
    point = None if parameter == "slope" else [*map(in_days, at or [0.0] * len(predictors))]
    labels: list[Any] = predictors if point is None else [parameter]
    level = level.shared(adjust, len(labels)) if adjust else level
    if data.design != Design():
        name, margins = "linearized" if data.design.survey else "delta", _Model.by_design
    elif method == "ols" or parameter == "prediction":
        name, margins = "ols", partial(_Model.classical, new=parameter == "prediction")
    else:
        name, margins = "hc3", _Model.hc3

    def figures(model: _Model) -> Floats:
        """By figure, group and target."""
        return np.stack(
            [
                [
                    estimate,
                    is_known,
                    model.n > len(model.numbers) + 1,
                    *margins(model, weights, auto=method == AUTO),
                ]
                for estimate, is_known, weights in model.targets(point)
            ],
            axis=2,
        )

    found = np.concatenate([figures(_Model(run, level)) for run in data.runs()], axis=1)
    estimate, is_known, has_rows, margin, below, above = found.reshape(len(found), -1)
    bounds = Bounds(
        np.where(is_known, estimate, np.nan),
        estimate - margin,
        estimate + margin,
        missing={Note.COLLINEAR: has_rows > is_known, Note.TOO_FEW: np.isnan(margin) | (has_rows == 0)},
        flagged={Note.CONSTANT: margin == 0},
    )
    if method == AUTO:
        bounds = widened(bounds, name, estimate - below, estimate + above, 1.0 * (margin != 0))
    if MEMBERS[data.numbers[0]].place is None:
        return bounds
    size, count = len(data.n), len(labels)
    codes, n, faults = np.tile(np.arange(count), size), data.n.repeat(count), data.faults.repeat(count)
    return replace(bounds, contrasts=ContrastRows(np.arange(size + 1) * count, labels, codes, n, faults))


_KERNELS = {name: partial(_bounds, name) for name in (AUTO, "hc3", "ols", "delta", "linearized")}
MULTIPLE = needing(
    [LISTED],
    *taking(SEQUENTIAL, Method(AUTO, _KERNELS[AUTO], _Points.summary)),
    *named({name: _KERNELS[name] for name in ("hc3", "ols")}, _Points.summary),
    *under_designs(
        _Points.summary, {name: _KERNELS[name] for name in (AUTO, "delta")}, _KERNELS["linearized"]
    ),
)
