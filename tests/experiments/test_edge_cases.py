"""A negative control, arms without events or buyers, and covariates that say nothing."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.experiments.tables import arms, numbers
from tests.kit.engines import ENGINES
from tests.kit.support import bounds, close

on_pandas = ENGINES["pandas"]
NOISE = np.random.default_rng(0).normal(size=200)
BUYERS = np.append([12, 30, 18, 25, 41, 9, 22, 35], np.zeros(42))


def shop(new, old):
    """With a covariate z, a constant and a missing one, users of two rows, and a count of pages."""
    table = arms(new=new, old=old)
    rows = np.arange(len(table))
    columns = {"z": NOISE[rows], "same": 0 * rows + 2.5, "none": rows * np.nan, "user": rows // 2}
    for name, values in (columns | {"pages": 1 + rows % 3}).items():
        table = table.append_column(name, [values])
    return table


def events(count):
    return np.arange(100) * 7 % 100 < count


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "welch"}, {"cluster": "user"}, {"per": "pages"}, {"covariate": "z", "method": "cuped"}],
    ids=str,
)
def test_a_lift_over_a_negative_control_is_the_change_over_its_size(engine, options):
    new, old = 5 + NOISE[50:70], 10 + NOISE[70:90]
    for side, other in [("two-sided", "two-sided"), ("lower", "upper")]:
        [row] = engine("lift", shop(-new, -old), "x", "arm", "old", side=side, **options)
        [ratio] = on_pandas("mean_ratio", shop(new, old), "x", "arm", "new", "old", side=other, **options)
        assert numbers(row) == close([1 - ratio[name] for name in ("estimate", "upper", "lower")])
        assert 0.3 < row["lower"] < row["estimate"] == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("new", [[4, 5, 6, 5], [-4, -5, -6, -5]])
@pytest.mark.parametrize("old", [[-1, 2, 0, 1], [1, -2, 0, -1], [-1, 1.2, -2, 1.7]])
def test_the_gap_leaves_out_no_change_that_the_data_allow(new, old):
    # Source: Fieller's definition, with SciPy's Welch test, for controls of either sign.
    [row] = on_pandas("lift", arms(new=new, old=old), "x", "arm", "old", method="welch")
    ratios = np.linspace(-30, 30, 601)
    errors = np.hypot(stats.sem(new), ratios * stats.sem(old))
    df = stats.ttest_ind(new, np.multiply(old, np.mean(new) / np.mean(old)), equal_var=False).df
    allowed = ratios[np.abs(np.mean(new) - ratios * np.mean(old)) <= stats.t.ppf(0.975, df) * errors]
    changes = np.append(np.sign(allowed * np.mean(new)) * (allowed - 1), row["estimate"])
    assert row["note"] == "gap"
    assert row["gap_lower"] < 0 < row["gap_upper"]
    assert not ((row["gap_lower"] < changes) & (changes < row["gap_upper"])).any()


@pytest.mark.parametrize("method", ["auto", "lin", "cuped"])
@pytest.mark.parametrize(
    ("new", "old", "covariate", "expected"),
    [
        (9, 3, "same", [2, -0.0907830, 9.0475868]),
        (9, 3, "none", [2, -0.0907830, 9.0475868]),
        (4, 0, "z", [np.inf, 0.0618836, np.inf]),
    ],
)
def test_a_covariate_that_cannot_serve_leaves_the_score_interval(
    engine, method, new, old, covariate, expected
):
    # Source: the roots of Koopman's (1984) score statistic.
    table = shop(events(new), events(old))
    [row] = engine("lift", table, "x", "arm", "old", covariate=covariate, method=method)
    assert (numbers(row), row["method"], row["note"]) == (close(expected, 1e-6), "score", "fallback")


@pytest.mark.parametrize("name", ["mean_diff", "mean_ratio", "proportion_diff"])
@pytest.mark.parametrize(("new", "old", "covariate"), [(30, 20, "none"), (4, 0, "z"), (0, 40, "z")])
def test_two_levels_get_their_plain_interval_too(name, new, old, covariate):
    table = shop(events(new), events(old))
    [row], [plain] = (
        on_pandas(name, table, "x", "arm", "new", "old", covariate=z) for z in (covariate, None)
    )
    assert (bounds(row), row["note"]) == (close(bounds(plain)), "fallback")


def test_a_covariate_that_is_mere_noise_costs_rare_events_little():
    [row] = on_pandas("lift", shop(events(9), events(3)), "x", "arm", "old", covariate="z")
    assert (row["lower"], row["upper"]) == (pytest.approx(-0.09, abs=0.1), pytest.approx(9.05, abs=1.5))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "welch"},
        {"cluster": "user"},
        {"cluster": "user", "method": "hall"},
        {"per": "pages"},
        {"per": "pages", "cluster": "user", "method": "delta"},
        {"covariate": "z"},
        {"covariate": "z", "method": "cuped"},
        {"covariate": "z", "cluster": "user", "method": "lin"},
    ],
    ids=str,
)
def test_revenue_beside_an_arm_without_buyers(engine, options):
    table = shop(BUYERS, np.zeros(50))
    [over], [under] = (engine("lift", table, "x", "arm", control, **options) for control in ("old", "new"))
    assert -1 < over["lower"] < 1
    assert (over["upper"], under["estimate"], under["lower"]) == (np.inf, -1, -1)
    assert under["upper"] > -0.5
    assert under["note"] != "constant"


def test_buyers_of_one_amount_count_as_events():
    # Source: Koopman's score interval for 4 in 100 over 0 in 100.
    [row] = on_pandas("lift", shop(25 * events(4), events(0)), "x", "arm", "old", method="welch")
    assert row["lower"] == close(0.0618836, 1e-6)


def test_the_memory_of_weighted_shares_follows_the_rows():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"level": rng.integers(0, 100, 100_000), "w": rng.lognormal(size=100_000)})
    table[:9].ci.shares("level", weights="w")
    tracemalloc.start()
    found = table.ci.shares("level", weights="w")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 100 * len(table)  # one number for each level of each row
    first = table.assign(hit=table["level"] == 0).ci.proportion("hit", weights="w", confidence=1 - 0.05 / 100)
    assert found["upper"][0] == close(first["upper"][0], 1e-4)
    assert list(found["n"]) == [100_000] * 100
