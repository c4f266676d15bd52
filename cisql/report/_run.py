"""Run a report: compute its sections, and write the tables, run.json and the page."""

import datetime
import json
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyRelation as Relation

from cisql._version import __version__
from cisql.report._census import census
from cisql.report._checks import VERDICTS
from cisql.report._display import is_finite
from cisql.report._errors import explained
from cisql.report._file import Report, Section, read_report
from cisql.report._outcome import Outcome
from cisql.report._page import render_page
from cisql.report._progress import progress
from cisql.report._publish import publishing
from cisql.report._sources import Source, open_duckdb, scratch_folder
from cisql.report._writers import write

RUN_FORMAT = 1  # of run.json and the files beside it


def _compute(section: Section, source: Source, taken: int) -> Outcome:
    def work(relation: Relation) -> Outcome:
        counts = census(section.task, relation, taken)
        return Outcome(section, section.task.evaluate(relation), counts)

    return source.apply(section.task.needs, work)


def _outcomes(report: Report, memory_limit: str | None, step: Callable[[str], None]) -> list[Outcome]:
    """One source is open at a time, so that the memory limit holds for the run."""
    done: dict[str, Outcome] = {}
    for name in dict.fromkeys(section.source for section in report.sections):
        step(f"Reading {name}")
        with scratch_folder() as scratch:
            with explained(f"source.{name}"):
                source = Source(report.sources[name], scratch, memory_limit)
            with closing(source):
                for section in (section for section in report.sections if section.source == name):
                    step(f"Section {len(done) + 1} of {len(report.sections)}: {section.name}")
                    with explained(f"section {section.name!r}"):
                        taken = sum(len(outcome.table) for outcome in done.values())
                        done[section.name] = _compute(section, source, taken)
    return [done[section.name] for section in report.sections]


def _section_record(outcome: Outcome) -> dict[str, Any]:
    section, task, check = outcome.section, outcome.section.task, None
    if section.within is not None:
        check = {
            "within": [limit if is_finite(limit) else None for limit in section.within],
            "ignore_undecided": section.ignore_undecided,
            **{word: outcome.verdicts[word] for word in VERDICTS},
            "passed": outcome.passed,
        }
    return {
        "name": section.name,
        "source": section.source,
        "where": section.where,
        "estimator": task.estimator.name,
        "columns": task.words,
        "by": task.by,
        "trend": section.trend,
        "options": task.settled,
        "counts": outcome.counts,
        "intervals": len(outcome.table),
        "notes": outcome.notes,
        "check": check,
    }


def run_report(
    file: Path, out: Path, date: datetime.date, memory_limit: str | None
) -> tuple[Path, list[Outcome]]:
    """Returns the page's path, and what came of each section."""
    report, target = read_report(file, date), out / date.isoformat()
    memory_limit = memory_limit or report.memory_limit
    started, clock = datetime.datetime.now().astimezone(), time.monotonic()
    with explained(), publishing(target) as draft, progress("Starting") as step:
        outcomes = _outcomes(report, memory_limit, step)
        step("Writing the report")
        with explained(f"Could not write {target}"), scratch_folder() as scratch:
            with closing(open_duckdb(scratch, memory_limit)) as writer:
                for outcome in outcomes:
                    for kind in ("csv", "parquet"):
                        write(writer.from_arrow(outcome.table), kind, draft / f"{outcome.name}.{kind}")
            page = render_page(report.title, date, started, outcomes)
            (draft / "report.html").write_text(page, encoding="utf-8")
            record = {
                "format": RUN_FORMAT,
                "version": __version__,
                "title": report.title,
                "date": date.isoformat(),
                "started": started.isoformat(timespec="seconds"),
                "seconds": round(time.monotonic() - clock, 1),
                "passed": all(outcome.passed for outcome in outcomes),
                "sections": [_section_record(outcome) for outcome in outcomes],
            }
            content = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False, default=str)
            (draft / "run.json").write_text(content + "\n", encoding="utf-8")
    return target / "report.html", outcomes
