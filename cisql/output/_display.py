"""Results as text for people: rounded to what the interval supports."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa

from cisql._errors import printable
from cisql.output._layout import Layout
from cisql.output._values import Record, without_months

MISSING_KEY = "(missing)"
BOUNDS = (
    "estimate",
    "lower",
    "upper",
    "gap_lower",
    "gap_upper",
    "baseline",
    "baseline_lower",
    "baseline_upper",
)
OWN_LIMITS = ("within_lower", "within_upper")


def is_finite(value: Any) -> bool:
    return isinstance(value, float | int) and math.isfinite(value)


def plain(value: Any) -> str:
    """Any value of a table, with floats to six digits."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    if isinstance(value, pa.MonthDayNano):
        rest = without_months(value)
        return f"{value.months} month{'s' * (value.months != 1)}" + f", {rest}" * bool(rest)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{plain(k)}: {plain(v) or 'null'}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(plain(item) or "null" for item in value) + "]"
    return printable(str(value))


def key_text(value: Any) -> str:
    """A key is never rounded, as two groups could then look alike."""
    if value is None:
        return MISSING_KEY
    return repr(value).removesuffix(".0") if isinstance(value, float) else plain(value)


def label(row: Record, columns: Iterable[str]) -> str:
    return " · ".join(key_text(row[name]) for name in columns)


def _decimals(row: Record, layout: Layout) -> int | None:
    """How many decimals give the interval's width three digits."""
    fields = BOUNDS[:3] if layout.get(row, "lower") is not None else ("estimate", *BOUNDS[-3:])
    ends = [value for field in fields if is_finite(value := layout.get(row, field))]
    width = max(ends) - min(ends) if ends else 0
    return 2 - math.floor(math.log10(width)) if 0 < width < math.inf else None


def _bound(value: float | None, decimals: int | None, limits: Sequence[float]) -> str:
    if value is None or decimals is None or not math.isfinite(value):
        return plain(value)
    if value and (abs(value) >= 1e15 or (abs(value) < 1e-4 and decimals > 8)):
        return f"{value:.{min(max(decimals + math.floor(math.log10(abs(value))), 2), 16)}e}"
    decimals = max(decimals, 0)

    def sides(number: float) -> list[int]:
        return [(number > limit) - (number < limit) for limit in limits]

    while decimals < 17 and sides(round(value, decimals)) != sides(value):
        decimals += 1  # or a bound that just misses a limit would seem to meet it
    return f"{value:z.{decimals}f}"


def rounded(rows: Sequence[Record], layout: Layout, limits: Sequence[Any] = ()) -> list[dict[str, str]]:
    """The rows of a variable share their decimals, except for a row that would then show too few."""
    own = [_decimals(row, layout) for row in rows]
    seen = defaultdict(list)
    for row, decimals in zip(rows, own, strict=True):
        if decimals is not None:
            seen[layout.get(row, "variable")].append(decimals)
    usual = {variable: statistics.median_high(values) for variable, values in seen.items()}
    texts = []
    for row, decimals in zip(rows, own, strict=True):
        shared = usual.get(layout.get(row, "variable"))
        places = shared if decimals is None or shared is None else max(shared, decimals - 1)
        cells = {
            name: key_text(value) if name in layout.keys else plain(value)
            for name, value in layout.labelled(row).items()
        }
        near = [limit for limit in (*limits, *(layout.get(row, f) for f in OWN_LIMITS)) if is_finite(limit)]
        for name in (layout.names[field] for field in BOUNDS if field in layout.names):
            cells[name] = _bound(row[name], places, near)
        if (level := layout.get(row, "confidence")) is not None and round(level, 4) < 1:
            cells[layout.names["confidence"]] = f"{level:.4g}"
        texts.append(cells)
    return texts
