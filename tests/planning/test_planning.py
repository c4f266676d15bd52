import numpy as np
import pytest
from scipy import stats

import cisql
from tests.kit.engines import connection
from tests.kit.support import example, only_row


@pytest.fixture(params=["python", "sql"])
def plan(request):
    def call(name, *figures, **options):
        if request.param == "python":
            return getattr(cisql, f"sample_size_{name}")(*figures, **options)
        arguments = [*map(repr, figures), *(f"{key} := {value!r}" for key, value in options.items())]
        return only_row(connection(), f"SELECT ci_sample_size_{name}({', '.join(arguments)})")[0]

    return call


def test_proportion(plan):
    given, expected = example("h11-n-wald")
    assert [plan("proportion", 0.01, p, confidence=0.99, method="wald") for p in given["p"]] == expected["n"]
    assert plan("proportion", 0.01, p=0.1, confidence=0.99) == example("h11-n-wilson")[1]["n"]


def test_mean(plan):
    # Source: the first n whose margin, by scipy.stats, is small enough.
    n = np.arange(2, 1000)
    assert plan("mean", 15, 2) == n[stats.norm.ppf(0.975) * 15 / np.sqrt(n) <= 2][0]
    assert plan("mean", 15, 2, side="upper") == n[stats.norm.ppf(0.95) * 15 / np.sqrt(n) <= 2][0]
    assert plan("mean", 15, 2, method="t") == n[stats.t.ppf(0.975, n - 1) * 15 / np.sqrt(n) <= 2][0]


def test_tolerance(plan):
    # Source: Wilks (1941).
    assert [plan("tolerance", 0.95, side="upper"), plan("tolerance", 0.95), plan("tolerance", 0.99)] == [
        59,
        93,
        473,
    ]


def test_arrays_and_columns():
    assert list(cisql.sample_size_tolerance([0.95, 0.99])) == [93, 473]
    query = "SELECT ci_sample_size_tolerance(p) FROM (VALUES (0.95), (NULL), (0.99)) AS t(p)"
    assert connection().sql(query).fetchall() == [(93,), (None,), (473,)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cisql.sample_size_mean(15, 0), "margin must be a number above 0, not 0"),
        (lambda: cisql.sample_size_proportion(3), "such as 0.03"),
        (lambda: cisql.sample_size_tolerance(99), "Did you mean 0.99"),
        (lambda: cisql.sample_size_mean(1, 1e-12), "above 2"),
    ],
)
def test_bad_figures(call, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        call()
