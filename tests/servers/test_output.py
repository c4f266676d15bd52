"""[output] writes each section to a table."""

import datetime
import itertools
import math
import sys

import pytest
import sqlalchemy as sa

from tests.kit.commands import cli, refusal
from tests.kit.loopback import free_port
from tests.kit.reports import DATE, call, report_file
from tests.kit.support import close

_NUMBERS = itertools.count()
NEXT = "2026-03-02"


class Dashboard:
    """Tables with a prefix of their own, in one of the servers."""

    def __init__(self, url, folder):
        self.engine = sa.create_engine(url, poolclass=sa.pool.NullPool)
        self.folder, self.prefix = folder, f"out{next(_NUMBERS)}_"

    def words(self, *sections, date=DATE, **keys):
        output = {"url_env": "DASHBOARD_URL", "prefix": self.prefix}
        return *call(report_file(self.folder, *sections, output=output, **keys))[:-1], date

    def run(self, *sections, **keys):
        run = cli(*self.words(*sections, **keys))
        assert run.status in (0, 1), run

    def execute(self, statement):
        with self.engine.begin() as connection:
            connection.exec_driver_sql(statement)

    def rows(self, *names, section="weight"):
        table = sa.Table(self.prefix + section, sa.MetaData(), autoload_with=self.engine)
        columns = [table.c.get(name, sa.column(name)) for name in names]
        with self.engine.connect() as connection:
            found = connection.execute(sa.select(*columns))
            return sorted(map(tuple, found), key=str)


@pytest.fixture(
    params=["sqlite", *(pytest.param(name, marks=pytest.mark.service) for name in ("postgres", "mariadb"))]
)
def dashboard(request, tmp_path, monkeypatch):
    url = f"sqlite:///{tmp_path}/dashboard.db"
    if request.param != "sqlite":
        url = request.getfixturevalue(request.param).con.url.render_as_string(False)
    monkeypatch.setenv("DASHBOARD_URL", url.replace("+psycopg", "").replace("+pymysql", ""))
    return Dashboard(url, tmp_path)


def day(text):
    return datetime.date.fromisoformat(text)


def test_a_rerun_replaces_its_night_and_a_table_gains_columns(dashboard):
    good = {"where": "line = 'good'"}
    dashboard.run(good)
    dashboard.run(date=NEXT)
    dashboard.run({"where": "line = 'off'", "within": [495, 505]}, date=NEXT)
    assert dashboard.rows("report_date", "line", "estimate", "n", "check") == [
        (day(DATE), "good", 500, 3, None),
        (day(NEXT), "off", 520, 3, "fail"),
    ]
    dashboard.run({"where": "false"}, date=NEXT)
    assert dashboard.rows("line") == [("good",)]


def test_an_open_end_is_null_with_a_flag(dashboard):
    section = {"where": "line IN ('good', 'single')", "options": {"side": "upper", "method": "t"}}
    dashboard.run(section | {"within": [-math.inf, 505]})
    good, single = dashboard.rows("line", "lower", "lower_open", "upper_open", "upper")
    # t(0.95, 2) = 2.919985580, from a table.
    assert (good[:4], float(good[4])) == (("good", None, True, False), close(500 + 2.919985580 / 3**0.5))
    assert single == ("single", None, False, False, None)


def test_names_and_text_stay_text(dashboard):
    keys, name = ["007", "7", "a", "A", "", "'); --", "%s :x ? \\", "Süd 🙂", "x" * 70_000], 'a "b` %s :c; --'
    data = {name: keys, "weight": [1.0] * len(keys), "report_date": ["own"] * len(keys)}
    dashboard.run({"name": "Süd 1.5-x", "by": []}, data=data, date=NEXT)
    for _ in range(2):
        dashboard.run({"name": "Süd 1.5-x", "by": [name, "report_date"]}, data=data)
    found = dashboard.rows(name, "ci_report_date", "report_date", section="Süd 1.5-x")
    assert set(found) == {(None, None, day(NEXT)), *((key, "own", day(DATE)) for key in keys)}


def test_keys_of_other_types_and_one_that_changes_its_type(dashboard):
    def source(line):
        keys = "TIMESTAMPTZ '2026-03-01 12:00:00.25+02' AS t, 'inf'::DOUBLE AS edge, [1] AS list"
        return {"query": f"SELECT {line} AS line, {keys}, true AS flag, 1.0 AS weight"}

    section = {"by": ["line", "t", "edge", "list", "flag"]}
    dashboard.run(section, source=source("7"))
    dashboard.run(section, source=source("'007'"), date=NEXT)
    assert dashboard.rows("line", "line_text") == [(7, None), (None, "007")]
    in_utc = datetime.datetime(2026, 3, 1, 10, 0, 0, 250_000)
    assert dashboard.rows("t", "edge", "list", "flag") == [(in_utc, "inf", "[1]", True)] * 2


def test_a_night_that_the_database_refuses_changes_no_row_and_no_file(dashboard):
    dashboard.run({}, {"name": "last", "by": None})
    page = dashboard.folder / "out" / DATE / "report.html"
    before = dashboard.rows("line", "estimate"), dashboard.rows("n", section="last"), page.read_bytes()
    dashboard.execute(f"CREATE UNIQUE INDEX {dashboard.prefix}one ON {dashboard.prefix}last (report_date)")
    words = dashboard.words({"where": "line = 'off'", "within": [495, 505]}, {"name": "last"})
    assert f"Could not write {DATE} to the database in DASHBOARD_URL" in refusal(3, *words)
    after = dashboard.rows("line", "estimate"), dashboard.rows("n", section="last"), page.read_bytes()
    assert after == before


def test_a_table_of_the_users_own_is_left_alone(dashboard):
    dashboard.execute(f"CREATE TABLE {dashboard.prefix}weight (report_date DATE)")
    dashboard.execute(f"INSERT INTO {dashboard.prefix}weight VALUES ('{DATE}')")
    assert "was not made by cisql" in refusal(3, *dashboard.words())
    assert dashboard.rows("report_date") == [(day(DATE),)]


def test_a_backfill_writes_every_night_or_if_one_stops_none(dashboard):
    def backfill(where):
        return *dashboard.words({"by": None, "where": where})[:-2], "--from", DATE, "--to", NEXT

    assert cli(*backfill("true")).status == 0
    refusal(3, *backfill(f"CASE WHEN $date = '{NEXT}' THEN line::INT > 0 ELSE line = 'off' END"))
    assert dashboard.rows("report_date", "n") == [(day(DATE), 10), (day(NEXT), 10)]


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("", "DASHBOARD_URL is not set"),
        ("clickhouse://me:hunter2@127.0.0.1/db", "must hold a postgresql://"),
        ("sqlite://me:hunter2@127.0.0.1:port/db", "DASHBOARD_URL is a malformed URL"),
        pytest.param("mysql://me:hunter2@127.0.0.1:{}/db", "no server answers", marks=pytest.mark.service),
    ],
)
def test_a_wrong_url_is_not_repeated(url, expected, tmp_path, monkeypatch):
    monkeypatch.setenv("DASHBOARD_URL", url.format(free_port()))
    message = refusal(3, *call(report_file(tmp_path, output={"url_env": "DASHBOARD_URL"})))
    written = [path.read_text(encoding="utf-8") for path in (tmp_path / "out" / DATE).iterdir()]
    assert (expected in message, "hunter2" in message + "".join(written)) == (True, False)


def test_without_sqlalchemy(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "sqlalchemy", None)
    assert "cisql[databases]" in refusal(3, *call(report_file(tmp_path, output={"url_env": "A"})))
