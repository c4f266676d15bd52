"""polars frames and group-bys."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import polars as pl
import pyarrow as pa
from polars.dataframe.group_by import DynamicGroupBy, GroupBy, RollingGroupBy
from polars.lazyframe.group_by import LazyGroupBy

from cisql.core._errors import ArgumentError
from cisql.core.summaries._rounding import needs_centring
from cisql.engines._arrow import result_schema, tabulate
from cisql.engines._keys import whole
from cisql.engines._request import Request, as_list, result_names
from cisql.engines.polars import _columns as expr
from cisql.engines.polars._expression import expression
from cisql.engines.polars._margins import with_subtotals
from cisql.engines.polars._summaries import PREFIX, Groups, Summaries, key

GROUPED = (GroupBy, DynamicGroupBy, RollingGroupBy, LazyGroupBy)
KINDS = (pl.DataFrame, pl.LazyFrame, pl.Series, pl.Expr, *GROUPED)
_FEW_ROWS = 10_000  # these are done before the streaming engine has started


def _keyed(frame: Any, request: Request) -> Groups:
    rows, schema = frame.lazy(), frame.collect_schema()
    by, held = as_list(request.by), frame if isinstance(frame, pl.DataFrame) else None
    if not any(isinstance(each, pl.Expr | pl.Series) for each in by):
        names = request.keys(schema.names())
        return Groups(rows, schema, names, [key(name, schema) for name in names], frame=held)
    names, keys = [], []
    for each in by:
        if isinstance(each, pl.Expr | pl.Series):
            value = pl.lit(each) if isinstance(each, pl.Series) else each
            try:
                found = rows.select(value).collect_schema()
            except pl.exceptions.ColumnNotFoundError as error:
                raise ArgumentError(f"by={each} names a column that is missing: {error}") from None
            # As a column, a key may depend on all rows, however they are batched later.
            hidden = {name: f"{PREFIX}key {len(names) + i}" for i, name in enumerate(found)}
            rows = rows.with_columns(value.name.map(hidden.__getitem__))
            keys += [key(hidden[name], pl.Schema({hidden[name]: found[name]})).alias(name) for name in found]
            names += found.names()
        else:
            names += replace(request, by=each).keys(schema.names())
            keys.append(key(each, schema))
    replace(request, by=names).keys(list(dict.fromkeys(names)))
    return Groups(rows, schema, names, keys, frame=held)


def _grouped(data: Any) -> Groups:
    if isinstance(data, LazyGroupBy):
        # It does not show its frame, but it can give the frame's rows back.
        rows = data.agg(pl.struct(pl.all()).alias(PREFIX)).select(pl.col(PREFIX).explode()).unnest(PREFIX)
        # Only the plan shows maintain_order, and without it that option would be ignored. A plan starts with
        # its last step, so the first group-by in it is this one.
        own = re.search(r"^\s*AGGREGATE(.*)", data.agg().explain(optimized=False), re.MULTILINE)
        ordered = own is not None and "maintain_order: true" in own[1]
        names = data.agg().collect_schema().names()
        return Groups(rows, data.head(0).collect_schema(), names, [], data, ordered)
    rows, schema = data.df.lazy(), data.df.schema
    if not isinstance(data, GroupBy):
        return Groups(rows, schema, data.agg().columns, [], data, ordered=True)
    named: dict[str, Any] = data.named_by
    lazy = rows.group_by(*data.by, **named, maintain_order=data.maintain_order)
    names = lazy.agg().collect_schema().names()
    if getattr(data, "predicates", None):  # from having()
        return Groups(rows, schema, names, [], data, data.maintain_order)
    listed = [each for given in data.by for each in as_list(given)]
    if not all(isinstance(each, str | pl.Expr) for each in (*listed, *named.values())):
        return Groups(rows, schema, names, [], lazy, data.maintain_order)
    keys = [pl.col(each) if isinstance(each, str) else each for each in (*listed, *named.values())]
    keys[len(listed) :] = [each.alias(name) for each, name in zip(keys[len(listed) :], named, strict=True)]
    return Groups(rows, schema, names, keys, ordered=data.maintain_order, frame=data.df)


def _of_series(data: pl.Series | pl.Expr, request: Request) -> Any:
    role = "x"
    if "expression" in request.call.options:  # it stands for the formula's column of its name
        name = (
            data.name if isinstance(data, pl.Series) else data.meta.output_name(raise_if_undetermined=False)
        )
        role = next((role for role, each in request.columns.items() if each == name), "")
        if not role:
            raise ArgumentError(f"The formula must use {name!r}, on which it is called.")
    elif request.columns["x"] is not None or request.by is not None:
        raise ArgumentError("An expression or Series is itself the values, so leave x and by out.")
    given = dict(replace(request, columns={**request.columns, role: data}).columns)
    if isinstance(data, pl.Expr):
        return expression(request.call, given)
    series = {role: value for role, value in given.items() if isinstance(value, pl.Series)}
    return evaluate(pl.DataFrame(series), replace(request, columns=given | {role: role for role in series}))


def evaluate(data: Any, request: Request, date_type: Callable[[str], Any] | None = None) -> Any:
    """`date_type` gives a column's Arrow type, where the frame stands for an Arrow table."""
    if isinstance(data, pl.Expr | pl.Series):
        return _of_series(data, request)
    if isinstance(data, GROUPED):
        request.refuse_by()
        if request.call.has_margins:
            raise ArgumentError(
                "margins adds the subtotals of by, so give the keys as by and not to group_by."
            )
    groups = _grouped(data) if isinstance(data, GROUPED) else _keyed(data, request)
    schema, names = groups.schema, groups.names
    if request.call.has_margins:
        return with_subtotals(data, request, names, lambda each: evaluate(data, each))
    variables = request.variables(
        schema.names(),
        names,
        lambda name: expr.is_number(schema[name]),
        schema.get,
        date_type or (lambda name: expr.date_type(schema[name])),
    )
    request, call = variables.request, variables.request.call
    summaries = Summaries(groups, call, variables.columns)
    columns = result_schema(call, variables.labels, variables.kind)
    titles = result_names(columns.names, names)

    def present() -> Any:
        levels = key(request.columns["factor"], groups.rows.collect_schema()).drop_nulls().unique()
        return expr.fields_of({"factor": groups.rows.select(levels.implode()).collect().to_series()}).levels

    def finish(table: pl.DataFrame) -> pl.DataFrame:
        table, fields = summaries.read(table)
        totals = None if summaries.in_numpy else summaries.totals
        if totals and needs_centring(totals, fields, powers=totals.mixed):
            careful = replace(summaries, centred=True)
            table, fields = careful.read(careful.query().collect())
        is_opaque = groups.group_by is not None and not isinstance(data, LazyGroupBy)
        if call.has_domains and is_opaque and fields[0].offsets[-1] != len(data.df):
            raise ArgumentError("A survey's groups must hold each row once, and these overlap or skip some.")
        request.require_levels(
            request.unseen_levels(fields),
            lambda level: _occurs(summaries, level),
            present,
        )
        owners, result = tabulate(call, fields, variables.labels, len(table), variables.kind)
        labels = [table[name] if owners is None else table[name].gather(owners) for name in names]
        struct = pa.StructArray.from_arrays([*map(whole, result.columns)], titles)
        found = pl.DataFrame([*labels, *pl.Series(struct).struct.unnest()])
        if summaries.is_flat:
            return found.sort([pl.nth(i) for i in range(len(names))], nulls_last=True, maintain_order=True)
        return found

    query = summaries.query()
    if not isinstance(data, pl.LazyFrame | LazyGroupBy):
        is_light = groups.frame is not None and (len(groups.frame) < _FEW_ROWS or summaries.is_flat)
        # On this thread, where Ctrl-C reaches the kernel.
        return finish(query.collect(engine="in-memory" if is_light else "auto"))
    key_types = query.collect_schema()
    result_types = {title: expr.polars_type(kind) for title, kind in zip(titles, columns.types, strict=True)}
    return query.map_batches(
        finish,
        schema={name: key_types[name] for name in names} | result_types,
        predicate_pushdown=False,
        projection_pushdown=False,
        slice_pushdown=False,
    )


def _occurs(summaries: Summaries, level: Any) -> bool:
    rows = summaries.groups.rows
    own = replace(summaries, groups=replace(summaries.groups, schema=rows.collect_schema()))
    return bool(rows.select(own.has_level(level).any()).collect().item())
