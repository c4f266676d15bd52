from collections import Counter

import pyarrow as pa
import pytest

from tests.kit.cluster import SMALL_QUERIES, start_spark
from tests.kit.engines import ENGINES, TABLE_ENGINES, on_spark

SPARK = pytest.param("spark", marks=pytest.mark.service)
# These share their summaries with "polars", so the quick run leaves them to the tests of the engines.
OF_POLARS = ("lazy", "lazy_groups", "arrow")
QUICK_CASES = 2  # of each test on each engine
WHOLE = ("project", "released")  # folders that keep all their cases


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Leaves a test's further cases to a longer run. A sweep of the examples chooses its own.

    With `--dist loadgroup`, one worker starts Spark, and the others get on with the servers.
    """
    seen = Counter()
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        words = [each for each in parameters.values() if isinstance(each, str)]
        engine = next((each for each in words if each in (*ENGINES, "spark")), None)
        if engine == "spark" or "spark" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("spark"))
        if engine in OF_POLARS and item.path.parent.name != "engines":
            item.add_marker(pytest.mark.slow)
        if "example" in parameters or item.path.parent.name in WHOLE:
            continue
        if engine == "spark" or not any(map(item.get_closest_marker, ("slow", "service"))):
            seen[item.function, engine] += 1
        if engine == "spark" and seen[item.function, engine] > 1:  # a query takes it about a second
            item.add_marker(pytest.mark.exhaustive)
        if seen[item.function, engine] > QUICK_CASES:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def spark():
    session = start_spark(SMALL_QUERIES)
    yield session
    session.stop()


def _engine(request):
    run = on_spark(request.getfixturevalue("spark")) if request.param == "spark" else ENGINES[request.param]

    def call(name, data, *args, **options):
        """`engine("mean", {"x": [1, 2]}, "x")` gives the result's rows as dicts, with None for missing."""
        return run(name, pa.table(data), *args, **options)

    call.name, call.is_sql = request.param, request.param in ("sql", "table_form")
    return call


@pytest.fixture(params=[*ENGINES, SPARK])
def engine(request):
    return _engine(request)


@pytest.fixture(params=[*TABLE_ENGINES, SPARK])
def table_engine(request):
    return _engine(request)
