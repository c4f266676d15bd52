"""A section's checks and what they found, in plain words, for the page and the summaries alike."""

from dataclasses import dataclass

import numpy as np

from cisql.output._checks import Limits
from cisql.output._display import is_finite, label
from cisql.output._values import Record, python_rows
from cisql.report.computing._outcome import Outcome
from cisql.report.definition._section import Section
from cisql.report.definition._style import Style
from cisql.report.writing._wording import NOTES

REASONS = {
    "high": "above its usual range",
    "low": "below its usual range",
    "shifted": "it has moved away from its usual level",
    "few_rows": "far fewer rows than usual",
    "many_rows": "far more rows than usual",
    "missing_values": "far more values are missing than usual",
    "missing_keys": "far more rows lack a key than usual",
    "stuck": "all values are the same, where they used to vary",
    "accepted": "its change was accepted, and its new range is not known yet",
    "excluded": "this date is left out",
    "missing": "missing, with no data tonight",
    "new": "new: it was not there before",
    "short_baseline": "too few earlier periods to compare with",
    "no_estimate": "no estimate, where it always had one",
    "no_limits": "a limit is blank",
    "mixed_limits": "its rows disagree on the limits, or the lower is above the higher",
}
_FIGURES = {"few_rows": ",.0f", "many_rows": ",.0f", "missing_values": "z.0%", "missing_keys": "z.0%"}


@dataclass(frozen=True)
class Finding:
    verdict: str  # or "new"
    group: str
    detail: str
    row: int  # in the section's table


def _between(limits: Limits, style: Style) -> str:
    low, high = (style.label(end) if isinstance(end, str) else style.exact(end) for end in limits)
    closed = [not isinstance(limit, float) or is_finite(limit) for limit in limits]
    if all(closed):
        return f"between {low.removesuffix(' ' + style.unit)} and {high}"
    return f"at or above {low}" if closed[0] else f"at or below {high}"


def demand(section: Section) -> str:
    """Completes a sentence that starts with the section's name."""
    parts = [f"lie {_between(section.within, section.style)}"] if section.within else []
    parts += ["stay in its usual range"] * bool(section.baseline) + ["have its expected groups"] * bool(
        section.expected
    )
    return "must " + " and ".join(parts)


def rules(section: Section) -> str:
    sentences = []
    if section.within:
        sentences.append(f"Each interval must lie {_between(section.within, section.style)}.")
        if section.task.estimator.name == "tolerance":
            sentences.append("A group fails where the data show that a smaller share of its values does.")
    if baseline := section.baseline:
        period = section.style.label(baseline.period)
        verb = {"upper": "not be above", "lower": "not be below"}.get(baseline.side, "lie in")
        sentences.append(
            f"Each estimate must {verb} the range that is usual for one {period}, "
            f"which holds for all groups at once with {baseline.confidence * 100:g}% confidence."
        )
        sentences += [
            "Its rows, its missing values and keys, and its variety must be as usual."
        ] * baseline.load
    if count := len(section.expected):
        sentences.append(f"{count:,} listed group{'s' * (count > 1)} must have data.")
    sentences += ["This check only warns."] * section.only_warns
    return " ".join(sentences)


def _detail(outcome: Outcome, place: int, row: Record, cells: dict[str, str]) -> str:
    section, layout = outcome.section, outcome.layout

    def shown(name: str) -> str:
        return layout.get(cells, name) or ""

    reason, parts = layout.get(row, "reason"), []
    if reason in ("high", "low"):
        usual = section.style.span(shown("baseline_lower"), shown("baseline_upper"))
        parts.append(f"{shown('estimate')} is {REASONS[reason]}, {usual}")
    elif reason == "shifted":
        parts.append(f"{shown('estimate')}: {REASONS[reason]}, {shown('baseline')}")
    elif reason in _FIGURES and (history := outcome.history):
        found, usual = (format(each[place], _FIGURES[reason]) for each in (history.found, history.usual))
        whose = " in all groups" * bool(history.is_of_all[place])
        parts.append(f"{REASONS[reason]}{whose}: {found} against {usual}")
    elif reason:
        parts.append(REASONS[reason])
    if section.within and reason != "missing":
        own = layout.get(row, "within_lower"), layout.get(row, "within_upper")
        limits = f", and must lie {_between(own, section.style)}" if None not in own else ""
        interval = section.style.span(shown("lower"), shown("upper")) + limits
        parts.insert(
            0, interval if shown("lower") or shown("upper") else NOTES.get(shown("note"), "no interval")
        )
    return "; ".join(parts)


def findings(outcome: Outcome, most: int) -> tuple[list[Finding], int]:
    """The worst rows that did not pass, then the new groups, and how many more there are."""
    layout, ranking = outcome.layout, outcome.ranking
    counted = np.logical_or.reduce([outcome.is_word("check", word) for word in outcome.counted])
    is_new = outcome.is_word("reason", "new") & ~counted
    chosen = np.concatenate([ranking[counted[ranking]], ranking[is_new[ranking]]])
    rows = python_rows(outcome.table.take(chosen[:most]))
    found = [
        Finding(
            "new" if is_new[i] else layout.get(row, "check"),
            label(layout.labelled(row), layout.labels) or "all rows",
            _detail(outcome, i, row, cells).removeprefix("new: " * bool(is_new[i])),
            int(i),
        )
        for i, row, cells in zip(
            chosen,
            rows,
            outcome.section.style.cells(rows, layout, outcome.section.within or ()),
            strict=False,
        )
    ]
    return found, len(chosen) - len(found)


def headline(outcomes: list[Outcome]) -> str:
    checks = [outcome.passed for outcome in outcomes if outcome.state]
    if missed := checks.count(False):
        return f"Needs attention: {missed} of {len(checks)} check{'s' * (len(checks) > 1)} did not pass"
    if any(outcome.is_empty and not outcome.is_excluded for outcome in outcomes):
        return "Needs attention: data is missing"
    if warnings := sum(outcome.state == "warn" for outcome in outcomes):
        return f"Passed, with {warnings} warning{'s' * (warnings > 1)}"
    if not checks:
        return "This report has no checks"
    return "The check passed" if len(checks) == 1 else f"All {len(checks)} checks passed"
