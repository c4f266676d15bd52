"""Choose the engine that owns a table. One whose library is not loaded owns none, and stays unloaded."""

import sys
from typing import Any

from cisql.engines._request import Request


def evaluate(data: Any, request: Request) -> Any:
    if (duckdb := sys.modules.get("duckdb")) and isinstance(data, duckdb.DuckDBPyRelation):
        from cisql.engines.sql.duckdb import _evaluate as _duckdb
        from cisql.engines.sql.duckdb._margins import with_subtotals

        return (with_subtotals if request.call.has_margins else _duckdb.evaluate)(data, request)
    if sys.modules.get("pandas"):
        from cisql.engines.memory import _evaluate as _pandas
        from cisql.engines.memory import _windows

        if isinstance(data, _pandas.KINDS):
            return _pandas.evaluate(data, request)
        if isinstance(data, _windows.KINDS):
            return _windows.evaluate(data, request)
    if sys.modules.get("polars"):
        from cisql.engines.polars import _evaluate as _polars

        if isinstance(data, _polars.KINDS):
            return _polars.evaluate(data, request)
    pa, ds = sys.modules.get("pyarrow"), sys.modules.get("pyarrow.dataset")
    if (pa and isinstance(data, pa.Table | pa.RecordBatch | pa.RecordBatchReader)) or (
        ds and isinstance(data, ds.Dataset | ds.Scanner)
    ):
        from cisql.engines.memory import _arrow_tables

        return _arrow_tables.evaluate(data, request)
    spark = sys.modules.get("pyspark.sql")
    if spark and isinstance(data, spark.DataFrame):
        from cisql.engines.spark import _evaluate as _spark
        from cisql.engines.spark import _margins

        return (_margins.with_subtotals if request.call.has_margins else _spark.evaluate)(data, request)
    from cisql.engines.sql.servers import _table

    if _table.owns(data):
        return _table.evaluate(data, request)
    raise TypeError(
        "data must be a pandas, polars, DuckDB, Arrow, Spark, ibis or scan_sql table, "
        f"not {type(data).__name__}. For a list or an array, pass pandas.Series(values)."
    )
