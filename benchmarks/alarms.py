"""How often a baseline sounds, and what it catches. `python -m benchmarks.alarms` rewrites docs/checks.md.

The days are summarised once. Each night gets all of a section's checks, and hands its faults to the next.
"""

import datetime
from dataclasses import replace
from pathlib import Path

import duckdb
import numpy as np

import cisql
from benchmarks.tables import markdown, publish
from cisql.core.call._result import Level
from cisql.core.monitoring._calendar import Calendar
from cisql.core.monitoring._estimates import Estimates, standard_error
from cisql.core.monitoring._watch import Load, Rules, Watched, watch

FLIGHTS = str(Path(__file__).parent.parent / "sample_data/flights.parquet")
WATCHES = [
    ("mean", "dep_delay", "origin"),
    ("mean", "dep_delay", "carrier"),
    ("mean", "dep_delay", "dest"),
    ("proportion", "cancelled", "origin"),
]
WINDOW, NIGHTS, WEEK = 28, 400, np.array([0, 1, 0, 2, 5, -20, -30])
LEVEL = Level(0.05, "two-sided")


def night(estimates, load, end, known):
    """The verdicts on the column `end`."""
    days = np.arange(end - WINDOW, end + 1)
    estimates, load = (
        type(part)(*(each[:, days] for each in vars(part).values())) for part in (estimates, load)
    )
    column = np.zeros((len(load.rows), 1))
    calendar = Calendar(days.astype(str).astype(object), days.astype(float), days % 7, 7, WINDOW)
    return watch(Watched(estimates, load, column > 0, column - np.inf), calendar, Rules(LEVEL), known)


def reasons(estimates, load, ends):
    """Each series' reason on each of these nights, with nothing ever accepted."""
    known, found = {}, []
    for end in ends:
        verdicts = night(estimates, load, end, known)
        known = verdicts.faults
        found.append(verdicts.reason[:, 0])
    return np.array(found)


def failed(found):
    return np.not_equal(found, None)


def simulated(rng, draw, groups):
    """The share of nights that sound, and of shifts of 8 standard deviations in one group that are caught."""
    shape = groups, WINDOW + NIGHTS
    values, rows = draw(shape) + WEEK[np.arange(shape[1]) % 7], rng.poisson(200, shape).astype(float)
    missing = rng.binomial(rows.astype(int), 0.02) / rows
    estimates = Estimates(values, rows, 0 * rows, 0 * rows, values - 9, values + 9)
    load = Load(rows, rows, missing, values - 9, values + 9)
    ends, caught = range(WINDOW, shape[1]), []
    for end in ends[::5]:
        shifted = values.copy()
        shifted[0, end] += 8 * (-1) ** end
        caught.append(night(replace(estimates, values=shifted), load, end, {}).reason[0, 0])
    return f"{failed(reasons(estimates, load, ends)).any(axis=1).mean():.1%}", f"{failed(caught).mean():.0%}"


def simulations():
    rng = np.random.default_rng(0)
    draws = {
        "normal": rng.standard_normal,
        "heavy-tailed (t on 5 df)": lambda size: rng.standard_t(5, size) / np.sqrt(5 / 3),
        "skewed (lognormal, sigma 0.5)": lambda size: rng.lognormal(0, 0.5, size) / 0.604,
    }
    rows = [
        [name, groups, *simulated(rng, draw, groups)] for name, draw in draws.items() for groups in (3, 50)
    ]
    return markdown(["days", "groups", "ordinary nights that fail", "shifts caught"], rows)


def day_number(text):
    return (datetime.date.fromisoformat(text) - datetime.date(2013, 1, 1)).days


def summaries(name, x, key, rows=f"FROM '{FLIGHTS}'"):
    """The groups in order, and what a report reads of each on each day."""
    flights = duckdb.sql(rows)
    loads = flights.aggregate(
        f"{key}, day, count(*) AS rows, min({x}::DOUBLE) AS least, max({x}::DOUBLE) AS most"
    )
    table = getattr(cisql, name)(flights, x, by=[key, "day"]).df().merge(loads.df())

    def cells(column):
        return table.pivot(index=key, columns="day", values=column).to_numpy(float, na_value=np.nan)

    estimate, lower, upper, n, rows, least, most = map(
        cells, ["estimate", "lower", "upper", "n", "rows", "least", "most"]
    )
    table["stretched"] = table["method"].str.contains("+", regex=False).astype(float)
    errors = [standard_error(reach, n, LEVEL) for reach in (estimate - lower, upper - estimate)]
    errors = [
        np.where(cells("stretched") > 0, np.minimum(each, 1.5 * np.fmin(*errors)), each) for each in errors
    ]
    return Estimates(estimate, n, *errors, least, most), Load(rows, rows, 1 - n / rows, least, most)


def flights():
    daily = duckdb.sql(
        f"SELECT avg(dep_delay), avg(cancelled::INT) FROM '{FLIGHTS}' GROUP BY day ORDER BY day"
    )
    delay, cancelled = np.array(daily.fetchall())[WINDOW:].T
    is_ordinary = (delay < 30) & (cancelled < 0.05)
    is_storm = (delay >= np.sort(delay)[-8]) | (cancelled >= np.sort(cancelled)[-5])
    rates = []
    for name, x, key in WATCHES:
        estimates, load = summaries(name, x, key)
        sounds = failed(reasons(estimates, load, range(WINDOW, 365))).any(axis=1)
        groups = int(np.median(np.sum(load.rows > 0, axis=0)))
        rates.append(
            [
                f"`{name}` of `{x}` by `{key}`",
                groups,
                f"{sounds[is_ordinary].mean():.1%}",
                sounds[is_storm].sum(),
            ]
        )
    header = [
        "section",
        "groups",
        f"of {is_ordinary.sum()} ordinary nights",
        f"of the {is_storm.sum()} worst storms",
    ]
    return markdown(header, rates)


def faults():
    """Each fault is at JFK alone, and begins on 22 October."""
    since, start = "origin = 'JFK' AND day >= '2013-10-22'", day_number("2013-10-22")
    some = f"{since} AND hash(day, tailnum) % 10"
    changed = f"SELECT * REPLACE (CASE WHEN {{}} THEN {{}} ELSE dep_delay END AS dep_delay) FROM '{FLIGHTS}'"
    cases = {
        "half of the rows": f"FROM '{FLIGHTS}' WHERE NOT ({some} < 5)",
        "every row twice": f"FROM '{FLIGHTS}' UNION ALL FROM '{FLIGHTS}' WHERE {since}",
        "no rows": f"FROM '{FLIGHTS}' WHERE NOT ({since})",
        "90% of the values missing": changed.format(f"{some} < 9", "NULL"),
        "every value 0": changed.format(since, 0),
        "25 minutes more": changed.format(since, "dep_delay + 25"),
        "one more minute each day": changed.format(since, "dep_delay + (day - DATE '2013-10-21')"),
    }
    rows = []
    for case, query in cases.items():
        found = reasons(*summaries(*WATCHES[0], query), range(start, 365))[:, 1]
        first = failed(found).argmax()
        rows.append(
            [case, first + 1, f"`{found[first]}`", f"{failed(found[first:]).sum()} of {len(found) - first}"]
        )
    return markdown(["fault", "first red night", "reason", "red nights from then on"], rows)


def main():
    for name, make in {"flights": flights, "simulated": simulations, "caught": faults}.items():
        print(text := make(), end="\n\n")
        publish("checks.md", name, text)


if __name__ == "__main__":
    main()
