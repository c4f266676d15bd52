"""polars frames and group-bys, and Arrow tables by way of them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import polars as pl
import pyarrow as pa
from polars.dataframe.group_by import GroupBy
from polars.lazyframe.group_by import LazyGroupBy

from cisql.core._options import ArgumentError
from cisql.core._summaries import MOMENTS, PerLevel, Totals
from cisql.engines import _polars_batches as batches
from cisql.engines import _polars_expr as expr
from cisql.engines._arrow import fields_of, result_schema, tabulate
from cisql.engines._request import Request, Variables, as_list, is_fractional, result_names

GROUPED = (GroupBy, LazyGroupBy)
KINDS = (pl.DataFrame, pl.LazyFrame, pl.Series, pl.Expr, *GROUPED)

_PREFIX = "\x1fcisql"  # starts the names of working columns, which no key will share


def _column(name: str, schema: pl.Schema) -> pl.Expr:
    """pl.col would read the names "*" and "^...$" as patterns."""
    is_pattern = name == "*" or (name.startswith("^") and name.endswith("$"))
    return pl.nth(schema.names().index(name)) if is_pattern else pl.col(name)


def _key(name: str, schema: pl.Schema) -> pl.Expr:
    return _column(name, schema).fill_nan(None) if schema[name].is_float() else _column(name, schema)


def _level_test(name: str, schema: pl.Schema) -> Callable[[Any], pl.Expr]:
    def has_level(level: Any) -> pl.Expr:
        dtype = schema[name]
        if dtype.is_integer() and is_fractional(level):
            return pl.lit(False)
        if dtype == pl.Categorical or dtype == pl.String:
            return _column(name, schema) == str(level)
        try:
            return _column(name, schema) == pl.lit(pl.Series([level]).cast(dtype)[0], dtype)
        except pl.exceptions.PolarsError:
            return pl.lit(False)

    return has_level


def _values(columns: Mapping[str, str], schema: pl.Schema) -> dict[str, pl.Expr]:
    return {
        role: _key(name, schema) if role == "factor" else expr.number(_column(name, schema), schema[name])
        for role, name in columns.items()
    }


def _totals(
    source: Any, keys: list[pl.Expr], schema: pl.Schema, request: Request, variables: Variables
) -> Any:
    summary = request.call.summary
    assert isinstance(summary, Totals)
    has_level = _level_test(request.columns.get("factor", ""), schema)
    prepared: dict[str, pl.Expr] = {}

    def prepare(term: pl.Expr) -> pl.Expr:
        """Evaluate a term once, before grouping, and not once for each aggregate."""
        if isinstance(source, GROUPED):
            return term
        prepared[name := f"{_PREFIX} term {len(prepared)}"] = term
        return pl.col(name)

    totals: dict[str, pl.Expr] = {}
    structs = {}
    for i, columns in enumerate(variables.columns):
        parts = expr.terms(summary, _values(columns, schema), has_level, request.call.options)
        fields = expr.aggregates(summary, {prefix: [*map(prepare, part)] for prefix, part in parts.items()})
        totals |= {f"{_PREFIX}{i} {name}": value for name, value in fields.items()}
        structs[f"{_PREFIX}{i}"] = pl.struct([pl.col(f"{_PREFIX}{i} {name}").alias(name) for name in fields])
    if isinstance(source, GROUPED):
        summaries = source.agg(**totals)
    elif isinstance(source, pl.LazyFrame) and keys and batches.AVAILABLE:
        summaries = batches.totals_in_batches(source.with_columns(**prepared), keys, totals, summary)
    else:
        rows = source.lazy().with_columns(**prepared)
        summaries = rows.group_by(keys).agg(**totals) if keys else rows.select(**totals)
    return summaries.with_columns(**structs).drop(*totals)


def _lists(
    source: Any, keys: list[pl.Expr], schema: pl.Schema, request: Request, variables: Variables
) -> Any:
    summary = request.call.summary
    values = [_values(columns, schema) for columns in variables.columns]
    rows = {f"{_PREFIX}{i}": expr.row_value(summary, each) for i, each in enumerate(values)}
    if isinstance(source, GROUPED):
        return source.agg(**rows)
    if isinstance(summary, PerLevel) and not summary.residuals:
        factor = values[0]["factor"].alias(f"{_PREFIX} factor")
        plain = replace(
            request, call=replace(request.call, method=replace(request.call.method, summary=MOMENTS))
        )
        source = _totals(source, [*keys, factor], schema, plain, variables)
        keys = [pl.nth(i) for i in range(len(keys))]
        fields = {"n": "n", "mean": "mean0", "var": "var0"}
        rows = {
            name: pl.struct(
                pl.col(f"{_PREFIX} factor").alias("factor"),
                *(pl.col(name).struct.field(field).alias(new) for new, field in fields.items()),
            )
            for name in rows
        }
    source = source.lazy()
    if not keys:
        return source.select(**{name: value.implode() for name, value in rows.items()})
    return source.with_columns(**rows).group_by(keys).agg(*rows)


def evaluate(data: Any, request: Request) -> Any:
    if isinstance(data, pl.Expr | pl.Series):
        if request.columns["x"] is not None or request.by is not None:
            raise ArgumentError("An expression or Series is itself the values, so leave x and by out.")
        if isinstance(data, pl.Expr):
            return expr.expression(request.call, {**request.columns, "x": data})
        given = {**request.columns, "x": data}
        series = {role: value for role, value in given.items() if isinstance(value, pl.Series)}
        return evaluate(
            pl.DataFrame(series), replace(request, columns=given | {role: role for role in series})
        )

    keys, ordered = [], False
    if isinstance(data, GROUPED):
        request.refuse_by()
        source = data
        if isinstance(data, GroupBy):
            frame, ordered = data.df.lazy(), data.maintain_order
            schema = frame.collect_schema()
            named: dict[str, Any] = data.named_by
            names = frame.group_by(*data.by, **named).agg().collect_schema().names()
        else:
            # A lazy group-by does not show its frame, but it can give the frame's rows back.
            frame = (
                data.agg(pl.struct(pl.all()).alias(_PREFIX)).select(pl.col(_PREFIX).explode()).unnest(_PREFIX)
            )
            schema, names = data.head(0).collect_schema(), data.agg().collect_schema().names()
            ordered = "maintain_order: true" in data.agg().explain(optimized=False)
    else:
        source, frame = data, data.lazy()
        schema = frame.collect_schema()
        names = request.keys(schema.names())
        keys = [_key(name, schema) for name in names]
    variables = request.variables(
        schema.names(), names, lambda name: expr.is_number(schema[name]), schema.get
    )
    summarise = _totals if isinstance(request.call.summary, Totals) else _lists
    summaries = summarise(source, keys, schema, request, variables).lazy()
    columns = result_schema(request.call, variables.labels)
    titles = result_names(columns.names, names)

    def finish(summaries: pl.DataFrame) -> pl.DataFrame:
        if names and not ordered:
            summaries = summaries.sort([pl.nth(i) for i in range(len(names))], nulls_last=True)
        fields = [fields_of(summaries[f"{_PREFIX}{i}"].to_arrow()) for i in range(len(variables.columns))]
        factor, known = request.columns.get("factor", ""), frame.collect_schema
        request.require_levels(
            fields,
            lambda level: frame.select(_level_test(factor, known())(level).any()).collect().item(),
            lambda: frame.select(_key(factor, known()).drop_nulls().unique().sort()).collect().to_series(),
        )
        owners, table = tabulate(request.call, fields, variables.labels, len(summaries))
        labels = [summaries[name] if owners is None else summaries[name].gather(owners) for name in names]
        return pl.DataFrame([*labels, *pl.DataFrame(table.rename_columns(titles))])

    if isinstance(data, pl.DataFrame | GroupBy):
        return finish(summaries.collect())  # on this thread, where Ctrl-C reaches the kernel
    result_types = {title: expr.polars_type(kind) for title, kind in zip(titles, columns.types, strict=True)}
    return summaries.map_batches(
        finish,
        schema={name: summaries.collect_schema()[name] for name in names} | result_types,
        predicate_pushdown=False,
        projection_pushdown=False,
        slice_pushdown=False,
    )


def evaluate_arrow(data: Any, request: Request) -> Any:
    table = pa.table(data)
    keys = request.keys(table.column_names)
    named = [*keys, *(name for value in request.columns.values() for name in as_list(value))]
    if request.columns["x"] is not None and all(name in table.column_names for name in named):
        table = table.select(list(dict.fromkeys(named)))
    result = evaluate(pl.from_arrow(table, rechunk=False), request).to_arrow()
    kinds = [table.schema.field(key).type for key in keys]
    kinds += [
        pa.string() if pa.types.is_large_string(kind) else kind for kind in result.schema.types[len(keys) :]
    ]
    result = result.cast(pa.schema(zip(result.column_names, kinds, strict=True)))
    if isinstance(data, pa.Table):
        return result
    return pa.RecordBatch.from_arrays(
        [column.combine_chunks() for column in result.columns], schema=result.schema
    )
