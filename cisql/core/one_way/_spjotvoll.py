"""Spjøtvoll's (1971) constant A: A**2 is the upper point of a sum of independent squared t variables."""

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints
from cisql.core.numerics._distributions import chi2_points, f_points, scale_rule, scale_rule_size, t_point
from cisql.core.numerics._memo import per_distinct
from cisql.core.numerics._roots import last_true
from cisql.core.summaries._rows import same_value

SMALLEST_ALPHA = 1e-9  # the inversion's rounding error is about 1e-11 in probability
_CELLS = 1 << 20  # in one array of transforms
_ORIGIN = 1 << 20  # the lattice index of x = 1
_AVERAGED = 15  # partial sums in Euler's average


def two_moment_constant(df: Floats, alpha: float) -> Floats:
    """The paper's approximation by a scaled F, for each row of degrees of freedom. It needs every df > 4."""
    k = df.shape[1]
    if k == 1:
        return t_point(df[:, 0], alpha / 2)
    mean = (df / (df - 2)).sum(axis=1)
    spread = (df**2 * (df - 1) / ((df - 2) ** 2 * (df - 4))).sum(axis=1)
    b = np.minimum(((k - 2) * mean**2 + 4 * k * spread) / np.abs(k * spread - mean**2), 1e12)
    return np.asarray(np.sqrt((1 - 2 / b) * mean * f_points(np.full(len(b), k), b, alpha)[1]))


def _step(k: int) -> float:
    """The lattice's spacing in log x: a tenth of the sum's relative spread."""
    return float(0.1 * np.sqrt(2 / k))


def _contour(k: int) -> Floats:
    """s * x at each term of the inversion."""
    return 11 + np.pi * 1j * np.arange(41 + int(3 * np.sqrt(k)) + _AVERAGED)


@per_distinct
def _transforms(df: Floats, index: Floats, *, k: int) -> Floats:
    """E[exp(-s t**2)] along the contour that inverts at one lattice point."""
    contour = _contour(k)
    out = np.empty((len(df), len(contour)), complex)
    for count, alike in same_value(scale_rule_size(df, 0.2)):
        for i in np.array_split(alike, len(alike) * count * len(contour) // _CELLS + 1):
            scales, weights = scale_rule(df[i], count)
            doubled = 2 * contour * np.exp(-_step(k) * (index[i, None] - _ORIGIN))
            out[i] = ((scales * weights)[:, None] / np.sqrt(scales[:, None] ** 2 + doubled[:, :, None])).sum(
                axis=2
            )
    return out


def _survival(df: Floats, index: Floats) -> Floats:
    """P(sum > x) at each row's lattice point, by Euler inversion of its Laplace transform."""
    rows, k = df.shape
    contour = _contour(k)
    signs = np.exp(11) * (-1.0) ** np.arange(len(contour))
    signs[0] /= 2
    signs[-_AVERAGED:] *= special.bdtrc(np.arange(_AVERAGED), _AVERAGED, 0.5)
    product = _transforms(df.ravel(), np.repeat(index, k), k=k).reshape(rows, k, -1).prod(axis=1)
    # Not a matrix product, whose rounding would depend on the other rows and be magnified by exp(11).
    tail: Floats = (((1 - product) / contour).real * signs).sum(axis=1)
    return tail


def _exact(df: Floats, alpha: float) -> Floats:
    k = df.shape[1]
    # The sum exceeds a chi-square and its own largest term, and is below Bonferroni's sum of points.
    least = np.maximum(chi2_points(np.array([k]), alpha)[1] / 2, t_point(df[:, 0], alpha / 2) ** 2)
    most = (t_point(df.ravel(), alpha / (2 * k)).reshape(df.shape) ** 2).sum(axis=1)
    low, high = (np.floor(np.log(x) / _step(k)) + _ORIGIN for x in (least, most))
    below = last_true(lambda index: _survival(df, index) >= alpha, low, high)
    # log(-log S) is almost straight in log x, so eight lattice points interpolate the root.
    shifts = np.arange(-3, 5)
    gaps = np.column_stack([np.log(np.log(_survival(df, below + shift)) / np.log(alpha)) for shift in shifts])
    root = below - _ORIGIN
    for j, shift in enumerate(shifts):
        others = np.delete(gaps, j, axis=1)
        root = root + shift * (others / (others - gaps[:, [j]])).prod(axis=1)
    return np.asarray(np.exp(root * _step(k) / 2))


def exact_constant(df: Floats, alpha: float) -> Floats:
    """The exact constant for each row of degrees of freedom.

    The survival function is only evaluated on a lattice of x that all rows share. Each level's transform
    then depends on its size alone, and is computed once however many designs it occurs in.
    """
    if df.shape[1] == 1:
        return t_point(df[:, 0], alpha / 2)
    if alpha < SMALLEST_ALPHA:
        return np.full(len(df), np.nan)
    designs, inverse = np.unique(np.sort(np.minimum(df, 2e9), axis=1), axis=0, return_inverse=True)
    parts = min(len(designs), designs.size * len(_contour(df.shape[1])) // _CELLS + 1)
    positions: Ints = inverse.ravel()
    return np.concatenate([_exact(part, alpha) for part in np.array_split(designs, parts)])[positions]
