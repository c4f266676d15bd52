"""The subtotals of a Spark frame."""

from functools import partial, reduce

from pyspark.sql import DataFrame
from pyspark.sql import functions as sf

from cisql.engines._margins import ROLLUP, each_prefix
from cisql.engines._request import Request, result_names
from cisql.engines.spark._evaluate import evaluate


def with_subtotals(frame: DataFrame, request: Request) -> DataFrame:
    keys = request.keys(frame.columns)
    request.call.require_one_group_at_a_time()
    parts = each_prefix(request, partial(evaluate, frame), lambda result: result.toArrow())
    titles = parts[0].columns[len(keys) :]
    own, results = [f"k{i}" for i in range(len(keys))], [f"v{i}" for i in range(len(titles))]
    aligned = (
        part.toDF(*own[: len(keys) - count], *results).withColumns(
            {ROLLUP: sf.lit(count).cast("long"), "row": sf.monotonically_increasing_id()}
        )
        for count, part in enumerate(parts)
    )
    rows = reduce(partial(DataFrame.unionByName, allowMissingColumns=True), aligned)
    order = [(sf.col(ROLLUP) >= len(keys) - i, sf.col(key).asc_nulls_last()) for i, key in enumerate(own)]
    rows = rows.orderBy(*(each for pair in order for each in pair), "row").select(*own, ROLLUP, *results)
    return rows.toDF(*keys, *result_names([ROLLUP], keys, fold=True), *titles)
