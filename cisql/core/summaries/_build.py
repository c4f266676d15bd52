"""From what an engine hands over to what a kernel reads."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cisql.core._types import Ints
from cisql.core.summaries import _counted
from cisql.core.summaries._moments import Data
from cisql.core.summaries._reduce import Table, summarise, terms_of, totals_of
from cisql.core.summaries._roles import ARM, MAY_BE_MISSING, OF_STRATA
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Cells, EachRow, Fields, Sample, Summary, Totals, row_roles

_BLOCK = 1 << 14  # groups at a time, so that a kernel's temporaries stay in cache


def _complete(rows: Rows, names: tuple[str, ...]) -> Rows:
    """Only the rows in which these columns are all present."""
    missing = np.zeros(rows.offsets[-1], bool)
    for name in set(names).difference(MAY_BE_MISSING):
        missing |= np.isnan(rows.columns[name])
    return rows.where(~missing)


def observed(summary: Summary, rows: Rows) -> Rows:
    """Only the rows, or the cells, that the estimate rests on."""
    if "freq" in rows.columns:
        rows = rows.where(rows.columns["freq"] != 0)
    if not isinstance(summary, Cells) or "x" in rows.columns:
        return _complete(rows, row_roles(summary))
    rows = _complete(rows, summary.keys)
    return rows.where(np.any([rows.columns[prefix + "n"] > 0 for prefix in summary.totals.parts], axis=0))


def _with_strata(names: tuple[str, ...], rows: Rows) -> tuple[str, ...]:
    return (*names, *(name for name in OF_STRATA if name in rows.columns and name not in names))


def _cells(summary: Cells, rows: Rows, options: Mapping[str, Any]) -> Data:
    rows = _complete(rows, summary.keys)
    summary = replace(summary, keys=_with_strata(summary.keys, rows))
    return summary.read(summarise(summary, Table.of(rows), options) if "x" in rows.columns else rows)


def _each_row(summary: EachRow, rows: Rows, options: Mapping[str, Any]) -> Data:
    rows = _complete(rows, row_roles(summary))
    columns = {name: rows.columns[name] for name in _with_strata(summary.kept, rows)}
    terms = terms_of(summary.totals, rows.columns, options)
    for arm, prefix in enumerate(summary.totals.parts):
        inside = rows.columns[ARM] == arm if summary.split else np.ones(len(rows.x), bool)
        columns[prefix + "n"] = inside * 1.0
        no_spread = np.zeros(len(inside))
        for wanted in summary.totals.aggregates[1:]:
            is_own = wanted.function in ("sum", "mean")
            columns[prefix + wanted.field] = (
                np.where(inside, terms[wanted.terms[0]], 0.0) if is_own else no_spread
            )
    return summary.read(replace(rows, columns=columns))


def _sample(summary: Sample, rows: Rows) -> Iterator[Data]:
    rows = _complete(rows, row_roles(summary))
    batches, read = iter([rows]), summary.read
    if "freq" in summary.columns and summary.read_counted:
        batches, read = iter([_counted.occurring(rows)]), summary.read_counted
    elif "freq" in summary.columns:
        batches = _counted.repeated(rows)
    for batch in batches:
        invalid = batch.invalid
        if summary.valid:
            invalid = batch.any(~summary.valid(batch)) | (False if invalid is None else invalid)
        batch = replace(batch, invalid=invalid, ranked=summary.ranked)
        yield read(batch) if read else batch


def in_blocks(summary: Summary, fields: Fields) -> list[Fields]:
    """Runs of groups, for the summaries whose kernels are cheap enough to be bound by memory."""
    if isinstance(fields, Rows):
        if isinstance(summary, Totals) or (isinstance(summary, Sample) and summary.ranked):
            return [fields.slice(at, at + _BLOCK) for at in range(0, len(fields.sizes) or 1, _BLOCK)]
        return [fields]
    starts = range(0, len(next(iter(fields.values()))) or 1, _BLOCK)
    return [{name: values[at : at + _BLOCK] for name, values in fields.items()} for at in starts]


def of_groups(fields: Fields, groups: Ints) -> Fields:
    return (
        fields.take(groups)
        if isinstance(fields, Rows)
        else {name: each[groups] for name, each in fields.items()}
    )


def build(summary: Summary, fields: Fields, options: Mapping[str, Any]) -> Iterator[Data]:
    """The groups in order: all at once, unless rows have to be repeated."""
    if isinstance(summary, Totals):
        yield summary.read(totals_of(summary, fields, options))
    elif isinstance(summary, Cells):
        yield _cells(summary, fields, options)
    elif isinstance(summary, EachRow):
        yield _each_row(summary, fields, options)
    else:
        yield from _sample(summary, fields)
