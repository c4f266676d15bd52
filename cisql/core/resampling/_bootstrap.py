"""The bootstrap: its options, and the division of the groups into tasks of bounded size."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError, choose
from cisql.core._notes import Note
from cisql.core._types import Ints, Mask
from cisql.core.call._methods import AUTO, LISTED, Method, needing
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._progress import tracked
from cisql.core.call._result import POSITIVE, REAL_LINE, Bounds, Level
from cisql.core.lifetimes._likelihood_check import misfit
from cisql.core.lifetimes._likelihood_families import FAMILIES, Family
from cisql.core.lifetimes._likelihood_fit import fit
from cisql.core.lifetimes._likelihood_targets import Target
from cisql.core.one_sample._ranks import SLACK
from cisql.core.resampling._bootstrap_columns import of_whole_rows, with_others
from cisql.core.resampling._bootstrap_custom import Custom
from cisql.core.resampling._bootstrap_formulas import by_error, by_formula, holding, stretch
from cisql.core.resampling._bootstrap_limits import Statistic, limits
from cisql.core.resampling._bootstrap_models import ModelStatistic
from cisql.core.resampling._bootstrap_named import Moment, Quantile, TrimmedMean
from cisql.core.resampling._cluster_bootstrap import CLUSTERED, MOMENTS, cluster_bootstrap
from cisql.core.resampling._resampling import LARGE, Resampler
from cisql.core.resampling._resampling_sums import size_class
from cisql.core.summaries._members import members_in
from cisql.core.summaries._rows import Rows, same_value
from cisql.core.summaries._summaries import Sample

_NAMES = ("mean", "median", "quantile", "std", "variance", "cv", "trimmed_mean")
_REPLICATES = 1 << 20  # held by one task, unless a single group has more
_POOLED_VALUES = 1 << 23  # of large groups that share their draws, likewise

Function = Callable[..., Any]
Task = list[Ints]  # blocks of equal-sized groups that are resampled together


def _small_tasks(rows: Rows, usable: Mask, most: int) -> Iterator[Task]:
    for _, groups in rows.blocks(usable & (rows.sizes < LARGE)):
        yield from ([part] for part in np.array_split(groups, -(-len(groups) // most)))


def _large_tasks(rows: Rows, usable: Mask, most: int) -> Iterator[Task]:
    """Here every group is a block of its own."""
    groups = np.flatnonzero(usable & (rows.sizes >= LARGE))
    for _, members in same_value(np.array([size_class(n) for n in rows.sizes[groups].tolist()], int)):
        step = max(1, min(most, _POOLED_VALUES // rows.sizes[groups[members]].max()))
        yield from (list(part[:, None]) for part in np.array_split(groups[members], -(-len(members) // step)))


@dataclass(frozen=True)
class _Request:
    statistic: str | Function
    q: float | None
    trim: float | None
    standard_error: Function | None
    family: Family | None
    n_resamples: int
    seed: int

    @property
    def subject(self) -> Statistic:
        if not isinstance(self.statistic, str):
            return Custom(self.statistic, self.standard_error, self.family)
        if self.family:
            return ModelStatistic(self.family, self.statistic, self.q, self.trim)
        if self.q is not None:
            return Quantile(self.q)
        return Moment(self.statistic) if self.trim is None else TrimmedMean(self.trim)


def _resampled(
    method: str, rows: Rows, level: Level, request: _Request, *, hold_error: bool = False
) -> Bounds:
    """One method's bounds, which may also hold those from the resamples' standard error."""
    statistic, subject, family, n_resamples = (
        request.statistic,
        request.subject,
        request.family,
        request.n_resamples,
    )
    estimate, lower, upper = found = np.full((3, len(rows.sizes)), np.nan)
    held = np.full((2, len(rows.sizes)), np.nan)
    fallback, outside, unfitted = np.zeros((3, len(rows.sizes)), bool)
    if family:
        outside = rows.any(~family.supports(rows.x))
    sound = (rows.faults == 0) & (rows.n > 0) & ~outside
    constant = sound & (rows.largest(rows.x) == rows.smallest(rows.x))
    if family and family.unit_scale:  # the model has spread, even if the values have none
        constant &= rows.largest(rows.x) == 0
    for _, groups in rows.blocks(constant):
        found[:, groups] = subject.of_constant(rows.matrix(groups))
    usable = sound & ~constant
    if family:
        unfitted = usable & np.isnan(fit(rows, family, usable).location)
        usable &= ~unfitted

    with tracked("bootstrap", rows.n[usable].sum()) as progress:
        resampler = Resampler(n_resamples, request.seed, progress)

        def run(task: Task) -> None:
            blocks = [np.sort(rows.matrix(groups), axis=1) for groups in task]
            for groups, drawn in zip(task, subject.resample(blocks, resampler, method), strict=True):
                low, high, fallback[groups] = limits(drawn, method, level)
                found[:, groups] = drawn.restored(np.array([drawn.estimate, low, high]))
                if hold_error:
                    held[:, groups] = by_error(drawn, rows.n[groups], rows.n[groups] - 1, level)

        # Threads take whole tasks of small groups, and runs of resamples of the large ones.
        most = max(1, _REPLICATES // n_resamples)
        tasks = list(_small_tasks(rows, usable, most))
        if subject.threads:
            progress.each(run, tasks)
            tasks = []
        for task in [*tasks, *_large_tasks(rows, usable, most if subject.pools else 1)]:
            run(task)

    span = POSITIVE if statistic in ("std", "variance") or _is_positive(statistic, family) else REAL_LINE
    too_few = (rows.n < 2) | ((n_resamples + 1) * min(level.tail, 1 - level.tail) * SLACK < 1)
    undefined = ~np.isfinite(estimate)
    bounds = Bounds(
        np.where(undefined, np.nan, estimate),
        np.maximum(lower, span[0]),
        np.maximum(upper, span[0]),
        span,
        missing={Note.TOO_FEW: too_few & ~outside, Note.NO_FIT: unfitted, Note.OUT_OF_RANGE: undefined},
        flagged={Note.CONSTANT: constant, Note.FALLBACK: fallback},
        fallback="percentile",
    )
    return holding(bounds, method, held, level) if hold_error else bounds


def _auto(rows: Rows, level: Level, request: _Request) -> Bounds:
    """BCa, widened. Under a model it is widened to t, and further as far as the rows reject the model."""
    statistic, family, q = request.statistic, request.family, request.q
    if not family and callable(statistic):
        return _resampled("bca", rows, level, request, hold_error=True)
    bca = _resampled("bca", rows, level, request)
    ends, opened = np.array([bca.lower, bca.upper]), 1.0 * ~bca.flagged[Note.CONSTANT]
    if family:
        target = Target(family, "mean" if q is None else "quantile", q or np.nan, np.nan)
        opened = misfit(rows, fit(rows, family, (opened > 0) & np.isfinite(bca.estimate)), target)
        factor = 1.0 if family.unit_scale else stretch(rows.n, np.maximum(rows.n - 1, 1), level)
        if bca.limits == POSITIVE:
            ends = bca.estimate * (ends / bca.estimate) ** factor
        else:
            ends = bca.estimate + factor * (ends - bca.estimate)
    if isinstance(statistic, str):
        free = by_formula(rows, opened > 0, level, statistic, q, request.trim)
    else:
        plain = _auto(rows.where(rows.spread(opened) > 0), level, replace(request, family=None))
        free = np.array([plain.lower, plain.upper])
    outer = np.array([np.fmin(ends[0], free[0]), np.fmax(ends[1], free[1])])
    return holding(bca, "bca", np.where(opened < 1, ends + opened * (outer - ends), outer), level)


def _bootstrap(
    method: str,
    rows: Rows,
    level: Level,
    *,
    statistic: str | Function,
    q: float | None,
    trim: float | None,
    standard_error: Function | None,
    distribution: str | None,
    n_resamples: int,
    seed: int,
) -> Bounds:
    family = FAMILIES[distribution] if distribution else None
    request = _Request(statistic, q, trim, standard_error, family, n_resamples, seed)
    return _auto(rows, level, request) if method == AUTO else _resampled(method, rows, level, request)


def _is_positive(statistic: str | Function, family: Family | None) -> bool:
    return isinstance(statistic, str) and family is not None and family.logged


def _settle(options: Options) -> Options:
    statistic, distribution = options["statistic"], options["distribution"]
    if members_in(options) and (not callable(statistic) or distribution is not None):
        raise ArgumentError("others needs a function as the statistic, and no distribution.")
    if not callable(statistic):
        choose("statistic", statistic, _NAMES)
    if distribution is not None:
        choose("distribution", distribution, FAMILIES)
    for option, owner in {"q": "quantile", "trim": "trimmed_mean"}.items():
        if options[option] is not None and statistic != owner:
            raise ArgumentError(f"{option} does not apply to statistic={statistic!r}; it needs {owner!r}.")
    if statistic == "quantile" and options["q"] is None:
        raise ArgumentError("statistic='quantile' needs q.")
    if (statistic, distribution) == ("cv", "exponential"):
        raise ArgumentError("statistic='cv' is 1 for every exponential distribution; choose another model.")
    if options.get("standard_error") is not None and not (
        callable(statistic) and options["method"] == "studentized"
    ):
        raise ArgumentError("standard_error needs method='studentized', and a function as the statistic.")
    if "cluster" in options and options["method"] == "studentized" and statistic not in MOMENTS:
        raise ArgumentError(f"With cluster, method='studentized' needs one of {MOMENTS}. Use 'bca'.")
    if statistic == "trimmed_mean" and options["trim"] is None:
        return {"trim": 0.1}
    return {"q": 0.5} if statistic == "median" else {}


_METHODS = (AUTO, "bca", "percentile", "basic", "studentized")
_OF_ONE_COLUMN = [
    *(Method(name, partial(_bootstrap, name), Sample()) for name in _METHODS),
    *needing(["cluster"], *(Method(name, partial(cluster_bootstrap, name), CLUSTERED) for name in _METHODS)),
]
_OF_SEVERAL = [
    replace(each, kernel=of_whole_rows(each.kernel), summary=with_others) for each in _OF_ONE_COLUMN
]
BOOTSTRAP = Procedure([*_OF_ONE_COLUMN, *needing([LISTED], *_OF_SEVERAL)], _settle, listed="others")
