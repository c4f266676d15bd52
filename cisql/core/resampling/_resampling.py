"""The random part of the bootstrap.

Every stream is keyed by the seed, by a sample size and by its place among the resamples, and is applied to
sorted values. So groups of one size share their draws, and nothing depends on row order, on other groups
or on threads. The constants here are part of those keys: changing one changes seeded results.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from cisql.core._types import Floats, Ints
from cisql.core.call._progress import Progress

LARGE = 2048  # from this size on, groups of different sizes share draws too
_TILE = 1 << 16  # draws made at once
_SCALED = 1 << 16  # the largest sample whose positions are scaled from random bits
_SERIAL_PRODUCT = 1 << 18  # multiplications that OpenBLAS does without starting threads


class Stream(IntEnum):
    POSITIONS = 0
    TALLIES = 1
    RANKS = 2
    POOL = 3
    TOP_UP = 4
    MODEL = 5
    JACKKNIFE = 6
    MIDDLE = 7


@dataclass(frozen=True)
class Resampler:
    count: int
    seed: int
    progress: Progress  # counts one unit for each value of each group, once all its resamples are done

    def generator(self, stream: Stream, *key: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.seed, spawn_key=(int(stream), *key))
        return np.random.Generator(np.random.PCG64(sequence))

    def spans(self, width: int) -> list[slice]:
        """The resamples, in runs that are small enough to draw at once if each takes `width` numbers."""
        return self.runs(max(1, _TILE // width))

    def runs(self, step: int) -> list[slice]:
        return [slice(at, min(at + step, self.count)) for at in range(0, self.count, step)]

    def report(self, values: float, span: slice) -> None:
        self.progress.advance(values * (span.stop - span.start) / self.count)

    def positions(self, n: int, span: slice) -> Ints:
        """One resample to a row, as positions among the sorted values."""
        generator = self.generator(Stream.POSITIONS, n, span.start)
        return below(generator, n, (span.stop - span.start) * n).reshape(-1, n)

    def ranks(self, n: int, wanted: Sequence[int]) -> tuple[Ints, Ints]:
        """Where some order statistics of a resample lie in the sample: the distinct outcomes, and how often.

        Positions count from 0, and `wanted` does not decrease. A resample is the sample's quantile function
        at n uniform numbers, and the gaps between their order statistics are shares of a gamma total.
        """
        shapes = np.diff([-1, *wanted, n])[:, None]
        sums = (
            self.generator(Stream.RANKS, n).standard_gamma(shapes, (len(shapes), self.count)).cumsum(axis=0)
        )
        drawn = np.minimum((n * sums[:-1] / sums[-1]).astype(np.intp), n - 1)
        drawn = drawn[:, np.lexsort(drawn)]
        starts = np.flatnonzero(np.diff(drawn, axis=1, prepend=-1).any(axis=0))
        return drawn[:, starts], np.diff(starts, append=self.count)

    def middle(self, n: int, cut: int, span: slice) -> Ints:
        """Resamples without their `cut` lowest and highest positions. Each row starts with its two ends.

        Given two order statistics of uniform numbers, those between them are independent and uniform.
        """
        generator, rows = self.generator(Stream.MIDDLE, n, span.start), span.stop - span.start
        gaps = generator.standard_gamma([cut + 1, n - 2 * cut - 1, cut + 1], (rows, 3))
        gaps *= n / gaps.sum(axis=1, keepdims=True)
        uniform = generator.random((rows, n - 2 * cut))
        uniform[:, :2] = 0, 1
        uniform *= gaps[:, 1:2]
        uniform += gaps[:, :1]
        return uniform.astype(np.intp)

    def totals(self, x: Floats, width: int, total: Callable[[Floats, Floats], Floats]) -> Floats:
        """`width` figures for each resample of each row of x, from `total(values, counts)`.

        `counts` has a row for each resample, and says how often it holds each of the sorted `values`.
        """
        n = x.shape[1]
        out = np.empty((width, len(x), self.count))
        starts = few_distinct(x[0]) if n >= LARGE and len(x) == 1 else None
        values = x if starts is None else x[:, starts]

        def fill(span: slice) -> None:
            rows = span.stop - span.start
            if starts is None:
                cells = self.positions(n, span)
                cells += np.arange(0, rows * n, n)[:, None]
                counts = np.bincount(cells.ravel(), minlength=rows * n).reshape(rows, n)
            else:
                shares = np.diff(starts, append=n) / n
                counts = self.generator(Stream.TALLIES, n, span.start).multinomial(n, shares, rows)
            out[:, :, span] = total(values, counts.astype(float))
            self.report(x.size, span)

        self.progress.each(fill, self.spans(values.shape[1]))
        return out


def below(generator: np.random.Generator, n: int, size: int) -> Ints:
    """Random positions among n values.

    Scaling 32 random bits is twice as fast as `integers`. It leaves each position's chance within a share
    n / 2**32 of 1 / n, so it serves only while that is far below the error of any number of resamples.
    """
    if n > _SCALED:
        return generator.integers(n, size=size)
    bits = generator.bit_generator.random_raw((size + 1) // 2).view(np.uint32)[:size]
    positions: Ints = np.multiply(bits, n, dtype=np.int64)
    positions >>= 32
    return positions


def powers(x: Floats, degree: int) -> Floats:
    """x, x**2, ... along a new first axis."""
    if degree == 1:
        return x[None]
    out = np.empty((degree, *x.shape))
    out[0] = x
    for i in range(1, degree):
        np.multiply(out[i - 1], x, out=out[i])
    return out


def weighted_sums(terms: Floats, counts: Floats) -> Floats:
    """`terms @ counts.T`, in pieces too small for BLAS to start threads, which would fight with ours."""
    flat = terms.reshape(-1, terms.shape[-1])
    if len(flat) == 1 or flat.shape[1] >= LARGE:
        return np.asarray(np.einsum("...n,rn->...r", terms, counts))
    out = np.empty((len(flat), len(counts)))
    height = min(len(flat), 16)
    width = _SERIAL_PRODUCT // (height * flat.shape[1])
    for j in range(0, len(counts), width):
        for i in range(0, len(flat), height):
            np.matmul(flat[i : i + height], counts[j : j + width].T, out=out[i : i + height, j : j + width])
    return out.reshape(*terms.shape[:-1], -1)


def few_distinct(x: Floats) -> Ints | None:
    """Where each distinct value starts, if there are so few that it pays to draw only their counts."""
    starts = np.flatnonzero(np.append(True, x[1:] != x[:-1]))
    return starts if len(starts) <= 2 * np.sqrt(len(x)) else None
