"""Write the SQL macros in udfs/ from the declarations: `python -m cisql._macros`."""

import inspect
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from cisql._connection import macro_folder
from cisql.core._planning import PLANNERS
from cisql.core._procedure import STATS_FORMS, Procedure, StatsForm
from cisql.core._summaries import MOMENTS, PAIRED, Summary, Totals
from cisql.core._terms import X
from cisql.engines import _sql
from cisql.estimators._declare import ESTIMATORS, Estimator

_HEADER = (
    "-- Generated from the Python declarations by `python -m cisql._macros`. Edit those, not this file.\n"
)
_NOT_IN_SQL = ("by", "standard_error", "z1", "sum_z2")
_KEYWORDS = ("at", "time", "trim")


@dataclass(frozen=True)
class _Macro:
    name: str
    parameters: Mapping[str, Any]  # each with its default, or inspect.Parameter.empty
    doc: str
    body: str

    @property
    def arguments(self) -> list[str]:
        return [
            _name(name) if value is inspect.Parameter.empty else f"{_name(name)} := {_literal(value)}"
            for name, value in self.parameters.items()
        ]

    @property
    def sql(self) -> str:
        comment = "\n".join(f"-- {line}".rstrip() for line in self.doc.splitlines())
        listed = textwrap.indent(_wrapped(self.arguments, 104), "    ")
        return f"{comment}\nCREATE OR REPLACE TEMP MACRO {self.name}(\n{listed}\n) AS {self.body};\n"


def _wrapped(items: Iterable[str], width: int, indent: str = "") -> str:
    """A comma-separated list whose lines break only between items."""
    line = ", ".join(item.replace(" ", "\0") for item in items)
    lines = textwrap.fill(
        line, width, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )
    return lines.replace("\0", " ")


def _name(name: str) -> str:
    return _sql.identifier(name) if name in _KEYWORDS else name


def _literal(value: Any) -> str:
    if value is None or value != value:
        return "NULL"
    return _sql.text(value) if isinstance(value, str) else str(value).lower()


def _parameters(signature: inspect.Signature) -> dict[str, Any]:
    return {name: p.default for name, p in signature.parameters.items() if name not in _NOT_IN_SQL}


def _struct(fields: Mapping[str, str]) -> str:
    line = _sql.struct(fields)
    if len(line) < 90:
        return line
    entries = ",\n".join(f"{_sql.text(name)}: {value}" for name, value in fields.items())
    return "{\n" + textwrap.indent(entries, "    ") + "\n}"


def _call(udf: str, function: str, options: Mapping[str, str], data: str) -> str:
    entries = {"function": _sql.text(function), **options}
    request = _wrapped((f"'{name}': {value}" for name, value in entries.items()), 96, "    ")
    return f"{udf}(\n" + textwrap.indent(f"to_json({{{request}}})::VARCHAR,\n{data}", "    ") + "\n)"


def _udf(procedure: Procedure) -> str:
    return "_ci_contrasts" if procedure.contrasts else "_ci_gapped" if procedure.gap else "_ci_interval"


def _summary(summary: Summary, values: Mapping[str, str]) -> str:
    if not isinstance(summary, Totals):
        row = {role: values[role] for role in summary.columns}
        return f"list({_sql.struct(row) if len(row) > 1 else row['x']})"
    parts = {}
    for level in summary.parts.values():
        terms = _sql.terms(summary, values, level and f"factor = {level}", lambda name: f"{name}::DOUBLE")
        inside = (
            "\n" + textwrap.indent(",\n".join(terms), "    ") + "\n"
            if len("".join(terms)) > 80
            else ", ".join(terms)
        )
        parts[level or ""] = f"_ci_{summary.kind}({inside})"
    return _struct(parts) if summary.split else parts[""]


def _table_macro(estimator: Estimator) -> _Macro:
    parameters = _parameters(estimator.signature) | dict.fromkeys(
        estimator.positional, inspect.Parameter.empty
    )
    values = {
        role: name if role == "factor" else f"_ci_number({_name(name)})"
        for name, role in estimator.roles.items()
    }
    optional = [name for name in estimator.roles if name not in estimator.positional]

    def given(name: str) -> str:
        return f"_ci_given({name})" if name in optional else f"{name} IS NOT NULL"

    # DuckDB folds these conditions while planning, so only the summary that is needed gets computed.
    users: dict[tuple[str, str], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, method in estimator.procedure.methods.items():
        switch = " OR ".join(map(given, method.given))
        variants = (
            {f"NOT ({switch})": method, f"({switch})": method.instead} if method.instead else {"": method}
        )
        for condition, variant in variants.items():
            users[variant.summary.name, _summary(variant.summary, values)][condition].append(name)
    summaries = {}
    for (name, sql), conditions in users.items():
        tests = []
        for condition, methods in conditions.items():
            everyone = len(methods) == len(estimator.procedure.methods)
            test = [] if everyone else [f"method IN ({', '.join(map(_sql.text, methods))})"]
            tests.append(" AND ".join([*test, *filter(None, [condition])]))
        guarded = f"CASE WHEN {' OR '.join(tests)}\n" + textwrap.indent(f"THEN {sql} END", "    ")
        summaries[name] = sql if len(users) == 1 else guarded
    options = {name: _name(name) for name in parameters if name not in estimator.roles}
    options |= {name: f"nullif({given(name)}, false)" for name in optional}
    body = _call(_udf(estimator.procedure), estimator.name, options, _struct(summaries))
    return _Macro(f"ci_{estimator.name}", parameters, estimator.doc, body)


def _figures(names: list[str]) -> str:
    fields = {
        ("factor" if name == "level" else name): name if name == "level" else f"{name}::DOUBLE"
        for name in names
    }
    return f"list({_struct(fields)})" if "level" in names else _struct(fields)


def _stats_macro(name: str, form: StatsForm) -> _Macro:
    parameters = _parameters(form.signature)
    options = {option: _name(option) for option in parameters if option not in form.figures}
    body = _call(_udf(form.procedure), name, options, _figures(form.figures))
    return _Macro(f"ci_{name}", parameters, inspect.getdoc(form.build) or "", body)


def _planning_macros() -> Iterator[_Macro]:
    for planner in PLANNERS:
        parameters = _parameters(inspect.signature(planner))
        options = {name: name for name, value in parameters.items() if isinstance(value, str)}
        body = _call(
            "_ci_size", planner.__name__, options, _figures([p for p in parameters if p not in options])
        )
        yield _Macro(f"ci_{planner.__name__}", parameters, inspect.getdoc(planner) or "", body)


def _summary_helpers() -> str:
    def overload(summary: Totals) -> str:
        names = ["x", "y", "z"][: len(summary.terms)]
        fields = {wanted.field: _sql.aggregate(wanted, names) for wanted in summary.aggregates}
        return f"({', '.join(names)}) AS {_struct(fields)}"

    sums = ",\n    ".join(overload(Totals("", "sums", (X,) * count)) for count in (1, 2, 3))
    return f"""\
-- Any number as a double. Durations count in seconds.
CREATE OR REPLACE TEMP MACRO _ci_number
    (x INTERVAL) AS epoch(x),
    (x) AS x::DOUBLE;

-- Whether an optional column was passed. This is settled while planning, and computes nothing.
-- Without the lists, DuckDB would leave the type of a NULL open, and compute every summary.
CREATE OR REPLACE TEMP MACRO _ci_given(x) AS typeof(first([x])) <> typeof(first([NULL]));

-- favg keeps its digits under a large offset, and covar_samp survives the infinities that stop var_samp.
-- On the DuckDB releases that engines/_states.py knows, register() replaces these two with faster forms.
CREATE OR REPLACE TEMP MACRO _ci_moments{overload(MOMENTS)};

CREATE OR REPLACE TEMP MACRO _ci_paired{overload(PAIRED)};

CREATE OR REPLACE TEMP MACRO _ci_sums
    {sums};
"""


def _catalog(macros: list[_Macro]) -> str:
    entries = sorted((m.name, ", ".join(m.arguments), m.doc.partition("\n")[0]) for m in macros)
    rows = ["    (" + ",\n     ".join(map(_sql.text, entry)) + ")" for entry in entries]
    head = "-- Lists every function.\nCREATE OR REPLACE TEMP MACRO ci_functions() AS TABLE FROM (VALUES\n"
    return head + ",\n".join(rows) + "\n) AS functions(name, arguments, description);\n"


def generate() -> dict[str, str]:
    """The text of each file in udfs/."""
    families: dict[str, list[_Macro]] = defaultdict(list)
    for estimator in ESTIMATORS.values():
        families[estimator.family].append(_table_macro(estimator))
    for name, form in STATS_FORMS.items():
        # A form without a table estimator of its own name is the noncentrality of a statistic.
        owner = ESTIMATORS.get(name.partition("_from_")[0])
        families[owner.family if owner else "effect_sizes"].append(_stats_macro(name, form))
    families["planning"] += _planning_macros()
    figures = ["n", "mean", "std"]
    pooling = (
        "Combine stored summaries into one (n, mean, std), exactly as if their rows had been read together."
    )
    parameters = dict.fromkeys(figures, inspect.Parameter.empty)
    families["pooling"].append(_Macro("ci_pool", parameters, pooling, f"_ci_pool(list({_figures(figures)}))"))

    files = {family: "\n".join(macro.sql for macro in macros) for family, macros in families.items()}
    files |= {
        "summaries": _summary_helpers(),
        "catalog": _catalog([m for ms in families.values() for m in ms]),
    }
    return {f"{name}.sql": f"{_HEADER}\n{text}" for name, text in files.items()}


if __name__ == "__main__":
    for file, text in generate().items():
        (macro_folder() / file).write_text(text, encoding="utf-8")
