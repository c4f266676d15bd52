"""Simulate every method, write the coverage tables in docs/, and fail if one does not keep its claim."""

import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks import false_alarms, guide, real_tables
from benchmarks.tables import markdown, publish
from cisql.assessment._claims import all_claims, assess_claim
from cisql.estimators._catalog import ESTIMATORS

CASES = all_claims()
REPEATS = 40_000
SHORT = 0.93  # a lower coverage is set in bold
HEADER = ["estimator", "method", "claim", "n", "own model", "skewed", "heavy-tailed"]


def size_label(n):
    if isinstance(n, int):
        return str(n)
    if all(each == n[0] for each in n):
        return f"{len(n)} of {size_label(n[0])}"
    if isinstance(n[0], int):
        return f"{len(n)} of {min(n)}-{max(n)}"
    return f"{len(n)} of {size_label([size for each in n for size in each]).partition(' of ')[2]}, unbalanced"


def percent(found):
    text = f"{100 * found.coverage:.1f}"
    return (f"**{text}**" if found.coverage < SHORT else text) + ("†" if found.missing > 0.01 else "")


def measure(position):
    name, case = CASES[position]
    found = [
        [assess_claim(name, case, population, n, REPEATS, seed=position) for n in case.sizes]
        if population
        else []
        for population in case.populations
    ]
    cells = [" / ".join(map(percent, pair)) or "-" for pair in found]
    sizes = [" by ".join(map(str, n)) if name == "gauge" else size_label(n) for n in case.sizes]
    row = [f"`{name}`", case.label, case.kind, " / ".join(sizes), *cells]
    print(*row, sep="  ", flush=True)
    return row, all(case.is_kept(each.coverage, each.repeats) for each in found[0])


def main():
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(measure, range(len(CASES))))
    families = {}
    for (name, _), (row, _) in zip(CASES, results, strict=True):
        families.setdefault(ESTIMATORS[name].family.replace("_", " ").capitalize(), []).append(row)
    sections = [f"## {family}\n\n" + markdown(HEADER, rows) for family, rows in families.items()]
    publish("methods/coverage.md", "coverage", "\n\n".join(sections))
    guide.write(REPEATS)
    real_tables.write()
    false_alarms.write()
    if broken := [" ".join(row) for row, kept in results if not kept]:
        sys.exit("These do not keep their claim:\n" + "\n".join(broken))


if __name__ == "__main__":
    main()
