"""The report's page: one HTML file that needs no other."""

import datetime
from typing import Any

import numpy as np

from cisql.output._chart import Chart, chart, panel_columns, stated_order
from cisql.output._layout import Layout
from cisql.output._values import Record, python_rows
from cisql.report.computing._groups import identities
from cisql.report.computing._outcome import Outcome
from cisql.report.writing._findings import REASONS, Finding, demand, findings, headline, rules
from cisql.report.writing._grid import grid
from cisql.report.writing._html import render
from cisql.report.writing._recent import TONIGHT, Folders, Recent, recent
from cisql.report.writing._records import Run
from cisql.report.writing._stored import DRAWN
from cisql.report.writing._wording import NOTES, meaning, neutral_value, widenings

SHOWN_ROWS, SHOWN_PANELS, SHOWN_POINTS = 30, 6, 400
_OPEN_ROWS = 12  # a longer table starts folded
_OPEN_PANELS, _HEADLINE_ROWS = 4, 3


def _along_trend(outcome: Outcome, trend: str) -> tuple[list[Record], str]:
    """The rows to draw, and what the picture leaves out."""
    names = identities(outcome.table, panel_columns(outcome.layout, trend))
    ranked = list(dict.fromkeys(names[i] for i in outcome.ranking))
    series: dict[Any, list[int]] = {name: [] for name in ranked[:SHOWN_PANELS]}
    for i in np.flatnonzero(outcome.table[trend].is_valid()):
        if names[i] in series:
            series[names[i]].append(int(i))
    remarks = [f"The plot shows the {len(series)} worst of {len(ranked):,} series."] * (
        len(ranked) > len(series)
    )
    if any(len(rows) > SHOWN_POINTS for rows in series.values()):
        remarks.append(f"Each panel shows its last {SHOWN_POINTS} intervals.")
    chosen = np.array([i for rows in series.values() for i in rows[-SHOWN_POINTS:]], int)
    return python_rows(outcome.table.take(chosen)), " ".join(remarks)


def _chart(outcome: Outcome, shown: list[Record]) -> tuple[Chart | None, str]:
    section, trend = outcome.section, outcome.section.task.trend
    rows, left_out = _along_trend(outcome, trend) if trend else (shown, "")
    if outcome.is_empty or not rows:
        return None, ""
    order = stated_order(outcome.table[trend]) if trend else []
    reference = neutral_value(section.task)
    drawing = chart(
        rows, outcome.layout, within=section.within, trend=trend, order=order, reference=reference
    )
    return drawing, left_out


def _histories(outcome: Outcome, found: list[Finding], past: dict[int, Recent]) -> list[Chart]:
    """A panel for each group: the worst few, and then the rest. A trend shows its own past."""
    drawn = [each for each in found if each.row in past and len(past[each.row].nights) > 1]
    if outcome.section.task.trend:
        return []
    layout, charts = Layout(["series", "night"], {name: name for name in DRAWN}), []
    for some in filter(None, (drawn[:_OPEN_PANELS], drawn[_OPEN_PANELS:])):
        rows = [
            night | {"series": ", ".join(filter(None, (each.group, past[each.row].age)))}
            for each in some
            for night in past[each.row].nights
        ]
        nights = (
            outcome.history.periods if outcome.history else sorted({r["night"] for r in rows} - {TONIGHT})
        )
        order = [*nights, TONIGHT]
        charts.append(
            chart(rows, layout, within=outcome.section.within, trend="night", order=order, own_scales=True)
        )
    return charts


def _section(outcome: Outcome, number: int, date: datetime.date, folders: Folders) -> dict[str, Any]:
    section, layout = outcome.section, outcome.layout
    is_whole = len(outcome.table) <= SHOWN_ROWS
    is_ranked = section.is_checked or not is_whole
    shown = python_rows(outcome.table.take(outcome.ranking[:SHOWN_ROWS]) if is_ranked else outcome.table)
    methods = list(dict.fromkeys(filter(None, (layout.get(row, "method") for row in shown))))
    drawing, left_out = _chart(outcome, shown)
    found, others = findings(outcome, SHOWN_ROWS)
    past = recent(outcome, [each.row for each in found if each.verdict != "new"], date, folders)
    ages = {row: each.age for row, each in past.items()}
    return {
        "outcome": outcome,
        "anchor": f"section-{number}",
        "meaning": meaning(section.task, [count["column"] for count in outcome.counts], section.style),
        "demand": demand(section),
        "rules": rules(section),
        "chart": drawing,
        "left_out": left_out,
        "is_whole": is_whole,
        "is_open": len(shown) <= _OPEN_ROWS,
        "histories": _histories(outcome, found, past),
        "ages": ages,
        "methods": methods,
        "widenings": widenings(methods),
        "rows": len(shown),
        "columns": grid(outcome, shown, [ages.get(row, "") for row in outcome.ranking[:SHOWN_ROWS]]),
        "offenders": found[:_HEADLINE_ROWS],
        "others": others + len(found[_HEADLINE_ROWS:]),
    }


def render_page(run: Run, folders: Folders) -> str:
    sections = {
        outcome.name: _section(outcome, number, run.date, folders)
        for number, outcome in enumerate(run.outcomes, 1)
    }
    states = {outcome.state or ("undecided" if outcome.is_empty else None) for outcome in run.outcomes}
    return render(
        "report.html",
        run=run,
        state=next((word for word in ("fail", "undecided", "warn", "pass") if word in states), ""),
        headline=headline(run.outcomes),
        sections=list(sections.values()),
        urgent=[sections[outcome.name] for outcome in run.urgent],
        notes=NOTES,
        reasons=REASONS,
    )
