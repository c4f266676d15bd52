"""A wrong con, a failed connection or a missing driver is explained, and never with the password."""

import socket
import sys
import traceback

import pytest

import cisql
from tests.kit.mariadb_server import MYSQLD, SCHEME
from tests.kit.postgres_server import PASSWORD
from tests.servers.databases import NAMES

service = pytest.mark.service


def _shown(call, kind=cisql.ServerError):
    """All that a traceback or a debugger would show of the error."""
    with pytest.raises(kind) as caught:
        call()
    assert caught.value.__context__ is None
    return "".join(traceback.format_exception_only(caught.value))


@service
@pytest.mark.parametrize(
    ("server", "scheme"),
    [("postgres", "postgresql"), ("postgres", "postgresql+psycopg"), ("mariadb", SCHEME)],
)
def test_no_password_reaches_a_message(server, scheme, request):
    started = request.getfixturevalue(f"{server}_started")

    def scan(url, query="SELECT 1 AS x"):
        return cisql.scan_sql(query, scheme + url[url.index(":") :])

    with socket.socket() as silent:  # bound, so that the port is ours, but not listening
        silent.bind(("127.0.0.1", 0))
        urls = {
            started.url(password=PASSWORD + "x"): "password was missing or refused",
            started.url(database="absent"): "does not exist",
            started.url().replace(f":{started.port}/", f":{silent.getsockname()[1]}/"): "no server answers",
            started.url(password=PASSWORD + "%zz"): "Could not connect",
        }
        for url, reason in urls.items():
            message = _shown(lambda url=url: scan(url).ci.mean("x"))
            assert (reason in message, PASSWORD in message + repr(scan(url))) == (True, False), message
    name = f"`{PASSWORD}`" if server == "mariadb" else f'"{PASSWORD}"'
    assert "***" in _shown(lambda: scan(started.url(), f"SELECT * FROM {name}").ci.mean("x"))


@service
@pytest.mark.skipif("trino" not in NAMES, reason="needs Trino")
def test_a_failure_in_trinos_own_words(trino):
    message = _shown(lambda: trino("mean", "absent", "x"))
    assert message.endswith("The query failed: Table 'memory.default.absent' does not exist\n")


@service
@pytest.mark.skipif(not MYSQLD, reason="needs MySQL")
def test_a_mariadb_url_for_a_mysql_server(mariadb_started):
    url = mariadb_started.url().replace("mysql", "mariadb", 1)
    assert "begin with mysql://" in _shown(lambda: cisql.scan_sql("SELECT 1 AS x", url).ci.mean("x"))


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        (("SELECT 1", f"oracle://me:{PASSWORD}@127.0.0.1"), cisql.ArgumentError, "only for PostgreSQL"),
        (("SELECT 1", f"me:{PASSWORD}@127.0.0.1"), cisql.ArgumentError, "or a URL such as"),
        (("SELECT 1", f"mariadb://me:{PASSWORD}"), cisql.ArgumentError, "malformed"),
        ((f"postgresql://me:{PASSWORD}@127.0.0.1", "SELECT 1"), cisql.ArgumentError, "or a URL such as"),
        (("SELECT 1", {"password": PASSWORD}), TypeError, "not dict"),
        (("SELECT 1",), cisql.ArgumentError, "Give con"),
    ],
)
def test_a_wrong_con(arguments, kind, words):
    message = _shown(lambda: cisql.scan_sql(*arguments), kind)
    assert (words in message, PASSWORD in message) == (True, False), message


@pytest.mark.parametrize("timeout", [0, -1, float("nan"), "5", True])
def test_a_wrong_timeout(sqlite, timeout):
    with pytest.raises(cisql.ArgumentError, match="timeout must be"):
        cisql.scan_sql("SELECT 1", sqlite.con, timeout=timeout)


def test_a_url_makes_no_file(tmp_path):
    with pytest.raises(cisql.ServerError, match="could not be opened"):
        cisql.scan_sql("SELECT 1 AS x", f"sqlite:///{tmp_path}/absent.db").ci.mean("x")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("absent", "url", "line"),
    [
        (["sqlglot"], "sqlite:///a.db", "'cisql[databases]'"),
        (["sqlalchemy"], "mariadb://127.0.0.1", "'cisql[databases]'"),
        (["pymysql", "MySQLdb"], "mariadb://127.0.0.1", "pymysql"),
        (["psycopg"], "postgresql+psycopg://127.0.0.1", "'psycopg[binary]'"),
        (
            ["adbc_driver_postgresql", "adbc_driver_postgresql.dbapi", "psycopg", "psycopg2"],
            "postgres://127.0.0.1",
            "'cisql[postgres]'",
        ),
        ([], "snowflake://127.0.0.1", "snowflake-sqlalchemy"),
    ],
)
def test_a_missing_driver_gets_its_install_line(monkeypatch, absent, url, line):
    for module in absent:
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError) as caught:
        cisql.scan_sql("SELECT 1", url)
    assert str(caught.value).endswith(f"pip install {line}")
