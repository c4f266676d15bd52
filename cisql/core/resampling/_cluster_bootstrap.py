"""The bootstrap of whole clusters (Field and Welsh 2007).

Resampling a few clusters understates the error, as it does for a few rows. "studentized" makes up for that
by itself. The other methods have their distances from the estimate stretched from z to t errors, on the
clusters' degrees of freedom (after Hesterberg 2015).
"""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._methods import AUTO
from cisql.core.call._progress import tracked
from cisql.core.call._result import POSITIVE, REAL_LINE, Bounds, Level
from cisql.core.designs._scores import ALONE, clustered
from cisql.core.designs._units import Units
from cisql.core.one_sample._dependent_quantile import RankedUnits, auto_clusters
from cisql.core.one_sample._ranks import SLACK
from cisql.core.resampling import _cluster_statistics as statistics
from cisql.core.resampling._bootstrap_formulas import by_error, holding, stretch
from cisql.core.resampling._bootstrap_limits import Resampled, jackknife_acceleration, limits
from cisql.core.resampling._cluster_statistics import Clusters
from cisql.core.resampling._resampling import Resampler, Stream
from cisql.core.summaries._rows import Rows, same_value
from cisql.core.summaries._summaries import Sample

CLUSTERED = Sample(columns=("x", "cluster"))
MOMENTS = ("mean", "variance", "std", "cv")  # these have a standard error in every resample
_FEWEST = 3  # clusters
_JACKKNIFE_SETS = 200  # beyond this many clusters, random sets of them are left out
_CELLS = 1 << 21  # numbers in one working array

Statistic = Callable[[Clusters, Floats], tuple[Floats, ...]]


def _statistic(statistic: str | Callable[..., Any], q: float | None, trim: float | None) -> Statistic:
    if statistic in MOMENTS:
        return partial(statistics.moment, statistic)
    if not isinstance(statistic, str):
        return lambda *arguments: (statistics.custom(statistic, *arguments),)
    if q is not None:
        return lambda *arguments: (statistics.quantile(q, *arguments),)
    return lambda *arguments: (statistics.trimmed_mean(trim or 0.0, *arguments),)


def _numbered(rows: Rows) -> tuple[Rows, Rows]:
    """The rows in order, with each group's clusters numbered from 0; and the clusters, with their `size`.

    The numbers follow from the clusters' values, so that no draw depends on their names or order.
    """
    rows = rows.sorted_by()
    layout, codes = rows.cells(["cluster"])
    count, x = layout.offsets[-1], rows.x - rows.spread(rows.smallest(rows.x))
    marks = [np.bincount(codes, each, count) for each in (x**3, x**2, x, None)]
    numbers = np.empty(count, np.intp)
    numbers[np.lexsort([*marks, layout.spread(np.arange(len(rows.sizes)))])] = np.arange(count)
    owners = numbers[codes] - rows.spread(layout.offsets[:-1])
    return rows.beside({"cluster": owners}), layout.beside({"size": marks[-1] * 1.0})


def _blocks(rows: Rows, counts: Ints, usable: Mask, resamples: int) -> Iterator[tuple[Ints, Clusters]]:
    for size, alike in rows.blocks(usable):
        for count, places in same_value(counts[alike]):
            most = max(1, _CELLS // max(8 * resamples, 16 * size))
            for groups in np.array_split(alike[places], -(-len(places) // most)):
                yield groups, Clusters(rows.matrix(groups), rows.matrix(groups, "cluster"), count)


def _resampled(
    statistic: Statistic, data: Clusters, resampler: Resampler, methods: Collection[str], cost: int
) -> Resampled:
    """`cost` is how many numbers the statistic holds for one resample of one group."""
    k, step = data.count, max(1, _CELLS // (cost * len(data.x)))

    def of(counts: Floats) -> Floats:
        runs = [statistic(data, counts[at : at + step]) for at in range(0, len(counts), step)]
        return np.concatenate(runs, axis=2)

    def drawn(span: slice) -> Floats:
        cells = resampler.positions(k, span)
        cells += np.arange(len(cells))[:, None] * k
        resampler.report(data.x.size, span)
        return of(np.bincount(cells.ravel(), minlength=cells.size).reshape(cells.shape) * 1.0)

    own, replicates = of(np.ones((1, k)))[..., 0], np.concatenate([*map(drawn, resampler.spans(k))], axis=2)
    acceleration = None
    if "bca" in methods:
        sets = resampler.generator(Stream.JACKKNIFE, k).permutation(k) % _JACKKNIFE_SETS
        runs = np.array_split(np.arange(min(k, _JACKKNIFE_SETS)), -(-k * _JACKKNIFE_SETS // _CELLS))
        left_out = [of((sets != run[:, None]) * 1.0)[0] for run in runs if len(run)]
        acceleration = jackknife_acceleration(np.concatenate(left_out, axis=1))
    errors = (own[1], replicates[1]) if "studentized" in methods else None
    return Resampled(own[0], replicates[0], acceleration=acceleration, errors=errors)


def cluster_bootstrap(
    method: str,
    rows: Rows,
    level: Level,
    *,
    statistic: str | Callable[..., Any],
    q: float | None,
    trim: float | None,
    n_resamples: int,
    seed: int,
) -> Bounds:
    (rows, clusters), subject = _numbered(rows), _statistic(statistic, q, trim)
    auto = method == AUTO
    if auto:
        method = "studentized" if statistic in MOMENTS else "bca"
    sizes, k = clusters.columns["size"][None], clusters.n
    df = clustered(Units(clusters, sizes, sizes, rows.n, rows.faults)).df(ALONE)
    estimate, lower, upper = found = np.full((3, len(rows.sizes)), np.nan)
    held = np.full((2, len(rows.sizes)), np.nan)
    fallback, usable = np.zeros(len(rows.sizes), bool), (rows.faults == 0) & (rows.n > 0)
    with tracked("bootstrap", rows.n[usable].sum()) as progress:
        resampler = Resampler(n_resamples, seed, progress)
        for groups, data in _blocks(rows, clusters.sizes, usable, n_resamples):
            if data.count < _FEWEST:
                estimate[groups] = subject(data, np.ones((1, data.count)))[0][:, 0]
                continue
            size = data.x.shape[1]
            cost = (
                size
                if callable(statistic)
                else 9
                if statistic in MOMENTS
                else data.step + 2 * size // data.step
            )
            drawn = _resampled(subject, data, resampler, (method, "bca") if auto else (method,), cost)
            low, high, fallback[groups] = limits(drawn, method, level)
            found[:, groups] = drawn.estimate, low, high
            if auto:
                held[:, groups] = by_error(drawn, k[groups], df[groups], level)

    factor = np.where(fallback | (method != "studentized"), stretch(k, df, level), 1.0)
    span = POSITIVE if statistic in ("std", "variance") else REAL_LINE
    lower, upper = (np.maximum(estimate + factor * (end - estimate), span[0]) for end in (lower, upper))
    too_few = (k < _FEWEST) | ((n_resamples + 1) * min(level.tail, 1 - level.tail) * SLACK < 1)
    constant = (rows.largest(rows.x) == rows.smallest(rows.x)) | (lower == upper)
    bounds = Bounds(
        np.where(np.isfinite(estimate), estimate, np.nan),
        lower,
        upper,
        span,
        missing={Note.TOO_FEW: too_few, Note.OUT_OF_RANGE: ~np.isfinite(estimate)},
        flagged={Note.CONSTANT: constant, Note.FALLBACK: fallback},
        fallback="percentile",
    )
    if auto and q is not None:
        ranked = auto_clusters(RankedUnits(rows), level, q=q)
        low, high = (np.where(np.isfinite(end), end, np.nan) for end in (ranked.lower, ranked.upper))
        held = np.array([np.fmin(held[0], low), np.fmax(held[1], high)])
    return holding(bounds, method, held, level) if auto else bounds
