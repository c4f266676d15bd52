"""Healy's (1961) exact randomized limits for the between component."""

import numpy as np
from scipy import special

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints
from cisql.core.call._result import POSITIVE, Bounds, Level
from cisql.core.numerics._distributions import chi2_quantile, f_points
from cisql.core.one_way._one_way import OneWay

_CELLS_PER_SD = 2**16


def _mix(state: Ints, value: Ints | int) -> Ints:
    """Stir a value into a 64-bit state, with the finaliser of SplitMix64."""
    state = (state ^ value) + np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> 27)) * np.uint64(0x94D049BB133111EB)
    mixed: Ints = state ^ (state >> 31)
    return mixed


def deviates(table: OneWay, seed: int) -> tuple[Floats, Floats]:
    """Each group's first normal deviate, and the sum of squares of all df_within of them.

    A SQL aggregate cannot see its group's key, so the draw is a hash of the seed, the design and the F
    ratio. F is first put in one of 65,536 cells per standard deviation, so that engines, whose last digits
    differ, draw the same. Over the choice of seed, the deviates are independent of the data.
    """
    spread = np.sqrt(2 / table.df_between + 2 / table.df_within)
    cell = np.floor(np.log(table.f) / spread * _CELLS_PER_SD + np.euler_gamma)  # F = 1 is not on an edge
    state = _mix(np.zeros(len(cell), np.uint64), seed % 2**64)
    for part in (table.df_between, table.df_within, np.nan_to_num(cell)):
        state = _mix(state, np.ascontiguousarray(part, float).view(np.uint64))
    first, second = (((_mix(state, stream) >> 12) + 0.5) / 2**52 for stream in (1, 2))
    z1 = special.ndtri(first)
    return z1, z1**2 + np.where(
        table.df_within > 1, chi2_quantile(table.df_within - 1, second, upper=False), 0
    )


def healy(table: OneWay, level: Level, z1: Floats | float, sum_z2: Floats | float) -> Bounds:
    """The component is delta**2 / r, for each delta >= 0 that is between two radii from a centre."""
    low, high = f_points(table.df_between, table.df_within, level.tail)
    centre = -z1 * np.sqrt(table.df_within * table.within) / sum_z2
    inner2, outer2 = (
        table.df_within * (table.between / f - table.within) / sum_z2 + centre**2 for f in (high, low)
    )
    inner = np.sqrt(np.maximum(inner2, 0) * (level.side != "upper"))
    outer = np.full(len(centre), np.inf) if level.side == "lower" else np.sqrt(outer2)
    has_left = centre - inner >= 0  # whether the piece left of the centre reaches delta >= 0
    lower = np.maximum(np.where(has_left, centre - outer, centre + inner), 0)
    return Bounds(
        (table.between - table.within) / table.r,
        lower**2 / table.r,
        (centre + outer) ** 2 / table.r,
        POSITIVE,
        missing={Note.EMPTY: ~(centre + outer >= 0)},
        flagged={Note.GAP: has_left & (inner > 0)},
        gap=((centre - inner) ** 2 / table.r, (centre + inner) ** 2 / table.r),
    )
