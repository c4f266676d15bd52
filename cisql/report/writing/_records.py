"""A run for machines and for chat: run.json, JUnit XML and a Markdown summary."""

import datetime
import html
import json
import re
from dataclasses import asdict, dataclass
from typing import Any
from xml.etree import ElementTree

from cisql._errors import printable
from cisql._version import __version__
from cisql.output._chart import shortened
from cisql.output._checks import VERDICTS
from cisql.output._display import is_finite
from cisql.output._values import python_rows
from cisql.report.computing._outcome import Outcome
from cisql.report.writing._findings import demand, findings, headline

RUN_FORMAT = 1  # of run.json and the files beside it
_LISTED_GROUPS = 100  # in run.json and in a JUnit failure
_CHAT_SECTIONS, _CHAT_GROUPS, _CHAT_CHARACTERS = 8, 3, 120
_MARKUP = r"[\\`*\[\]|~#!$]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)|(?<=[wW]{3})\.|(?<=\])\("


@dataclass(frozen=True)
class Run:
    title: str
    date: datetime.date
    started: datetime.datetime
    seconds: float
    outcomes: list[Outcome]

    @property
    def urgent(self) -> list[Outcome]:
        found = [outcome for outcome in self.outcomes if outcome.needs_attention]
        return sorted(found, key=lambda outcome: (outcome.state != "fail", outcome.passed))


def _groups(outcome: Outcome, reason: str) -> list[dict[str, Any]]:
    rows = outcome.table.filter(outcome.is_word("reason", reason)).select(outcome.layout.labels)
    found = python_rows(rows.slice(0, _LISTED_GROUPS))
    return json.loads(json.dumps(found, default=str), parse_constant=str)  # type: ignore[no-any-return]


def _check_record(outcome: Outcome) -> dict[str, Any]:
    section, within = outcome.section, outcome.section.within
    record: dict[str, Any] = {
        "within": within
        and [end if not isinstance(end, float) or is_finite(end) else None for end in within],
        "ignore_undecided": section.ignore_undecided,
        **{word: outcome.verdicts[word] for word in VERDICTS},
        "passed": outcome.passed,
        "severity": "warn" if section.only_warns else "error",
    }
    if section.baseline:
        record["baseline"] = {
            key: getattr(section.baseline, key) for key in ("where", "period", "confidence", "side", "load")
        }
    if "reason" in outcome.layout.names:
        record["reasons"] = dict(outcome.reasons.most_common())
        record |= {reason: _groups(outcome, reason) for reason in ("missing", "new")}
    return record


def _section_record(outcome: Outcome) -> dict[str, Any]:
    section, task = outcome.section, outcome.section.task
    return {
        "name": section.name,
        "source": section.source,
        "where": section.where,
        "estimator": task.estimator.name,
        "columns": task.words,
        "by": task.by,
        "trend": task.trend,
        "options": task.settled,
        "style": asdict(section.style),
        "counts": outcome.counts,
        "intervals": len(outcome.table),
        "notes": outcome.notes,
        "check": _check_record(outcome) if section.is_checked else None,
        "diagnosis": None if outcome.doubts is None else [*map(asdict, outcome.doubts)],
    }


def run_json(run: Run) -> str:
    record = {
        "format": RUN_FORMAT,
        "version": __version__,
        "title": run.title,
        "date": run.date.isoformat(),
        "started": run.started.isoformat(timespec="seconds"),
        "seconds": round(run.seconds, 1),
        "passed": all(outcome.passed for outcome in run.outcomes),
        "sections": [_section_record(outcome) for outcome in run.outcomes],
    }
    return json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False, default=str) + "\n"


def junit_xml(run: Run) -> str:
    """A test case for each section. It has a failure exactly where the section gives the exit status 1."""
    title = printable(run.title)
    totals = {
        "name": title,
        "tests": str(len(run.outcomes)),
        "failures": str(sum(not outcome.passed for outcome in run.outcomes)),
        "errors": "0",
        "time": f"{run.seconds:.1f}",
    }
    root = ElementTree.Element("testsuites", totals)
    skipped = str(sum(outcome.state is None for outcome in run.outcomes))
    started = run.started.strftime("%Y-%m-%dT%H:%M:%S")
    suite = ElementTree.SubElement(root, "testsuite", totals, skipped=skipped, timestamp=started)
    for outcome in run.outcomes:
        case = ElementTree.SubElement(suite, "testcase", classname=title, name=outcome.name)
        if outcome.state is None:
            ElementTree.SubElement(case, "skipped", message=f"no check: {outcome.summary}")
            continue
        found, more = findings(outcome, _LISTED_GROUPS)
        lines = [f"{outcome.name} {demand(outcome.section)}: {outcome.summary}"]
        lines += [f"{each.verdict} {each.group}: {each.detail}" for each in found]
        lines += [f"and {more:,} more"] * bool(more)
        if outcome.passed:
            element = ElementTree.SubElement(case, "system-out")
        else:
            element = ElementTree.SubElement(case, "failure", message=outcome.summary, type=outcome.state)
        element.text = "\n".join(map(printable, lines))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def markdown_text(text: str, most: int = _CHAT_CHARACTERS) -> str:
    """Users' text in Markdown, where it must make no markup, link or mention."""
    escaped = re.sub(_MARKUP, lambda found: "\\" + found[0], shortened(printable(text), most))
    return html.escape(escaped, quote=False).replace("@", "&#64;")


def summary_markdown(run: Run) -> str:
    lines = [f"### {markdown_text(run.title)}, {run.date}", "", f"**{headline(run.outcomes)}**", ""]
    for outcome in run.urgent[:_CHAT_SECTIONS]:
        found, more = findings(outcome, _CHAT_GROUPS)
        lines.append(f"- **{markdown_text(outcome.name)}**: {outcome.summary}")
        lines += [f"  - {each.verdict} {markdown_text(each.group)}: {each.detail}" for each in found]
        lines += [f"  - and {more:,} more"] * bool(more)
    if (more := len(run.urgent) - _CHAT_SECTIONS) > 0:
        lines.append(f"- and {more} more section{'s' * (more > 1)}")
    if run.urgent and (calm := sum(o.state == "pass" and not o.needs_attention for o in run.outcomes)):
        lines += ["", f"{calm} other check{'s' * (calm > 1)} passed."]
    return "\n".join(lines).rstrip() + "\n"
