"""Arrow data for DuckDB to read, in memory that Arrow itself owns.

DuckDB reads through Arrow's scanner, whose threads let go of the data some time after the query has ended.
To free a buffer of NumPy's they need Python's lock, and a thread that asks for it while Python shuts down
aborts the process. A script that ends on a query would then fail at random, after its work is done.
"""

from typing import Any

import pyarrow as pa

_MEMORY = pa.default_cpu_memory_manager()


def owned_array(array: Any) -> Any:
    return array.copy_to(_MEMORY)


def owned_table(table: Any) -> Any:
    columns = [pa.chunked_array([*map(owned_array, each.chunks)], each.type) for each in table.columns]
    return pa.Table.from_arrays(columns, schema=table.schema)
