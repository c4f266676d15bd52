"""The Python functions behind the SQL macros. DuckDB calls them with a batch of groups at a time."""

import inspect
import json
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from cisql.core._errors import ArgumentError
from cisql.core.call._from_stats import StatsForm
from cisql.core.call._procedure import Call
from cisql.core.summaries._levels import pool_rows
from cisql.core.summaries._rows import same_value
from cisql.engines._arrow import children, fields_of, floats, nullable, values_of
from cisql.engines._handover import owned_array
from cisql.engines._keys import whole
from cisql.estimators._catalog import FUNCTIONS
from cisql.estimators._declare import Estimator, how_to_name
from cisql.sql._data import from_aggregates, from_lists, given_roles
from cisql.sql._members import with_two_factors
from cisql.sql._requests import (
    BY_NAME,
    STATS_FORMS,
    columns_of,
    figures_of,
    option_value,
    parameters_in,
    parameters_of,
    sent,
    stats_form,
)

Runner = Callable[[Any], Any]


def _options(names: list[str], values: list[Any]) -> dict[str, Any]:
    return {name: option_value(name, value) for name, value in zip(names, values, strict=True)}


def _checked(call: Call) -> Call:
    if call.has_p_value:
        raise ArgumentError("An aggregate's fields are fixed, and p_value is not among them. Use ci_NAME_by.")
    call.require_family("family := count(*) OVER (). The table form ci_NAME_by counts them itself")
    return call


def _estimating(estimator: Estimator, values: list[Any], kind: Any, dates: Any, *, lists: bool) -> Runner:
    columns, given = columns_of(estimator), given_roles(kind)
    arguments = _options(sent(parameters_of(estimator), columns), values)
    arguments |= {
        name.removesuffix("_column"): True
        for name, role in columns.items()
        if role in given or name in estimator.positional
    }
    if arguments.get("method", "") is None:
        arguments["method"] = estimator.defaults["method"]
    if isinstance(arguments.get("q"), list) and "q" in estimator.procedure.unchecked:
        raise ArgumentError(
            f"An aggregate gives one quantile. For a row for each of a list, use ci_{estimator.name}_by."
        )
    estimator.refuse_unhonoured(arguments := with_two_factors(arguments))
    call = _checked(
        estimator.bind({k: v for k, v in arguments.items() if k in estimator.signature.parameters})
    )
    if dates is not None:
        call.require_dated()
    run = from_lists if lists else from_aggregates
    return lambda data: values_of(run(call, data), dates)


def _from_figures(form: StatsForm, values: list[Any]) -> Runner:
    call = _checked(form.bind(_options(sent(parameters_in(form.signature), form.figures), values)))
    if "level" in form.figures:
        return lambda levels: values_of(call.run(fields_of(levels)))
    return lambda figures: values_of(form.run(call, fields_of(figures), 1))


def _planning(planner: Callable[..., Any], values: list[Any], figures: Any) -> Any:
    names = sent(parameters_in(inspect.signature(planner)), figures_of(planner))
    arrays = {name: floats(each) for name, each in children(figures).items()}
    optional = [name for name, p in inspect.signature(planner).parameters.items() if p.default is None]
    absent = np.isnan(sum(each for name, each in arrays.items() if name not in optional))
    patterns = sum((~np.isnan(arrays[name]) << i for i, name in enumerate(optional)), 0 * absent)
    absent |= bool(optional) & (patterns == 0)
    answers = np.full(len(absent), np.nan)
    for _, rows in same_value(np.where(absent, -1, patterns)):
        if not absent[rows[0]]:
            known = {name: each[rows] for name, each in arrays.items() if not np.isnan(each[rows[0]])}
            answers[rows] = planner(**known, **dict(zip(names, values, strict=True)))
    return nullable(answers).cast(pa.int64() if planner.__name__.startswith("sample_size") else pa.float64())


def _planner(name: str) -> Callable[..., Any]:
    from cisql.core.planning._planning import PLANNERS

    return next(each for each in PLANNERS if each.__name__ == name)


def _signature(name: str) -> inspect.Signature:
    """With the parameters that SQL has."""
    if name in FUNCTIONS:
        signature = FUNCTIONS[name].signature
    else:
        signature = stats_form(name).signature if name in STATS_FORMS else inspect.signature(_planner(name))
    return signature.replace(parameters=[signature.parameters[each] for each in parameters_in(signature)])


@lru_cache(maxsize=256)
def _runner(request: str, kind: Any, dates: Any) -> Runner:
    """What serves the batches of a request, whose data have this type."""
    macro, *values, unnamed = json.loads(request)
    name = macro.removeprefix("list_").removeprefix("ci_")
    if unnamed != BY_NAME:
        raise ArgumentError(how_to_name(macro, _signature(name), unnamed, " := "))
    if name in FUNCTIONS:
        return _estimating(FUNCTIONS[name], values, kind, dates, lists=macro.startswith("list_"))
    if name in STATS_FORMS:
        return _from_figures(stats_form(name), values)
    return partial(_planning, _planner(name), values)


def _serve(request: str, data: Any, dates: Any) -> Any:
    return _runner(request, data.type, dates)(data)


def evaluating(dates: Any = None) -> Callable[[Any, Any], Any]:
    """The function for a macro's request and data. `dates` is the type of the values, if they are dates."""

    def evaluate(requests: Any, data: Any) -> Any:
        requests, data = whole(requests), whole(data)
        if requests[1:].equals(requests[:-1]):
            return owned_array(_serve(requests[0].as_py(), data, dates))
        # An option was an expression whose value differs between rows.
        distinct = requests.cast(pa.string()).dictionary_encode()
        texts, sets = distinct.dictionary.to_pylist(), list(same_value(distinct.indices.to_numpy()))
        results = pa.concat_arrays([_serve(texts[code], data.take(rows), dates) for code, rows in sets])
        return results.take(np.argsort(np.concatenate([rows for _, rows in sets])))

    return evaluate


def cells(intervals: Any, percents: Any) -> Any:
    """The text of ci_format. A struct may be a whole row of the table form."""
    from cisql.output._cells import cell
    from cisql.output._layout import layout_of
    from cisql.output._values import python_rows

    if pa.types.is_null(intervals.type):
        return pa.nulls(len(intervals), pa.string())
    fields = children(intervals) if pa.types.is_struct(intervals.type) else {}
    if (layout := layout_of(list(fields))) is None:
        raise ArgumentError("ci_format takes a struct with estimate, lower and upper. Unnest a list of them.")
    rows = python_rows(pa.table({name: fields[name] for name in layout.names.values()}))
    texts = (cell(row, layout, each) for row, each in zip(rows, percents.to_pylist(), strict=True))
    return pa.array([text or None for text in texts], pa.string())


def pool(summaries: Any) -> Any:
    with np.errstate(all="ignore"):
        pooled = pool_rows(fields_of(summaries))
    columns = [pa.array(pooled.n), nullable(pooled.mean), nullable(pooled.std)]
    return owned_array(pa.StructArray.from_arrays(columns, ["n", "mean", "std"]))
