"""The Python functions behind the table form: one writes a call's query, and one serves its groups."""

import json
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from cisql.core._errors import ArgumentError
from cisql.core._types import Ints
from cisql.core.call._procedure import Call
from cisql.core.summaries._build import of_groups
from cisql.core.summaries._members import PREDICTOR
from cisql.core.summaries._roles import NUMBER_OR_COLUMN
from cisql.core.summaries._rounding import refined
from cisql.core.summaries._rows import offsets_of
from cisql.core.summaries._summaries import Cells, Fields, Totals, totals_in
from cisql.engines._arrow import children, interval_type, list_sizes, tabulate
from cisql.engines._handover import owned_array
from cisql.engines._keys import whole
from cisql.engines._margins import ROLLUP, require_keys
from cisql.engines._request import Request, as_list
from cisql.engines.sql._text import identifier
from cisql.engines.sql.duckdb._terms import struct
from cisql.engines.sql.duckdb._totals import read_totals, takes_powers
from cisql.estimators._catalog import ESTIMATORS, FUNCTIONS
from cisql.estimators._declare import how_to_name
from cisql.sql._data import arrow_rows, rows_in_lists
from cisql.sql._members import with_factors, with_two_factors
from cisql.sql._plan import BOUNDS, Plan, sees_all_groups
from cisql.sql._requests import AS_GIVEN, BY_NAME, option_value, parameters_of, sent, slots_of

_USER = "duckdb"  # what a column called user seems to be, where its table is not in sight
_MOMENT = pa.timestamp("us")


@cache
def answer_type() -> Any:
    """A list for each column that any result may have. Those that a call lacks are NULL, at no cost."""
    kinds = [interval_type(gap=True, contrasts=True, p_value=True)]
    for name in (name for name in FUNCTIONS if name not in ESTIMATORS):
        kinds.append(interval_type(gap=False, contrasts=False, measures=FUNCTIONS[name].procedure.measures))
    fields = {field.name: field.type for kind in kinds for field in kind}
    fields |= {f"{name}_moment": _MOMENT for name in BOUNDS} | {"owner": pa.int64()}
    return pa.struct({name: pa.list_(kind) for name, kind in fields.items()})


@lru_cache(maxsize=256)
def _bound(request: str) -> tuple[Call, list[str], dict[str, str]]:
    """The call, its keys, and the column of _ci_rows for each role."""
    (macro, *values, unnamed), by, slots = json.loads(request)
    estimator = FUNCTIONS[macro.removeprefix("ci_").removesuffix("_by")]
    if unnamed != BY_NAME:
        raise ArgumentError(how_to_name(macro, estimator.signature, unnamed, " := "))
    roles, columns = slots_of(estimator), {}
    names = sent(parameters_of(estimator), roles)
    arguments = {name: option_value(name, value) for name, value in zip(names, values, strict=True)}
    for slot, ((name, role), (is_given, constant)) in enumerate(zip(roles.items(), slots, strict=False)):
        if constant is not None and role in NUMBER_OR_COLUMN:
            arguments[name] = option_value(name, constant)
        elif role == estimator.procedure.listed and isinstance(constant, list):
            if not constant or not all(isinstance(each, str) for each in constant):
                raise ArgumentError(f"{name} must list the names of columns, not {constant!r}.")
            arguments[name] = constant if role == "factor" else name
            columns[role] = struct({each: identifier(each) for each in constant})
        elif isinstance(constant, str) and constant != _USER:
            raise ArgumentError(
                f"{name} must be a column or an expression, so write {constant!r} without quotes."
            )
        elif is_given or name in estimator.positional:
            arguments[name], columns[role] = True, f"_ci_c{slot}"
        else:
            arguments[name] = None
    by = as_list(by)
    if not all(isinstance(key, str) for key in by) or len({key.lower() for key in by}) < len(by):
        raise ArgumentError(
            f"The keys of {macro} must be a list of different names, such as ['line'], not {by!r}."
        )
    estimator.refuse_unhonoured(arguments := with_two_factors(arguments))
    call = estimator.bind({k: v for k, v in arguments.items() if k in estimator.signature.parameters})
    # Python fills these in from the factor.
    columns |= {role: "0" for role in ("order", "crossed") if role in call.columns}
    if call.has_margins:
        require_keys(by)
    if estimator.is_formula:
        columns |= {role: identifier(name) for role, name in call.columns.items() if role not in columns}
    return call, by, columns


def plan(requests: Any) -> Any:
    def sql(request: str) -> str:
        call, by, columns = _bound(request)
        return Plan(call, request, by, columns).sql

    return pa.array([*map(sql, requests.to_pylist())], pa.string())


def _fields(call: Call, totals: Totals, groups: Any) -> tuple[Fields, Mapping[str, Any]]:
    """The groups' summaries, and all that came with their totals."""
    summary = call.summary
    sent = children(groups.flatten() if isinstance(summary, Cells) else groups)
    fields = read_totals(totals, sent["totals"])
    fields = fields if takes_powers(totals) else refined(totals, fields)
    if isinstance(summary, Cells):
        keys = with_factors(call, {key: sent[key] for key in summary.keys})
        return arrow_rows(list_sizes(groups), keys).beside(fields), sent
    return fields, sent


def _require_levels(call: Call, fields: Fields, sent: Mapping[str, Any]) -> None:
    if call.summary.split and sent and len(sent["a"]):
        for name in (name for name in "ab" if not sent[name].true_count):
            raise ArgumentError(f"The level {call.options[name]!r} occurs nowhere in the factor.")
    elif not call.summary.split and call.named_levels and sees_all_groups(call):
        request = Request(call, {"factor": "factor"}, None)
        request.require_levels(request.unseen_levels([fields]), bool, lambda: fields.levels)


def _by_prefix(call: Call, fields: Fields, rollup: Ints, kind: Any) -> tuple[Ints, Any]:
    """As `tabulate`. The groups of each prefix hold every row, so they go apart, as variables do."""
    if call.counts_family and call.options["adjust"] != "fdr":
        call = call.with_options(family=len(rollup))
    places = [np.flatnonzero(rollup == count) for count in np.unique(rollup)]
    parts, labels = [of_groups(fields, each) for each in places], [*map(str, range(len(places)))]
    owners, table = tabulate(call, parts, labels, len(rollup), kind)
    starts = offsets_of(np.array([*map(len, places)]))[table["variable"].cast(pa.int64()).to_numpy()]
    owners = np.concatenate(places)[starts + owners]
    order = np.argsort(owners, kind="stable")
    return owners[order], table.take(order)


def serve(requests: Any, data: Any) -> Any:
    """Each row of `data` has a list of groups, and gets the lists of their results."""
    call, sent = _bound(whole(requests)[0].as_py())[0], children(data)
    groups, sizes = sent["groups"].flatten(), list_sizes(sent["groups"])
    kind = sent["type"].type
    kind = (kind if pa.types.is_date(kind) else _MOMENT) if call.dated and _is_date(kind) else None
    if (totals := totals_in(call.summary)) and AS_GIVEN not in sent:
        typed, (fields, beside) = (
            call.typed(dict.fromkeys(call.open_roles, "x")),
            _fields(call, totals, groups),
        )
    else:
        (typed, fields), beside = rows_in_lists(call, groups), {}
    _require_levels(typed, fields, beside)
    if ROLLUP in sent and (call.has_domains or call.needs_all_groups) and len(groups):
        owners, table = _by_prefix(typed, fields, sent[ROLLUP].flatten().to_numpy(), kind)
    else:
        owners, table = tabulate(typed, [fields], None, len(groups), kind)
    if owners is None and call.untyped == PREDICTOR:  # the query was written for several
        owners = np.arange(len(groups))
    columns, offsets = {name: whole(table[name]) for name in table.column_names}, offsets_of(sizes)
    if kind is not None:
        columns |= {f"{name}_moment": columns.pop(name).cast(_MOMENT) for name in BOUNDS}
    if owners is not None:
        columns["owner"] = pa.array(owners - np.repeat(offsets[:-1], sizes)[owners] + 1)
        offsets = np.searchsorted(owners, offsets)
    lists = [
        pa.ListArray.from_arrays(offsets.astype(np.int32), columns[field.name])
        if field.name in columns
        else pa.nulls(len(sizes), field.type)
        for field in answer_type()
    ]
    return owned_array(pa.StructArray.from_arrays(lists, fields=list(answer_type())))


def _is_date(kind: Any) -> bool:
    return bool(pa.types.is_date(kind) or pa.types.is_timestamp(kind))
