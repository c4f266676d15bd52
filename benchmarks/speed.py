"""Measure speed and memory, and write docs/speed.md. It needs Linux.

python -m benchmarks.speed                     every suite
python -m benchmarks.speed ranks peers         some suites
python -m benchmarks.speed ranks --only polars print the matching rows, and write nothing
"""

import argparse
import re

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


def table_of(suite, only):
    if suite in costs.TABLES:
        print(text := costs.TABLES[suite]())
        return text
    entries = [entry for entry in RACES[suite] if re.search(only or "", f"{entry.task} {entry.against}")]
    names = ("peer", "peer's time", "speed-up") if RACES[suite][0].peer else ("engine", "floor", "ratio")
    weigh = suite not in ("spark", "commands")  # their memory is in other processes
    header = ["task", names[0], "cisql", *names[1:], "target", *["peak memory"] * weigh]
    return markdown(header, [measure(entry, weigh) for entry in entries])


def main():
    known = [*RACES, *costs.TABLES]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suites", nargs="*", help=", ".join(known))
    parser.add_argument("--only", help="a regular expression for the rows to run")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(known):
        parser.error(f"{min(unknown)} is not one of {', '.join(known)}")
    for suite in arguments.suites or known:
        text = table_of(suite, arguments.only)
        if arguments.only is None:
            publish("speed.md", suite, text)


if __name__ == "__main__":
    main()
