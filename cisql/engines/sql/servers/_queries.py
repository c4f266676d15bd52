"""The SQL for each kind of summary. Every result starts with the keys, and goes on with numbers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
from sqlglot import exp

from cisql.core.summaries._central import field_of
from cisql.core.summaries._counted import MOST_COUNTED
from cisql.core.summaries._rounding import TINY
from cisql.core.summaries._summaries import Totals
from cisql.core.summaries._terms import POISON, Term, X
from cisql.core.summaries._widths import snapped
from cisql.engines.sql.servers import _syntax as sql
from cisql.engines.sql.servers._dialects import ColumnType
from cisql.engines.sql.servers._syntax import Source, Sql, double, own

# Squares of POISON would overflow. In `guarded` moments, the first stands in for it, and is still far out of
# range. In `direct`, the second stands for it and for any row that is not tame, and calls for `guarded`.
MILD_POISON, SUSPECT = -1e145, -1e120
# Products of up to six values within 10**-50 and 10**50 stay in the range of a double.
_TAME_DIGITS = 50
ONES = "\0"  # a column of ones, by a name that no other has
_EXACT_AS_DOUBLE = "CASE WHEN :x = 0 OR ABS(:x) BETWEEN 1e-300 AND 1e300 THEN CAST(:x AS DOUBLE) END"


def _largest_power(term: Any, options: Mapping[str, Any]) -> float:
    if not isinstance(term, Term):
        return 1.0
    powers = [_largest_power(argument, options) for argument in term.arguments]
    if term.operation == "pow":
        powers.append(abs(term.arguments[1].translate({"option": options.__getitem__, "number": float})))
    return max(powers)


def _product(terms: Sequence[Sql], factors: Sequence[int]) -> Sql:
    """Past two factors, it leaves out the rows where it could overflow or underflow."""
    product = reduce(partial(sql.operated, exp.Mul), (terms[at] for at in factors))
    safe = [exp.Abs(this=terms[at].copy()).between(double(1e-75), double(1e72)) for at in sorted({*factors})]
    return sql.only_if(safe if len(factors) > 2 else [], product)


@dataclass(frozen=True)
class Queries:
    source: Source
    types: Mapping[str, ColumnType]  # by column
    keys: Sequence[tuple[str, bool]]  # the columns to group by, each with whether it is read as a number
    variables: Sequence[Mapping[str, str]]  # for each, the columns of numbers by role
    options: Mapping[str, Any]
    zeroed: Sequence[str] = ()  # the roles that are read as 0 where they are missing

    @cached_property
    def _keys(self) -> list[Sql]:
        return [own(f"key{i}") for i in range(len(self.keys))]

    @cached_property
    def _aliases(self) -> dict[str, str]:
        names = dict.fromkeys(name for variable in self.variables for name in variable.values())
        return {name: f"value{i}" for i, name in enumerate(names)}

    def _values(self, variable: int, *, raw: bool = False) -> dict[str, Sql]:
        """The `raw` ones may still hold NaN, and cost less to read."""
        return {
            role: exp.Coalesce(this=own(self._aliases[name]), expressions=[double(0.0)])
            if role in self.zeroed
            else own("raw_" * bool(raw and self.types[name].raw) + self._aliases[name])
            for role, name in self.variables[variable].items()
        }

    def _spelled(self, template: str | None, *arguments: Sql) -> Sql:
        assert template is not None
        return sql.spelled(template, self.source.dialect, *arguments)

    def _text(self, select: Sql, steps: Mapping[str, Sql] | None = None, *, native: bool = False) -> str:
        """After a first step, which reads the columns as keys and as doubles."""
        steps = steps or {}
        templates = {
            f"key{i}": (name, self.types[name].number if is_number else self.types[name].key)
            for i, (name, is_number) in enumerate(self.keys)
        }
        used = {column for each in (select, *steps.values()) for column in each.find_all(exp.Column)}
        for name, alias in self._aliases.items():
            templates[alias] = name, (native and self.types[name].native) or self.types[name].number
            if own(f"raw_{alias}") in used:
                templates[f"raw_{alias}"] = name, self.types[name].raw
        values = {
            alias: self._spelled(template, sql.theirs(name)) for alias, (name, template) in templates.items()
        }
        for variable in self.variables:
            read = {role: values[self._aliases[name]] for role, name in variable.items()}
            singles = {
                role: np.float32 for role, name in variable.items() if self.types[name].family == "single"
            }
            term, alias = (
                snapped(self.options, dict.fromkeys(variable) | singles),
                self._aliases[variable["x"]],
            )
            for each in {alias, f"raw_{alias}"} & set(values):
                values[each] = sql.translated(term, read | {"x": values[each]}, {}, double)
        columns = [value.as_(own(alias).name) for alias, value in values.items()]
        source = self.source.once(name for name, _ in templates.values() if name != ONES)
        return source.counted(select, {"rows": source.select(*columns), **steps})

    def _terms(self, summary: Totals, variable: int, poison: float) -> list[Sql]:
        def number(value: float) -> Sql:
            return double(poison if value == POISON else value)

        return [
            sql.translated(term, self._values(variable, raw=True), self.options, number)
            for term in summary.terms
        ]

    def _tame(self, summary: Totals, variable: int) -> list[Sql]:
        """For each of the summary's columns, a test that no arithmetic on it can overflow or underflow."""
        power = max(_largest_power(term, self.options) for term in summary.terms)
        least, most = (double(10 ** (sign * _TAME_DIGITS / power)) for sign in (-1, 1))
        tests = []
        for role in summary.columns:
            value = self._values(variable, raw=True)[role]
            if self.types[self.variables[variable][role]].family in ("integer", "boolean") and power == 1:
                tests.append(sql.is_present(value))
            else:
                tests.append(exp.or_(value.between(least, most), value.eq(0), (-value).between(least, most)))
        return tests

    def direct(self, summary: Totals) -> str | None:
        """For each variable, the summary's aggregates as the server's own, if it has stable ones.

        In the place of a higher moment stands the sum of the plain product.
        """
        templates = {"mean": "AVG(:x)", "sum": "SUM(:x)", **self.source.dialect.functions}
        if not {"var", *(each.function for each in summary.aggregates[1:])} <= {*templates, "central"}:
            return None
        is_plain = summary.terms == (X,) and summary.columns == ("x",) and not summary.careful
        outputs = {}
        for i, variable in enumerate(self.variables):
            values = [self._values(i)[role] for role in summary.columns]
            present, tame = [*map(sql.is_present, values)], exp.and_(*self._tame(summary, i))
            if is_plain:  # each comparison costs PostgreSQL about 4%, and `tiny` can follow where it matters
                tame = exp.Abs(this=self._values(i, raw=True)["x"]) <= double(10.0**_TAME_DIGITS)
            is_native = is_plain and not summary.shape and self.types[variable["x"]].native
            terms = [
                term if is_native else sql.only_if([tame], term).when(exp.and_(*present), double(SUSPECT))
                for term in self._terms(summary, i, SUSPECT)
            ]
            outputs[f"n_{i}"] = sql.count(sql.only_if(present[1:], values[0]))
            for wanted in summary.aggregates[1:]:
                if wanted.function == "central":
                    factors = [self._values(i, raw=True)["x"]] if is_plain else terms
                    outputs[f"{wanted.field}_{i}"] = sql.total(_product(factors, wanted.terms))
                    continue
                used = [terms[at] for at in wanted.terms]
                value = self._spelled(templates[wanted.function], *used)
                value = sql.total(used[0], careful=True) if wanted.careful else value
                outputs[f"{wanted.field}_{i}"] = (
                    self._spelled(_EXACT_AS_DOUBLE, value) if is_native else value
                )
        return self._text(sql.grouped("rows", self._keys, outputs), native=is_plain and not summary.shape)

    def tiny(self) -> str:
        """The count of the values whose squares round to 0, in the groups that have any."""
        values = [self._values(i, raw=True)["x"] for i in range(len(self.variables))]
        tests = [exp.and_(x.neq(0), x.between(double(-TINY), double(TINY))) for x in values]
        return self._text(sql.grouped("rows", self._keys, {"count": sql.count()}).where(exp.or_(*tests)))

    def guarded(self, summary: Totals) -> str:
        """The same, in a way that no value can stop or spoil, and that loses no digits to an offset.

        A row with an infinite, huge or tiny number is in a cell of its own, and no arithmetic is done on it.
        So after the keys come each variable's columns, which only such a cell fills, and the count of rows.
        Then come each variable's sums: of its terms, or of its `products` and then their centres.
        """
        poison = POISON if summary.kind == "sums" else MILD_POISON
        wild, terms, centres = (dict[str, Sql]() for _ in range(3))
        outputs = {"count": sql.count()}
        for i in range(len(self.variables)):
            values = {role: self._values(i)[role] for role in summary.columns}
            tame = self._tame(summary, i)
            wild |= {
                f"odd_{role}_{i}": sql.only_if([sql.negated(exp.and_(*tame))], v)
                for role, v in values.items()
            }
            named = {
                f"term{j}_{i}": sql.only_if(tame, term)
                for j, term in enumerate(self._terms(summary, i, poison))
            }
            middles = (
                {} if summary.kind == "sums" else {f"centre{j}_{i}": own(n) for j, n in enumerate(named)}
            )
            terms |= named
            centres |= middles
            outputs |= self._about_centres(summary, i, [*map(own, named)], [*map(own, middles)])
        kept = [*self._keys, *map(own, wild)]
        steps = {"terms": sql.step("rows", self._keys, wild | terms)}
        if centres:
            means = {
                name: sql.over(exp.Avg(this=term), self._keys, self.source.dialect)
                for name, term in centres.items()
            }
            steps["centred"] = sql.step("terms", [*kept, *map(own, terms)], means)
        return self._text(sql.grouped([*steps][-1], kept, outputs), steps)

    @staticmethod
    def _about_centres(
        summary: Totals, variable: int, terms: list[Sql], centres: list[Sql]
    ) -> dict[str, Sql]:
        """Sums only: of the terms less their centres, and of the products of those."""
        outputs = {f"n_{variable}": sql.count(terms[0])}
        if not centres:
            sums = (sql.total(term, careful=summary.careful) for term in terms)
            return outputs | {f"sum{j}_{variable}": total for j, total in enumerate(sums)}
        terms = [sql.operated(exp.Sub, *pair) for pair in zip(terms, centres, strict=True)]
        for factors in summary.products:
            outputs[f"{field_of(factors)}_{variable}"] = sql.total(_product(terms, factors))
        return outputs | {f"from{j}_{variable}": exp.Max(this=each.copy()) for j, each in enumerate(centres)}

    def distinct_values(self) -> str:
        """The columns of numbers, each once and in the order of first use, and the count of such rows."""
        columns = [*self._keys, *map(own, self._aliases.values())]
        return self._text(sql.grouped("rows", columns, {"count": sql.count()}))

    @staticmethod
    def _is_count(freq: Sql) -> Sql:
        return exp.and_(freq.between(1, double(MOST_COUNTED)), freq.eq(exp.Floor(this=freq.copy())))

    def sizes(self) -> str:
        """For each variable, the rows that count. With `freq`, also those with a sound one, and its sum."""
        outputs = {}
        for i in range(len(self.variables)):
            x, freq = self._values(i)["x"], self._values(i).get("freq")
            outputs[f"n_{i}"] = sql.count(x if freq is None else sql.only_if([freq.neq(0)], x))
            if freq is not None:
                sound = sql.only_if([sql.is_present(x), self._is_count(freq)], freq)
                outputs |= {f"sound_{i}": sql.count(sound), f"total_{i}": sql.total(sound)}
        return self._text(sql.grouped("rows", self._keys, outputs))

    def batches(self, size: int) -> list["Queries"]:
        """The same, for that many variables at a time."""
        starts = range(0, len(self.variables), size)
        return [replace(self, variables=self.variables[start : start + size]) for start in starts]

    def ranks(self, wanted: Iterable[Sequence[int]]) -> str:
        """The first variable's values at some ranks, each with the first and the last rank that it holds.

        A row of `wanted` is a size of group, and the ranks to fetch from every such group, counted from 1.
        """
        dialect, values = self.source.dialect, self._values(0)
        x, freq = values["x"], values.get("freq")
        windows = {
            "size": sql.over(sql.count() if freq is None else sql.total(freq), self._keys, dialect),
            "last": sql.over(exp.RowNumber() if freq is None else sql.total(freq), self._keys, dialect, x),
        }
        ranked = sql.step("rows", [*self._keys, x, *filter(None, [freq])], windows).where(sql.is_present(x))
        rows = [[exp.convert(value) for value in row] for row in wanted]
        names = [f"rank{j}" for j in range(len(rows[0]) - 1)]
        first, last = own("last"), own("last")
        if freq is None:
            holds = last.isin(*map(own, names))
        else:
            ranked, first = ranked.where(self._is_count(freq)), last - freq + 1
            holds = exp.or_(*(own(name).between(first, last) for name in names))
        # ClickHouse joins no double to an integer.
        size = own("size") if freq is None else exp.cast(own("size"), "bigint")
        select = sql.step("ranked", [*self._keys, x, own("size")], {"start": first, "end": last})
        select = select.join("ci_wanted", on=size.eq(own("rows_in"))).where(holds)
        table = sql.listed(["rows_in", *names], rows, dialect)
        return self._text(select, {"ranked": ranked, "wanted": table})
