"""The method "auto": distribution-free limits where there are values enough, and else a model that fits.

A test of fit on a few dozen values says little about the tails, and limits that trusted whichever model
passed would miss on real data several times as often as they claim. So each limit also reaches at least as
far as an exponential tail through the group's outermost values would (Breiman, Stone and Kooperberg 1990).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints
from cisql.core.call._result import Bounds, Level
from cisql.core.numerics._distributions import scale_rule
from cisql.core.numerics._memo import per_distinct
from cisql.core.numerics._roots import solve
from cisql.core.one_sample._goodness_of_fit import FEWEST, extreme_value_p, normal_p
from cisql.core.population._batches import Batches
from cisql.core.population._boxcox import cubed
from cisql.core.population._weibull import weibull_fit
from cisql.core.summaries._moments import Moments
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Sample

ANY_SAMPLE = Sample(ranked=True)
CLUSTERED_SAMPLE = Sample(columns=("x", "cluster"), ranked=True)

_REJECTED = 0.05  # a model with a p-value below this is not used
# The model with the largest p-value times this is used: the simplest is favoured, and the widest is not.
_PREFERENCE = {"normal": 2.0, "gamma": 1.0, "lognormal": 0.5, "weibull": 1.0}
# The scales on which the first three are normal, and the ways back.
_SCALES: list[tuple[Callable[[Floats], Floats], ...]] = [
    (np.asarray, np.asarray),
    (lambda x: np.where(x < 0, np.nan, np.cbrt(x)), cubed),
    (np.log, np.exp),
]


@dataclass(frozen=True)
class Rules:
    """How a tolerance or a prediction interval is found under each model."""

    normal: Callable[[Any], Bounds]  # of Moments, or of Batches where the rows have a cluster
    weibull: Callable[[Rows], Bounds] | None
    tail_multiple: Callable[[Floats], Floats]


def _tail_size(n: Floats) -> Floats:
    return np.asarray(np.minimum(n // 3, 5))


@per_distinct
def tolerance_multiple(n: Floats, *, outside: float, level: Level) -> Floats:
    """How far past its start the tail's limit lies, as a multiple of the values' total excess over that.

    The error rates were set by simulation on real tables. Two sides seldom both fall short, and a surplus
    at one makes up for the other, so each may take more.
    """
    size, alpha = _tail_size(n), min(level.alpha * (1.7 if level.side == "two-sided" else 0.6), 0.5)
    s, weights = scale_rule(2 * size, 200)
    totals, size, n = size[:, None] * s**2, size[:, None], n[:, None]

    def excess(log_multiple: Floats, i: Ints) -> Floats:
        beyond_start = np.minimum(outside * np.exp(np.exp(log_multiple)[:, None] * totals[i]), 1)
        short = (special.betainc(n[i] - size[i], size[i] + 1, 1 - beyond_start) * weights[i]).sum(axis=1)
        return np.asarray(special.ndtri(alpha) - special.ndtri(np.minimum(short, 1)))

    return np.exp(solve(excess, np.zeros(len(n)), 0.5))


def prediction_multiple(n: Floats, outside: float) -> Floats:
    """The same for a limit that the next value passes with the chance `outside`."""
    size = _tail_size(n)
    return np.asarray(((size + 1) / (n + 1) / outside) ** (1 / size) - 1)


def _choose(rows: Rows, rules: Rules) -> Ints:
    """Each sorted group's model, or -1 where all are rejected."""
    p_values = np.empty((len(_PREFERENCE), len(rows.sizes)))
    scores = weibull_fit(rows, (rows.smallest(rows.x) > 0) & (rules.weibull is not None))[1]
    inflation = Batches.of(rows).shape_inflation if "cluster" in rows.columns else np.ones(len(rows.sizes))
    for _, groups in rows.blocks():
        values = rows.matrix(groups)
        p_values[:-1, groups] = [normal_p(forward(values), inflation[groups]) for forward, _ in _SCALES]
        p_values[-1, groups] = extreme_value_p(scores.matrix(groups))
    merit = np.where(p_values >= _REJECTED, p_values, 0.0) * np.array([*_PREFERENCE.values()])[:, None]
    return np.where(merit.any(axis=0), merit.argmax(axis=0), -1)


def _tail_limit(rows: Rows, outermost: Floats, rules: Rules) -> Floats:
    """The upper limit of an exponential tail, from each group's largest values in falling order."""
    size = _tail_size(rows.n).astype(np.intp)[:, None]
    start = np.take_along_axis(outermost, size, axis=1)
    total = np.maximum(outermost - start, 0).sum(axis=1)
    return np.asarray(np.fmax(start[:, 0] + rules.tail_multiple(rows.n) * total, outermost[:, 0]))


def _summary(rows: Rows) -> Moments | Batches:
    if "cluster" in rows.columns:
        return Batches.of(rows)
    mean = rows.total(rows.x) / rows.n
    return Moments.of(rows.n, mean, rows.total((rows.x - rows.spread(mean)) ** 2) / (rows.n - 1))


def _limits(rows: Rows, model: int, rules: Rules) -> tuple[Floats, Floats]:
    """The limits of sorted groups that share a model."""
    if model == len(_SCALES) and rules.weibull:
        bounds = rules.weibull(rows)
        lower, upper = bounds.lower, bounds.upper
    else:
        forward, back = _SCALES[model]
        data = _summary(rows.beside({"x": forward(rows.x)}))
        bounds = rules.normal(data)
        lower, upper = np.where(data.faults, np.nan, [back(bounds.lower), back(bounds.upper)])
    steps = np.arange(6)
    lowest, highest = rows.x[rows.offsets[:-1, None] + steps], rows.x[rows.offsets[1:, None] - 1 - steps]
    # Under a model of positive values, the lower tail is exponential in the logarithm.
    floor = (
        np.exp(-_tail_limit(rows, -np.log(lowest), rules)) if model else -_tail_limit(rows, -lowest, rules)
    )
    return np.minimum(lower, floor), np.maximum(upper, _tail_limit(rows, highest, rules))


def automatic(rows: Rows, level: Level, free: Bounds, rules: Rules) -> Bounds:
    """`free` is the distribution-free answer, which notes the groups that lack an end."""
    enough = ~(free.missing[Note.TOO_FEW] | free.flagged[Note.UNBOUNDED])
    alone = "cluster" in rows.columns and rows.smallest(rows.columns["cluster"]) == rows.largest(
        rows.columns["cluster"]
    )
    low, high = rows.smallest(rows.x), rows.largest(rows.x)
    missing = {
        Note.TOO_FEW: ~enough & ((rows.n < FEWEST) | alone),
        Note.INFINITE: ~enough & ~(np.isfinite(low) & np.isfinite(high)),
        Note.CONSTANT: ~enough & (low == high),
    }
    tried = np.flatnonzero(~enough & (rows.faults == 0) & ~np.any([*missing.values()], axis=0))
    small, models = rows.take(tried).sorted_by(), np.full(len(enough), -1)
    models[tried] = _choose(small, rules)
    lower, upper = free.lower, free.upper
    for model in np.unique(models[models >= 0]):
        some = np.flatnonzero(models[tried] == model)
        lower[tried[some]], upper[tried[some]] = _limits(small.take(some), model, rules)
    return Bounds(
        free.estimate,
        lower,
        upper,
        missing=missing | {Note.NO_FIT: ~enough & (models < 0)},
        reached=None if free.reached is None else np.where(enough, free.reached, np.nan),
        chosen={"nonparametric": enough} | {name: models == model for model, name in enumerate(_PREFERENCE)},
    )
