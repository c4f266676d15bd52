"""The record of a run that stopped: the same four files as any run's, with the error in place of sections."""

import datetime
import json
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from cisql._errors import RunError, one_line, printable, redacted
from cisql._version import __version__
from cisql.core._errors import ArgumentError
from cisql.report.writing._html import render
from cisql.report.writing._index import render_index
from cisql.report.writing._publish import publishing
from cisql.report.writing._records import RUN_FORMAT, markdown_text
from cisql.report.writing._stored import ERROR_SUFFIX, StoredRun

_HEADLINE = "The run stopped with an error"
_MOST_CHARACTERS = 1000


@dataclass(frozen=True)
class Failure:
    title: str
    date: datetime.date
    started: datetime.datetime
    seconds: float
    error: str


def described(error: BaseException) -> str:
    """For files that more people read than may know a password."""
    if isinstance(error, KeyboardInterrupt) or "Query interrupted" in str(error):
        return "It was interrupted, by a user or by a scheduler's time limit."
    is_ours = isinstance(error, ArgumentError | RunError)
    words = str(error) if is_ours else f"{type(error).__name__}: {one_line(error)}"
    return printable(redacted(words))[:_MOST_CHARACTERS]


def _run_json(failure: Failure) -> str:
    record = {
        "format": RUN_FORMAT,
        "version": __version__,
        "title": failure.title,
        "date": failure.date.isoformat(),
        "started": failure.started.isoformat(timespec="seconds"),
        "seconds": round(failure.seconds, 1),
        "passed": False,
        "error": failure.error,
        "sections": [],
    }
    return json.dumps(record, indent=2, ensure_ascii=False) + "\n"


def _junit_xml(failure: Failure) -> str:
    title = printable(failure.title)
    totals = {"name": title, "tests": "1", "failures": "0", "errors": "1", "time": f"{failure.seconds:.1f}"}
    root = ElementTree.Element("testsuites", totals)
    started = failure.started.strftime("%Y-%m-%dT%H:%M:%S")
    suite = ElementTree.SubElement(root, "testsuite", totals, skipped="0", timestamp=started)
    case = ElementTree.SubElement(suite, "testcase", classname=title, name=f"run of {failure.date}")
    ElementTree.SubElement(case, "error", message=failure.error).text = f"{_HEADLINE}: {failure.error}"
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _summary_markdown(failure: Failure) -> str:
    error = markdown_text(failure.error, _MOST_CHARACTERS)
    return f"### {markdown_text(failure.title)}, {failure.date}\n\n**{_HEADLINE}**\n\nError: {error}\n"


def _publish(failure: Failure, out: Path, name: str) -> None:
    with publishing(out, [name], partial(render_index, out)) as drafts:
        if (out / name / "run.json").exists() and not StoredRun(name, failure.date, out / name).error:
            raise RunError(f"{out / name} holds the output of an earlier run.")
        files = {
            "report.html": render("failure.html", run=failure, headline=_HEADLINE),
            "junit.xml": _junit_xml(failure),
            "summary.md": _summary_markdown(failure),
            "run.json": _run_json(failure),
        }
        for file, text in files.items():
            (drafts[name] / file).write_text(text, encoding="utf-8")


def record_failure(failure: Failure, out: Path) -> None:
    """In the date's own folder if that is free, or else beside it.

    Where nothing can be written, as on a full disk, the run's own error is still the one to report.
    """
    with suppress(Exception):
        try:
            _publish(failure, out, failure.date.isoformat())
        except RunError:
            _publish(failure, out, failure.date.isoformat() + ERROR_SUFFIX)
