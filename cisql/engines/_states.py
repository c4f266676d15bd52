"""DuckDB's running state for var_samp or corr, which holds all the moments for the cost of one aggregate.

Its layout is no promise of DuckDB's, so it is only read from the release series that the tests run on.
Any other gets ordinary aggregates, which take about 1.5 times as long.
"""

from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from cisql.core._types import Floats
from cisql.core.summaries._rounding import refined
from cisql.core.summaries._summaries import Totals
from cisql.engines._arrow import children, fields_of, whole
from cisql.engines._keys import plain
from cisql.engines._sql import WHOLE

FORM = {"1.4": "blob", "1.5": "blob", "2.0": "struct"}.get(".".join(duckdb.__version__.split(".")[:2]))

_SPREAD = "STRUCT(count UBIGINT, mean DOUBLE, dsquared DOUBLE)"
_STATES = {
    "moments": ("var_samp({0})", _SPREAD),
    "paired": (
        "corr({1}, {0})",
        f"STRUCT(cov_pop STRUCT(co_moment DOUBLE), dev_pop_x {_SPREAD}, dev_pop_y {_SPREAD})",
    ),
}
_SPREAD_BYTES = np.dtype([("count", "u8"), ("mean", "f8"), ("dsquared", "f8")])
_PAIRED_BYTES = np.dtype(
    [
        ("cov_pop", [("count", "u8"), ("meanx", "f8"), ("meany", "f8"), ("co_moment", "f8")]),
        ("dev_pop_x", _SPREAD_BYTES),
        ("dev_pop_y", _SPREAD_BYTES),
    ]
)


def exported(kind: str, terms: list[str]) -> str | None:
    """SQL for the state that holds this kind of summary, if there is one."""
    if FORM is None or kind not in _STATES:
        return None
    call, layout = _STATES[kind]
    return f"({call.format(*terms)} EXPORT_STATE)::{layout if FORM == 'struct' else 'BLOB'}"


def _from_struct(array: Any) -> Any:
    if not pa.types.is_struct(array.type):
        return array.to_numpy(zero_copy_only=False)
    return {field.name: _from_struct(child) for field, child in zip(array.type, array.flatten(), strict=True)}


def _from_blob(array: Any, layout: np.dtype[Any]) -> Any:
    packed = plain(array).cast(pa.binary(layout.itemsize)).fill_null(bytes(layout.itemsize))
    return np.frombuffer(packed.buffers()[1], layout, len(packed), packed.offset * layout.itemsize)


def _read_part(kind: str, array: Any) -> dict[str, Floats]:
    if FORM is None or kind not in _STATES:
        fields: dict[str, Floats] = fields_of(array)
        return fields
    paired = kind == "paired"
    layout = _PAIRED_BYTES if paired else _SPREAD_BYTES
    state = _from_struct(array) if FORM == "struct" else _from_blob(array, layout)
    spreads = [state["dev_pop_x"], state["dev_pop_y"]] if paired else [state]
    fields = {"n": np.fmax(spreads[0]["count"], 0.0)}  # a state without rows may be NULL
    df = np.maximum(fields["n"] - 1, 1)
    for i, spread in enumerate(spreads):
        fields |= {f"mean{i}": spread["mean"], f"var{i}": spread["dsquared"] / df}
    if paired:
        fields["cov"] = state["cov_pop"]["co_moment"] / df
    return fields


def read_totals(summary: Totals, array: Any) -> dict[str, Floats]:
    """The fields of a summary that DuckDB computed, in whichever form."""
    array = whole(array)
    if not summary.split and not (pa.types.is_struct(array.type) and array.type.field(0).name == WHOLE):
        return _read_part(summary.kind, array)
    fields: dict[str, Floats] = {}
    for name, part in children(array).items():
        prefix = (name + "_").removesuffix(WHOLE + "_")
        fields |= {prefix + field: values for field, values in _read_part(summary.kind, part).items()}
    return refined(summary, fields)
