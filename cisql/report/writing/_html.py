"""The templates, and the axes of the charts in them.

A page draws its charts itself, in percentages of the width: they then fit any screen with their text at full
size, and take a millisecond where matplotlib takes a quarter of a second.
"""

import datetime
import math
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from cisql._errors import printable
from cisql._version import __version__
from cisql.output._chart import Span, Trend, shortened
from cisql.output._display import key_text
from cisql.output._values import EPOCH
from cisql.report.definition._style import Style

_TICKS = 5  # as many as a phone has room for


def _place(value: float, span: Span, is_upright: bool = False) -> float:
    share = min(max((value - span[0]) / (span[1] - span[0]), 0), 1)
    return round(100 * (1 - share if is_upright else share), 2)


def _date_ticks(span: Span) -> list[tuple[float, str]]:
    reach = span[1] - span[0]
    per_day, form = (
        (1, "%Y-%m-%d") if reach > 4 else (24, "%d %b %H:%M") if reach > 1 / 6 else (86400, "%H:%M:%S")
    )
    values = (round((span[0] + reach * share) * per_day) / per_day for share in (0.15, 0.5, 0.85))
    return [(value, format(EPOCH + datetime.timedelta(value), form)) for value in values]


def value_ticks(span: Span, has_dates: bool = False, percent: bool = False) -> list[tuple[float, str]]:
    """Round values, with the decimals that tell them apart. Long ones come less often."""
    if has_dates:
        return _date_ticks(span)
    if percent:
        return [(value / 100, text) for value, text in value_ticks((span[0] * 100, span[1] * 100))]
    size = max(map(abs, span))
    power = math.floor(math.log10((span[1] - span[0]) / _TICKS))
    for factor in (1, 2, 5, 10, 20, 50):
        step, last = factor * 10.0**power, power + (factor >= 10)
        values = [i * step for i in range(math.ceil(span[0] / step), math.floor(span[1] / step) + 1)]
        form = (
            f"z,.{max(-last, 0)}f" if 1e-5 < size < 1e12 else f"z.{math.floor(math.log10(size)) - last + 1}g"
        )
        ticks = [(value, format(value, form.replace(".-", "."))) for value in values]
        if len(ticks) <= 2 or (len(ticks) <= _TICKS + 1 and sum(len(text) + 2 for _, text in ticks) <= 40):
            break
    return ticks


def axis_ticks(span: Span, has_dates: bool, style: Style) -> list[tuple[float, str]]:
    """A sign stands at each tick. A longer unit goes in the legend."""
    ticks = value_ticks(span, has_dates, style.percent)
    return [(value, style.with_unit(text) if len(style.unit) == 1 else text) for value, text in ticks]


def trend_ticks(trend: Trend) -> list[tuple[float, str]]:
    """Some of the key's own values, counted back from the last."""
    places = sorted(trend.places.items(), key=lambda pair: -pair[1])
    reach = places[0][1] - places[-1][1] if places else 0
    times = [value for value in trend.places if isinstance(value, datetime.datetime)]
    has_hours = trend.kind == "words" and bool(times) and (max(times) - min(times)).days < _TICKS

    def name(value: Any) -> str:
        if isinstance(value, datetime.datetime) and reach < _TICKS and trend.step < 1:
            clock = f"{value:%H:%M:%S}" if reach < 0.01 else f"{value:%H:%M}"
            return clock if reach < 1 else f"{value:%a} {clock}"
        if isinstance(value, datetime.datetime) and has_hours:
            return f"{value:%a %H:%M}"
        if isinstance(value, datetime.date):
            return f"{value.day} {value:%b}" if reach < 330 else f"{value:%b %Y}"
        return shortened(key_text(value), 10)

    ticks: list[tuple[float, str]] = []
    for value, at in places:
        if not ticks or ticks[-1][0] - at >= reach / (_TICKS - 0.5):
            ticks.append((at, name(value)))
    return ticks


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("cisql.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.globals |= {"version": __version__, "axis_ticks": axis_ticks, "trend_ticks": trend_ticks}
    environment.filters |= {"place": _place, "shortened": shortened, "thousands": "{:,}".format}
    environment.tests["finite"] = math.isfinite
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)
