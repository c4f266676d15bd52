"""The named statistics. None of them sorts a resample, and each has a jackknife in linear time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cisql.core._types import Floats
from cisql.core.one_sample._ranks import interpolate
from cisql.core.resampling._bootstrap_limits import Resampled, Statistic, jackknife_acceleration
from cisql.core.resampling._resampling import LARGE, Resampler, few_distinct, powers, weighted_sums
from cisql.core.resampling._resampling_sums import power_sums

_CANCELLED = 1e-12  # a difference this small beside its terms is only rounding


def named_constant(name: str, x: Floats) -> Floats:
    """A named statistic of rows whose values are all equal."""
    if name not in ("std", "variance", "cv"):
        return x[:, 0]
    return np.where((x.shape[1] < 2) | ((x[:, 0] == 0) & (name == "cv")), np.nan, 0.0)


def standardised(x: Floats) -> tuple[Floats, Floats, Floats]:
    """The values as centre + unit * z. The unit is a power of two, and no outlier can drag the centre."""
    unit = np.ldexp(0.5, np.frexp(np.maximum(-x[:, 0], x[:, -1]))[1])
    centre = x[:, x.shape[1] // 2]
    return x / unit[:, None] - (centre / unit)[:, None], centre, unit


def _difference(larger: Floats, smaller: Floats) -> Floats:
    gap = larger - smaller
    return np.where(gap > _CANCELLED * larger, gap, 0.0)


def _sums_without_each(terms: Floats) -> Floats:
    """Summed from both ends, since taking an outlier from the total would leave only rounding."""
    sums = np.zeros_like(terms)
    sums[..., 1:] = terms[..., :-1].cumsum(axis=-1)
    sums[..., :-1] += terms[..., :0:-1].cumsum(axis=-1)[..., ::-1]
    return sums


@dataclass(frozen=True)
class Moment(Statistic):
    """The mean, variance, std or cv: a function of the sums of powers."""

    name: str
    pools = True

    def of_constant(self, x: Floats) -> Floats:
        return named_constant(self.name, x)

    def resample(self, blocks: Sequence[Floats], resampler: Resampler, method: str) -> Iterator[Resampled]:
        degree = (1 if self.name == "mean" else 2) * (2 if method == "studentized" else 1)
        standard = [standardised(x) for x in blocks]
        resampled = power_sums(resampler, [z for z, _, _ in standard], degree)
        for (z, centre, unit), sums in zip(standard, resampled, strict=True):
            n, terms, offset = z.shape[1], powers(z, degree), (centre / unit)[:, None]
            own = terms.sum(axis=2, keepdims=True)
            acceleration = errors = None
            if method == "bca":
                acceleration = jackknife_acceleration(self._value(_sums_without_each(terms), n - 1, offset))
            elif method == "studentized":
                errors = self._error(own, n, offset)[:, 0], self._error(sums, n, offset)
            yield Resampled(
                self._value(own, n, offset)[:, 0],
                self._value(sums, n, offset),
                acceleration=acceleration,
                errors=errors,
                origin=centre if self.name == "mean" else 0.0,
                unit=unit ** {"cv": 0, "variance": 2}.get(self.name, 1),
            )

    def _value(self, sums: Floats, n: int, offset: Floats) -> Floats:
        mean: Floats = sums[0] / n
        if self.name == "mean":
            return mean
        variance = _difference(sums[1], sums[0] * mean) / (n - 1)
        if self.name == "variance":
            return variance
        if self.name == "std":
            return np.sqrt(variance)
        total = offset + mean
        return np.asarray(np.sqrt(variance) / np.where(np.abs(total) > _CANCELLED * np.abs(offset), total, 0))

    def _error(self, sums: Floats, n: int, offset: Floats) -> Floats:
        """The delta method's standard error."""
        mean, raw2, *higher = sums / n
        m2 = _difference(raw2, mean * mean)
        if self.name == "mean":
            return np.sqrt(m2 / (n - 1))
        raw3, raw4 = higher
        m4 = raw4 - mean * (4 * raw3 - mean * (6 * raw2 - 3 * mean * mean))
        excess = m4 - m2 * m2
        # The squared coefficient of variation of the statistic's influence.
        relative = np.where(excess > _CANCELLED * raw4, excess, 0) / (m2 * m2)
        if self.name != "variance":
            relative /= 4
        if self.name == "cv":
            m3, total = raw3 - mean * (3 * raw2 - 2 * mean * mean), offset + mean
            relative = _difference(relative + m2 / total**2, m3 / (m2 * total))
        return np.where(m2 > 0, np.abs(self._value(sums, n, offset)) * np.sqrt(relative / n), 0.0)


@dataclass(frozen=True)
class Quantile(Statistic):
    """Interpolated linearly between two order statistics, whose ranks are all that is drawn."""

    q: float

    def of_constant(self, x: Floats) -> Floats:
        return x[:, 0]

    def resample(self, blocks: Sequence[Floats], resampler: Resampler, method: str) -> Iterator[Resampled]:
        for x in blocks:
            n = x.shape[1]
            position = (n - 1) * self.q
            wanted = [int(np.floor(position)), int(np.ceil(position))]
            if method == "studentized":
                # The standard error is in proportion to the width of a rank interval, and the factor cancels.
                reach = 1.96 * np.sqrt(n * self.q * (1 - self.q))
                wanted += [min(int(np.ceil(position + reach)), n - 1)]
                wanted.insert(0, max(int(np.floor(position - reach)), 0))
            ranks, weights = resampler.ranks(n, wanted)
            picked = [x[:, column] for column in ranks]
            own, errors = [x[:, column] for column in wanted], None
            if method == "studentized":
                errors = own.pop() - own.pop(0), picked.pop() - picked.pop(0)
            resampler.progress.advance(x.size)
            yield Resampled(
                interpolate(own[0], own[1], position % 1),
                interpolate(picked[0], picked[1], position % 1),
                weights,
                jackknife_acceleration(self._jackknife(x)) if method == "bca" else None,
                errors,
            )

    def _jackknife(self, x: Floats) -> Floats:
        n = x.shape[1]
        position = (n - 2) * self.q
        low, high = (
            np.where(np.arange(n) <= rank, x[:, [rank + 1]], x[:, [rank]])
            for rank in (int(np.floor(position)), int(np.ceil(position)))
        )
        # Measured from a value between them, an offset in the data leaves no rounding in the skewness.
        return interpolate(low - low[:, :1], high - low[:, :1], position % 1)


@dataclass(frozen=True)
class TrimmedMean(Statistic):
    """The mean without the floor(trim * n) values at each end."""

    trim: float

    def of_constant(self, x: Floats) -> Floats:
        return x[:, 0]

    def resample(self, blocks: Sequence[Floats], resampler: Resampler, method: str) -> Iterator[Resampled]:
        for x in blocks:
            z, centre, unit = standardised(x)
            n, studentized = x.shape[1], method == "studentized"
            figures = partial(self._figures, n=n, with_error=studentized)
            own = figures(z, np.ones((1, n)))[:, :, 0]
            if n >= LARGE and n - 2 * int(self.trim * n) > 1 and few_distinct(z[0]) is None:
                drawn = self._from_middles(z[0], resampler, with_error=studentized)
            else:
                drawn = resampler.totals(z, len(own), figures)
            yield Resampled(
                own[0],
                drawn[0],
                acceleration=jackknife_acceleration(self._jackknife(z)) if method == "bca" else None,
                errors=(own[1], drawn[1]) if studentized else None,
                origin=centre,
                unit=unit,
            )

    def _figures(self, values: Floats, counts: Floats, n: int, *, with_error: bool) -> Floats:
        """The trimmed mean, and the winsorized spread to which its standard error is in proportion."""
        cut = int(self.trim * n)
        running = counts.cumsum(axis=1)
        kept = np.diff(running.clip(cut, n - cut), axis=1, prepend=cut)
        mean = weighted_sums(values, kept) / (n - 2 * cut)
        if not with_error:
            return np.asarray(mean[None])
        for rank in (cut + 1, n - cut):
            kept[np.arange(len(kept)), (running >= rank).argmax(axis=1)] += cut
        first, second = weighted_sums(powers(values, 2), kept)
        return np.array([mean, np.sqrt(_difference(second, first * first / n))])

    def _from_middles(self, z: Floats, resampler: Resampler, *, with_error: bool) -> Floats:
        """The same figures for one large group, from only the values that each resample keeps."""
        n, cut = len(z), int(self.trim * len(z))
        out = np.empty((1 + with_error, 1, resampler.count))

        def fill(span: slice) -> None:
            kept = z.take(resampler.middle(n, cut, span), mode="clip")
            out[0, 0, span] = kept.mean(axis=1)
            if with_error:
                terms = powers(kept, 2)
                first, second = terms.sum(axis=2) + cut * (terms[..., 0] + terms[..., 1])
                out[1, 0, span] = np.sqrt(_difference(second, first * first / n))
            resampler.report(n, span)

        resampler.progress.each(fill, resampler.spans(n))
        return out

    def _jackknife(self, z: Floats) -> Floats:
        """Up to a shift and a positive factor, which leave the acceleration as it is."""
        n = z.shape[1]
        cut = int(self.trim * (n - 1))
        return -z.clip(z[:, [cut]], z[:, [n - 1 - cut]])
