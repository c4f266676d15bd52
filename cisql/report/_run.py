"""Run a report for one date or many: compute its sections, and write each night's files and the index."""

import datetime
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from cisql._errors import explained
from cisql._scratch import scratch_folder
from cisql.engines._handover import owned_table
from cisql.output._progress import progress
from cisql.output._writers import write
from cisql.report.computing._levels import allowing_absence
from cisql.report.computing._outcome import Outcome
from cisql.report.computing._scan import run_sections
from cisql.report.definition._file import Report, read_report
from cisql.report.definition._joined import Joined, JoinedSource
from cisql.report.definition._section import Section, joint_needs
from cisql.report.writing._index import render_index
from cisql.report.writing._page import render_page
from cisql.report.writing._publish import publishing
from cisql.report.writing._records import Run, junit_xml, run_json, summary_markdown
from cisql.sources._sources import Source, open_duckdb


@dataclass(frozen=True)
class Night:
    """What the command line says of a run."""

    date: datetime.date
    passed: bool
    remarks: list[str]


@contextmanager
def _open(report: Report, sections: Sequence[Section], memory_limit: str | None) -> Iterator[Source]:
    """The source that these sections share."""
    name = sections[0].source
    with scratch_folder() as scratch:
        if isinstance(settings := report.sources[name], Joined):
            source: Source = JoinedSource(name, report.sources, scratch, memory_limit)
        else:
            with explained(f"source.{name}"):
                source = Source(settings, scratch, memory_limit, joint_needs(sections))
        with closing(source):
            yield source


def _outcomes(report: Report, memory_limit: str | None, step: Callable[[str], None]) -> list[Outcome]:
    """One source is open at a time, so that the memory limit holds for the run."""
    done: dict[str, Outcome] = {}

    def run(source: Source, name: str, sections: Sequence[Section]) -> list[Outcome]:
        if source.is_partial and joint_needs(sections).where is None:  # to look for a level in all rows
            with _open(report, [replace(each, source=name) for each in sections], memory_limit) as whole:
                return run(whole, name, sections)
        return run_sections(source, sections, sum(len(outcome.table) for outcome in done.values()), step)

    for name in dict.fromkeys(section.source for section in report.sections):
        step(f"Reading {name}")
        sections = [section for section in report.sections if section.source == name]
        with _open(report, sections, memory_limit) as source:
            done |= {each.name: each for each in allowing_absence(sections, partial(run, source, name))}
    return [done[section.name] for section in report.sections]


def _write(run: Run, folder: Path, memory_limit: str | None) -> None:
    with scratch_folder() as scratch, closing(open_duckdb(scratch, memory_limit)) as writer:
        for outcome in run.outcomes:
            table = owned_table(outcome.table)
            for kind in ("csv", "parquet"):
                write(writer.from_arrow(table), kind, folder / f"{outcome.name}.{kind}")
    makers = {
        "report.html": render_page,
        "junit.xml": junit_xml,
        "summary.md": summary_markdown,
        "run.json": run_json,
    }
    for name, make in makers.items():
        (folder / name).write_text(make(run), encoding="utf-8")


def _night(report: Report, date: datetime.date, memory_limit: str | None, step: Callable[[str], None]) -> Run:
    started, clock = datetime.datetime.now().astimezone(), time.monotonic()
    outcomes = _outcomes(report, memory_limit, lambda words: step(f"{date}: {words}"))
    return Run(report.title, date, started, time.monotonic() - clock, outcomes)


def run_report(
    file: Path, out: Path, dates: Sequence[datetime.date], memory_limit: str | None
) -> list[Night]:
    report_on, nights = read_report(file), []
    first = report_on(dates[0])  # a wrong file is refused before anything is written
    memory_limit, names = memory_limit or first.memory_limit, [date.isoformat() for date in dates]
    with (
        explained(),
        publishing(out, names, partial(render_index, out)) as drafts,
        progress("Starting") as step,
    ):
        for date, name in zip(dates, names, strict=True):
            with explained(name if len(dates) > 1 else ""):
                run = _night(report_on(date), date, memory_limit, step)
            with explained(f"Could not write {out / name}"):
                _write(run, drafts[name], memory_limit)
            remarks = [f"{each.name}: {each.summary}" for each in run.outcomes if each.needs_attention]
            nights.append(Night(date, all(outcome.passed for outcome in run.outcomes), remarks))
    return nights
