"""Simulate every method, write the coverage tables in docs/, and fail if one does not keep its claim.

`python -m benchmarks.coverage designs` runs only the sections that are named.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

from benchmarks import false_alarms, guide, real_tables, shrinkage
from benchmarks.tables import markdown, publish
from cisql.assessment._claims import all_claims, assess_claim, design_claims
from cisql.core.simulation._sampling import SAMPLINGS
from cisql.estimators._catalog import ESTIMATORS

CASES = all_claims()
REPEATS, DESIGN_REPEATS = 40_000, 2_000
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


def methods():
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(measure, range(len(CASES))))
    families = {}
    for (name, _), (row, _) in zip(CASES, results, strict=True):
        families.setdefault(ESTIMATORS[name].family.replace("_", " ").capitalize(), []).append(row)
    sections = [f"## {family}\n\n" + markdown(HEADER, rows) for family, rows in families.items()]
    publish("methods/coverage.md", "coverage", "\n\n".join(sections))
    return [" ".join(row) for row, kept in results if not kept]


def measure_design(seed, case):
    name, claim = case
    own, skewed = (
        assess_claim(name, claim, population, claim.sizes[0], DESIGN_REPEATS, seed)
        for population in claim.populations[:2]
    )
    width = f" ({own.mean_width / own.ideal_width:.1f})".replace("inf", "∞") if own.ideal_width else ""
    return f"{percent(own)} / {percent(skewed)}{width}", claim.is_kept(own.coverage, own.repeats)


def designs():
    """The first claim of each default under each design."""
    cases = {}
    for name, claim in design_claims():
        if claim.method == "auto":
            cases.setdefault((name, claim.design["sampling"]), (name, replace(claim, effort=1.0)))
    with ProcessPoolExecutor() as pool:
        results = dict(zip(cases, pool.map(measure_design, range(len(cases)), cases.values()), strict=True))
    rows = [
        [f"`{name}`", *(results.get((name, sampling), "-")[0] for sampling in SAMPLINGS)]
        for name in dict.fromkeys(name for name, _ in cases)
    ]
    publish("methods/coverage.md", "designs", markdown(["estimator", *SAMPLINGS], rows))
    return [f"{name} {sampling} {cell}" for (name, sampling), (cell, kept) in results.items() if not kept]


# Each writes its tables. One that checks claims returns those that are broken.
SECTIONS = {
    "methods": methods,
    "designs": designs,
    "guide": partial(guide.write, REPEATS),
    "real_tables": real_tables.write,
    "shrinkage": shrinkage.write,
    "false_alarms": false_alarms.write,
}


def main(names):
    if unknown := set(names) - set(SECTIONS):
        sys.exit(f"There is no section {min(unknown)!r}. Choose from {', '.join(SECTIONS)}.")
    if broken := [line for name in names or SECTIONS for line in SECTIONS[name]() or ()]:
        sys.exit("These do not keep their claim:\n" + "\n".join(broken))


if __name__ == "__main__":
    main(sys.argv[1:])
