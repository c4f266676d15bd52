"""The report's page: one HTML file that needs no other."""

import datetime
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from cisql import _plot
from cisql._version import __version__
from cisql.report._display import Record, label, rounded
from cisql.report._errors import printable
from cisql.report._outcome import Outcome
from cisql.report._wording import NOTES, meaning, neutral_value, requirement

SHOWN_ROWS, SHOWN_PANELS, SHOWN_POINTS = 30, 6, 400
_OPEN_ROWS = 12  # a longer table starts folded
_HEADLINE_ROWS = 3
_WIDTHS = {"wide": 9.5, "narrow": 3.9}  # inches: a picture that is only scaled down is unreadable on a phone


@cache
def _template() -> Template:
    return Environment(
        loader=PackageLoader("cisql.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    ).get_template("report.html")


def _drawn(outcome: Outcome, shown: list[Record], worst: list[Record]) -> tuple[list[Record], str]:
    """The rows to draw, and what the picture leaves out."""
    trend = outcome.section.trend
    splitting = _plot.panel_columns(outcome.layout, trend)
    panels: dict[str, list[Record]] = {}
    for row in (*worst, *shown):
        if len(panels) < SHOWN_PANELS:
            panels.setdefault(label(row, splitting), [])
    others = set()
    for row in outcome.records(labelled=True) if trend else shown:
        if trend and row[trend] is None:
            continue
        if (name := label(row, splitting)) in panels or len(panels) < SHOWN_PANELS:
            panels.setdefault(name, []).append(row)
        else:
            others.add(name)
    remarks = [f"The plot shows the {len(panels)} worst of {len(panels) + len(others):,} series."] * bool(
        others
    )
    if any(len(part) > SHOWN_POINTS for part in panels.values()):
        remarks.append(f"Each panel shows its last {SHOWN_POINTS} intervals.")
    return [row for part in panels.values() for row in part[-SHOWN_POINTS:]], " ".join(remarks)


def _svg(outcome: Outcome, rows: list[Record], width: float) -> Markup:
    section = outcome.section
    figure = _plot.draw(
        rows, outcome.layout, section.within, section.trend, width, neutral_value(section.task)
    )
    svg = _plot.rendered(figure, "svg").decode()
    svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    return Markup(re.sub(r'<g id="[^"]*"', "<g", svg))  # every figure has the same ids


def _section(outcome: Outcome, number: int) -> dict[str, Any]:
    section, layout = outcome.section, outcome.layout
    worst = outcome.worst(SHOWN_ROWS)
    is_whole = len(outcome.table) <= SHOWN_ROWS
    shown = outcome.table.to_pylist() if is_whole and section.within is None else worst
    drawn, left_out = ([], "") if outcome.is_empty else _drawn(outcome, shown, worst)
    cells = rounded(shown, layout, section.within or ())
    fields = ["estimate", "lower", "upper", "gap_lower", "gap_upper", "n", "confidence", "method", "note"]
    for field in ("gap_lower", "gap_upper", "note"):
        if not any(layout.get(row, field) for row in cells):
            fields.remove(field)
    methods = list(dict.fromkeys(layout.get(row, "method") for row in cells))
    if len(methods) < 2:
        fields.remove("method")
    if all(layout.get(row, "confidence") == section.task.settled["confidence"] for row in shown):
        fields.remove("confidence")
    counted = ("fail",) if section.ignore_undecided else ("fail", "undecided")
    return {
        "outcome": outcome,
        "anchor": f"section-{number}",
        "meaning": meaning(section.task, [count["column"] for count in outcome.counts]),
        "requirement": requirement(section.within) if section.within else None,
        "pictures": {name: _svg(outcome, drawn, width) for name, width in _WIDTHS.items() if drawn},
        "left_out": left_out,
        "is_whole": is_whole,
        "is_open": len(cells) <= _OPEN_ROWS,
        "fields": fields,
        "methods": methods,
        "rows": cells,
        "offenders": [row for row in cells if layout.get(row, "check") in counted][:_HEADLINE_ROWS],
        "offences": sum(outcome.verdicts[word] for word in counted),
    }


def render_page(
    title: str, date: datetime.date, started: datetime.datetime, outcomes: Sequence[Outcome]
) -> str:
    sections = [_section(outcome, number) for number, outcome in enumerate(outcomes, 1)]
    urgent = [section for section in sections if section["outcome"].needs_attention]
    return _template().render(
        title=title,
        date=date,
        started=started,
        version=__version__,
        sections=sections,
        urgent=sorted(urgent, key=lambda section: section["outcome"].state != "fail"),
        checks=[outcome.passed for outcome in outcomes if outcome.state],
        notes=NOTES,
    )
