"""What is particular to Spark. The shared tests run on it too."""

import datetime
import subprocess
import sys

import pytest

import cisql
from tests.kit.support import ROOT, close

pytestmark = pytest.mark.service


@pytest.fixture(scope="module")
def fills(spark):
    return spark.range(0, 6000, numPartitions=4).selectExpr(
        "id % 7 AS line", "id % 3 AS head", "sin(id) AS weight"
    )


def plan_of(frame, capsys):
    frame.explain()
    return capsys.readouterr().out


def test_the_cluster_has_two_executors(spark, fills):
    fills.count()
    assert spark.sparkContext._jsc.sc().getExecutorMemoryStatus().size() == 3  # with the driver


@pytest.mark.parametrize(("name", "columns"), [("mean", []), ("std", []), ("simultaneous", ["head"])])
def test_only_summaries_are_shuffled(fills, capsys, name, columns):
    plan = plan_of(getattr(cisql, name)(fills, "weight", *columns, by="line"), capsys)
    # A plan is printed from its last step to its first.
    assert plan.index("ArrowEvalPython") < plan.rindex("Exchange") < plan.index("partial_var_samp")


@pytest.mark.parametrize("name", ["mean", "median", "bootstrap"])
def test_nothing_runs_until_the_result_is_asked_for(spark, fills, name):
    spark.sparkContext.setJobGroup(name, "")
    result = getattr(fills.ci, name)("weight", by="line", adjust="sidak")
    assert isinstance(result, type(fills))
    assert list(spark.sparkContext.statusTracker().getJobIdsForGroup(name)) == []
    assert [row["line"] for row in result.collect()] == list(range(7))
    assert list(spark.sparkContext.statusTracker().getJobIdsForGroup(name)) != []


def test_a_negative_duration(spark):
    frame = spark.createDataFrame([(datetime.timedelta(days=-1, microseconds=i),) for i in (1, 3)], ["wait"])
    assert frame.ci.mean().first()["estimate"] == close(-86400 + 2e-6, rel=1e-14)


@pytest.mark.parametrize("imports", ["cisql, pyspark.sql", "pyspark.sql, cisql"])
def test_the_accessor_appears_in_either_order_of_imports(imports):
    script = f"import {imports}; assert hasattr(pyspark.sql.DataFrame, 'ci')"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=False).returncode == 0
