"""The query that summarises a polars frame or group-by, and the reading of its result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import inf
from typing import Any

import polars as pl

from cisql.core.call._procedure import Call
from cisql.core.summaries._reduce import totals_of
from cisql.core.summaries._roles import KEYS
from cisql.core.summaries._summaries import Cells, Fields, Totals, totals_in
from cisql.core.summaries._terms import FLAG, LARGEST, X
from cisql.engines._arrow import regrouped
from cisql.engines.polars import _batches as batches
from cisql.engines.polars import _columns as expr
from cisql.engines.polars._shapes import are_countable, shapes
from cisql.engines.polars._totals import aggregates, parts_of, settled

PREFIX = "\x1fcisql"  # starts the names of working columns, which no key will share


def column(name: str, schema: pl.Schema) -> pl.Expr:
    """pl.col would read the names "*" and "^...$" as patterns."""
    is_pattern = name == "*" or (name.startswith("^") and name.endswith("$"))
    return pl.nth(schema.names().index(name)) if is_pattern else pl.col(name)


def key(name: str, schema: pl.Schema) -> pl.Expr:
    return expr.without_nan(column(name, schema)) if schema[name].is_float() else column(name, schema)


@dataclass(frozen=True)
class Groups:
    """Rows and the keys that group them, or else a group-by whose keys cannot be had."""

    rows: pl.LazyFrame
    schema: pl.Schema
    names: list[str]
    keys: list[pl.Expr]
    group_by: Any = None
    ordered: bool = False  # whether the groups keep the order of their first rows
    frame: pl.DataFrame | None = None  # the rows, where they are in memory

    def aggregated(self, prepared: Mapping[str, pl.Expr], outputs: Mapping[str, pl.Expr]) -> pl.LazyFrame:
        if self.group_by is not None:
            result: pl.LazyFrame = self.group_by.agg(**outputs).lazy()
            return result
        rows = self.rows.with_columns(**prepared) if prepared else self.rows
        if not self.keys:
            return rows.select(**outputs)
        return rows.group_by(self.keys, maintain_order=self.ordered).agg(**outputs)


@dataclass(frozen=True)
class Summaries:
    groups: Groups
    call: Call
    variables: list[dict[str, str]]
    centred: bool = False  # whether terms are measured from their means, so that no digit is lost

    def has_level(self, level: Any) -> pl.Expr:
        name, schema = self.variables[0]["factor"], self.groups.schema
        return expr.has_level(column(name, schema), schema[name], level)

    def _values(self, columns: Mapping[str, str]) -> dict[str, pl.Expr]:
        schema = self.groups.schema

        def number(name: str) -> pl.Expr:
            """The core reads NaN in a raw row as missing."""
            is_ready = schema[name] == pl.Float64 and not self.totals
            return column(name, schema) if is_ready else expr.number(column(name, schema), schema[name])

        values = {role: key(name, schema) if role in KEYS else number(name) for role, name in columns.items()}
        dtypes = {role: schema[name] for role, name in columns.items()}
        return values | {"x": expr.compared(values, dtypes, self.call)}

    def _holds_flags(self, name: str, summary: Totals) -> bool:
        """A look at a column in memory costs far less than to test each row."""
        dtype, frame = self.groups.schema[name], self.groups.frame
        if frame is None or FLAG not in summary.terms or not dtype.is_integer():
            return dtype == pl.Boolean
        return {frame[name].min(), frame[name].max()} <= {0, 1}

    def _totals(self, groups: Groups, summary: Totals) -> tuple[pl.LazyFrame, list[str]]:
        prepared: dict[str, pl.Expr] = {}

        def prepare(term: pl.Expr) -> pl.Expr:
            """Evaluate a term once, before grouping, and not once for each aggregate."""
            if groups.group_by is not None or term.meta.is_column():
                return term
            prepared[name := f"{PREFIX} term {len(prepared)}"] = term
            return pl.col(name)

        used: list[pl.Expr] = []
        totals: dict[str, pl.Expr] = {}
        centred: dict[str, pl.Expr] = {}  # terms, by the field of the centre that each is measured from
        shaped: dict[str, pl.Expr] = {}  # terms whose moments NumPy takes, by the prefix of their fields
        for columns, variable in zip(self.variables, self._prefixes, strict=True):
            values, own = self._values(columns), summary
            if self._holds_flags(columns["x"], summary):
                own = summary.of_flags()
                if own.kind == "sums" and own.terms == (X,):  # flags add up without a cast
                    values["x"] = column(columns["x"], groups.schema)
            for part, terms in parts_of(own, values, self.has_level, self.call.options).items():
                if self.in_numpy:  # to which NaN is missing, while in a term it comes from an infinity
                    terms = [terms[0] if own.terms == (X,) else terms[0].fill_nan(inf)]
                terms = [*map(prepare, terms)]
                used += terms
                shaped |= {variable + part: terms[0]} if self.in_numpy else {}
                if self.centred:
                    named = {f"{variable}{part}centre{j}": term for j, term in enumerate(terms)}
                    centred |= named
                    terms = [pl.col(f"{name} deviation") for name in named]
                totals |= aggregates(own, variable + part, terms)
        totals |= {name: pl.col(name).first() for name in centred}

        def summarised(rows: pl.LazyFrame) -> pl.LazyFrame:
            if shaped:
                return shapes(rows, groups.keys, shaped, ordered=groups.ordered)
            for name, term in centred.items():
                centre = term.mean().clip(-LARGEST, LARGEST).fill_nan(0.0)
                rows = rows.with_columns((centre.over(groups.keys) if groups.keys else centre).alias(name))
                rows = rows.with_columns((term - pl.col(name)).alias(f"{name} deviation"))
            return replace(groups, rows=rows).aggregated({}, totals)

        rows = groups.rows.with_columns(**prepared) if prepared else groups.rows
        if not self._is_batched:
            return summarised(rows), [*totals]
        merged = batches.totals_in_batches(
            rows,
            groups.keys,
            used,
            summarised,
            dict if shaped else partial(settled, summary),
            summary,
            self._prefixes,
        )
        return merged, [name for name in totals if name not in centred]

    @property
    def _prefixes(self) -> list[str]:
        """What the names of each variable's fields start with."""
        return [f"{PREFIX}{i} " for i in range(len(self.variables))]

    @property
    def _has_keys(self) -> bool:
        return bool(self.groups.keys) or isinstance(self.call.summary, Cells)

    @property
    def _is_batched(self) -> bool:
        """Without keys polars streams by itself, unless it must know the means first."""
        return self.groups.frame is None and (self._has_keys or self.centred) and batches.AVAILABLE

    @property
    def in_numpy(self) -> bool:
        """Whether the totals come from `shapes`, and so have all their digits."""
        totals, is_held = self.totals, self.groups.frame is not None or self._is_batched
        return totals is not None and totals.shape and not totals.mixed and self._has_keys and is_held

    def _cells(self, summary: Cells) -> pl.LazyFrame:
        groups, values = self.groups, self._values(self.variables[0])
        values |= {role: 0 * values[role] for role in summary.blanked}
        inner = {f"{PREFIX} {role}": values[role] for role in summary.keys}
        keys = [*groups.keys, *(value.alias(name) for name, value in inner.items())]
        cells, fields = self._totals(replace(groups, keys=keys), summary.totals)
        if summary.anonymous:
            flags = {name: pl.when(pl.col(name).is_not_null()).then(pl.lit(0, pl.Int8)) for name in inner}
            cells = cells.with_columns(**flags)
        outer = replace(groups, rows=cells, keys=[pl.nth(i) for i in range(len(groups.names))])
        return outer.aggregated({}, {name: pl.col(name).implode() for name in (*fields, *inner)})

    def _rows(self) -> pl.LazyFrame:
        values = {
            f"{PREFIX}{i if role == 'x' else ''} {role}": value
            for i, columns in enumerate(self.variables)
            for role, value in expr.row_values(self.call, self._values(columns), self.has_level).items()
        }
        if self.groups.group_by is not None:
            return self.groups.aggregated({}, values)
        if self.is_flat:
            return self.groups.rows.select(*self.groups.keys, **values)
        return self.groups.aggregated(values, {name: pl.col(name).implode() for name in values})

    @property
    def totals(self) -> Totals | None:
        """Those that polars computes, if it does not send the rows."""
        summary = self.call.summary
        if self.groups.group_by is not None and (self.centred or isinstance(summary, Cells)):
            return None
        return totals_in(summary)

    @cached_property
    def is_flat(self) -> bool:
        """Whether raw rows are grouped later, by a counting sort."""
        groups = self.groups
        if self.totals or groups.group_by is not None or groups.ordered or not groups.keys:
            return False
        return are_countable(groups.rows, groups.keys)

    def query(self) -> pl.LazyFrame:
        """The keys, and then for each group a value or a list in each of the summaries' columns."""
        summary = self.call.summary
        if isinstance(summary, Totals) and self.totals:
            return self._totals(self.groups, summary)[0]
        return self._cells(summary) if isinstance(summary, Cells) and self.totals else self._rows()

    def read(self, table: pl.DataFrame) -> tuple[pl.DataFrame, list[Fields]]:
        """The groups' keys and each variable's summary, from the result of `query`.

        The groups are in their final order, unless the rows were flat.
        """
        count = len(self.groups.names)
        if self.is_flat:
            keys, lists = table[:, :count], pl.DataFrame([each.implode() for each in table[:, count:]])
            numbers = [each.to_physical().to_arrow() for each in keys]
            found = [regrouped(numbers, rows) for rows in self._fields(lists)]
            return keys[found[0][0]], [rows for _, rows in found]
        if count and not self.groups.ordered:
            table = table.sort([pl.nth(i) for i in range(count)], nulls_last=True)
        return table, self._fields(table)

    def _fields(self, table: pl.DataFrame) -> list[Fields]:
        def read(prefix: str) -> Fields:
            own = [each for each in table if each.name.startswith((prefix, f"{PREFIX} "))]
            fields, summary = (
                expr.fields_of({each.name.split(" ")[1]: each for each in own}),
                self.call.summary,
            )
            if self.totals is None:
                return (
                    totals_of(summary, fields, self.call.options) if isinstance(summary, Totals) else fields
                )
            if self._is_batched or self.in_numpy:
                return fields
            if isinstance(summary, Cells):
                return fields.beside(settled(self.totals, fields.columns))
            return settled(self.totals, fields)

        return [*map(read, self._prefixes)]
