"""Arrow datasets, scanners and readers give what their rows give as a table."""

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

import cisql
from tests.kit.support import close

ROWS = np.arange(60)
TABLE = pa.table(
    {
        "x": 1e9 + np.sin(ROWS),  # far from 0, so that the rows are read twice
        "y": np.cos(ROWS),
        "line": pa.array(["a", "b", None] * 20).dictionary_encode(),
        "arm": pa.array(ROWS % 2, pa.int8()),
        "code": pa.array(ROWS % 4).dictionary_encode(),
    }
)
KINDS = {
    "dataset": lambda table: ds.dataset(table.to_batches(7), schema=table.schema),
    "scanner": lambda table: ds.Scanner.from_batches(table.to_reader(7)),
    "reader": lambda table: table.to_reader(7),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("name", "columns", "options"),
    [
        ("correlation", ["x", "y"], {"by": "line"}),
        ("median", ["y"], {"by": "line", "adjust": "sidak"}),
        ("mean_diff", ["y", "arm", 1, 0], {}),
        ("mean", [], {"by": "code"}),
    ],
)
def test_the_result_is_the_tables(kind, name, columns, options):
    found, expected = (
        getattr(cisql, name)(data, *columns, **options) for data in (KINDS[kind](TABLE), TABLE)
    )
    assert found.schema == expected.schema
    assert found["n"] == expected["n"]
    assert found["lower"].to_pylist() == close(expected["lower"].to_pylist(), rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_wrong_calls_and_no_rows(kind):
    with pytest.raises(cisql.ArgumentError, match="'z'"):
        cisql.mean(KINDS[kind](TABLE), "z")
    with pytest.raises(cisql.ArgumentError, match="5"):
        cisql.mean_diff(KINDS[kind](TABLE), "y", "arm", 5, 0)
    assert cisql.mean(KINDS[kind](TABLE.slice(0, 0)), "y")["n"].to_pylist() == [0]
