"""Draw a result's intervals. matplotlib is imported on the first call."""

import io
import math
import re
import warnings
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from cisql._errors import printable
from cisql.core._errors import ArgumentError, suggest
from cisql.engines._request import as_list
from cisql.output._chart import Chart, chart, stated_order
from cisql.output._checks import (
    Limits,
    as_words,
    check_limits,
    field,
    is_dated,
    numbers,
    require_kind,
    verdicts,
)
from cisql.output._display import label
from cisql.output._layout import Layout, layout_of
from cisql.output._results import as_arrow
from cisql.output._values import as_number, python_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_ROWS, MAX_PANELS, MAX_POINTS, MAX_IN_FUNNEL = 200, 12, 5000, 100_000

_FIELDS = (
    *("rollup", "variable", "contrast", "estimate", "lower", "upper", "n", "confidence", "method", "note"),
    *("gap_lower", "gap_upper", "p_value", "within_lower", "within_upper", "reason", "check"),
    *("baseline", "baseline_lower", "baseline_upper", "baseline_periods"),
)
_NO_GLYPH = "Glyph .* missing|Matplotlib currently does not support"


def plot(
    result: Any,
    *,
    within: Sequence[float | str] | None = None,
    trend: str | None = None,
    funnel: bool = False,
    title: str | None = None,
    panels: str | Sequence[str] | None = None,
    reference: float | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    legend: bool = True,
    ax: Any = None,
) -> "Figure":
    """Draw the intervals of a pandas, polars, Arrow or DuckDB result, and return the matplotlib figure.

    `within` is a pair of limits: numbers, either of which may be infinite, or columns of the result. The
    intervals are then marked pass, undecided or fail. `trend` names an ordered key, such as the day, to run
    along the horizontal axis, and `panels` the keys whose values each get a panel. `reference` draws a line
    at a value. `ax` is the matplotlib axes to draw in, or one for each panel. An arrow stands for an
    infinite bound. A figure holds up to 200 intervals, or 5,000 along a trend, in up to 12 panels.

    A `funnel` holds 100,000. It draws each estimate against its n, and marks those whose intervals leave out
    the `reference`, or else the mean of all.

    >>> import pandas as pd, cisql
    >>> fills = pd.DataFrame({"line": ["A"] * 3 + ["B"] * 3, "weight": [499, 500, 501, 503, 504, 506]})
    >>> result = cisql.mean(fills, "weight", by="line")
    >>> figure = cisql.plot(result, within=(495, 505), reference=500, xlabel="mean weight (g)")
    >>> figure.axes[0].get_xlabel()
    'mean weight (g)'
    """
    table = as_arrow(result)
    layout = layout_of(table.column_names)
    if layout is None:
        raise ArgumentError("result must have the columns estimate, lower and upper, as an estimator gives.")
    limits = None if within is None else check_limits(within)
    layout = _with_added_keys(table, layout, [trend, *as_list(panels)], limits or ())
    if trend is not None and trend not in layout.keys:
        raise ArgumentError(f"trend={trend!r} is not a key of the result. {suggest(trend, layout.keys)}")
    for key in as_list(panels):
        if key not in (others := [name for name in layout.labels if name != trend]):
            raise ArgumentError(f"panels={key!r} is not a key to split the result by. {suggest(key, others)}")
    is_number = isinstance(reference, Real) and not isinstance(reference, bool) and math.isfinite(reference)
    if reference is not None and not is_number:
        raise ArgumentError(f"reference must be a finite number, not {reference!r}.")
    if limits:
        table = _judged(table, layout, limits)
    drawing = chart_of(table, layout, limits, trend, as_list(panels), reference, funnel)
    return figure_of(drawing, interval_name(table, layout), title, (xlabel, ylabel), legend, ax)


def _with_added_keys(table: pa.Table, layout: Layout, asked: list[Any], limits: Sequence[Any]) -> Layout:
    """A column that was added to a result is a key if it is asked for, or tells more of the rows apart."""
    added = [name for each, name in layout.names.items() if each not in _FIELDS and name not in limits]
    keys, rows = [name for name in added if name in asked], python_rows(table[:MAX_POINTS])

    def told_apart(names: list[str]) -> int:
        return len({label(row, [*layout.labels, *names]) for row in rows} - {""})

    for name in sorted(added, key=lambda name: pa.types.is_floating(table[name].type)):
        if told_apart([*keys, name]) > told_apart(keys):
            keys.append(name)
    return Layout([*layout.keys, *keys], layout.names)


def _judged(table: pa.Table, layout: Layout, limits: Limits) -> pa.Table:
    ends = []
    for limit in limits:
        if not isinstance(limit, str):
            require_kind(limit, is_dated(table, layout))
            ends.append(np.full(len(table), as_number(limit)))
        elif limit not in (names := table.column_names):
            raise ArgumentError(f"within names {limit!r}, which the result lacks. {suggest(limit, names)}")
        else:
            try:
                ends.append(numbers(table[limit]))
            except pa.ArrowException:
                raise ArgumentError(f"within names {limit!r}, which does not hold numbers.") from None
    for stale in ("within_lower", "within_upper"):
        layout.names.pop(stale, None)
    if any(isinstance(limit, str) for limit in limits):
        table = layout.extended(table, {"within_lower": ends[0], "within_upper": ends[1]})
    return layout.extended(table, {"check": as_words(verdicts(table, layout, *ends))})


def chart_of(
    table: pa.Table,
    layout: Layout,
    limits: Limits | None,
    trend: str | None,
    panels: Sequence[str] = (),
    reference: float | None = None,
    funnel: bool = False,
) -> Chart:
    if funnel and (trend or "n" not in layout.names):
        raise ArgumentError("A funnel runs along the result's column n, so it needs that, and no trend.")
    if len(table) > (most := MAX_IN_FUNNEL if funnel else MAX_POINTS if trend else MAX_ROWS):
        advice = "Select some groups first" + ", or draw a funnel" * (most == MAX_ROWS)
        raise ArgumentError(f"A plot holds {most:,} intervals, not {len(table):,}. {advice}.")
    order = stated_order(table[trend]) if trend else []
    drawing = chart(
        python_rows(table),
        layout,
        within=limits,
        trend=trend,
        order=order,
        panels=panels,
        reference=reference,
        funnel=funnel,
    )
    if (count := len(drawing.panels)) > MAX_PANELS:
        raise ArgumentError(f"A plot holds {MAX_PANELS} panels, not {count:,}. Select some groups first.")
    return drawing


def interval_name(table: pa.Table, layout: Layout) -> str:
    """Rank methods reach a little more than was asked, so the least level stands for all."""
    levels = field(table, layout, "confidence")
    return f"{np.nanmin(levels) * 100:.4g}% interval" if np.isfinite(levels).any() else "interval"


def figure_of(
    drawing: Chart,
    interval: str,
    title: str | None,
    labels: tuple[str | None, str | None] = (None, None),
    legend: bool = True,
    ax: Any = None,
) -> "Figure":
    from matplotlib.axes import Axes

    from cisql.output._figure import draw

    given = None if ax is None else list(np.ravel(ax))
    if given is not None and not all(isinstance(each, Axes) for each in given):
        raise ArgumentError(f"ax must be matplotlib axes, not {type(ax).__name__}.")
    if given is not None and len(given) != (count := len(drawing.panels)):
        raise ArgumentError(f"ax must hold one axes for each panel: {count}, not {len(given)}.")
    usual = (f"estimate and {interval}", " · ".join(drawing.naming))[:: -1 if drawing.trend else 1]
    usual = ("n", "estimate") if drawing.funnel else usual
    x, y = (printable(default if own is None else own) for own, default in zip(labels, usual, strict=True))
    figure = draw(
        drawing,
        labels=(x, y),
        title=printable(title) if title else None,
        legend=(interval if drawing.funnel else f"estimate and {interval}") if legend else None,
        given=given,
    )
    if given is None:
        figure._repr_png_ = lambda: rendered(figure, "png")  # type: ignore[attr-defined]  # for notebooks
    return figure


def rendered(figure: "Figure", kind: str) -> bytes:
    """SVG keeps its text as text, so the reader's fonts supply the scripts that matplotlib's lacks."""
    from matplotlib import rc_context

    content = io.BytesIO()
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        if kind == "svg":
            warnings.filterwarnings("ignore", _NO_GLYPH)
        figure.savefig(content, format=kind, dpi=144)
    return content.getvalue()


def save(figure: "Figure", path: Path) -> bool:
    """Returns whether the font had every character."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _NO_GLYPH)
        path.write_bytes(rendered(figure, path.suffix.lower().removeprefix(".")))
    return not any(re.match(_NO_GLYPH, str(warning.message)) for warning in caught)
