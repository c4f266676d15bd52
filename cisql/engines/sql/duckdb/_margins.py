"""The subtotals of a relation."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial, reduce

import duckdb
from duckdb import DuckDBPyRelation as Relation

from cisql.core._errors import ArgumentError
from cisql.engines._margins import ROLLUP, each_prefix
from cisql.engines._request import Request, result_names
from cisql.engines.sql._text import identifier
from cisql.engines.sql.duckdb._evaluate import arrow_reader, evaluate, may_be_stream


def rollup_order(keys: Sequence[str], rollup: str) -> list[str]:
    """Each subtotal follows its groups."""
    return [f"{rollup} >= {len(keys) - i} ASC, {key} ASC NULLS LAST" for i, key in enumerate(keys)]


def _can_be_read_again(relation: Relation) -> bool:
    with suppress(duckdb.InvalidInputException):  # a stream, once read, is refused or else empty
        return not may_be_stream(relation) or len(relation) == len(relation)
    return False


def with_subtotals(relation: Relation, request: Request) -> Relation:
    keys = request.keys(relation.columns)
    if not _can_be_read_again(relation):
        raise ArgumentError("margins reads the rows several times, and this relation stands on a stream.")
    parts = each_prefix(request, partial(evaluate, relation), lambda result: arrow_reader(result).read_all())
    depth, kinds = len(keys), parts[0].types
    titles = [*keys, *result_names([ROLLUP], keys, fold=True), *parts[0].columns[depth:]]

    def aligned(count: int) -> Relation:
        own = [*map(identifier, parts[count].columns)]
        absent = [f"NULL::{kind}" for kind in kinds[depth - count : depth]]
        own[depth - count : depth - count] = [*absent, f"{count}::BIGINT"]
        outputs = [f"{value} AS _ci_{i}" for i, value in enumerate(own)]
        return parts[count].project(", ".join([*outputs, "row_number() OVER () AS _ci_row"]))

    exact = [f"_ci_{i}" + ' COLLATE "binary"' * (str(kinds[i]) == "VARCHAR") for i in range(depth)]
    rows = reduce(Relation.union, map(aligned, range(len(parts))))
    rows = rows.order(", ".join([*rollup_order(exact, f"_ci_{depth}"), "_ci_row ASC"]))
    return rows.project(", ".join(f"_ci_{i} AS {identifier(title)}" for i, title in enumerate(titles)))
