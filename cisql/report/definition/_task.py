"""One estimator over one source: what a command, or a section of a report, asks for."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation

from cisql._errors import one_line
from cisql.core._errors import ArgumentError, suggest
from cisql.core.call._options import OPTIONS
from cisql.core.call._procedure import Call
from cisql.core.summaries._members import PREDICTOR
from cisql.core.summaries._roles import KEYS
from cisql.engines._margins import require_keys
from cisql.engines._request import Request, as_list
from cisql.engines.sql.duckdb._columns import Columns
from cisql.engines.sql.duckdb._evaluate import arrow_reader, evaluate, variables_of
from cisql.engines.sql.duckdb._margins import with_subtotals
from cisql.estimators._declare import Estimator
from cisql.sources._settings import Censored, Needs

# The columns in which a text file's reader marks values such as <0.8 and >100, unless the call has its own.
_LIMITS = {"below": "_ci_below", "event": "_ci_event"}


def option_names(estimator: Estimator) -> list[str]:
    """The keyword arguments that can be written as text."""
    names = [name for name in estimator.defaults if name != "others"]  # which are for a function
    return [name for name in names if name not in OPTIONS or OPTIONS[name].kind is not object]


def lists_last(estimator: Estimator) -> bool:
    """Whether its last word may be several."""
    return estimator.roles.get(estimator.positional[-1]) == estimator.procedure.listed


def check_condition(name: str, sql: str | None) -> None:
    try:
        if sql is not None:
            duckdb.SQLExpression(sql)
    except duckdb.Error as error:
        raise ArgumentError(f"{name} must be one SQL condition. {one_line(error)}") from None


@dataclass(frozen=True)
class Task:
    estimator: Estimator
    words: Sequence[Any]  # the columns and levels, by position
    by: Sequence[str]
    options: Mapping[str, Any]
    where: str | None
    trend: str | None = None  # the key to draw the intervals along
    known_levels: Sequence[Any] = ()  # as in a request

    def __post_init__(self) -> None:
        """Check all that can be checked without the data."""
        estimator, known = self.estimator, option_names(self.estimator)
        estimator.refuse_unhonoured(self.options)
        for name in self.options:
            if name not in known:
                raise ArgumentError(f"{name!r} is not an option of {estimator.name}. {suggest(name, known)}")
        wanted = estimator.positional
        if len(wanted) > 1:
            parameters = estimator.signature.parameters
            required = sum(parameters[name].default is parameters[name].empty for name in wanted)
            if not max(required, 1) <= len(self._words) <= len(wanted):
                raise ArgumentError(
                    f"{estimator.name} takes {', '.join(wanted)} in that order, but got {[*self.words]}."
                )
        for name, value in self.arguments.items():
            may_list = name == wanted[0] or estimator.roles.get(name) == estimator.procedure.listed
            values = value if isinstance(value, list) and may_list else [value]
            if estimator.columns({name: value}) and not all(isinstance(each, str) for each in values):
                raise ArgumentError(f"{name} must be the name of a column, not {value!r}.")
        self.request.keys(list(dict.fromkeys(self.by)))
        if self.request.call.has_margins:
            require_keys(self.by)
        check_condition("where", self.where)

    @property
    def _words(self) -> list[Any]:
        """With those beyond the last argument's in one list with it, where it takes one."""
        last, words = len(self.estimator.positional) - 1, list(self.words)
        return (
            [*words[:last], words[last:]] if lists_last(self.estimator) and len(words) > last + 1 else words
        )

    @property
    def title(self) -> str:
        return f"{self.estimator.name}({', '.join(map(str, self.words))})".removesuffix("()")

    @property
    def arguments(self) -> dict[str, Any]:
        wanted, words = self.estimator.positional, self._words
        if len(wanted) == 1 and len(words) != 1:
            return {wanted[0]: words or None, **self.options}
        return {**dict(zip(wanted, words, strict=False)), **self.options}

    @cached_property
    def settled(self) -> dict[str, Any]:
        """Every option that has a value, defaults included."""
        options = self.request.call.options
        merged = {**self.arguments, **options, "population": self.arguments.get("population")}
        merged["margins"] = self.request.call.has_margins or None
        return {name: merged[name] for name in self.estimator.defaults if merged.get(name) is not None}

    @cached_property
    def needs(self) -> Needs:
        columns = dict(self.request.columns)
        x = columns.pop("x")
        numbers = [
            *as_list(x) * (not self.request.call.labels),
            *(name for role, name in columns.items() if role not in KEYS),
        ]
        keys = [*self.by, *(name for role, name in columns.items() if role in KEYS)]
        censored = None
        if "below" in self.estimator.roles and len(as_list(x)) == 1:
            censored = Censored(as_list(x)[0], *(columns.get(role, name) for role, name in _LIMITS.items()))
        needs = Needs(tuple(numbers), tuple(keys), self.where, x is None, self.trend or columns.get("order"))
        serial = columns.get("serial")
        labels = tuple(columns[role] for role in self.request.call.open_roles if role != PREDICTOR)
        return replace(
            needs, maybe_labels=labels, serial=None if serial in self.by else serial, censored=censored
        )

    @cached_property
    def request(self) -> Request:
        request = self.estimator.request(**self.arguments, by=list(self.by) or None)
        return replace(request, known_levels=self.known_levels)

    def _with_limits(self, columns: Columns) -> "Task":
        """Use the reader's marks, if it met values such as <0.8."""
        marks = {role: name for role, name in _LIMITS.items() if name in columns.types}
        return replace(self, options={**self.options, **marks}) if marks and self.needs.censored else self

    def as_read(self, columns: Columns) -> "Task":
        """Limits among the values change the default method, which the record must show."""
        marked = self._with_limits(columns)
        return (
            self
            if marked is self
            else replace(self, options={**self.options, "method": marked.settled["method"]})
        )

    def variables(self, columns: Columns, taken: Collection[str] = ()) -> list[dict[str, str]]:
        """The column for each role, once for each variable."""
        return variables_of(columns, self.request, [*self.by, *taken]).columns

    def typed_call(self, columns: Columns) -> Call:
        return variables_of(columns, self.request, list(self.by)).request.call

    def with_variables(self, columns: Columns, taken: Collection[str]) -> "Task":
        """Spell out "every numeric column", which leaves out those that are `taken` or that cisql added."""
        if not self.needs.every_number:
            return self
        taken = [*taken, *(name for name in columns.types if name.startswith("_ci_"))]
        return replace(self, words=[[each["x"] for each in self.variables(columns, taken)]])

    def evaluate(self, relation: Relation, totals: pa.Table | None = None) -> pa.Table:
        self.refuse_repeated_levels(columns := Columns(relation))
        request = self._with_limits(columns).request
        result = (
            with_subtotals(relation, request)
            if request.call.has_margins
            else evaluate(relation, request, totals)
        )
        return arrow_reader(result).read_all()

    def refuse_repeated_levels(self, columns: Columns) -> None:
        """Levels arrive as text, in which one can have two spellings, such as TRUE and true."""
        options = self.request.call.options

        def repeats(levels: Iterable[Any]) -> bool:
            tests = [columns.has_level(self.arguments["factor"], level) for level in levels]
            return any(tests.count(test) > 1 for test in tests if test != "false")

        if "a" in options and repeats([options["a"], options["b"]]):
            raise ArgumentError(f"a and b must be two different levels, but both are {options['a']!r}.")
        compare = options.get("compare")
        for label, weights in compare.items() if isinstance(compare, Mapping) else ():
            if repeats(weights):
                raise ArgumentError(f"compare[{label!r}] names one level twice.")
