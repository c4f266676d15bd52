"""Tables for the tests of experiments."""

import numpy as np
import pyarrow as pa

# Several clusters hold both levels. The tests' values from R 4.2 are for this table.
SMALL = {
    "c": [1, 1, 1, 2, 2, 3, 4, 4, 4, 4, 5, 5, 6, 6, 7, 7, 7, 8],
    "f": list("abaabbabbaabaabbab"),
    "x": [3, 5, 4, 9, 11, 2, 6, 7, 9, 6, 1, 4, 8, 7, 3, 6, 5, 10],
    "z": [2, 4, 4, 7, 8, 1, 5, 5, 5, 6, 2, 2, 9, 6, 1, 3, 3, 7],
    "p": [2, 3, 1, 4, 5, 1, 2, 4, 3, 3, 1, 2, 5, 2, 2, 2, 3, 4],
    "w": [1, 2, 1, 3, 1, 2, 2, 1, 1, 4, 2, 1, 2, 1, 3, 1, 2, 2],
    "h": [0, 1, 0, 1, 1, 0, 1, 1, 0, 1, 0, 0, 1, 0, 1, 1, 0, 1],
}


def small(**changes):
    return pa.table(SMALL | changes)


def arms(**samples):
    """The columns arm and x."""
    labels = [name for name, values in samples.items() for _ in values]
    return pa.table({"arm": labels, "x": np.concatenate(list(samples.values())) * 1.0})


def numbers(row):
    return [row["estimate"], row["lower"], row["upper"]]


def events(tests, users, count=2, seed=0):
    """A/A tests on skewed rows: users differ in how often they come and in what they spend."""
    rng, size = np.random.default_rng(seed), tests * users
    taste, arm = rng.lognormal(0, 0.6, size), rng.integers(0, count, size)
    before = np.where(rng.random(size) < 0.2, np.nan, taste * rng.lognormal(0, 0.2, size))
    user = np.repeat(np.arange(size), rng.geometric(0.3, size))
    return {
        "test": user // users,
        "user": user,
        "arm": arm[user],
        "x": taste[user] * rng.lognormal(0, 0.6, len(user)),
        "hit": (rng.random(len(user)) < np.minimum(taste[user] / 5, 1)) * 1.0,
        "pages": 1.0 + rng.poisson(taste[user]),
        "before": before[user],
    }


def missed(result, truth):
    """The share of tests in which some interval leaves out the truth."""
    assert result["lower"].notna().all()
    return (~((result["lower"] <= truth) & (truth <= result["upper"]))).groupby(result["test"]).any().mean()
