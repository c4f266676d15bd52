"""A report as a step of a pipeline in Python."""

import datetime
import os
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from cisql.core._errors import ArgumentError
from cisql.engines._handover import owned_table
from cisql.report._run import run_nights

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ReportResult:
    """What `run_report` gives.

    `passed` says whether every check passed. `tables` has a pandas frame for each section, by its name.
    `folder` holds the night's page and files.
    """

    __module__ = "cisql"

    passed: bool
    tables: dict[str, "pd.DataFrame"] = field(repr=False)
    folder: Path


def _day(date: Any) -> datetime.date:
    with suppress(TypeError, ValueError):
        if isinstance(date, datetime.date):
            return datetime.date(date.year, date.month, date.day)
        return datetime.date.today() if date is None else datetime.date.fromisoformat(date)
    raise ArgumentError(f"date must be a date, or text such as '2026-03-01', not {date!r}.")


def run_report(
    file: str | os.PathLike[str], *, out: str | os.PathLike[str], date: datetime.date | str | None = None
) -> ReportResult:
    """Run a report file for one night, as `cisql report` does, and return its verdict and its tables.

    The files go to the folder `out`/`date`. `date` is the value of `$date`, by default today; a timestamp
    counts as its day. A check that does not pass raises nothing, so look at `passed`. A run that stops is
    recorded in `out`, and raises `ArgumentError` for a wrong report file or column, or else `RunError`.

    >>> import pathlib, cisql
    >>> _ = pathlib.Path("fills.csv").write_text("weight\\n519\\n520\\n521\\n")
    >>> _ = pathlib.Path("nightly.toml").write_text(
    ...     'source.fills.path = "fills.csv"\\n'
    ...     'section = [{ name = "weight", source = "fills", estimator = "mean", within = [495, 505] }]'
    ... )
    >>> night = cisql.run_report("nightly.toml", out="reports", date="2026-03-01")
    >>> night.passed, night.tables["weight"]["check"].tolist(), night.folder.as_posix()
    (False, ['fail'], 'reports/2026-03-01')
    """
    day = _day(date)
    [night] = run_nights(Path(file), Path(out), [day], None)
    with closing(duckdb.connect()) as connection:
        tables = {name: connection.from_arrow(owned_table(t)).df() for name, t in night.tables.items()}
    return ReportResult(night.passed, tables, Path(out) / day.isoformat())
