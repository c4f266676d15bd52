"""Totals of a LazyFrame, in memory that follows the groups.

Beyond a few thousand groups, polars' streaming group-by keeps the rows until the end. So each batch of rows
is summarised on its own, and the summaries are merged.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from cisql.core._types import Floats, Ints
from cisql.core.summaries._counted import merged
from cisql.core.summaries._rows import distinct
from cisql.core.summaries._summaries import Totals

AVAILABLE = hasattr(pl.LazyFrame, "collect_batches")  # polars 1.33 lacks it
_BATCH_ROWS = 4_000_000


def _groups(keys: pl.DataFrame) -> tuple[Ints, Ints]:
    """The first row of each group, and each row's group."""
    numbered = pl.DataFrame({f"key{i}": each for i, each in enumerate(keys)}).with_row_index("row")
    first = numbered.select(pl.col("row").min().over(numbered.columns[1:])).to_series()
    return distinct(first.to_numpy().astype(np.int64))


def totals_in_batches(
    rows: pl.LazyFrame,
    keys: list[pl.Expr],
    used: Iterable[pl.Expr],
    totals: Callable[[pl.LazyFrame], pl.LazyFrame],
    settled: Callable[[Mapping[str, Floats]], Mapping[str, Floats]],
    summary: Totals,
    variables: Sequence[str],
) -> pl.LazyFrame:
    """As `totals(rows)`, with the fields already `settled`.

    `totals` groups by the keys, and reads no more than those and what is `used`. The names of its fields
    start with one of the prefixes in `variables`.
    """
    needed = dict.fromkeys(name for each in (*keys, *used) for name in each.meta.root_names())
    if all(each.meta.root_names() for each in keys):  # else a key is known only by its position
        rows = rows.select(*needed)
    names = [part + wanted.field for part in summary.parts for wanted in summary.aggregates]

    def changed(table: pl.DataFrame, change: Callable[..., Mapping[str, Floats]]) -> list[pl.Series]:
        columns = []
        for prefix in variables:
            own = [each.cast(pl.Float64) for each in table if each.name.startswith(prefix)]
            with np.errstate(all="ignore"):
                fields = change({each.name.removeprefix(prefix): each.to_numpy() for each in own})
            columns += [pl.Series(prefix + name, fields[name]) for name in names]
        return columns

    def summarised(batch: pl.LazyFrame) -> pl.DataFrame:
        table = totals(batch).collect()
        return pl.DataFrame([*table[:, : len(keys)], *changed(table, settled)])

    def combined(parts: list[pl.DataFrame]) -> pl.DataFrame:
        if len(parts) == 1:
            return parts[0]
        table = pl.concat(parts)
        labels, once = table[:, : len(keys)], {"freq": np.ones(len(table))}
        firsts, codes = _groups(labels) if keys else distinct(np.zeros(len(table), np.int64))
        fields = changed(table, lambda cells: merged(summary, cells | once, codes, len(firsts)))
        return pl.DataFrame([*(each.gather(firsts) for each in labels), *fields])

    def run() -> pl.DataFrame:
        parts: list[pl.DataFrame] = []
        for batch in rows.collect_batches(chunk_size=_BATCH_ROWS, maintain_order=False):
            parts.append(summarised(batch.lazy()))
            if sum(map(len, parts[1:])) > max(len(parts[0]), _BATCH_ROWS // 4):
                parts = [combined(parts)]
        return combined(parts or [summarised(rows.clear())])

    key_types = [*rows.group_by(keys).agg().collect_schema().items()] if keys else []
    field_types = [(prefix + name, pl.Float64()) for prefix in variables for name in names]
    return pl.defer(run, schema=dict(key_types + field_types))
