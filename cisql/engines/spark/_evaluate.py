"""Apache Spark: native aggregates make the summaries, and the core runs in an Arrow UDF on the executors."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame, types
from pyspark.sql import functions as sf

from cisql.core._errors import ArgumentError
from cisql.core.call._procedure import Call
from cisql.core.summaries._counted import MOST_COUNTED
from cisql.core.summaries._roles import ARM, KEYS, SAMPLED
from cisql.core.summaries._summaries import Cells, Totals, row_roles
from cisql.core.summaries._widths import snapped
from cisql.engines._arrow import fields_of, result_schema, value_type, values_of
from cisql.engines._keys import levels_of
from cisql.engines._request import Request, result_names
from cisql.engines.spark import _columns
from cisql.engines.spark._totals import OPERATIONS, grouped_totals, parts_of, settled

_MOST_LEVELS = 10_000  # fetched to check the levels that a call names


def _with_sampled(frame: DataFrame, values: Mapping[str, Column]) -> DataFrame:
    """With the number of units in each row's stratum, since an executor sees only some of the groups."""
    freq, stratum = values.get("freq", sf.lit(1.0)), values.get("strata", sf.lit(""))
    occurs = freq.between(1, MOST_COUNTED) & (freq % 1 == 0)
    if "cluster" in values:
        count = sf.count_distinct(sf.when(occurs, values["cluster"]))
    else:
        count = sf.sum(sf.when(occurs, freq))
    counts = frame.groupBy(stratum.alias("_ci_stratum")).agg(
        sf.coalesce(count.cast("double"), sf.lit(0.0)).alias("_ci_sampled")
    )
    return frame.join(counts, stratum.eqNullSafe(sf.col("_ci_stratum")))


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
        return grouped_totals(
            frame, keys, summary, [parts_of(summary, v, has_level, call.options) for v in values]
        )
    derived = [SAMPLED] if call.has_domains and keys else []
    if derived:
        frame = _with_sampled(frame, values[0])
        values = [{**each, SAMPLED: sf.col("_ci_sampled")} for each in values]
    if isinstance(summary, Cells):
        parts = [parts_of(summary.totals, each, has_level, call.options) for each in values]
        inner = {role: values[0][role] for role in (*summary.keys, *derived)}
        inner |= {role: sf.abs(inner[role] * 0.0) for role in summary.blanked}
        frame = grouped_totals(frame, {**keys, **inner}, summary.totals, parts)
        groups = [*map(sf.col, keys)]
        outputs = [sf.collect_list(sf.struct(*inner, f"v{i}.*")) for i in range(len(values))]
    else:
        if summary.split:
            arm = sf.when(has_level(call.options["a"]), 0).when(has_level(call.options["b"]), 1)
            values = [{**each, ARM: arm} for each in values]
        roles = (*row_roles(summary), *derived)
        rows = [
            sf.struct(*(each[role].alias(role) for role in roles)) if len(roles) > 1 else each["x"]
            for each in values
        ]
        outputs = [*map(sf.collect_list, rows)]
    return frame.groupBy(*groups).agg(*(output.alias(f"v{i}") for i, output in enumerate(outputs)))


def _kernel(call: Call, dates: Any, zone: str) -> Callable[..., Column]:
    def run(summaries: pa.Array, family: pa.Array) -> pa.Array:
        fields, summary = fields_of(summaries.cast(_columns.in_zone(summaries.type, zone))), call.summary
        if isinstance(summary, Totals):
            fields = settled(summary, fields)
        elif isinstance(summary, Cells):
            fields = replace(fields, columns=settled(summary.totals, fields.columns))
        return values_of(call.run(fields, family[0].as_py() if len(family) else 1), dates)

    kind = _columns.spark_type(value_type(call, dates))
    function: Callable[..., Column] = sf.arrow_udf(run, kind)  # type: ignore[attr-defined]
    return function


def _require_levels(
    frame: DataFrame, request: Request, factor: Column, has_level: Callable[[Any], Column], zone: str
) -> None:
    """The one step that runs before the result is asked for. It fetches at most a list of levels."""

    def present() -> list[Any]:
        levels = (
            frame.select(factor.alias("level")).dropna().distinct().orderBy("level").limit(_MOST_LEVELS + 1)
        )
        column = levels.toArrow()[0]
        found = list(levels_of(column.cast(_columns.in_zone(column.type, zone)))[1])
        if len(found) > _MOST_LEVELS and request.call.contrasts:
            raise ArgumentError(
                f"On Spark, a call that names levels needs a factor of {_MOST_LEVELS:,} levels at most."
            )
        return found

    request.require_levels(
        request.call.named_levels, lambda level: not frame.where(has_level(level)).isEmpty(), present
    )


def evaluate(frame: DataFrame, request: Request) -> DataFrame:
    kinds = {field.name: field.dataType for field in frame.schema}
    names = request.keys(frame.columns)
    variables = request.variables(
        frame.columns,
        names,
        lambda name: isinstance(kinds[name], _columns.NUMBERS),
        lambda name: kinds[name].simpleString(),
        lambda name: _columns.date_type(kinds[name]),
    )
    request, call = variables.request, variables.request.call
    keys = {f"k{i}": _columns.key(name, kinds[name]) for i, name in enumerate(names)}

    def value(role: str, name: str) -> Column:
        column = _columns.key(name, kinds[name])
        if role == "x" and call.labels:
            return sf.when(column.isNotNull(), 1.0)
        if role in KEYS and isinstance(kinds[name], types.YearMonthIntervalType):
            # Spark cannot hand it to Arrow. A month counts as 30 days, as on the other engines.
            return sf.make_dt_interval(column.cast("interval month").cast("int") * 30)
        return column if role in KEYS else _columns.number(column, kinds[name])

    has_instants = kinds.get(request.columns.get("factor", "")) == types.TimestampType()
    zone = _columns.session_zone(frame) if has_instants else "UTC"

    def has_level(level: Any) -> Column:
        return _columns.has_level(values[0]["factor"], kinds[request.columns["factor"]], level, zone)

    def read(columns: Mapping[str, str]) -> dict[str, Column]:
        found = {role: value(role, name) for role, name in columns.items()}
        widths = {
            role: np.float32 if kinds[name] == types.FloatType() else None for role, name in columns.items()
        }
        return found | {
            "x": snapped(call.options, widths).translate(OPERATIONS | {"column": found.__getitem__})
        }

    values = [*map(read, variables.columns)]
    if call.named_levels:
        _require_levels(frame, request, values[0]["factor"], has_level, zone)
    call.require_one_group_at_a_time()
    summaries, family = _summaries(frame, call, keys, values, has_level), sf.lit(1)
    if call.counts_family:
        counted = summaries.agg((sf.count("*") * len(values)).alias("family"))
        summaries, family = summaries.crossJoin(sf.broadcast(counted)), sf.col("family")
    if keys:
        # Sorting first keeps the kernels out of the sampling pass of Spark's range partitioning.
        summaries = summaries.orderBy(*(sf.col(key).asc_nulls_last() for key in keys))

    kernel = _kernel(call, variables.kind, zone)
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
