"""A result of any engine as an Arrow table."""

import sys
from typing import Any

import duckdb
import pyarrow as pa

from cisql.core._errors import ArgumentError
from cisql.engines.sql.duckdb._evaluate import arrow_reader


def _has_text(column: Any) -> bool:
    return any(isinstance(value, str) for value in column)


def as_arrow(result: Any) -> Any:
    if (pd := sys.modules.get("pandas")) and isinstance(result, pd.DataFrame):
        if any(name is not None for name in result.index.names) or result.index.dtype.kind not in "iu":
            result = result.reset_index()
        result = result.assign().rename(columns=str)
        # Periods and intervals have no plain Arrow form, and a key may mix types.
        for name, kind in result.dtypes.items():
            is_mixed = pd.api.types.infer_dtype(result[name]) in ("mixed", "mixed-integer")
            if kind.name.startswith(("period", "category", "inter")) or (
                is_mixed and _has_text(result[name])
            ):
                order = result[name].astype("category").cat.categories
                texts = [None if pd.isna(value) else str(value) for value in result[name]]
                result[name] = pd.Categorical(texts, list(dict.fromkeys(map(str, order))))
        return pa.Table.from_pandas(result, preserve_index=False)
    if isinstance(result, duckdb.DuckDBPyRelation):
        return arrow_reader(result).read_all()
    if hasattr(type(result), "toArrow"):  # Spark
        return result.toArrow()
    result = result.collect() if hasattr(result, "collect_schema") and hasattr(result, "collect") else result
    if not hasattr(result, "__arrow_c_stream__"):
        raise ArgumentError(
            f"result must be a pandas, polars, Arrow or DuckDB table, not {type(result).__name__}."
        )
    return result.to_arrow() if hasattr(result, "to_arrow") else pa.table(result)
