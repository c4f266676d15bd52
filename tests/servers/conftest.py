import sqlite3
from contextlib import closing

import pytest

from tests.kit import mariadb_server, postgres_server, trino_server
from tests.servers.databases import NAMES, Database

SERVICES = [pytest.param(name, marks=pytest.mark.service) for name in NAMES if name != "sqlite"]


def _through_alchemy(name, url):
    import sqlalchemy

    engine = sqlalchemy.create_engine(url)
    with closing(engine.raw_connection()) as writer:
        yield Database(name, engine, writer)
    engine.dispose()


@pytest.fixture(scope="session")
def postgres_started():
    with postgres_server.running() as server:
        yield server


@pytest.fixture(scope="session")
def mariadb_started():
    with mariadb_server.running() as server:
        yield server


@pytest.fixture(scope="session")
def postgres(postgres_started):
    yield from _through_alchemy("postgres", postgres_started.url().replace(":", "+psycopg:", 1))


@pytest.fixture(scope="session")
def mariadb(mariadb_started):
    yield from _through_alchemy("mariadb", mariadb_started.url().replace(":", "+pymysql:", 1))


@pytest.fixture(scope="session")
def trino():
    with trino_server.running() as url:
        yield from _through_alchemy("trino", url)


@pytest.fixture(scope="session")
def clickhouse(tmp_path_factory):
    import chdb

    with closing(chdb.connect(":memory:")) as connection:
        yield Database("clickhouse", connection, connection, tmp_path_factory.mktemp("clickhouse"))


@pytest.fixture(scope="session")
def sqlite(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sqlite")
    with closing(sqlite3.connect(folder / "plant.db")) as connection:
        connection.execute("PRAGMA synchronous = OFF")
        yield Database("sqlite", connection, connection, folder)


@pytest.fixture(params=["sqlite", *SERVICES])
def database(request):
    return request.getfixturevalue(request.param)
