import pyarrow as pa
import pytest

from tests.cluster import start_spark
from tests.engines import ENGINES, TABLE_ENGINES, on_spark

SPARK = pytest.param("spark", marks=pytest.mark.service)


@pytest.fixture(scope="session")
def spark():
    session = start_spark()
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
