"""One estimator over one source: what a command, or a section of a report, asks for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation

from cisql.core._options import OPTIONS, ArgumentError, suggest
from cisql.engines._duckdb import _Columns, _reader
from cisql.engines._sql import text
from cisql.estimators._declare import Estimator
from cisql.report._errors import one_line
from cisql.report._settings import Needs


def option_names(estimator: Estimator) -> list[str]:
    """The keyword arguments that can be written as text."""
    return [name for name in estimator.defaults if name not in OPTIONS or OPTIONS[name].kind is not object]


@dataclass(frozen=True)
class Task:
    estimator: Estimator
    words: Sequence[Any]  # the columns and levels, by position
    by: Sequence[str]
    options: Mapping[str, Any]
    where: str | None
    trend: str | None = None  # the key to draw the intervals along

    def __post_init__(self) -> None:
        """Check all that can be checked without the data."""
        estimator, known = self.estimator, option_names(self.estimator)
        for name in self.options:
            if name not in known:
                raise ArgumentError(f"{name!r} is not an option of {estimator.name}. {suggest(name, known)}")
        wanted = estimator.positional
        if len(wanted) > 1:
            parameters = estimator.signature.parameters
            required = sum(parameters[name].default is parameters[name].empty for name in wanted)
            if not max(required, 1) <= len(self.words) <= len(wanted):
                raise ArgumentError(
                    f"{estimator.name} takes {', '.join(wanted)} in that order, but got {[*self.words]}."
                )
        for name, value in self.arguments.items():
            values = value if isinstance(value, list) and name == wanted[0] else [value]
            if name in estimator.roles and value is not None and not all(isinstance(v, str) for v in values):
                raise ArgumentError(f"{name} must be the name of a column, not {value!r}.")
        estimator.request(**self.arguments, by=list(self.by)).keys(list(dict.fromkeys(self.by)))
        if self.where is not None:
            try:
                duckdb.SQLExpression(self.where)
            except duckdb.Error as error:
                raise ArgumentError(f"where must be one SQL condition. {one_line(error)}") from None

    @property
    def title(self) -> str:
        return f"{self.estimator.name}({', '.join(map(str, self.words))})".removesuffix("()")

    @property
    def arguments(self) -> dict[str, Any]:
        wanted, words = self.estimator.positional, list(self.words)
        if len(wanted) == 1 and len(words) != 1:
            return {wanted[0]: words or None, **self.options}
        return {**dict(zip(wanted, words, strict=False)), **self.options}

    @property
    def settled(self) -> dict[str, Any]:
        """Every option that has a value, defaults included."""
        options = self.estimator.request(**self.arguments).call.options
        merged = {**self.arguments, **options}
        return {name: merged[name] for name in self.estimator.defaults if merged.get(name) is not None}

    @property
    def needs(self) -> Needs:
        columns = dict(self.estimator.request(**self.arguments).columns)
        factor, x = columns.pop("factor", None), columns.pop("x")
        numbers = [*(x if isinstance(x, list) else [] if x is None else [x]), *columns.values()]
        keys = (*self.by, *([factor] if factor else []))
        return Needs(tuple(numbers), keys, self.where, x is None, self.trend)

    def evaluate(self, relation: Relation) -> pa.Table:
        arguments = self.arguments
        if "factor" in arguments:
            arguments = _with_typed_levels(arguments, _Columns(relation).types[arguments["factor"]])
        return _reader(self.estimator(relation, **arguments, by=list(self.by) or None)).read_all()


def _with_typed_levels(arguments: dict[str, Any], kind: Any) -> dict[str, Any]:
    """Levels arrive as text. The estimators match text to numbers, but not TRUE to true, nor times."""
    if kind.id != "boolean" and not kind.id.startswith(("date", "time")):
        return arguments

    def typed(level: Any) -> Any:
        # A cast to a date would cut a time off, and a level of another kind is best refused as written.
        if not isinstance(level, str) or (kind.id == "date" and ":" in level):
            return level
        cast: Any = duckdb.sql(f"SELECT TRY_CAST({text(level)} AS {kind})")
        [value] = _reader(cast).read_all()[0].to_pylist()
        return level if value is None else value

    def function(label: str, weights: Mapping[Any, float]) -> dict[Any, float]:
        if len(found := {typed(level): weight for level, weight in weights.items()}) < len(weights):
            raise ArgumentError(f"compare[{label!r}] names one level twice.")
        return found

    changes: dict[str, Any] = {
        name: typed(arguments[name]) for name in ("a", "b", "control") if name in arguments
    }
    if isinstance(compare := arguments.get("compare"), Mapping):
        changes["compare"] = {label: function(label, weights) for label, weights in compare.items()}
    return arguments | changes
