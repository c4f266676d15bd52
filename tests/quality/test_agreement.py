import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

from cisql import core
from tests.kit.support import close
from tests.quality.samples import PAIRS, figures

DIFFERENCES = PAIRS["device"].to_numpy() - PAIRS["reference"].to_numpy()
# Source: R tolerance 3.0.0, K.factor(side = 1, P = 0.975) at alpha 0.975 and 0.025.
UPPER = [4.442114621529229, 2.9591258714878053, 7.174556873489189]


def test_reference_values(engine):
    [row] = engine("agreement", PAIRS, "device", "reference")
    assert figures(row) == close(UPPER)
    assert (row["n"], row["method"], row["note"]) == (17, "exact", None)
    [row] = engine("agreement", PAIRS, "reference", "device", parameter="lower_limit")
    assert figures(row) == close([-UPPER[0], -UPPER[2], -UPPER[1]])
    [row] = engine("agreement", PAIRS, "device", "reference", parameter="bias")
    assert figures(row)[1:] == close(list(stats.ttest_1samp(DIFFERENCES, 0).confidence_interval()))


def test_from_stats_and_coverage():
    mean, std = DIFFERENCES.mean(), DIFFERENCES.std(ddof=1)
    assert figures(vars(core.agreement_from_stats(17, mean, std))) == close(UPPER)
    ends = mean + std * stats.nct.ppf([0.025, 0.975], 16, stats.norm.ppf(0.9) * 17**0.5) / 17**0.5
    assert figures(vars(core.agreement_from_stats(17, mean, std, coverage=0.8)))[1:] == close(
        list(ends), 1e-8
    )


def test_repeated_pairs(engine):
    # Source: Zou's (2013) formulas for a true value that varies, on scipy.stats.
    item = np.repeat(range(5), [2, 3, 3, 4, 5])
    by_item = pd.Series(DIFFERENCES).groupby(item)
    between, df = by_item.mean().var(), np.array([4, 12])
    within = (by_item.var() * (by_item.size() - 1)).sum() / 12
    terms, z = np.array([between, (1 - 1 / stats.hmean(by_item.size())) * within]), stats.norm.ppf(0.975)
    reach = [np.linalg.norm(terms * (df / stats.chi2.ppf(p, df) - 1)) for p in (0.975, 0.025)]
    std, low, high = np.sqrt(terms.sum() + np.array([0, -reach[0], reach[1]]))
    estimate, error = by_item.mean().mean() + z * std, np.sqrt(between / 5)
    expected = [
        estimate,
        estimate - z * np.hypot(error, std - low),
        estimate + z * np.hypot(error, high - std),
    ]
    [row] = engine(
        "agreement", PAIRS.append_column("item", pa.array(item)), "device", "reference", cluster="item"
    )
    assert figures(row) == close(expected)
    assert row["method"] == "mover"


@pytest.mark.parametrize(("parameter", "truth"), [("lower_limit", -1.959964 * 2**0.5), ("bias", 0)])
def test_coverage_with_repeated_pairs(parameter, truth):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3000, 10, 1)) + rng.normal(size=(3000, 10, 4))
    frame = pd.DataFrame(np.indices(x.shape).reshape(3, -1).T, columns=["g", "item", "r"]).assign(
        x=x.ravel(), y=0
    )
    found = frame.ci.agreement("x", "y", by="g", cluster="item", parameter=parameter, method="mover")
    assert ((found["lower"] <= truth) & (truth <= found["upper"])).mean() == pytest.approx(0.95, abs=0.02)
