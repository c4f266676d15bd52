"""A/A tests on simulated events, and coverage on the flights, for docs/methods/experiments.md."""

from pathlib import Path

import numpy as np
import pandas as pd

import cisql
from benchmarks.tables import markdown, publish

TESTS, USERS = 2000, 400
SPLITS = {"1 arm": [1, 1], "4 arms": [1] * 5, "1 arm with a tenth of the users": [9, 1]}
METRICS = {
    "revenue per row": ("x", {}),
    "conversion": ("hit", {}),
    "revenue `per` page": ("x", {"per": "pages"}),
    "revenue with a `covariate`": ("x", {"covariate": "before"}),
}


def events(split, seed):
    """Users differ in how often they come and in what they spend. A fifth of them have no history."""
    rng, size = np.random.default_rng(seed), TESTS * USERS
    taste, arm = rng.lognormal(0, 0.7, size), rng.choice(len(split), size, p=np.divide(split, sum(split)))
    before = np.where(rng.random(size) < 0.2, np.nan, taste * rng.lognormal(0, 0.3, size))
    user = np.repeat(np.arange(size), rng.geometric(0.3, size))
    columns = {"test": user // USERS, "user": user, "arm": arm[user], "before": before[user]}
    columns |= {"x": taste[user] * rng.lognormal(0, 0.7, len(user)), "pages": 1 + rng.poisson(taste[user])}
    return pd.DataFrame(columns | {"hit": rng.random(len(user)) < taste[user] / 6})


def alarms(table, x, **options):
    found = table.ci.lift(x, "arm", 0, by="test", **options)
    return f"{100 * (~((found.lower <= 0) & (found.upper >= 0))).groupby(found.test).any().mean():.1f}"


def without_an_effect():
    columns = []
    for seed, split in enumerate(SPLITS.values()):
        table = events(split, seed)
        found = [alarms(table, x, cluster="user", **options) for x, options in METRICS.values()]
        columns.append([alarms(table, "x"), *found])
    names = ["revenue per row, without `cluster`", *METRICS]
    return markdown(["metric", *SPLITS], zip(names, *columns, strict=True))


def on_flights(repeats=1000):
    flights = pd.read_parquet(Path(__file__).parents[1] / "sample_data/flights.parquet")
    two = {"factor": "origin", "a": "LGA", "b": "JFK"}
    arms, days = {"factor": "origin", "control": "JFK"}, {"cluster": "day"}
    cases = [
        ("air time by airport", "lift", {"x": "air_time", **arms}, days),
        ("delay by airport", "lift", {"x": "dep_delay", **arms}, days),
        ("minutes `per` mile", "mean", {"x": "air_time", "per": "distance"}, days),
        (
            "arrival delay, with a `covariate`",
            "mean_diff",
            {"x": "arr_delay", "covariate": "dep_delay", **two},
            days,
        ),
        ("90th percentile of delay", "quantile_diff", {"x": "dep_delay", "q": 0.9, **two}, days),
        ("air time", "shift", {"x": "air_time", **two}, None),
        ("cancellations", "odds_ratio", {"x": "cancelled", **two}, days),
        ("cancellations", "rate_ratio", {"x": "cancelled", **two}, days),
        ("airports", "shares", {"factor": "origin"}, days),
        ("air time on distance", "regression", {"y": "air_time", "x": "distance"}, days),
    ]
    rows = []
    for title, name, arguments, option in cases:
        found = [cisql.assess(name, flights, 1000, repeats=repeats, **arguments)]
        found += [cisql.assess(name, flights, 30, repeats=repeats, **arguments, **option)] if option else []
        rows.append([title, f"`{name}`", *[*(f"{100 * each.coverage:.1f}" for each in found), "-"][:2]])
    return markdown(["quantity", "estimator", "1,000 rows", '30 days, `cluster="day"`'], rows)


def write():
    publish("methods/experiments.md", "alarms", without_an_effect())
    publish("methods/experiments.md", "flights", on_flights())


if __name__ == "__main__":
    write()
