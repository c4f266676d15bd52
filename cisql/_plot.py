"""Draw a result's intervals. matplotlib is imported on the first call."""

import datetime
import io
import math
import re
import warnings
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
import pandas as pd
import pyarrow as pa

from cisql.core._options import ArgumentError, suggest
from cisql.engines._duckdb import _reader
from cisql.report._checks import Limits, check_limits, pieces, verdict
from cisql.report._display import Record, is_finite, key_text, label
from cisql.report._errors import printable
from cisql.report._layout import Layout, layout_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_ROWS, MAX_PANELS, MAX_POINTS = 200, 12, 5000

# The shapes repeat what the colours say.
_STYLES = {
    None: ("#2b5d8f", "o"),
    "pass": ("#2e7d5b", "o"),
    "undecided": ("#b87700", "D"),
    "fail": ("#c2302b", "s"),
}
_INK, _QUIET, _FAINT = "#39424e", "#8b95a1", "#e3e7ec"
_NO_GLYPH = "Glyph .* missing|Matplotlib currently does not support"


def plot(
    result: Any, *, within: Sequence[float] | None = None, trend: str | None = None, title: str | None = None
) -> "Figure":
    """Draw the intervals of a pandas, polars, Arrow or DuckDB result, and return the matplotlib figure.

    `within` is a pair of limits, either of which may be infinite; the intervals are then marked pass,
    undecided or fail. `trend` names an ordered key, such as the day, to run along the horizontal axis.
    An arrow stands for an infinite bound. A figure holds up to 200 intervals, or 5,000 along a trend, in
    up to 12 panels.
    """
    table = _as_arrow(result)
    layout = layout_of(table.column_names)
    if layout is None:
        raise ArgumentError("result must have the columns estimate, lower and upper, as an estimator gives.")
    if trend is not None and trend not in layout.keys:
        raise ArgumentError(f"trend={trend!r} is not a key of the result. {suggest(trend, layout.keys)}")
    if len(table) > (most := MAX_POINTS if trend else MAX_ROWS):
        raise ArgumentError(f"A plot holds {most:,} intervals, not {len(table):,}. Select some groups first.")
    figure = draw(table.to_pylist(), layout, None if within is None else check_limits(within), trend)
    if title:
        figure.suptitle(printable(title), parse_math=False, color=_INK)
    figure._repr_png_ = lambda: rendered(figure, "png")  # type: ignore[attr-defined]  # for notebooks
    return figure


def _as_arrow(result: Any) -> Any:
    if isinstance(result, pd.DataFrame):
        if any(name is not None for name in result.index.names):
            result = result.reset_index()
        # Periods and intervals have no plain Arrow form, and a key may mix types.
        odd = [
            name
            for name, kind in result.dtypes.items()
            if kind.name.startswith(("period", "category", "inter"))
        ]
        result = result.assign().rename(columns=str)
        for name in map(str, odd):
            result[name] = [None if pd.isna(value) else str(value) for value in result[name]]
        return pa.Table.from_pandas(result, preserve_index=False)
    if isinstance(result, duckdb.DuckDBPyRelation):
        return _reader(result).read_all()
    if hasattr(type(result), "toArrow"):  # Spark
        return result.toArrow()
    result = result.collect() if hasattr(result, "collect_schema") and hasattr(result, "collect") else result
    if not hasattr(result, "__arrow_c_stream__"):
        raise ArgumentError(
            f"result must be a pandas, polars, Arrow or DuckDB table, not {type(result).__name__}."
        )
    return result.to_arrow() if hasattr(result, "to_arrow") else pa.table(result)


def panel_columns(layout: Layout, trend: str | None) -> list[str]:
    """Variables have scales of their own, and trends would hide each other, so each gets a panel."""
    if trend:
        return [name for name in layout.labels if name != trend]
    return [layout.names["variable"]] if "variable" in layout.names else []


def draw(
    rows: Sequence[Record],
    layout: Layout,
    limits: Limits | None,
    trend: str | None,
    width: float = 8,
    neutral: float | None = None,
) -> "Figure":
    """`neutral` is the value that means no difference. It gets a line where it is in view."""
    from matplotlib.figure import Figure

    splitting = panel_columns(layout, trend)
    panels: dict[str, list[Record]] = {}
    for row in rows:
        panels.setdefault(label(row, splitting), []).append(row)
    if len(panels) > MAX_PANELS:
        raise ArgumentError(
            f"A plot holds {MAX_PANELS} panels, not {len(panels):,}. Select some groups first."
        )
    panels = panels or {"": []}
    heights = [1.8 if trend else 0.24 * len(part) + 0.3 for part in panels.values()]
    figure = Figure(figsize=(width, sum(heights) + 0.3 * len(panels) + 0.3), layout="constrained")
    shared = trend is not None and "variable" not in layout.names
    grid = figure.subplots(len(panels), squeeze=False, height_ratios=heights)
    for axes, (name, part) in zip(grid[:, 0], panels.items(), strict=True):
        axes.set_title(_short(name, int(width * 10)), loc="left", fontsize=10, color=_INK, parse_math=False)
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0, labelsize=9, colors=_INK)
        axes.ticklabel_format(axis="y" if trend else "x", useOffset=False)
        axes.grid(axis="y" if trend else "x", color=_FAINT)
        axes.set_axisbelow(True)
        if trend:
            places = _trend_axis(axes, [row[trend] for row in rows], int(width))
            axes.xaxis.offsetText.set(visible=axes is grid[-1, 0], size=9, color=_INK)
            at = [places.get(row[trend]) for row in part]
        else:
            naming = [column for column in layout.labels if column not in splitting]
            names = [_short(label(row, naming) or "all rows", int(width * 4.5)) for row in part]
            axes.set_yticks(range(len(part)), names, parse_math=False)
            axes.set_ylim(max(len(part), 1) - 0.4, -0.6)
            axes.locator_params(axis="x", nbins=int(width) + 2)
            at = list(range(len(part)))
        span = _span(rows if shared else part, layout, limits)
        _intervals(axes, list(zip(at, part, strict=True)), layout, limits, span, upright=trend is not None)
        if neutral is not None and span[0] < neutral < span[1]:
            (axes.axhline if trend else axes.axvline)(neutral, color=_QUIET, linewidth=1, zorder=1)
    return figure


def _short(text: str, most: int) -> str:
    """Cut from the middle, since long keys tend to differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2) :]}"


def _trend_axis(axes: Any, keys: list[Any], ticks: int) -> dict[Any, float]:
    """Lay out the horizontal axis, and return each key's place on it. A missing key has none."""
    from matplotlib import dates, ticker

    values = list(dict.fromkeys(key for key in keys if key is not None))
    if values and isinstance(values[0], datetime.date):
        places = [float(dates.date2num(value)) for value in values]  # type: ignore[no-untyped-call]
        zone = getattr(values[0], "tzinfo", None)
        locator = dates.AutoDateLocator(zone, minticks=2, maxticks=ticks + 3)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, zone))  # type: ignore[no-untyped-call]
    elif all(isinstance(value, int | float | Decimal) and math.isfinite(value) for value in values):
        places = [float(value) for value in values]
        axes.xaxis.set_major_locator(ticker.MaxNLocator(ticks, integer=True))
    else:
        values.sort()
        places = [float(i) for i in range(len(values))]
        step = math.ceil(len(values) / max(ticks - 1, 1))
        axes.set_xticks(places[::step], [_short(key_text(v), 12) for v in values[::step]], parse_math=False)
    if places:
        margin = (max(places) - min(places)) * 0.03 or 1
        axes.set_xlim(min(places) - margin, max(places) + margin)
    return dict(zip(values, places, strict=True))


def _span(rows: Sequence[Record], layout: Layout, limits: Limits | None) -> tuple[float, float]:
    fields = ("estimate", "lower", "upper", "gap_lower", "gap_upper")
    values = [layout.get(row, field) for row in rows for field in fields]
    finite = [value for value in (*values, *(limits or ())) if is_finite(value) and abs(value) < 1e300] or [0]
    margin = (max(finite) - min(finite)) * 0.06 or abs(finite[0]) * 0.06 or 1
    return min(finite) - margin, max(finite) + margin


def _intervals(
    axes: Any,
    placed: list[tuple[float | None, Record]],
    layout: Layout,
    limits: Limits | None,
    span: tuple[float, float],
    upright: bool,
) -> None:
    (axes.set_ylim if upright else axes.set_xlim)(span)
    if limits:
        inside = max(limits[0], span[0]), min(limits[1], span[1])
        (axes.axhspan if upright else axes.axvspan)(
            *inside, color=_STYLES["pass"][0], alpha=0.07, linewidth=0
        )
        for limit in filter(is_finite, limits):
            (axes.axhline if upright else axes.axvline)(limit, color=_INK, linewidth=1, linestyle="--")
    lines: dict[str | None, list[tuple[float, float, float]]] = {}
    marks: dict[tuple[str | None, str], list[tuple[float, float]]] = {}
    for at, row in placed:
        if at is None:
            continue
        state = verdict(row, layout, limits) if limits else None
        estimate, parts = layout.get(row, "estimate"), pieces(row, layout)
        if is_finite(estimate):
            marks.setdefault((state, _STYLES[state][1]), []).append((at, estimate))
        if not parts:
            if not upright:
                words = f"no interval ({layout.get(row, 'note') or 'missing'})"
                axes.text(
                    1,
                    at,
                    words,
                    transform=axes.get_yaxis_transform(),
                    ha="right",
                    va="center",
                    size=8,
                    color=_INK,
                    parse_math=False,
                )
            continue
        for part in parts:
            start, stop = (min(max(end, span[0]), span[1]) for end in part)
            lines.setdefault(state, []).append((at, start, stop))
        for end, arrow, bound in zip(
            span, "v^" if upright else "<>", (parts[0][0], parts[-1][1]), strict=True
        ):
            if math.isinf(bound):
                marks.setdefault((state, arrow), []).append((at, end))
    scale = 1 if len(placed) <= 60 or not upright else 0.5

    def trace(points: list[tuple[float, float]], *shape: str, **style: Any) -> None:
        along, values = zip(*points, strict=True)
        axes.plot(*((along, values) if upright else (values, along)), *shape, **style)

    for state, strokes in lines.items():
        # One broken line takes a fraction of the SVG that a line for each interval would.
        path = [point for at, start, stop in strokes for point in ((at, start), (at, stop), (at, math.nan))]
        trace(path, color=_STYLES[state][0], linewidth=2 * scale, solid_capstyle="butt")
    for (state, shape), points in marks.items():
        trace(points, shape, color=_STYLES[state][0], markersize=4.5 * scale, clip_on=shape not in "<>v^")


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
