"""Summaries computed in NumPy, for tables that are already in memory as arrays."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cisql.core._types import Floats, Ints
from cisql.core.summaries._central import Factors
from cisql.core.summaries._roles import ARM, KEYS, LIMITS, MAY_BE_MISSING, OF_STRATA
from cisql.core.summaries._rounding import HALF, TINY, leading
from cisql.core.summaries._rows import Rows, distinct
from cisql.core.summaries._summaries import Cells, Fields, Summary, Totals
from cisql.core.summaries._terms import LARGEST, Term

_CHUNK = 1 << 16  # rows at a time, so that temporaries stay in cache and memory follows the groups
_SHORTEST_RUNS = 16  # rows on average, below which summing each run first gains nothing

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "number": float,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "<": np.less,
    "<=": np.less_equal,
    "=": np.equal,
    "and": np.logical_and,
    "if": np.where,
    "abs": np.abs,
    "floor": np.floor,
    "ln": np.log,
    "sqrt": np.sqrt,
    "pow": np.power,
}


@dataclass(frozen=True)
class Table:
    """Rows with a group code each, from 0 to `size` - 1. A negative code leaves the row out.

    For a two-sample summary, the columns `a` and `b` say which rows have that level. Keys hold codes too,
    which for `factor` are positions in `levels`.
    """

    codes: Ints
    size: int
    columns: Mapping[str, Floats]
    levels: NDArray[Any] | None = None
    distinct: Callable[[Ints], tuple[Ints, Ints]] = distinct  # an engine may have a faster way, in any order
    crossed_levels: Sequence[Any] = ()

    @classmethod
    def of(cls, rows: Rows) -> "Table":
        """From raw rows, none of whose keys is missing."""
        columns = {
            name: each.astype(np.int64) if name in KEYS else each for name, each in rows.columns.items()
        }
        if ARM in columns:
            columns |= {"a": columns[ARM] == 0, "b": columns[ARM] == 1}
        size = len(rows.sizes)
        return cls(
            rows.spread(np.arange(size)), size, columns, rows.levels, crossed_levels=rows.crossed_levels
        )


def summarise(summary: Summary, table: Table, options: Mapping[str, Any]) -> Fields:
    with np.errstate(all="ignore"):
        if isinstance(summary, Totals):
            return _totals(summary, table, options)
        rows = _cells(summary, table, options) if isinstance(summary, Cells) else _raw_rows(summary, table)
        if table.levels is None:
            return rows
        return replace(rows, levels=table.levels, crossed_levels=table.crossed_levels)


def totals_of(summary: Totals, fields: Fields, options: Mapping[str, Any]) -> Fields:
    """The totals, where an engine may have sent the raw rows in their place."""
    return summarise(summary, Table.of(fields), options) if isinstance(fields, Rows) else fields


def computed(term: Term, columns: Mapping[str, Floats], options: Mapping[str, Any]) -> Floats:
    with np.errstate(all="ignore"):
        operations = _OPERATIONS | {"column": columns.__getitem__, "option": options.__getitem__}
        values: Floats = term.translate(operations)
    return values


def terms_of(summary: Totals, columns: Mapping[str, Floats], options: Mapping[str, Any]) -> list[Floats]:
    return [computed(term, columns, options) for term in summary.terms]


def _chunks(summary: Totals, table: Table, options: Mapping[str, Any]) -> Iterator[tuple[Ints, list[Floats]]]:
    """The codes and terms of the rows that count. Level b's groups follow level a's."""
    # Each chunk fetches all the totals into cache again. Several terms have too many temporaries for more.
    step = 4 * _CHUNK if table.size > _CHUNK and len(summary.terms) == 1 else _CHUNK
    for start in range(0, len(table.codes), step):
        span = slice(start, start + step)
        codes = table.codes[span]
        columns = {name: table.columns[name][span] for name in summary.columns}
        columns |= {name: np.where(np.isnan(columns[name]), 0.0, columns[name]) for name in summary.zeroed}
        keep = codes >= 0
        for values in columns.values():
            keep &= values == values
        columns |= {name: table.columns[name][span] for name in LIMITS if name in table.columns}
        if summary.split:
            keep &= table.columns["a"][span] | table.columns["b"][span]
            codes = codes + table.size * table.columns["b"][span]
        if not keep.all():
            rows = np.flatnonzero(keep)
            codes, columns = codes[rows], {name: values[rows] for name, values in columns.items()}
        yield codes, terms_of(summary, columns, options)


def _adder(codes: Ints) -> Callable[[Floats, Floats], None]:
    """Adds each row's value to its group's total. Rows that come in runs of one group are summed first."""
    changes = codes[1:] != codes[:-1]
    if np.count_nonzero(changes) >= len(codes) // _SHORTEST_RUNS:
        return lambda total, values: np.add.at(total, codes, values)
    starts = np.append(0, np.flatnonzero(changes) + 1)
    owners = codes[starts]
    return lambda total, values: np.add.at(total, owners, np.add.reduceat(values, starts, dtype=float))


def _totals(summary: Totals, table: Table, options: Mapping[str, Any]) -> dict[str, Floats]:
    size = table.size * len(summary.parts)
    n, (sums, rests) = np.zeros(size), np.zeros((2, len(summary.terms), size))
    for codes, terms in _chunks(summary, table, options):
        add = _adder(codes)
        add(n, np.broadcast_to(1.0, len(codes)))
        for total, rest, values in zip(sums, rests, terms, strict=True):
            if summary.careful:
                first = leading(values.clip(-LARGEST, LARGEST), HALF)
                add(rest, values - first)
            add(total, first if summary.careful else values)
    fields = {"n": n} | {
        f"sum{i}": total + rests[i] if summary.careful else total for i, total in enumerate(sums)
    }

    if summary.kind != "sums":
        # A second pass about the rough means gives the squares, and corrects the means themselves.
        rough, products = sums / n, {factors: np.zeros(size) for factors in summary.products}
        for codes, terms in _chunks(summary, table, options):
            add = _adder(codes)
            powers: dict[Factors, Floats] = {}
            for factors, total in products.items():
                *others, last = factors
                if others:
                    powers[factors] = powers[tuple(others)] * powers[last,]
                else:
                    powers[factors] = terms[last] - rough[last].take(codes)
                add(total, powers[factors])
        fields |= summary.from_products(n, list(rough), products)
        for i in range(len(sums)):
            # Tiny values that cancel would pass for zeros. Their mean is made one that is out of range.
            flat = (products[i, i] == 0) & (fields[f"mean{i}"] == 0) & (n > 1)
            for codes, terms in _chunks(summary, table, options) if flat.any() else ():
                tiny = codes[(terms[i] < 0) & (terms[i] > -TINY)]
                fields[f"mean{i}"][tiny[flat[tiny]]] = TINY

    return {
        prefix + name: values[i * table.size : (i + 1) * table.size]
        for i, prefix in enumerate(summary.parts)
        for name, values in fields.items()
    }


def _raw_rows(summary: Summary, table: Table) -> Rows:
    codes, columns = table.codes, {name: table.columns[name] for name in summary.columns}
    columns |= {name: np.where(each < 0, np.nan, each) for name, each in columns.items() if name in KEYS}
    if summary.split:
        columns[ARM] = np.where(table.columns["b"], 1.0, np.where(table.columns["a"], 0.0, np.nan))
    if len(codes) and codes.min() < 0:
        codes, columns = codes[codes >= 0], {name: values[codes >= 0] for name, values in columns.items()}
    return Rows.grouped(codes, table.size, columns)


def _numbered(key: str, values: Floats) -> tuple[Ints, Floats]:
    """A key's code in each row, or -1, and the value of each code."""
    if key in KEYS:
        return values, np.arange(values.max(initial=0) + 1.0)
    found, codes = np.unique(values, return_inverse=True)
    return codes if key in MAY_BE_MISSING else np.where(np.isnan(values), -1, codes), np.append(found, np.nan)


def _only(values: Floats, codes: Ints, size: int) -> Floats | None:
    """The value in each cell, if no cell has two. That is usual for a limit, and spares a sort."""
    found = np.full(size + 1, np.nan)
    found[codes] = values
    differs = found.view(np.int64).take(codes) != values.view(np.int64)
    return None if (codes[differs] >= 0).any() else found[:-1]


def _cells(summary: Cells, table: Table, options: Mapping[str, Any]) -> Rows:
    codes, owners = table.codes, np.arange(table.size)
    keys: dict[str, Floats] = {}
    for key in summary.keys:
        if (
            key in (*LIMITS, *OF_STRATA)
            and (only := _only(table.columns[key], codes, len(owners))) is not None
        ):
            keys[key] = only
            continue
        if key not in summary.blanked:
            numbers, values = _numbered(key, table.columns[key])
        elif (gaps := np.isnan(table.columns[key])).any():
            numbers, values = gaps.view(np.int8), np.array([0.0, np.nan])
        else:
            keys[key] = np.zeros(len(owners))
            continue
        absent, width = (codes < 0) | (numbers < 0), len(values)
        # Codes start at 1 here, and 0 marks the rows that are left out.
        codes = codes * np.int64(width)
        codes += numbers
        codes += 1
        codes[absent] = 0
        if len(owners) * width <= len(codes):
            cells = np.flatnonzero(np.bincount(codes))
            places = np.zeros(len(owners) * width + 1, np.intp)
            places[cells] = np.arange(len(cells))
        else:
            cells, codes = table.distinct(codes)
            places = np.arange(len(cells))
        real = cells > 0
        codes = np.where(real, np.cumsum(real) - 1, -1)[places][codes] if len(codes) else codes
        outer, inner = np.divmod(cells[real] - 1, width)
        owners, keys = (
            owners[outer],
            {name: each[outer] for name, each in keys.items()} | {key: values[inner]},
        )
    fields = _totals(summary.totals, Table(codes, len(owners), table.columns), options)
    return Rows.grouped(owners, table.size, fields | keys)
