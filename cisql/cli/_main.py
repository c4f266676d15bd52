"""The command line: its commands, and the exit status of each kind of failure.

Each command imports what it needs when it runs, since loading takes longer than a small file does.
"""

import datetime
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from cisql._version import __version__
from cisql.cli._flags import FAILED, NOT_PASSED, WRONG_CALL, Format, MemoryLimit, Output, flag, spelled
from cisql.core._errors import ArgumentError, suggest
from cisql.estimators._catalog import FUNCTIONS
from cisql.estimators._index import INDEX

MAX_DATES = 731  # in one backfill, which holds a lock open for each
_TEXT_FILES = (".csv", ".tsv", ".txt", ".jsonl", ".xlsx")

_PANELS = {
    "one_sample": "One sample",
    "population": "One sample",
    "resampling": "One sample",
    "comparisons": "Two samples",
    "experiments": "Experiments",
    "one_way": "Several levels",
    "effect_sizes": "Effect sizes",
    "lifetimes": "Lifetimes",
    "quality": "Quality and measurement",
    "diagnosis": "Before you trust an interval",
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
    from cisql._errors import explained
    from cisql._scratch import scratch_folder
    from cisql.cli._advice import advised
    from cisql.cli._commands import refuse_overwriting
    from cisql.output._progress import progress
    from cisql.output._writers import deliver, output_format, write
    from cisql.sources._sources import check_memory_limit, open_duckdb
    from cisql.sql._connection import register

    kind = output_format(format_, output)
    check_memory_limit("--memory-limit", memory_limit)
    refuse_overwriting([output], [database] if database else [])
    sql = sys.stdin.read().removeprefix("\ufeff") if sql == "-" else sql
    if not sql.strip():
        raise ArgumentError("The query is empty.")
    with explained(), advised(sql), scratch_folder() as scratch:
        with (
            progress("Running the query"),
            closing(open_duckdb(scratch, memory_limit, database)) as connection,
        ):
            relation: Any = register(connection).sql(sql)
            if relation is None:  # the last statement gives no rows
                return
            write(relation, kind, scratch / "result")
        deliver(scratch / "result", output)


def _dates(date: str | None, first: str | None, last: str | None) -> list[datetime.date]:
    def day(name: str, text: str | None) -> datetime.date:
        try:
            return datetime.date.today() if text is None else datetime.date.fromisoformat(text)
        except ValueError:
            raise ArgumentError(f"{name} must be a date such as 2026-03-01, not {text!r}.") from None

    if first is None and last is None:
        return [day("--date", date)]
    if first is None or date is not None:
        raise ArgumentError("Give either --date, or --from with --to.")
    start, end = day("--from", first), day("--to", last)
    if not 0 <= (span := (end - start).days) < MAX_DATES:
        raise ArgumentError(
            f"--from and --to must span 1 to {MAX_DATES} dates, but go from {start} to {end}."
        )
    return [start + datetime.timedelta(days) for days in range(span + 1)]


def report(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The report file, in TOML.")],
    out: Annotated[Path, flag(None, "DIR", "The run is written to DIR/DATE.")],
    date: Annotated[str | None, flag(None, "YYYY-MM-DD", "The value of $date. Default: today.")] = None,
    first: Annotated[
        str | None, flag(None, "YYYY-MM-DD", "Backfill: run every date from this one...", "--from")
    ] = None,
    last: Annotated[str | None, flag(None, "YYYY-MM-DD", "...to this one. Default: today.", "--to")] = None,
    memory_limit: Annotated[str | None, flag(None, "SIZE", "Overrides the file's memory_limit.")] = None,
) -> int:
    """Run a report file: its page, its tables and its checks.

    DIR/DATE gets report.html, the tables, run.json, junit.xml and summary.md. DIR/index.html lists the runs.
    A run that stops is recorded there too, or in DIR/DATE.error if that date has an earlier output.
    """
    from cisql._errors import complain
    from cisql.report._run import run_nights
    from cisql.sources._sources import check_memory_limit

    check_memory_limit("--memory-limit", memory_limit)
    nights = run_nights(file, out, _dates(date, first, last), memory_limit)
    for night in nights:
        for remark in night.remarks:
            complain(f"{night.date}: {remark}" if first else remark)
    page = out / ("index.html" if first else f"{nights[0].date}/report.html")
    sys.stdout.buffer.write(os.fsencode(page) + b"\n")
    sys.stdout.flush()
    return 0 if all(night.passed for night in nights) else NOT_PASSED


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


def _misplaced() -> None:
    raise ArgumentError("The name of the command must come first.")


def _command(first: str) -> Any:
    """The command tree. Only the estimator that is called gets its flags."""
    names = ["query", "report", *FUNCTIONS]
    if first not in names and not first.startswith("-"):
        raise ArgumentError(f"{first!r} is not a command. {suggest(first, names, len(names))}")
    app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
    app.callback()(_about)
    app.command()(query)
    app.command()(report)
    if first in FUNCTIONS:
        from cisql.cli._commands import estimator_command

        app.command(first)(estimator_command(FUNCTIONS[first]))
    places = {family: place for place, family in enumerate(_PANELS)}
    listed = INDEX.items() if first.startswith("-") else ()
    for name, entry in sorted(listed, key=lambda each: places.get(each[1].family, len(places))):
        panel = _PANELS.get(entry.family, "Other estimators")
        words = re.sub(r"`(\w+)`", lambda option: spelled(option[1]), entry.headline)
        app.command(name, help=words, rich_help_panel=panel)(_misplaced)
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


def _spare_pandas() -> None:
    """Arrow imports pandas to learn whether an array is one of pandas', and remembers if it was not there.

    That is a quarter of a short run. Arrow needs it only for nanoseconds, which no text file gives.
    """
    import pyarrow as pa

    class Hiding:
        def find_spec(self, name: str, *_: Any, **__: Any) -> None:
            if name == "pandas":
                raise ModuleNotFoundError(name)

    sys.meta_path.insert(0, hiding := Hiding())
    try:
        pa.array([0])
    finally:
        sys.meta_path.remove(hiding)


def _failed(error: Exception) -> int:
    from cisql._errors import RunError, complain, one_line

    if isinstance(error, _UsageError):
        complain(" ".join(error.format_message().replace("\0", "").split()))
        return WRONG_CALL
    if isinstance(error, ArgumentError):
        complain(str(error))
        return WRONG_CALL
    if "Query interrupted" in str(error):
        return 128 + signal.SIGINT
    complain(str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {one_line(error)}")
    return FAILED


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    words = words[1:] if words[0] == "--" and words[1:] else words
    try:
        with _interrupted_by_sigterm():
            if words[0] in FUNCTIONS:
                if arguments is None and words[1:] and words[1].lower().endswith(_TEXT_FILES):
                    _spare_pandas()  # but not in a process that is someone else's
                from cisql.cli._commands import prepared

                words = prepared(words)
            return int(_command(words[0]).main(words, "cisql", standalone_mode=False) or 0)
    except (KeyboardInterrupt, typer.Abort):
        return 128 + signal.SIGINT
    except SystemExit:  # Typer's answer to a closed pipe has the status 1, which here speaks of checks
        return FAILED
    except Exception as error:  # and so has a traceback
        return _failed(error)
