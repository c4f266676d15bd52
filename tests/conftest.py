import os
import sys

import pyarrow as pa
import pytest

from tests.engines import ENGINES, TABLE_ENGINES, on_spark

SPARK = pytest.param("spark", marks=pytest.mark.service)


@pytest.fixture(scope="session")
def spark():
    """A driver and two executor processes on loopback."""
    import pyspark
    from pyspark.sql import SparkSession

    os.environ.update(
        SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable, SPARK_HOME=pyspark.__path__[0]
    )
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "2",
    }
    session = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
    yield session
    session.stop()


def _engine(request):
    run = on_spark(request.getfixturevalue("spark")) if request.param == "spark" else ENGINES[request.param]

    def call(name, data, *args, **options):
        """`engine("mean", {"x": [1, 2]}, "x")` gives the result's rows as dicts, with None for missing."""
        return run(name, pa.table(data), *args, **options)

    call.name = request.param
    return call


@pytest.fixture(params=[*ENGINES, SPARK])
def engine(request):
    return _engine(request)


@pytest.fixture(params=[*TABLE_ENGINES, SPARK])
def table_engine(request):
    return _engine(request)
