"""The bootstrap of a user's function, which must be shown every resample."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats
from cisql.core.lifetimes._likelihood_families import Family
from cisql.core.resampling._bootstrap_limits import Resampled, Statistic, jackknife_acceleration
from cisql.core.resampling._bootstrap_models import fit_matrix, standard_samples
from cisql.core.resampling._resampling import Resampler, Stream

_CELLS = 1 << 18  # values in one call of the function, unless a single sample has more
# The jackknife leaves out single values up to these sizes, and beyond them this many random sets of values.
_SETS_FOR_ACCELERATION = 1000
_SETS_FOR_ERROR = 32


def _takes_axis(function: Callable[..., Any], columns: int) -> bool:
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # as for the methods of NumPy's ufuncs
        return isinstance(getattr(function, "__self__", None), np.ufunc)
    return "axis" in parameters or (
        columns == 1 and any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    )


def applied(name: str, function: Callable[..., Any], *columns: Floats) -> Floats:
    """The function of each sample along the last axis. It is free to overwrite what it gets.

    That is a matrix for each column if it takes `axis`, and otherwise one sample at a time.
    """
    matrices = [each.reshape(-1, each.shape[-1]).copy() for each in columns]
    if _takes_axis(function, len(columns)):
        result = np.asarray(function(*matrices, axis=-1), float)
    else:
        result = np.array([*map(function, *matrices)], float)
    if result.shape != matrices[0].shape[:1]:
        raise ArgumentError(
            f"{name} must reduce the last axis to one number, but turned the shape {matrices[0].shape} "
            f"into {result.shape}."
        )
    return result.reshape(columns[0].shape[:-1])


@dataclass(frozen=True)
class Custom(Statistic):
    function: Callable[..., Any]
    standard_error: Callable[..., Any] | None
    family: Family | None
    threads = False  # nothing says that the function is safe on them

    def of_constant(self, x: Floats) -> Floats:
        # Many functions warn or raise when given a single value.
        return self._value(x) if x.shape[1] > 1 else np.full(len(x), np.nan)

    def resample(self, blocks: Sequence[Floats], resampler: Resampler, method: str) -> Iterator[Resampled]:
        for x in blocks:
            replicates = np.empty((len(x), resampler.count))
            spreads = np.empty_like(replicates) if method == "studentized" else None
            for groups, span, samples in self._samples(x, resampler):
                replicates[groups, span] = self._value(samples)
                if spreads is not None:
                    spreads[groups, span] = self._error(samples, resampler)
                resampler.report(len(samples) * x.shape[1], span)
            # Sets of neighbours in sorted order would not be random ones.
            mixed = x[:, resampler.generator(Stream.JACKKNIFE, x.shape[1]).permutation(x.shape[1])]
            acceleration = None
            if method == "bca":
                acceleration = jackknife_acceleration(
                    self._jackknife(mixed, _SETS_FOR_ACCELERATION, resampler)
                )
            errors = None if spreads is None else (self._error(mixed, resampler), spreads)
            yield Resampled(self._value(x), replicates, acceleration=acceleration, errors=errors)

    def _samples(self, x: Floats, resampler: Resampler) -> Iterator[tuple[slice, slice, Floats]]:
        """Some groups, some resamples, and their values."""
        n, family = x.shape[1], self.family
        fitted = fit_matrix(x, family) if family else None
        for span in resampler.spans(n):
            drawn = (
                standard_samples(family.standard, resampler, n, span)
                if family
                else resampler.positions(n, span)
            )
            step = max(1, _CELLS // drawn.size)
            for groups in (slice(at, at + step) for at in range(0, len(x), step)):
                if family and fitted:
                    values = fitted.location[groups, None, None] + fitted.scale[groups, None, None] * drawn
                    yield groups, span, np.exp(values) if family.logged else values
                else:
                    yield groups, span, x[groups].take(drawn, axis=1)

    def _value(self, samples: Floats) -> Floats:
        return applied("statistic", self.function, samples)

    def _error(self, samples: Floats, resampler: Resampler) -> Floats:
        """The standard error, up to a factor that depends only on the sample size."""
        if self.standard_error:
            return applied("standard_error", self.standard_error, samples)
        values = self._jackknife(samples, _SETS_FOR_ERROR, resampler)
        reach = np.ptp(values, axis=-1, keepdims=True)
        return np.asarray(
            np.where(reach == 0, 0, (values - values[..., :1]) / reach).std(axis=-1) * reach[..., 0]
        )

    def _jackknife(self, samples: Floats, most: int, resampler: Resampler) -> Floats:
        """The statistic without each of at most `most` equal runs of values, along a new last axis."""
        n = samples.shape[-1]
        run = -(-n // most)
        starts, kept = np.arange(0, n - run + 1, run), np.arange(n - run)
        step = max(1, _CELLS // samples.size)
        parts = []
        for at in range(0, len(starts), step):
            columns = kept + run * (kept >= starts[at : at + step, None])
            parts.append(self._value(samples.take(columns, axis=-1)))
            resampler.progress.advance()
        return np.concatenate(parts, axis=-1)
