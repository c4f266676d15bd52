import numpy as np
import pandas as pd
import pytest

import cisql
from tests.kit.engines import connection
from tests.kit.support import close, only_row

TESTS = 3000
ERROR = 3.5 * (0.8 * 0.2 / TESTS) ** 0.5


def test_reference_values():
    # Source: R 4.2, power.t.test and power.prop.test, which give 1570.74, 17.85 and 14750.79.
    assert cisql.sample_size_mean_diff(10, 1) == cisql.sample_size_mean_diff(10, -1) == 1571
    assert cisql.sample_size_mean_diff(1, 1, power=0.9, side="lower") == 18
    assert cisql.sample_size_proportion_diff(0.1, 0.01) == 14751
    assert cisql.detectable_effect(20, 1) == close(0.90913012763)
    assert cisql.detectable_effect(5000, p=0.1) == close(0.01743991481, 1e-8)


@pytest.mark.parametrize("side", ["two-sided", "upper"])
@pytest.mark.parametrize("options", [{}, {"ratio": 0.25, "design_effect": 3, "correlation": 0.6, "arms": 4}])
def test_the_effect_and_the_size_invert_each_other(side, options):
    n, options = np.array([200, 5000, 10**7]), options | {"side": side}
    effect = cisql.detectable_effect(n, 3, **options) * (1 + 1e-9)
    assert list(cisql.sample_size_mean_diff(3, effect, **options)) == list(n)
    effect = cisql.detectable_effect(n, p=0.4, **options) * (1 + 1e-9)
    assert list(cisql.sample_size_proportion_diff(0.4, effect, **options)) == list(n)


@pytest.mark.parametrize(
    ("options", "rows"),
    [({}, 1), ({"ratio": 3}, 1), ({"correlation": 0.7}, 1), ({"design_effect": 2.5}, 4), ({"arms": 3}, 1)],
    ids=str,
)
def test_simulated_power_for_means(options, rows):
    """Clusters of four rows that share half their variance have a design effect of 2.5."""
    rng, r = np.random.default_rng(0), options.get("correlation", 0)
    n = -(-cisql.sample_size_mean_diff(1, 0.4, **options) // rows) * rows
    arm = np.repeat(
        np.arange(options.get("arms", 2)), [n] + [n * options.get("ratio", 1)] * (options.get("arms", 2) - 1)
    )
    table = pd.DataFrame({"test": np.repeat(np.arange(TESTS), len(arm)), "arm": np.tile(arm, TESTS)})
    table["user"], table["z"] = np.arange(len(table)) // rows, rng.normal(size=len(table))
    noise = (rng.normal(size=len(table) // rows)[table["user"]] + rng.normal(size=len(table))) / 2**0.5
    table["x"] = 0.4 * (table["arm"] == 1) + r * table["z"] + (1 - r * r) ** 0.5 * noise
    columns = {"covariate": "z" if r else None, "cluster": "user" if rows > 1 else None}
    found = table.ci.lift("x", "arm", 0, scale="absolute", by="test", **columns)
    assert (found["lower"][found["contrast"] == "1 - 0"] > 0).mean() == pytest.approx(0.8, abs=ERROR)


@pytest.mark.parametrize(("p", "effect", "ratio"), [(0.1, 0.01, 1), (0.02, 0.01, 0.25), (0.5, -0.1, 2)])
def test_simulated_power_for_proportions(p, effect, ratio):
    rng, n = np.random.default_rng(0), cisql.sample_size_proportion_diff(p, effect, ratio=ratio)
    m = round(n * ratio)
    found = cisql.core.proportion_diff_from_stats(
        rng.binomial(m, p + effect, TESTS), m, rng.binomial(n, p, TESTS), n
    )
    assert np.mean(found.lower > 0 if effect > 0 else found.upper < 0) == pytest.approx(0.8, abs=ERROR)


def test_in_sql():
    calls = "ci_sample_size_mean_diff(10, 1), ci_sample_size_proportion_diff(0.1, 0.01, power := 0.8)"
    assert only_row(connection(), f"SELECT {calls}, ci_sample_size_mean_diff(NULL, 1)") == (1571, 14751, None)
    plans = "(VALUES (20, 1, NULL), (5000, NULL, 0.1), (20, NULL, NULL), (2, NULL, 0.9)) t(n, s, p)"
    found = connection().sql(f"SELECT ci_detectable_effect(n, s, p := p) FROM {plans}").fetchall()
    assert found == [(close(0.90913012763),), (close(0.01743991481, 1e-8),), (None,), (None,)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cisql.sample_size_mean_diff(1, 0), "other than 0"),
        (lambda: cisql.sample_size_mean_diff(1, 1, power=80), "between 0 and 1"),
        (lambda: cisql.sample_size_mean_diff(1, 1, power=0.01), "false alarm"),
        (lambda: cisql.sample_size_mean_diff(1, 1e-9), "above 2\\*\\*53"),
        (lambda: cisql.sample_size_mean_diff(1, -1, side="lower"), "side='upper'"),
        (lambda: cisql.sample_size_proportion_diff(0.9, 0.2), "from 0 to 1"),
        (lambda: cisql.sample_size_proportion_diff(0.1, 0.2, correlation=1), "between -1 and 1"),
        (lambda: cisql.detectable_effect(100), "either std"),
        (lambda: cisql.detectable_effect(100, 1, arms=1), "counts the control"),
    ],
)
def test_a_wrong_plan(call, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        call()
