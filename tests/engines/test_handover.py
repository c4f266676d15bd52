"""What DuckDB is given must hold no memory of Python's, or Arrow's threads can abort the process at exit."""

import gc
import weakref

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import cisql
from cisql.engines._handover import owned_table
from cisql.sql import _connection

ROWS = "(SELECT i % 2 AS g, i % 3 AS f, sin(i) AS x FROM range(30) r(i))"


@pytest.fixture
def still_lent(monkeypatch):
    """Counts the NumPy arrays that were lent to Arrow and that it still holds."""
    lent, py_buffer = [], pa.py_buffer

    def lend(values):
        lent.append(weakref.ref(own := values.copy()))
        return py_buffer(own)

    def count():
        gc.collect()
        assert lent
        return sum(each() is not None for each in lent)

    monkeypatch.setattr(pa, "py_buffer", lend)
    return count


@pytest.mark.parametrize(
    "value",
    [
        "ci_mean(x)",
        "ci_mean(x, confidence := 0.9 + g / 100)",
        "ci_simultaneous(x, f)",
        "ci_pool(2, x, 1)",
        "ci_detectable_effect(100 + g, 1)",
    ],
)
def test_the_result_of_a_function(monkeypatch, still_lent, value):
    results = []

    def kept(function):
        def keeping(*arguments):
            results.append(function(*arguments))
            return results[-1]

        return keeping

    functions = {name: (kept(function), kind) for name, (function, kind) in _connection._functions().items()}
    monkeypatch.setattr(_connection, "_functions", lambda: functions)
    with cisql.connect() as con:
        assert len(con.sql(f"SELECT {value} FROM {ROWS} GROUP BY g").fetchall()) == 2
    assert results
    assert still_lent() == 0


def test_the_result_of_a_relation(still_lent):
    con = duckdb.connect()
    result = cisql.mean(con.sql(f"FROM {ROWS}"), "x", by="g")
    assert still_lent() == 0
    assert len(result.fetchall()) == 2


def test_a_table_of_any_types():
    values = np.arange(4)
    lent, numbers = weakref.ref(values), pa.array(values)
    table = pa.table(
        {
            "sliced": pa.chunked_array([numbers[:1], numbers[1:]]),
            "coded": pa.DictionaryArray.from_arrays(numbers, numbers),
            "nested": pa.StructArray.from_arrays([numbers], ["a"]),
            "absent": pa.nulls(4),
        }
    )
    expected, schema, table = table.to_pylist(), table.schema, owned_table(table)
    del values, numbers
    assert (lent(), table.to_pylist(), table.schema) == (None, expected, schema)
    assert owned_table(schema.empty_table()) == schema.empty_table()
