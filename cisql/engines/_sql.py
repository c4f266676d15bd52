"""Summaries as DuckDB SQL, for both the macros and relations."""

from collections.abc import Callable, Mapping

from cisql.core._summaries import Aggregate, Totals

_TEMPLATES = {
    **{sign: f"({{}} {sign.upper()} {{}})" for sign in ("+", "-", "*", "/", "<", "<=", "=", "and", "or")},
    **{name: name + "({})" for name in ("abs", "floor", "ln", "sqrt")},
    "if": "CASE WHEN {} THEN {} ELSE {} END",
    "pow": "pow({}, {})",
}
_AGGREGATES = {
    "count": "count({0})",
    "sum": "sum({0})",
    "mean": "favg({0})",  # avg drifts by more than the standard error when many rows share a large offset
    "var": "covar_samp({0}, {0})",  # in DuckDB 1.4, var_samp stops the query at an infinity or an overflow
    "cov": "covar_samp({0}, {1})",
}


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def text(value: str) -> str:
    return "'" + value.replace("'", "''") + "'"


def shared(expression: str) -> str:
    """DuckDB evaluates a repeated call once, but a repeated CASE every time. Unary plus is a call."""
    return f"+({expression})"


def without_nan(double: str) -> str:
    return shared(f"nullif({double}, 'NaN'::DOUBLE)")


def terms(
    summary: Totals, values: Mapping[str, str], condition: str | None, option: Callable[[str], str]
) -> list[str]:
    """The summary's terms, NULL in the rows that do not count."""

    def column(role: str) -> str:
        tests = [f"{values[other]} IS NOT NULL" for other in summary.columns if other != role]
        tests += [condition] if condition else []
        return shared(f"CASE WHEN {' AND '.join(tests)} THEN {values[role]} END") if tests else values[role]

    operations: dict[str, Callable[..., str]] = {
        name: template.format for name, template in _TEMPLATES.items()
    }
    operations |= {"column": column, "option": option, "number": lambda value: f"{value:g}"}
    return [
        shared(term.translate(operations)) if term.operation == "if" else term.translate(operations)
        for term in summary.terms
    ]


def aggregate(wanted: Aggregate, terms: list[str]) -> str:
    return _AGGREGATES[wanted.function].format(*(terms[i] for i in wanted.terms))


def struct(fields: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{text(name)}: {value}" for name, value in fields.items()) + "}"
