"""DuckDB relations. DuckDB summarises, spilling to disk if it must, and the core runs on the caller's thread.

A relation does not reveal its connection, so this route uses no macro and needs no registration.
"""

import math
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyRelation as Relation

from cisql.core.call._procedure import Call
from cisql.core.summaries._counted import MOST_COUNTED
from cisql.core.summaries._roles import ARM, KEYS, SAMPLED
from cisql.core.summaries._rounding import needs_centring, refined
from cisql.core.summaries._summaries import Cells, Fields, Totals, row_roles, totals_in
from cisql.core.summaries._terms import LARGEST
from cisql.engines import _keys
from cisql.engines._arrow import floats, regrouped, rows_of, tabulate
from cisql.engines._handover import owned_table
from cisql.engines._request import Request, Variables, result_names
from cisql.engines.sql._text import identifier
from cisql.engines.sql.duckdb import _spill, _terms, _totals
from cisql.engines.sql.duckdb._columns import DATES, NUMBERS, Columns, terms_sql, totals_sql

_READ_ROWS = 1 << 18
_HELD_SHARE = 1 / 6  # of DuckDB's memory limit, for rows; grouping them takes about three times as much
_MOST_JOINED = 100  # aggregates; over a join, DuckDB takes a second to plan 330 and 17 to plan 1,000
_BYTES = {"bytes": 1, "KiB": 2**10, "MiB": 2**20, "GiB": 2**30, "TiB": 2**40}


def arrow_reader(relation: Relation) -> Any:
    read = getattr(relation, "to_arrow_reader", None) or relation.fetch_arrow_reader
    return read(_READ_ROWS)


def without_semicolon(query: str) -> str:
    """At the end, where comments may follow it."""
    written = query.encode()
    for start, kind in reversed(duckdb.tokenize(query)):
        if written[start:].startswith(b";"):
            written = written[:start]
        elif kind != duckdb.token_type.comment:
            break
    return written.decode()


def _listed(outputs: Mapping[str, str]) -> str:
    return ", ".join(f"{value} AS {name}" for name, value in outputs.items())


def _aggregated(relation: Relation, groups: Mapping[str, str], outputs: Mapping[str, str]) -> Relation:
    positions = ", ".join(str(i + 1) for i in range(len(groups)))
    return relation.aggregate(_listed({**groups, **outputs}), positions)


def _over(keys: Iterable[str]) -> str:
    """Without the order, DuckDB 1.5 makes the window a join, and finds a stream empty on its second read."""
    listed = ", ".join(keys)
    return f" OVER (PARTITION BY {listed} ORDER BY {listed})" if listed else " OVER ()"


def _with_means(
    rows: Relation, keys: Mapping[str, str], names: Mapping[str, str], *, in_window: bool
) -> Relation:
    """With each term's mean in the row's group, by name. A window holds the rows, but reads them once."""
    over = _over(keys.values()) * in_window
    means = {
        name: f"CASE WHEN abs(avg({term}){over}) < {LARGEST} THEN avg({term}){over} ELSE 0 END"
        for term, name in names.items()
    }
    if in_window:
        return rows.project(f"*, {_listed(means)}")
    own = {f"{name}_centred": key for name, key in keys.items()}
    same = " AND ".join(f"({key}) IS NOT DISTINCT FROM {name}" for name, key in own.items())
    return rows.set_alias("_ci_rows").join(
        _aggregated(rows, own, means).set_alias("_ci_means"), same or "1 = 1"
    )


def _sampled(values: Mapping[str, str]) -> str:
    """How many units the row's stratum has, from the values of its roles."""
    freq = values.get("freq")
    occurs = f"{freq} BETWEEN 1 AND {MOST_COUNTED} AND {freq} = floor({freq})" if freq else "true"
    if "cluster" in values:
        count = f"count(DISTINCT CASE WHEN {occurs} THEN {values['cluster']} END)"
    else:
        count = f"sum(CASE WHEN {occurs} THEN {freq} END)" if freq else "count(*)"
    strata = [values["strata"]] if "strata" in values else []
    return f"coalesce({count}{_over(strata)}, 0)::DOUBLE"


def _ask(relation: Relation, expressions: str) -> tuple[Any, ...]:
    """Evaluate constants on the relation's connection."""
    return relation.limit(0).aggregate(f"count(*), {expressions}").fetchall()[0][1:]


def _room(relation: Relation) -> tuple[float, Path]:
    """How many bytes of rows to hold, and where to write the rest, going by DuckDB's own settings."""
    settings = ("memory_limit", "temp_directory", "temp_file_encryption")
    limit, folder, encrypted = _ask(relation, ", ".join(f"current_setting('{name}')" for name in settings))
    size, _, unit = limit.partition(" ")
    may_write = folder and not encrypted and unit in _BYTES
    return float(size) * _BYTES[unit] * _HELD_SHARE if may_write else math.inf, Path(folder)


@dataclass(frozen=True)
class _Reading:
    """One pass over a relation, which gives the keys of some groups and their summaries at a time."""

    relation: Relation
    columns: Columns
    call: Call
    names: Mapping[str, str]  # of the keys, by working name
    variables: list[dict[str, str]]
    # Where digits would be lost, terms are measured from their groups' means, which are found in this way.
    centring: Literal["join", "window"] | None = None

    @property
    def keys(self) -> dict[str, str]:
        return {key: self.columns.key(name) for key, name in self.names.items()}

    def _grouped(self, summary: Totals, keys: Mapping[str, str]) -> Relation:
        """The keys, and each variable's totals."""
        rows, columns, options = self.relation, self.columns, self.call.options
        parts = (terms_sql(columns, summary, options, each).values() for each in self.variables)
        values = {term: term for each in parts for part in each for term in part}
        centres, named = {}, {}
        if self.centring:
            centres = {term: f"_ci_centre{i}" for i, term in enumerate(values)}
            rows = _with_means(rows, keys, centres, in_window=self.centring == "window")
            values = {term: f"{term} - {centre}" for term, centre in centres.items()}
        if self.centring or (summary.kind == "paired" and len(summary.terms) > 2):
            # Written out in each aggregate, ten terms with their shape would take many seconds to plan.
            named = {term: f"_ci_term{i}" for i, term in enumerate(values)}
            rows = rows.project(f"*, {_listed({named[term]: value for term, value in values.items()})}")
        outputs = {
            f"_ci_v{i}": totals_sql(columns, summary, options, each, centres, named)
            for i, each in enumerate(self.variables)
        }
        return _aggregated(rows, keys, outputs)

    def totals(self, summary: Totals, table: Any) -> Iterator[tuple[Any, list[Fields]]]:
        outputs = [f"_ci_v{i}" for i in range(len(self.variables))]
        if table is None:
            groups = self._grouped(summary, self.keys)
            if self.names:
                groups = groups.order(", ".join(f"{key} ASC NULLS LAST" for key in self.names))
                carried = {key: self.columns.carried(name, key) for key, name in self.names.items()}
                if list(carried) != list(carried.values()):
                    groups = groups.project(", ".join([_listed(carried), *outputs]))
            table = arrow_reader(groups).read_all()
        yield table, [_totals.read_totals(summary, table[name]) for name in outputs]

    def _stream(self) -> tuple[Relation, list[str]]:
        """The cells or the raw rows, and the roles that the variables share: all but x."""
        columns, summary, first = self.columns, self.call.summary, self.variables[0]
        rows, keys, values = self.relation, self.keys, columns.values(first)
        if isinstance(summary, Cells):
            roles = list(summary.keys)
            values |= {role: f"0 * ({values[role]})" for role in summary.blanked}
            rows = self._grouped(summary.totals, keys | {f"_ci_{role}": values[role] for role in roles})
            keys = {key: key for key in keys}
            outputs = {f"_ci_v{i}": f"_ci_v{i}" for i in range(len(self.variables))}
            values = {role: f"_ci_{role}" for role in roles}
        else:
            roles = [role for role in row_roles(summary) if role != "x"]
            outputs = {
                f"_ci_v{i}": columns.values(each, self.call.options)["x"]
                for i, each in enumerate(self.variables)
            }
            if summary.split:
                tests = (columns.has_level(first["factor"], self.call.options[name]) for name in "ab")
                values[ARM] = _terms.arm(*tests)
        for role in roles:
            value = columns.carried(first[role], values[role]) if role in KEYS else values[role]
            if isinstance(summary, Cells) and summary.anonymous:
                value = f"CASE WHEN {values[role]} IS NOT NULL THEN 0::TINYINT END"
            outputs[f"_ci_{role}"] = value
        if keys and self.call.has_domains:  # the groups may reach the core in several batches
            outputs[f"_ci_{SAMPLED}"] = _sampled({role: values[role] for role in roles})
            roles.append(SAMPLED)
        if keys:
            outputs |= {key: columns.carried(self.names[key], value) for key, value in keys.items()}
            outputs[_spill.BUCKET] = f"(hash({', '.join(keys.values())}) & {_spill.BUCKETS - 1})::UTINYINT"
        return rows.project(_listed(outputs)), roles

    def rows(self) -> Iterator[tuple[Any, list[Fields]]]:
        summary, first, (rows, roles) = self.call.summary, self.variables[0], self._stream()
        room = _room(self.relation) if self.names and not self.call.needs_all_groups else (math.inf, Path())
        reader = arrow_reader(rows)
        for table in _spill.whole_groups(reader, reader.schema, *room):
            arrays = {role: table[f"_ci_{role}"] for role in roles}
            arrays |= {role: self.columns.levels(first[role], arrays[role]) for role in roles if role in KEYS}
            common, fields = rows_of(np.array([0, len(table)]), arrays), []
            labels: dict[str, Any] = {}
            for i in range(len(self.variables)):
                own = table[f"_ci_v{i}"]
                values = (
                    _totals.read_totals(summary.totals, own)
                    if isinstance(summary, Cells)
                    else {"x": floats(own)}
                )
                found = replace(common, columns={**values, **common.columns})
                if self.names:
                    firsts, found = regrouped([table[key] for key in self.names], found)
                    labels = labels or {key: _keys.taken(table[key], firsts) for key in self.names}
                fields.append(found)
            yield labels, fields


def may_be_stream(relation: Relation) -> bool:
    """Only the plan tells: DuckDB knows the length of an Arrow table, and takes a stream to have one row.

    To treat every relation as a stream made a correlation of 4 million rows take 4.3 times as long. Should
    the plan's wording change, a stream with a large offset gets the note out_of_range, and no wrong bounds.
    """
    return re.search(r"(?is)ARROW_SCAN[^~]*~1 row", relation.explain()) is not None


def _is_on_file(relation: Relation) -> bool:
    path = "(SELECT path FROM duckdb_databases() WHERE database_name = current_database())"
    return _ask(relation, path) != (None,)


def _beside(relation: Relation, table: Any, outputs: str, order: str) -> Any:
    """Select from an Arrow table on the relation's connection, so that it joins with the user's tables."""
    is_old = duckdb.__version__.startswith("1.")
    view = f"_ci_{uuid.uuid4().hex}"
    if not (is_old and _is_on_file(relation)):  # DuckDB 1 would write the passing view into the user's file
        _ci_result_table = table  # the query finds this variable by its name, in a replacement scan
        try:
            return relation.query(
                view, f"SELECT {outputs} FROM _ci_result_table" + (order and f" ORDER BY {order}")
            )
        except (duckdb.CatalogException, duckdb.PermissionException):  # the search has been switched off
            pass
        finally:
            if is_old:
                relation.query(view, f"DROP VIEW {view}")
    rows = duckdb.from_arrow(table)
    return (rows.order(order) if order else rows).project(outputs)


def variables_of(columns: Columns, request: Request, keys: list[str]) -> Variables:
    return request.variables(
        columns.names,
        keys,
        lambda name: columns.types[name].id in NUMBERS,
        columns.types.get,
        lambda name: DATES.get(columns.types[name].id),
    )


def _results(reading: _Reading, request: Request, variables: Variables, totals: Any = None) -> Any:
    """The result's columns, and then its keys."""
    call, relation, columns = reading.call, reading.relation, reading.columns
    summary, factor, count = call.summary, request.columns.get("factor", ""), 1
    if call.counts_family and reading.names and not isinstance(summary, Totals):
        count = len(_aggregated(relation, reading.keys, {}))

    def occurs(level: Any) -> bool:
        return len(relation.filter(columns.has_level(factor, level)).limit(1)) > 0

    def present() -> Any:
        levels = relation.project(columns.carried(factor, columns.key(factor))).distinct()
        return _keys.levels_of(_keys.whole(columns.levels(factor, arrow_reader(levels).read_all()[0])))[1]

    moments = totals_in(summary)
    parts, is_rough, unseen = [], False, call.named_levels
    for labels, fields in reading.totals(summary, totals) if isinstance(summary, Totals) else reading.rows():
        unseen = [level for level in request.unseen_levels(fields) if level in unseen]
        if isinstance(summary, Totals):
            count = len(labels)
        if moments and not reading.centring:
            powers = _totals.takes_powers(moments)
            if needs_centring(moments, fields, powers=powers):  # these serve if there is no second look
                is_rough, fields = True, [refined(moments, each, powers=powers) for each in fields]
        owners, table = tabulate(call, fields, variables.labels, count, variables.kind)
        for key in reading.names:
            table = table.append_column(
                key, labels[key] if owners is None else _keys.taken(labels[key], owners)
            )
        parts.append(table)
    request.require_levels(unseen, occurs, present)  # only now, as a query would cut off the stream of rows
    result = pa.concat_tables(parts)
    if moments and is_rough:
        careful = replace(reading, centring="join" if len(moments.aggregates) <= _MOST_JOINED else "window")
        with suppress(duckdb.InvalidInputException):  # a stream, once read, is refused or else empty
            again = _results(careful, request, variables)
            if pc.sum(again["n"]) == pc.sum(result["n"]):
                return again
    return result


def evaluate(relation: Relation, request: Request, totals: Any = None) -> Relation:
    """`totals` spares the scan, where one query has summarised the rows for several calls.

    It is an Arrow table with the sorted keys as _ci_k0..., and each variable's `totals_sql` as _ci_v0...
    """
    columns = Columns(relation)
    names = {f"_ci_k{i}": name for i, name in enumerate(request.keys(relation.columns))}
    variables = variables_of(columns, request, [*names.values()])
    request = variables.request
    reading = _Reading(relation, columns, request.call, names, variables.columns)
    if (
        (moments := totals_in(request.call.summary))
        and _totals.takes_powers(moments)
        and may_be_stream(relation)
    ):
        reading = replace(reading, centring="window")
    table = _results(reading, request, variables, totals)

    results = table.column_names[: table.num_columns - len(names)]
    keys = {key: f"{key}::{columns.types[name]}" for key, name in names.items()}
    outputs = dict(zip(names.values(), keys.values(), strict=True))
    titles = result_names(results, names.values(), fold=True)
    outputs |= dict(zip(titles, map(identifier, results), strict=True))
    order = []
    if names and not isinstance(request.call.summary, Totals):
        exact = {key: ' COLLATE "binary"' * (str(columns.types[names[key]]) == "VARCHAR") for key in keys}
        order = [f"{value}{exact[key]} ASC NULLS LAST" for key, value in keys.items()]
        if variables.labels or request.call.contrasts:
            table = table.append_column("_ci_row", pa.array(np.arange(len(table))))
            order.append("_ci_row ASC")
    listed = _listed({identifier(name): value for name, value in outputs.items()})
    result: Relation = _beside(relation, owned_table(table), listed, ", ".join(order))
    return result
