"""One valid call of every estimator and method, and a table that suits them all."""

from dataclasses import dataclass

import numpy as np

from benchmarks.coverage_cases import CASES
from cisql.estimators._declare import ESTIMATORS

COLUMNS = {"y": "y", "expected": "y", "factor": "level", "a": 0, "b": 1, "event": "event"}
SUBJECTS = {"proportion": "hit", "rate": "count", "chi2": "count"}


@dataclass(frozen=True)
class Example:
    name: str
    options: dict

    @property
    def subject(self):
        return SUBJECTS.get(self.name.partition("_")[0], "x")

    def __call__(self, engine, table, **options):
        others = [COLUMNS[name] for name in ESTIMATORS[self.name].positional[1:]]
        return engine(self.name, table, self.subject, *others, **{"by": "g"} | self.options | options)

    def __str__(self):
        return "-".join(map(str, [self.name, *self.options.values()]))


EXAMPLES = [
    Example(
        case.estimator,
        {"method": case.method}
        | case.options
        | ({"n_resamples": 399} if case.estimator == "bootstrap" else {}),
    )
    for case in CASES
]


def sound_table(seed, sizes=(8, 24, 120)):
    """Groups of balanced levels, with positive values."""
    rng, rows = np.random.default_rng(seed), sum(sizes)
    level = np.arange(rows) % 4
    x = rng.gamma(4, 0.2, rows) + level / 4
    return {
        "g": np.repeat(np.arange(len(sizes)), sizes),
        "level": level,
        "x": x,
        "y": x / 2 + rng.gamma(4, 0.2, rows),
        "hit": rng.integers(0, 2, rows) * 1.0,
        "count": rng.poisson(5, rows) * 1.0,
        "event": (rng.random(rows) < 0.8) * 1.0,
    }


def assert_same(rows, expected, rel=1e-8):
    """Numbers agree to `rel` of the largest finite one in their row, and all else is equal."""
    assert len(rows) == len(expected)
    for row, other in zip(rows, expected, strict=True):
        assert list(row) == list(other)
        ends = [other[name] for name in ("estimate", "lower", "upper")]
        size = max((abs(end) for end in ends if end is not None and np.isfinite(end)), default=0)
        for name, value in other.items():
            if isinstance(value, float) and np.isfinite(value) and row[name] is not None:
                assert abs(row[name] - value) <= rel * max(size, abs(value)), (name, row, other)
            else:
                assert row[name] == value, (name, row, other)
