"""How often a baseline sounds, and what it catches. `python -m benchmarks.alarms` rewrites docs/checks.md."""

import datetime
from contextlib import closing
from pathlib import Path

import duckdb
import numpy as np

from benchmarks.tables import markdown, publish
from cisql._scratch import scratch_folder
from cisql.core.call._result import Level
from cisql.core.monitoring._baseline import History, usual_range
from cisql.estimators._catalog import ESTIMATORS
from cisql.report.computing._scan import run_together
from cisql.report.definition._section import Baseline, Section
from cisql.report.definition._task import Task
from cisql.sources._settings import Settings
from cisql.sources._sources import Source

FLIGHTS = str(Path(__file__).parent.parent / "sample_data/flights.parquet")
DAYS = [datetime.date(2013, 1, 29) + datetime.timedelta(i) for i in range(337)]
WATCHES = [
    ("mean", "dep_delay", "origin"),
    ("mean", "dep_delay", "carrier"),
    ("mean", "dep_delay", "dest"),
    ("proportion", "cancelled", "origin"),
]
NIGHTS, WEEK = 1000, np.array([0, 1, 0, 2, 5, -20, -30])


def simulated(draw, groups):
    """The share of nights that sound, and of shifts of 8 standard deviations in one group that are caught."""
    alarms = caught = 0
    weekday, ones = np.arange(28) % 7, np.ones((groups, 28))
    for night in range(NIGHTS):
        values = draw((groups, 29)) + WEEK[[*weekday, night % 7]]
        history = History(values[:, :28], ones, 0 * ones, 0 * ones, weekday)
        usual = usual_range(
            history, np.arange(groups), np.full(groups, night % 7), ones[:, 0], Level(0.05, "two-sided")
        )
        alarms += ((values[:, 28] < usual.lower) | (values[:, 28] > usual.upper)).any()
        caught += not usual.lower[0] <= values[0, 28] + 8 * (-1) ** night <= usual.upper[0]
    return f"{alarms / NIGHTS:.1%}", f"{caught / NIGHTS:.1%}"


def simulations():
    rng = np.random.default_rng(0)
    draws = {
        "normal": rng.standard_normal,
        "heavy-tailed (t on 5 df)": lambda size: rng.standard_t(5, size) / np.sqrt(5 / 3),
        "skewed (lognormal, sigma 0.5)": lambda size: rng.lognormal(0, 0.5, size) / 0.604,
    }
    rows = [[name, groups, *simulated(draw, groups)] for name, draw in draws.items() for groups in (3, 50)]
    return markdown(["days", "groups", "ordinary nights that fail", "shifts caught"], rows)


def night(source, day):
    condition = f"day >= DATE '{day}' - 28 AND day < DATE '{day}'"
    baseline = Baseline(condition, condition, "day", 0.95, "two-sided")
    tasks = [Task(ESTIMATORS[name], [x], [key], {}, f"day = DATE '{day}'") for name, x, key in WATCHES]
    return run_together(source, [Section(task.title, task, baseline=baseline) for task in tasks])


def flights():
    with scratch_folder() as scratch, closing(Source(Settings(FLIGHTS), scratch, None)) as source:
        year = {day: night(source, day) for day in DAYS}
    rows = duckdb.read_parquet(FLIGHTS).filter(f"day >= '{DAYS[0]}'")
    daily = rows.aggregate("day, avg(dep_delay) AS delay, avg(cancelled::INT)").order("delay DESC").fetchall()
    ordinary = [day for day, delay, cancelled in daily if delay < 30 and cancelled < 0.05]
    rates = []
    for i, (name, x, key) in enumerate(WATCHES):
        unusual = {day for day, outcomes in year.items() if {"high", "low"} & {*outcomes[i].reasons}}
        failed = {day for day, outcomes in year.items() if not outcomes[i].passed}
        groups = int(np.median([len(outcomes[i].table) for outcomes in year.values()]))
        shares = (
            len(failed) / len(DAYS),
            *(len(days & {*ordinary}) / len(ordinary) for days in (failed, unusual)),
        )
        rates.append([f"`{name}` of `{x}` by `{key}`", groups, *(f"{share:.1%}" for share in shares)])
    header = [
        "section",
        "groups",
        "all nights",
        f"the {len(ordinary)} ordinary nights",
        "...apart from missing groups",
    ]
    worst = sorted({*daily[:8], *sorted(daily, key=lambda row: -row[2])[:5]})
    caught = [
        [day, f"{delay:.0f}", f"{cancelled:.0%}", *(f"{year[day][i].verdicts['fail']} of 3" for i in (0, 3))]
        for day, delay, cancelled in worst
    ]
    names = ["day", "mean delay, minutes", "cancelled", "airports failed for delay", "...for cancellations"]
    return markdown(header, rates), markdown(names, caught)


def main():
    for name, text in zip(("simulated", "flights", "caught"), (simulations(), *flights()), strict=True):
        print(text, end="\n\n")
        publish("checks.md", name, text)


if __name__ == "__main__":
    main()
