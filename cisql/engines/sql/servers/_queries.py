"""The SQL for each kind of summary. Every result starts with the keys, and goes on with numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cisql.core.summaries._counted import MOST_COUNTED
from cisql.core.summaries._rounding import TINY
from cisql.core.summaries._summaries import Totals
from cisql.core.summaries._terms import POISON, Term, X
from cisql.core.summaries._widths import snapped
from cisql.engines._translation import Operations, aggregate
from cisql.engines.sql._text import double, written
from cisql.engines.sql.servers import _syntax as sql
from cisql.engines.sql.servers._dialects import ColumnType
from cisql.engines.sql.servers._syntax import Source, Sql, grouped, step

Origins = Sequence[Sequence[float]]  # for each variable, the point from which each term is measured

# Squares of POISON would overflow. In `guarded` moments, the first stands in for it, and is still far out of
# range. In `direct`, the second stands for it and for any row that is not tame, and calls for `guarded`.
MILD_POISON, SUSPECT = -1e145, -1e120
# Products of up to six values within 10**-50 and 10**50 stay in the range of a double.
_TAME_DIGITS = 50
ONES = "\0"  # a column of ones, by a name that no other has
_EXACT_AS_DOUBLE = "CASE WHEN {0} = 0 OR ABS({0}) BETWEEN 1e-300 AND 1e300 THEN CAST({0} AS DOUBLE) END"
_MOST_DIRECT = 40  # aggregates; each repeats the tests of every column, which `guarded` makes only once


def _largest_power(term: Any, options: Mapping[str, Any]) -> float:
    if not isinstance(term, Term):
        return 1.0
    powers = [_largest_power(argument, options) for argument in term.arguments]
    if term.operation == "pow":
        powers.append(abs(term.arguments[1].translate({"option": options.__getitem__, "number": float})))
    return max(powers)


def _only_if(tests: Sequence[str], value: str) -> str:
    return f"CASE WHEN {' AND '.join(tests)} THEN {value} END" if tests else value


def _is_present(value: str) -> str:
    """In brackets, since MySQL has a mode in which NOT binds first."""
    return f"NOT ({value} IS NULL)"


def _is_count(freq: str) -> str:
    return f"{freq} BETWEEN 1 AND {double(MOST_COUNTED)} AND {freq} = FLOOR({freq})"


def _sum_of_product(*factors: str) -> str:
    """Past two factors, it leaves out the rows where the product could overflow or underflow."""
    safe = [f"ABS({factor}) BETWEEN 1e-75 AND 1e72" for factor in dict.fromkeys(factors)]
    return f"SUM({_only_if(safe if len(factors) > 2 else [], ' * '.join(factors))})"


@dataclass(frozen=True)
class Queries:
    source: Source
    types: Mapping[str, ColumnType]  # by column
    keys: Sequence[tuple[str, bool]]  # the columns to group by, each with whether it is read as a number
    variables: Sequence[Mapping[str, str]]  # for each, the columns of numbers by role
    options: Mapping[str, Any]
    zeroed: Sequence[str] = ()  # the roles that are read as 0 where they are missing
    blanked: Sequence[int] = ()  # the positions of the keys that only tell whether a value is there

    @cached_property
    def _keys(self) -> list[str]:
        return [f"ci_key{i}" for i in range(len(self.keys))]

    @cached_property
    def _aliases(self) -> dict[str, str]:
        names = dict.fromkeys(name for variable in self.variables for name in variable.values())
        return {name: f"ci_value{i}" for i, name in enumerate(names)}

    @cached_property
    def _operations(self) -> Operations:
        own: Operations = {"central": _sum_of_product, "option": lambda name: double(self.options[name])}
        return self.source.dialect.operations | own

    def _count(self, value: str = "*") -> str:
        return str(self._operations["count"](value))

    def _window(self, ending: str = "") -> str:
        """On each group."""
        keys = ", ".join(map(self._operations["partition"], self._keys))
        return f"OVER ({keys and 'PARTITION BY '}{keys} {ending})"

    def _values(self, variable: int, *, raw: bool = False) -> dict[str, str]:
        """The `raw` ones may still hold NaN, and cost less to read."""

        def value(role: str, name: str) -> str:
            if role in self.zeroed:
                return f"COALESCE({self._aliases[name]}, 0e0)"
            return self._aliases[name] + ("_raw" if raw and self.types[name].raw else "")

        return {role: value(role, name) for role, name in self.variables[variable].items()}

    def _statement(
        self, select: str, steps: Mapping[str, Sql] | None = None, native: Sequence[str] = ()
    ) -> str:
        """After a first step, ci_rows, which reads the columns as keys and, unless `native`, as doubles."""
        steps, dialect = steps or {}, self.source.dialect
        templates = {
            alias: (name, self.types[name].number if is_number else self.types[name].key)
            for alias, (name, is_number) in zip(self._keys, self.keys, strict=True)
        }
        for alias in (self._keys[i] for i in self.blanked):
            name, number = templates[alias]
            templates[alias] = name, f"0 * ABS({number or ':x'})"
        used = set(
            re.findall(
                r"\w+_raw\b", " ".join(each for each in (select, *steps.values()) if isinstance(each, str))
            )
        )
        for name, alias in self._aliases.items():
            templates[alias] = name, self.types[name].native if name in native else self.types[name].number
            if f"{alias}_raw" in used:
                templates[f"{alias}_raw"] = name, self.types[name].raw
        values = {
            alias: sql.spelled(template or ":x", dialect, sql.theirs(name))
            for alias, (name, template) in templates.items()
        }
        for variable in self.variables:
            widths = {
                role: np.float32 if self.types[name].family == "single" else None
                for role, name in variable.items()
            }
            compared = written(
                snapped(self.options, widths), {role: f"_{role}" for role in widths}, self._operations
            )
            others = {role: values[self._aliases[name]] for role, name in variable.items() if role != "x"}
            alias = self._aliases[variable["x"]]
            for each in {alias, f"{alias}_raw"} & set(values):
                values[each] = sql.spelled(compared, dialect, values[each], **others)
        source = self.source.once(name for name, _ in templates.values() if name != ONES)
        rows = source.select(*(value.as_(alias) for alias, value in values.items()))
        return source.counted(select, {"ci_rows": rows, **steps})

    def _terms(self, summary: Totals, variable: int, poison: float) -> list[str]:
        operations = self._operations | {"number": lambda value: double(poison if value == POISON else value)}
        return [written(term, self._values(variable, raw=True), operations) for term in summary.terms]

    def _is_tame(self, summary: Totals, variable: int) -> str:
        """A test that no arithmetic on the summary's columns can overflow or underflow."""
        power = max(_largest_power(term, self.options) for term in summary.terms)
        least, most = (double(10 ** (sign * _TAME_DIGITS / power)) for sign in (-1, 1))
        tests = []
        for role in summary.columns:
            x = self._values(variable, raw=True)[role]
            if self.types[self.variables[variable][role]].family in ("integer", "boolean") and power == 1:
                tests.append(_is_present(x))
            else:
                tests.append(
                    f"({x} BETWEEN {least} AND {most} OR {x} = 0 OR -{x} BETWEEN {least} AND {most})"
                )
        return " AND ".join(tests)

    def direct(self, summary: Totals, origins: Origins = ()) -> str | None:
        """For each variable, the summary's aggregates as the server's own, if it has stable ones.

        In the place of a higher moment stands the sum of the plain product, about 0 or the `origins`.
        """
        needed = {"var", *(each.function for each in summary.aggregates)}
        if not needed <= set(self._operations) or len(summary.aggregates) > _MOST_DIRECT:
            return None
        is_plain = summary.terms == (X,) and summary.columns == ("x",) and not summary.careful
        native, outputs = [name for name in self._aliases if is_plain and self.types[name].native], {}
        if summary.shape:  # an integer's powers would overflow, and its cast costs little
            native = [name for name in native if self.types[name].family == "decimal"]
        for i, variable in enumerate(self.variables):
            values = [self._values(i)[role] for role in summary.columns]
            present, bare = [*map(_is_present, values)], self._terms(summary, i, SUSPECT)
            # Each comparison costs PostgreSQL about 4%, and `tiny` can follow where it matters.
            tame = f"ABS({bare[0]}) <= 1e{_TAME_DIGITS}" if is_plain else self._is_tame(summary, i)
            otherwise = f"WHEN {' AND '.join(present)} THEN {double(SUSPECT)}"
            checked = [f"CASE WHEN {tame} THEN {term} {otherwise} END" for term in bare]
            is_native = variable["x"] in native
            factors = bare if is_plain else checked  # a product of x alone checks itself
            if origins:
                factors = [f"({term} - {double(at)})" for term, at in zip(factors, origins[i], strict=True)]
            outputs[f"ci_n_{i}"] = self._count(_only_if(present[1:], values[0]))
            for wanted in summary.aggregates[1:]:
                terms = factors if wanted.function == "central" else bare if is_native else checked
                value = aggregate(wanted, terms, self._operations)
                outputs[f"ci_{wanted.field}_{i}"] = _EXACT_AS_DOUBLE.format(value) if is_native else value
        return self._statement(grouped("ci_rows", self._keys, outputs), native=native)

    def tiny(self) -> str:
        """The count of the values whose squares round to 0, in the groups that have any."""
        values = [self._values(i, raw=True)["x"] for i in range(len(self.variables))]
        is_tiny = " OR ".join(f"({x} <> 0 AND {x} BETWEEN {-TINY} AND {TINY})" for x in values)
        return self._statement(grouped("ci_rows", self._keys, {"ci_count": self._count()}, is_tiny))

    def guarded(self, summary: Totals) -> str:
        """The same, in a way that no value can stop or spoil, and that loses no digits to an offset.

        A row with an infinite, huge or tiny number is in a cell of its own, and no arithmetic is done on it.
        So after the keys come each variable's columns, which only such a cell fills, and the count of rows.
        Then come each variable's sums: of its terms, or of its `products` and then their centres.
        """
        poison = POISON if summary.kind == "sums" else MILD_POISON
        wild, terms, centres = (dict[str, str]() for _ in range(3))
        outputs = {"ci_count": self._count()}
        for i in range(len(self.variables)):
            tame, values = self._is_tame(summary, i), self._values(i)
            wild |= {
                f"ci_odd_{role}_{i}": _only_if([f"NOT ({tame})"], values[role]) for role in summary.columns
            }
            own = {
                f"ci_term{j}_{i}": _only_if([tame], term)
                for j, term in enumerate(self._terms(summary, i, poison))
            }
            terms |= own
            if summary.kind == "sums":
                for wanted in summary.aggregates:
                    outputs[f"ci_{wanted.field}_{i}"] = aggregate(wanted, [*own], self._operations)
                continue
            centres |= {f"{term}_mean": f"AVG({term}) {self._window()}" for term in own}
            deviations = [f"({term} - {term}_mean)" for term in own]
            outputs[f"ci_n_{i}"] = self._count(next(iter(own)))
            for factors in summary.products:
                name = f"ci_product{''.join(map(str, factors))}_{i}"
                outputs[name] = _sum_of_product(*(deviations[j] for j in factors))
            outputs |= {f"{term}_centre": f"MAX({term}_mean)" for term in own}
        kept, steps = [*self._keys, *wild], {"ci_terms": step("ci_rows", self._keys, wild | terms)}
        if centres:
            steps["ci_centred"] = step("ci_terms", [*kept, *terms], centres)
        return self._statement(grouped([*steps][-1], kept, outputs), steps)

    def distinct_values(self) -> str:
        """The columns of numbers, each once and in the order of first use, and the count of such rows."""
        columns = [*self._keys, *self._aliases.values()]
        return self._statement(grouped("ci_rows", columns, {"ci_count": self._count()}))

    def sizes(self) -> str:
        """For each variable, the rows that count. With `freq`, also those with a sound one, and its sum."""
        outputs = {}
        for i in range(len(self.variables)):
            x, freq = self._values(i)["x"], self._values(i).get("freq")
            outputs[f"ci_n_{i}"] = self._count(_only_if([f"{freq} <> 0"], x) if freq else x)
            if freq:
                sound = _only_if([_is_present(x), _is_count(freq)], freq)
                outputs |= {f"ci_sound_{i}": self._count(sound), f"ci_total_{i}": f"SUM({sound})"}
        return self._statement(grouped("ci_rows", self._keys, outputs))

    def batches(self, size: int) -> list["Queries"]:
        """The same, for that many variables at a time."""
        starts = range(0, len(self.variables), size)
        return [replace(self, variables=self.variables[start : start + size]) for start in starts]

    def ranks(self, wanted: Sequence[Sequence[int]]) -> str:
        """The first variable's values at some ranks, each with the first and the last rank that it holds.

        A row of `wanted` is a size of group, and the ranks to fetch from every such group, counted from 1.
        """
        x, freq = self._values(0)["x"], self._values(0).get("freq")
        names, counts = [f"ci_rank{j}" for j in range(len(wanted[0]) - 1)], _is_present(x)
        if freq:
            so_far = self._window(f"ORDER BY {x} ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW")
            windows = {"ci_size": f"SUM({freq}) {self._window()}", "ci_last": f"SUM({freq}) {so_far}"}
            first, counts = f"ci_last - {freq} + 1", f"{counts} AND {_is_count(freq)}"
            holds = " OR ".join(f"{name} BETWEEN {first} AND ci_last" for name in names)
            size = "CAST(ci_size AS BIGINT)"  # ClickHouse joins no double to an integer
        else:
            in_order = self._window(f"ORDER BY {x}")
            windows = {"ci_size": f"{self._count()} {self._window()}", "ci_last": f"ROW_NUMBER() {in_order}"}
            first, holds, size = "ci_last", f"ci_last IN ({', '.join(names)})", "ci_size"
        steps = {
            "ci_ranked": step("ci_rows", [*self._keys, *filter(None, [x, freq])], windows)
            + f" WHERE {counts}",
            "ci_wanted": sql.listed(["ci_rows_in", *names], wanted, self.source.dialect),
        }
        select = step("ci_ranked", [*self._keys, x, "ci_size"], {"ci_start": first, "ci_end": "ci_last"})
        return self._statement(f"{select} JOIN ci_wanted ON {size} = ci_rows_in WHERE {holds}", steps)
