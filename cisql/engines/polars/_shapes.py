"""Four moments for each group, of rows that are in memory: polars or a counting sort groups, and NumPy sums.

With skew and kurtosis, polars' own group-by takes over three times as long as with the variance alone.
"""

from collections.abc import Mapping

import polars as pl

from cisql.core.summaries._reduce import totals_of
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import SHAPE
from cisql.engines._arrow import regrouped
from cisql.engines.polars._columns import fields_of

_COUNTABLE = [
    pl.Int8,
    pl.Int16,
    pl.Int32,
    pl.Int64,
    pl.UInt8,
    pl.UInt16,
    pl.UInt32,
    pl.Date,
    pl.Enum,
    pl.Categorical,
]


def are_countable(rows: pl.LazyFrame, keys: list[pl.Expr]) -> bool:
    """Whether a counting sort can group by these keys, which is far faster than polars' lists."""
    if not all(each.meta.is_column_selection(allow_aliasing=True) for each in keys):
        return False
    return all(dtype in _COUNTABLE for dtype in rows.select(keys).collect_schema().dtypes())


def _grouped(
    rows: pl.LazyFrame, keys: list[pl.Expr], terms: Mapping[str, pl.Expr], *, ordered: bool
) -> tuple[pl.DataFrame, Rows]:
    """The keys of each group, and the terms' values."""
    if ordered or not are_countable(rows, keys):
        lists = {name: term.implode() for name, term in terms.items()}
        table = rows.group_by(keys, maintain_order=ordered).agg(**lists).collect()
        return table[:, : -len(terms)], fields_of({name: table[name] for name in terms})
    table = rows.select(*keys, **terms).collect(engine="in-memory")
    labels = table[:, : -len(terms)]
    values = fields_of({name: table[name].implode() for name in terms})
    firsts, values = regrouped([each.to_physical().to_arrow() for each in labels], values)
    return labels[firsts], values


def shapes(
    rows: pl.LazyFrame, keys: list[pl.Expr], terms: Mapping[str, pl.Expr], *, ordered: bool
) -> pl.LazyFrame:
    """The keys, and the finished fields of each term, with its name as their prefix. NaN is left out."""
    labels, values = _grouped(rows, keys, terms, ordered=ordered)
    columns = [
        pl.Series(prefix + name, field)
        for prefix in terms
        for name, field in totals_of(SHAPE, Rows(values.offsets, {"x": values.columns[prefix]}), {}).items()
    ]
    return pl.DataFrame([*labels, *columns]).lazy()
