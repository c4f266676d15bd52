"""Score the plain calls beside the textbook's, and write the tables of docs/coverage.md."""

import sys
import zlib
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from benchmarks.defaults import populations
from benchmarks.defaults.questions import KINDS, Sampler
from benchmarks.tables import markdown, publish

REPEATS = {10: 1000, 30: 1000, 200: 1000, 2000: 400}
LEVELS = {
    "80%": {"confidence": 0.8},
    "90%": {"confidence": 0.9},
    "95%": {},
    "99%": {"confidence": 0.99},
    "95% from below": {"side": "lower"},
    "95% from above": {"side": "upper"},
}


def _cells(job):
    """A row for each question, size and setting."""
    (kind, name, columns), sizes, settings, only = job
    rows = []
    for n in sizes:
        draw = Sampler(n, REPEATS[n], np.random.default_rng([zlib.crc32(name.encode()), n]))
        for each in KINDS[kind](columns, draw):
            for label, options in settings.items():
                if (only and each.name not in only) or set(options) & set(each.options):
                    continue
                if label == "textbook" and each.textbook is None:
                    continue
                ends = each.ask(**({"method": each.textbook} if label == "textbook" else options))
                with np.errstate(invalid="ignore"):
                    width = np.nanmedian(ends[1] - ends[0])
                bounded = np.isfinite(ends).any(axis=0).mean()
                rows.append((each.name, n, name, label, each.coverage(*ends), width, bounded))
    return rows


def score(found, sizes, settings, only=()):
    with ProcessPoolExecutor() as pool:
        parts = pool.map(_cells, [(each, sizes, settings, only) for each in found])
    columns = ["question", "n", "population", "setting", "coverage", "width", "bounded"]
    return pd.DataFrame([row for part in parts for row in part], columns=columns)


def _percent(share):
    return f"{100 * share:.0f}"


def _spread(coverages):
    return f"{_percent(coverages.median())} / {_percent(coverages.quantile(0.1))}" if len(coverages) else "-"


def _title(question):
    estimator, _, rest = question.partition(" ")
    return f"`{estimator}` {rest}".strip()


def by_question(real, normal):
    widths, rows = normal.pivot_table("width", ["question", "n"], "setting"), []
    costs = (widths["plain"] / widths.get("textbook", np.nan)).dropna()
    for question, cells in real.groupby("question"):
        textbook, plain = (cells[cells["setting"] == each] for each in ("textbook", "plain"))
        figures = [
            _spread(textbook["coverage"]),
            *(_spread(plain["coverage"][plain["n"] == n]) for n in REPEATS),
        ]
        cost = [f"{costs[question, n]:.2f}" if (question, n) in costs else "-" for n in (30, 200)]
        rows.append([_title(question), *figures, " / ".join(cost)])
    return markdown(["plain call", "textbook", *(f"n = {n:,}" for n in REPEATS), "cost"], rows)


def overall(sets):
    rows = []
    for name, cells in sets.items():
        textbook, plain = (cells[cells["setting"] == each] for each in ("textbook", "plain"))
        short = [f"{100 * (each['coverage'] < 0.9).mean():.1f}%" for each in (textbook, plain)]
        rows.append([name, f"{len(plain):,}", *short, f"{100 * plain['bounded'].mean():.1f}%"])
    return markdown(
        ["columns", "cells", "textbook under 90%", "plain call under 90%", "samples with bounds"], rows
    )


def by_level(cells):
    rows = [
        [label, *(_spread(own["coverage"][own["population"] == shape]) for shape in populations.SHAPES)]
        for label, own in cells.groupby("setting", sort=False)
    ]
    return markdown(["level", *populations.SHAPES], rows)


def main(only):
    """With the names of some questions, it scores only those, and writes no page."""
    both = {"textbook": {}, "plain": {}}
    seen, others = (
        score(populations.real(each), REPEATS, both, only) for each in (populations.SEEN, populations.OTHERS)
    )
    normal = score(populations.simulated(["normal"]), (30, 200), both, only)
    tables = {
        "overall": overall({"seen while the rules were chosen": seen, "others": others}),
        "questions": by_question(pd.concat([seen, others]), normal),
        "levels": by_level(score(populations.simulated(), (30, 200), LEVELS, only)),
    }
    print(*tables.values(), sep="\n\n")
    for name, table in {} if only else tables.items():
        publish("coverage.md", name, table)


if __name__ == "__main__":
    main(sys.argv[1:])
