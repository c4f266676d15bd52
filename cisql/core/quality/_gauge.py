"""A crossed gauge study: every operator measures every part, and both are random samples.

The model keeps the interaction of parts and operators, and the intervals are those of the modified
large-sample method (Burdick, Borror and Montgomery 2005). Where the repeats differ in number, each pair of
a part and an operator counts alike (Gong, Burdick and Quiroz 2005). A study with one operator or one part
is a one-way layout.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._errors import ArgumentError, choose
from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, Method
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import POSITIVE, UNIT, Bounds, Level
from cisql.core.limits._gate import widened
from cisql.core.one_way._components import textbook
from cisql.core.one_way._mean_squares import MeanSquares
from cisql.core.one_way._one_way import OneWay
from cisql.core.one_way._tails import Tails
from cisql.core.quality._process import Process
from cisql.core.quality._specification import (
    Specification,
    by_cell,
    check_limits,
    unless,
)
from cisql.core.summaries._levels import Levels, moments_of
from cisql.core.summaries._moments import ROUNDING, Data
from cisql.core.summaries._roles import LIMITS
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import MOMENTS, SHAPE

VARIANCES = ("repeatability", "reproducibility", "gauge", "part", "total")
# These follow from the gauge's variance over that of the parts.
_FROM_RATIO = {
    "study_variation": lambda ratio: np.sqrt(1 / (1 + 1 / ratio)),
    "contribution": lambda ratio: 1 / (1 + 1 / ratio),
    "distinct_categories": lambda ratio: np.sqrt(2 / ratio),
}
_TO_TOLERANCE = "precision_to_tolerance"
# What each variance is in the one-way layout that is left. With one operator, "ratio" is part / gauge.
_ONE_OPERATOR = {
    "repeatability": "within",
    "gauge": "within",
    "part": "between",
    "total": "total",
    "ratio": "ratio",
}
_ONE_PART = {"repeatability": "within", "reproducibility": "between", "gauge": "total"}


@dataclass(frozen=True)
class Study:
    n: Floats
    faults: Ints
    squares: Floats  # the mean squares of parts, operators, their interaction and the error: a row for each
    parts: Floats
    operators: Floats
    repeats: Floats  # their harmonic mean
    df_error: Floats
    incomplete: Mask  # where some operator did not measure some part
    specification: Specification
    cells: Levels | OneWay  # as the levels of one factor
    deviations: tuple[Rows, ...] = ()  # what the first three mean squares are made of

    @classmethod
    def read(cls, cells: Rows, specification: Specification) -> "Study":
        whole, moments = Process.overall(cells, specification), moments_of(cells)
        noise = 4 * ROUNDING * cells.largest(np.abs(moments.mean))
        means = moments.mean - cells.spread(cells.largest(moments.mean))
        means -= cells.spread(cells.total(means) / cells.n)
        repeats = cells.n / cells.total(1 / moments.n)

        def cleaned(rows: Rows, values: Floats) -> Rows:
            return Rows(rows.offsets, {"x": np.where(np.abs(values) <= rows.spread(noise), 0, values)})

        deviations, rest = [], means
        for key in ("part", "operator"):
            levels, codes = cells.cells((key,))
            effects = np.bincount(codes, means) / np.bincount(codes)
            deviations.append(cleaned(levels, effects))
            rest = rest - effects[codes]
        deviations.append(cleaned(cells, rest))
        p, o, df_error = deviations[0].n, deviations[1].n, whole.n - cells.n
        factors = o / (p - 1), p / (o - 1), 1 / ((p - 1) * (o - 1))
        squares = [repeats * by * each.total(each.x**2) for by, each in zip(factors, deviations, strict=True)]
        return cls(
            whole.n,
            whole.faults,
            np.array([*squares, cells.total(moments.squares) / df_error]),
            p,
            o,
            repeats,
            df_error,
            cells.n < p * o,
            specification,
            Levels(Rows(cells.offsets, {}), moments),
            tuple(deviations),
        )

    def tails(self) -> list[Tails]:
        assert isinstance(self.cells, Levels)
        errors = Tails.within(self.cells.layout, self.cells.moments)
        effects = [
            Tails.of(each, each.x, df).beside(errors)
            for each, df in zip(self.deviations, self.df, strict=False)
        ]
        return [*effects, errors]

    @property
    def df(self) -> list[Floats]:
        p, o = self.parts, self.operators
        return [p - 1, o - 1, (p - 1) * (o - 1), self.df_error]

    def weights(self, variance: str) -> Floats:
        """The multiples of the mean squares whose sum has this variance as its expectation."""
        p, o, r = self.parts, self.operators, self.repeats
        zero, one = np.zeros(len(p)), np.ones(len(p))
        multiples = {
            "repeatability": [zero, zero, zero, p * o * r],
            "reproducibility": [zero, o, o * (p - one), -p * o],
            "gauge": [zero, o, o * (p - one), p * o * (r - one)],
            "part": [p, zero, -p, zero],
            "total": [p, o, p * o - p - o, p * o * (r - one)],
        }
        return np.asarray(np.array(multiples[variance]) / (p * o * r))


def _crossed(study: Study, level: Level, variance: str, shaped: bool) -> Bounds:
    """For one of the variances, or for the "ratio" of the gauge's to the parts'."""
    squares = MeanSquares.of(study.squares, study.df, level, study.tails() if shaped else ())
    weights = study.weights("gauge" if variance == "ratio" else variance)
    crossed = variance != "repeatability"
    missing = {
        Note.TOO_FEW: squares.lacks(weights) | (crossed & (study.parts < 2)) | (study.n == 0),
        Note.UNBALANCED: crossed & study.incomplete,
    }
    if variance == "ratio":
        values = np.array(squares.ratio(weights, study.weights("part")))
        missing[Note.TOO_FEW] |= squares.lacks(study.weights("part"))
        missing[Note.CONSTANT] = squares.estimate(study.weights("total")) == 0
    else:
        values = np.maximum([squares.estimate(weights), *squares.limits(weights)], 0)
    flat = squares.estimate(np.abs(weights)) == 0
    return Bounds(values[0], values[1], values[2], POSITIVE, missing, {Note.CONSTANT: flat})


def _or_one_way(bounds: Bounds, groups: Mask, table: OneWay, level: Level, parameter: str) -> Bounds:
    """With the one-way answer in these groups."""
    other, flat = textbook(table, level, parameter=parameter, clip=True), table.within == 0
    values, few = np.array([other.estimate, other.lower, other.upper]), other.missing[Note.TOO_FEW]
    constant = flat & (table.between == 0) & (parameter == "ratio")
    if parameter == "ratio":
        values = np.where(flat, 0.0, 1 / values[[0, 2, 1]])
    values = np.where(groups, values, [bounds.estimate, bounds.lower, bounds.upper])
    missing = {
        **bounds.missing,
        Note.TOO_FEW: np.where(groups, few, bounds.missing[Note.TOO_FEW]),
        Note.CONSTANT: np.where(groups, constant, bounds.missing.get(Note.CONSTANT, False)),
    }
    flagged = {Note.CONSTANT: np.where(groups, flat, bounds.flagged[Note.CONSTANT])}
    return Bounds(values[0], values[1], values[2], POSITIVE, missing, flagged)


def _bounds(study: Study, level: Level, parameter: str, limits: Specification, *, shaped: bool) -> Bounds:
    variance = "ratio" if parameter in _FROM_RATIO else "gauge" if parameter == _TO_TOLERANCE else parameter
    bounds = _crossed(study, level, variance, shaped)
    for groups, names in ((study.operators == 1, _ONE_OPERATOR), (study.parts == 1, _ONE_PART)):
        groups = groups & (study.operators * study.parts > 1)
        if variance in names and groups.any():
            table = OneWay.of(study.cells)
            table = table.with_tails(level) if shaped else table
            bounds = _or_one_way(bounds, groups, table, level, names[variance])
    if parameter == "distinct_categories":
        bounds = replace(bounds, lower=bounds.upper, upper=bounds.lower).mapped(
            _FROM_RATIO[parameter], POSITIVE
        )
    elif parameter in _FROM_RATIO:
        bounds = bounds.mapped(_FROM_RATIO[parameter], UNIT)
    missing = dict(bounds.missing)
    if parameter == _TO_TOLERANCE:
        missing |= limits.missing(both=True)
        bounds = bounds.mapped(lambda gauge: 6 * np.sqrt(gauge) / (limits.upper - limits.lower), POSITIVE)
    return replace(bounds, estimate=unless(missing, bounds.estimate), missing=missing)


def _mls(study: Study, level: Level, *, parameter: str, lsl: float | None, usl: float | None) -> Bounds:
    return _bounds(study, level, parameter, study.specification.beside(lsl, usl), shaped=False)


def _auto(study: Study, level: Level, *, parameter: str, lsl: float | None, usl: float | None) -> Bounds:
    limits = study.specification.beside(lsl, usl)
    plain, wide = (_bounds(study, level, parameter, limits, shaped=each) for each in (False, True))
    return widened(plain, "mls", wide.lower, wide.upper)


def _settle_parameter(options: Options) -> Options:
    return {"parameter": choose("parameter", options["parameter"], [*_FROM_RATIO, _TO_TOLERANCE, *VARIANCES])}


def _settle(options: Options) -> Options:
    parameter = _settle_parameter(options)["parameter"]
    if parameter == _TO_TOLERANCE:
        return check_limits(options, both_for=parameter)
    if any(options[name] is not None for name in LIMITS):
        raise ArgumentError(
            f"lsl and usl do not apply to parameter={parameter!r}; they need {_TO_TOLERANCE!r}."
        )
    return {}


_KEYS = ("part", "operator")
_MLS = Method("mls", _mls, lambda columns: by_cell(MOMENTS, _KEYS, columns, Study.read))
GAUGE = Procedure(
    [Method(AUTO, _auto, lambda columns: by_cell(SHAPE, _KEYS, columns, Study.read)), _MLS], _settle
)


@from_stats(Procedure([_MLS], _settle_parameter))
def gauge_from_stats(
    ms_part: ArrayLike,
    ms_operator: ArrayLike,
    ms_interaction: ArrayLike,
    ms_error: ArrayLike,
    parts: ArrayLike,
    operators: ArrayLike,
    repeats: ArrayLike,
    lsl: ArrayLike = np.nan,
    usl: ArrayLike = np.nan,
    *,
    parameter: str = "study_variation",
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "mls",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a result of a balanced gauge study, given its four mean squares and its three counts.

    >>> from cisql.core import gauge_from_stats
    >>> study = gauge_from_stats(437.3, 19.6, 2.7, 0.51, 10, 3, 3, parameter="gauge")
    >>> print(f"{study.lower:.2f} {study.upper:.0f}")
    1.21 27
    """
    squares, counts = (
        np.array([ms_part, ms_operator, ms_interaction, ms_error]),
        np.array([parts, operators, repeats]),
    )
    p, o, r = counts
    cases = {
        Note.INFINITE: np.isinf([*squares, *counts]).any(axis=0),
        Note.OUT_OF_RANGE: (squares < 0).any(axis=0) | ((counts < 1) | (counts % 1 > 0)).any(axis=0),
        Note.TOO_FEW: np.isnan(p * o * r),
    }
    faults, limits = first_note(cases, len(p)), Specification.given(lsl, usl)
    df_error, never = p * o * (r - 1), np.zeros(len(p), bool)
    cells = OneWay.given(np.where(p > 1, squares[0], squares[1]), squares[3], p * o - 1, df_error, r)
    return Study(p * o * r, faults, squares, p, o, r, df_error, never, limits, cells)
