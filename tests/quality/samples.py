"""Small made-up tables, for which the tests give values from other software."""

import json

import pyarrow as pa

from tests.kit.support import ROOT

_TABLES = json.loads((ROOT / "tests/data/quality.json").read_text(encoding="utf-8"))
WIDTHS, STUDY, DRUMS, PAIRS = (pa.table(_TABLES[name]) for name in ("widths", "study", "drums", "pairs"))


def figures(row):
    return [row["estimate"], row["lower"], row["upper"]]


def beside(table, **columns):
    """With more columns of numbers. One value stands for all rows."""
    for name, values in columns.items():
        values = values if isinstance(values, list) else [values] * len(table)
        table = table.append_column(name, pa.array(values, pa.float64()))
    return table


def stacked(**tables):
    """As one table, with their names in the column g."""
    return pa.concat_tables(t.append_column("g", pa.array([name] * len(t))) for name, t in tables.items())
