"""SQL for the columns of a DuckDB relation, and for their totals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation

from cisql.core.call._procedure import Options
from cisql.core.summaries._kinds import BOOLEAN, DAY, OTHER, TEXT, UNITS, Kind, written
from cisql.core.summaries._roles import KEYS
from cisql.core.summaries._summaries import Totals
from cisql.core.summaries._terms import FLAG, POISON, X
from cisql.core.summaries._widths import snapped
from cisql.engines.sql._text import identifier, text
from cisql.engines.sql.duckdb import _terms, _totals

_INTEGERS = {
    sign + size for sign in ("", "u") for size in ("tinyint", "smallint", "integer", "bigint", "hugeint")
}
NUMBERS = {*_INTEGERS, "float", "double", "decimal", "boolean", "interval", "null"}
_EXACT = NUMBERS - {"float", "double"}
DATES = {
    "date": pa.date32(),
    "timestamp": pa.timestamp("us"),
    "timestamp with time zone": pa.timestamp("us", "UTC"),
    **{f"timestamp_{unit}": pa.timestamp(unit) for unit in ("s", "ms", "ns")},
}
_CARRIED_AS_TEXT = {"uhugeint", "bignum", "bit", "time with time zone", "uuid"}  # Arrow would change them

# The rule for each type's levels, and the test for a value that it gives.
_EQUAL = "{column} = TRY_CAST({value} AS {type})"
_LEVELS: dict[str, tuple[Kind, str]] = {
    **dict.fromkeys(_INTEGERS, (Kind.decimal(), _EQUAL)),
    "boolean": (BOOLEAN, _EQUAL),
    "float": (Kind("float", width=np.float32), _EQUAL),
    "double": (Kind("float"), _EQUAL),
    "varchar": (TEXT, "{key} = {value}"),
    "date": (Kind("timestamp", DAY), "{column} = DATE '1970-01-01' + {value}::INTEGER"),
    **dict.fromkeys(
        ["timestamp", "timestamp_s", "timestamp_ms"],
        (Kind("timestamp", UNITS["us"]), "epoch_us({column}) = {value}::BIGINT"),
    ),
    "timestamp_ns": (Kind("timestamp"), "epoch_ns({column}) = TRY_CAST({value} AS BIGINT)"),
    "time": (Kind("time", UNITS["us"]), "epoch_us({column}) = TRY_CAST({value} AS BIGINT)"),
    "interval": (Kind("duration", UNITS["us"]), "{column} = to_microseconds(TRY_CAST({value} AS BIGINT))"),
}


def _scale(decimal: Any) -> int:
    return int(dict(decimal.children)["scale"])


class Columns:
    """SQL for the columns of one relation."""

    def __init__(self, relation: Relation) -> None:
        self.names = relation.columns
        self.types = dict(zip(self.names, relation.types, strict=True))

    def number(self, name: str) -> str:
        kind, column = self.types[name].id, identifier(name)
        if kind in DATES:
            return _terms.seconds(column)
        if kind not in NUMBERS:  # labels, which are only counted
            return f"CASE WHEN {column} IS NOT NULL THEN 1 END::DOUBLE"
        return f"epoch({column})" if kind == "interval" else f"{column}::DOUBLE"

    def key(self, name: str) -> str:
        kind, column = self.types[name].id, identifier(name)
        if kind == "varchar":
            # As in the other engines, whatever the column's collation. JSON takes none until it is cast.
            return f'{column}::VARCHAR COLLATE "binary"'
        return f"nullif({column}, 'NaN')" if kind in ("float", "double") else column

    def carried(self, name: str, key: str) -> str:
        """A `key` of this column's type, in a form that survives the way to Arrow and back."""
        kind = self.types[name]
        if kind.id == "decimal":  # pyarrow 18 cannot read narrower ones
            return f"{key}::DECIMAL(38, {_scale(kind)})"
        return f"{key}::VARCHAR" if kind.id in _CARRIED_AS_TEXT else key

    def levels(self, name: str, carried: Any) -> Any:
        """Keys that came `carried`, in a type that sorts as they do."""
        is_wide = self.types[name].id == "uhugeint" and not pa.types.is_integer(carried.type)
        return carried.cast(pa.string()).cast(pa.decimal256(40, 0)) if is_wide else carried

    def has_level(self, name: str, level: Any) -> str:
        kind = self.types[name]
        rule, test = _LEVELS.get(kind.id, (OTHER, _EQUAL))
        if kind.id == "decimal":
            rule = Kind.decimal(_scale(kind))
        if (value := rule.value(level)) is None:
            return "false"
        constant = text(written(value) if rule.family == "exact" else str(value))
        return test.format(column=identifier(name), key=self.key(name), value=constant, type=kind)

    def values(self, columns: Mapping[str, str], options: Options | None = None) -> dict[str, str]:
        """With `options`, x is as it compares with their constants and with its limits."""
        found = {
            role: self.key(name) if role in KEYS else self.number(name) for role, name in columns.items()
        }
        singles = {name: np.float32 for name, kind in self.types.items() if kind.id == "float"}
        term = snapped(options, {role: singles.get(name) for role, name in columns.items()}) if options else X
        return found if term == X else found | {"x": _terms.shared(_terms.written(term, found))}


def terms_sql(
    columns: Columns, summary: Totals, options: Options, variable: Mapping[str, str]
) -> dict[str, list[str]]:
    """The terms of each of the summary's parts."""
    name = variable["x"]
    kind = columns.types[name].id if name in columns.types else "double"  # a report derives such columns
    if kind == "boolean":
        summary = summary.of_flags()
    if kind in _EXACT and summary.columns == ("x",) and not summary.split:
        # No NaN and no tiny value can be there.
        x = columns.number(name)
        if summary.terms == (X,):
            return {"": [x]}
        if summary.terms == (FLAG,) and kind in _INTEGERS:
            is_flag = f"{identifier(name)} BETWEEN 0 AND 1"
            return {"": [_terms.shared(f"CASE WHEN {is_flag} THEN {x} ELSE {POISON} - abs({x}) END")]}
    return _terms.parts(
        summary,
        columns.values(variable, options),
        lambda level: columns.has_level(variable["factor"], options[level]),
        lambda name: f"{options[name]:.17e}",
    )


def totals_sql(
    columns: Columns,
    summary: Totals,
    options: Options,
    variable: Mapping[str, str],
    centres: Mapping[str, str] | None = None,
    named: Mapping[str, str] | None = None,
) -> str:
    """One value that `_totals.read_totals` reads.

    By each term's SQL, `named` has a column that holds it, less the column in `centres` if there is one.
    """
    is_flag = variable["x"] in columns.types and columns.types[variable["x"]].id == "boolean"
    parts = {}
    for name, terms in terms_sql(columns, summary, options, variable).items():
        beside = {f"centre{i}": f"max({centres[term]})" for i, term in enumerate(terms)} if centres else {}
        terms = [named[term] for term in terms] if named else terms
        parts[name] = _totals.aggregated(summary.of_flags() if is_flag else summary, terms, **beside)
    return parts.get("") or _terms.struct(parts)
