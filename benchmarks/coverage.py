"""Simulate every method, write docs/coverage.md, and fail if one does not keep its claim."""

import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks import guide
from benchmarks.coverage_cases import CASES, FAMILIES, keeps_claim
from benchmarks.tables import markdown, publish

REPEATS = 40_000
SHORT = 0.93  # a lower coverage is set in bold
HEADER = ["estimator", "method", "claim", "n", "own model", "skewed", "heavy-tailed"]


def size_label(n):
    if isinstance(n, int):
        return str(n)
    return f"{len(n)} of {n[0]}" if len(set(n)) == 1 else f"{len(n)} of {min(n)}-{max(n)}"


def percent(found):
    text = f"{100 * found.coverage:.1f}"
    return (f"**{text}**" if found.coverage < SHORT else text) + ("†" if found.missing > 0.01 else "")


def measure(position):
    case = CASES[position]
    found = [
        [case.assess(population, n, REPEATS, seed=position) for n in case.sizes] if population else []
        for population in case.populations
    ]
    cells = [" / ".join(map(percent, pair)) or "-" for pair in found]
    row = [f"`{case.estimator}`", case.label, case.claim, " / ".join(map(size_label, case.sizes)), *cells]
    print(*row, sep="  ", flush=True)
    return row, all(keeps_claim(case, each) for each in found[0])


def main():
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(measure, range(len(CASES))))
    rows = (row for row, _ in results)
    sections = [
        f"### {name}\n\n" + markdown(HEADER, [next(rows) for _ in cases]) for name, cases in FAMILIES.items()
    ]
    publish("coverage.md", "coverage", "\n\n".join(sections))
    guide.write(REPEATS)
    if broken := [" ".join(row) for row, kept in results if not kept]:
        sys.exit("These do not keep their claim:\n" + "\n".join(broken))


if __name__ == "__main__":
    main()
