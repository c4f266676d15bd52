"""An interval as one polars expression, which is built before its columns' types are known."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from cisql.core._errors import ArgumentError
from cisql.core.call._procedure import Call
from cisql.core.summaries._members import CATEGORY, DATE, NUMBER, of_kind
from cisql.core.summaries._roles import COMPARED, KEYS, LIMITS
from cisql.core.summaries._summaries import Totals
from cisql.engines._arrow import value_type, values_of
from cisql.engines.polars._columns import (
    IS_TYPED,
    compared,
    counted,
    date_type,
    fields_of,
    has_level,
    is_number,
    number,
    per_second,
    polars_type,
    row_values,
)
from cisql.engines.polars._totals import aggregates, parts_of, settled


def _untyped_number(column: pl.Expr, call: Call | None) -> pl.Expr:
    """With a `call`, the column may hold dates if that takes them."""

    def checked(dtype: pl.DataType) -> pl.DataType:
        if call and date_type(dtype):
            call.require_dated(f"The column holds {dtype}")
        elif not is_number(dtype):
            raise ArgumentError(f"The column holds {dtype}, but must hold numbers, booleans or durations.")
        return dtype

    if IS_TYPED:
        return column.pipe_with_dtype(lambda values, dtype: number(values, checked(dtype)))
    # One null of the column's type reveals it, unless the expression stands for several columns.
    if column.meta.has_multiple_outputs():
        call = None
        return column.map_batches(
            lambda s: pl.select(number(pl.lit(s), checked(s.dtype))).to_series(),
            pl.Float64,
            is_elementwise=True,
        )
    divisor = _null_like(column).map_batches(
        lambda s: pl.Series([per_second(checked(s.dtype))] * len(s)), pl.Float64, is_elementwise=True
    )
    return (column.cast(pl.Float64) / divisor).fill_nan(None)


def _untyped_compared(values: Mapping[str, pl.Expr], given: Mapping[str, pl.Expr], call: Call) -> pl.Expr:
    limits = [role for role in LIMITS if role in given]
    if not limits and all(call.options.get(name) is None for name in COMPARED):
        return values["x"]

    def typed(known: dict[str, pl.DataType]) -> pl.Expr:
        if not (rest := [role for role in ("x", *limits) if role not in known]):
            return compared(values, known, call)
        return given[rest[0]].pipe_with_dtype(lambda _, dtype: typed(known | {rest[0]: dtype}))

    def is_single(role: str) -> pl.Expr:
        return _null_like(given[role]).map_batches(
            lambda s: pl.Series([s.dtype == pl.Float32] * len(s)), pl.Boolean, is_elementwise=True
        )

    if IS_TYPED:
        return typed({})
    for role in ("x", *limits):
        single = compared(values, {role: pl.Float32()}, call)
        values = {**values, "x": pl.when(is_single(role)).then(single).otherwise(values["x"])}
    return values["x"]


def _kind_of(dtype: pl.DataType) -> str:
    return NUMBER if is_number(dtype) else CATEGORY if date_type(dtype) is None else DATE


def _null_like(column: pl.Expr) -> pl.Expr:
    return pl.lit(None).cast(pl.dtype_of(column))


def _untyped_has_level(column: pl.Expr, level: Any) -> pl.Expr:
    if IS_TYPED:
        return column.pipe_with_dtype(lambda values, dtype: has_level(values, dtype, level))
    return column.map_batches(
        lambda s: pl.select(has_level(pl.lit(s), s.dtype, level)).to_series(), pl.Boolean, is_elementwise=True
    )


def expression(call: Call, columns: Mapping[str, Any]) -> pl.Expr:
    """One struct for each group that the expression is evaluated in."""
    call.require_family("family=df['line'].n_unique()")
    given = {role: pl.col(value) if isinstance(value, str) else value for role, value in columns.items()}
    for role, value in given.items():
        if not isinstance(value, pl.Expr):
            raise ArgumentError(f"{role} must be a column name or an expression, not {value!r}.")

    def intervals(x: pl.Expr, dtype: pl.DataType | None) -> pl.Expr:
        values = {
            role: value
            if role in KEYS or role in call.open_roles
            else _untyped_number(value, call if role == "x" else None)
            for role, value in (given | {"x": counted(x) if call.labels else x}).items()
        }

        values["x"] = _untyped_compared(dict(values), given | {"x": x}, call)

        def is_level(level: Any) -> pl.Expr:
            return _untyped_has_level(values["factor"], level)

        # NumPy takes a shape from the rows in less than half of polars' time.
        totals = call.summary if isinstance(call.summary, Totals) and not call.summary.shape else None
        totals = None if call.open_roles else totals  # only rows tell their types
        if totals:
            inputs: dict[str, pl.Expr] = {}
            for prefix, terms in parts_of(totals, values, is_level, call.options).items():
                inputs |= aggregates(totals, prefix, terms, last_look=True)
        else:
            inputs = {role: value.implode() for role, value in row_values(call, values, is_level).items()}

        def run(series: Sequence[pl.Series]) -> pl.Series:
            sent = dict(zip(inputs, series, strict=False))
            roles = {role: of_kind(role, _kind_of(sent[role].dtype.inner)) for role in call.open_roles}  # type: ignore[attr-defined]
            fields = fields_of({roles.get(role, role): each for role, each in sent.items()})
            typed = call.typed({new: given[role].meta.output_name() for role, new in roles.items()})
            if dtype is not None or series[-1].has_nulls():  # a trial run has made-up rows, without nulls
                call.require_own_units(fields, "the frame's own method, as in frame.ci.mean(..., by=...)")
            result = typed.run(settled(totals, fields) if totals else fields)
            return pl.Series(series[0].name, values_of(result, date_type(dtype or series[-1].dtype)))

        # Separate inputs, because one struct would swallow all the columns of pl.col("a", "b").
        if dtype is None:  # polars learns the result's type from a trial run
            return pl.map_batches([*inputs.values(), _null_like(x)], run, is_elementwise=True)
        kind = value_type(call, date_type(dtype))
        return pl.map_batches([*inputs.values()], run, polars_type(kind), is_elementwise=True)

    if call.dated and IS_TYPED:
        result = given["x"].pipe_with_dtype(intervals)
    else:
        is_open = call.dated and not given["x"].meta.has_multiple_outputs()
        result = intervals(given["x"], None if is_open else pl.Float64())
    name = given["x"].meta.output_name(raise_if_undetermined=False)
    return result.name.keep() if name is None else result.alias(name)
