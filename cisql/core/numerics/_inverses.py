"""SciPy's inverse distribution functions, each checked by its forward function and mended where it is off.

The forward functions are the sounder ones: SciPy 1.17's inverse beta is far off at a shape of exactly 1000.
Nothing else in cisql calls these inverses. Every other critical value is a root of its forward function.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints, Mask
from cisql.core.numerics._roots import solve

_TOLERANCE = 1e-9  # of the tail probability, as a share of it
_NOISE = 1e-15  # how much that grows with each unit of the shape, as the forward function loses digits


def _mended(
    found: Floats, below: Callable[[Floats, Ints], Floats], tail: Floats, shape: Floats, rough: Floats
) -> tuple[Mask, Floats]:
    """Which of the points `found` do not have `tail` below them, and the points that do.

    Points are on a scale without limits, on which the spread is about 1 / sqrt(shape) and `rough` is a
    guess. `below(points, positions)` is the distribution function.
    """
    error = np.abs(below(found, np.arange(len(found))) / tail - 1)
    off = ~(error <= _TOLERANCE + _NOISE * shape) & (shape > 0) & np.isfinite(rough)
    at = np.flatnonzero(off)

    def excess(points: Floats, i: Ints) -> Floats:
        return np.asarray(special.ndtri(below(points, at[i])) - special.ndtri(tail[at[i]]))

    return off, solve(excess, rough[at], 1 / np.sqrt(shape[at]))


def t_inverse(df: Floats, tail: Floats | float) -> Floats:
    """The t value with `tail` below it."""
    t: Floats = special.stdtrit(df, tail)
    tails = np.full(len(df), tail)
    off, mended = _mended(
        np.arcsinh(t),
        lambda u, i: special.stdtr(df[i], np.sinh(u)),
        tails,
        np.minimum(df, 1.0),
        np.arcsinh(special.ndtri(tails)),
    )
    t[off] = np.sinh(mended)
    return t


def gamma_inverse(shape: Floats, tail: Floats, *, upper: bool) -> Floats:
    """The value of a standard gamma variable with `tail` below it, or above it."""
    x: Floats = (special.gammainccinv if upper else special.gammaincinv)(shape, tail)
    forward, sign = (special.gammaincc, -1) if upper else (special.gammainc, 1)
    off, mended = _mended(
        sign * np.log(x),
        lambda u, i: forward(shape[i], np.exp(sign * u)),
        tail,
        shape,
        sign * np.log(shape) + special.ndtri(tail) / np.sqrt(shape),
    )
    x[off] = np.exp(sign * mended)
    return x


def beta_inverse(a: Floats, b: Floats, tail: Floats | float) -> Floats:
    """The value of a beta variable with `tail` below it."""
    return np.asarray(1 / (1 + 1 / beta_odds(a, b, tail)))


def beta_odds(a: Floats, b: Floats, tail: Floats | float) -> Floats:
    """x / (1 - x), for the value x of a beta variable with `tail` below it.

    Only the smaller of x and 1 - x has all its digits, so that one is computed.
    """
    shape, tails = 1 / (1 / a + 1 / b), np.broadcast_to(tail, a.shape)
    rough = np.log(a / b) + special.ndtri(tail) / np.sqrt(shape)
    small = rough < 0
    odds = np.empty(len(a))
    x = special.betaincinv(a[small], b[small], tails[small])
    rest = special.betainccinv(b[~small], a[~small], tails[~small])
    odds[small], odds[~small] = x / (1 - x), (1 - rest) / rest

    def below(logit: Floats, i: Ints) -> Floats:
        flip, near = logit > 0, special.expit(-np.abs(logit))
        first, second = np.where(flip, b[i], a[i]), np.where(flip, a[i], b[i])
        out: Floats = special.betainc(first, second, near)
        rest = 1 - out
        # betaincc is several times as slow. It runs where the subtraction or a huge shape costs digits.
        again = (flip & (rest < 1e-4)) | ((second > 1e6) & (out > 1e-4))
        rest[again] = special.betaincc(first[again], second[again], near[again])
        return np.where(flip, rest, np.where(again, 1 - rest, out))

    off, mended = _mended(np.log(odds), below, tails, shape, rough)
    odds[off] = np.exp(mended)
    return odds
