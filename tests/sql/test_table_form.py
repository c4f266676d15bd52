"""What is particular to the table form. Its numbers are tested with every other engine's."""

import datetime
import re

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import cisql
from tests.kit.calls import assert_same
from tests.kit.engines import as_rows, on_pandas


def test_keys_come_in_the_order_given(con):
    found = con.sql("FROM ci_mean_by('t', x, ['h', 'g'], cluster := f)")
    assert_same(as_rows(found), on_pandas("mean", pa.table(con.table("t")), "x", by=["h", "g"], cluster="f"))


def test_views_ctes_files_and_expressions(con, tmp_path):
    expected = as_rows(
        con.sql("SELECT g, unnest(ci_std(x + y, cluster := i // 4)) FROM t GROUP BY g ORDER BY g")
    )
    con.execute(f"COPY t TO '{tmp_path}/t.parquet'; CREATE OR REPLACE TEMP VIEW \"a view\" AS FROM t")
    for start, source in [("", '"a view"'), ("WITH own AS (FROM t)", "own"), ("", f"{tmp_path}/t.parquet")]:
        query = f"{start} FROM ci_std_by('{source}', x + y, ['g'], cluster := i // 4)"
        assert_same(as_rows(con.sql(query)), expected)


def test_one_call_can_read_another(con):
    query = "WITH means AS (FROM ci_mean_by('t', x, ['g', 'h'])) SELECT n FROM ci_mean_by('means', estimate)"
    assert con.sql(query).fetchall() == [(len(con.sql("SELECT DISTINCT g, h FROM t")),)]


@pytest.mark.parametrize("name", ["mean", "median"])
def test_it_counts_its_own_family(con, name):
    rng = np.random.default_rng(0)
    many = pa.table({"g": np.arange(100_000) % 5000, "x": rng.normal(size=100_000)})  # more than one batch
    found = con.sql(f"SELECT lower, upper FROM ci_{name}_by('many', x, ['g'], adjust := 'sidak')").df()
    expected = getattr(cisql, name)(many, "x", by="g", adjust="sidak").to_pandas()
    pd.testing.assert_frame_equal(found, expected[["lower", "upper"]])


def test_names_stay_names(con):
    names = ["n", 'a "b"; --', "source", "user"]
    odd = pa.table(
        {name: np.arange(40) % 2 for name in names} | {"keys": np.arange(40.0), "user": np.arange(40) // 3}
    )
    keys = ", ".join(f"'{name}'" for name in names[:3])
    found = con.sql(f"FROM ci_mean_by('odd', keys, [{keys}], cluster := user)")
    assert_same(as_rows(found), as_rows(cisql.mean(odd, "keys", by=names[:3], cluster="user")))


def test_keys_keep_their_type_and_group_as_in_python(con):
    con.execute("""CREATE OR REPLACE TEMP TABLE keyed AS
        SELECT ['z', 'a'][i % 2 + 1]::ENUM('z', 'a') AS kind, ['A', 'a'][i % 2 + 1] COLLATE NOCASE AS text,
               ['NaN'::DOUBLE, NULL][i % 2 + 1] AS gap, i AS x FROM range(20) t(i)""")
    for key, expected in [("kind", ["z", "a"]), ("text", ["A", "a"]), ("gap", [None])]:
        found = con.sql(f"SELECT {key} FROM ci_mean_by('keyed', x, ['{key}'])")
        assert ([each for (each,) in found.fetchall()], found.types) == (
            expected,
            con.table("keyed")[key].types,
        )


def test_no_rows(con):
    query = "WITH none AS (FROM t LIMIT 0) SELECT n, note FROM ci_{}_by('none', x{})"
    for name in ("mean", "median", "cv"):
        assert con.sql(query.format(name, ", ['g']")).fetchall() == []
        assert con.sql(query.format(name, "")).fetchall() == [(0, "too_few")]


def test_options_may_be_parameters(con):
    query = "SELECT estimate FROM ci_quantile_by('t', DATE '2026-01-01' + i::INTEGER, q := ?)"
    assert con.execute(query, [0.99]).fetchall() == [(datetime.date(2026, 3, 30),)]


def test_a_stream_is_read_once(con):
    table = pa.table(con.table("t"))
    con.register("stream", table.to_reader())
    found = con.sql("FROM ci_correlation_by('stream', x, y, ['g'])")
    assert_same(as_rows(found), as_rows(cisql.correlation(table, "x", "y", by="g")))


@pytest.mark.parametrize(
    "call", ["mean_by('t', x, ['g'], cluster := f)", "lift_by('t', x, h, 0, ['g'], method := 'welch')"]
)
def test_rows_are_not_collected(con, call):
    [(_, plan)] = con.execute(f"EXPLAIN (FORMAT json) FROM ci_{call}").fetchall()
    assert "list(" not in re.findall(r'"Aggregates": (\[.*?\]|"[^\n]*")', plan, re.DOTALL)[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("ci_mean_by('t', 'x')", "write 'x' without quotes"),
        ("ci_mean_by('t', x, ['g'], cluster := 'f')", "write 'f' without quotes"),
        ("ci_mean_by('t', x, ['g'], 0.9)", "Options go by name"),
        ("ci_mean_by('t', x, ['g', 'G'])", "list of different names"),
        ("ci_mean_by('t', x, ['absent'])", "absent"),
        ("ci_lift_by('t', x, f, 77)", "77 occurs nowhere"),
        ("ci_mle_by('t', x, cluster := f)", "mle cannot honour cluster"),
    ],
)
def test_a_wrong_call(con, call, message):
    with pytest.raises(duckdb.Error, match=message):
        con.sql(f"FROM {call}").fetchall()
