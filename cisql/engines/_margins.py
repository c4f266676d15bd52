"""The subtotals of `by`: a call for each prefix of the keys, from all of them to none.

A subtotal is thus what a call with fewer keys gives, under any design. Only `adjust` ties the calls together.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from cisql.core._errors import ArgumentError
from cisql.core.call._procedure import Call
from cisql.engines import _keys
from cisql.engines._arrow import floats
from cisql.engines._request import Request, as_list, result_names

T = TypeVar("T")

ROLLUP = "rollup"  # the column that says how many of the last keys a row is a subtotal over


def require_keys(keys: Sequence[Any]) -> None:
    if not keys:
        raise ArgumentError("margins adds the subtotals of by, so it needs a table and keys.")


def _place(result: pa.Table, field: str) -> int:
    return max(i for i, name in enumerate(result.column_names) if re.fullmatch(f"(ci_)*{field}", name))


def _family_size(call: Call, result: pa.Table) -> int:
    """Groups times variables. The contrasts of a group count as one."""
    if not call.contrasts:
        return len(result)
    labels = result.columns[: _place(result, "contrast")]
    return len(np.unique(_keys.combined(labels)[0])) if labels else 1


def needs_trial(call: Call) -> bool:
    """Whether the family is known only once all the calls have run without `adjust`."""
    return call.counts_family or call.options["adjust"] == "fdr"


def unadjusted(request: Request) -> Request:
    return replace(request, call=request.call.with_options(adjust=None, family=None))


def each_prefix(
    request: Request,
    run: Callable[[Request], T],
    as_arrow: Callable[[T], pa.Table] = lambda result: result,
    names: Sequence[Any] | None = None,
) -> list[T]:
    """The result of each call. `names` are those of the keys, if `by` does not list them."""
    by, call = as_list(request.by), request.call.with_options(margins=False)
    require_keys(by)
    calls = [call] * (len(by) + 1)
    if needs_trial(call):
        trials = [*map(as_arrow, each_prefix(unadjusted(request), run, as_arrow, names))]
        if call.options["adjust"] == "fdr":
            p = [floats(each[_place(each, "p_value")]) for each in trials]
            calls = [call.with_options(other_p_values=p[:i] + p[i + 1 :]) for i in range(len(p))]
        else:
            calls = [call.with_options(family=sum(_family_size(call, each) for each in trials))] * len(calls)
    return [
        run(replace(request, call=each, by=by[: len(by) - count] or None, rolled_up=names or by))
        for count, each in enumerate(calls)
    ]


def stacked(parts: Sequence[pa.Table]) -> pa.Table:
    """Each subtotal follows its groups, which keep their order."""
    depth, names = len(parts) - 1, parts[0].column_names
    counts = np.repeat(np.arange(len(parts)), [*map(len, parts)])
    keys = [
        pa.chunked_array(
            [_keys.whole(each[i]) for each in parts[: depth - i]]
            + [pa.nulls(int((counts >= depth - i).sum()), parts[0][i].type)]
        )
        for i in range(depth)
    ]
    places = []
    for i in range(depth):
        _, firsts, groups = np.unique(
            _keys.combined(keys[: i + 1])[0], return_index=True, return_inverse=True
        )
        places.append(np.where(counts >= depth - i, len(counts), firsts[groups]))
    results = pa.concat_tables(
        pa.table(each.columns[depth - count :], names[depth:]) for count, each in enumerate(parts)
    )
    titles = [*names[:depth], *result_names([ROLLUP], names[:depth]), *names[depth:]]
    order = np.lexsort(places[::-1])
    return pa.table(
        [_keys.taken(each, order) for each in (*keys, pa.array(counts), *results.columns)], titles
    )
