"""The parametric bootstrap of a named statistic, which is a function of the fitted location and scale.

A fit moves and stretches with its sample. So the refits of standard samples of one size serve every group
of that size.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from cisql.core._types import Floats
from cisql.core.lifetimes._likelihood_families import EXTREME, NORMAL, Family, Standard
from cisql.core.lifetimes._likelihood_fit import Fit, fit
from cisql.core.resampling._bootstrap_limits import Resampled, Statistic
from cisql.core.resampling._bootstrap_named import named_constant
from cisql.core.resampling._resampling import Resampler, Stream
from cisql.core.summaries._rows import Rows

_STEP = 1e-4  # of the central differences, in units of the scale


def fit_matrix(x: Floats, family: Family) -> Fit:
    rows = Rows(np.arange(0, x.size + 1, x.shape[1]), {"x": x.ravel()})
    return fit(rows, family, np.ones(len(x), bool))


def standard_samples(standard: Standard, resampler: Resampler, n: int, span: slice) -> Floats:
    uniform = resampler.generator(Stream.MODEL, n, span.start).random((span.stop - span.start, n))
    return standard.quantile(np.maximum(uniform, 2.0**-54))


@cache
def _scores(family: Family) -> tuple[Floats, Floats, Floats]:
    """One value's scores for location / scale and log scale at quadrature nodes, the nodes' weights, and
    the inverse of the expected information."""
    logits = np.arange(-30, 30.1, 0.25)
    weights = 0.25 * special.expit(logits) * special.expit(-logits)
    w = family.standard.quantile(special.expit(logits))
    slope = family.standard.terms(w, np.ones(len(w)))[1]
    scores = np.array([-slope, (0 if family.unit_scale else -1) * (1 + w * slope)])
    return scores, weights, np.linalg.pinv((scores * weights) @ scores.T)


@dataclass(frozen=True)
class ModelStatistic(Statistic):
    family: Family
    name: str
    q: float | None
    trim: float | None

    def of_constant(self, x: Floats) -> Floats:
        return named_constant(self.name, x)

    def resample(self, blocks: Sequence[Floats], resampler: Resampler, method: str) -> Iterator[Resampled]:
        for x in blocks:
            n, fitted = x.shape[1], fit_matrix(x, self.family)
            # Work near 1, whatever the data's units. Only the cv needs to know where 0 is.
            location, scale = np.zeros(len(x)), fitted.scale
            origin, unit = np.zeros(len(x)), np.exp(fitted.location)
            if not self.family.logged:
                scale, unit = np.ones(len(x)), fitted.scale
                if self.name == "cv":
                    location = fitted.location / unit
                elif self.name not in ("std", "variance"):
                    origin = fitted.location
            moves, stretches = self._refits(resampler, n, x.size)
            refitted = location[:, None] + scale[:, None] * moves, scale[:, None] * stretches
            studentized = method == "studentized"
            yield Resampled(
                self._value(location, scale),
                self._value(*refitted),
                acceleration=self._acceleration(location, scale, n) if method == "bca" else None,
                errors=(self._error(location, scale, n), self._error(*refitted, n)) if studentized else None,
                origin=origin,
                unit=unit ** {"cv": 0, "variance": 2}.get(self.name, 1),
            )

    def _refits(self, resampler: Resampler, n: int, work: int) -> Floats:
        """The location and scale fitted to each standard sample, drawn directly where their law is known."""
        standard, count = self.family.standard, resampler.count
        if self.family.unit_scale or standard is NORMAL:
            resampler.progress.advance(work)
            generator = resampler.generator(Stream.MODEL, n)
            if self.family.unit_scale:
                return np.array([np.log(generator.standard_gamma(n, count) / n), np.ones(count)])
            drawn = generator.standard_normal(count), np.sqrt(generator.chisquare(n - 1, count))
            return np.asarray(np.array(drawn) / np.sqrt(n))
        refits, plain = np.empty((2, count)), Family(standard, self.family.parameters)

        def fill(span: slice) -> None:
            fitted = fit_matrix(standard_samples(standard, resampler, n, span), plain)
            refits[:, span] = fitted.location, fitted.scale
            resampler.report(work, span)

        resampler.progress.each(fill, resampler.spans(n))
        return refits

    def _value(self, location: Floats, scale: Floats) -> Floats:
        family = self.family
        if self.q is not None:
            quantile = location + scale * family.standard.quantile(self.q)
            return np.asarray(np.exp(quantile) if family.logged else quantile)
        mean = np.exp(location + family.log_mean(scale)[0]) if family.logged else location
        if self.name in ("mean", "trimmed_mean"):
            return np.asarray(mean * self._kept(scale, self.trim) if family.logged and self.trim else mean)
        if family.logged:
            cv = np.sqrt(np.expm1(self._log_second_moment(scale)))
            std = cv * mean
        else:
            std = scale * family.standard.std
            cv = std / mean
        return np.asarray({"cv": cv, "std": std}.get(self.name, std * std))

    def _log_second_moment(self, scale: Floats) -> Floats:
        """Of a logged family's values over their mean."""
        if self.family.standard is NORMAL:
            return np.asarray(scale * scale)
        zeta2, zeta3, zeta4 = special.zeta([2.0, 3.0, 4.0])
        series = scale * scale * (zeta2 - scale * (2 * zeta3 - 3.5 * zeta4 * scale))
        direct = special.gammaln(1 + 2 * scale) - 2 * special.gammaln(1 + scale)
        return np.asarray(np.where(scale < 5e-4, series, direct))

    def _kept(self, scale: Floats, trim: float) -> Floats:
        """A logged family's trimmed mean over its mean."""
        ends = self.family.standard.quantile(np.array([trim, 1 - trim]))
        if self.family.standard is EXTREME:
            low, high = (special.gammainc(1 + scale, np.exp(w)) for w in ends)
        else:
            low, high = (special.ndtr(w - scale) for w in ends)
        return np.asarray((high - low) / (1 - 2 * trim))

    def _gradient(self, location: Floats, scale: Floats) -> Floats:
        """In location / scale and log scale, along a new last axis."""
        step = _STEP * scale
        by_location = self._value(location + step, scale) - self._value(location - step, scale)
        by_scale = self._value(location, scale + step) - self._value(location, scale - step)
        return np.asarray(np.stack([by_location, by_scale], axis=-1) / (2 * _STEP))

    def _error(self, location: Floats, scale: Floats, n: int) -> Floats:
        gradient = self._gradient(location, scale)
        return np.asarray(np.sqrt(((gradient @ _scores(self.family)[2]) * gradient).sum(axis=-1) / n))

    def _acceleration(self, location: Floats, scale: Floats, n: int) -> Floats:
        """Efron's: a sixth of the skewness of the score in the least favourable direction."""
        scores, weights, inverse = _scores(self.family)
        direction = self._gradient(location, scale) @ inverse
        score = direction / np.abs(direction).max(axis=1, keepdims=True) @ scores
        return np.asarray(score**3 @ weights / (6 * np.sqrt(n) * (score**2 @ weights) ** 1.5))
