"""A crossed gauge study: every operator measures every part, and both are random samples.

The model keeps the interaction of parts and operators, and the intervals are those of the modified
large-sample method (Burdick, Borror and Montgomery 2005). Where the repeats differ in number, each pair of
a part and an operator counts alike (Gong, Burdick and Quiroz 2005).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._errors import ArgumentError, choose
from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._from_stats import from_stats
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Method, Options, Procedure
from cisql.core.call._result import POSITIVE, UNIT, Bounds, Level
from cisql.core.one_way._mean_squares import MeanSquares
from cisql.core.quality._process import Process
from cisql.core.quality._specification import (
    LIMITS,
    Specification,
    by_cell,
    check_limits,
    unless,
)
from cisql.core.summaries._levels import moments_of
from cisql.core.summaries._moments import ROUNDING, Data
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import MOMENTS

VARIANCES = ("repeatability", "reproducibility", "gauge", "part", "total")
# These follow from the gauge's variance over that of the parts.
_FROM_RATIO = {
    "study_variation": lambda ratio: np.sqrt(1 / (1 + 1 / ratio)),
    "contribution": lambda ratio: 1 / (1 + 1 / ratio),
    "distinct_categories": lambda ratio: np.sqrt(2 / ratio),
}
_TO_TOLERANCE = "precision_to_tolerance"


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

    @classmethod
    def read(cls, cells: Rows, specification: Specification) -> "Study":
        whole, moments = Process.overall(cells, specification), moments_of(cells)
        noise = 4 * ROUNDING * cells.spread(cells.largest(np.abs(moments.mean)))
        means = moments.mean - cells.spread(cells.largest(moments.mean))
        means -= cells.spread(cells.total(means) / cells.n)
        repeats = cells.n / cells.total(1 / moments.n)

        def effects(key: str) -> tuple[Floats, Floats]:
            """How many levels each group has, and the effect of each cell's."""
            levels, codes = cells.cells((key,))
            return levels.n, (np.bincount(codes, means) / np.bincount(codes))[codes]

        def mean_square(values: Floats, df: Floats) -> Floats:
            return np.asarray(repeats * cells.total(np.where(np.abs(values) <= noise, 0, values**2)) / df)

        (p, by_part), (o, by_operator), df_error = effects("part"), effects("operator"), whole.n - cells.n
        squares = [
            mean_square(by_part, p - 1),
            mean_square(by_operator, o - 1),
            mean_square(means - by_part - by_operator, (p - 1) * (o - 1)),
            cells.total(moments.squares) / df_error,
        ]
        incomplete = cells.n < p * o
        return cls(
            whole.n, whole.faults, np.array(squares), p, o, repeats, df_error, incomplete, specification
        )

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


def _mls(study: Study, level: Level, *, parameter: str, lsl: float | None, usl: float | None) -> Bounds:
    squares = MeanSquares.of(study.squares, study.df, level)
    weights = study.weights(parameter if parameter in VARIANCES else "gauge")
    crossed = parameter != "repeatability"
    missing = {
        Note.TOO_FEW: squares.lacks(weights) | (crossed & (study.parts < 2)) | (study.n == 0),
        Note.UNBALANCED: crossed & study.incomplete,
    }
    if parameter in _FROM_RATIO:
        values = _FROM_RATIO[parameter](np.array(squares.ratio(weights, study.weights("part"))))
        missing[Note.TOO_FEW] |= squares.lacks(study.weights("part"))
        missing[Note.CONSTANT] = squares.estimate(study.weights("total")) == 0
        values = values[[0, 2, 1]] if parameter == "distinct_categories" else values
    else:
        values = np.maximum([squares.estimate(weights), *squares.limits(weights)], 0)
    if parameter == _TO_TOLERANCE:
        limits = study.specification.beside(lsl, usl)
        missing |= limits.missing(both=True)
        values = 6 * np.sqrt(values) / (limits.upper - limits.lower)
    return Bounds(
        unless(missing, values[0]),
        values[1],
        values[2],
        UNIT if parameter in ("study_variation", "contribution") else POSITIVE,
        missing,
        {Note.CONSTANT: squares.estimate(np.abs(weights)) == 0},
    )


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


_MLS = {"mls": Method(_mls, lambda columns: by_cell(MOMENTS, ("part", "operator"), columns, Study.read))}
GAUGE = Procedure(_MLS, _settle)


@from_stats(Procedure(_MLS, _settle_parameter))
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
    return Study(p * o * r, faults, squares, p, o, r, p * o * (r - 1), np.zeros(len(p), bool), limits)
