"""The report's page: one HTML file that needs no other."""

from typing import Any

import numpy as np

from cisql.output._chart import Chart, chart, panel_columns, stated_order
from cisql.output._display import rounded
from cisql.output._values import Record, python_rows
from cisql.report.computing._baseline import identities
from cisql.report.computing._outcome import Outcome
from cisql.report.writing._findings import REASONS, demand, findings, headline, rules
from cisql.report.writing._html import render
from cisql.report.writing._records import Run
from cisql.report.writing._wording import NOTES, meaning, neutral_value, widenings

SHOWN_ROWS, SHOWN_PANELS, SHOWN_POINTS = 30, 6, 400
_OPEN_ROWS = 12  # a longer table starts folded
_HEADLINE_ROWS = 3
_ALWAYS = ("estimate", "lower", "upper", "n")
_FIELDS = (
    *("reason", "estimate", "baseline_lower", "baseline_upper", "lower", "upper", "gap_lower", "gap_upper"),
    *("within_lower", "within_upper", "p_value", "n", "confidence", "method", "note"),
)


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


def _section(outcome: Outcome, number: int) -> dict[str, Any]:
    section, layout = outcome.section, outcome.layout
    is_whole = len(outcome.table) <= SHOWN_ROWS
    is_ranked = section.is_checked or not is_whole
    shown = python_rows(outcome.table.take(outcome.ranking[:SHOWN_ROWS]) if is_ranked else outcome.table)
    cells = rounded(shown, layout, section.within or ())
    fields = [name for name in _FIELDS if name in _ALWAYS or any(layout.get(row, name) for row in cells)]
    methods = list(dict.fromkeys(filter(None, (layout.get(row, "method") for row in cells))))
    is_stated = all(
        layout.get(row, "confidence") in (None, section.task.settled["confidence"]) for row in shown
    )
    needless = {"method": len(methods) < 2, "confidence": is_stated}
    drawing, left_out = _chart(outcome, shown)
    offenders, others = findings(outcome, _HEADLINE_ROWS)
    return {
        "outcome": outcome,
        "anchor": f"section-{number}",
        "meaning": meaning(section.task, [count["column"] for count in outcome.counts]),
        "demand": demand(section),
        "rules": rules(section),
        "chart": drawing,
        "left_out": left_out,
        "is_whole": is_whole,
        "is_open": len(cells) <= _OPEN_ROWS,
        "fields": [name for name in fields if not needless.get(name)],
        "methods": methods,
        "widenings": widenings(methods),
        "rows": cells,
        "offenders": offenders,
        "others": others,
    }


def render_page(run: Run) -> str:
    sections = {outcome.name: _section(outcome, number) for number, outcome in enumerate(run.outcomes, 1)}
    states = {outcome.state or ("undecided" if outcome.is_empty else None) for outcome in run.outcomes}
    return render(
        "report.html",
        run=run,
        state=next((word for word in ("fail", "undecided", "pass") if word in states), ""),
        headline=headline(run.outcomes),
        sections=list(sections.values()),
        urgent=[sections[outcome.name] for outcome in run.urgent],
        notes=NOTES,
        reasons=REASONS,
    )
