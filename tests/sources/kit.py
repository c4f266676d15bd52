"""Small files for the readers. The expected values are means that can be worked out in the head."""

import json
import re
import shlex
from contextlib import closing

from cisql.engines.sql.duckdb._evaluate import arrow_reader
from cisql.sources._settings import Needs, Settings
from cisql.sources._sources import Source
from tests.kit.commands import cli, refusal, saved


def table(folder, content, name="t.csv"):
    """` / ` separates lines."""
    return saved(folder / name, content.replace(" / ", "\n") + "\n")


def mean(*words):
    run = cli("mean", *words, "--format", "json")
    assert run.status == 0, run.err
    assert all(" is a total: " in line for line in run.err.splitlines())
    [row] = json.loads(run.out)
    return row["estimate"], row["n"]


def advised(message, flag):
    """The words that a message says to type for a flag."""
    found = re.findall(rf"{flag} ('[^']*'|\S*[^\s.,])", message)
    assert found, message
    return [word for value in found for word in (flag, *shlex.split(value))]


def following(flag, *words):
    """A mean is refused, and works with the flag as its message gives it."""
    return mean(*words, *advised(refusal(3, "mean", *words), flag))


def read(file, numbers=(), keys=(), where=None, ordered=None, more=None, **settings):
    """The rows that an estimator would be given, in the order of `ordered` if there is one."""
    needs = Needs(tuple(numbers), tuple(keys), where, False, ordered, **more or {})

    def fetch(relation):
        return arrow_reader(relation.order(ordered) if ordered else relation).read_all().to_pydict()

    with closing(Source(Settings(str(file), **settings), file.parent, None)) as source:
        return source.apply(needs, fetch)
