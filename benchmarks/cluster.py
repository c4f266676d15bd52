"""cisql against Spark's own aggregation, on two executor processes."""

import tempfile

import numpy as np
import pyarrow.parquet as pq

from benchmarks import data
from benchmarks.race import Entry, Race
from tests.kit.cluster import start_spark


def prepare(estimator, method, rows):
    from pyspark.sql import functions as sf

    folder, spark = tempfile.TemporaryDirectory(), start_spark()
    pq.write_table(data.table(rows=rows), f"{folder.name}/t.parquet")

    def frame():
        return spark.read.schema("g long, x double").parquet(folder.name)

    def written(result):
        result.write.format("noop").mode("overwrite").save()
        return result

    def check(ours, floor):
        np.testing.assert_allclose(
            ours.toArrow()["estimate"], floor.orderBy("g").toArrow()["mean"], rtol=1e-9
        )

    return Race(
        lambda: written(getattr(frame().ci, estimator)("x", by="g", method=method)),
        lambda: written(frame().groupBy("g").agg(sf.count("x"), sf.avg("x").alias("mean"), sf.var_samp("x"))),
        check,
        rounds=7,
        close=spark.stop,
    )


SUITES = {
    "spark": [
        Entry(
            f"{estimator}, {method}, {rows // 10**6}M rows",
            "Spark",
            prepare,
            (estimator, method, rows),
            at_most=1.3,
        )
        for rows in (data.ROWS, 10 * data.ROWS)
        for estimator, method in (("mean", "auto"), ("mean", "t"), ("tolerance", "normal"))
    ]
}
