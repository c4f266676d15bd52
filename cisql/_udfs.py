"""The Python functions behind the SQL macros. DuckDB calls them with a batch of groups at a time."""

import json
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from cisql.core._levels import pool_rows
from cisql.core._planning import PLANNERS
from cisql.core._procedure import STATS_FORMS, Call
from cisql.core._rows import same_value
from cisql.core._summaries import Totals
from cisql.engines._arrow import children, fields_of, floats, nullable, values_of, whole
from cisql.engines._states import read_totals
from cisql.estimators._declare import ESTIMATORS

Runner = Callable[[Any], Any]


def _checked(call: Call) -> Call:
    call.require_family("family := count(*) OVER ()")
    return call


def _plan_sizes(planner: Callable[..., Any], options: dict[str, Any], figures: Any) -> Any:
    arrays = {name: floats(values) for name, values in children(figures).items()}
    absent = np.isnan(np.sum(list(arrays.values()), axis=0))
    sizes = np.zeros(len(absent), np.int64)
    sizes[~absent] = planner(**{name: values[~absent] for name, values in arrays.items()}, **options)
    return pa.array(sizes, mask=absent)


@lru_cache(maxsize=256)
def _runner(request: str) -> Runner:
    """From a macro's JSON, which names the function and holds its options, to what serves its batches."""
    options = json.loads(request)
    name = options.pop("function")
    if name in ESTIMATORS:
        call = _checked(ESTIMATORS[name].bind(options))
        summary = call.summary
        read = partial(read_totals, summary) if isinstance(summary, Totals) else fields_of
        return lambda summaries: values_of(call.run(read(summaries.field(summary.name))))
    if name not in STATS_FORMS:
        planner = next(planner for planner in PLANNERS if planner.__name__ == name)
        return lambda figures: _plan_sizes(planner, options, figures)
    form = STATS_FORMS[name]
    call = _checked(form.bind(options))
    if "level" in form.figures:
        return lambda levels: values_of(call.run(fields_of(levels)))
    return lambda figures: values_of(form.run(call, fields_of(figures), 1))


def evaluate(requests: Any, data: Any) -> Any:
    requests, data = whole(requests), whole(data)
    if requests[1:].equals(requests[:-1]):
        return _runner(requests[0].as_py())(data)
    # An option was an expression whose value differs between rows.
    distinct = requests.dictionary_encode()
    runners = [_runner(request) for request in distinct.dictionary.to_pylist()]
    sets = list(same_value(distinct.indices.to_numpy()))
    results = pa.concat_arrays([runners[code](data.take(rows)) for code, rows in sets])
    return results.take(np.argsort(np.concatenate([rows for _, rows in sets])))


def pool(summaries: Any) -> Any:
    with np.errstate(all="ignore"):
        pooled = pool_rows(fields_of(summaries))
    columns = [pa.array(pooled.n), nullable(pooled.mean), nullable(pooled.std)]
    return pa.StructArray.from_arrays(columns, ["n", "mean", "std"])
