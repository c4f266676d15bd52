"""Root searches that run for all groups at once."""

from collections.abc import Callable

import numpy as np

from cisql.core._types import Floats, Ints, Mask

_STEPS = 200
_TOLERANCE = 1e-10  # of the last step, in units of the scale; the secant's error is far below its step


def solve(
    function: Callable[[Floats, Ints], Floats], start: Floats, scale: Floats | float, enough: float = 0.0
) -> Floats:
    """The zero of an increasing function in each group, or NaN where there is none.

    `function(x, groups)` is evaluated only for groups that are still searching, and may be infinite.
    `scale` is about how far x moves per unit of the function. With a good start, the secant steps need
    four or five evaluations, where a bracketing solver needs a dozen; bisection takes over if they stray.
    A costly function can save an evaluation: once it is within `enough` of 0, the next step is the answer.
    """
    roots = np.full(len(start), np.nan)
    groups = np.flatnonzero(np.isfinite(start + scale))
    x, unit = start[groups], np.broadcast_to(scale, start.shape)[groups]
    low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    last_x, last_f, reach = x, np.full(len(x), np.nan), 2 * unit
    for step in range(_STEPS):
        if not len(groups):
            break
        f = function(x, groups)
        low, high = np.where(f < 0, x, low), np.where(f > 0, x, high)
        slope = (f - last_f) / (x - last_x) if step else 1 / unit
        proposal = x - np.clip(f / slope, -reach, reach)
        middle = (low + high) / 2
        trusted = (proposal >= low) & (proposal <= high) & (slope > 0) & (slope < np.inf)
        if step > 10 and step % 2:
            trusted &= ~np.isfinite(middle)
        proposal = np.where(trusted, proposal, np.where(np.isfinite(middle), middle, x - np.sign(f) * reach))
        moved = np.abs(proposal - x)
        done = moved <= _TOLERANCE * unit + 4e-16 * np.abs(x)
        if enough:
            near = np.abs(f) <= enough
            proposal, done = np.where(near & ~trusted, x, proposal), done | near
        roots[groups[done]] = proposal[done]
        go = np.flatnonzero(~done & ~np.isnan(f))
        last_x, last_f, reach = x[go], f[go], np.maximum(4 * moved[go], unit[go])
        groups, x, unit, low, high = groups[go], proposal[go], unit[go], low[go], high[go]
    return roots


def last_true(holds: Callable[[Floats], Mask], low: Floats, high: Floats) -> Floats:
    """The largest whole number up to `high` for which `holds`, which is taken to be true at `low`."""
    while (searching := high - low >= np.maximum(1, 2 * np.spacing(high))).any():
        middle = np.where(searching, np.ceil((low + high) / 2), low)
        good = holds(middle)
        low, high = np.where(good, middle, low), np.where(good | ~searching, high, middle - 1)
    return low
