"""The way out, where a query gives a ci_ aggregate a clause that DuckDB allows no macro."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from cisql._errors import one_line
from cisql.core._errors import ArgumentError

# By what the query holds, and by the words of DuckDB 1 and 2.
_ADVICE = {
    (r"\b(FILTER|DISTINCT|ORDER)\b", r'"ci_\w+" is a Macro Function'): (
        "For FILTER, write {name}(CASE WHEN condition THEN x END, ...). "
        "For DISTINCT, write list_{name}(list(DISTINCT x), ...). It needs no ORDER BY."
    ),
    (r"\bOVER\b", r"Window function macro|ci_\w+\W* is not an aggregate"): (
        "For a window, write list_{name}(list(x) OVER w, ...), with a list in place of each column."
    ),
    (r"\bPIVOT\b", r"aggregate of a PIVOT|Pivot expression must"): (
        "Compute {name} in a subquery that groups by the pivot's keys, and pivot that USING first(...)."
    ),
    (r"\bunnest\b.*\bGROUP\s+BY\s+ALL\b", r"GROUP BY ALL|Cannot group on an UNNEST|Cannot mix aggregates"): (
        "Name the keys after GROUP BY, or write FROM {name}_by('table', x, ..., ['key'])."
    ),
}


@contextmanager
def advised(sql: str) -> Iterator[None]:
    try:
        yield
    except duckdb.Error as error:
        words = one_line(error)
        names = re.findall(r"\bci_\w+", words) + re.findall(r"\b(ci_\w+)\s*\(", sql.lower())
        for (clause, complaint), advice in _ADVICE.items():
            if names and re.search(f"(?is){clause}", sql) and re.search(f"(?i){complaint}", words):
                raise ArgumentError(f"{words.rstrip('.')}. {advice.format(name=names[0])}") from None
        raise
