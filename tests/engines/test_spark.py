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


@pytest.mark.parametrize(
    ("zone", "midnight"),
    [("GMT+8", "2025-12-31 16:00"), ("PST", "2026-01-01 08:00"), ("Z", "2026-01-01 00:00")],
)
def test_a_level_is_read_in_the_sessions_zone(spark, zone, midnight):
    # Source: java.time.ZoneId, where PST is America/Los_Angeles.
    before = spark.conf.get("spark.sql.session.timeZone")
    spark.conf.set("spark.sql.session.timeZone", zone)
    try:
        instant = f"TIMESTAMP '{midnight}:00Z' + make_dt_interval(int(id % 2))"
        frame = spark.range(8).selectExpr("id AS x", f"{instant} AS t")
        assert frame.ci.mean_diff("x", "t", "2026-01-02", "2026-01-01").first()["estimate"] == close(1)
        compare = {"rise": {"2026-01-02": 1, "2026-01-01": -1}}
        assert frame.ci.simultaneous("x", "t", compare=compare).first()["estimate"] == close(1)
        middle = frame.ci.mean("t").selectExpr(f"estimate = TIMESTAMP '{midnight}:00Z' + INTERVAL 12 HOURS")
        assert middle.first()[0] is True
    finally:
        spark.conf.set("spark.sql.session.timeZone", before)


def test_a_date_as_x(spark):
    frame = spark.range(5).selectExpr("date_add(DATE '2026-03-01', int(id)) AS day")
    assert frame.ci.median("day").first()["estimate"] == datetime.date(2026, 3, 3)


def test_a_year_month_interval_as_a_factor(spark):
    frame = spark.range(8).selectExpr("id AS x", "make_ym_interval(int(id % 2), 1) AS term")
    assert frame.ci.mean_diff("x", "term", "1 year 1 month", "1 month").first()["estimate"] == close(1)
    assert abs(frame.ci.simultaneous("x", "term").first()["estimate"]) == close(1)


@pytest.mark.parametrize("key", ["named_struct('s', {})", "array(named_struct('s', {}))"])
def test_collated_text_inside_a_key_is_compared_exactly(spark, key):
    frame = spark.range(8).selectExpr(
        "id", key.format("collate(if(id < 4, 'A', 'a'), 'UTF8_LCASE')") + " AS k"
    )
    assert [row["estimate"] for row in frame.ci.mean("id", by="k").collect()] == [1.5, 5.5]
