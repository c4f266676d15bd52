"""One interval as text, such as 12.1 [10.9, 13.4]. A cell depends on its own row alone."""

import datetime
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from cisql.output._display import is_finite
from cisql.output._layout import Layout
from cisql.output._values import Record

# A result does not name its estimator, but these methods give only shares and their differences.
_OF_SHARES = ("wilson", "clopper_pearson", "agresti_coull", "jeffreys", "goodman", "newcombe", "count")
_MOST_ADDED = 3  # decimals, to keep a number off a mark
_CLOCKS = (  # how to write the times of an interval that is at least so many seconds wide
    (259_200, 86_400, "%Y-%m-%d"),
    (600, 60, "%Y-%m-%d %H:%M"),
    (10, 1, "%Y-%m-%d %H:%M:%S"),
    (0, 1e-6, "%Y-%m-%d %H:%M:%S.%f"),
)

Writer = Callable[[Any], str]


def is_share(method: str | None) -> bool:
    return (method or "").partition("+")[0] in _OF_SHARES


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0


def _decimals(value: float, usual: int, marks: Sequence[float]) -> int:
    """More than usual for a number that would seem to lie on a mark, as a bound of 0.04 on 0."""
    tried = range(usual, usual + _MOST_ADDED + 1)
    return usual if value in marks else next((n for n in tried if round(value, n) not in marks), usual)


def _for_numbers(estimate: Any, ends: Sequence[Any], *, percent: bool) -> Writer:
    """Two digits of the width. An end at 0 or 1 may be just the parameter's limit, so others count first."""
    factor = 100 if percent else 1
    finite = [each * factor for each in (estimate, *ends) if is_finite(each)]
    inner = [each for each in finite if each == (estimate or 0) * factor or abs(each) not in (0, factor)]
    widths = [max(each) - min(each) for each in (inner, finite) if each]
    width, size = next(filter(None, widths), 0), max(map(abs, finite), default=0)
    if width:
        usual = 1 - _magnitude(min(width, 1e308))
    else:  # up to six digits of a constant, and three of an estimate without bounds
        most = max((5 if len(finite) > 1 else 2) - _magnitude(size), 0)
        usual = next(n for n in range(most + 1) if round(size, n) == round(size, most))
    usual = min(usual, 15 - _magnitude(size))

    def write(value: float) -> str:
        value *= factor
        if math.isinf(value):
            return "∞" if value > 0 else "-∞"
        decimals = _decimals(value, usual, (0, factor))
        if value and not 1e-6 <= size < 1e15:
            text = f"{value:.{max(decimals + _magnitude(value), 0)}e}"
        else:
            text = f"{round(value, decimals):z{',' * (size >= 1e4)}.{max(decimals, 0) * (size >= 1e-6)}f}"
        return text + "%" * percent

    return write


def _time(step: float, form: str, day: str, value: Any) -> str:
    if isinstance(value, float):
        return "∞" if value > 0 else "-∞"
    if not isinstance(value, datetime.datetime):
        return str(value)
    half = datetime.timedelta(seconds=step / 2 * (value.year < datetime.MAXYEAR))
    return format(value + half, form).removeprefix(day)


def _for_dates(estimate: Any, ends: Sequence[Any]) -> tuple[Writer, Writer]:
    """For the estimate, and for the ends, which do not repeat its day."""
    times = [each for each in (estimate, *ends) if isinstance(each, datetime.datetime)]
    width = (max(times) - min(times)).total_seconds() if times else 0
    if all(each.time() == datetime.time() for each in times):
        width = math.inf
    _, step, form = next(each for each in _CLOCKS if (width or 10) >= each[0])
    first = partial(_time, step, form, "")
    return first, partial(_time, step, form, first(estimate)[:10] + " ")


def _piece(lower: Any, upper: Any, write: Writer) -> str:
    opening, closing = "(" if lower == -math.inf else "[", ")" if upper == math.inf else "]"
    return f"{opening}{write(lower)}, {write(upper)}{closing}"


def _value(value: Any) -> Any:
    """A decimal as a float, and NaN as None."""
    if value is None or value != value:
        return None
    return float(value) if hasattr(value, "as_integer_ratio") else value


def cell(row: Record, layout: Layout, percent: bool | None = None) -> str:
    """Unless `percent` says otherwise, a share is a percentage."""
    fields = ("estimate", "lower", "upper", "gap_lower", "gap_upper")
    estimate, lower, upper, left, right = values = [_value(layout.get(row, each)) for each in fields]
    if all(isinstance(each, float | None) for each in values):
        percent = is_share(layout.get(row, "method")) if percent is None else percent
        first = write = _for_numbers(estimate, values[1:], percent=percent)
    else:
        first, write = _for_dates(estimate, values[1:])
        if lower or upper:  # dates have no infinity, so an open end is missing
            lower, upper = lower or -math.inf, upper or math.inf
    parts = [] if estimate is None else [first(estimate)]
    if lower is not None and upper is not None:
        pieces = [(lower, upper)]
        if left is not None and right is not None:
            pieces = [(a, b) for a, b in ((lower, left), (right, upper)) if a != b or math.isfinite(a)]
        parts.append(" or ".join(_piece(*each, write) for each in pieces))
    note = layout.get(row, "note")
    return " ".join(parts + [f"({note})"] * isinstance(note, str))


def p_text(p: float | None) -> str:
    if p is None or p != p:
        return ""
    return "<0.001" if p < 0.001 else f"{p:.{_decimals(p, 3, (0.01, 0.05, 0.1))}f}"
