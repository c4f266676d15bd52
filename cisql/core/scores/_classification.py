"""Scores of a confusion matrix, whose cells come in the order TP, FP, FN, TN."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from cisql.core._errors import choose
from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._methods import AUTO, SEQUENTIAL, named, taking
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import UNIT, Bounds, Level
from cisql.core.designs._design import under_designs
from cisql.core.designs._units import Metric, Units
from cisql.core.limits._gate import widened
from cisql.core.limits._scales import FISHER, IDENTITY, Scale
from cisql.core.one_sample._counts import auto_proportion, dispersed
from cisql.core.scores._evidence import Evidence
from cisql.core.summaries._moments import Sums
from cisql.core.summaries._summaries import Summary, Totals
from cisql.core.summaries._terms import FLAG, X, apply, both, column, guarded

# The cells that are successes, and those that are trials. F1 rises with its share, Jaccard's index.
_SHARES = {
    "accuracy": ([0, 3], [0, 1, 2, 3]),
    "precision": ([0], [0, 1]),
    "recall": ([0], [0, 2]),
    "specificity": ([3], [1, 3]),
    "f1": ([0], [0, 1, 2]),
}
_STEP = 1e-20  # of the whole matrix


def _f1(jaccard: Any) -> Any:
    return 2 * jaccard / (1 + jaccard)


def score_of(parameter: str, cells: Any) -> Any:
    """The cells may be counts, weights or shares, and complex."""
    if parameter == "kappa":
        tp, fp, fn, tn = cells
        return 2 * (tp * tn - fp * fn) / ((tp + fp) * (fp + tn) + (tp + fn) * (fn + tn))
    successes, trials = (cells[each].sum(axis=0) for each in _SHARES[parameter])
    return _f1(successes / trials) if parameter == "f1" else successes / trials


def _slopes(parameter: str, cells: Floats) -> Floats:
    """The score's derivative in each cell, by complex step. Where it is at its limit, nothing pulls it."""
    whole = cells.sum(axis=0)
    moved = [score_of(parameter, cells / whole + 1j * _STEP * each[:, None]) for each in np.eye(4)]
    return np.where(np.abs(slopes := np.imag(moved) / _STEP) > 1e-12, slopes / whole, 0.0)


def _error(parameter: str, cells: Floats, squares: Floats) -> Floats:
    """For independent rows, whose squared weights add up to `squares`."""
    return np.asarray(np.sqrt((_slopes(parameter, cells) ** 2 * squares).sum(axis=0)))


def _scale(parameter: str) -> Scale:
    return (FISHER if parameter == "kappa" else replace(IDENTITY, limits=UNIT)).flat()


def _padded_kappa(textbook: Bounds, cells: Floats, squares: Floats, critical: Floats) -> Bounds:
    """Out to Wald's ends with one more row in each cell, as Agresti and Caffo (2000) add for a difference.

    That row weighs as much as those with its label do.
    """
    by_label = (squares + squares[[2, 3, 0, 1]]) / (cells + cells[[2, 3, 0, 1]])
    row = np.where(np.isnan(by_label), squares.sum(axis=0) / cells.sum(axis=0), by_label)
    margin = critical * _error("kappa", cells + row, squares + row**2)
    centre = score_of("kappa", (cells + row) / cells.sum(axis=0))
    return widened(textbook, "wald", *FISHER.flat().ends(centre, margin, margin), reason="padded")


def _from_share(parameter: str, share: Bounds) -> Bounds:
    return replace(share.mapped(_f1, UNIT) if parameter == "f1" else share, n=None)


def _matrix(data: Sums) -> Floats:
    predicted, positive, hits = np.where(data.faults == 0, data.totals, np.nan)
    return np.array([hits, predicted - hits, positive - hits, data.n - predicted - positive + hits])


def _wald_rows(data: Sums, level: Level, *, parameter: str) -> Bounds:
    cells, scale = _matrix(data), _scale(parameter)
    estimate, error = score_of(parameter, cells), _error(parameter, cells, cells)
    margin = level.critical(data.n) * error
    return Bounds(
        estimate,
        *scale.ends(estimate, margin, margin),
        scale.limits,
        missing={Note.TOO_FEW: np.isnan(estimate)},
        flagged={Note.CONSTANT: error == 0},
    )


def _auto_rows(data: Sums, level: Level, *, parameter: str) -> Bounds:
    cells = _matrix(data)
    if parameter == "kappa":
        return _padded_kappa(
            _wald_rows(data, level, parameter=parameter), cells, cells, level.critical(data.n)
        )
    successes, trials = (cells[each].sum(axis=0) for each in _SHARES[parameter])
    return _from_share(parameter, auto_proportion(Sums(trials, (successes,), data.faults), level))


def _wholes(units: Units) -> tuple[Floats, Floats]:
    """Each group's cells, and the same weighted twice."""
    totals = np.array([units.sum(each) for each in units.totals])
    return totals[:4], totals[-4:]


def _evidence(units: Units, parameter: str) -> Evidence:
    cells, squares = _wholes(units)
    whole = cells.sum(axis=0)
    pulls = units.spread(_slopes(parameter, cells) * whole) * units.totals[:4]
    net = pulls.sum(axis=0)
    net = np.where(np.abs(net) > 1e-12 * np.abs(pulls).sum(axis=0), net, 0.0)
    pulled = replace(
        units, totals=net[None], sizes=units.sizes[:1], kish=(whole**2 / squares.sum(axis=0))[None]
    )
    return Evidence(score_of(parameter, cells / whole), pulled)


def _wald(seen: Evidence, level: Level, parameter: str) -> Bounds:
    few = seen.units.scores.few | np.isnan(seen.estimate)
    return replace(seen.textbook(_scale(parameter), level), missing={Note.TOO_FEW: few})


def _wald_units(units: Units, level: Level, *, parameter: str) -> Bounds:
    return _wald(_evidence(units, parameter), level, parameter)


def _auto_units(units: Units, level: Level, *, parameter: str) -> Bounds:
    cells, squares = _wholes(units)
    if parameter == "kappa":
        seen = _evidence(units, parameter)
        ends = FISHER.flat().ends(seen.estimate, *seen.margins(level))
        bounds = widened(_wald(seen, level, parameter), "wald", *ends, reason="padded")
        bunching = cells.sum(axis=0) ** 2 / squares.sum(axis=0) / seen.effective_rows[0]
        effect = np.where(seen.error > 0, (seen.error / _error(parameter, cells, squares)) ** 2, 0.0)
        critical = np.where(seen.error > 0, level.critical(units.n, seen.df), level.critical(units.n))
        return _padded_kappa(bounds, cells, squares * np.fmax(bunching, effect), critical)
    successes, trials = (units.totals[each].sum(axis=0, keepdims=True) for each in _SHARES[parameter])
    size, squared = (each[_SHARES[parameter][1]].sum(axis=0) for each in (cells, squares))
    rows = np.fmax(size**2 / squared, units.sum(1.0 * (trials[0] != 0)))
    kish = (size**2 / squared)[None] if len(units.totals) > 4 else None
    share = replace(units, totals=successes, sizes=trials, n=rows, kish=kish)
    return _from_share(parameter, dispersed(True, share, level))


_LABEL = column("label")
_ARE_FLAGS = [apply("=", apply("*", each, each), each) for each in (X, _LABEL)]
_COUNTS = Totals(
    "confusion", "sums", (FLAG, guarded(_ARE_FLAGS[1], _LABEL, _LABEL), apply("*", X, _LABEL)), ("x", "label")
)
_CELLS = [apply("*", x, label) for x in (X, apply("-", 1, X)) for label in (_LABEL, apply("-", 1, _LABEL))]


def _units(given: Collection[str]) -> Summary:
    """A part for each cell, and under weights four more that are weighted twice."""
    again = [apply("*", column("weights"), each) for each in _CELLS if "weights" in given]
    terms = (guarded(both(*_ARE_FLAGS), _CELLS[0], X), *_CELLS[1:], *again)
    return Metric(terms, columns=("x", "label")).summary(given)


def _settle(options: Options) -> Options:
    choose("parameter", options["parameter"], [*_SHARES, "kappa"])
    return {}


CLASSIFICATION = Procedure(
    [
        *taking(SEQUENTIAL, *named({AUTO: _auto_rows, "wald": _wald_rows}, _COUNTS)),
        *under_designs(_units, {AUTO: _auto_units, "wald": _wald_units}, _wald_units),
    ],
    _settle,
)
