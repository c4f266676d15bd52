"""Choose the engine that owns a table."""

import sys
from typing import Any

import duckdb
import pyarrow as pa

from cisql.engines import _duckdb, _pandas, _polars
from cisql.engines._request import Request


def evaluate(data: Any, request: Request) -> Any:
    if isinstance(data, _pandas.KINDS):
        return _pandas.evaluate(data, request)
    if isinstance(data, _polars.KINDS):
        return _polars.evaluate(data, request)
    if isinstance(data, duckdb.DuckDBPyRelation):
        return _duckdb.evaluate(data, request)
    if isinstance(data, pa.Table | pa.RecordBatch):
        return _polars.evaluate_arrow(data, request)
    spark = sys.modules.get("pyspark.sql")
    if spark and isinstance(data, spark.DataFrame):
        from cisql.engines import _spark

        return _spark.evaluate(data, request)
    raise TypeError(
        f"data must be a pandas, polars, DuckDB, Arrow or Spark table, not {type(data).__name__}. "
        "For a list or an array, pass pandas.Series(values)."
    )
