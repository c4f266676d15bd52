"""The option `freq`, for every kind of summary: each row stands for that many equal ones."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from cisql.core._types import Floats, Ints, Mask
from cisql.core.summaries._central import Factors, field_of, shifted
from cisql.core.summaries._moments import Data
from cisql.core.summaries._rounding import TINY
from cisql.core.summaries._rows import Rows, offsets_of
from cisql.core.summaries._summaries import Cells, EachRow, Summary, Totals
from cisql.core.summaries._terms import POISON

MOST_COUNTED = 2**53  # in a group; a double holds no larger count exactly
MOST_REPEATED = 2_000_000  # rows added to a group, for a method that needs the rows themselves
_BATCH = 1 << 20  # repeated rows at a time, unless one group has more


def counted(summary: Summary) -> Summary:
    """The same data for the kernel, from rows that have a `freq`.

    To an engine it is one more key: rows of one count are summarised as ever, and the core multiplies.
    """
    if isinstance(summary, Totals):
        return Cells(summary, ("freq",), partial(_read_totals, summary))
    if isinstance(summary, Cells):
        return replace(summary, keys=(*summary.keys, "freq"), read=partial(_read_cells, summary))
    if isinstance(summary, EachRow):
        return replace(summary, kept=(*summary.kept, "freq"), read=lambda rows: summary.read(occurring(rows)))
    return replace(summary, columns=(*summary.columns, "freq"))


def is_count(freq: Floats) -> Mask:
    return np.asarray((freq >= 0) & (freq <= MOST_COUNTED) & (freq == np.floor(freq)))


def occurring(rows: Rows, most: Floats | float = MOST_COUNTED) -> Rows:
    """Without the rows that occurred 0 times. In a group with a bad count, which is marked, each counts 1."""
    rows = rows.where(rows.columns["freq"] != 0)
    freq = rows.columns["freq"]
    invalid = rows.any(~is_count(freq)) | (rows.total(freq) > most)
    return replace(rows.beside({"freq": np.where(rows.spread(invalid), 1.0, freq)}), invalid=invalid)


def repeated(rows: Rows) -> Iterator[Rows]:
    """The rows written out, for a run of groups at a time."""
    rows = occurring(rows, MOST_REPEATED + rows.n)
    sizes = rows.total(rows.columns["freq"]).astype(np.int64)
    cuts = np.flatnonzero(np.diff(offsets_of(sizes)[:-1] // _BATCH)) + 1
    for start, stop in pairwise([0, *cuts, len(sizes)]):
        batch = rows.take(np.arange(start, stop))
        times = batch.columns["freq"].astype(np.int64)
        columns = {name: np.repeat(values, times) for name, values in batch.columns.items() if name != "freq"}
        yield replace(batch, offsets=offsets_of(sizes[start:stop]), columns=columns)


def merged(totals: Totals, cells: Mapping[str, Floats], codes: Ints, size: int) -> dict[str, Floats]:
    """The fields of the cells that share a code, as one. A bad count poisons the first term."""
    sound = is_count(cells["freq"])
    times = np.where(sound, cells["freq"], 1.0)

    def part(prefix: str) -> dict[str, Floats]:
        rows = np.nan_to_num(cells[prefix + "n"])

        def total(values: Floats | float) -> Floats:
            return np.bincount(codes, np.where(rows > 0, times * values, 0.0), size).astype(float)

        def central(factors: Factors) -> Floats | float:
            if len(factors) == 1:
                return 0.0
            if len(factors) > 2:
                return np.where(rows > 1, cells[prefix + field_of(factors)], 0.0)
            values = cells[prefix + field_of(factors)]
            return np.where(rows > 1, values * (1 - 1 / rows), 0.0)

        n = total(rows)
        fields, offsets = {"n": n}, []
        for wanted in totals.aggregates[1:]:
            values = cells[prefix + wanted.field]
            if wanted.function == "sum":
                fields[wanted.field] = total(values)
            elif wanted.function == "mean":
                rough = total(rows * values) / n
                mean = rough + np.nan_to_num(total(rows * (values - rough[codes])) / n)
                # Tiny values that cancel must not pass for zeros.
                size_of = total(np.abs(values))
                fields[wanted.field] = np.where(
                    (mean == 0) & (size_of > 0) & (size_of < TINY * n), TINY, mean
                )
                offsets.append(values - mean[codes])
            elif wanted.function == "central":
                fields[wanted.field] = total(rows * shifted(wanted.terms, central, offsets)) / n
            else:
                between = rows * offsets[wanted.terms[0]] * offsets[wanted.terms[-1]]
                fields[wanted.field] = total(np.where(rows > 1, values * (rows - 1), 0.0) + between) / (n - 1)
        fields[totals.aggregates[1].field][(total(~sound) > 0) | (n > MOST_COUNTED)] = POISON
        return {prefix + name: values for name, values in fields.items()}

    return {name: values for prefix in totals.parts for name, values in part(prefix).items()}


def _read_totals(summary: Totals, cells: Rows) -> Data:
    cells, size = cells.where(cells.columns["freq"] != 0), len(cells.sizes)
    data: Data = summary.read(merged(summary, cells.columns, cells.spread(np.arange(size)), size))
    return data


def _read_cells(summary: Cells, cells: Rows) -> Data:
    cells = cells.where(cells.columns["freq"] != 0)
    layout, codes = cells.cells(summary.keys)
    fields = merged(summary.totals, cells.columns, codes, layout.offsets[-1])
    return summary.read(layout.beside(fields))
