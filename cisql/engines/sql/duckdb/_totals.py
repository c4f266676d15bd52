"""DuckDB's running state for var_samp, kurtosis or corr, which holds all the moments for one aggregate.

Its layout is no promise of DuckDB's, so it is only read from the release series that the tests run on.
Any other gets ordinary aggregates, which take about 1.5 times as long.
"""

from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from cisql.core._types import Floats
from cisql.core.summaries._central import field_of
from cisql.core.summaries._reduce import totals_of
from cisql.core.summaries._rounding import FINE, about_means
from cisql.core.summaries._summaries import Totals
from cisql.core.summaries._terms import X
from cisql.engines._arrow import children, fields_of, floats
from cisql.engines._keys import plain, whole
from cisql.engines.sql.duckdb import _terms

FORM = {"1.4": "blob", "1.5": "blob", "2.0": "struct"}.get(".".join(duckdb.__version__.split(".")[:2]))

_STATE = "state"  # names it in a struct, beside other fields
_SPREAD = "STRUCT(count UBIGINT, mean DOUBLE, dsquared DOUBLE)"
_STATES = {
    "moments": ("var_samp({0})", _SPREAD),
    "shape": ("kurtosis({0})", "STRUCT(n UBIGINT, mean DOUBLE, m2 DOUBLE, m3 DOUBLE, m4 DOUBLE)"),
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


def _holds_shape(summary: Totals) -> bool:
    """Before DuckDB 2, kurtosis keeps plain sums of powers."""
    return summary.shape and not summary.mixed and FORM == "struct"


def _has_state(summary: Totals) -> bool:
    """No aggregate of DuckDB's takes more than two terms."""
    return FORM is not None and summary.kind != "sums" and len(summary.terms) <= 2


def takes_powers(summary: Totals) -> bool:
    """Whether `aggregated` gives a shape that is only good near 0."""
    return summary.shape and not _holds_shape(summary)


def aggregated(summary: Totals, terms: list[str], **beside: str) -> str:
    """SQL for one part of a summary. A field `beside` it is a number, or the same of the last digits."""
    plainly = _terms.aggregates(summary, terms)
    if not _has_state(summary):
        return _terms.struct(plainly | beside)
    call, layout = _STATES["shape" if _holds_shape(summary) else summary.kind]
    state = f"({call.format(*terms)} EXPORT_STATE)::{layout if FORM == 'struct' else 'BLOB'}"
    if takes_powers(summary):
        beside |= {name: plainly[name] for name in map(field_of, summary.higher)}
    return _terms.struct({_STATE: state} | beside) if beside else state


def has_faster_form(summary: Totals) -> bool:
    """Whether this release has a state that holds all of the summary."""
    return _has_state(summary) and not takes_powers(summary)


def in_one_look(summary: Totals, terms: list[str], digits: list[str] | None) -> str:
    """The same as `aggregated`, with what `refined` needs."""
    if summary.kind == "sums":
        return aggregated(summary, terms)
    if not digits:
        return aggregated(summary, terms, **{f"sum{i}": f"fsum({term})" for i, term in enumerate(terms)})
    # Only large values need the exact sum, and leaving out the others saves an eighth of the time.
    sums = {f"sum{i}": f"fsum({term} + 0 * {digits[i]})" for i, term in enumerate(terms)}
    return aggregated(summary, terms, **sums, **{FINE: aggregated(summary, digits)})


def _from_struct(array: Any) -> Any:
    if not pa.types.is_struct(array.type):
        return array.to_numpy(zero_copy_only=False)
    return {field.name: _from_struct(child) for field, child in zip(array.type, array.flatten(), strict=True)}


def _from_blob(array: Any, layout: np.dtype[Any]) -> Any:
    packed = plain(array).cast(pa.binary(layout.itemsize)).fill_null(bytes(layout.itemsize))
    return np.frombuffer(packed.buffers()[1], layout, len(packed), packed.offset * layout.itemsize)


def _read_state(summary: Totals, array: Any) -> dict[str, Floats]:
    paired = summary.kind == "paired"
    layout = _PAIRED_BYTES if paired else _SPREAD_BYTES
    state = _from_struct(array) if FORM == "struct" else _from_blob(array, layout)
    if _holds_shape(summary):
        state |= {"count": state["n"], "dsquared": state["m2"]}
    spreads = [state["dev_pop_x"], state["dev_pop_y"]] if paired else [state]
    fields = {"n": np.fmax(spreads[0]["count"], 0.0)}  # a state without rows may be NULL
    df = np.maximum(fields["n"] - 1, 1)
    for i, spread in enumerate(spreads):
        fields |= {f"mean{i}": spread["mean"], f"var{i}": spread["dsquared"] / df}
    if paired:
        fields["cov"] = state["cov_pop"]["co_moment"] / df
    if _holds_shape(summary):
        fields |= {field_of(each): state[f"m{len(each)}"] / fields["n"] for each in summary.higher}
    return fields


def _read_part(summary: Totals, array: Any) -> dict[str, Floats]:
    if hasattr(array, "value_lengths"):  # the term's values, in which NaN comes from an infinity
        rows = fields_of(array)
        rows = rows.beside({"x": np.where(np.isnan(rows.x), np.inf, rows.x)})
        fields: dict[str, Floats] = totals_of(Totals("", "moments", (X,), shape=True), rows, {})
        return fields | {"sum0": fields["mean0"] * fields["n"]}
    parts = children(array) if pa.types.is_struct(array.type) else {}
    if _has_state(summary) and _STATE not in parts:
        parts = {_STATE: array}
    fields = _read_state(summary, parts.pop(_STATE)) if _STATE in parts else {}
    if FINE in parts:
        fields |= {FINE + name: values for name, values in _read_part(summary, parts.pop(FINE)).items()}
    fields |= {name: floats(values) for name, values in parts.items()}
    if FINE + "n" in fields:  # a sum of only some rows tells nothing
        partial = fields[FINE + "n"] < fields["n"]
        fields |= {
            name: np.where(partial, np.nan, each) for name, each in fields.items() if name.startswith("sum")
        }
    return fields | about_means(summary, fields, powers=takes_powers(summary))


def read_totals(summary: Totals, array: Any) -> dict[str, Floats]:
    """The fields of a summary that DuckDB computed, in whichever form."""
    array = whole(array)
    parts = {f"{name}_": part for name, part in children(array).items()} if summary.split else {"": array}
    with np.errstate(all="ignore"):
        return {
            prefix + name: values
            for prefix, part in parts.items()
            for name, values in _read_part(summary, part).items()
        }
