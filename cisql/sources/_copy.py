"""Every row of a server's query, streamed into a table of DuckDB's."""

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation

from cisql.engines._handover import owned_table
from cisql.engines.sql._text import identifier, text
from cisql.engines.sql.drivers._links import Answer
from cisql.engines.sql.servers import _syntax as sql
from cisql.engines.sql.servers._columns import decoded, enum_labels
from cisql.engines.sql.servers._dialects import NOT_COPIED, POSTGRES, SQLITE
from cisql.sources._server import Server
from cisql.sources._settings import folded
from cisql.sources._translation import duckdb_type
from cisql.sources._typed_tables import TypedTable

_DECIMAL_DIGITS = 38


def _decimal_type(rows: Relation, column: str) -> str:
    """For numbers as text: a decimal where they fit one, so that long keys stay distinct."""
    parts = (f"coalesce(max(length(split_part({column}, '.', {part}))), 0)" for part in (1, 2))
    special = f"bool_or(regexp_matches({column}, '[a-zA-Z]'))"
    whole, scale, is_special = rows.aggregate(", ".join([*parts, special])).fetchall()[0]
    fits = whole + scale <= _DECIMAL_DIGITS and not is_special
    return f"DECIMAL({max(whole + scale, 1)}, {scale})" if fits else "DOUBLE"


def copy(server: Server, connection: duckdb.DuckDBPyConnection) -> TypedTable:
    link, source, columns = server.link, server.source, server.columns
    kinds, sent, values, stored = dict(columns), [], [], []
    for i, (name, kind) in enumerate(kinds.items()):
        # A decimal's scale shows only once all are there.
        held = "VARCHAR" if kind.family == "decimal" else duckdb_type(columns, name)
        templates = kind.copied or (kind.key,)
        aliases = [f"c{i}_{j}" for j in range(len(templates))]
        for alias, template in zip(aliases, templates, strict=True):
            sent.append((name, sql.spelled(template, source.dialect, sql.theirs(name)).as_(alias)))
            stored.append(f"{alias} {held}")
        if templates is NOT_COPIED:  # it stops the work, but only if it is used
            advice = (
                f"The column {name!r} has the type {columns.type_name(name)}. Cast it to text in the query."
            )
            aliases.append(f"error({text(advice)})")
        values.append(f"coalesce({', '.join(aliases)})")
    connection.execute(f"CREATE TABLE streamed ({', '.join(stored)})")

    def store(batch: Answer) -> None:
        arrays = {
            output.alias: decoded(array, name, kinds[name]) if kinds[name].encoding else array
            for array, (name, output) in zip(batch.columns, sent, strict=True)
        }
        connection.from_arrow(owned_table(pa.table(arrays))).insert_into("streamed")

    select = source.select(*(output for _, output in sent))
    # These two have no cap on rows, and to count them they would hold all back until the last.
    if source.dialect in (POSTGRES, SQLITE):
        link.fetch(source.text(select), store)
    else:
        link.fetch_counted(source.counted(select), store)
    rows, listed = connection.table("streamed"), []
    for (name, kind), value in zip(kinds.items(), values, strict=True):
        cast = f"::{_decimal_type(rows, value)}" if kind.family == "decimal" else ""
        listed.append(f"{value}{cast} AS {identifier(name)}")
    orders = enum_labels(link, source, [name for name in kinds if columns.type_name(name) == "enum"])
    return TypedTable(
        rows.project(", ".join(listed)).project("*"),  # which numbers names that differ only in case
        {folded(name): labels for name, labels in orders.items()},
        [folded(name) for name in kinds if columns.type_name(name) == "character"],
    )
