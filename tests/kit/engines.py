"""One way to call every front end, so that a test is written once."""

import datetime
from functools import cache

import pandas as pd
import polars as pl
import pyarrow as pa

import cisql
from cisql.engines.sql._text import identifier, text
from cisql.estimators._catalog import FUNCTIONS


def as_rows(table):
    return pa.table(table).to_pylist()


def keys_of(by):
    return [] if by is None else [by] if isinstance(by, str) else list(by)


def on_pandas(name, table, *args, **options):
    result = getattr(table.to_pandas().ci, name)(*args, **options)
    assert isinstance(result, pd.DataFrame)
    return as_rows(pa.Table.from_pandas(result, preserve_index=False))


def on_polars(name, table, *args, **options):
    return getattr(pl.from_arrow(table).ci, name)(*args, **options).to_dicts()


def on_lazy(name, table, *args, **options):
    return getattr(pl.from_arrow(table).lazy().ci, name)(*args, **options).collect().to_dicts()


def on_lazy_groups(name, table, *args, by=None, **options):
    frame = pl.from_arrow(table).lazy()
    return getattr((frame.group_by(by) if by else frame).ci, name)(*args, **options).collect().to_dicts()


def on_arrow(name, table, *args, **options):
    return getattr(cisql, name)(table, *args, **options).to_pylist()


@cache
def connection():
    return cisql.connect()


def on_relation(name, table, *args, **options):
    return as_rows(getattr(cisql, name)(connection().from_arrow(table), *args, **options))


def with_family(options, table, keys):
    """An expression cannot count the groups, so say how many there are."""
    if options.get("adjust") and "family" not in options:
        return options | {"family": len(table.group_by(keys).aggregate([])) if keys else 1}
    return options


def has_domains(name, args, by, options):
    """An expression or an aggregate refuses those, and so its table form stands in."""
    is_survey = {"weights", "strata", "population"} & set(options) or options.get("method") == "linearized"
    return bool(by and is_survey) and FUNCTIONS[name].request(*args, **options).call.has_domains


def on_expression(name, table, x, *args, by=None, **options):
    if has_domains(name, (x, *args), by, options):
        return on_polars(name, table, x, *args, by=by, **options)
    keys, frame = keys_of(by), pl.from_arrow(table)
    if name == "formula":
        x, args = FUNCTIONS[name].columns({"expression": x})["x"], (x,)
    value = getattr(pl.col(x).ci, name)(*args, **with_family(options, table, keys)).alias("result")
    result = frame.group_by(keys).agg(value).sort(keys, nulls_last=True) if keys else frame.select(value)
    rows = []
    for row in result.to_dicts():
        values = row.pop("result")
        rows += [row | each for each in (values if isinstance(values, list) else [values])]
    return rows


def literal(value):
    if isinstance(value, datetime.timedelta):
        return f"INTERVAL '{value // datetime.timedelta(microseconds=1)} microseconds'"
    if isinstance(value, datetime.time):
        return f"TIME '{value}'"
    if isinstance(value, dict):
        return "MAP {" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, float):
        return f"'{value}'::DOUBLE"
    return (
        "NULL"
        if value is None
        else text(str(value))
        if isinstance(value, str | datetime.date)
        else str(value)
    )


def sql_arguments(name, args, options, *between):
    estimator = FUNCTIONS[name]

    def written(argument, value):
        if argument == "expression":
            names = [identifier(each) for each in estimator.columns({argument: value}).values()]
            terms = ", {" + ", ".join(f"{each}: {each}" for each in names) + "}"
            return literal(value) + terms * (not between)
        if isinstance(value, list) and estimator.columns({argument: value}):
            return "{" + ", ".join(f"{text(each)}: {identifier(each)}" for each in value) + "}"
        return identifier(value) if estimator.columns({argument: value}) else literal(value)

    arguments = [written(*pair) for pair in zip(estimator.positional, args, strict=False)]
    return [*arguments, *between, *(f"{identifier(k)} := {written(k, v)}" for k, v in options.items())]


def on_table_form(name, table, *args, by=None, **options):
    connection().register("t", table)
    arguments = sql_arguments(name, args, options, literal(keys_of(by)))
    return as_rows(connection().sql(f"FROM ci_{name}_by('t', {', '.join(arguments)})"))


def on_sql(name, table, *args, by=None, **options):
    if has_domains(name, args, by, options):
        return on_table_form(name, table, *args, by=by, **options)
    keys = ", ".join(map(identifier, keys_of(by)))
    arguments = sql_arguments(name, args, with_family(options, table, keys_of(by)))
    value = f"unnest(ci_{name}({', '.join(arguments)}), recursive := true)"
    query = f"SELECT {keys}, {value} FROM t GROUP BY {keys}" if keys else f"SELECT {value} FROM t"
    connection().register("t", table)
    rows = as_rows(connection().sql(query))
    return sorted(rows, key=lambda row: [(row[key] is None, row[key]) for key in keys_of(by)])


def on_spark(session):
    from pyspark.sql.pandas.types import from_arrow_schema

    def run(name, table, *args, **options):
        frame = session.createDataFrame(table, from_arrow_schema(table.schema, prefer_timestamp_ntz=True))
        return getattr(frame.ci, name)(*args, **options).toArrow().to_pylist()

    return run


# These take whole tables, so they also check column names and levels, and accept several variables.
TABLE_ENGINES = {
    "pandas": on_pandas,
    "polars": on_polars,
    "lazy": on_lazy,
    "lazy_groups": on_lazy_groups,
    "arrow": on_arrow,
    "relation": on_relation,
}
ENGINES = TABLE_ENGINES | {"expression": on_expression, "sql": on_sql, "table_form": on_table_form}
