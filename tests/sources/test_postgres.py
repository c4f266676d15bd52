"""PostgreSQL sources, against a real server."""

import signal
import socket
import time

import pytest

from tests.kit.commands import ENVIRONMENT, refusal, rows, spawn
from tests.kit.postgres_server import PASSWORD, USER, running
from tests.kit.reports import Result, call, report_file
from tests.kit.support import close

pytestmark = pytest.mark.service

SOURCE = "env:PLANT_URL"


@pytest.fixture(scope="module")
def started():
    with running() as server:
        server.sql("""
            CREATE TABLE fills (day date, line text, weight numeric(8, 3), ok boolean);
            INSERT INTO fills VALUES
                ('2026-03-01', '007', 499.125, true), ('2026-03-01', '007', 500.875, false),
                ('2026-03-01', '007', NULL, true), ('2026-02-28', 'Süd', 900, true);
            CREATE SEQUENCE tickets;
            CREATE FUNCTION purge() RETURNS int AS 'DELETE FROM fills; SELECT 1' LANGUAGE sql;
            CREATE TYPE shift AS ENUM ('early', 'late');
            CREATE TYPE grade AS ENUM ('poor', 'ok', 'great');
            CREATE DOMAIN stamp AS timestamp;
            CREATE TABLE kinds (x int, t stamp, z timestamptz, c char(4), e grade, o oid);
            INSERT INTO kinds VALUES
                (1, 'infinity', 'infinity', 'a', 'great', 4000000000),
                (2, '2026-03-01', NULL, 'a', 'ok', 1), (4, '-infinity', '-infinity', 'ab', 'poor', 2),
                (8, '2025-01-01', '2026-02-01', NULL, NULL, 3);
            CREATE USER guest PASSWORD 'guest';
        """)
        yield server


@pytest.fixture(autouse=True)
def server(started, monkeypatch):
    monkeypatch.setenv("PLANT_URL", started.url())
    monkeypatch.setattr("cisql.sources._databases.complain", lambda _: None)  # that a filter takes a copy
    return started


def test_command():
    result = rows("mean", SOURCE, "weight", "--by", "line", "--query", "SELECT * FROM fills; ")
    assert [(row["line"], row["estimate"], row["n"]) for row in result] == [("007", 500, 2), ("Süd", 900, 1)]


def test_report_binds_the_date_and_keeps_the_url_to_itself(tmp_path, server):
    source = {"url_env": "PLANT_URL", "query": "SELECT * FROM fills WHERE day = $date -- one day"}
    result = Result(report_file(tmp_path, {"within": [400, 600]}, source=source))
    assert (result.status, [row["line"] for row in result.rows()]) == (0, ["007"])
    assert result.record["sections"][0]["counts"] == [
        {"column": "weight", "rows": 3, "used": 2, "missing": 1}
    ]
    written = b"".join(path.read_bytes() for path in result.folder.iterdir()).decode("latin-1")
    assert not any(part in written + result.out for part in (PASSWORD, USER, f":{server.port}"))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("(1.5::numeric), (-0.25), (NULL)", 0.625),
        ("(1.5::numeric), ('NaN'), (2.5)", 2),
        ("(1e60::numeric), (3e60)", 2e60),
        ("(1e-50::numeric), (3e-50)", 2e-50),
        ("(interval '1.000001 seconds'), ('-2 minutes')", -59.4999995),
        ("(true), (false)", 0.5),
        ("(1.5::real), (2)", 1.75),
    ],
)
def test_kinds_of_numbers(values, expected):
    [row] = rows("mean", SOURCE, "--query", f"SELECT * FROM (VALUES {values}) AS t (x)")
    assert (row["estimate"], row["n"]) == (close(expected), 2)


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("'late'::shift", "late"),
        ("'123e4567-e89b-12d3-a456-426614174000'::uuid", "123e4567-e89b-12d3-a456-426614174000"),
        ("12345678901234567891::numeric", 12345678901234567891),
        ("'{}'::jsonb", "{}"),
        ("'a'::char(4)", "a"),
        ("4000000000::oid", 4000000000),
        ("'infinity'::timestamp", "infinity"),
        ("'2026-03-01'::date", "2026-03-01"),
        ("'infinity'::date", "infinity"),
        ("'-infinity'::date", "-infinity"),
    ],
)
@pytest.mark.parametrize("estimator", ["mean", "bootstrap"])  # in the server, and on a copy
def test_kinds_of_keys(key, expected, estimator):
    assert (
        rows(estimator, SOURCE, "x", "--by", "k", "--query", f"SELECT 1 AS x, {key} AS k")[0]["k"] == expected
    )


def test_a_type_that_would_be_misread_is_refused_only_where_it_is_used():
    query = "--query", "SELECT 1 AS x, 2 AS x, 12.5::money AS price, inet '127.0.0.1' AS ip, ARRAY[1.5] AS a"
    assert rows("mean", SOURCE, "x", *query)[0]["estimate"] == 1
    for estimator in ("mean", "bootstrap"):  # in the server, and on a copy
        assert rows(estimator, SOURCE, "price", *query)[0]["estimate"] == 12.5
    assert "Cast it to text" in refusal(3, "mean", SOURCE, "x", "--by", "ip", *query)
    assert "Cast it to text" in refusal(3, "mean", SOURCE, "x", "--by", "a", *query)


@pytest.mark.parametrize(
    "where",
    [
        "t > DATE '2026-01-01'",
        "t < DATE '2026-01-01'",
        "z > DATE '2026-01-01'",
        "NOT isfinite(z)",
        "c = 'a'",
        "c IN ('a   ', 'b')",
        "c > 'a'",
        "e >= 'ok'",
        "'ok' > e OR e = 'great'",
        "e BETWEEN 'poor' AND 'ok'",
        "o > 2147483647",
    ],
)
def test_a_filter_picks_the_rows_that_psql_does(where, server):
    [row] = rows("mean", SOURCE, "x", "--query", "SELECT * FROM kinds", "--where", where)
    assert row["estimate"] == close(float(server.sql(f"SELECT avg(x) FROM kinds WHERE {where}")))


def test_a_trend_follows_an_enum(tmp_path):
    source = {"url_env": "PLANT_URL", "query": "SELECT x, e FROM kinds"}
    result = Result(report_file(tmp_path, {"columns": ["x"], "by": None, "trend": "e"}, source=source))
    assert [row["e"] for row in result.rows()] == ["poor", "ok", "great", None]


@pytest.mark.parametrize("encoding", ["LATIN1", "WIN1252"])
def test_a_database_in_a_code_page(encoding, server, monkeypatch):
    server.sql(f"CREATE DATABASE {encoding} ENCODING {encoding} TEMPLATE template0")
    monkeypatch.setenv("PLANT_URL", server.url(database=encoding.lower()))
    query = "SELECT 1 AS x, 'K' || chr(246) || 'ln' AS straße WHERE length('ü') = 1"
    assert rows("mean", SOURCE, "x", "--by", "straße", "--query", query)[0]["straße"] == "Köln"


@pytest.mark.parametrize(
    ("stop", "query"),
    [
        (signal.SIGINT, "SELECT 1 AS x FROM pg_sleep(600)"),
        (
            signal.SIGTERM,
            "SELECT i AS x, pg_sleep(600 * (i / 9999)) IS NULL FROM generate_series(1, 9999) AS i",
        ),
    ],
)
def test_a_signal_cancels_the_query(stop, query, server):
    def wait_for(count):
        deadline = time.monotonic() + 60
        while server.sql("SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'") != count:
            assert time.monotonic() < deadline
            time.sleep(0.1)

    with spawn("mean", SOURCE, "x", "--query", query, env=ENVIRONMENT | {"PLANT_URL": server.url()}) as run:
        try:
            wait_for("1")
            run.send_signal(stop)
            assert (run.communicate(timeout=30), run.returncode) == (("", ""), 130)
        finally:
            run.kill()
    wait_for("0")


def test_no_rows():
    assert rows("mean", SOURCE, "weight", "--query", "SELECT * FROM fills WHERE false")[0]["n"] == 0


def test_a_result_larger_than_the_memory_limit():
    query = "SELECT i % 10 AS g, i::numeric AS x, md5(i::text) AS text FROM generate_series(1, 2000000) AS i"
    result = rows("median", SOURCE, "x", "--by", "g", "--query", query, "--memory-limit", "100MB")
    assert (result[1]["estimate"], result[1]["n"]) == (999_996, 200_000)


@pytest.mark.parametrize(
    ("status", "query"),
    [
        (3, "SELECT purge() AS x"),
        (3, "SELECT nextval('tickets') AS x"),
        (2, "DELETE FROM fills RETURNING 1 AS x"),
        (2, "SELECT 1 AS x; COMMIT; DELETE FROM fills"),
    ],
)
def test_nothing_can_be_changed(status, query, server):
    words = "one SELECT" if status == 2 else "query failed"
    assert words in refusal(status, "mean", SOURCE, "x", "--query", query)
    assert server.sql("SELECT count(*), (SELECT is_called FROM tickets) FROM fills") == "4|f"


def test_failed_queries(server, monkeypatch):
    assert '"fils" does not exist' in refusal(2, "mean", SOURCE, "--query", "SELECT * FROM fils")
    late = "SELECT 1 / (3000000 - i) AS x FROM generate_series(1, 3000000) AS i"
    assert "division by zero" in refusal(3, "mean", SOURCE, "--query", late)
    monkeypatch.setenv("PLANT_URL", server.url("guest", "guest"))
    assert "permission denied" in refusal(3, "mean", SOURCE, "--query", "SELECT * FROM fills")


def test_a_connection_lost_halfway_gives_no_result():
    ending = "CASE WHEN i = 200000 THEN pg_terminate_backend(pg_backend_pid()) END"
    query = f"SELECT i AS x, {ending} AS ended FROM generate_series(1, 400000) AS i"
    assert "query failed" in refusal(3, "mean", SOURCE, "x", "--query", query)


def test_a_failed_connection_is_explained_without_the_url(server, tmp_path, monkeypatch):
    file = report_file(tmp_path, source={"url_env": "PLANT_URL", "query": "SELECT * FROM fills"})
    with socket.socket() as silent:  # bound, so that the port is ours, but not listening
        silent.bind(("127.0.0.1", 0))
        urls = {
            server.url(password=PASSWORD + "x"): "password",
            server.url(database="absent"): "does not exist",
            server.url().replace(f":{server.port}/", f":{silent.getsockname()[1]}/"): "no server answers",
            server.url(password=PASSWORD + "%zz"): "malformed",
            "": "PLANT_URL is not set",
        }
        for url, reason in urls.items():
            monkeypatch.setenv("PLANT_URL", url)
            message = refusal(3, *call(file))
            assert reason in message
            assert not any(part in message for part in (PASSWORD, USER, "127.0.0.1", "absent"))
