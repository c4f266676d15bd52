"""The subtotals of a polars frame."""

from collections.abc import Callable
from typing import Any

import polars as pl

from cisql.core._errors import ArgumentError
from cisql.engines._margins import ROLLUP, each_prefix, needs_trial, unadjusted
from cisql.engines._request import Request, as_list, result_names


def with_subtotals(frame: Any, request: Request, keys: list[str], run: Callable[[Request], Any]) -> Any:
    if len(keys) != len(as_list(request.by)):
        raise ArgumentError("With margins, each expression in by must give one column.")
    [title] = result_names([ROLLUP], keys)

    def stack(request: Request) -> Any:
        parts = each_prefix(request, run, lambda result: result.lazy().collect().to_arrow(), keys)
        results = parts[0].collect_schema().names()[len(keys) :]
        named = [
            part.select(
                *(pl.nth(i).alias(name) for i, name in enumerate([*keys[: len(keys) - count], *results])),
            ).with_columns(pl.lit(count, pl.Int64).alias(title))
            for count, part in enumerate(parts)
        ]
        order = [each for i in range(len(keys)) for each in (pl.nth(len(keys)) >= len(keys) - i, pl.nth(i))]
        rows = pl.concat(named, how="diagonal")
        rows = rows.select(pl.nth(*range(len(keys))), title, *results)
        return rows.sort(order, nulls_last=True, maintain_order=True)

    if isinstance(frame, pl.LazyFrame) and needs_trial(request.call):
        return pl.defer(lambda: stack(request).collect(), schema=stack(unadjusted(request)).collect_schema())
    return stack(request)
