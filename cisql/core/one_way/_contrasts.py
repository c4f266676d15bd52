"""The linear functions of level means that make up each group's family."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints
from cisql.core.summaries._labels import find_levels, label
from cisql.core.summaries._moments import difference
from cisql.core.summaries._rows import Rows, offsets_of, same_value

MAX_PER_GROUP = 100_000  # all pairs of 447 levels
MAX_AT_ONCE = 20_000_000


@dataclass(frozen=True)
class Contrasts:
    """One row for each function. A group that has none gets one blank row, so that it is not lost."""

    offsets: Ints  # where each group's rows start
    entries: Ints  # a row's levels, as positions in the layout; -1 for a level that the group lacks
    weights: Floats  # their coefficients, padded with 0
    labels: list[str | None]
    codes: Ints  # each row's position in `labels`

    @property
    def group(self) -> Ints:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    @property
    def totals(self) -> Floats:
        """Of each function's coefficients."""
        totals = self.weights.sum(axis=1)
        return np.where(np.abs(totals) < 1e-14 * np.abs(self.weights).sum(axis=1), 0.0, totals)

    def of(self, means: Floats) -> Floats:
        """Each function's value. Measuring from its first mean keeps its digits under a large offset."""
        return np.asarray(
            (self.weights * difference(means, means[:, :1])).sum(axis=1) + self.totals * means[:, 0]
        )


def _offsets(counts: Ints) -> Ints:
    most, total = int(counts.max(initial=0)), int(counts.sum())
    if most > MAX_PER_GROUP or total > MAX_AT_ONCE:
        raise ArgumentError(
            f"That makes {total:,} contrasts, {most:,} of them in one group. The limits are "
            f"{MAX_AT_ONCE:,} and {MAX_PER_GROUP:,}: check the factor, or use compare='means' or 'control'."
        )
    return offsets_of(np.maximum(counts, 1))


def _entry_of(layout: Rows, level: int) -> Ints:
    """Where each group holds a level, or -1."""
    found = np.full(len(layout.sizes), -1)
    entries = np.flatnonzero(layout.columns["factor"] == level)
    found[np.searchsorted(layout.offsets, entries, "right") - 1] = entries
    return found


def _differences(layout: Rows, offsets: Ints, entries: Ints, control: str | None = None) -> Contrasts:
    """Rows of one level, or of one level less another, labelled by the levels' names."""
    base = len(layout.levels) + 1
    levels = np.append(layout.columns["factor"] + 1, 0)[entries]
    single = entries.shape[1] == 1
    keys, codes = np.unique(
        levels[:, 0] * base + (0 if single or control else levels[:, 1]), return_inverse=True
    )
    names = ["", *map(label, layout.levels)]
    labels = [
        None if not first else names[first] if single else f"{names[first]} - {control or names[second]}"
        for first, second in zip((keys // base).tolist(), (keys % base).tolist(), strict=True)
    ]
    weights = np.broadcast_to([1.0] if single else [1.0, -1.0], entries.shape)
    return Contrasts(offsets, entries, weights, labels, codes)


def _pair_entries(layout: Rows) -> tuple[Ints, Ints]:
    offsets = _offsets(layout.sizes * (layout.sizes - 1) // 2)
    entries = np.full((offsets[-1], 2), -1)
    for size, groups in same_value(layout.sizes):
        pairs = np.column_stack(np.triu_indices(size, 1)[::-1])
        entries[offsets[groups, None] + np.arange(len(pairs))] = layout.offsets[groups, None, None] + pairs
    return offsets, entries


def _pairs(layout: Rows) -> Contrasts:
    return _differences(layout, *_pair_entries(layout))


def _one_each(chosen: Rows) -> tuple[Ints, Ints]:
    """A row for each of some entries: where each group's rows start, and the rows' entries."""
    offsets = _offsets(chosen.sizes)
    entries = np.full(offsets[-1], -1)
    entries[np.arange(len(chosen.x)) + chosen.spread(offsets[:-1] - chosen.offsets[:-1])] = chosen.x
    return offsets, entries


def _each_level(layout: Rows, control: Any) -> Contrasts:
    """Each level's mean, less the control's if there is one."""
    [position] = [-1] if control is None else find_levels(layout.levels, [control])
    others = Rows(layout.offsets, {"x": np.arange(layout.offsets[-1])}).where(
        layout.columns["factor"] != position
    )
    offsets, own = _one_each(others)
    if control is None:
        return _differences(layout, offsets, own[:, None])
    controls = np.repeat(_entry_of(layout, position), np.diff(offsets))
    entries = np.column_stack([own, np.where(own < 0, -1, controls)])
    return _differences(layout, offsets, entries, label(control if position < 0 else layout.levels[position]))


def _previous(layout: Rows) -> Contrasts:
    every = np.arange(layout.offsets[-1])
    later = Rows(layout.offsets, {"x": every}).where(every > layout.spread(layout.offsets[:-1]))
    offsets, own = _one_each(later)
    return _differences(layout, offsets, np.column_stack([own, np.maximum(own - 1, -1)]))


def _rest(layout: Rows) -> Contrasts:
    """A row has its level's entry twice. The second stands for all the others."""
    offsets, own = _one_each(Rows(layout.offsets, {"x": np.arange(layout.offsets[-1])}))
    return _differences(layout, offsets, np.column_stack([own, own]), "rest")


def _interaction(layout: Rows, control: Any) -> Contrasts:
    """Each difference of the first factor's levels, at one level of the second less that at another."""
    (firsts, first), (seconds, second) = layout.cells(["factor"]), layout.cells(["crossed"])
    effects = _pairs(firsts) if control is None else _each_level(firsts, control)
    pair_offsets, pairs = _pair_entries(seconds)
    counts = np.diff(pair_offsets)
    rows = Rows(_offsets(np.diff(effects.offsets) * counts), {})
    effect, pair = np.divmod(
        np.arange(rows.offsets[-1]) - rows.spread(rows.offsets[:-1]), rows.spread(counts)
    )
    effect, at = effect + rows.spread(effects.offsets[:-1]), pairs[pair + rows.spread(pair_offsets[:-1])]

    width = int(seconds.offsets[-1]) + 1
    known = first * width + second  # rising, as the layout is sorted
    wanted = (effects.entries[effect][:, None] * width + at[:, :, None]).reshape(-1, 4)
    places = np.searchsorted(known, wanted)
    entries = np.where((places < len(known)) & (np.append(known, 0)[places] == wanted), places, -1)

    names = ["", *map(label, layout.crossed_levels)]
    later, earlier = np.append(seconds.columns["crossed"] + 1, 0)[at].T
    keys, codes = np.unique(
        (effects.codes[effect] * len(names) + later) * len(names) + earlier, return_inverse=True
    )
    parts = np.unravel_index(keys, (max(len(effects.labels), 1), len(names), len(names)))
    labels = [
        f"({change}) at {names[i]} - ({change}) at {names[j]}"
        if (change := effects.labels[k]) and i
        else None
        for k, i, j in zip(*parts, strict=True)
    ]
    weights = np.broadcast_to([1.0, -1.0, -1.0, 1.0], entries.shape)
    return Contrasts(rows.offsets, entries, weights, labels, codes)


def _custom(layout: Rows, functions: Mapping[str, Mapping[Any, float]]) -> Contrasts:
    size, width = len(layout.sizes), max(map(len, functions.values()))
    offsets = _offsets(np.full(size, len(functions)))
    named = list({level for function in functions.values() for level in function})
    found = {
        level: _entry_of(layout, at)
        for level, at in zip(named, find_levels(layout.levels, named), strict=True)
    }
    entries, weights = np.full((size, len(functions), width), -1), np.zeros((len(functions), width))
    for row, function in enumerate(functions.values()):
        for column, (level, weight) in enumerate(function.items()):
            entries[:, row, column], weights[row, column] = found[level], weight
    codes = np.tile(np.arange(len(functions)), size)
    return Contrasts(offsets, entries.reshape(-1, width), weights[codes], list(functions), codes)


def build(layout: Rows, compare: Any, control: Any) -> Contrasts:
    if isinstance(compare, Mapping):
        return _custom(layout, compare)
    if compare in ("means", "control"):
        return _each_level(layout, control)
    if compare == "interaction":
        return _interaction(layout, control)
    return {"pairs": _pairs, "previous": _previous, "rest": _rest}[compare](layout)
