"""Summaries computed in NumPy, for tables that are already in memory as arrays."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cisql.core._rows import Rows, offsets_of
from cisql.core._summaries import MOMENTS, Fields, PerLevel, Summary, Totals
from cisql.core._types import Floats, Ints

_CHUNK = 1 << 16  # rows at a time, so that temporaries stay in cache and memory follows the groups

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

    For a two-sample summary, the columns `a` and `b` say which rows have that level. For a per-level one,
    `factor` holds positions in `levels`, or -1.
    """

    codes: Ints
    size: int
    columns: Mapping[str, Floats]
    levels: NDArray[Any] | None = None


def summarise(summary: Summary, table: Table, options: Mapping[str, Any]) -> Fields:
    with np.errstate(all="ignore"):
        if isinstance(summary, Totals):
            return _totals(summary, table, options)
        if isinstance(summary, PerLevel) and not summary.residuals:
            rows = _per_level(table)
        else:
            rows = _raw_rows(summary.columns, table)
        return rows if table.levels is None else replace(rows, levels=table.levels)


def _chunks(summary: Totals, table: Table, options: Mapping[str, Any]) -> Iterator[tuple[Ints, list[Floats]]]:
    """The codes and terms of the rows that count. Level b's groups follow level a's."""
    for start in range(0, len(table.codes), _CHUNK):
        span = slice(start, start + _CHUNK)
        codes = table.codes[span]
        columns = {name: table.columns[name][span] for name in summary.columns}
        keep = codes >= 0
        for values in columns.values():
            keep &= values == values
        if summary.split:
            keep &= table.columns["a"][span] | table.columns["b"][span]
            codes = codes + table.size * table.columns["b"][span]
        if not keep.all():
            rows = np.flatnonzero(keep)
            codes, columns = codes[rows], {name: values[rows] for name, values in columns.items()}
        operations = _OPERATIONS | {"column": columns.__getitem__, "option": options.__getitem__}
        yield codes, [term.translate(operations) for term in summary.terms]


def _totals(summary: Totals, table: Table, options: Mapping[str, Any]) -> dict[str, Floats]:
    size = table.size * len(summary.parts)
    n, sums = np.zeros(size), np.zeros((len(summary.terms), size))
    for codes, terms in _chunks(summary, table, options):
        np.add.at(n, codes, 1.0)
        for total, values in zip(sums, terms, strict=True):
            np.add.at(total, codes, values)
    fields = {"n": n} | {f"sum{i}": total for i, total in enumerate(sums)}

    if summary.kind != "sums":
        # A second pass about the rough means gives the squares, and corrects the means themselves.
        rough, drift, squares, products = sums / n, np.zeros_like(sums), np.zeros_like(sums), np.zeros(size)
        for codes, terms in _chunks(summary, table, options):
            offsets = [values - mean.take(codes) for mean, values in zip(rough, terms, strict=True)]
            for i, offset in enumerate(offsets):
                np.add.at(drift[i], codes, offset)
                np.add.at(squares[i], codes, offset * offset)
            if summary.kind == "paired":
                np.add.at(products, codes, offsets[0] * offsets[1])
        drift /= n
        for i in range(len(sums)):
            fields[f"mean{i}"] = rough[i] + drift[i]
            fields[f"var{i}"] = np.maximum(squares[i] - n * drift[i] ** 2, 0) / (n - 1)
        fields["cov"] = (products - n * drift[0] * drift[-1]) / (n - 1)

    return {
        prefix + name: values[i * table.size : (i + 1) * table.size]
        for i, prefix in enumerate(summary.parts)
        for name, values in fields.items()
    }


def _raw_rows(names: tuple[str, ...], table: Table) -> Rows:
    codes, columns = table.codes, {name: table.columns[name] for name in names}
    if "factor" in columns:
        columns["factor"] = np.where(columns["factor"] < 0, np.nan, columns["factor"])
    if len(codes) and codes.min() < 0:
        codes, columns = codes[codes >= 0], {name: values[codes >= 0] for name, values in columns.items()}
    return Rows.grouped(codes, table.size, columns)


def _per_level(table: Table) -> Rows:
    factor = table.columns["factor"]
    width = int(factor.max(initial=0)) + 1
    codes = np.where((table.codes < 0) | (factor < 0), -1, table.codes.astype(np.int64) * width + factor)
    if table.size * width <= len(codes):
        cells = np.arange(table.size * width)
    else:
        cells = np.unique(codes[codes >= 0])
        codes = np.where(codes < 0, -1, np.searchsorted(cells, codes))
    fields = _totals(MOMENTS, Table(codes, len(cells), table.columns), {})
    seen = np.zeros(len(cells) + 1, bool)
    seen[codes] = True
    columns = {
        "factor": cells % width * 1.0,
        "n": fields["n"],
        "mean": fields["mean0"],
        "var": fields["var0"],
    }
    return Rows(offsets_of(np.bincount(cells // width, minlength=table.size)), columns).where(seen[:-1])
