"""DuckDB's dialect of the terms and aggregates, for both the macros and relations."""

from collections.abc import Callable, Iterable, Mapping

from cisql.core.summaries._rounding import LARGE, TINY, last_digits, lifted
from cisql.core.summaries._summaries import Totals
from cisql.core.summaries._terms import Term
from cisql.engines import _translation
from cisql.engines.sql import _text

_OPERATIONS = _text.operations_of(
    {
        # A test of the sign would part the rows in two, at a third of the aggregate's cost.
        "lift": f"CASE WHEN abs({{0}}) > {TINY} THEN {{0}} ELSE abs({{0}}) END",
        "careful_sum": "fsum({})",
        "mean": "favg({})",  # avg drifts by more than the standard error when many rows share a large offset
        "var": "covar_samp({0}, {0})",  # DuckDB 1.4's var_samp stops the query at an infinity or an overflow
        "cov": "covar_samp({}, {})",
    }
)


def seconds(moment: str) -> str:
    """A date or a timestamp as a double. epoch alone would make an infinite one NULL."""
    infinity = f"CASE WHEN {moment} = 'infinity' THEN 'inf' WHEN {moment} = '-infinity' THEN '-inf' END"
    return f"coalesce(epoch({moment}), ({infinity})::DOUBLE)"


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


def or_zero(double: str) -> str:
    return f"coalesce(nullif({double}, 'NaN'), 0)"


def _number(value: float) -> str:
    """DuckDB never divides as integers, so a whole number can be written plainly."""
    digits = _text.double(value)
    return digits if "." in digits else digits.removesuffix("e0")


def written(term: Term, values: Mapping[str, str], option: Callable[[str], str] = str) -> str:
    return _text.written(term, values, _OPERATIONS | {"option": option, "number": _number})


def terms(
    summary: Totals,
    values: Mapping[str, str],
    condition: str | None,
    option: Callable[[str], str],
    *,
    fine: bool = False,
) -> list[str]:
    """The summary's terms, given its columns as doubles. With `fine`, large ones' last digits follow."""
    values = {**values, **{role: or_zero(values[role]) for role in summary.zeroed}}
    columns = [values[role] for role in summary.columns]
    whole = [where_present(written(t, values, option), columns, condition) for t in lifted(summary).terms]
    if not fine:
        return whole
    # The rows of ordinary size are NULL, which costs an aggregate next to nothing.
    large = " OR ".join(f"abs({written(term, values, option)}) > {LARGE!r}" for term in summary.terms)
    chosen = [last_digits(term) for term in summary.terms]
    if len(chosen) == 1:  # `large` has already asked
        chosen = [chosen[0].arguments[1]]
    # Both levels share one CASE, and take the NULLs of their whole values. That saves up to a quarter.
    of_level = f" + 0 * {whole[0]}" if condition else ""
    return whole + [
        where_present(written(term, values, option), columns, f"({large})") + of_level for term in chosen
    ]


def parts(
    summary: Totals,
    values: Mapping[str, str],
    has_level: Callable[[str], str],
    option: Callable[[str], str],
    *,
    fine: bool = False,
) -> dict[str, list[str]]:
    """The `terms` for each field of the struct that `read_totals` reads. A lone part is named "", and bare.

    `has_level` tests for the level in the option a or b.
    """
    return {
        level or "": terms(summary, values, level and has_level(level), option, fine=fine)
        for level in summary.parts.values()
    }


def arm(is_a: str, is_b: str) -> str:
    return f"CASE WHEN {is_a} THEN 0::TINYINT WHEN {is_b} THEN 1::TINYINT END"


def aggregates(summary: Totals, terms: list[str]) -> dict[str, str]:
    return {each.field: _translation.aggregate(each, terms, _OPERATIONS) for each in summary.aggregates}


def struct(fields: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{_text.text(name)}: {value}" for name, value in fields.items()) + "}"
