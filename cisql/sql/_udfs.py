"""The Python functions behind the SQL macros. DuckDB calls them with a batch of groups at a time."""

import datetime
import inspect
import json
import re
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from cisql.core.call._from_stats import StatsForm
from cisql.core.call._options import OPTIONS
from cisql.core.call._procedure import Call
from cisql.core.summaries._levels import pool_rows
from cisql.core.summaries._rows import same_value
from cisql.engines._arrow import children, fields_of, floats, nullable, values_of, whole
from cisql.engines._handover import owned_array
from cisql.estimators._catalog import FUNCTIONS
from cisql.estimators._declare import Estimator
from cisql.sql._data import SECONDS, from_aggregates, from_lists, given_roles
from cisql.sql._requests import (
    STATS_FORMS,
    columns_of,
    figures_of,
    narrows,
    parameters_in,
    parameters_of,
    sent,
    stats_form,
)

Runner = Callable[[Any], Any]

_INTERVAL = re.compile(r"(?:-?\d+ (?:year|month|day)s? ?)*(?:(-?)(\d+):(\d\d):(\d\d(?:\.\d+)?))?")
_PERCENTS = (80, 90, 95, 99, 99.9)


def _option(name: str, value: Any) -> Any:
    """JSON has an INTERVAL as text."""
    parts = isinstance(value, str) and value and OPTIONS[name].kind is float and _INTERVAL.fullmatch(value)
    if not parts:
        return value
    sign, *clock = parts.groups("0")
    seconds = sum(float(part) * size for part, size in zip(clock, (3600, 60, 1), strict=True))
    whole_days = sum(int(n) * SECONDS[unit] for n, unit in re.findall(r"(-?\d+) (year|month|day)", value))
    return datetime.timedelta(seconds=whole_days + (-seconds if sign == "-" else seconds))


def _options(names: list[str], values: list[Any]) -> dict[str, Any]:
    return {name: _option(name, value) for name, value in zip(names, values, strict=False)}


def _checked(call: Call) -> Call:
    call.require_family("family := count(*) OVER ()")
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
    estimator.refuse_unhonoured(arguments)
    call = _checked(
        estimator.bind({k: v for k, v in arguments.items() if k in estimator.signature.parameters})
    )
    if dates is not None:
        call.require_dated()
    run = from_lists if lists else partial(from_aggregates, watch=not narrows(estimator))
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


def _slip(macro: str, by_position: Mapping[str, Any]) -> str | None:
    """The warning for an argument that looks like a confidence level, and became something else."""
    [(name, value)] = by_position.items()
    if value is None or not (0.5 <= value < 1 or value in _PERCENTS):
        return None
    level = value / 100 if value > 1 else value
    return (
        f"{macro} took {value:g}, which was given by position, as {name}. Write confidence := {level:g} "
        f"for the confidence level, or {name} := {value:g} if that is what you mean."
    )


@lru_cache(maxsize=256)
def _runner(request: str, kind: Any, dates: Any) -> tuple[Runner, str | None]:
    """What serves the batches of a request, whose data have this type, and its warning."""
    macro, *values = json.loads(request)
    name = macro.removeprefix("list_").removeprefix("ci_")
    warning = _slip(macro, values[-1]) if isinstance(values[-1], dict) else None
    if name in FUNCTIONS:
        return _estimating(FUNCTIONS[name], values, kind, dates, lists=macro.startswith("list_")), warning
    if name in STATS_FORMS:
        return _from_figures(stats_form(name), values), warning
    from cisql.core.planning._planning import PLANNERS

    return partial(_planning, next(each for each in PLANNERS if each.__name__ == name), values), warning


def _serve(request: str, data: Any, dates: Any) -> Any:
    run, warning = _runner(request, data.type, dates)
    if warning:
        warnings.warn(warning, stacklevel=1)
    return run(data)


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


def pool(summaries: Any) -> Any:
    with np.errstate(all="ignore"):
        pooled = pool_rows(fields_of(summaries))
    columns = [pa.array(pooled.n), nullable(pooled.mean), nullable(pooled.std)]
    return owned_array(pa.StructArray.from_arrays(columns, ["n", "mean", "std"]))
