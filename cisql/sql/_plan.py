"""The query behind a call of the table form. DuckDB asks for it while it binds the call.

It reads _ci_rows, which is the source with the call's columns beside it, and has three stages: the summary of
each group, one call of Python for many groups, and the results as rows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cisql.core.call._procedure import Call
from cisql.core.summaries._members import PREDICTOR
from cisql.core.summaries._roles import ARM, COMPARED, KEYS, LIMITS
from cisql.core.summaries._summaries import Cells, Sample, Totals, row_roles, totals_in
from cisql.core.summaries._terms import LARGEST
from cisql.engines._arrow import result_schema
from cisql.engines._margins import ROLLUP
from cisql.engines._request import result_names
from cisql.engines.sql._text import identifier, text
from cisql.engines.sql.duckdb import _terms, _totals
from cisql.engines.sql.duckdb._margins import rollup_order
from cisql.sql._requests import AS_GIVEN
from cisql.sql.writing._summaries import passes_flags
from cisql.sql.writing._text import literal

BOUNDS = ("estimate", "lower", "upper")
_ROLLUP = f"_ci_{ROLLUP}"


def sees_all_groups(call: Call) -> bool:
    """Rows go a batch of groups at a time, unless a group's result depends on the others."""
    return (
        totals_in(call.summary) is not None or call.counts_family or call.needs_all_groups or call.has_domains
    )


def _select(outputs: Mapping[str, str], source: str, groups: Sequence[str] = ()) -> str:
    listed = ", ".join(f"{value} AS {name}" for name, value in outputs.items())
    return f"SELECT {listed} FROM {source}" + (f" GROUP BY {', '.join(groups)}" if groups else "")


def _same(names: Sequence[str]) -> dict[str, str]:
    return {name: name for name in names}


@dataclass(frozen=True)
class Plan:
    call: Call
    request: str  # what Python gets with the data
    by: Sequence[str]
    columns: Mapping[str, str]  # of _ci_rows, by role
    as_given: bool = False  # whether the call's untyped argument goes to Python as it is

    @cached_property
    def keys(self) -> list[str]:
        return [f"_ci_k{i}" for i in range(len(self.by))]

    @property
    def labels(self) -> list[str]:
        """The columns that tell the groups apart."""
        return self.keys + [_ROLLUP] * self.call.has_margins

    def _value(self, role: str) -> str:
        if role == "x" and self.call.labels:
            return f"CASE WHEN {self.columns['factor']} IS NOT NULL THEN 1 END::DOUBLE"
        column, options = self.columns[role], self.call.options
        if self.as_given and role == self.call.untyped:
            return column
        if role in KEYS:
            return f"_ci_key({column})"
        if role != "x":
            return f"_ci_number({column})"
        if "y" in self.columns:
            return f"_ci_number({column})"
        marks = [f"{options[name]:.17e}" for name in COMPARED if options.get(name) is not None]
        marks += [self.columns[name] for name in LIMITS if name in self.columns]
        ties = [f"_ci_tie({column}, {mark})" for mark in marks]
        number = f"_ci_moment({column})" if self.call.dated else f"_ci_number({column})"
        return f"coalesce({', '.join([*ties, number])})"

    def _has_level(self, option: str) -> str:
        level = self.call.options[option]
        written = f"'{level}'::DOUBLE" if isinstance(level, float) else literal(level)
        return f"_ci_is({self.columns['factor']}, {written})"

    @property
    def _blanked(self) -> dict[str, str]:
        """The columns of the keys that only tell whether a value is there, by role."""
        summary = self.call.summary
        return {role: f"_ci_{role}_blank" for role in summary.blanked} if isinstance(summary, Cells) else {}

    def _rows(self) -> str:
        """The keys, and a column for each role."""
        outputs = {key: f"_ci_key({identifier(name)})" for key, name in zip(self.keys, self.by, strict=True)}
        outputs |= {f"_ci_{role}": self._value(role) for role in self.call.summary.columns}
        outputs |= {name: f"0 * {self._value(role)}" for role, name in self._blanked.items()}
        if self.call.summary.split:
            outputs |= {f"_ci_{level}": self._has_level(level) for level in "ab"}
        x = self.columns.get("x", "NULL")
        witness = self.columns[self.call.untyped] if self.call.untyped else x
        outputs |= {
            "_ci_type": f"CASE WHEN false THEN {witness} END",
            "_ci_flags": f"typeof({x}) = 'BOOLEAN'",
        }
        return _select(outputs, "_ci_rows")

    def _terms(self, totals: Totals, *, fine: bool) -> dict[str, list[str]]:
        values = {role: f"_ci_{role}" for role in self.call.summary.columns}
        parts = _terms.parts(
            totals, values, "_ci_{}".format, lambda name: f"{self.call.options[name]:.17e}", fine=fine
        )
        if passes_flags(totals):
            return {"": [f"CASE WHEN _ci_flags THEN _ci_x ELSE {parts[''][0]} END"]}
        return parts

    def _in_one_look(self, totals: Totals) -> tuple[str, dict[str, str]]:
        """The rows to total, and the totals of each part."""
        count, parts = len(totals.terms), self._terms(totals, fine=totals.kind != "sums")
        return "_ci_values", {
            name: _totals.in_one_look(totals, terms[:count], terms[count:]) for name, terms in parts.items()
        }

    def _about_means(self, totals: Totals, keys: Sequence[str]) -> tuple[str, dict[str, str]]:
        """The same where no aggregate gives a shape that survives an offset. Its rows can spill."""
        centres: dict[str, str] = {}
        parts = {}
        for name, terms in self._terms(totals, fine=False).items():
            own = {f"_ci_centre{name}{i}": term for i, term in enumerate(terms)}
            centres |= {
                each: f"CASE WHEN abs(avg({term})) < {LARGEST} THEN avg({term}) ELSE 0 END"
                for each, term in own.items()
            }
            beside = {f"centre{i}": f"max({each})" for i, each in enumerate(own)}
            parts[name] = _totals.aggregated(
                totals, [f"({term} - {each})" for each, term in own.items()], **beside
            )
        means = _select({f"{key}_own": key for key in keys} | centres, "_ci_values", keys)
        same = " AND ".join(f"{key} IS NOT DISTINCT FROM {key}_own" for key in keys)
        return f"_ci_values JOIN ({means}) ON {same or 'true'}", parts

    def _groups(self) -> str:
        """The keys, and each group's summary as _ci_data."""
        summary, totals = self.call.summary, totals_in(self.call.summary)
        witness = {"_ci_type": "CASE WHEN false THEN any_value(_ci_type) END"}
        if totals is None:
            row = {
                role: _terms.arm("_ci_a", "_ci_b") if role == ARM else f"_ci_{role}"
                for role in row_roles(summary)
            }
            data = f"list({row['x'] if list(row) == ['x'] else _terms.struct(row)})"
            return _select(_same(self.keys) | witness | {"_ci_data": data}, "_ci_values", self.keys)
        inner = {role: f"_ci_{role}" for role in summary.keys} if isinstance(summary, Cells) else {}
        inner |= self._blanked
        keys = [*self.keys, *inner.values()]
        rows, parts = (
            self._about_means(totals, keys) if _totals.takes_powers(totals) else self._in_one_look(totals)
        )
        fields = {"totals": parts.get("") or _terms.struct(parts)}
        fields |= {level: f"bool_or(_ci_{level})" for level in "ab" if totals.split}
        if isinstance(summary, Cells) and summary.anonymous:
            inner = {role: f"CASE WHEN {key} IS NOT NULL THEN 0::TINYINT END" for role, key in inner.items()}
        cells = _select(_same(self.keys) | witness | {"_ci_data": _terms.struct(fields | inner)}, rows, keys)
        return (
            _select(_same(self.keys) | witness | {"_ci_data": "list(_ci_data)"}, f"({cells})", self.keys)
            if inner
            else cells
        )

    def _all_groups(self) -> str:
        """With margins, also those of each prefix of the keys."""
        if not self.call.has_margins:
            return self._groups()
        prefixes = (replace(self, by=self.by[: len(self.by) - count]) for count in range(len(self.by) + 1))
        return " UNION ALL BY NAME ".join(
            f"SELECT *, {count}::BIGINT AS {_ROLLUP} FROM ({plan._groups()})"
            for count, plan in enumerate(prefixes)
        )

    def _results(self) -> str:
        """Lists of keys, and beside them Python's answer, which has a list for each column."""
        gathered, witness = "[{}]", "_ci_type"
        if sees_all_groups(self.call):
            gathered, witness = "list({})", "CASE WHEN false THEN any_value(_ci_type) END"
        data = gathered.format("_ci_data")
        sent = {"groups": data, "type": witness} | ({AS_GIVEN: "true"} if self.as_given else {})
        sent |= {ROLLUP: gathered.format(_ROLLUP)} if self.call.has_margins else {}
        answer = f"_ci_table({text(self.request)}, {_terms.struct(sent)})"
        outputs = {key: gathered.format(key) for key in self.labels} | {
            "_ci_type": witness,
            "_ci_result": answer,
        }
        return _select(outputs, "_ci_groups")

    def _stages(self) -> str:
        totals = totals_in(self.call.summary)
        held = (
            "MATERIALIZED"
            if self.call.has_margins or (totals and _totals.takes_powers(totals))
            else "NOT MATERIALIZED"
        )
        stages = f"_ci_values AS {held} ({self._rows()}), _ci_groups AS ({self._all_groups()})"
        return f"WITH {stages} {self._results()}"

    def _by_type(self) -> str:
        """The stages for a number, and those for anything else. DuckDB drops one of them while it plans."""
        summary = Sample(columns=self.call.summary.columns, split=self.call.summary.split)
        other = replace(self, call=replace(self.call, summary=summary), as_given=True)
        branches = (
            f"FROM ({plan._stages()}) WHERE {'NOT ' * plan.as_given}_ci_is_number(_ci_type)"
            for plan in (self, other)
        )
        return " UNION ALL ".join(branches)

    @property
    def sql(self) -> str:
        call, may_list = self.call, self.call.untyped == PREDICTOR
        names = [*["contrast"] * may_list, *result_schema(call, None).names]
        owned = "list_select({}, _ci_result.owner)" if call.contrasts or may_list else "{}"
        flat = {key: f"unnest({owned.format(key)})" for key in self.labels}
        for name in names:
            value = f"_ci_result.{identifier(name)}"
            if call.dated and name in BOUNDS:
                value = f"_ci_typed(_ci_type, {value}, _ci_result.{name}_moment)"
            flat[f"_ci_{name}"] = f"unnest({value})"
        titles = [*self.by, *result_names([ROLLUP] * call.has_margins + names, self.by, fold=True)]
        outputs = [f"{name} AS {identifier(title)}" for title, name in zip(titles, flat, strict=True)]
        order = [f"{key} ASC NULLS LAST" for key in self.keys]
        order = rollup_order(self.keys, _ROLLUP) if call.has_margins else order
        if call.contrasts or may_list:
            flat["_ci_row"] = "generate_subscripts(_ci_result.owner, 1)"
            order.append("_ci_row ASC")
        if may_list:  # only the type of x tells whether there is a column of contrasts
            first, flat["_ci_type"] = len(self.labels), "_ci_type"
            fields = [*zip(titles[first : first + 2], ("_ci_contrast", "_ci_estimate"), strict=True)]
            several, one = (_terms.struct(dict(each)) for each in (fields, fields[1:]))
            outputs[first : first + 2] = [f"unnest(_ci_if(_ci_is_several(_ci_type), {several}, {one}))"]
        results = self._by_type() if call.untyped else self._stages()
        return f"SELECT {', '.join(outputs)} FROM ({_select(flat, f'({results})')})" + (
            f" ORDER BY {', '.join(order)}" if order else ""
        )
