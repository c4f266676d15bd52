"""Run a report for one date or many: compute its sections, and write each night's files and the index."""

import datetime
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from cisql._errors import BusyError, RunError, explained, printable
from cisql._scratch import scratch_folder
from cisql.engines._handover import owned_table
from cisql.engines.sql.drivers._failures import require
from cisql.output._progress import progress
from cisql.output._writers import write
from cisql.report.computing._levels import allowing_absence
from cisql.report.computing._notes import with_notes, write_notes
from cisql.report.computing._outcome import Outcome
from cisql.report.computing._scan import run_sections
from cisql.report.definition._file import Output, Report, read_report
from cisql.report.definition._joined import Joined, JoinedSource
from cisql.report.definition._section import Section, joint_needs
from cisql.report.writing._failure import Failure, described, record_failure
from cisql.report.writing._index import render_index
from cisql.report.writing._page import render_page
from cisql.report.writing._publish import publishing
from cisql.report.writing._recent import Folders
from cisql.report.writing._records import Run, junit_xml, run_json, summary_markdown
from cisql.report.writing._storable import storable
from cisql.report.writing._stored import stored_runs
from cisql.sources._sources import Source, open_duckdb

if TYPE_CHECKING:  # SQLAlchemy is optional
    from cisql.report.writing._database import Database


@dataclass(frozen=True)
class Night:
    """What its caller learns of a run."""

    date: datetime.date
    passed: bool
    remarks: list[str]
    tables: dict[str, pa.Table]  # none in a backfill, where they would fill the memory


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


def _write(run: Run, folders: Folders, memory_limit: str | None) -> None:
    folder = folders.tonight
    with scratch_folder() as scratch, closing(open_duckdb(scratch, memory_limit)) as writer:
        for outcome in run.outcomes:
            table = owned_table(outcome.table)
            for kind in ("csv", "parquet"):
                write(writer.from_arrow(table), kind, folder / f"{outcome.name}.{kind}")
    makers: dict[str, Callable[[Run], str]] = {
        "report.html": lambda run: render_page(run, folders),
        "junit.xml": junit_xml,
        "summary.md": summary_markdown,
        "run.json": run_json,
    }
    for name, make in makers.items():
        (folder / name).write_text(make(run), encoding="utf-8")
    write_notes({each.name: each.handed_on for each in run.outcomes if each.handed_on}, folder)


def _night(report: Report, date: datetime.date, memory_limit: str | None, step: Callable[[str], None]) -> Run:
    started, clock = datetime.datetime.now().astimezone(), time.monotonic()
    outcomes = _outcomes(report, memory_limit, lambda words: step(f"{date}: {words}"))
    return Run(report.title, date, started, time.monotonic() - clock, outcomes)


def _database(output: Output) -> "Database":
    try:
        require("sqlalchemy", "Writing to a database")
        from cisql.report.writing._database import Database

        with explained("output"):
            return Database(output.url_env)
    except ImportError as error:
        raise RunError(f"output: {error}") from None


def _store(report: Report, date: datetime.date, folder: Path, database: "Database") -> None:
    """From the night's files, so that a backfill need not keep its tables in memory."""
    assert report.output
    tables = {}
    for section in report.sections:
        table = pq.read_table(folder / f"{section.name}.parquet", partitioning=None)
        tables[report.output.prefix + section.name] = storable(table, len(section.task.by), date)
    with explained(f"Could not write {date} to the database in {report.output.url_env}"):
        database.replace_night(date, tables)


@dataclass
class _Attempt:
    """How far a run has come."""

    title: str
    date: datetime.date


@contextmanager
def _recorded(attempt: _Attempt, out: Path) -> Iterator[None]:
    """A run that stops must not leave the index saying that all is well."""
    started, clock = datetime.datetime.now().astimezone(), time.monotonic()
    try:
        yield
    except BusyError:  # the other run will speak for that night
        raise
    except (Exception, KeyboardInterrupt) as error:
        seconds = time.monotonic() - clock
        record_failure(Failure(attempt.title, attempt.date, started, seconds, described(error)), out)
        raise


def run_nights(
    file: Path, out: Path, dates: Sequence[datetime.date], memory_limit: str | None
) -> list[Night]:
    attempt, nights = _Attempt(printable(file.stem), dates[0]), []
    with _recorded(attempt, out):
        report_on = read_report(file)
        first = report_on(dates[0])
        attempt.title, memory_limit = first.title, memory_limit or first.memory_limit
        names = {date: date.isoformat() for date in dates}
        with (
            explained(),
            publishing(out, [*names.values()], partial(render_index, out)) as drafts,
            progress("Starting") as step,
        ):
            database = _database(first.output) if first.output else None
            for date, name in names.items():
                attempt.date = date
                with explained(name if len(dates) > 1 else ""):
                    report = report_on(date)
                    report = replace(report, sections=with_notes(report.sections, name, out, drafts))
                    run = _night(report, date, memory_limit, step)
                with explained(f"Could not write {out / name}"):
                    _write(run, Folders(drafts[name], partial(stored_runs, out, drafts)), memory_limit)
                remarks = [f"{each.name}: {each.summary}" for each in run.outcomes if each.needs_attention]
                tables = {each.name: each.table for each in run.outcomes} if len(dates) == 1 else {}
                nights.append(Night(date, all(each.passed for each in run.outcomes), remarks, tables))
            if database:
                for date, name in names.items():
                    attempt.date = date
                    step(f"{date}: Writing to the database")
                    _store(first, date, drafts[name], database)
    return nights
