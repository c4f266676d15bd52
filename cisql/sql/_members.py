"""An argument that may list columns. SQL gives a struct or a list, whose types show only with the data."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from cisql.core._errors import ArgumentError
from cisql.core.call._procedure import Call
from cisql.core.summaries._members import CATEGORY, DATE, NUMBER, PREDICTOR, listed, of_kind
from cisql.engines._arrow import children


def _kind(kind: Any) -> str:
    if pa.types.is_date(kind) or pa.types.is_timestamp(kind):
        return DATE
    if isinstance(kind, pa.BaseExtensionType):
        return NUMBER if kind.extension_name == "arrow.bool8" else CATEGORY
    is_number = pa.types.is_primitive(kind) or pa.types.is_decimal(kind) or pa.types.is_null(kind)
    return NUMBER if is_number and not pa.types.is_time(kind) else CATEGORY


def _elements(name: str, lists: Any) -> dict[str, Any]:
    if pa.types.is_string(lists.type.value_type) or pa.types.is_large_string(lists.type.value_type):
        raise ArgumentError(
            f"Give {name} as a struct of columns, such as {{'age': age, 'country': country}}."
        )
    least, most = pc.min_max(pc.list_value_length(lists)).as_py().values()
    if least != most:
        raise ArgumentError(f"{name} must list the same number of columns in each row.")
    return {f"{name}[{i + 1}]": pc.list_element(lists, i) for i in range(most or 1)}


def with_two_factors(arguments: dict[str, Any]) -> dict[str, Any]:
    """An interaction's factors come as one value, which is taken apart when it arrives."""
    if arguments.get("compare") != "interaction" or isinstance(arguments["factor"], list):
        return arguments
    return arguments | {"factor": ["first", "second"]}


def with_factors(call: Call, sent: dict[str, Any]) -> dict[str, Any]:
    """With the roles that follow from the argument `factor`."""
    if "crossed" not in call.columns:
        return sent | {"order": sent["factor"]} if "order" in call.columns else sent
    if not pa.types.is_struct(sent["factor"].type) or sent["factor"].type.num_fields != 2:
        raise ArgumentError(
            "compare := 'interaction' needs a struct of two factors, such as {'arm': arm, 'site': site}."
        )
    return sent | dict(zip(("factor", "crossed"), children(sent["factor"]).values(), strict=True))


def with_members(call: Call, sent: dict[str, Any], *, in_lists: bool = False) -> tuple[Call, dict[str, Any]]:
    """The call for these types, and the columns by its roles. With `in_lists`, each is in lists."""
    if (role := call.untyped) is None:
        return call, with_factors(call, sent)
    name, array = "x" if role == PREDICTOR else role, sent[role]

    def of_values(each: Any) -> Any:
        return getattr(each.type, "value_type", each.type) if in_lists else each.type

    is_list = pa.types.is_list(kind := of_values(array)) or pa.types.is_large_list(kind)
    if pa.types.is_struct(array.type) or is_list or pa.types.is_fixed_size_list(kind):
        arrays = children(array) if pa.types.is_struct(array.type) else _elements(name, array)
        names = listed(role, [*arrays])
    else:
        arrays, names = {name: array}, {role: name}
    names = {of_kind(own, _kind(of_values(arrays[each]))): each for own, each in names.items()}
    others = {own: each for own, each in sent.items() if own != role}
    return call.typed(names), others | {own: arrays[each] for own, each in names.items()}
