"""DuckDB relations. DuckDB summarises, spilling to disk if it must, and the core runs on the caller's thread.

A relation does not reveal its connection, so this route uses no macro and needs no registration.
"""

import uuid
from collections.abc import Iterator, Mapping
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation

from cisql.core._summaries import MOMENTS, Fields, PerLevel, Totals
from cisql.engines import _sql, _states
from cisql.engines._arrow import children, rows_of, tabulate, whole
from cisql.engines._request import Request, is_fractional, result_names

_BATCH_ROWS = 1 << 22  # rows that a sample method holds at once, unless one group has more
_READ_ROWS = 1 << 18
_INTEGERS = {
    sign + size for sign in ("", "u") for size in ("tinyint", "smallint", "integer", "bigint", "hugeint")
}
_NUMBERS = {*_INTEGERS, "float", "double", "decimal", "boolean", "interval", "null"}


class _Columns:
    """SQL for the columns of one relation."""

    def __init__(self, relation: Relation) -> None:
        self.types = dict(zip(relation.columns, relation.types, strict=True))

    def number(self, name: str) -> str:
        column = _sql.identifier(name)
        return f"epoch({column})" if self.types[name].id == "interval" else f"{column}::DOUBLE"

    def key(self, name: str) -> str:
        kind, column = self.types[name].id, _sql.identifier(name)
        if kind == "varchar":
            # As in the other engines, whatever the column's collation. JSON takes none until it is cast.
            return f'{column}::VARCHAR COLLATE "binary"'
        return f"nullif({column}, 'NaN')" if kind in ("float", "double") else column

    def has_level(self, name: str, level: Any) -> str:
        if self.types[name].id in _INTEGERS and is_fractional(level):
            return "false"
        return f"{_sql.identifier(name)} = TRY_CAST({_sql.text(str(level))} AS {self.types[name]})"

    def values(self, columns: Mapping[str, str]) -> dict[str, str]:
        return {
            role: self.key(name) if role == "factor" else self.number(name) for role, name in columns.items()
        }


def _reader(relation: Relation) -> Any:
    read = getattr(relation, "to_arrow_reader", None) or relation.fetch_arrow_reader
    return read(_READ_ROWS)


def _sorted(relation: Relation, keys: list[str]) -> Relation:
    return relation.order(", ".join(f"{key} ASC NULLS LAST" for key in keys)) if keys else relation


def _aggregated(relation: Relation, groups: Mapping[str, str], outputs: Mapping[str, str]) -> Relation:
    listed = ", ".join(f"{value} AS {name}" for name, value in {**groups, **outputs}.items())
    return relation.aggregate(listed, ", ".join(str(i + 1) for i in range(len(groups))))


def _totals(columns: _Columns, request: Request, variable: Mapping[str, str]) -> str:
    summary, options = request.call.summary, request.call.options
    assert isinstance(summary, Totals)
    parts = {}
    for level in summary.parts.values():
        condition = columns.has_level(variable["factor"], options[level]) if level else None
        terms = _sql.terms(summary, columns.values(variable), condition, lambda name: f"{options[name]:.17e}")
        fields = {wanted.field: _sql.aggregate(wanted, terms) for wanted in summary.aggregates}
        parts[level or ""] = _states.exported(summary.kind, terms) or _sql.struct(fields)
    return _sql.struct(parts) if summary.split else parts[""]


def _rows(
    relation: Relation, request: Request, keys: Mapping[str, str], values: list[dict[str, str]]
) -> Relation:
    """The keys, then a struct for each variable: one row for each level, or for each row of the table."""
    summary = request.call.summary
    if isinstance(summary, PerLevel) and not summary.residuals:
        moments = dict(zip(("n", "mean", "var"), MOMENTS.aggregates, strict=True))
        outputs = {
            f"_ci_v{i}": _sql.struct(
                {
                    name: _sql.aggregate(wanted, [_sql.where_present(each["x"], [each["x"]])])
                    for name, wanted in moments.items()
                }
            )
            for i, each in enumerate(values)
        }
        levels = _aggregated(relation, {**keys, "_ci_factor": values[0]["factor"]}, outputs)
        return levels.project(
            ", ".join([*keys, *(f"struct_insert({v}, factor := _ci_factor) AS {v}" for v in outputs)])
        )
    outputs = {
        f"_ci_v{i}": _sql.struct(each) if len(each) > 1 else each["x"] for i, each in enumerate(values)
    }
    return relation.project(", ".join(f"{value} AS {name}" for name, value in {**keys, **outputs}.items()))


def _whole_groups(rows: Relation, keys: list[str]) -> Iterator[tuple[Any, Any]]:
    """Batches of rows that end where a group does, each with the offsets of its groups.

    list() aggregates cannot spill, but a sort can, so memory follows the largest group and not the table.
    """
    # Hashes compare keys of any type, NULL included.
    marked = _sorted(rows, keys).project(", ".join(["*", *(f"hash({key}) AS {key}_hash" for key in keys)]))
    reader = _reader(marked)

    def starts_of(table: Any) -> Any:
        first = np.zeros(len(table), bool)
        for key in keys:
            hashes = table[f"{key}_hash"].to_numpy()
            first[1:] |= hashes[1:] != hashes[:-1]
        first[:1] = True
        return np.flatnonzero(first) if keys else np.zeros(1, int)

    held, limit = reader.schema.empty_table(), _BATCH_ROWS
    for batch in reader:
        held = pa.concat_tables([held, pa.table(batch)])
        if len(held) >= limit:
            starts = starts_of(held)
            if len(starts) > 1:
                yield held.slice(0, starts[-1]), starts
                held = held.slice(starts[-1])
            limit = max(_BATCH_ROWS, 2 * len(held))
    yield held, np.append(starts_of(held), len(held))


def _batches(
    relation: Relation, request: Request, keys: Mapping[str, str], variables: list[dict[str, str]]
) -> Iterator[tuple[Any, list[Fields]]]:
    """The keys of some groups, and their summaries for each variable."""
    columns, names = _Columns(relation), [f"_ci_v{i}" for i in range(len(variables))]
    if isinstance(request.call.summary, Totals):
        outputs = {name: _totals(columns, request, each) for name, each in zip(names, variables, strict=True)}
        table = _reader(_sorted(_aggregated(relation, keys, outputs), [*keys])).read_all()
        yield (
            table.select([*keys]),
            [_states.read_totals(request.call.summary, table[name]) for name in names],
        )
        return
    rows = _rows(relation, request, keys, [columns.values(each) for each in variables])
    for table, offsets in _whole_groups(rows, [*keys]):
        arrays = [whole(table[name]) for name in names]
        fields = [rows_of(offsets, children(a) if pa.types.is_struct(a.type) else {"x": a}) for a in arrays]
        yield table.select([*keys]).take(offsets[:-1]) if keys else None, fields


def _is_on_file(relation: Relation) -> bool:
    path = "(SELECT path FROM duckdb_databases() WHERE database_name = current_database())"
    return relation.limit(0).aggregate("count(*)").project(path).fetchall() != [(None,)]


def _beside(relation: Relation, cisql_result: Any) -> Any:
    """An Arrow table as a relation of the same connection, so that it joins with the user's tables."""
    if duckdb.__version__.startswith("1.") and _is_on_file(relation):
        return duckdb.from_arrow(cisql_result)  # DuckDB 1 would write the passing view into the user's file
    view = f"_ci_{uuid.uuid4().hex}"
    try:
        result: Any = relation.query(view, "SELECT * FROM cisql_result")  # DuckDB finds the local variable
    except (duckdb.CatalogException, duckdb.PermissionException):  # unless that has been switched off
        result = duckdb.from_arrow(cisql_result)
    finally:
        relation.query(view, f"DROP VIEW {view}")
    return result


def evaluate(relation: Relation, request: Request) -> Relation:
    columns, call = _Columns(relation), request.call
    names = request.keys(relation.columns)
    variables = request.variables(
        relation.columns, names, lambda name: columns.types[name].id in _NUMBERS, columns.types.get
    )
    keys = {f"_ci_k{i}": columns.key(name) for i, name in enumerate(names)}
    factor, count = request.columns.get("factor", ""), 1
    if call.counts_family and keys and not isinstance(call.summary, Totals):
        count = len(_aggregated(relation, keys, {}))

    def occurs(level: Any) -> bool:
        return len(relation.filter(columns.has_level(factor, level)).limit(1)) > 0

    def present() -> list[Any]:
        levels = relation.project(f"{columns.key(factor)} AS level").filter("level IS NOT NULL").distinct()
        return sorted(_reader(levels).read_all()["level"].to_pylist())

    if not isinstance(call.summary, Totals):
        request.require_levels([], occurs, present)  # now, as a second query would cut off the stream of rows
    parts = []
    for labels, fields in _batches(relation, request, keys, variables.columns):
        if isinstance(call.summary, Totals):
            request.require_levels(fields, occurs, present)
            count = len(fields[0][next(iter(fields[0]))])
        owners, table = tabulate(call, fields, variables.labels, count)
        for key in keys:
            table = table.append_column(key, labels[key] if owners is None else labels[key].take(owners))
        parts.append(table)

    results = parts[0].column_names[: parts[0].num_columns - len(keys)]
    outputs = {name: f"{key}::{columns.types[name]}" for key, name in zip(keys, names, strict=True)}
    outputs |= dict(zip(result_names(results, names, fold=True), map(_sql.identifier, results), strict=True))
    listed = ", ".join(f"{value} AS {_sql.identifier(name)}" for name, value in outputs.items())
    result: Relation = _beside(relation, pa.concat_tables(parts)).project(listed)
    return result
