"""What the cells of each column look like. One query tells it for all, as a file may have hundreds."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from duckdb import DuckDBPyRelation as Relation

from cisql.engines.sql._text import text
from cisql.sources.text._cells import FORMULA, LETTERS, POINT, WORDS, absent, among
from cisql.sources.text._numbers import UNIT, showing

_SAMPLE = 200


class Profile(NamedTuple):
    """All but the first two are counts of cells that hold something."""

    sample: list[str]  # the first distinct ones
    unit: str | None = None  # the commonest sign of money or per cent
    cells: int = 0
    gaps: int = 0  # NA and the like, which alone among these hold nothing
    not_with_point: int = 0  # that a plain cast cannot read
    not_with_comma: int = 0  # nor one with a decimal comma
    points: int = 0  # that can only have a decimal point
    commas: int = 0
    comma_groups: int = 0  # that show commas between thousands
    point_groups: int = 0
    twofold: int = 0  # such as 1.250
    hundreds: int = 0  # whole or stored numbers of three digits or more
    padded: int = 0
    bits: int = 0  # 0 and 1
    numbers: int = 0  # other cells with digits
    words: int = 0  # yes and no
    letters: int = 0  # y and n
    percents: int = 0
    formulas: int = 0


def _has(pattern: str) -> str:
    return f"regexp_matches(v, {text(pattern)})"


def profiles(cells: Relation, columns: Mapping[int, str], kept: str = "true") -> dict[int, Profile]:
    """`columns` gives SQL for each. All rows are counted, but the sample and unit are of those `kept`."""
    tests = {
        "cells": "true",
        "not_with_point": f"TRY_CAST(replace(v, '{POINT}', '.') AS DOUBLE) IS NULL",
        "not_with_comma": f"contains(v, '.') OR TRY_CAST(translate(v, ',{POINT}', '..') AS DOUBLE) IS NULL",
        "points": _has(showing(".")),
        "commas": _has(showing(",")),
        # Dollars and pounds have no third decimal after a comma.
        "comma_groups": _has(r"\d,\d{3}") + f" AND ({_has(showing('.'))} OR {_has('^[-( ]*[$£]')})",
        "point_groups": _has(r"\d\.\d{3}") + f" AND {_has(showing(','))}",
        "twofold": _has(r"\d[.,]\d{3}"),
        "hundreds": _has(rf"^[^\d.,{POINT}]*\d{{3,}}({POINT}\d+)?\D*$"),
        "padded": _has(r"^\s*0\d"),
        "bits": "TRY_CAST(v AS DOUBLE) IN (0, 1)",
        "numbers": _has(r"\d") + " AND coalesce(TRY_CAST(v AS DOUBLE) NOT IN (0, 1), true)",
        "words": among("v", WORDS),
        "letters": among("v", LETTERS),
        "percents": "contains(v, '%')",
        "formulas": f"contains(v, '{FORMULA}')",
    }
    counts = {name: f"sum(CASE WHEN NOT gap AND ({test}) THEN n ELSE 0 END)" for name, test in tests.items()}
    counts["gaps"] = "sum(CASE WHEN gap THEN n ELSE 0 END)"
    unit = f"nullif(regexp_extract(v, {text(UNIT)}), '')"
    long = cells.project(
        f"CASE WHEN {kept} THEN row END AS row, unnest({[*columns]}) AS i, "
        f"unnest([{', '.join(columns.values())}]::VARCHAR[]) AS v"
    )
    values = long.filter("v <> ''").aggregate(
        f"i, v, min(row) AS row, count(*) AS n, {absent('v')} AS gap", "i, v"
    )
    found = values.aggregate(
        f"i, coalesce(min_by(v, row, {_SAMPLE}) FILTER (NOT gap AND row IS NOT NULL), []), "
        f"mode({unit} ORDER BY row) FILTER (row IS NOT NULL AND {_has('[0-9]')}), "
        + ", ".join(counts[name] for name in Profile._fields[2:]),
        "i",
    )
    return defaultdict(lambda: Profile([]), {i: Profile(*rest) for i, *rest in found.fetchall()})
