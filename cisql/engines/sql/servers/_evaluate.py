"""Run a request in a server, or give the SQL that it would take."""

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from cisql.core._errors import ArgumentError
from cisql.core.call._procedure import Call
from cisql.core.call._result import Intervals
from cisql.core.summaries._counted import counted
from cisql.core.summaries._labels import find_levels
from cisql.core.summaries._roles import KEYS, LIMITS
from cisql.core.summaries._summaries import (
    RANKED,
    RANKED_LEVELS,
    Cells,
    Fields,
    Sample,
    Summary,
    Totals,
    totals_in,
)
from cisql.engines._arrow import floats, tabulate
from cisql.engines._request import Request, as_list, result_names
from cisql.engines.sql.drivers._connections import Connector
from cisql.engines.sql.drivers._failures import ServerError
from cisql.engines.sql.drivers._links import Link
from cisql.engines.sql.drivers._transactions import read_only
from cisql.engines.sql.servers._columns import Columns, decoded
from cisql.engines.sql.servers._dialects import ColumnType
from cisql.engines.sql.servers._groups import Fetched
from cisql.engines.sql.servers._queries import ONES, Queries
from cisql.engines.sql.servers._ranks import ranks
from cisql.engines.sql.servers._syntax import Source
from cisql.engines.sql.servers._totals import summarise
from cisql.engines.sql.servers._values import counted_rows

_VARIABLES, _COLUMNS = 50, 1500  # in one query, at most; PostgreSQL allows 1,664 columns


def _is_ranked(summary: Summary) -> bool:
    return isinstance(summary, Sample) and replace(summary, columns=("x",)) in (RANKED, RANKED_LEVELS)


def fetches_values(summary: Summary) -> bool:
    return not (isinstance(summary, Totals | Cells) or _is_ranked(summary))


def _named(request: Request) -> list[Any]:
    return [name for each in (request.by, *request.columns.values()) for name in as_list(each)]


class _OnData(Call):
    """A call whose summaries are already what its kernel reads."""

    def run(self, fields: Fields, family: int = 1) -> Intervals:
        with np.errstate(all="ignore"):
            return self.evaluate(fields, family)


class Plan:
    """A request, checked against the columns of a query."""

    def __init__(self, source: Source, columns: Columns, request: Request, known: Mapping[str, Any]) -> None:
        """`known` holds the Arrow types of keys, where the driver may not tell them."""
        self.known = known
        self.columns = columns
        self.by = request.keys(columns.names)
        columns.look_up(columns.names if request.columns["x"] is None else _named(request))
        self.variables = request.variables(
            columns.names,
            self.by,
            lambda name: columns[name].number is not None and columns[name].dated is None,
            columns.type_name,
            lambda name: columns[name].dated,
        )
        self.request = request = self.variables.request
        summary = request.call.summary
        cells = summary.keys if isinstance(summary, Cells) else ()
        self.roles = [role for role in request.columns if role in KEYS or role in cells]
        self.keys = [(name, False) for name in self.by]
        self.keys += [(request.columns[role], role not in KEYS) for role in self.roles]
        blanked = summary.blanked if isinstance(summary, Cells) else []
        also_numbers = (*LIMITS, *blanked)
        numbers = [
            {role: name for role, name in each.items() if role not in self.roles or role in also_numbers}
            for each in self.variables.columns
        ]
        if request.call.labels:  # x is only counted, whatever its type
            numbers[0]["x"] = ONES
        types = ChainMap({ONES: ColumnType("integer", "1e0")}, columns)  # type: ignore[arg-type]
        totals = totals_in(summary)
        self.queries = Queries(
            source,
            types,
            self.keys,
            numbers,
            request.call.options,
            totals.zeroed if totals else [],
            [len(self.by) + self.roles.index(role) for role in blanked],
        )
        width = len(totals.aggregates) + len(totals.terms) + len(totals.columns) if totals else 1
        self.batches = self.queries.batches(min(_VARIABLES, max(_COLUMNS // width, 1)))

    def key(self, array: Any, name: str) -> Any:
        array = decoded(array, name, self.columns[name])
        with suppress(pa.ArrowException):
            return array.cast(self.known[name]) if name in self.known else array
        return array

    def _fetch(self, link: Link, select: str) -> Fetched:
        arrays = link.fetch_counted(select).columns
        keys = [
            array if is_number else self.key(array, name)
            for array, (name, is_number) in zip(arrays, self.keys, strict=False)
        ]
        roles = dict(zip(self.roles, keys[len(self.by) :], strict=True))
        return Fetched(keys[: len(self.by)], roles, [floats(array) for array in arrays[len(keys) :]])

    def _summaries(self, link: Link) -> tuple[Call, list[tuple[Fetched, Sequence[Fields]]]]:
        """For each batch of variables, its groups and their summaries; and the call that takes those."""
        call, fetch = self.request.call, partial(self._fetch, link)
        summary, batches = call.summary, self.batches
        if isinstance(summary, Totals | Cells):
            return call, [summarise(summary, queries, fetch) for queries in batches]
        if _is_ranked(summary):
            sized = [(queries, fetch(queries.sizes())) for queries in batches]
            if all(sizes.is_distinct for _, sizes in sized):  # the ranks of two groups cannot be merged
                found = [
                    (sizes, ranks(queries, sizes, fetch, split=summary.split)) for queries, sizes in sized
                ]
                return _OnData(**vars(call)), [*found]
        listed = [(queries, fetch(queries.distinct_values())) for queries in batches]
        call = call if "freq" in self.request.columns else replace(call, summary=counted(summary))
        return call, [(values, [*counted_rows(summary, queries, values)]) for queries, values in listed]

    def run(self, link: Link, *, fold: bool = False) -> pa.Table:
        """With `fold`, a result's name also gives way to a key that differs from it only in case."""
        call, batches = self._summaries(link)
        fetched, fields = batches[0][0], [each for _, summaries in batches for each in summaries]
        if any(other.labels != fetched.labels for other, _ in batches[1:]):
            raise ServerError(
                "The query gave other groups when it ran again, and so many columns take several "
                "readings. Make it repeatable, for example by fixing its time span."
            )
        if named := call.named_levels:
            levels = fetched.factor.levels
            self.request.require_levels(named, lambda one: find_levels(levels, [one]) != [-1], levels.tolist)
        owners, table = tabulate(call, fields, self.variables.labels, fetched.size, self.variables.kind)
        labels = [key if owners is None else key.take(owners) for key in fetched.labels]
        return pa.table(
            [*labels, *table.columns], [*self.by, *result_names(table.column_names, self.by, fold=fold)]
        )

    def statements(self) -> list[str]:
        return [each for queries in self.batches for each in self._statements(queries)]

    def _statements(self, queries: Queries) -> Iterator[str]:
        summary = self.request.call.summary
        if totals := totals_in(summary):
            guarded = queries.guarded(totals)
            if direct := queries.direct(totals):
                yield direct
                guarded = f"-- Only if that meets an extreme value or a large offset:\n{guarded}"
            yield guarded
        elif _is_ranked(summary):
            yield queries.sizes()
            for single in queries.batches(1):
                yield (
                    "-- Then, with the ranks for each size of group in ci_wanted, such as these:\n"
                    + single.ranks([[100, 40, 61, 50, 51]])
                )
        else:
            yield queries.distinct_values()


@dataclass(frozen=True)
class Scan:
    """A query, and the way to its server if there is one."""

    source: Source
    connector: Connector | None
    timeout: float | None = None
    known: Mapping[str, Any] = field(default_factory=dict)  # as in a plan

    @contextmanager
    def opened(self) -> Iterator[Link]:
        if self.connector is None:
            raise ArgumentError(
                "This table has no connection, so it can only give its SQL: use .sql for .ci."
            )
        with self.connector.open() as link:
            link.secrets = self.connector.secrets
            link.allow(self.timeout)
            with read_only(link):
                yield link

    def arrow(self, request: Request) -> pa.Table:
        with self.opened() as link:
            return Plan(self.source, Columns.described(link, self.source), request, self.known).run(link)

    def sql(self, request: Request) -> str:
        def text(columns: Columns) -> str:
            return "\n".join(
                f"{each};\n" for each in Plan(self.source, columns, request, {}).statements()
            ).strip()

        if self.connector:
            with self.opened() as link:
                return text(Columns.described(link, self.source))
        if request.columns["x"] is None:
            raise ArgumentError("Without a connection the columns are not known, so name them.")
        assumed = {name: "unknown" for name in _named(request) if isinstance(name, str)}
        return text(Columns.given(self.source.dialect, assumed))
