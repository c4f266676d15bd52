"""Simulate capability on skewed data and the methods for awkward designs, for the manual."""

import numpy as np
import pandas as pd
from scipy import stats

import cisql
from benchmarks.population import REPEATS, percent
from benchmarks.tables import DOCS, markdown, publish

SHAPES = {
    "normal": stats.norm(10, 0.1),
    "lognormal, shape 0.5": stats.lognorm(0.5),
    "gamma, shape 2": stats.gamma(2),
    "Weibull, shape 2": stats.weibull_min(2),
    "half-normal": stats.halfnorm(),
    "t on 5 df": stats.t(5, 50),
}
COLUMNS = [("auto", 30), ("auto", 125), ("bissell", 125), ("boxcox", 125), ("nonparametric", 500)]
STUDIES = [(3, 0.5, 0.5, 0.7), (3, 0.01, 0.01, 1), (3, 1, 0.1, 0.1), (1, 0.1, 1, 0.3), (0.3, 1, 0.01, 1)]
STAGES = [(1, 1, 1), (0.1, 1, 0.3), (0.1, 0.1, 1), (3, 0.3, 1), (0.3, 3, 3)]
LOTS = {
    "5 lots of 3 drums of 2": [[2] * 3] * 5,
    "10 lots, staggered: drums of 2 and 1": [[2, 1]] * 10,
    "6 lots of 1 to 10 drums of 1 to 30": [[20] * 10, [1], [20] * 10, [1, 1], [1], [30] * 5],
}
Z = stats.norm.isf(0.025)
CLUSTERED = {
    "`capability`, `ppk`": (lambda frame, **given: frame.ci.capability("x", usl=4, **given), 4 / 3),
    "`out_of_spec`, `normal`": (
        lambda frame, **given: frame.ci.out_of_spec("x", usl=Z, method="normal", **given),
        0.025,
    ),
    "`out_of_spec`": (lambda frame, **given: frame.ci.out_of_spec("x", usl=Z, **given), 0.025),
    "`agreement`": (lambda frame, **given: frame.assign(y=0).ci.agreement("x", "y", **given), Z),
}


def shapes():
    def cell(population, method, n):
        options = {"usl": population.isf(stats.norm.sf(4)), "side": "lower", "truth": 4 / 3}
        return percent(
            cisql.assess("capability", population, n, method=method, repeats=REPEATS, **options).coverage
        )

    rows = [[name, *(cell(population, *column) for column in COLUMNS)] for name, population in SHAPES.items()]
    return markdown(["process", *(f"`{method}`, n = {n}" for method, n in COLUMNS)], rows)


def assessed(estimator, mixes, n, parameters):
    populations = [[stats.norm(0, scale) for scale in mix] for mix in mixes]
    return [
        cisql.assess(estimator, each, n, parameter=parameter, repeats=REPEATS).coverage
        for each in populations
        for parameter in parameters
    ]


def clustered(call, truth, count, size):
    rng, found = np.random.default_rng(count), []
    for icc in (0, 0.1, 0.3, 0.6, 0.9):
        x = rng.normal(0, icc**0.5, (REPEATS, count, 1)) + rng.normal(
            0, (1 - icc) ** 0.5, (REPEATS, count, size)
        )
        g, lot, _ = np.indices(x.shape).reshape(3, -1)
        result = call(pd.DataFrame({"g": g, "lot": lot, "x": x.ravel()}), by="g", cluster="lot")
        found.append(((result["lower"] <= truth) & (truth <= result["upper"])).mean())
    return found


def designs():
    for n in [(10, 3, 3), (5, 2, 2)]:
        design = "{} parts, {} operators, {} repeats".format(*n)
        yield "`gauge`, `study_variation`", design, assessed("gauge", STUDIES, n, ["study_variation"])
        yield (
            "`gauge`, the variances",
            design,
            assessed("gauge", STUDIES, n, ["gauge", "reproducibility", "part"]),
        )
    for design, n in LOTS.items():
        parameters = ["between", "nested", "total", "icc"]
        yield "nested components", design, assessed("variance_component", STAGES, n, parameters)
    for name, (call, truth) in CLUSTERED.items():
        for count in (5, 25):
            yield name, f"{count} clusters of 5", clustered(call, truth, count, 5)


def flights():
    table = pd.read_parquet(DOCS.parent / "sample_data/flights.parquet").query(
        "origin == 'JFK' and dest == 'LAX'"
    )
    samples = {"100 flights": (100, {}), "20 days": (20, {"draw": "day"})}
    samples |= {f"{n} days, with `cluster`": (n, {"cluster": "day"}) for n in (20, 60)}

    def cell(name, n, options):
        return percent(
            cisql.assess(name, table, n, x="air_time", usl=370, repeats=REPEATS, **options).coverage
        )

    rows = [
        [f"`{name}`", *(cell(name, *each) for each in samples.values())]
        for name in ("capability", "out_of_spec")
    ]
    return markdown(["call", *samples], rows)


if __name__ == "__main__":
    publish("quality.md", "shapes", shapes())
    rows = [[call, design, percent(min(found)), percent(max(found))] for call, design, found in designs()]
    publish("methods/quality.md", "designs", markdown(["call", "design", "lowest", "highest"], rows))
    publish("methods/quality.md", "flights", flights())
