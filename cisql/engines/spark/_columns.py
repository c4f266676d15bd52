"""The columns of a Spark frame: as keys, as numbers and as levels."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame, types
from pyspark.sql import functions as sf

from cisql.core.summaries._kinds import BOOLEAN, DAY, OTHER, TEXT, Kind, written
from cisql.engines._dates import time_zone

NUMBERS = (types.NumericType, types.BooleanType, types.DayTimeIntervalType, types.NullType)
_EPOCH = "TIMESTAMP_NTZ '1970-01-01 00:00:00'"


def _column(name: str) -> Column:
    return sf.col("`" + name.replace("`", "``") + "`")


def _uncollated(kind: types.DataType) -> types.DataType:
    """The type in which text is compared exactly, at any depth."""
    if isinstance(kind, types.StructType):
        return types.StructType(
            [types.StructField(f.name, _uncollated(f.dataType), f.nullable) for f in kind]
        )
    if isinstance(kind, types.ArrayType):
        return types.ArrayType(_uncollated(kind.elementType), kind.containsNull)
    return types.StringType() if isinstance(kind, types.StringType) else kind


def key(name: str, kind: types.DataType) -> Column:
    if isinstance(kind, types.StringType) and kind != types.StringType():
        return sf.collate(_column(name), "UTF8_BINARY")
    if (exact := _uncollated(kind)).simpleString() != kind.simpleString():
        return _column(name).cast(exact)
    is_float = isinstance(kind, types.FloatType | types.DoubleType)
    return sf.when(~sf.isnan(_column(name)), _column(name)) if is_float else _column(name)


def date_type(kind: types.DataType) -> Any:
    if isinstance(kind, types.TimestampType | types.TimestampNTZType):
        return pa.timestamp("us", "UTC" if isinstance(kind, types.TimestampType) else None)
    return pa.date32() if isinstance(kind, types.DateType) else None


def session_zone(frame: DataFrame) -> str:
    """As Arrow spells it. Spark itself resolves Java's short names, such as PST."""
    name = frame.sparkSession.sql("SELECT date_format(timestamp_seconds(0), 'VV')").collect()[0][0]
    return re.sub("^(GMT|UTC|UT|Z)(?=[-+]|$)", "", name) or "UTC"


def in_zone(kind: Any, zone: str) -> Any:
    """An Arrow type, with this zone in place of the session's own spelling."""
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(in_zone(field.type, zone)) for field in kind])
    if pa.types.is_list(kind):
        return pa.list_(kind.value_field.with_type(in_zone(kind.value_type, zone)))
    return pa.timestamp(kind.unit, zone) if getattr(kind, "tz", None) else kind


def number(column: Column, kind: types.DataType) -> Column:
    """Durations and dates count in seconds."""
    if isinstance(kind, types.DateType):
        return sf.unix_date(column) * 86_400.0
    if isinstance(kind, types.TimestampType):
        return sf.unix_micros(column) / 1e6
    if isinstance(kind, types.TimestampNTZType):
        return number(column - sf.expr(_EPOCH), types.DayTimeIntervalType())
    if isinstance(kind, types.DayTimeIntervalType):
        return column.cast("interval day to second").cast("decimal(38, 6)").cast("double")
    return column.cast("double")


def has_level(factor: Column, kind: types.DataType, level: Any, zone: str) -> Column:
    rule, microsecond = OTHER, 1000
    if isinstance(kind, types.IntegralType | types.DecimalType):
        rule = Kind.decimal(getattr(kind, "scale", 0))
    elif isinstance(kind, types.FloatType | types.DoubleType):
        rule = Kind("float", width=np.float32 if isinstance(kind, types.FloatType) else np.float64)
    elif isinstance(kind, types.BooleanType | types.StringType):
        rule = BOOLEAN if isinstance(kind, types.BooleanType) else TEXT
    elif isinstance(kind, types.DateType):
        rule, factor = Kind("timestamp", DAY), sf.unix_date(factor)
    elif isinstance(kind, types.TimestampType):
        rule, factor = (
            Kind("timestamp", microsecond, zone=time_zone(zone)),
            sf.unix_micros(factor),
        )
    elif isinstance(kind, types.TimestampNTZType | types.DayTimeIntervalType | types.YearMonthIntervalType):
        is_span = not isinstance(kind, types.TimestampNTZType)
        rule = Kind("duration" if is_span else "timestamp", microsecond)
        span = factor if is_span else factor - sf.expr(_EPOCH)
        factor = span.cast("interval day to second").cast("decimal(24, 6)") * 1_000_000
    value = level if rule is OTHER else rule.value(level)
    if value is None:
        return sf.lit(False)
    if rule is OTHER or rule.family == "exact":
        return factor == sf.lit(level if rule is OTHER else written(value)).try_cast(kind)
    return factor == sf.lit(value)


def spark_type(kind: Any) -> str:
    """The name of a result's Arrow type."""
    if pa.types.is_list(kind):
        return f"array<{spark_type(kind.value_type)}>"
    if pa.types.is_struct(kind):
        return f"struct<{', '.join(f'`{field.name}`: {spark_type(field.type)}' for field in kind)}>"
    if pa.types.is_timestamp(kind):
        return "timestamp_ltz" if kind.tz else "timestamp_ntz"
    return {pa.int64(): "bigint", pa.date32(): "date"}.get(kind, str(kind))
