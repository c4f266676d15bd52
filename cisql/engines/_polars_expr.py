"""Summaries and intervals as polars expressions."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import polars as pl
import pyarrow as pa

from cisql.core._options import ArgumentError
from cisql.core._procedure import Call
from cisql.core._summaries import Summary, Totals
from cisql.engines._arrow import fields_of_columns, value_type, values_of

_PER_SECOND = {"ms": 1e3, "us": 1e6, "ns": 1e9}

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "number": pl.lit,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "and": operator.and_,
    "if": lambda condition, then, otherwise: pl.when(condition).then(then).otherwise(otherwise),
    "abs": pl.Expr.abs,
    "floor": pl.Expr.floor,
    "ln": pl.Expr.log,
    "sqrt": pl.Expr.sqrt,
    "pow": pl.Expr.pow,
}
_AGGREGATES: dict[str, Callable[..., pl.Expr]] = {
    "count": pl.Expr.count,
    "sum": pl.Expr.sum,
    "mean": pl.Expr.mean,
    "var": pl.Expr.var,
    "cov": pl.cov,
}


def is_number(dtype: pl.DataType) -> bool:
    return dtype.is_numeric() or dtype in (pl.Boolean, pl.Duration, pl.Null)


def _divisor(dtype: pl.DataType) -> float:
    if not is_number(dtype):
        raise ArgumentError(f"The column holds {dtype}, but must hold numbers, booleans or durations.")
    return _PER_SECOND[dtype.time_unit] if isinstance(dtype, pl.Duration) else 1.0


def number(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """A column as doubles, with durations in seconds and NaN as null."""
    divisor, values = _divisor(dtype), column.cast(pl.Float64)
    return values.fill_nan(None) if dtype.is_float() else values if divisor == 1 else values / divisor


def _untyped_number(column: pl.Expr) -> pl.Expr:
    if hasattr(column, "pipe_with_dtype"):
        return column.pipe_with_dtype(number)
    # Before polars 2, the type only shows when the query runs. One null of that type reveals it,
    # unless the expression stands for several columns.
    if column.meta.has_multiple_outputs():
        return column.map_batches(
            lambda s: pl.select(number(pl.lit(s), s.dtype)).to_series(), pl.Float64, is_elementwise=True
        )
    divisor = (
        pl.lit(None)
        .cast(pl.dtype_of(column))
        .map_batches(lambda s: pl.Series([_divisor(s.dtype)] * len(s)), pl.Float64, is_elementwise=True)
    )
    return (column.cast(pl.Float64) / divisor).fill_nan(None)


def terms(
    summary: Totals,
    values: Mapping[str, pl.Expr],
    has_level: Callable[[Any], pl.Expr],
    options: Mapping[str, Any],
) -> dict[str, list[pl.Expr]]:
    """For each part of the summary, its terms, null in the rows that do not count."""
    found = {}
    for prefix, level in summary.parts.items():

        def column(role: str, level: str | None = level) -> pl.Expr:
            tests = [values[other].is_not_null() for other in summary.columns if other != role]
            tests += [has_level(options[level])] if level else []
            return pl.when(*tests).then(values[role]) if tests else values[role]

        operations = _OPERATIONS | {"column": column, "option": lambda name: pl.lit(options[name])}
        found[prefix] = [term.translate(operations) for term in summary.terms]
    return found


def aggregates(summary: Totals, parts: Mapping[str, list[pl.Expr]]) -> dict[str, pl.Expr]:
    return {
        prefix + aggregate.field: _AGGREGATES[aggregate.function](*(part[i] for i in aggregate.terms))
        for prefix, part in parts.items()
        for aggregate in summary.aggregates
    }


def row_value(summary: Summary, values: Mapping[str, pl.Expr]) -> pl.Expr:
    """What each row adds to its group's list."""
    if len(summary.columns) == 1:
        return values["x"]
    return pl.struct([values[role].alias(role) for role in summary.columns])


def polars_type(kind: Any) -> pl.DataType:
    return pl.Series(pa.array([], kind)).dtype


def expression(call: Call, columns: Mapping[str, Any]) -> pl.Expr:
    """One struct for each group that the expression is evaluated in."""
    call.require_family("family=df['line'].n_unique()")
    given = {role: pl.col(value) if isinstance(value, str) else value for role, value in columns.items()}
    for role, value in given.items():
        if not isinstance(value, pl.Expr):
            raise ArgumentError(f"{role} must be a column name or an expression, not {value!r}.")
    values = {role: value if role == "factor" else _untyped_number(value) for role, value in given.items()}
    summary = call.summary
    if isinstance(summary, Totals):
        parts = terms(summary, values, lambda level: values["factor"] == pl.lit(level), call.options)
        inputs = aggregates(summary, parts)
    else:
        inputs = {role: values[role].implode() for role in summary.columns}

    def run(series: Sequence[pl.Series]) -> pl.Series:
        arrays = {name: each.to_arrow() for name, each in zip(inputs, series, strict=True)}
        return pl.Series(series[0].name, values_of(call.run(fields_of_columns(arrays))))

    # Separate inputs, because one struct would swallow all the columns of pl.col("a", "b").
    dtype = polars_type(value_type(gap=call.gap, contrasts=call.contrasts))
    result = pl.map_batches([*inputs.values()], run, dtype, is_elementwise=True)
    name = given["x"].meta.output_name(raise_if_undetermined=False)
    return result.name.keep() if name is None else result.alias(name)
