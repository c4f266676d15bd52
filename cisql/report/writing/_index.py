"""The index of an output folder: its runs with their verdicts, and each section across nights.

It is made from the runs' own files each time, so it takes in folders that were copied or written by any
version, and forgets those that were deleted.
"""

import datetime
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from cisql._errors import complain
from cisql.output._chart import Chart, chart
from cisql.output._display import label
from cisql.output._layout import Layout
from cisql.output._values import Record, python_rows
from cisql.report.writing._html import render
from cisql.report.writing._stored import DRAWN, StoredRun, StoredSection, StoredTable, row_names, stored_runs

SHOWN_NIGHTS, SHOWN_SERIES = 90, 6
_MOST_ROWS = 2_000_000  # that are read for one section
_SIGNATURE = b'<meta name="generator" content="cisql '


@dataclass(frozen=True)
class _Rows:
    """A section on one night, with a row for each series."""

    date: datetime.date
    table: pa.Table
    layout: Layout
    series: pa.Array  # a text for each row that names it

    def having(self, verdict: str) -> list[str]:
        if "check" not in self.layout.names:
            return []
        checks = self.table[self.layout.names["check"]].combine_chunks()
        return list(self.series.filter(pc.equal(checks, verdict)).to_pylist())

    def records(self, chosen: list[str]) -> Iterator[tuple[str, Record]]:
        is_chosen = pc.is_in(self.series, pa.array(chosen, pa.string()))
        names, rows = self.series.filter(is_chosen).to_pylist(), python_rows(self.table.filter(is_chosen))
        for name, row in zip(names, rows, strict=True):
            fields = {field: self.layout.get(row, field) for field in DRAWN}
            yield name, {"series": label(row, self.layout.labels), "night": self.date, **fields}


def _read(night: StoredRun, section: StoredSection) -> _Rows | None:
    if (stored := StoredTable.read(night.folder, section.name, section.by, section.trend)) is None:
        return None
    table = stored.last_rows()
    return _Rows(night.date, table, stored.lasting, row_names(table, stored.lasting))


def _across(runs: list[tuple[StoredRun, StoredSection]]) -> tuple[Chart | None, str]:
    """The series that failed most often, over the nights on which the section asked the same."""
    latest, read, size = runs[0][1], [], 0
    for night, section in runs:
        if section.question == latest.question and size < _MOST_ROWS and (found := _read(night, section)):
            read.append(found)
            size += len(found.table)
    trouble: Counter[str] = Counter()
    for each in read:
        trouble.update(dict.fromkeys(each.having("fail"), SHOWN_NIGHTS))  # one outweighs any undecided
        trouble.update(each.having("undecided"))
    every = pa.chunked_array([each.series for each in read], pa.string()).unique()
    ranked = [*(name for name, _ in trouble.most_common(SHOWN_SERIES)), *every[:SHOWN_SERIES].to_pylist()]
    if not (chosen := list(dict.fromkeys(ranked))[:SHOWN_SERIES]):
        return None, ""
    records = sorted(
        (pair for each in read for pair in each.records(chosen)), key=lambda p: chosen.index(p[0])
    )
    drawing = chart(
        [record for _, record in records],
        Layout(["series", "night"], {field: field for field in DRAWN}),
        within=latest.check.limits if latest.check else None,
        trend="night",
        own_scales=True,
    )
    first = ", those that did not pass first" * bool(trouble)
    return drawing, f"Shown are {len(chosen)} of {len(every):,} series{first}." * (len(every) > len(chosen))


def render_index(out: Path, drafts: Mapping[str, Path]) -> str | None:
    """None if the folder has an index.html of the user's own."""
    index = out / "index.html"
    if index.exists() and not (index.is_file() and _SIGNATURE in index.read_bytes()):
        complain(f"{index} was not written by cisql, so it is left alone. Remove it to get an index.")
        return None
    nights = stored_runs(out, drafts)
    recent, sections = nights[:SHOWN_NIGHTS], []
    for name in dict.fromkeys(name for night in recent for name in night.sections):
        runs = [(night, night.sections[name]) for night in recent if name in night.sections]
        drawing, left_out = _across(runs)
        sections.append({"name": name, "runs": runs, "chart": drawing, "left_out": left_out})
    # A broken report file tells no title, and a backfill may stop on a date that is long past.
    title = next(run.record.title for run in sorted(nights, key=lambda run: bool(run.error)) if run.record)
    last_started = max(nights, key=lambda run: (run.started, run.name in drafts))
    latest = last_started if last_started.error else nights[0]
    return render("index.html", title=title, nights=nights, latest=latest, recent=recent, sections=sections)
