"""The index of an output folder: its runs with their verdicts, and each section across nights.

It is made from the runs' own files each time, so it takes in folders that were copied or written by any
version, and forgets those that were deleted.
"""

import datetime
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pydantic import BaseModel, Field, ValidationError

from cisql._errors import complain
from cisql.output._chart import Chart, chart
from cisql.output._checks import Limits
from cisql.output._display import label
from cisql.output._layout import Layout, layout_of
from cisql.output._values import Record, python_rows
from cisql.report.writing._html import render

SHOWN_NIGHTS, SHOWN_SERIES = 90, 6
_MOST_ROWS = 2_000_000  # that are read for one section
_SIGNATURE = b'<meta name="generator" content="cisql '
_FIELDS = (
    *("estimate", "lower", "upper", "gap_lower", "gap_upper", "note", "check", "reason"),
    *("baseline_lower", "baseline_upper", "within_lower", "within_upper"),
)


class _Check(BaseModel):
    within: tuple[float | str | None, float | str | None] | None = None
    fail: int
    undecided: int
    passes: int = Field(alias="pass")
    passed: bool

    @property
    def limits(self) -> Limits | None:
        if self.within is None:
            return None
        low, high = self.within
        return -math.inf if low is None else low, math.inf if high is None else high

    @property
    def state(self) -> str:
        return "pass" if self.passed else "fail" if self.fail else "undecided"


class _Section(BaseModel):
    name: str = Field(pattern=r"^[^/\\\x00]+$")
    estimator: str
    columns: list[Any]
    by: list[str]
    trend: str | None
    check: _Check | None

    @property
    def subject(self) -> str:
        keys = f" by {', '.join(self.by)}" if self.by else ""
        return f"{self.estimator}({', '.join(map(str, self.columns))}){keys}"


class _Record(BaseModel):
    title: str
    sections: list[_Section]


@dataclass(frozen=True)
class _Night:
    date: datetime.date
    folder: Path
    record: _Record | None  # None if it is damaged

    @property
    def sections(self) -> dict[str, _Section]:
        return {section.name: section for section in self.record.sections} if self.record else {}

    @property
    def missed(self) -> list[_Section]:
        return [each for each in self.sections.values() if each.check and not each.check.passed]

    @property
    def state(self) -> str | None:
        states = {each.check.state for each in self.sections.values() if each.check}
        return next((word for word in ("fail", "undecided", "pass") if word in states), None)


def _nights(out: Path, drafts: Mapping[str, Path]) -> list[_Night]:
    """Newest first."""
    nights = []
    for name, folder in ({path.name: path for path in out.iterdir()} | dict(drafts)).items():
        try:
            if not re.fullmatch(r"\d{4}-\d\d-\d\d", name):
                continue
            date = datetime.date.fromisoformat(name)
            record = _Record.model_validate_json((folder / "run.json").read_bytes())
        except (ValidationError, PermissionError):
            record = None
        except (OSError, ValueError):  # not the folder of a run
            continue
        nights.append(_Night(date, folder, record))
    return sorted(nights, key=lambda night: night.date, reverse=True)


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
            fields = {field: self.layout.get(row, field) for field in _FIELDS}
            yield name, {"series": label(row, self.layout.labels), "night": self.date, **fields}


def _series(table: pa.Table, names: list[str]) -> pa.Array:
    try:
        parts = [table[name].cast(pa.string()).fill_null("\0").combine_chunks() for name in names]
    except pa.ArrowException:
        parts = [pa.array([label(row, names) for row in python_rows(table.select(names))], pa.string())]
    return pc.binary_join_element_wise(*parts, pa.repeat("", len(table)), "\x1f")


def _read(night: _Night, section: _Section) -> _Rows | None:
    """Along a trend, or a key that is a date, each series keeps its last row."""
    try:
        table = pq.ParquetFile(night.folder / f"{section.name}.parquet").read()
    except (OSError, pa.ArrowException):
        return None
    layout = layout_of(table.column_names, len(section.by))
    if layout is None or layout.keys != section.by:
        return None
    passing = [key for key in layout.keys if key == section.trend or pa.types.is_date(table[key].type)]
    layout = Layout([key for key in layout.keys if key not in passing], layout.names)
    for key in passing:
        table = table.filter(table[key].is_valid())
    series = _series(table, layout.labels)
    if passing:
        last = pa.table({"series": series, "row": range(len(table))}).group_by("series", use_threads=False)
        rows = last.aggregate([("row", "max")])["row_max"].cast(pa.int64()).combine_chunks()
        table, series = table.take(rows), series.take(rows)
    return _Rows(night.date, table, layout, series)


def _across(runs: list[tuple[_Night, _Section]]) -> tuple[Chart | None, str]:
    """The series that failed most often, over the nights on which the section asked the same."""
    latest, read, size = runs[0][1], [], 0
    for night, section in runs:
        if section.subject == latest.subject and size < _MOST_ROWS and (found := _read(night, section)):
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
        Layout(["series", "night"], {field: field for field in _FIELDS}),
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
    nights = _nights(out, drafts)
    recent, sections = nights[:SHOWN_NIGHTS], []
    for name in dict.fromkeys(name for night in recent for name in night.sections):
        runs = [(night, night.sections[name]) for night in recent if name in night.sections]
        drawing, left_out = _across(runs)
        sections.append({"name": name, "runs": runs, "chart": drawing, "left_out": left_out})
    title = next(night.record.title for night in nights if night.record)
    return render("index.html", title=title, nights=nights, recent=recent, sections=sections)
