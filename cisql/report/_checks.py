"""Judge intervals against limits."""

import math
from numbers import Real
from typing import Any

from cisql.core._options import ArgumentError
from cisql.report._display import Record, is_finite
from cisql.report._layout import Layout

Limits = tuple[float, float]

VERDICTS = ("fail", "undecided", "pass")  # worst first


def check_limits(within: Any) -> Limits:
    pair = isinstance(within, list | tuple) and len(within) == 2
    if pair and all(isinstance(limit, Real) and not isinstance(limit, bool) for limit in within):
        low, high = map(float, within)
        if low < high and (math.isfinite(low) or math.isfinite(high)):
            return low, high
    raise ArgumentError(
        f"within must be a lower and a higher limit, such as [495, 505] or [495, inf], not {within!r}."
    )


def pieces(row: Record, layout: Layout) -> list[Limits]:
    """The confidence set: no interval, one, or one on each side of a hole."""
    lower, upper, *hole = (layout.get(row, name) for name in ("lower", "upper", "gap_lower", "gap_upper"))
    if lower is None or upper is None or math.isnan(lower) or math.isnan(upper):
        return []
    if None in hole or math.isnan(hole[0]):
        return [(lower, upper)]
    return [(a, b) for a, b in ((lower, hole[0]), (hole[1], upper)) if a != b or math.isfinite(a)]


def verdict(row: Record, layout: Layout, limits: Limits) -> str:
    """The limits belong to the allowed range. Limits that fall into the hole of a confidence set fail."""
    (low, high), parts = limits, pieces(row, layout)
    if not parts:
        return "undecided"
    if low <= parts[0][0] and parts[-1][1] <= high:
        return "pass"
    return "fail" if all(end < low or start > high for start, end in parts) else "undecided"


def severity(row: Record, layout: Layout, limits: Limits | None) -> tuple[int, float]:
    """Sorts the worst first: by verdict, then by how near a limit, or how far past it, the interval is.

    Without limits the widest come first. Groups with no interval follow their peers, having little to show.
    """
    estimate, lower, upper = (layout.get(row, field) for field in ("estimate", "lower", "upper"))
    if limits is None:
        if lower is None or upper is None:
            return 1, 0
        ends = [value for value in (estimate, lower, upper) if is_finite(value)] or [0]
        return 0, min(ends) - max(ends)
    rank = VERDICTS.index(verdict(row, layout, limits))
    if lower is None or not is_finite(estimate):
        return rank, math.inf
    # A small group's wide interval would crowd out the groups that are really off.
    low, high = (lower, upper) if VERDICTS[rank] == "pass" else (estimate, estimate)
    margins = [low - limits[0], limits[1] - high]
    return rank, min(margin for margin, limit in zip(margins, limits, strict=True) if is_finite(limit))
