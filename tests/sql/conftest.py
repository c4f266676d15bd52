import pytest

import cisql
from tests.kit.support import close

TABLE = """CREATE TABLE t AS SELECT i, i % 3 AS g, i % 5 AS f, i % 2 AS h, sin(i) + 2 AS x, cos(i) + 3 AS y
           FROM range(90) r(i)"""
MEAN = "SELECT ci_mean(x).lower FROM (VALUES (1), (2), (6)) AS t(x)"
LOWER = close(-3.572410608)  # Source: scipy.stats.t.interval.


@pytest.fixture(scope="package")
def con():
    return cisql.connect().execute(TABLE)
