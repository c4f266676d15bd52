"""A section's table on the page: headings in words, and each range in one cell."""

from collections.abc import Callable
from dataclasses import dataclass

from cisql.output._cells import p_text
from cisql.output._values import Record
from cisql.report.computing._outcome import Outcome
from cisql.report.writing._findings import REASONS
from cisql.report.writing._wording import percent

_LABELS = {"variable": "Of", "contrast": "Comparison"}


@dataclass(frozen=True)
class Column:
    heading: str
    kind: str  # "text", "verdict" or "number"
    cells: list[str]


def grid(outcome: Outcome, rows: list[Record], ages: list[str]) -> list[Column]:
    """Columns that would be empty, or would repeat what the section's sentence says, are left out."""
    section, layout, style = outcome.section, outcome.layout, outcome.section.style
    texts, stated = style.cells(rows, layout, section.within or ()), section.task.settled["confidence"]

    def shown(name: str) -> list[str]:
        return [layout.get(row, name) or "" for row in texts]

    def written(name: str, write: Callable[..., str]) -> list[str]:
        return ["" if (value := layout.get(row, name)) is None else write(value) for row in rows]

    def ranges(low: str, high: str) -> list[str]:
        return [style.span(*ends) if any(ends) else "" for ends in zip(shown(low), shown(high), strict=True)]

    def naming(name: str) -> Column:
        cells = [row[name] for row in texts]
        if name == layout.names.get("variable"):
            cells = [*map(style.label, cells)]
        heading = style.label(name) if name in layout.keys else _LABELS[name.rpartition("_")[2]]
        return Column(heading[:1].upper() + heading[1:] if heading != name else name, "text", cells)

    is_stated = all(layout.get(row, "confidence") in (None, stated) for row in rows)
    interval = f"{percent(stated)} interval" if is_stated else "Interval"
    optional = [
        Column("Verdict", "verdict", shown("check")),
        Column("Estimate", "number", shown("estimate")),
        Column("Usual range", "number", ranges("baseline_lower", "baseline_upper")),
        Column(interval, "number", ranges("lower", "upper")),
        Column("Except", "number", ranges("gap_lower", "gap_upper")),
        Column("Limits", "number", ranges("within_lower", "within_upper")),
        Column("p-value", "number", written("p_value", p_text)),
        Column("Sample size", "number", written("n", "{:,}".format)),
        Column(
            "Confidence", "number", [] if is_stated else written("confidence", lambda c: f"{c * 100:.6g}%")
        ),
        Column("Why", "text", [REASONS.get(word, word) for word in shown("reason")]),
        Column("History", "text", ages),
        Column("Method", "text", shown("method") if len({*shown("method")} - {""}) > 1 else []),
        Column("Note", "text", shown("note")),
    ]
    return [*map(naming, layout.labels), *(column for column in optional if any(column.cells))]
