"""Read what a macro sends for a batch of groups: totals, a list of rows, or a list for each column."""

from collections.abc import Mapping
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from cisql.core._errors import ArgumentError
from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._grammar import parsed
from cisql.core.call._procedure import Call
from cisql.core.call._result import Intervals
from cisql.core.summaries._labels import find_levels
from cisql.core.summaries._members import DATED
from cisql.core.summaries._reduce import computed
from cisql.core.summaries._roles import ARM, KEYS, MOST, NUMBER_OR_COLUMN
from cisql.core.summaries._rounding import refined
from cisql.core.summaries._rows import Rows, offsets_of
from cisql.core.summaries._summaries import Cells, Fields, Totals
from cisql.core.summaries._widths import snapped
from cisql.engines._arrow import children, floats, list_sizes, narrow_width, rows_of
from cisql.engines._keys import interval_parts
from cisql.engines.sql.duckdb._totals import read_totals
from cisql.sql._members import with_members
from cisql.sql._requests import CLUSTERED, PLAIN, ROWS, SAMPLE, SECONDS, SPANS

_LOSES_BOOLEANS = duckdb.__version__.startswith("1.4.")


def given_roles(kind: Any) -> list[str]:
    """The columns that a call gave, from the type of its rows or lists. The others have the type NULL."""
    if pa.types.is_struct(kind) and kind.get_field_index(ROWS) >= 0:
        kind = kind.field(ROWS).type
    row = kind if pa.types.is_struct(kind) else kind.value_type
    return [field.name for field in row if field.type != pa.null()] if pa.types.is_struct(row) else []


def _numbers(role: str, array: Any) -> Floats:
    """What _ci_number does in SQL."""
    if isinstance(array, pa.ExtensionArray) and pa.types.is_integer(array.storage.type):
        array = array.storage
    if array.type == pa.month_day_nano_interval():
        parts = interval_parts(array)
        months = np.fmod(parts["months"], 12)
        seconds = (parts["months"] - months) / 12 * SECONDS["year"] + months * float(SECONDS["month"])
        seconds += parts["days"] * float(SECONDS["day"]) + parts["nanoseconds"] / 1e9
        return np.where(array.is_null().to_numpy(zero_copy_only=False), np.nan, seconds)
    try:
        return floats(array if array.type == pa.float64() else array.cast(pa.float64(), safe=False))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        advice = " epoch() gives a date as seconds." if pa.types.is_temporal(array.type) else ""
        raise ArgumentError(f"{role} must hold numbers, not {array.type}.{advice}") from None


def arrow_rows(sizes: Any, columns: Mapping[str, Any]) -> Rows:
    if _LOSES_BOOLEANS and any(each.type == pa.bool8() for each in columns.values()):
        raise ArgumentError(
            "With arrow_lossless_conversion, DuckDB 1.4 garbles booleans in a list. Cast them to INTEGER."
        )
    arrays = {
        role: each if role in KEYS or role in DATED else _numbers(role, each)
        for role, each in columns.items()
    }
    return rows_of(offsets_of(sizes), arrays)


def _sent(call: Call) -> list[str]:
    return [role for role in call.summary.columns if role != "x" or not call.labels]


def _with_terms(call: Call, columns: dict[str, Any]) -> dict[str, Any]:
    """For a formula, the fields of the struct x take the roles that its text gives them."""
    if "expression" not in call.options or not pa.types.is_struct(columns["x"].type):
        return columns
    fields = {name.lower(): each for name, each in children(columns["x"]).items()}
    wanted = parsed(call.options["expression"]).columns
    for name in (name for name in wanted.values() if name.lower() not in fields):
        raise ArgumentError(f"The formula uses {name!r}, which is not in its struct of columns.")
    return columns | {role: fields[name.lower()] for role, name in wanted.items()}


def _with_x(call: Call, rows: Rows) -> Rows:
    return rows.beside({"x": np.ones(rows.offsets[-1])}) if call.labels else rows


def _totals(summary: Totals, fields: Mapping[str, Any]) -> Fields:
    return refined(summary, read_totals(summary, fields[summary.name]))


def rows_in_lists(call: Call, lists: Any) -> tuple[Call, Rows]:
    """With the call that suits the columns' types."""
    values = lists.flatten()
    columns = children(values) if pa.types.is_struct(values.type) else {"x": values}
    call, columns = with_members(call, _with_terms(call, columns))
    wanted = [*_sent(call), *[ARM] * call.summary.split]
    return call, _with_x(call, arrow_rows(list_sizes(lists), {role: columns[role] for role in wanted}))


def _spanned(summary: Cells, fields: Mapping[str, Any]) -> Rows:
    """One cell for each group."""
    columns = _totals(summary.totals, fields)
    for key in summary.keys:
        span = children(children(fields[SPANS])[key])
        columns |= {key: floats(span["least"]), key + MOST: floats(span["most"])}
    return Rows(np.arange(len(columns["n"]) + 1), columns)


def _of_groups(call: Call, lists: Any) -> Intervals:
    call, rows = rows_in_lists(call, lists)
    call.require_own_units(rows, "the table form ci_NAME_by")
    return call.run(rows)


def from_aggregates(call: Call, data: Any) -> Intervals:
    """Of the fields that ci_NAME sends, all but the one that the call needs are NULL."""
    if not pa.types.is_struct(data.type):
        return _of_groups(call, data)
    fields = children(data)
    if PLAIN in fields:
        fields |= children(fields[PLAIN])
    lists = [fields[name] for name in (ROWS, CLUSTERED, SAMPLE) if name in fields]
    filled = [each for each in lists if each.null_count < len(each)]
    if isinstance(call.summary, Totals) and call.summary.name in fields and not filled:
        return call.typed(dict.fromkeys(call.open_roles, "x")).run(_totals(call.summary, fields))
    if isinstance(call.summary, Cells) and call.summary.spanned and not filled:
        return call.run(_spanned(call.summary, fields))
    return _of_groups(call, (filled or lists)[0])


def _as_lists(role: str, array: Any) -> Any:
    if array.type == pa.null():
        return array.cast(pa.list_(pa.float64()))
    if not hasattr(array, "value_lengths"):
        raise ArgumentError(f"A list_ci_ function takes a list for each column, but {role} is {array.type}.")
    return array


def from_lists(call: Call, data: Any) -> Intervals:
    """A NULL list is an empty one. Lists of unequal length cannot be paired up, and get a note."""
    call, sent = with_members(call, children(data), in_lists=True)
    summary = call.summary
    roles = [role for role in dict.fromkeys([*_sent(call), *["factor"] * summary.split]) if role in sent]
    for role in set(roles) & set(NUMBER_OR_COLUMN):
        if not hasattr(sent[role], "value_lengths"):  # one limit for the whole list
            counts = list_sizes(_as_lists("x", sent["x"]))
            repeated = sent[role].take(np.repeat(np.arange(len(counts)), counts))
            sent[role] = pa.LargeListArray.from_arrays(offsets_of(counts), repeated)
    lists = {role: _as_lists(role, sent[role]) for role in roles}
    sizes = np.array([list_sizes(each) for each in lists.values()])
    unequal = (sizes != sizes[0]).any(axis=0)
    if unequal.any():
        lists = {role: each.filter(~unequal) for role, each in lists.items()}
    columns = _with_terms(call, {role: each.flatten() for role, each in lists.items()})
    rows = arrow_rows(np.where(unequal, 0, sizes[0]), columns)
    if "x" in lists:
        widths = {role: narrow_width(each.type.value_type) for role, each in lists.items()}
        rows = rows.beside({"x": computed(snapped(call.options, widths), rows.columns, {})})
    if summary.split:
        a, b = (rows.columns["factor"] == at for at in find_levels(rows.levels, call.named_levels))
        kept = {role: rows.columns[role] for role in summary.columns}
        rows = Rows(rows.offsets, kept | {ARM: np.where(a, 0.0, np.where(b, 1.0, np.nan))})
    result = call.run(_with_x(call, rows))
    spread = result._contrasts
    result._notes[np.repeat(unequal, np.diff(spread.offsets)) if spread else unequal] = Note.OUT_OF_RANGE
    return result
