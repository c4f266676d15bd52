"""Summaries as DuckDB SQL, for both the macros and relations."""

from collections.abc import Callable, Iterable, Mapping

from cisql.core._summaries import Aggregate, Totals

_TEMPLATES = {
    **{sign: f"({{}} {sign.upper()} {{}})" for sign in ("+", "-", "*", "/", "<", "<=", "=", "and")},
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


def is_present(double: str) -> str:
    """True unless the number is NULL or NaN. DuckDB's NaN equals itself."""
    return f"{double} <> 'NaN'"


def where_present(value: str, columns: Iterable[str], condition: str | None = None) -> str:
    """`value`, or NULL in the rows that do not count."""
    tests = [*filter(None, [condition]), *map(is_present, columns)]
    return shared(f"CASE WHEN {' AND '.join(tests)} THEN {value} END")


def terms(
    summary: Totals, values: Mapping[str, str], condition: str | None, option: Callable[[str], str]
) -> list[str]:
    """The summary's terms, given its columns as doubles."""
    operations: dict[str, Callable[..., str]] = {
        name: template.format for name, template in _TEMPLATES.items()
    }
    operations |= {"column": values.__getitem__, "option": option, "number": lambda value: f"{value:g}"}
    columns = [values[role] for role in summary.columns]
    return [where_present(term.translate(operations), columns, condition) for term in summary.terms]


def aggregate(wanted: Aggregate, terms: list[str]) -> str:
    return _AGGREGATES[wanted.function].format(*(terms[i] for i in wanted.terms))


def struct(fields: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{text(name)}: {value}" for name, value in fields.items()) + "}"
