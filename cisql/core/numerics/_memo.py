"""Critical values are costly and groups share them, so each is computed once."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

import numpy as np
from numpy.polynomial import chebyshev

from cisql.core._types import Floats

T = TypeVar("T")
Function = Callable[..., Floats]

_LIMIT = 2**31  # two whole numbers below this share one 64-bit key
_MOST_KEPT = 1 << 23  # bytes of values in one table
_DIRECT = 4096  # keys below this are found without a search

_CACHES: list[Any] = []


def cached(function: Callable[..., T], most: int = 512) -> Callable[..., T]:
    """An lru_cache that `forget` clears."""
    _CACHES.append(cache := lru_cache(most)(function))
    return cache


def forget() -> None:
    """Drop every remembered value, so that a benchmark can time a first call again."""
    for cache in _CACHES:
        cache.cache_clear()


class _Table:
    """Known values by sorted key. Threads may race to extend it: the loser's values are only forgotten."""

    def __init__(self) -> None:
        self.known: tuple[Any, Any, Any] = np.array([-1]), None, np.zeros(0, int)

    def look_up(self, wanted: Any, compute: Callable[[Any], Floats]) -> Floats:
        keys, values, positions = self.known
        small = wanted.max() < len(positions)
        at = positions.take(wanted) if small else np.searchsorted(keys, wanted, "right") - 1
        absent = keys.take(at) != wanted
        if absent.any():
            new = np.unique(wanted[absent])
            computed = compute(new)
            keys = np.concatenate([keys, new])
            order = np.argsort(keys)
            keys, values = (
                keys[order],
                np.concatenate([computed[:1] if values is None else values, computed])[order],
            )
            if values.nbytes <= _MOST_KEPT:
                direct = np.arange(min(keys[-1] + 1, _DIRECT))
                self.known = keys, values, np.searchsorted(keys, direct, "right") - 1
            at = np.searchsorted(keys, wanted)
        found: Floats = values.take(at, axis=0)
        return found


def per_distinct(function: Function, otherwise: Function | None = None) -> Function:
    """Remember a function of one or two arrays of whole numbers, and of scalars given by keyword.

    The memory lasts across calls, because engines hand over their groups in small batches. Elements that
    are not whole numbers go to `otherwise`, or straight to the function.
    """
    tables = cached(lambda *_: _Table(), 32)

    @wraps(function)
    def remembered(*arrays: Floats, **scalars: Any) -> Floats:
        def compute(keys: Any) -> Floats:
            parts = divmod(keys, _LIMIT) if len(arrays) == 2 else (keys,)
            return function(*(part.astype(float) for part in parts), **scalars)

        wholes = [a.astype(np.int64) & (_LIMIT - 1) for a in arrays]
        kept = wholes[0] == arrays[0]
        keys = wholes[0]
        if len(arrays) == 2:
            kept &= wholes[1] == arrays[1]
            keys = keys * _LIMIT + wholes[1]
        if not kept.any():
            return (otherwise or function)(*arrays, **scalars)
        table = tables(*scalars.items())
        if kept.all():
            return table.look_up(keys, compute)
        known = table.look_up(keys[kept], compute)
        out = np.empty((len(keys), *known.shape[1:]))
        out[kept] = known
        out[~kept] = (otherwise or function)(*(a[~kept] for a in arrays), **scalars)
        return out

    return remembered


_PIECES = ((0.0, 1 / 16), (1 / 16, 1 / 4), (1 / 4, 1.0))  # of 1 / df


def interpolated_in_df(function: Function) -> Function:
    """A fast form of a positive critical value, for degrees of freedom that differ in every group.

    Its logarithm is smooth in 1 / df, so a short Chebyshev series gives about 11 digits. A piece whose
    series has not converged is computed directly.
    """

    @cached
    def series(low: float, high: float, *scalars: tuple[str, Any]) -> Floats | None:
        def logarithm(t: Floats) -> Floats:
            return np.log(function(2 / (low + high + t * (high - low)), **dict(scalars)))

        terms: Floats = chebyshev.chebinterpolate(logarithm, 23)
        if not np.abs(terms[-3:]).max() < 1e-11:
            return None
        return terms[: np.flatnonzero(np.abs(terms) > 1e-14).max(initial=0) + 1]

    def interpolated(df: Floats, **scalars: Any) -> Floats:
        out = np.full(len(df), np.nan)
        inverse, left = 1 / df, df > 0
        for low, high in _PIECES:
            inside = (inverse > low) & (inverse <= high)
            terms = series(low, high, *scalars.items()) if inside.any() else None
            if terms is not None:
                out[inside] = np.exp(
                    chebyshev.chebval((2 * inverse[inside] - low - high) / (high - low), terms)
                )
                left &= ~inside
        if left.any():
            out[left] = function(df[left], **scalars)
        return out

    return interpolated
