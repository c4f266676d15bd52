"""Reference values and small helpers."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# The worked examples and tables of the source papers, recomputed independently of cisql. Each entry names
# its source. The printed figures beside them are often misprinted, so tests use only the recomputed ones.
PAPERS = json.loads((ROOT / "tests/data/papers.json").read_text(encoding="utf-8"))


def example(name):
    return PAPERS[name]["inputs"], PAPERS[name]["recomputed"]


def close(expected, rel=1e-9):
    """No absolute tolerance, which would hide errors in tiny bounds."""
    return pytest.approx(expected, rel=rel, abs=0)


def bounds(row):
    return [row["lower"], row["upper"]]


def only_row(connection, query):
    [row] = connection.execute(query).fetchall()
    return row


def groups(key="g", **samples):
    """A table with the columns g and x."""
    return {
        key: [name for name, values in samples.items() for _ in values],
        "x": [None if value is None else float(value) for values in samples.values() for value in values],
    }
