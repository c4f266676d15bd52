"""The runs that an output folder holds, read from their own files, whichever version wrote them."""

import datetime
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from cisql.output._checks import Limits
from cisql.output._display import label
from cisql.output._layout import Layout, layout_of
from cisql.output._values import python_rows
from cisql.report.definition._style import Style

ERROR_SUFFIX = ".error"  # of the folder for a run that stopped, where its date has an earlier output
DRAWN = (
    *("estimate", "lower", "upper", "gap_lower", "gap_upper", "note", "check", "reason"),
    *("baseline_lower", "baseline_upper", "within_lower", "within_upper"),
)


class StoredCheck(BaseModel):
    within: tuple[float | str | None, float | str | None] | None = None
    fail: int
    undecided: int
    passes: int = Field(alias="pass")
    passed: bool
    ignore_undecided: bool = False
    severity: str = "error"

    @property
    def limits(self) -> Limits | None:
        if self.within is None:
            return None
        low, high = self.within
        return -math.inf if low is None else low, math.inf if high is None else high

    @property
    def state(self) -> str:
        if self.severity == "warn" and (self.fail or (self.undecided and not self.ignore_undecided)):
            return "warn"
        return "pass" if self.passed else "fail" if self.fail else "undecided"


class StoredSection(BaseModel):
    name: str = Field(pattern=r"^[^/\\\x00]+$")
    estimator: str
    columns: list[Any]
    by: list[str]
    trend: str | None
    check: StoredCheck | None
    style: Style = Field(default_factory=Style)

    @property
    def question(self) -> tuple[str, list[Any], list[str]]:
        """What must be the same for two nights to be compared."""
        return self.estimator, self.columns, self.by

    @property
    def subject(self) -> str:
        keys = f" by {', '.join(map(self.style.label, self.by))}" if self.by else ""
        return f"{self.estimator}({', '.join(self.style.label(str(each)) for each in self.columns)}){keys}"


class _Record(BaseModel):
    title: str
    started: AwareDatetime | None = None
    error: str | None = None
    sections: list[StoredSection]


@dataclass(frozen=True)
class StoredRun:
    name: str  # of its folder, once that is in place
    date: datetime.date
    folder: Path

    @cached_property
    def record(self) -> _Record | None:
        """None if it is damaged."""
        try:
            return _Record.model_validate_json((self.folder / "run.json").read_bytes())
        except (ValidationError, OSError):
            return None

    @property
    def error(self) -> str | None:
        return self.record.error if self.record else None

    @property
    def started(self) -> float:
        return self.record.started.timestamp() if self.record and self.record.started else -math.inf

    @property
    def sections(self) -> dict[str, StoredSection]:
        return {section.name: section for section in self.record.sections} if self.record else {}

    @property
    def missed(self) -> list[StoredSection]:
        return [each for each in self.sections.values() if each.check and not each.check.passed]

    @property
    def flagged(self) -> list[str]:
        """The sections that did not pass, or that warned."""
        return [each.name for each in self.sections.values() if each.check and each.check.state != "pass"]

    @property
    def state(self) -> str | None:
        if self.error:
            return "error"
        states = {each.check.state for each in self.sections.values() if each.check}
        return next((word for word in ("fail", "undecided", "warn", "pass") if word in states), None)


def stored_runs(out: Path, drafts: Mapping[str, Path]) -> list[StoredRun]:
    """Newest first, as they will be once the drafts are in place."""
    runs, superseded = [], {name + ERROR_SUFFIX for name in drafts}
    for name, folder in ({path.name: path for path in out.iterdir()} | dict(drafts)).items():
        day = name.removesuffix(ERROR_SUFFIX)
        if name in superseded or not re.fullmatch(r"\d{4}-\d\d-\d\d", day):
            continue
        try:
            run = StoredRun(name, datetime.date.fromisoformat(day), folder)
            (folder / "run.json").stat()
        except PermissionError:
            pass
        except (OSError, ValueError):  # not the folder of a run
            continue
        runs.append(run)
    return sorted(runs, key=lambda run: run.name, reverse=True)


@dataclass(frozen=True)
class StoredTable:
    table: pa.Table
    layout: Layout
    passing: list[str]  # the keys that move on from night to night: a trend, and dates

    @classmethod
    def read(cls, folder: Path, name: str, by: list[str], trend: str | None) -> "StoredTable | None":
        try:
            table = pq.read_table(folder / f"{name}.parquet", partitioning=None)
        except (OSError, pa.ArrowException):
            return None
        layout = layout_of(table.column_names, len(by))
        if layout is None or layout.keys != by:
            return None
        return cls(table, layout, [key for key in by if key == trend or pa.types.is_date(table[key].type)])

    @property
    def lasting(self) -> Layout:
        return Layout([key for key in self.layout.keys if key not in self.passing], self.layout.names)

    def last_rows(self) -> pa.Table:
        """One row for each series."""
        table = self.table
        for key in self.passing:
            table = table.filter(table[key].is_valid())
        if not self.passing:
            return table
        rows = pa.table({"series": row_names(table, self.lasting), "row": range(len(table))})
        last = rows.group_by("series", use_threads=False).aggregate([("row", "max")])
        return table.take(last["row_max"].cast(pa.int64()).combine_chunks())


def row_names(table: pa.Table, layout: Layout) -> pa.Array:
    """A text for each row, by which it is known on other nights."""
    names = layout.labels
    try:
        parts = [table[name].cast(pa.string()).fill_null("\0").combine_chunks() for name in names]
    except pa.ArrowException:
        parts = [pa.array([label(row, names) for row in python_rows(table.select(names))], pa.string())]
    return pc.binary_join_element_wise(*parts, pa.repeat("", len(table)), "\x1f")
