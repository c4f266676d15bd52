"""Measure speed and memory. It needs Linux.

python -m benchmarks.speed                     measure the rows of docs/speed.md, and write them
python -m benchmarks.speed ranks peers         print all the rows of some suites
python -m benchmarks.speed ranks --only polars print those that match
"""

import argparse
import re
from functools import partial

from benchmarks import (
    cluster,
    costs,
    experiments,
    floors,
    likelihoods,
    peers,
    race,
    reports,
    scores,
    servers,
    sources,
    sql,
)
from benchmarks.isolation import in_new_process
from benchmarks.tables import markdown, publish, verdict

RACES = floors.SUITES | sql.SUITES | peers.SUITES | likelihoods.SUITES | sources.SUITES | reports.SUITES
RACES |= experiments.SUITES | servers.SUITES | cluster.SUITES | scores.SUITES
ENTRIES = {(entry.task, entry.against): entry for suite in RACES.values() for entry in suite}


def duration(seconds):
    return (
        f"{seconds:,.0f} s"
        if seconds > 100
        else f"{seconds:.3g} s"
        if seconds >= 1
        else f"{1000 * seconds:.3g} ms"
    )


def measure(entry, weigh):
    ours, theirs, ratio, added = in_new_process(race.run, entry)
    shown, target = f"{ratio:.2f}x", "-"
    if entry.peer:
        shown = f"{1 / ratio:,.0f}x" if ratio < 0.1 else f"{1 / ratio:.2f}x"
    if entry.at_most or entry.at_least:
        target = verdict(
            f"{entry.at_most or entry.at_least}x", ratio <= (entry.at_most or 1 / entry.at_least)
        )
    row = [
        entry.task,
        entry.against,
        duration(ours),
        duration(theirs),
        shown,
        target,
        *[f"{added:.0f} MB"] * weigh,
    ]
    print(*row, sep=" | ", flush=True)
    return row


def table_of(entries, weigh=True):
    """Without `weigh`, it leaves out the memory, which some races hold in other processes."""
    names = ("peer", "peer's time", "speed-up") if entries[0].peer else ("engine", "floor", "ratio")
    header = ["task", names[0], "cisql", *names[1:], "target", *["peak memory"] * weigh]
    return markdown(header, [measure(entry, weigh) for entry in entries])


def chosen(tasks, weigh=True):
    entries = [ENTRIES[task, each] for task, against in tasks.items() for each in against]
    return partial(table_of, entries, weigh)


FRAMES = ("pandas", "polars")
PAGE = {
    "engines": chosen(
        {
            "mean": (sql.TABLE_FORM, sql.AGGREGATE, "DuckDB relation", *FRAMES),
            "mean, 100 rows": ["pandas"],
            "mean by t, 1M groups": [sql.TABLE_FORM],
            "tolerance": (sql.TABLE_FORM, *FRAMES),
            "mean, 100 days as clusters": (sql.TABLE_FORM, sql.AGGREGATE),
            "mean, 1,000,000 clusters": FRAMES,
            "proportion": [sql.TABLE_FORM],
            "lift": (sql.TABLE_FORM, sql.AGGREGATE),
            "lift, 1,000 segments": FRAMES,
            "capability, columns of limits": [sql.TABLE_FORM],
            "odds_ratio": [sql.TABLE_FORM],
            "formula of two columns": [sql.TABLE_FORM],
            "classification, f1": ["polars"],
        }
    ),
    "elsewhere": chosen(
        {
            "`cisql mean`, CSV, 10M rows": ["DuckDB"],
            "ten sections, one set of keys, 10M rows of CSV": ["one section"],
            "a baseline that watches the load, 10M rows": ["`load = false`"],
            **{f"mean, `float8` {values}, 1,000 groups": ["PostgreSQL"] for values in servers.VALUES},
            "mean, `numeric(7, 3)` skewed, 1,000 groups": ["PostgreSQL"],
            "mean, auto, 10M rows": ["Spark"],
        },
        weigh=False,
    ),
    "peers": chosen(
        {
            "mean, pandas": ["`groupby.apply` of `scipy.stats.t.interval`"],
            "lift with a covariate, one experiment, polars": ["tea-tasting"],
            "lift with a covariate, 1,000 segments, polars": ["tea-tasting"],
            "regression, 3 predictors, 10,000 groups": ["a loop of statsmodels"],
            "auc, 10,000 groups of 100 rows": ["scikit-learn"],
            "BCa mean, 2,000 groups of about 100": ["`scipy.stats.bootstrap`"],
        },
        weigh=False,
    ),
    "options": costs.options,
    "startup": costs.startup,
    "scale": partial(costs.scale, costs.LARGE_RUNS[:4]),
}


def main():
    known = [*RACES, *costs.TABLES]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suites", nargs="*", help=", ".join(known))
    parser.add_argument("--only", default="", help="a regular expression for the rows to run")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(known):
        parser.error(f"{min(unknown)} is not one of {', '.join(known)}")
    for name, table in {} if arguments.suites else PAGE.items():
        publish("speed.md", name, table())
    for suite in arguments.suites:
        if suite in costs.TABLES:
            print(costs.TABLES[suite]())
        for entry in RACES.get(suite, ()):
            if re.search(arguments.only, f"{entry.task} {entry.against}"):
                measure(entry, weigh=True)


if __name__ == "__main__":
    main()
