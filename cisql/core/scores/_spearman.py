"""Spearman's correlation, which is Pearson's of the mid-ranks, and the choice between the two."""

from dataclasses import replace
from functools import partial

import numpy as np

from cisql.core._errors import ArgumentError, choose
from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._methods import AUTO, SEQUENTIAL, Method, needing, taking
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import Bounds, Level
from cisql.core.comparisons._paired import PEARSON
from cisql.core.designs._smooth import delta_methods
from cisql.core.limits._gate import widened
from cisql.core.limits._scales import FISHER
from cisql.core.scores._evidence import Evidence
from cisql.core.scores._ranks import Ranks, SampledRows

_ROUNDING = 1e-12  # of a running sum of shares


def _pulls(data: SampledRows) -> tuple[Floats, Floats, Floats]:
    """The correlation, each row's pull on it, and the share of the ranks' variance that ties leave.

    A row pulls through its own ranks, and by lifting those of the rows above it (Borkowf 2002).
    """
    rows, x, y = data.rows, Ranks(data.rows, "x"), Ranks(data.rows, "y")
    shares = data.weights / rows.spread(rows.total(data.weights))
    u, v = x.below(shares) - 0.5, y.below(shares) - 0.5
    var_u, var_v, cov = (rows.total(shares * each) for each in (u * u, v * v, u * v))
    untied = 12 * np.minimum(var_u, var_v)
    r = np.where(untied > _ROUNDING**2, cov / np.sqrt(var_u * var_v), np.nan)
    r = np.where(np.abs(r) > 1 - _ROUNDING, np.sign(r), r)
    u, v, each_r = u / rows.spread(np.sqrt(var_u)), v / rows.spread(np.sqrt(var_v)), rows.spread(r)
    pulls = u * v - each_r * (u * u + v * v) / 2
    pulls -= x.below(shares * (v - each_r * u)) / rows.spread(np.sqrt(var_u))
    pulls -= y.below(shares * (u - each_r * v)) / rows.spread(np.sqrt(var_v))
    return r, np.where((np.abs(each_r) < 1) & (np.abs(pulls) > _ROUNDING), pulls, 0.0), untied


def _spearman(method: str, data: SampledRows, level: Level, *, parameter: str) -> Bounds:
    r, pulls, untied = _pulls(data)
    scale = FISHER.flat() if method == "linearized" else FISHER
    slope = np.where((np.abs(r) < 1) & (scale is FISHER), 1 / (1 - r * r), 1.0)
    seen = Evidence(r, data.units([pulls * data.rows.spread(slope)]))
    few = seen.units.scores.few
    missing = {Note.CONSTANT: np.isnan(r) & ~few, Note.TOO_FEW: few | (data.n < 4)}
    bounds = replace(seen.textbook(scale, level), missing=missing)
    if method != AUTO:
        return bounds
    z, spare = level.critical(data.n), np.fmax(seen.effective_rows[0] - 3, 1)
    lower, upper = FISHER.ends(r, *np.fmax(seen.margins(level), z / np.sqrt(spare)))
    # The sample may have missed a share of rows whose ranks are unrelated.
    diluted = r / (1 + z * np.abs(z) / (spare * untied))
    return widened(bounds, "delta", np.fmin(lower, diluted), np.fmax(upper, diluted))


def _settle(options: Options) -> Options:
    """Pearson's methods know of no parameter, so only Spearman's stays given."""
    if choose("parameter", options["parameter"], ["pearson", "spearman"]) == "pearson":
        return {"parameter": None}
    if options["method"] not in (method.name for method in _SPEARMAN):
        raise ArgumentError(f"method={options['method']!r} is for parameter='pearson'. Leave method out.")
    return {}


_ROWS = partial(SampledRows.summary, ["x", "y"])
_SPEARMAN = needing(
    ["parameter"],
    *taking(SEQUENTIAL, Method(AUTO, partial(_spearman, AUTO), _ROWS)),
    *delta_methods(lambda name: partial(_spearman, name), _ROWS),
)
CORRELATION = Procedure([*PEARSON.methods, *_SPEARMAN], _settle)
