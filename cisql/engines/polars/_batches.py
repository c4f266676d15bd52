"""Totals of a LazyFrame, in memory that follows the groups.

Beyond a few thousand groups, polars' streaming group-by keeps the rows until the end. So each batch of rows
is summarised on its own, and the summaries are merged.
"""

from collections.abc import Callable, Iterable, Mapping

import polars as pl

from cisql.core.summaries._central import Factors, field_of, shifted
from cisql.core.summaries._summaries import Aggregate, Totals

AVAILABLE = hasattr(pl.LazyFrame, "collect_batches")  # polars 1.33 lacks it
_BATCH_ROWS = 4_000_000


def _merged(prefix: str, wanted: Aggregate) -> pl.Expr:
    n, own = pl.col(prefix + "n"), pl.col(prefix + wanted.field)

    def origin(term: int) -> pl.Expr:
        return pl.col(f"{prefix}mean{term}").max()

    def offset(term: int) -> pl.Expr:
        """Measuring from one of the means keeps a constant exact."""
        return pl.col(f"{prefix}mean{term}") - origin(term)

    def drift(term: int) -> pl.Expr:
        return (n * offset(term)).sum() / n.sum()

    if wanted.function in ("count", "sum"):
        return own.sum()
    first, last = wanted.terms[0], wanted.terms[-1]
    if wanted.function == "mean":
        return origin(first) + drift(first)
    if wanted.function == "central":

        def moment(factors: Factors) -> pl.Expr | float:
            if len(factors) == 2:
                spread = pl.col(prefix + ("cov" if factors == (0, 1) else f"var{factors[0]}"))
                return pl.when(n > 1).then(spread * (1 - 1 / n)).otherwise(0.0)
            return pl.when(n > 1).then(prefix + field_of(factors)).otherwise(0.0) if factors[1:] else 0.0

        shifts = [offset(term) - drift(term) for term in range(last + 1)]
        moved: pl.Expr = shifted(wanted.terms, moment, shifts)
        return (n * moved).sum() / n.sum()
    between = n * (offset(first) - drift(first)) * (offset(last) - drift(last))
    return (pl.when(n > 1).then(own * (n - 1)).sum() + between.sum()) / (n.sum() - 1)


def merges(prefix: str, summary: Totals) -> dict[str, pl.Expr]:
    """How to merge each field of a summary, in columns whose names have this prefix."""
    prefixes = [prefix + part for part in summary.parts]
    return {each + wanted.field: _merged(each, wanted) for each in prefixes for wanted in summary.aggregates}


def totals_in_batches(
    rows: pl.LazyFrame,
    keys: list[pl.Expr],
    used: Iterable[pl.Expr],
    totals: Callable[[pl.LazyFrame], pl.LazyFrame],
    merges: Mapping[str, pl.Expr],
) -> pl.LazyFrame:
    """As `totals(rows)`, which groups by the keys, and reads no more than those and what is `used`."""
    needed = dict.fromkeys(name for each in (*keys, *used) for name in each.meta.root_names())
    if all(each.meta.root_names() for each in keys):  # else a key is known only by its position
        rows = rows.select(*needed)

    def summarised(batch: pl.LazyFrame) -> pl.LazyFrame:
        return totals(batch).cast(dict.fromkeys(merges, pl.Float64))

    def merged(parts: list[pl.DataFrame]) -> pl.DataFrame:
        if len(parts) == 1:
            return parts[0]
        found = pl.concat(parts)
        return found.group_by(pl.nth(*range(len(keys)))).agg(**merges) if keys else found.select(**merges)

    def run() -> pl.DataFrame:
        parts: list[pl.DataFrame] = []
        for batch in rows.collect_batches(chunk_size=_BATCH_ROWS, maintain_order=False):
            parts.append(summarised(batch.lazy()).collect())
            if sum(map(len, parts[1:])) > max(len(parts[0]), _BATCH_ROWS // 4):
                parts = [merged(parts)]
        return merged(parts or [summarised(rows.clear()).collect()])

    return pl.defer(run, schema=summarised(rows).collect_schema())
