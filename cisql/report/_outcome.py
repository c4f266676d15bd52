"""What came of one section: its intervals, counts and verdicts."""

import heapq
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pyarrow as pa

from cisql.engines._request import result_names
from cisql.report._checks import VERDICTS, severity, verdict
from cisql.report._display import Record
from cisql.report._file import Section
from cisql.report._layout import layout_of


class Outcome:
    def __init__(self, section: Section, table: pa.Table, counts: list[dict[str, Any]]) -> None:
        self.section, self.name, self.table, self.counts = section, section.name, table, counts
        layout = layout_of(table.column_names, len(section.task.by))
        assert layout is not None
        self.layout = layout
        self.verdicts: Counter[str] = Counter()
        if section.within is not None:
            words = [verdict(row, layout, section.within) for row in self.records()]
            self.verdicts.update(words)
            name = layout.names["check"] = result_names(["check"], layout.keys, fold=True)[0]
            self.table = table.append_column(name, pa.array(words, pa.string()))

    def records(self, labelled: bool = False) -> Iterator[Record]:
        """A batch at a time, since a result may have millions of rows."""
        table = self.table if labelled else self.table.drop_columns(self.layout.labels)
        for batch in table.to_batches(1 << 14):
            yield from batch.to_pylist()

    def worst(self, count: int) -> list[Record]:
        ranks = (severity(row, self.layout, self.section.within) for row in self.records())
        chosen = heapq.nsmallest(count, enumerate(ranks), key=lambda pair: pair[1])
        return [self.table.slice(i, 1).to_pylist()[0] for i, _ in chosen]

    @cached_property
    def notes(self) -> dict[str, int]:
        return dict(Counter(filter(None, self.table[self.layout.names["note"]].to_pylist())).most_common())

    @property
    def is_empty(self) -> bool:
        return not any(count["used"] for count in self.counts)

    @property
    def state(self) -> str | None:
        """The worst verdict that counts. A check that saw no data is undecided, whatever it ignores."""
        if self.section.within is None:
            return None
        if self.verdicts["fail"]:
            return "fail"
        undecided = self.verdicts["undecided"] and not self.section.ignore_undecided
        return "undecided" if undecided or self.is_empty else "pass"

    @property
    def passed(self) -> bool:
        return self.state in (None, "pass")

    @property
    def needs_attention(self) -> bool:
        return self.is_empty or not self.passed

    @property
    def summary(self) -> str:
        if self.is_empty:
            return "no data"
        if self.section.within is None:
            return f"{len(self.table):,} interval{'s' * (len(self.table) != 1)}"
        ignored = {"undecided": " (ignored)" * self.section.ignore_undecided}
        return ", ".join(
            f"{self.verdicts[word]:,} {word}{ignored.get(word, '')}"
            for word in VERDICTS
            if self.verdicts[word]
        )
