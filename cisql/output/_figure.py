"""Draw a chart with matplotlib."""

import math
import textwrap
from dataclasses import replace
from typing import Any

from matplotlib import dates, ticker
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cisql.output._chart import Chart, Mark, Panel, Span, Trend, clipped, shortened
from cisql.output._display import is_finite, key_text
from cisql.output._funnel import Funnel

# The shapes repeat what the colours say.
_STYLES = {
    None: ("#2b5d8f", "o"),
    "pass": ("#2e7d5b", "o"),
    "undecided": ("#b87700", "D"),
    "fail": ("#c2302b", "s"),
}
_PLACES = {"near": ("#8d9aa9", "o"), "above": ("#b4500f", "^"), "below": ("#2b5d8f", "v")}
_INK, _QUIET, _FAINT, _ALLOWED = "#39424e", "#6f7985", "#e3e7ec", "#2e7d5b22"
_TEXT: dict[str, Any] = {"color": _INK, "parse_math": False}
_COLUMN_ROWS = 50  # a longer list continues in the next column
_CORNERS = ((-1, 0), (1, 0), (1, 1), (-1, 1))  # of a box: the side of its place, and the end of its range
_LINE = 0.17  # inches for a line of a label


def _wrapped(names: list[str], width: int, lines: int) -> list[str]:
    """Names that would look alike when cut keep more of their length."""
    for allowed in range(lines, lines + 3):
        cut = [shortened(name, width * allowed - 4 * (allowed - 1)) for name in names]
        if len(set(cut)) == len(set(names)):
            break
    return [name if len(name) <= width else textwrap.fill(name, width) for name in cut]


def _in_columns(panel: Panel) -> list[Panel]:
    size = math.ceil(len(panel.marks) / math.ceil(len(panel.marks) / _COLUMN_ROWS))
    parts = (panel.marks[start : start + size] for start in range(0, len(panel.marks), size))
    return [replace(panel, marks=[replace(m, at=i) for i, m in enumerate(part)]) for part in parts]


def _date_ticks(axis: Any, most: int, zone: Any) -> None:
    locator = dates.AutoDateLocator(zone, minticks=2, maxticks=most)  # type: ignore[no-untyped-call]
    axis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, zone))  # type: ignore[no-untyped-call]


def _trend_axis(axes: Any, trend: Trend, ticks: int) -> None:
    values = list(trend.places)
    if trend.kind == "dates":
        zone = getattr(values[0], "tzinfo", None)
        _date_ticks(axes.xaxis, ticks + 2, zone)
        if trend.step >= 1 and len(values) <= ticks:  # days have no hours between them
            shown = sorted(values)[:: math.ceil(len(values) / 5)]
            axes.set_xticks(
                [trend.places[value] for value in shown], [f"{value:%Y-%m-%d}" for value in shown]
            )
    elif trend.kind == "numbers":
        axes.xaxis.set_major_locator(ticker.MaxNLocator(ticks, integer=True))
    else:
        names = {trend.places[value]: shortened(key_text(value), 24) for value in values}
        room = (ticks - 1) * 12 // max(12, *map(len, names.values()))  # a tick has room for 12 letters
        shown = list(names)[:: math.ceil(len(names) / max(room, 1))]
        axes.set_xticks(shown, [names[place] for place in shown], **_TEXT)
    axes.set_xlim(trend.span)


def _name_axis(axes: Any, names: list[str], slots: int, inches: float) -> None:
    """Where the axes are too low for every name, only some are written."""
    lines = max((name.count("\n") + 1 for name in names), default=1)
    room = inches * 72 / max(slots, 1) / (1.25 * lines)
    step = math.ceil(7 / room)
    axes.set_yticks(range(0, len(names), step), names[::step], size=min(10, room * step), **_TEXT)
    axes.set_ylim(max(slots, 1) - 0.4, -0.6)


class _Pen:
    """Draws on one axes. A trend's intervals and a funnel's stand upright, and others lie flat."""

    def __init__(self, axes: Any, chart: Chart, span: Span) -> None:
        self.axes, self.chart, self.span, self.upright = axes, chart, span, chart.upright

    def point(self, at: float, value: float) -> tuple[float, float]:
        return (at, value) if self.upright else (value, at)

    def trace(self, points: list[tuple[float, float]], *shape: str, **style: Any) -> None:
        self.axes.plot(*zip(*(self.point(*point) for point in points), strict=True), *shape, **style)

    def guides(self) -> None:
        axes, chart = self.axes, self.chart
        (axes.set_ylim if self.upright else axes.set_xlim)(self.span)
        rule, band = (axes.axhline, axes.axhspan) if self.upright else (axes.axvline, axes.axvspan)
        if chart.limits:
            band(*clipped(chart.limits, self.span), color=_ALLOWED, linewidth=0)
            for limit in filter(is_finite, chart.limits):
                rule(limit, color=_INK, linewidth=1, linestyle="--")
        if chart.reference is not None:
            rule(chart.reference, color=_QUIET, linewidth=1.4, linestyle=":", zorder=1)

    def boxes(self, ranges: list[tuple[float, Span]], colour: str, width: float) -> None:
        half = width / 2 * (self.chart.trend.step if self.chart.trend else 1)
        corners = [
            [self.point(at + side * half, clipped(pair, self.span)[end]) for side, end in _CORNERS]
            for at, pair in ranges
        ]
        if corners:
            self.axes.add_collection(PolyCollection(corners, facecolors=colour, zorder=0.8), autolim=False)

    def intervals(self, marks: list[Mark]) -> None:
        self.boxes([(mark.at, mark.limits) for mark in marks if mark.limits], _ALLOWED, 0.9)
        self.boxes([(mark.at, mark.usual) for mark in marks if mark.usual], "#ccd3db", 0.6)
        lines: dict[str | None, list[tuple[float, float]]] = {}
        points: dict[tuple[str | None, str], list[tuple[float, float]]] = {}
        for mark in marks:
            state = mark.state if mark.state in _STYLES else None
            if mark.estimate is not None:
                points.setdefault((state, _STYLES[state][1]), []).append((mark.at, mark.estimate))
            if mark.remark and not self.upright:
                place = {"transform": self.axes.get_yaxis_transform(), "ha": "right", "va": "center"}
                self.axes.text(1, mark.at, mark.remark, size=8, **place, **_TEXT)
            for piece in mark.pieces:
                # One broken line takes a fraction of the SVG that a line for each interval would.
                lines.setdefault(state, []).extend(
                    (mark.at, v) for v in (*clipped(piece, self.span), math.nan)
                )
                for bound, edge, arrow in zip(piece, self.span, "v^" if self.upright else "<>", strict=True):
                    if math.isinf(bound):
                        points.setdefault((state, arrow), []).append((mark.at, edge))
        scale = 0.5 if self.upright and len(marks) > 60 else 1
        for state, path in lines.items():
            self.trace(path, color=_STYLES[state][0], linewidth=2 * scale, solid_capstyle="butt")
        for (state, shape), found in points.items():
            self.trace(
                found, shape, color=_STYLES[state][0], markersize=5 * scale, clip_on=shape not in "<>v^"
            )

    def funnel(self, marks: list[Mark]) -> None:
        """A point shows its verdict, or else where its interval lies."""
        self.axes.set_xscale("log")
        self.axes.xaxis.set(major_formatter="{x:,.0f}", minor_locator=ticker.NullLocator())
        sizes = [mark.at for mark in marks] or [1]
        steps = (1,) if max(sizes) > 3000 * min(sizes) else (1, 2, 5)
        self.axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
        self.axes.set_xlim(min(sizes) / 1.6, max(sizes) * 1.6)
        funnel = Funnel.of(marks, self.chart.reference)
        points: dict[tuple[str, str], list[tuple[float, float]]] = {}
        for mark in marks:
            if mark.estimate is not None:
                place = _PLACES[funnel.place(mark) if funnel else "near"]
                style = _STYLES.get(mark.state, place) if mark.state else place
                points.setdefault(style, []).append((mark.at, mark.estimate))
        size = 3 if len(marks) > 300 else 5
        for (colour, shape), found in sorted(points.items(), key=lambda each: -len(each[1])):
            self.trace(found, shape, color=colour, markersize=size, markeredgewidth=0, alpha=0.8)
        if funnel:
            self.axes.axhline(funnel.centre, color=_QUIET, linewidth=1.4, linestyle=":")
            for end in (0, 1):
                self.trace([(at, pair[end]) for at, pair in funnel.limits], color=_INK, linewidth=1)


def _funnel_legend(chart: Chart, interval: str) -> list[Any]:
    centre = "the mean" if chart.reference is None else "the reference"
    names = {"above": f"{interval} above {centre}", "below": "below it"}
    styles = {names[place]: _PLACES[place] for place in names if not any(m.state for m in chart.marks)}
    points = [Line2D([], [], color=c, marker=m, linewidth=0, label=name) for name, (c, m) in styles.items()]
    return [*points, Line2D([], [], color=_INK, linewidth=1, label="typical margin")]


def _legend(chart: Chart, interval: str) -> list[Any]:
    marks = chart.marks
    states = {mark.state if mark.state in _STYLES else None for mark in marks}
    states -= {None} if chart.funnel else set()
    handles: list[Any] = [
        Line2D([], [], color=colour, marker=shape, linewidth=2, markersize=5, label=state or interval)
        for state, (colour, shape) in _STYLES.items()
        if state in states
    ]
    handles += _funnel_legend(chart, interval) if chart.funnel else []
    if chart.limits or any(mark.limits for mark in marks):
        handles.append(Patch(color=_ALLOWED, linewidth=0, label="within the limits"))
    if any(mark.usual for mark in marks):
        handles.append(Patch(color="#ccd3db", linewidth=0, label="usual range"))
    if chart.reference is not None:
        name = f"reference: {chart.reference:g}"
        handles.append(Line2D([], [], color=_QUIET, linewidth=1.4, linestyle=":", label=name))
    return handles


def draw(
    chart: Chart, *, labels: tuple[str, str], title: str | None, legend: str | None, given: list[Any] | None
) -> Figure:
    """`labels` are those of x and y, `legend` names an unjudged interval, and `given` are the user's axes."""
    panels, across = chart.panels, math.ceil(len(chart.panels) / 4)
    if not (given or chart.upright) and len(panels) == 1 and len(panels[0].marks) > _COLUMN_ROWS:
        panels = _in_columns(panels[0])
        across = len(panels)
    slots = max(len(panel.marks) for panel in panels)
    if not chart.upright and len(chart.panels) > 1 and slots * len(panels) > 24:
        across = max(across, min(len(panels), 2 if len(panels) == 4 else 3))
    names = [
        _wrapped([m.name for m in p.marks], 36 if across == 1 else 24, 1 if given else 2 + (slots <= 10))
        for p in panels
    ]
    down = math.ceil(len(panels) / across)
    if given:
        figure, cells, heights = given[0].figure.figure, given, [a.bbox.height / a.figure.dpi for a in given]
    else:
        lines = max((name.count("\n") + 1 for each in names for name in each), default=1)
        pitch = _LINE * lines + (0.14 if slots * down <= 20 else 0.02)
        height = (3.4 if down == 1 else 1.7) if chart.upright else max(pitch * slots + 0.2, 1.2 / down)
        size = (9 if across == 1 else 4.5 * across + 2, (height + 0.55) * down + 0.7 + 0.35 * bool(title))
        figure, heights = Figure(figsize=size, layout="constrained"), [height] * len(panels)
        cells = [figure.add_subplot(down, across, i + 1) for i in range(len(panels))]

    for i, (axes, panel) in enumerate(zip(cells, panels, strict=True)):
        axes.set_title(shortened(panel.title, 84 // across), loc="left", size=11, **_TEXT)
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0, labelsize=10, colors=_INK)
        axes.ticklabel_format(axis="y" if chart.upright else "x", useOffset=False)
        axes.grid(axis="y" if chart.upright else "x", color=_FAINT)
        axes.set_axisbelow(True)
        ticks = int(axes.bbox.width / axes.figure.dpi) + 1
        is_lowest = bool(given) or i + across >= len(panels)
        if chart.trend:
            _trend_axis(axes, chart.trend, ticks)
            axes.xaxis.offsetText.set(visible=is_lowest, size=9, color=_INK)
        elif not chart.funnel:
            _name_axis(axes, names[i], slots, heights[i])
            axes.locator_params(axis="x", nbins=max(ticks, 4))
        if chart.has_dates:
            _date_ticks(axes.yaxis if chart.upright else axes.xaxis, max(ticks, 5), None)
        if is_lowest:
            axes.set_xlabel(labels[0], size=11, **_TEXT)
        if given or (i % across == 0 and down == 1):
            axes.set_ylabel(labels[1], size=11, **_TEXT)
        pen = _Pen(axes, chart, panel.span)
        pen.guides()
        (pen.funnel if chart.funnel else pen.intervals)(panel.marks)

    if down > 1 and not given:
        figure.supylabel(labels[1], size=11, **_TEXT)
    handles = _legend(chart, legend) if legend else []
    style: dict[str, Any] = {"handles": handles, "ncols": 6, "frameon": False, "labelcolor": _INK}
    if handles and (given or len(cells) == 1):
        style["ncols"] = 3 if given else 6
        cells[0].legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, fontsize=9, **style)
    elif handles:
        figure.legend(loc="outside lower center", fontsize=10, **style)
    if title and given:
        cells[0].set_title(title, pad=6 + 16 * math.ceil(len(handles) / 3), **_TEXT)
    elif title:
        figure.suptitle(title, size=13, **_TEXT)
    drawn: Figure = figure
    return drawn
