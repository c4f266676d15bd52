"""The columns of a polars frame: as numbers, as levels, and on their way to the core."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from cisql.core.call._procedure import Call
from cisql.core.summaries._kinds import BOOLEAN, DAY, OTHER, TEXT, UNITS, Kind, written
from cisql.core.summaries._roles import ARM, ORDERED
from cisql.core.summaries._summaries import Fields, row_roles
from cisql.core.summaries._widths import snapped
from cisql.engines._arrow import fields_of_columns
from cisql.engines._dates import PER_SECOND, time_zone
from cisql.engines.polars._totals import OPERATIONS

IS_TYPED = hasattr(pl.Expr, "pipe_with_dtype")  # before polars 2, a type only shows when the query runs
_WIDE = [pl.List(getattr(pl, name)) for name in ("Int128", "UInt128") if hasattr(pl, name)]


def is_number(dtype: pl.DataType) -> bool:
    return dtype.is_numeric() or dtype in (pl.Boolean, pl.Duration, pl.Null)


def date_type(dtype: pl.DataType) -> Any:
    if isinstance(dtype, pl.Datetime):
        return pa.timestamp(dtype.time_unit, dtype.time_zone)
    return pa.date32() if dtype == pl.Date else None


def per_second(dtype: pl.DataType) -> float:
    if isinstance(dtype, pl.Duration | pl.Datetime):
        return float(PER_SECOND[dtype.time_unit])
    return 1 / 86_400 if dtype == pl.Date else 1.0


def without_nan(values: pl.Expr) -> pl.Expr:
    return pl.when(values.is_not_nan()).then(values)  # fill_nan would copy the values


def counted(labels: pl.Expr) -> pl.Expr:
    return labels.is_not_null().cast(pl.Float64)


def number(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """A column as doubles, with durations and dates in seconds and NaN as null. Labels are counted."""
    if not is_number(dtype) and not date_type(dtype):
        return counted(column)
    divisor, values = per_second(dtype), column if dtype == pl.Float64 else column.cast(pl.Float64)
    return without_nan(values) if dtype.is_float() else values if divisor == 1 else values / divisor


def compared(values: Mapping[str, pl.Expr], dtypes: Mapping[str, pl.DataType], call: Call) -> pl.Expr:
    """The values of x, as they compare with the call's constants and limits."""
    narrow = {"Float16": np.float16, "Float32": np.float32}
    term = snapped(call.options, {role: narrow.get(str(dtypes.get(role))) for role in values})
    found: pl.Expr = term.translate(OPERATIONS | {"column": values.__getitem__})
    return found


def _kind(dtype: pl.DataType) -> Kind:
    if dtype.is_integer() or isinstance(dtype, pl.Decimal):
        return Kind.decimal(getattr(dtype, "scale", 0))
    if dtype.is_float():
        return Kind("float", width=np.dtype(str(dtype).lower()).type)
    if isinstance(dtype, pl.Datetime):
        zone = time_zone(dtype.time_zone) if dtype.time_zone else None
        return Kind("timestamp", UNITS[dtype.time_unit], zone=zone)
    if isinstance(dtype, pl.Duration):
        return Kind("duration", UNITS[dtype.time_unit])
    if dtype in (pl.String, pl.Categorical, pl.Enum):
        return TEXT
    others = {pl.Date: Kind("timestamp", DAY), pl.Time: Kind("time", 1), pl.Boolean: BOOLEAN}
    return next((kind for each, kind in others.items() if dtype == each), OTHER)


def has_level(column: pl.Expr, dtype: pl.DataType, level: Any) -> pl.Expr:
    kind = _kind(dtype)
    value = level if kind is OTHER else kind.value(level)
    if dtype == pl.Categorical:
        return column == pl.lit(value)
    if value is not None and (kind.family == "exact" or dtype.is_temporal()):
        value = written(value) if kind.family == "exact" else str(value)
        if dtype.is_temporal():
            column, dtype = column.to_physical(), pl.Int32() if dtype == pl.Date else pl.Int64()
    try:
        wanted = pl.Series([value]).cast(dtype)
    except pl.exceptions.PolarsError:
        wanted = pl.Series([None], dtype=dtype)
    # In a group-by of polars 1.33, a Series' first() repeats each row once for each of the group's rows.
    return column == (pl.lit(wanted).first() if IS_TYPED else pl.lit(wanted).implode().list.first())


def row_values(
    call: Call, values: Mapping[str, pl.Expr], has_level: Callable[[Any], pl.Expr]
) -> dict[str, pl.Expr]:
    """What each raw row adds to its group's list."""
    if call.summary.split:
        is_a, is_b = (has_level(call.options[name]) for name in ("a", "b"))
        values = {**values, ARM: pl.when(is_a).then(0).when(is_b).then(1).cast(pl.Int8)}
    return {role: values[role] for role in row_roles(call.summary)}


@cache
def polars_type(kind: Any) -> pl.DataType:
    return pl.Series(pa.array([], kind)).dtype


def fields_of(columns: Mapping[str, pl.Series]) -> Fields:
    """Read a summary that comes as a Series for each total, or a Series of lists for each column."""

    def exported(role: str, series: pl.Series) -> Any:
        if series.dtype in _WIDE:  # Arrow has no such integers
            return series.cast(pl.List(pl.String)).to_arrow().cast(pa.large_list(pa.decimal256(40, 0)))
        if role in ORDERED and series.dtype == pl.List(pl.Categorical):  # unlike an enum, it has no order
            series = series.cast(pl.List(pl.String)) if role != "factor" else series
        return series.to_arrow()

    return fields_of_columns({role: exported(role, series) for role, series in columns.items()})
