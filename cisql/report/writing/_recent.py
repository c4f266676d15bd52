"""The past of the rows that did not pass tonight: from their baseline, or else from the earlier runs."""

import datetime
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path

import pyarrow.compute as pc

from cisql.output._values import Record, python_rows
from cisql.report.computing._outcome import History, Outcome
from cisql.report.writing._stored import DRAWN, StoredRun, StoredTable, row_names

TONIGHT = "tonight"
_MOST_NIGHTS = 28
_MOST_ROWS = 2_000_000  # that are read for one section


@dataclass(frozen=True)
class Folders:
    tonight: Path  # which holds its tables by now
    runs: Callable[[], list[StoredRun]]  # all of them, newest first


@dataclass(frozen=True)
class Recent:
    age: str  # whether the verdict is news
    nights: list[Record]  # the fields that are drawn, with their "night": oldest first, and tonight last


def _named(day: datetime.date, tonight: datetime.date) -> str:
    return f"{day.day} {day:%b}" + f" {day.year}" * (day.year != tonight.year)


def _same_rows(tonight: StoredTable, rows: Sequence[int], earlier: StoredTable) -> list[Record | None]:
    """The row of the same name, or along a trend or a date that has moved on, the last of its series."""
    wanted, found = tonight.table.take(list(rows)), []
    for table, layout in ((earlier.table, earlier.layout), (earlier.last_rows(), earlier.lasting)):
        places = pc.index_in(row_names(wanted, layout), row_names(table, layout))
        matches = zip(python_rows(table.take(places)), places.is_valid().to_pylist(), strict=True)
        found.append(
            [{f: layout.get(row, f) for f in DRAWN} if is_there else None for row, is_there in matches]
        )
    return [same or last for same, last in zip(*found, strict=True)]


def _earlier_runs(
    outcome: Outcome, rows: Sequence[int], date: datetime.date, folders: Folders
) -> dict[int, list[Record]]:
    """For each row, its fields in each earlier run that checked the same thing, newest first."""
    task, name = outcome.section.task, outcome.name
    by, nights = list(task.by), {row: list[Record]() for row in rows}
    if not rows or (tonight := StoredTable.read(folders.tonight, name, by, task.trend)) is None:
        return nights
    question = task.estimator.name, [*task.words], by
    runs = (run for run in folders.runs() if run.date < date and not run.error)
    for run in islice(runs, min(_MOST_NIGHTS, _MOST_ROWS // len(outcome.table))):
        before = run.sections.get(name)
        if before is None or before.check is None or before.question != question:
            continue
        earlier = StoredTable.read(run.folder, name, by, task.trend)
        if earlier and earlier.layout.labels == tonight.layout.labels:
            for row, fields in zip(rows, _same_rows(tonight, rows, earlier), strict=True):
                nights[row].append((fields or dict.fromkeys(DRAWN)) | {"night": run.date})
    return nights


def _age_in_runs(verdict: str, date: datetime.date, nights: list[Record]) -> str:
    """Without an earlier run, there is no telling."""
    streak = list(takewhile(lambda night: night["check"] in (verdict, "fail"), nights))
    if streak:
        return f"ongoing since {_named(streak[-1]['night'], date)}" + " or earlier" * (
            len(streak) == len(nights)
        )
    if not nights:
        return ""
    return (
        "new tonight"
        if (date - nights[0]["night"]).days == 1
        else f"new since {_named(nights[0]['night'], date)}"
    )


def _in_baseline(history: History, row: int) -> list[Record]:
    pairs = list(zip(history.periods, history.of(row).tolist(), strict=True))[-_MOST_NIGHTS:]
    return [dict.fromkeys(DRAWN) | {"night": at, "estimate": x} for at, x in pairs if math.isfinite(x)]


def recent(outcome: Outcome, rows: Sequence[int], date: datetime.date, folders: Folders) -> dict[int, Recent]:
    found, history, layout = {}, outcome.history, outcome.layout
    for row, runs in _earlier_runs(outcome, rows, date, folders).items():
        [record] = python_rows(outcome.table.slice(row, 1))
        tonight = {name: layout.get(record, name) for name in DRAWN} | {"night": TONIGHT}
        age = _age_in_runs(tonight["check"], date, runs)
        if history and (since := history.since[row]):
            with suppress(ValueError):
                since = _named(datetime.date.fromisoformat(since), date) if "-" in since else since
            age = f"ongoing since {since}"
        elif history and not age and tonight["check"] == "fail" and tonight["reason"]:
            age = "new tonight"
        nights = _in_baseline(history, row) if history else [run for run in runs[::-1] if run["check"]]
        found[row] = Recent(age, [*nights, tonight])
    return found
