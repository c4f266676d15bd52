"""A statistic of samples that are made of whole clusters, each taken some number of times.

Every function here gets `x` and `owners`, which hold a group's sorted values and their clusters in each row,
and `counts`, which says in each row how often a resample takes each cluster. It gives a row for each group
and a column for each resample.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cisql.core._types import Floats, Ints
from cisql.core.one_sample._ranks import interpolate
from cisql.core.resampling._bootstrap_custom import applied
from cisql.core.summaries._rows import same_value


@dataclass(frozen=True)
class Clusters:
    """Groups with the same numbers of values and of clusters."""

    x: Floats
    owners: Ints
    count: int

    def totals(self, values: Floats | float, blocks: Ints | int = 0, width: int = 1) -> Floats:
        """By group, block of values, and cluster."""
        cells = (np.arange(len(self.x))[:, None] * width + blocks) * self.count + self.owners
        sums = np.bincount(
            cells.ravel(), np.broadcast_to(values, self.x.shape).ravel(), len(self.x) * width * self.count
        )
        return sums.reshape(len(self.x), width, self.count)

    @cached_property
    def centre(self) -> Floats:
        return self.x[:, self.x.shape[1] // 2, None]

    @cached_property
    def power_sums(self) -> Floats:
        """By group, power from 0 to 2, and cluster. The values are measured from the middle one."""
        return np.concatenate([self.totals((self.x - self.centre) ** power) for power in range(3)], axis=1)

    @cached_property
    def step(self) -> int:
        """Values in a block: a running total is a product for the whole blocks, and a sum for the rest."""
        return max(int(np.sqrt(self.x.shape[1] / 8)), self.count // 8, 1)

    @cached_property
    def _before_blocks(self) -> Floats:
        """The clusters' counts and sums of the values before each block."""
        blocks = np.arange(self.x.shape[1]) // self.step + 1
        tables = [
            self.totals(values, blocks, blocks[-1] + 1)[:, :-1] for values in (1.0, self.x - self.centre)
        ]
        return np.cumsum(tables, axis=2)

    def at_ranks(self, counts: Floats, *wanted: Floats) -> list[tuple[Floats, Floats]]:
        """For each rank, counted from 0: the value there, and the sum of those before it, from the centre."""
        before, sums = self._before_blocks @ counts.T
        groups, resamples = np.arange(len(self.x))[:, None], np.arange(len(counts))
        found = []
        for ranks in wanted:
            block = (before <= ranks[:, None]).sum(axis=1) - 1
            places = np.minimum(block[..., None] * self.step + np.arange(self.step), self.x.shape[1] - 1)
            x, times = (
                self.x[groups[..., None], places],
                counts[resamples[:, None], self.owners[groups[..., None], places]],
            )
            left = (ranks - before[groups, block, resamples])[..., None] - (times.cumsum(axis=2) - times)
            value = np.take_along_axis(x, (left >= 0).sum(axis=2, keepdims=True) - 1, axis=2)[..., 0]
            inside = (np.clip(left, 0, times) * (x - self.centre[..., None])).sum(axis=2)
            found.append((value, sums[groups, block, resamples] + inside))
        return found

    def sizes(self, counts: Floats) -> Floats:
        return np.asarray(self.power_sums[:, 0] @ counts.T)


def moment(name: str, data: Clusters, counts: Floats) -> tuple[Floats, Floats]:
    """The mean, variance, std or cv, and its sandwich standard error."""
    sums = data.power_sums[:, : 2 if name == "mean" else 3]
    n, *totals = np.moveaxis(sums @ counts.T, 1, 0)
    offset = totals[0] / n
    # A cluster's pull on the statistic is a linear function of its power sums, with these coefficients.
    value, pull = data.centre + offset, np.array([-offset, np.ones_like(n), 0 * n]) / n
    if name != "mean":
        spread = np.maximum(totals[1] / n - offset**2, 0)
        variance = spread * n / (n - 1)
        relative = np.array([offset**2 - spread, -2 * offset, np.ones_like(n)]) / (n * spread)
        relative = {"variance": relative, "std": relative / 2, "cv": relative / 2 - pull / value}[name]
        value = {"variance": variance, "std": np.sqrt(variance), "cv": np.sqrt(variance) / value}[name]
        pull = np.where(spread > 0, relative * value, 0.0)
    pairs = [(i, j) for i in range(sums.shape[1]) for j in range(sums.shape[1])]
    terms = np.array([pull[i] * pull[j] * ((sums[:, i] * sums[:, j]) @ counts.T) for i, j in pairs])
    squares = terms.sum(axis=0)
    return value, np.sqrt(np.where(squares > 1e-13 * np.abs(terms).sum(axis=0), squares, 0.0))


def quantile(q: float, data: Clusters, counts: Floats) -> Floats:
    position = (data.sizes(counts) - 1) * q
    (low, _), (high, _) = data.at_ranks(counts, np.floor(position), np.ceil(position))
    return interpolate(low, high, position % 1)


def trimmed_mean(trim: float, data: Clusters, counts: Floats) -> Floats:
    n = data.sizes(counts)
    cut = np.floor(n * trim)
    (_, dropped), (last, before_last) = data.at_ranks(counts, cut, n - cut - 1)
    return np.asarray(data.centre + (before_last + last - data.centre - dropped) / (n - 2 * cut))


def custom(function: Callable[..., Any], data: Clusters, counts: Floats) -> Floats:
    """A user's function must be shown every resample. It gets those of one length together."""
    sizes = data.sizes(counts).astype(np.int64)
    out = np.empty(sizes.size)
    for size, places in same_value(sizes.ravel()):
        groups, resamples = np.divmod(places, len(counts))
        times = counts[resamples[:, None], data.owners[groups]].astype(np.intp)
        out[places] = applied(
            "statistic", function, np.repeat(data.x[groups], times.ravel()).reshape(-1, size)
        )
    return out.reshape(sizes.shape)
