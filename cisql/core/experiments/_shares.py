"""The shares of a factor's levels, all at once: score intervals with Bonferroni's level (Goodman 1965)."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core._errors import ArgumentError
from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, SEQUENTIAL, Kernel, named, taking
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Procedure
from cisql.core.call._result import Bounds, ContrastRows, Level
from cisql.core.designs._design import Design, under_designs
from cisql.core.designs._level_units import MOST_GATHERED
from cisql.core.designs._units import Metric, Units, checked
from cisql.core.experiments._arms import Arms
from cisql.core.experiments._joint import jointly
from cisql.core.limits._gate import widened
from cisql.core.numerics._inverses import beta_inverse
from cisql.core.one_sample._counts import dispersed, wilson
from cisql.core.one_sample._dependent_counts import effective, safeguarded
from cisql.core.one_way import _contrasts
from cisql.core.summaries._moments import Data, Sums
from cisql.core.summaries._rows import Rows, offsets_of
from cisql.core.summaries._summaries import Cells, Summary
from cisql.core.summaries._terms import LARGEST, X, apply

_BATCH = 1 << 20  # units at a time, counted once for each level, unless one level has more
_LIGHT = 1e-4  # a row with less of its group's squared weights hardly touches the degrees of freedom
_ROWS = Metric(
    (apply("if", apply("=", X, X), 1, X),)
)  # whatever number an engine makes of a label, it counts 1


def _owners(layout: Rows, entries: Ints) -> Ints:
    """The group of each level, and -1 for a group without levels."""
    return np.append(layout.spread(np.arange(len(layout.sizes))), -1)[entries[:, 0]]


def _read_counts(cells: Rows) -> Arms[Sums]:
    counts = cells.columns.get("sum0", cells.columns["n"])
    cells = cells.beside({"count": counts}).where(~np.isnan(counts))
    layout, codes = cells.cells(["factor"])
    counts = cells.columns["count"]
    faults = first_note({Note.OUT_OF_RANGE: cells.any(~(counts >= 0) | (counts % 1 != 0))}, len(cells.sizes))
    own, whole = np.bincount(codes, counts, layout.offsets[-1] + 1), np.append(cells.total(counts), 0.0)

    def levels(entries: Ints) -> Sums:
        groups = _owners(layout, entries)
        return Sums(whole[groups], (own[entries[:, 0]] * 1.0,), np.append(faults, np.int8(0))[groups])

    return Arms(layout, levels)


def _condensed(rows: Rows, keys: tuple[str, ...]) -> Rows:
    """The light rows of each level and stratum as two weights with a `freq`, by Gauss's quadrature.

    That keeps their count and the sums of their weights' first three powers, so a share's error and skew.
    """
    weights, freq = rows.columns["sum0"], rows.columns.get("freq", 1.0) * np.ones(rows.offsets[-1])
    is_light = (weights > 0) & (weights**2 < _LIGHT * rows.spread(rows.total(freq * weights**2)))
    is_light &= rows.spread(rows.largest(np.abs(weights)) <= LARGEST)
    cells, codes = rows.beside({"own": np.where(is_light, np.nan, weights)}).cells([*keys, "factor", "own"])
    count = np.bincount(codes, freq) * 1.0
    mean = np.bincount(codes, freq * weights) / count
    offsets = np.where(is_light, weights / mean[codes] - 1, 0.0)
    second, third = (np.bincount(codes, freq * offsets**2 * each) / count for each in (1.0, offsets))
    varies, step = second > 1e-20, cells.spread(np.spacing(cells.total(count)))  # counts add up exactly
    share = np.where(varies, (1 - third / np.sqrt(third**2 + 4 * second**3)) / 2, 0.0)
    heavy = np.round(share * count / step) * step
    odds = np.sqrt(heavy / (count - heavy))
    columns = {name: np.repeat(values, 2) for name, values in cells.columns.items() if name != "own"}
    columns["sum0"] = (mean * np.maximum(1 + np.sqrt(second) * [1 / odds, -odds], 1e-20)).T.ravel()
    columns |= {"freq": np.column_stack([heavy, count - heavy]).ravel(), "n": np.ones(2 * len(count))}
    columns["sum2"] = columns["sum0"] ** 2
    return Rows(2 * cells.offsets, columns, rows.levels, rows.invalid).where(columns["freq"] > 0)


def _read_units(design: Design, cells: Rows) -> Arms[Units]:
    """Each level is a part of every unit of its group, whether the unit has it or not."""
    cells = cells.where(cells.columns["n"] > 0)
    cells, units, places = design.units(_condensed(cells, design.keys) if design.of_rows else cells)
    layout, codes = cells.cells(["factor"])
    if (count := int(layout.sizes @ units.sizes)) > MOST_GATHERED:
        raise ArgumentError(
            f"The levels times the clusters or rows make {count:,}, and the limit is {MOST_GATHERED:,}: "
            "check the factor, or merge its rare levels."
        )
    sums = {name: np.bincount(places, cells.columns[name], units.offsets[-1]) * 1.0 for name in ("sum0", "n")}
    if design.weighted:
        freq = cells.columns.get("freq", 1.0)
        kish = cells.total(freq * cells.columns["sum0"]) ** 2 / cells.total(freq * cells.columns["sum2"])
    invalid = None if cells.invalid is None else np.append(cells.invalid, False)
    padded = Rows(np.append(units.offsets, units.offsets[-1]), {**units.columns, **sums}, invalid=invalid)

    own = {"place": places - cells.spread(units.offsets[:-1]) * 1.0, "total": cells.columns["sum0"]}
    by_level = Rows.grouped(codes, layout.offsets[-1] + 1, own)

    def levels(entries: Ints) -> Units:
        each = padded.take(owners := _owners(layout, entries) % len(padded.sizes))
        held, totals = by_level.take(entries[:, 0] % len(by_level.sizes)), np.zeros(each.offsets[-1])
        totals[held.spread(each.offsets[:-1]) + held.columns["place"].astype(np.int64)] = held.columns[
            "total"
        ]
        found = checked(design, each, totals[None], each.columns["sum0"][None], each.columns["n"])
        return replace(found, kish=np.append(kish, 0.0)[None, owners]) if design.weighted else found

    return Arms(layout.beside({"units": layout.spread(units.n)}), levels)


def _units(given: Collection[str]) -> Summary:
    design = Design.of(given)
    totals = replace(_ROWS, kish=True).totals(weighted=design.weighted)
    return design.summary(totals, partial(_read_units, design), "factor")


def _joined(parts: list[Bounds]) -> Bounds:
    def masks(name: str) -> Mapping[Any, Mask]:
        keys = dict.fromkeys(key for part in parts for key in getattr(part, name))
        return {
            key: np.concatenate(
                [getattr(part, name).get(key, np.zeros(len(part.lower), bool)) for part in parts]
            )
            for key in keys
        }

    estimate, lower, upper = np.hstack([[part.estimate, part.lower, part.upper] for part in parts])
    notes: dict[str, Any] = {name: masks(name) for name in ("missing", "flagged", "chosen")}
    return replace(parts[0], estimate=estimate, lower=lower, upper=upper, **notes)


def _together(one: Kernel) -> Kernel:
    def kernel(levels: Arms[Data], level: Level) -> Bounds:
        family = _contrasts.build(levels.layout, "means", None)
        unrelated: Floats = np.zeros(len(family.entries))
        joint = jointly(level, family.offsets, unrelated, "bonferroni")
        units = levels.layout.columns.get("units", np.zeros(levels.layout.offsets[-1]))
        batches = offsets_of(np.append(units, 0).astype(np.int64)[family.entries[:, 0]])[:-1] // _BATCH
        parts, n, faults = [], [], []
        for some in np.split(np.arange(len(batches)), np.flatnonzero(np.diff(batches)) + 1):
            data = levels.pairs(family.entries[some])
            parts.append(one(data, replace(joint, counts=joint.counts[some], correlations=unrelated[some])))
            n.append(data.n)
            faults.append(data.faults)
        rows = ContrastRows(family.offsets, family.labels, family.codes, np.hstack(n), np.hstack(faults))
        return replace(_joined(parts), contrasts=rows)

    return kernel


def _rare(bounds: Bounds, name: str, z: Floats) -> Bounds:
    """Move each end out to the exact one at twice its error rate, on the trials that the end stands for.

    At the small error rate that each of many levels has, Wilson's bound for a rare one is too often wrong.
    """
    ends, tail = [], np.minimum(2 * special.ndtr(-z), 0.5)
    for p, end in ((bounds.estimate, bounds.lower), (1 - bounds.estimate, 1 - bounds.upper)):
        size = np.where((p < 0.5) & (z > 0), z * z * end * (1 - end) / (p - end) ** 2, np.nan)
        rare = (p * size > 0) & (size < np.inf)
        ends.append(np.full(len(p), np.nan))
        ends[-1][rare] = beta_inverse((p * size)[rare], ((1 - p) * size + 1)[rare], (tail + 0 * p)[rare])
    return widened(bounds, name, ends[0], 1 - ends[1], reason="rare")


def _auto_rows(data: Sums, level: Level) -> Bounds:
    return _rare(wilson(data, level), "goodman", level.critical(data.n))


def _auto_units(units: Units, level: Level) -> Bounds:
    bounds = dispersed(True, units, level)
    return replace(_rare(bounds, "goodman+dispersion", level.critical(units.n)), chosen={})


_COUNTS = Cells(_ROWS.totals(), ("factor",), _read_counts, "level_counts")
SHARES = Procedure(
    [
        *taking(SEQUENTIAL, *named({AUTO: _together(_auto_rows), "goodman": _together(wilson)}, _COUNTS)),
        *under_designs(
            _units,
            {AUTO: _together(_auto_units), "goodman": _together(effective)},
            _together(safeguarded(rate=False)),
        ),
    ],
    contrasts=True,
    labels=True,
)


@from_stats(SHARES)
def shares_from_stats(
    level: ArrayLike,
    n: ArrayLike,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "goodman",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound the shares of all levels jointly, given how often each occurred.

    >>> from cisql.core import shares_from_stats
    >>> found = shares_from_stats(["basic", "free", "pro"], n=[50, 130, 20])
    >>> print(found.lower.round(2), found.upper.round(2))
    [0.18 0.57 0.06] [0.33 0.73 0.16]
    """
    labels, counts = np.asarray(level), np.asarray(n)
    if labels.shape != counts.shape:
        raise ArgumentError(f"level has {labels.size} values, but n has {counts.size}.")
    levels, codes = np.unique(labels, return_inverse=True)
    return _read_counts(Rows(np.array([0, len(counts)]), {"factor": codes * 1.0, "n": counts}, levels))
