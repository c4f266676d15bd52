"""One valid call of every estimator and method, and a table that suits them all."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from cisql.assessment._claims import all_claims
from cisql.estimators._catalog import ESTIMATORS
from cisql.estimators._facts import fact

COLUMNS = {"y": "y", "expected": "y", "factor": "level", "a": 0, "b": 1, "event": "event"}
COLUMNS |= {"control": 0, "x": "y", "label": "event"}
COLUMNS |= {"part": "level", "operator": "stratum"}
SHARED = {"cluster": "batch", "serial": "batch", "weights": "weight", "strata": "stratum", "sequential": 50}
SHARED |= {"below": "below", "per": "weight", "covariate": "y"}
SHARED |= {"nested": "drum", "population": 1000}
NEEDED = {"vangel": {"side": "lower"}, "boxcox": {"power": 0.5}}  # beside a shared option
NEEDED |= {("tolerance", method): {"coverage": 0.5} for method in ("nonparametric", "auto")}
NEEDED |= {("prediction", method): {"confidence": 0.5} for method in ("nonparametric", "auto")}
NEEDED |= {("lift", "newcombe"): {"scale": "absolute"}, "chi2": {"parameter": "pp"}}
NEEDED |= {("simultaneous", "welch"): {"joint": False}}
SUBJECTS = {"proportion": "hit", "rate": "count", "chi2": "count", "odds": "hit", "shares": "level"}
SUBJECTS |= {"classification": "hit"}


@dataclass(frozen=True)
class Example:
    name: str
    options: dict

    @property
    def subject(self):
        if self.name == "lift" and self.options.get("method") in ("score", "newcombe"):
            return "hit"
        return SUBJECTS.get(self.name.partition("_")[0], "x")

    @property
    def arguments(self):
        if self.name == "formula":
            return ("sum(x) / sum(y) - std(x)",)
        return self.subject, *(COLUMNS[name] for name in ESTIMATORS[self.name].positional[1:])

    @property
    def units(self):
        declared = ESTIMATORS[self.name]
        units = fact(declared.facts.units, declared.request(*self.arguments, **self.options).call.options)
        return replace(units, shifts=None) if units and "per" in self.options else units

    def __call__(self, engine, table, **options):
        return engine(self.name, table, *self.arguments, **{"by": "g"} | self.options | options)

    def __str__(self):
        return "-".join(map(str, [self.name, *self.options.values()]))


def combinations_of(declared):
    """The shared options that each method needs, with all of a survey's together."""
    for shared in (
        ["cluster"],
        ["serial"],
        ["weights", "strata"],
        ["sequential"],
        ["per"],
        ["covariate"],
        ["nested"],
    ):
        if set(shared) <= set(declared.procedure.honours):
            yield from ((method, shared) for method in declared.procedure.suiting(shared))
    if "below" in declared.defaults:
        yield from ((method, ["below"]) for method in declared.procedure.suiting())


def _examples():
    """One for each claim, and one for each method that a shared option brings."""
    for name, claim in all_claims():
        yield name, {"method": claim.method, **claim.options}
    for name, declared in ESTIMATORS.items():
        for method, shared in combinations_of(declared):
            if not any(c.method == method and set(shared) & set(c.options) for c in declared.facts.claims):
                options = {each: SHARED[each] for each in shared} | NEEDED.get(
                    (name, method), NEEDED.get(method, {})
                )
                if name == "odds_ratio" and "covariate" in shared:
                    options["covariate"] = "stratum"
                yield name, {"method": method, **declared.facts.claims[0].options, **options}


EXAMPLES = [
    Example(
        name,
        {k: v for k, v in options.items() if k != "expression"}
        | ({"n_resamples": 399} if name == "bootstrap" else {}),
    )
    for name, options in _examples()
]


def summary_of(example):
    """All that an engine sees of a call."""
    request = ESTIMATORS[example.name].request(*example.arguments, **example.options)
    totals = getattr(summary := request.call.summary, "totals", summary)
    return (
        type(summary),
        *request.columns,
        summary.split,
        getattr(totals, "terms", getattr(summary, "ranked", 0)),
    )


def one_for_each(key, examples=EXAMPLES):
    """The first example with each value of the key."""
    return list({key(each): each for each in reversed(examples)}.values())


EACH_ESTIMATOR, EACH_SUMMARY = one_for_each(lambda each: each.name), one_for_each(summary_of)

# An engine knows only a call's summary, so these ask it for all that any method does.
FOR_ENGINES = [each for each in EXAMPLES if each in EACH_ESTIMATOR + EACH_SUMMARY]


def sweep(examples=EXAMPLES, quick=EACH_ESTIMATOR, mark=pytest.mark.slow):
    """Runs a test on the examples, and leaves all but the quick ones to a longer run."""
    cases = [pytest.param(each, marks=[mark] * (each not in quick)) for each in examples]
    return pytest.mark.parametrize("example", cases, ids=str)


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
        "below": (x < 0.7) * 1.0,
        "batch": np.arange(rows) // 3,
        "stratum": np.arange(rows) // 4 % 2,
        "drum": np.arange(rows) // 4 % 3,
        "weight": rng.integers(1, 9, rows) / 4,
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
