"""pandas' groups and levels, as whole numbers."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.typing import Resampler

from cisql.core._types import Ints, Mask
from cisql.core.summaries._kinds import TEXT, Kind
from cisql.core.summaries._labels import find_levels
from cisql.core.summaries._rows import distinct
from cisql.engines import _keys, _periods
from cisql.engines._request import require_column


def _is_arrow(column: Any) -> bool:
    return isinstance(column.dtype, pd.ArrowDtype)


def _holds_lists(column: Any) -> bool:
    """Judging by the first value, as a look at them all would cost more than grouping them."""
    if column.dtype != object:
        return False
    first = next((value for value in column.to_numpy() if value is not None and value is not np.nan), None)
    return isinstance(first, list | dict | np.ndarray)


def _factorized(column: Any) -> tuple[Ints, Any]:
    if _holds_lists(column):
        column = column.map(_keys.hashable, na_action="ignore")
    elif isinstance(column.dtype, pd.Float32Dtype | pd.Float64Dtype):  # these can hold NaN beside NA
        column = column.to_numpy(column.dtype.name.lower(), na_value=np.nan)
    elif column.dtype == np.float16:
        column = column.to_numpy()  # an index cannot hold these
    codes, found = pd.factorize(column)
    return codes, np.asarray(found)


def numbered(column: Any) -> Ints:
    """A number for each row's key, in any order, or -1."""
    if _is_arrow(column) or (isinstance(column.dtype, np.dtype) and column.dtype.kind == "i"):
        return _keys.numbered(pa.array(column))[0]
    return _factorized(column)[0]


def ranked(column: Any) -> tuple[Ints, Any]:
    """Each row's position among the levels, or -1, and the levels. Categories sort by their values."""
    if _is_arrow(column):
        return _keys.levels_of(_keys.whole(pa.array(column)))
    codes, levels = _factorized(column)
    try:
        if len(levels) and isinstance(levels[0], tuple):
            order = np.array(sorted(range(len(levels)), key=lambda i: _keys.sort_key(levels[i])))
        else:
            order = np.argsort(levels)
    except TypeError:
        order = np.argsort([*map(str, levels)])
    return np.append(np.argsort(order), -1)[codes], levels[order]


def periods(column: Any) -> Ints:
    """As `ranked`, but ordered categories keep their own order, and text goes by what it means."""
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        return _keys.ranked(pa.array(column.cat.codes, mask=column.isna().to_numpy()))[0]
    if _is_arrow(column):
        array = pa.array(column)
        return _periods.periods(array, own_order=getattr(array.type, "ordered", False))
    codes, levels = ranked(column)
    if levels.dtype == object and any(isinstance(level, str) for level in levels):
        return _periods.by_meaning(codes, pa.array([*map(str, levels)]))
    return codes


def has_levels(factor: Any, levels: list[Any]) -> list[Mask]:
    """Which rows have each level."""
    dtype = factor.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        values = [Kind.of(dtype.type(0)).value(level) for level in levels]
        if dtype.kind in "iu":
            values = [None if value is None or value % 1 else int(value) for value in values]
        return [np.zeros(len(factor), bool) if v is None else factor.to_numpy() == v for v in values]
    if isinstance(dtype, pd.StringDtype):
        return [(factor == TEXT.value(level)).to_numpy(bool, na_value=False) for level in levels]
    if isinstance(dtype, pd.CategoricalDtype):
        codes, known = factor.cat.codes.to_numpy(), np.asarray(dtype.categories)
    else:
        codes, known = ranked(factor)

    def rows(level: Any, position: int) -> Mask:
        if position >= 0:
            return np.asarray(codes == position)
        if isinstance(level, str) and not _is_arrow(factor) and not isinstance(dtype, pd.CategoricalDtype):
            return np.asarray((factor == level).to_numpy(bool, na_value=False))  # pandas reads "1 March 2026"
        return np.zeros(len(factor), bool)

    return [*map(rows, levels, find_levels(known, levels))]


def _is_awkward(column: Any) -> bool:
    """Whether pandas' own groups would break the rule for keys, or it has none."""
    if not _is_arrow(column):
        odd_floats = isinstance(column.dtype, pd.Float32Dtype | pd.Float64Dtype) or column.dtype == np.float16
        return odd_floats or _holds_lists(column)
    kind, types = column.dtype.pyarrow_dtype, pa.types
    return not (types.is_integer(kind) or types.is_string(kind) or types.is_large_string(kind))


def _is_dense(column: Any) -> bool:
    """Whether the keys are whole numbers so small that counting them is faster than hashing them."""
    if not isinstance(column.dtype, np.dtype) or column.dtype.kind != "i" or not len(column):
        return False
    return bool(column.to_numpy().min() >= 0 and column.to_numpy().max() < len(column))


def grouped_by(data: Any, keys: list[Any]) -> tuple[Any, Ints, list[tuple[Any, Any]]]:
    """For `by=`: the data in the order that pandas groups it in, each row's group, and the named keys."""
    names = list(data.columns) if data.ndim == 2 else []
    stand_ins = {}
    for i, key in enumerate(keys):
        if isinstance(key, pd.Grouper | np.ndarray):
            continue
        if not isinstance(key, pd.Series | pd.Index):
            require_column("by", key, names + [n for n in data.index.names if n not in [None, *names]])
            key = data[key] if key in names else data.index.get_level_values(key)
            if len(keys) == 1 and _is_dense(key):
                found, codes = distinct(key.to_numpy())
                return data, codes, [(key.name, pd.Index(found, key.dtype))]
        if _is_awkward(key):
            column = key if isinstance(key, pd.Series) else key.to_series(data.index)
            column = column.astype(np.float32) if column.dtype == np.float16 else column
            codes, levels = ranked(column)
            codes = np.where(codes < 0, len(levels), codes)
            firsts = np.full(len(levels) + 1, -1)
            firsts[codes] = np.arange(len(codes))
            firsts[-1] = -1
            stand_ins[i] = pd.Series(codes, column.index, name=column.name), column, firsts
    listed = [stand_ins[i][0] if i in stand_ins else key for i, key in enumerate(keys)]
    grouped = data.groupby(listed, sort=True, dropna=False, observed=True)
    codes, index = groups_of(grouped)
    columns = [index.get_level_values(i) for i in range(len(keys))]
    for i, (_, column, firsts) in stand_ins.items():
        rows = firsts[columns[i].fillna(-1).to_numpy(int)]
        columns[i] = column.array.take(rows, allow_fill=True)
    return grouped.obj, codes, list(zip(index.names, columns, strict=True))


def _from_private_grouper(grouped: Any) -> tuple[Ints, Any]:
    grouper = grouped._grouper
    if hasattr(grouper, "ids"):
        return grouper.ids, grouper.result_index
    codes, index = grouper.group_info[0], grouper.result_index  # pandas 2
    if index.nlevels > 1 and not grouped.observed:
        # Aggregating the codes shows where each lands. Looking keys up would miss those that hold NaN.
        settings = {"observed": False, "sort": grouped.sort, "dropna": grouped.dropna}
        placed = pd.Series(codes, grouper.axis).groupby(grouper, **settings).max()
        filled, positions = np.flatnonzero(placed.notna()), np.full(len(index) + 1, -1)
        positions[placed.iloc[filled].to_numpy(int)] = filled
        return positions[codes], placed.index
    return codes, index


def _from_public_methods(grouped: Any) -> tuple[Ints, Any]:
    sizes = grouped.size()
    if sizes.ndim == 2:  # as_index=False
        sizes = sizes.set_index(list(sizes.columns[:-1])).iloc[:, 0]
    if isinstance(grouped, Resampler):  # its rows are in the order of their bins, after those without a time
        codes = np.repeat(np.arange(len(sizes)), sizes)
        return np.append(np.full(len(grouped.obj) - len(codes), -1), codes), sizes.index
    # Whether or not ngroup counts the empty groups, its numbers are in the order of the sizes.
    numbers = _keys.ranked(pa.array(grouped.ngroup(), from_pandas=True))[0]
    return np.append(np.flatnonzero(sizes), -1)[numbers], sizes.index


def groups_of(grouped: Any) -> tuple[Ints, Any]:
    """Each row's position in the index that pandas would give an aggregate, and that index.

    By public methods alone, a mean of 4 million rows took twice as long, and 8 times with a categorical key.
    """
    try:
        return _from_private_grouper(grouped)
    except AttributeError:
        return _from_public_methods(grouped)
