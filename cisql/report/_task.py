"""One estimator over one source: what a command, or a section of a report, asks for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation

from cisql.core._options import OPTIONS, ArgumentError, suggest
from cisql.engines._duckdb import _NUMBERS, _Columns, _reader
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
                    f"{estimator.name} takes {', '.join(wanted)} in that order, but got {list(self.words)}."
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
        return Needs(tuple(numbers), (*self.by, *([factor] if factor else [])), self.where, x is None)

    def evaluate(self, relation: Relation) -> pa.Table:
        return _reader(self.estimator(relation, **self.arguments, by=list(self.by) or None)).read_all()

    def count(self, relation: Relation) -> list[dict[str, Any]]:
        """For each variable: the rows there are, those that count, and those that lack a value."""
        request, columns = self.estimator.request(**self.arguments), _Columns(relation)
        variables = request.variables(
            relation.columns, self.by, lambda name: columns.types[name].id in _NUMBERS, columns.types.get
        ).columns
        levels = [request.call.options[name] for name in ("a", "b") if name in request.call.options]
        totals = ["count(*)"]
        for variable in variables:
            complete = " AND ".join(f"{value} IS NOT NULL" for value in columns.values(variable).values())
            chosen = " OR ".join(columns.has_level(variable["factor"], level) for level in levels) or "true"
            totals += [f"count(*) FILTER ({complete} AND ({chosen}))", f"count(*) FILTER (NOT ({complete}))"]
        rows, *counts = relation.aggregate(", ".join(totals)).fetchall()[0]
        return [
            {"column": variable["x"], "rows": rows, "used": used, "missing": missing}
            for variable, used, missing in zip(variables, counts[::2], counts[1::2], strict=True)
        ]
