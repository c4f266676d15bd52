"""Each kind of connection: it gives one result, writes nothing and can be cancelled."""

import _thread
import sqlite3
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import PureWindowsPath

import duckdb
import pyarrow as pa
import pytest

import cisql
from cisql.engines.sql.drivers import _links
from cisql.engines.sql.drivers._connections import sqlite_uri
from tests.kit.calls import assert_same, sound_table
from tests.kit.engines import on_pandas
from tests.servers.databases import records

service = pytest.mark.service
TABLE = pa.table(sound_table(5) | {"line": ["Süd", "north"] * 76})


def _alchemy(stack, url, **options):
    import sqlalchemy

    stack.callback((engine := sqlalchemy.create_engine(url, **options)).dispose)
    return engine


def _connect(way, database, stack):
    url = f"sqlite:///{database.folder}/plant.db"
    if database.name in ("postgres", "mariadb"):
        url = database.con.url.render_as_string(hide_password=False)
    plain = url.replace("+psycopg", "").replace("+pymysql", "")
    if way in ("own", "url", "driver_url"):
        return {"own": database.con, "url": plain, "driver_url": url}[way]
    if way in ("engine", "connection", "autocommit"):
        engine = _alchemy(stack, url, **({"isolation_level": "AUTOCOMMIT"} if way == "autocommit" else {}))
        return stack.enter_context(engine.connect()) if way == "connection" else engine
    if way.startswith("adbc"):
        module = pytest.importorskip(f"adbc_driver_{plain.partition(':')[0]}.dbapi")
        return stack.enter_context(module.connect(plain.removeprefix("sqlite:///"), autocommit=way != "adbc"))
    if way == "pg8000":
        return _alchemy(stack, url.replace("+psycopg", "+pg8000"))
    if way == "psycopg":
        import psycopg

        return stack.enter_context(psycopg.connect(plain, row_factory=psycopg.rows.dict_row))
    import chdb.dbapi
    import chdb.session

    return stack.enter_context(closing(chdb.session.Session() if way == "session" else chdb.dbapi.connect()))


WAYS = [
    *(f"sqlite-{way}" for way in ("own", "url", "engine", "connection")),
    *(
        pytest.param(f"{server}-{way}", marks=service)
        for server, ways in {
            "sqlite": "adbc",
            "postgres": "url driver_url engine connection autocommit adbc adbc_autocommit psycopg",
            "mariadb": "url engine connection autocommit",
            "clickhouse": "own session dbapi",
        }.items()
        for way in ways.split()
    ),
]


@pytest.fixture(params=WAYS)
def reached(request):
    server, way = request.param.split("-")
    database = request.getfixturevalue(server)
    with ExitStack() as stack:
        con = _connect(way, database, stack)
        if way == "session":  # which sees only the tables that it made itself
            database = replace(database, con=con, writer=con, stored=[])
        yield database, con, way


def test_every_way_gives_the_same_result(reached):
    database, con, _ = reached
    scan = cisql.scan_sql(f"SELECT * FROM {database.store(TABLE)}; -- all of it", con)
    for name in ("mean", "median", "bootstrap"):
        found = getattr(scan.ci, name)("x", by=["line", "g"])
        assert_same(records(found), on_pandas(name, TABLE, "x", by=["line", "g"]), rel=1e-9)
    huge = cisql.scan_sql(f"SELECT x * 1e200 AS x FROM {database.store(TABLE)} -- overflows", con)
    assert huge.ci.mean("x")["note"][0] == "out_of_range"
    with pytest.raises(cisql.ServerError, match=r"The query failed: .*absent"):
        cisql.scan_sql("SELECT * FROM absent", con).ci.mean("x")
    assert scan.ci.mean("x")["n"][0] == len(TABLE)
    if database.name == "postgres":
        assert database.execute("SELECT 1 FROM pg_stat_activity WHERE state LIKE 'idle in%'") == []


SLOW = {
    "sqlite": "WITH RECURSIVE t(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM t) SELECT x FROM t",
    "postgres": "SELECT 1 AS x FROM pg_sleep(600)",
    "mariadb": "WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t WHERE n < 600) "
    "SELECT n + SLEEP(1) AS x FROM t",
    "clickhouse": "SELECT number + sleepEachRow(0.1) AS x FROM numbers(6000) SETTINGS max_block_size = 1",
}
RUNNING = {
    "postgres": "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'",
    "mariadb": "SELECT 1 FROM information_schema.processlist WHERE info LIKE '/* cisql%'",
    "clickhouse": "SELECT 1 FROM system.processes WHERE query LIKE '/* cisql%'",
}


@contextmanager
def ctrl_c_after(seconds):
    (timer := threading.Timer(seconds, _thread.interrupt_main)).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        timer.cancel()


def test_a_query_can_be_cancelled(reached):
    database, con, way = reached
    if (database.name, way) == ("sqlite", "adbc"):
        with pytest.raises(cisql.ArgumentError, match="cannot cancel"):
            cisql.scan_sql("SELECT 1 AS x", con, timeout=1).ci.mean("x")
        return
    with pytest.raises(TimeoutError, match=r"cancelled after 0\.3 seconds"):
        cisql.scan_sql(SLOW[database.name], con, timeout=0.3).ci.mean("x")
    with ctrl_c_after(0.3):
        cisql.scan_sql(SLOW[database.name], con).ci.mean("x")
    deadline = time.monotonic() + 10
    while database.name in RUNNING and database.execute(RUNNING[database.name]):
        assert time.monotonic() < deadline
    assert cisql.scan_sql("SELECT 1 AS x", con).ci.mean("x")["n"][0] == 1


def test_nothing_can_be_written(reached):
    database, con, way = reached
    table = database.create("x INTEGER", "(1), (2)")
    writing = f"SELECT purge_{table}() AS x"
    if database.name == "clickhouse":  # where a SELECT has no way to write
        found = cisql.scan_sql("SELECT toUInt8(getSetting('readonly')) AS x", con).ci.mean("x")
        assert (found["estimate"][0], database.execute("SELECT getSetting('readonly')")) == (2, [(0,)])
        return
    if database.name == "sqlite":
        found = cisql.scan_sql("SELECT query_only AS x FROM pragma_query_only", con).ci.mean("x")
        assert (found["estimate"][0], database.execute("PRAGMA query_only")) == (1, [(0,)])
        return
    body = f"DELETE FROM {table}; "
    body = (
        f"AS '{body} SELECT 1' LANGUAGE sql" if database.name == "postgres" else f"BEGIN {body} RETURN 1; END"
    )
    database.execute(f"CREATE FUNCTION purge_{table}() RETURNS INTEGER {body}")
    with pytest.raises(cisql.ServerError, match=r"(?i)read.only transaction"):
        cisql.scan_sql(writing, con).ci.mean("x")
    assert database.execute(f"SELECT count(*) FROM {table}") == [(2,)], way


@pytest.mark.parametrize(
    "way",
    ["sqlite-own", "sqlite-connection"]
    + [
        pytest.param(way, marks=service)
        for way in ("postgres-connection", "postgres-adbc", "mariadb-connection")
    ],
)
def test_an_open_transaction_is_seen_and_left_open(way, request):
    database = request.getfixturevalue(way.split("-")[0])
    table = database.create("x DOUBLE PRECISION")
    with ExitStack() as stack:
        con = _connect(way.split("-")[1], database, stack)
        execute = getattr(con, "exec_driver_sql", None) or stack.enter_context(closing(con.cursor())).execute
        scan = cisql.scan_sql(f"SELECT * FROM {table}", con)
        for count in (1, 2):
            execute(f"INSERT INTO {table} VALUES ({count}e200)")
            if way != "postgres-adbc":  # a driver that can only roll the whole transaction back
                with pytest.raises(cisql.ServerError):
                    cisql.scan_sql("SELECT * FROM absent", con).ci.mean("x")
            assert scan.ci.mean("x")["n"][0] == count
        con.rollback()
        assert scan.ci.mean("x")["n"][0] == 0


@service
@pytest.mark.parametrize("autocommit", [True, False])
@pytest.mark.parametrize("way", ["pg8000", "psycopg"])
def test_a_transaction_is_as_it_was_whatever_the_driver(postgres, way, autocommit):
    table = postgres.create("x INTEGER")
    with ExitStack() as stack:
        con = _connect(way, postgres, stack)
        if way == "pg8000":
            con = stack.enter_context(closing(con.raw_connection())).driver_connection
        con.autocommit, execute = autocommit, con.cursor().execute
        scan = cisql.scan_sql(f"SELECT * FROM {table}", con)
        assert (scan.ci.mean("x")["n"][0], con.autocommit) == (0, autocommit)
        assert postgres.execute("SELECT 1 FROM pg_stat_activity WHERE state LIKE 'idle in%'") == []
        for statement in ["BEGIN"] * autocommit + [f"INSERT INTO {table} VALUES (1)"]:
            execute(statement)
        with pytest.raises(cisql.ServerError, match='failed: relation "absent"'):
            cisql.scan_sql("SELECT * FROM absent", con).ci.mean("x")
        assert (scan.ci.mean("x")["n"][0], postgres.execute(f"SELECT * FROM {table}")) == (1, [])
        execute(f"INSERT INTO {table} VALUES (2)")
        execute("COMMIT")
    assert postgres.execute(f"SELECT * FROM {table}") == [(1,), (2,)]


def test_an_sqlite_file_on_a_windows_share():
    # Source: sqlite.org/uri.html, by which the authority must be empty.
    assert sqlite_uri(PureWindowsPath(r"\\host\share\a #1.db")) == "file:////host/share/a%20%231.db?mode=ro"
    assert sqlite_uri(PureWindowsPath(r"C:\a.db")) == "file:///C:/a.db?mode=ro"


@pytest.mark.parametrize(
    "query",
    [
        "fills",
        "",
        "DELETE FROM t",
        "SELECT 1; DELETE FROM t",
        "SELECT 1) a; COMMIT; SELECT (1",
        "SELECT 1) a, (SELECT 1",
        "SELECT '",
    ],
)
def test_only_one_select_is_taken(sqlite, query):
    with pytest.raises(cisql.ArgumentError, match="one SELECT"):
        cisql.scan_sql(query, sqlite.con)


def test_the_query_goes_in_as_it_is_written(sqlite):
    result = cisql.scan_sql("SELECT ';)\n  %s' AS g, 1 AS x ;", sqlite.con).ci.mean("x", by="g")
    assert result["g"][0] == ";)\n  %s"


def test_sqlite_without_its_math_functions(monkeypatch):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.row_factory = sqlite3.Row
        for name in ("ln", "floor"):
            connection.create_function(name, 1, lambda _: 1 / 0)
        scan = cisql.scan_sql("SELECT 2 AS x UNION SELECT 8", connection)
        expected = on_pandas("mean", pa.table({"x": [2, 8]}), "x", method="lognormal")
        assert_same(records(scan.ci.mean("x", method="lognormal")), expected)


@service
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("backend", ["sqlite", "duckdb", "postgres", "memtable"])
def test_ibis_tables(backend, request):
    import ibis

    if backend == "memtable":
        table = ibis.memtable(TABLE)
    elif backend == "duckdb":
        (con := ibis.duckdb.connect()).con.register("t", TABLE)
        table = con.table("t")
    else:
        database = request.getfixturevalue(backend)
        request.addfinalizer((con := ibis.connect(_connect("url", database, None))).disconnect)
        table = con.table(database.store(TABLE))
    chosen = table.filter(table.g > 0).mutate(high=table.y > 1.2)
    rows = pa.table(chosen.to_pyarrow())
    for name in ("tolerance", "median"):
        found = getattr(cisql, name)(chosen, "x", by="high")
        assert found["high"].dtype == bool
        assert_same(records(found), on_pandas(name, rows, "x", by="high"), rel=1e-9)
    assert cisql.scan_sql(chosen).ci.mean("x")["n"][0] == len(rows)


def test_duckdb_gets_its_own_engine():
    with ExitStack() as stack:
        engine = _alchemy(stack, "duckdb:///:memory:")
        for con in (stack.enter_context(duckdb.connect()), engine, stack.enter_context(engine.connect())):
            found = cisql.scan_sql("SELECT unnest([1, 2, 6]) AS x;", con).ci.mean("x")
            assert_same(records(found), on_pandas("mean", pa.table({"x": [1, 2, 6]}), "x"))


def test_batches_of_rows_with_different_types(sqlite, monkeypatch):
    monkeypatch.setattr(_links, "_BATCH_ROWS", 1)
    found = sqlite("median", sqlite.create("g, x", "(NULL, 1), (2, 2), (2.5, 3)"), "x", by="g")
    assert [(row["g"], row["estimate"]) for row in found] == [(2, 2), (2.5, 3), (None, 1)]


@pytest.fixture
def fetched(monkeypatch):
    """The number of rows of each answer."""
    counts, run = [], _links.Link.run

    def counting(*arguments):
        answer = run(*arguments)
        counts.extend(map(len, answer.columns[:1]))
        return answer

    monkeypatch.setattr(_links.Link, "run", counting)
    return counts


def test_the_rows_fetched_follow_the_groups_levels_and_clusters(database, fetched):
    table = sound_table(6, (400, 800))
    table = pa.table(table | {"batch": table["batch"] // 40, "y": table["y"] + 1e7})
    for name, arguments, options, most in [
        ("mean", ["x"], {}, 2),
        ("tolerance", ["x"], {}, 2 * 8),
        ("correlation", ["x", "y"], {}, 2 * 2),
        ("simultaneous", ["x", "level"], {}, 2 * 4),
        ("mean_diff", ["x", "level", 0, 1], {}, 2 * 4),
        ("mean", ["x"], {"cluster": "batch"}, 11),
        ("quantile_diff", ["x", "level", 0, 1], {"method": "rank"}, 2 * 4 * 9),
        ("quantile_diff", ["x", "level", 0, 1], {}, 2 * 4 * 20),
        ("quantile", ["x"], {"q": 0.9}, 2 * 5),
        ("tolerance", ["x"], {"method": "nonparametric", "freq": "count"}, 2 * 5),
    ]:
        fetched.clear()
        database(name, table, *arguments, by="g", **options)
        described = len(table.columns) if database.name == "clickhouse" else 0
        assert 2 <= sum(fetched) <= most + described + 3 + (database.name == "mariadb"), name
