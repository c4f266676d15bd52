"""Sums of powers over each resample, from which the mean, the variance and their kin follow."""

from collections.abc import Sequence

import numpy as np

from cisql.core._resampling import LARGE, Resampler, Stream, few_distinct, powers, weighted_sums
from cisql.core._types import Floats, Ints

_SIDE = 256  # a tile of shared counts covers this many values and resamples, so 16 bits name one of its cells
_STRIP = 8 * _SIDE  # values in one matrix product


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
        positions = resampler.generator(Stream.TOP_UP, n, span.start).integers(n, size=lacking.sum())
        some, part = np.flatnonzero(lacking), sums[i, :, span]
        part *= kept
        starts = (lacking.cumsum() - lacking)[some]
        part[:, some] += np.add.reduceat(powers(samples[i].take(positions), degree), starts, axis=1)
        resampler.report(n / 2, span)

    spans = resampler.spans(2 ** (size_class(len(samples[0])) // 2))
    resampler.progress.each(top_up, [(i, span) for i in range(len(samples)) for span in spans])
    return sums


def _shared_part(resampler: Resampler, samples: Sequence[Floats], degree: int) -> tuple[Floats, Ints]:
    """The power sums under the Poisson counts, and how many values they hold. BLAS brings its own threads."""
    sizes = np.array([len(x) for x in samples])
    kind = size_class(len(samples[0]))
    totals = np.zeros((len(samples), degree, resampler.count))
    held = np.zeros((len(samples), resampler.count), np.intp)
    for start in range(0, sizes.max(), _STRIP):
        lengths = np.clip(sizes - start, 0, _STRIP)
        padded = np.zeros((len(samples), lengths.max()))
        padded[np.arange(lengths.max()) < lengths[:, None]] = np.concatenate(
            [x[start : start + _STRIP] for x in samples]
        )
        terms = powers(padded, degree).swapaxes(0, 1).reshape(-1, lengths.max())
        ends, which = np.unique(lengths, return_inverse=True)
        # Rows of ones, one for each distinct length, count the values in the same product.
        prefixes = (np.arange(lengths.max()) < ends[:, None]).astype(float)
        terms = np.concatenate([terms, prefixes])
        for span in resampler.runs(_SIDE):
            product = terms @ _poisson(resampler, kind, span, start, lengths.max())
            totals[:, :, span] += product[: -len(ends)].reshape(len(samples), degree, -1)
            held[:, span] += product[-len(ends) :].astype(np.intp)[which]
            resampler.report(lengths.sum() / 2, span)
    return totals, held


def _poisson(resampler: Resampler, kind: int, span: slice, start: int, length: int) -> Floats:
    """Counts with one resample to a column. Scattering a Poisson total is the fastest way to draw them."""
    rate = 1 - 2.5 / np.sqrt(2.0 ** (kind - 1))
    generator = resampler.generator(Stream.POOL, kind, span.start, start)
    counts = np.empty((-(-length // _SIDE), _SIDE**2))
    for tile in counts:
        total = generator.poisson(rate * _SIDE**2)
        hits = generator.bit_generator.random_raw(total // 4 + 1).view(np.uint16)[:total]
        tile[:] = np.bincount(hits, minlength=_SIDE**2)
    return counts.reshape(-1, _SIDE)[:length, : span.stop - span.start]
