"""The command line: its commands, and the exit status of each kind of failure."""

import datetime
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from cisql._connection import register
from cisql._version import __version__
from cisql.core._options import ArgumentError, suggest
from cisql.estimators._declare import ESTIMATORS
from cisql.report._commands import (
    Format,
    MemoryLimit,
    Output,
    estimator_command,
    flag,
    refuse_overwriting,
    shield_negatives,
)
from cisql.report._errors import RunError, complain, explained, one_line
from cisql.report._progress import progress
from cisql.report._sources import check_memory_limit, open_duckdb, scratch_folder
from cisql.report._writers import deliver, output_format, write

NOT_PASSED, WRONG_CALL, FAILED = 1, 2, 3

_PANELS = {
    "one_sample": "One sample",
    "population": "One sample",
    "resampling": "One sample",
    "comparisons": "Two samples",
    "one_way": "Several levels",
    "effect_sizes": "Effect sizes",
    "lifetimes": "Lifetimes",
}

# Typer does not export this class, and has moved it between versions.
_UsageError: Any = typer.BadParameter.__base__


def query(
    sql: Annotated[
        str, typer.Argument(metavar="SQL", help="The query, or - to read it from standard input.")
    ],
    database: Annotated[
        Path | None, flag("Source", "FILE", "A DuckDB file, which is opened read-only.")
    ] = None,
    format_: Format = None,
    output: Output = None,
    memory_limit: MemoryLimit = None,
) -> None:
    """Run DuckDB SQL with the ci_ functions."""
    kind = output_format(format_, output)
    check_memory_limit("--memory-limit", memory_limit)
    refuse_overwriting([output], [database] if database else [])
    sql = sys.stdin.read().removeprefix("\ufeff") if sql == "-" else sql
    if not sql.strip():
        raise ArgumentError("The query is empty.")
    with explained(), scratch_folder() as scratch:
        with (
            progress("Running the query"),
            closing(open_duckdb(scratch, memory_limit, database)) as connection,
        ):
            relation: Any = register(connection).sql(sql)
            if relation is None:  # the last statement gives no rows
                return
            write(relation, kind, scratch / "result")
        deliver(scratch / "result", output)


def report(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The report file, in TOML.")],
    out: Annotated[Path, flag(None, "DIR", "The run is written to DIR/DATE.")],
    date: Annotated[str | None, flag(None, "YYYY-MM-DD", "The value of $date. Default: today.")] = None,
    memory_limit: Annotated[str | None, flag(None, "SIZE", "Overrides the file's memory_limit.")] = None,
) -> int:
    """Run a report file: its page, its tables and its checks."""
    from cisql.report._run import run_report

    check_memory_limit("--memory-limit", memory_limit)
    try:
        day = datetime.date.today() if date is None else datetime.date.fromisoformat(date)
    except ValueError:
        raise ArgumentError(f"--date must be a date such as 2026-03-01, not {date!r}.") from None
    page, sections = run_report(file, out, day, memory_limit)
    for section in sections:
        if section.needs_attention:
            complain(f"{section.name}: {section.summary}")
    sys.stdout.buffer.write(os.fsencode(page) + b"\n")
    sys.stdout.flush()
    return 0 if all(section.passed for section in sections) else NOT_PASSED


def _version(wanted: bool) -> None:
    if wanted:
        print(f"cisql {__version__}")
        raise typer.Exit


def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Statistical intervals for every group of a table.

    For example: cisql tolerance fills.csv weight --by line --coverage 0.99

    Exit status: 0 done; 1 done, and a check did not pass; 2 a wrong call; 3 a source or the output failed.
    """


def _command(first: str) -> Any:
    """The command tree. Of the estimators it holds just the one that is called, unless help lists them."""
    names = ["query", "report", *ESTIMATORS]
    if first not in names and not first.startswith("-"):
        raise ArgumentError(f"{first!r} is not a command. {suggest(first, names, len(names))}")
    app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
    app.callback()(_about)
    app.command()(query)
    app.command()(report)
    places = {family: place for place, family in enumerate(_PANELS)}
    for estimator in sorted(ESTIMATORS.values(), key=lambda each: places.get(each.family, len(places))):
        if first == estimator.name or first.startswith("-"):
            panel = _PANELS.get(estimator.family, "Other estimators")
            app.command(estimator.name, rich_help_panel=panel)(estimator_command(estimator))
    return typer.main.get_command(app)


@contextmanager
def _interrupted_by_sigterm() -> Iterator[None]:
    """A scheduler's timeout should clear up temporary files, as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    words = shield_negatives(words) if words[0] in ESTIMATORS else words
    try:
        with _interrupted_by_sigterm():
            return int(_command(words[0]).main(words, "cisql", standalone_mode=False) or 0)
    except _UsageError as error:
        complain(" ".join(error.format_message().replace("\0", "").split()))
        return WRONG_CALL
    except ArgumentError as error:
        complain(str(error))
        return WRONG_CALL
    except (KeyboardInterrupt, typer.Abort):
        return 128 + signal.SIGINT
    except SystemExit:  # Typer's answer to a closed pipe has the status 1, which here speaks of checks
        return FAILED
    except Exception as error:  # and so has a traceback
        if "Query interrupted" in str(error):
            return 128 + signal.SIGINT
        complain(str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {one_line(error)}")
        return FAILED
