import pyarrow as pa
import pytest

from tests.kit.cluster import SMALL_QUERIES, start_spark
from tests.kit.engines import ENGINES, TABLE_ENGINES, on_spark

SPARK = pytest.param("spark", marks=pytest.mark.service)
# These share their summaries with "polars", so the quick run leaves them to the tests of the engines.
OF_POLARS = ("lazy", "lazy_groups", "arrow")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """With `--dist loadgroup`, one worker starts Spark, and the others get on with the servers.

    A query takes Spark about a second, so of a statistical test's cases, all but its first are `exhaustive`.
    """
    seen = set()
    for item in items:
        is_statistical = item.path.parent.name != "engines"
        parameters = item.callspec.params.values() if hasattr(item, "callspec") else ()
        if "spark" in [*item.fixturenames, *(each for each in parameters if isinstance(each, str))]:
            item.add_marker(pytest.mark.xdist_group("spark"))
            if is_statistical and item.function in seen and "example" not in item.fixturenames:
                item.add_marker(pytest.mark.exhaustive)
            seen.add(item.function)
        if is_statistical and any(each in OF_POLARS for each in parameters if isinstance(each, str)):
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
