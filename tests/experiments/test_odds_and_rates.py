import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.stats import contingency

from cisql import core
from tests.experiments.tables import arms, events, missed, numbers, small
from tests.kit.engines import ENGINES
from tests.kit.support import close

LEVELS = "x", "arm", "a", "b"


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("exact", [5.51238692155457, 0.7824350015711466, 51.83984781882956]),
        ("log", [6, 1.0176926170738685, 35.37413890601799]),
    ],
)
def test_an_odds_ratio(engine, method, expected):
    # Source: SciPy's contingency.odds_ratio, and R's fisher.test and glm.
    [row] = engine("odds_ratio", arms(a=[1] * 9 + [0] * 4, b=[1] * 3 + [0] * 8), *LEVELS, method=method)
    assert numbers(row) == close(expected, 1e-8)
    counted = arms(a=[4, 5], b=[3]).append_column("tried", [[6, 7, 11]])
    assert engine("odds_ratio", counted, *LEVELS, trials="tried", method=method) == [row]


@pytest.mark.parametrize("confidence", [0.95, 0.999999])
def test_tables_of_many_shapes(confidence):
    # Source: SciPy's contingency.odds_ratio.
    tables = [
        (0, 5, 3, 4),
        (5, 0, 3, 4),
        (2, 3, 0, 9),
        (1, 1, 1, 1),
        (1, 999, 30, 970),
        (480, 520, 530, 470),
        (300, 1, 2, 200),
        (7, 0, 0, 7),
    ]
    a, b, c, d = np.transpose(tables)
    found = core.odds_ratio_from_stats(a, a + b, c, c + d, confidence=confidence)
    for i, table in enumerate(tables):
        theirs = contingency.odds_ratio(np.reshape(table, (2, 2)))
        expected = [theirs.statistic, *theirs.confidence_interval(confidence)]
        assert [found.estimate[i], found.lower[i], found.upper[i]] == close(expected, 1e-5), table


def test_huge_counts_meet_the_log_interval():
    counts = np.array([[3e6, 1e8, 2.9e6, 1e8], [3e12, 1e14, 2.9e12, 1e14]]).T
    exact, log = (core.odds_ratio_from_stats(*counts, method=method) for method in ("exact", "log"))
    assert list(exact.lower) == close(list(log.lower), 1e-6)
    assert (list(exact.method), list(exact.note)) == (["exact", "log"], [None, "fallback"])


def test_empty_cells():
    found = core.odds_ratio_from_stats([0, 0, 0], [5, 5, 0], [3, 0, 1], [7, 7, 7], method="log")
    assert list(found.note) == ["fallback", "fallback", "too_few"]
    assert (list(found.lower[:2]), found.upper[1]) == ([0, 0], np.inf)


def test_odds_in_a_survey(engine):
    # Source: R's survey 4.1.1, svyglm(family = quasibinomial) on svydesign(~c, weights = ~w).
    [row] = engine("odds_ratio", small(), "h", "f", "b", "a", cluster="c", weights="w", method="linearized")
    assert numbers(row) == close([1.590909090909, 0.063756946384, 39.697505590892], 1e-7)


@pytest.mark.parametrize(
    ("a", "b", "bounded"),
    [(0, None, [0, 1]), (1, None, [1, 0]), (None, 0, [1, 0]), (1, 0, [1, 0]), (1, 1, [0, 0])],
)
def test_clusters_that_all_agree_bound_one_end(a, b, bounded):
    first, second = ([0, 0, 1, 0, 1, 1] * 4 if each is None else [each] * 24 for each in (a, b))
    table = arms(a=first, b=second).append_column("user", [np.arange(48) // 2])
    for method, name in [("hall", "score"), ("auto", "log+dispersion")]:
        [row] = ENGINES["pandas"]("odds_ratio", table, *LEVELS, cluster="user", method=method)
        assert [row["lower"] > 0, row["upper"] < np.inf] == bounded
        assert row["method"] == name


def test_a_rate_ratio(engine):
    # Source: R 4.2, poisson.test.
    hours = [110.5, 64, 240, 180.25, 95, 205, 260, 150, 88.5, 310, 120, 199, 345.75]
    table = arms(a=[2, 0, 5, 3, 1, 4, 6], b=[1, 0, 2, 0, 1, 3]).append_column("hours", pa.array(hours))
    [row] = engine("rate_ratio", table, *LEVELS, exposure="hours", method="exact")
    assert numbers(row) == close([3.1519809482571985, 1.290824276224427, 8.777045715134491])


def test_no_events_or_no_exposure():
    # Source: with none of 10 events at a, its share is below 1 - 0.025 ** 0.1.
    found = core.rate_ratio_from_stats([0, 10, 1, 0], [2, 1, 0, 0], [10, 0, 1, 1], [1, 2, 1, 1])
    odds = 0.025**-0.1 - 1
    assert [found.lower[0], found.upper[0], found.lower[1], found.upper[1]] == close(
        [0, odds / 2, 2 / odds, np.inf]
    )
    assert list(found.note) == [None, "unbounded", "out_of_range", "too_few"]


@pytest.mark.parametrize(
    ("name", "x"), [("odds_ratio", "hit"), ("rate_ratio", "hit"), ("rate_ratio", "pages")]
)
def test_coverage_with_clusters(name, x):
    table = pd.DataFrame(events(1500, 120))
    hall, default = (
        missed(getattr(table.ci, name)(x, "arm", 1, 0, by="test", cluster="user", method=method), 1)
        for method in ("hall", "auto")
    )
    assert hall == pytest.approx(0.05, abs=0.02)
    assert default <= 0.06
