"""Apache Spark: native aggregates make the summaries, and the core runs in an Arrow UDF on the executors."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame, types
from pyspark.sql import functions as sf
from pyspark.sql.pandas.types import from_arrow_type

from cisql.core._options import ArgumentError
from cisql.core._procedure import Call
from cisql.core._summaries import MOMENTS, PerLevel, Totals
from cisql.engines._arrow import fields_of, result_schema, value_type, values_of
from cisql.engines._request import Request, is_fractional, result_names

_NUMBERS = (types.NumericType, types.BooleanType, types.DayTimeIntervalType, types.NullType)
_MOST_LEVELS = 10_000  # fetched to check the levels that a call names

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "number": sf.lit,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "and": operator.and_,
    "if": lambda condition, then, otherwise: sf.when(condition, then).otherwise(otherwise),
    "abs": sf.abs,
    "floor": lambda value: value - sf.pmod(value, sf.lit(1.0)),  # sf.floor gives a 64-bit integer
    "ln": sf.ln,
    "sqrt": sf.sqrt,
    "pow": sf.pow,
}
_AGGREGATES: dict[str, Callable[..., Column]] = {
    "count": sf.count,
    "sum": sf.sum,
    "mean": sf.avg,
    "var": sf.var_samp,
    "cov": sf.covar_samp,
}


def _column(name: str) -> Column:
    return sf.col("`" + name.replace("`", "``") + "`")


def _key(name: str, kind: types.DataType) -> Column:
    is_float = isinstance(kind, types.FloatType | types.DoubleType)
    return sf.when(~sf.isnan(_column(name)), _column(name)) if is_float else _column(name)


def _number(name: str, kind: types.DataType) -> Column:
    if isinstance(kind, types.DayTimeIntervalType):
        return _column(name).cast("interval day to second").cast("decimal(38, 6)").cast("double")
    return _key(name, kind).cast("double")


def _has_level(factor: Column, kind: types.DataType, level: Any) -> Column:
    if isinstance(kind, types.IntegralType) and is_fractional(level):
        return sf.lit(False)
    return factor == sf.lit(level).try_cast(kind)


def _totals(
    summary: Totals,
    values: Mapping[str, Column],
    has_level: Callable[[Any], Column],
    options: Mapping[str, Any],
) -> Column:
    fields = []
    for prefix, level in summary.parts.items():

        def column(role: str, level: str | None = level) -> Column:
            tests = [values[other].isNotNull() for other in summary.columns if other != role]
            tests += [has_level(options[level])] if level else []
            return sf.when(reduce(operator.and_, tests), values[role]) if tests else values[role]

        operations = _OPERATIONS | {"column": column, "option": lambda name: sf.lit(options[name])}
        terms = [term.translate(operations) for term in summary.terms]
        for wanted in summary.aggregates:
            fields.append(
                _AGGREGATES[wanted.function](*(terms[i] for i in wanted.terms)).alias(prefix + wanted.field)
            )
    return sf.struct(*fields)


def _summaries(
    frame: DataFrame,
    call: Call,
    keys: Mapping[str, Column],
    values: list[dict[str, Column]],
    has_level: Callable[[Any], Column],
) -> DataFrame:
    """The keys, then one summary column for each variable."""
    summary, groups = call.summary, [key.alias(name) for name, key in keys.items()]
    if isinstance(summary, Totals):
        outputs = [_totals(summary, each, has_level, call.options) for each in values]
    elif isinstance(summary, PerLevel) and not summary.residuals:
        moments = [_totals(MOMENTS, each, has_level, {}).alias(f"m{i}") for i, each in enumerate(values)]
        frame = frame.groupBy(*groups, values[0]["factor"].alias("factor")).agg(*moments)
        groups, fields = [*map(sf.col, keys)], {"n": "n", "mean": "mean0", "var": "var0"}
        outputs = [
            sf.collect_list(
                sf.struct("factor", *(sf.col(f"m{i}.{old}").alias(new) for new, old in fields.items()))
            )
            for i in range(len(values))
        ]
    else:
        rows = [
            sf.struct(*(v.alias(role) for role, v in each.items())) if len(each) > 1 else each["x"]
            for each in values
        ]
        outputs = [*map(sf.collect_list, rows)]
    return frame.groupBy(*groups).agg(*(output.alias(f"v{i}") for i, output in enumerate(outputs)))


def _kernel(call: Call) -> Callable[..., Column]:
    def run(summaries: pa.Array, family: pa.Array) -> pa.Array:
        return values_of(call.run(fields_of(summaries), family[0].as_py() if len(family) else 1))

    kind = from_arrow_type(value_type(gap=call.gap, contrasts=call.contrasts))
    function: Callable[..., Column] = sf.arrow_udf(run, kind)  # type: ignore[attr-defined]
    return function


def _require_levels(
    frame: DataFrame, request: Request, factor: Column, has_level: Callable[[Any], Column]
) -> None:
    """The one step that runs before the result is asked for. It fetches at most a list of levels."""

    def present() -> list[Any]:
        levels = (
            frame.select(factor.alias("level")).dropna().distinct().orderBy("level").limit(_MOST_LEVELS + 1)
        )
        found = [row[0] for row in levels.collect()]
        if len(found) > _MOST_LEVELS and request.call.contrasts:
            raise ArgumentError(
                f"On Spark, a call that names levels needs a factor of {_MOST_LEVELS:,} levels at most."
            )
        return found

    request.require_levels([], lambda level: not frame.where(has_level(level)).isEmpty(), present)


def evaluate(frame: DataFrame, request: Request) -> DataFrame:
    call, kinds = request.call, {field.name: field.dataType for field in frame.schema}
    names = request.keys(frame.columns)
    variables = request.variables(
        frame.columns,
        names,
        lambda name: isinstance(kinds[name], _NUMBERS),
        lambda name: kinds[name].simpleString(),
    )
    keys = {f"k{i}": _key(name, kinds[name]) for i, name in enumerate(names)}
    values = [
        {role: (_key if role == "factor" else _number)(name, kinds[name]) for role, name in columns.items()}
        for columns in variables.columns
    ]

    def has_level(level: Any) -> Column:
        return _has_level(values[0]["factor"], kinds[request.columns["factor"]], level)

    if call.named_levels:
        _require_levels(frame, request, values[0]["factor"], has_level)
    summaries, family = _summaries(frame, call, keys, values, has_level), sf.lit(1)
    if call.counts_family:
        counted = summaries.agg((sf.count("*") * len(values)).alias("family"))
        summaries, family = summaries.crossJoin(sf.broadcast(counted)), sf.col("family")
    if keys:
        # Sorting first keeps the kernels out of the sampling pass of Spark's range partitioning.
        summaries = summaries.orderBy(*(sf.col(key).asc_nulls_last() for key in keys))

    kernel = _kernel(call)
    results = [kernel(sf.col(f"v{i}"), family) for i in range(len(values))]
    if variables.labels is None:
        rows = summaries.select(*keys, results[0].alias("result"))
    else:
        pairs = zip(variables.labels, results, strict=True)
        stacked = [
            sf.struct(sf.lit(label).alias("variable"), result.alias("result")) for label, result in pairs
        ]
        rows = summaries.select(*keys, sf.inline(sf.array(*stacked)))
    if call.contrasts:
        rows = rows.withColumn("result", sf.explode("result"))
    fields = result_schema(call, variables.labels).names
    outputs = [sf.col(name if name == "variable" else f"result.{name}") for name in fields]
    return rows.select(*keys, *outputs).toDF(*names, *result_names(fields, names, fold=True))
