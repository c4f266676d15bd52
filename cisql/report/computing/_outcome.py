"""What came of one section: its intervals, counts and verdicts."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from cisql.core._types import Floats, Ints, Mask
from cisql.output._checks import PASS, VERDICTS, field
from cisql.output._layout import Layout
from cisql.output._values import as_number
from cisql.report.definition._baseline import Notes
from cisql.report.definition._section import Section

if TYPE_CHECKING:  # a plain command does not load the diagnosis
    from cisql.report.computing._diagnosis import Doubt


@dataclass(frozen=True)
class History:
    """What a baseline knows of each row of a section's table."""

    periods: list[Any]  # the earlier ones, in order
    estimates: Floats  # a row for each series and a column for each period, in the units of `numbers`
    series: Ints  # for each row of the table
    since: list[str | None]  # for each row that fails, the period in which that began, if before its own
    found: Floats  # for each row that fails, the figure that does, such as a count of rows...
    usual: Floats  # ...and what that usually is
    is_of_all: Mask  # whether that is the total of all groups

    def of(self, row: int) -> Floats:
        """The row's estimate in each of the periods, or NaN."""
        estimates: Floats = self.estimates[self.series[row]]
        return estimates


@dataclass(frozen=True)
class Outcome:
    section: Section
    table: pa.Table
    layout: Layout
    counts: list[dict[str, Any]]
    doubts: list["Doubt"] | None = None  # None if the rows were not diagnosed
    pools_periods: bool = False  # whether an estimate spans several of the baseline's periods
    history: History | None = None  # with a baseline
    is_excluded: bool = False  # whether the baseline leaves tonight out
    handed_on: Notes | None = None  # to the next run

    @property
    def name(self) -> str:
        return self.section.name

    def column(self, name: str) -> Any:
        """A field of words, all NULL where the table lacks it."""
        names = self.layout.names
        return self.table[names[name]] if name in names else pa.nulls(len(self.table), pa.string())

    def is_word(self, name: str, word: str) -> Any:
        return self.column(name).to_numpy(zero_copy_only=False) == word

    def _tally(self, name: str) -> Counter[str]:
        found = self.column(name).drop_null().value_counts().to_pylist()
        return Counter({each["values"]: each["counts"] for each in found})

    @cached_property
    def verdicts(self) -> Counter[str]:
        return self._tally("check")

    @cached_property
    def reasons(self) -> Counter[str]:
        return self._tally("reason")

    @cached_property
    def notes(self) -> dict[str, int]:
        return dict(self._tally("note").most_common())

    @cached_property
    def ranking(self) -> Ints:
        """The rows, worst first: by verdict, then by how near a limit, or how far past it, each is.

        Without limits the widest come first. Groups with no interval follow their peers.
        """

        def get(name: str) -> Floats:
            return field(self.table, self.layout, name)

        rank = np.select([self.is_word("check", word) for word in VERDICTS], range(3), PASS)
        ends = np.stack([get("estimate"), get("lower"), get("upper")])
        with np.errstate(all="ignore"):
            if self.section.baseline:
                sides = (get(f"baseline_{end}") - get("baseline") for end in ("lower", "upper"))
                margin = -np.fmax(*((ends[0] - get("baseline")) / side for side in sides))
            elif self.section.within:
                low, high = (
                    get(f"within_{end}") if isinstance(limit, str) else as_number(limit)
                    for end, limit in zip(("lower", "upper"), self.section.within, strict=True)
                )
                # A small group's wide interval would crowd out the groups that are really off.
                lower, upper = np.where(rank == PASS, ends[1:], ends[0])
                margin = np.where(np.isnan(ends[1]), np.nan, np.fmin(lower - low, high - upper))
            else:
                finite = np.where(np.isfinite(ends), ends, np.nan)
                margin = np.where(np.isnan(ends[1]), np.nan, np.fmin.reduce(finite) - np.fmax.reduce(finite))
        margin[self.is_word("reason", "missing") | self.is_word("reason", "new")] = -np.inf
        return np.lexsort((margin, rank))

    @property
    def is_empty(self) -> bool:
        return not any(count["used"] for count in self.counts)

    @property
    def counted(self) -> tuple[str, ...]:
        """The verdicts that keep the section from passing."""
        return ("fail",) if self.section.ignore_undecided else ("fail", "undecided")

    @property
    def state(self) -> str | None:
        """The worst verdict that counts. A check that saw no data is undecided, whatever it ignores."""
        if not self.section.is_checked:
            return None
        worst = next((word for word in self.counted if self.verdicts[word]), None)
        lacks_data = self.is_empty and (bool(self.section.within) or not self.is_excluded)
        state = worst or ("undecided" if lacks_data else "pass")
        return "warn" if self.section.only_warns and state != "pass" else state

    @property
    def passed(self) -> bool:
        return self.state in (None, "pass", "warn")

    @property
    def needs_attention(self) -> bool:
        """A group that a list of expected ones leaves out would be news on every night."""
        is_news = (self.is_empty and not self.is_excluded) or bool(
            self.section.baseline and self.reasons["new"]
        )
        return is_news or self.state not in (None, "pass")

    @property
    def summary(self) -> str:
        changes = ", ".join(
            f"{self.reasons[word]:,} {word}" for word in ("missing", "new") if self.reasons[word]
        )
        if self.is_empty:
            words = "no data"
        elif not self.section.is_checked:
            words = f"{len(self.table):,} interval{'s' * (len(self.table) != 1)}"
        else:
            ignored = {"undecided": " (ignored)" * self.section.ignore_undecided}
            found = (word for word in VERDICTS if self.verdicts[word])
            words = ", ".join(f"{self.verdicts[word]:,} {word}{ignored.get(word, '')}" for word in found)
        return "; ".join(filter(None, [words, changes, "only a warning" * (self.state == "warn")]))
