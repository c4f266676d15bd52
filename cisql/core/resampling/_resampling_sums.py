"""Sums of powers over each resample, from which the mean, the variance and their kin follow."""

from collections.abc import Sequence

import numpy as np

from cisql.core._types import Floats, Ints
from cisql.core.resampling._resampling import (
    LARGE,
    Resampler,
    Stream,
    below,
    few_distinct,
    powers,
    weighted_sums,
)

_STRIP, _RUN = 2048, 256  # the values and the resamples whose shared counts are held at once
# The rows, values and resamples of one product. It is too small for BLAS to start threads of its own, which
# would wait on each other whenever the machine is busy.
_HEIGHT, _DEPTH, _WIDTH = 16, 512, 32
_CELLS = 1 << 16  # counts drawn together, so that 16 bits name one of them


def size_class(n: int) -> int:
    """Large groups share draws with those whose size has as many binary digits."""
    return n.bit_length()


def power_sums(resampler: Resampler, blocks: Sequence[Floats], degree: int) -> list[Floats]:
    """For each block of equal-sized groups, the sums of x, x**2, ... by power, group and resample.

    Large groups must come one to a block, and be of one size class.
    """

    def direct(x: Floats) -> Floats:
        return resampler.totals(
            x, degree, lambda values, counts: weighted_sums(powers(values, degree), counts)
        )

    pooled = {i: x[0] for i, x in enumerate(blocks) if x.shape[1] >= LARGE and few_distinct(x[0]) is None}
    sums = dict(zip(pooled, _pooled(resampler, [*pooled.values()], degree), strict=True)) if pooled else {}
    return [sums[i][:, None] if i in sums else direct(x) for i, x in enumerate(blocks)]


def _pooled(resampler: Resampler, samples: Sequence[Floats], degree: int) -> Floats:
    """Power sums for samples of different sizes, most of the work being a matrix product.

    Independent Poisson counts are multinomial given their total. So every sample takes the first n of one
    set of counts, whose mean is just under 1, and draws only the few values that it still lacks. In the rare
    resample that already has too many, it draws all n afresh.
    """
    sums, held = _shared_part(resampler, samples, degree)

    def top_up(job: tuple[int, slice]) -> None:
        i, span = job
        n = len(samples[i])
        kept = held[i, span] <= n
        lacking = n - held[i, span] * kept
        positions = below(resampler.generator(Stream.TOP_UP, n, span.start), n, int(lacking.sum()))
        some, part = np.flatnonzero(lacking), sums[i, :, span]
        part *= kept
        starts = (lacking.cumsum() - lacking)[some]
        part[:, some] += np.add.reduceat(powers(samples[i].take(positions), degree), starts, axis=1)
        resampler.report(n / 2, span)

    spans = resampler.spans(2 ** (size_class(len(samples[0])) // 2))
    resampler.progress.each(top_up, [(i, span) for i in range(len(samples)) for span in spans])
    return sums


def _shared_part(resampler: Resampler, samples: Sequence[Floats], degree: int) -> tuple[Floats, Ints]:
    """The power sums under the Poisson counts, and how many values they hold."""
    sizes = np.array([len(x) for x in samples])
    kind = size_class(len(samples[0]))
    totals = np.zeros((len(samples), degree, resampler.count))
    held = np.zeros((len(samples), resampler.count), np.intp)

    def add_strip(start: int) -> None:
        lengths = np.clip(sizes - start, 0, _STRIP)
        columns = np.arange(-(-lengths.max() // _DEPTH) * _DEPTH)
        padded = np.zeros((len(samples), len(columns)))
        padded[columns < lengths[:, None]] = np.concatenate([x[start : start + _STRIP] for x in samples])
        terms = powers(padded, degree).swapaxes(0, 1).reshape(-1, len(columns))
        # Rows of ones, one for each distinct length, count the values in the same product.
        ends, which = np.unique(lengths, return_inverse=True)
        tiles = _tiles(np.concatenate([terms, columns < ends[:, None]]))

        def add(span: slice) -> None:
            counts = _poisson(resampler.generator(Stream.POOL, kind, span.start, start), kind, len(tiles))
            product = (tiles @ counts).sum(axis=0).transpose(1, 2, 0, 3).reshape(-1, _RUN)
            product = product[:, : span.stop - span.start]
            totals[:, :, span] += product[: len(terms)].reshape(len(samples), degree, -1)
            held[:, span] += product[len(terms) + which].astype(np.intp)
            resampler.report(lengths.sum() / 2, span)

        resampler.progress.each(add, resampler.runs(_RUN))

    for start in range(0, sizes.max(), _STRIP):
        add_strip(start)
    return totals, held


def _tiles(terms: Floats) -> Floats:
    """A matrix as a stack of tiles, by run of values and run of rows, padded with rows of zeros."""
    stacked = -(-len(terms) // _HEIGHT)
    padded = np.pad(terms, ((0, -len(terms) % stacked), (0, 0)))
    tiles = padded.reshape(stacked, len(padded) // stacked, -1, _DEPTH).transpose(2, 0, 1, 3)
    return np.ascontiguousarray(tiles)[:, None]


def _poisson(generator: np.random.Generator, kind: int, depth: int) -> Floats:
    """Tiles of counts, by run of values and run of resamples, with one resample to a column.

    Scattering a Poisson total over the cells is the fastest way to draw them.
    """
    rate = 1 - 2.5 / np.sqrt(2.0 ** (kind - 1))
    counts = np.empty((depth, _RUN // _WIDTH, 1, _DEPTH, _WIDTH))
    for cells in counts.reshape(-1, _CELLS):
        total = generator.poisson(rate * _CELLS)
        hits = generator.bit_generator.random_raw(total // 4 + 1).view(np.uint16)[:total]
        cells[:] = np.bincount(hits, minlength=_CELLS)
    return counts
