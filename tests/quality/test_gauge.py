import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import optimize, stats

import cisql
from cisql import core
from tests.kit.support import close
from tests.one_way.by_formula import log_margins, mls
from tests.quality.samples import STUDY, beside, figures, stacked

COLUMNS = "reading", "part", "operator"
# Source: R gaugerr (conf_intervals), checked with SciPy.
REPEATABILITY = [0.04962666666666662, 0.027080520992916336, 0.11887314274515381]
GAUGE = [0.13880500000000046, 0.07017816163955312, 3.6550086360351983]


def mean_squares(table):
    """By the textbook's table of unweighted means, with their degrees of freedom, and p, o and r."""
    cells = table.to_pandas().groupby(["part", "operator"])["reading"]
    means, r, df = cells.mean().unstack().to_numpy(), stats.hmean(cells.size()), (cells.size() - 1).sum()
    p, o = means.shape
    rest = means - means.mean(0) - means.mean(1, keepdims=True) + means.mean()
    error = (cells.var() * (cells.size() - 1)).sum() / df
    squares = [o * r * means.mean(1).var(ddof=1), p * r * means.mean(0).var(ddof=1)]
    squares += [r * (rest**2).sum() / ((p - 1) * (o - 1)), error]
    return np.array(squares), [p - 1, o - 1, (p - 1) * (o - 1), df], (p, o, r)


def by_formula(table):
    squares, df, (p, o, r) = mean_squares(table)
    gauge, part = np.array([0, 1, p - 1, p * (r - 1)]) / (p * r), np.array([1, 0, -1, 0]) / (o * r)
    weights = {"gauge": gauge, "part": part, "total": gauge + part}
    weights["reproducibility"] = np.array([0, 1, p - 1, -p]) / (p * r)
    found = {name: np.maximum(mls(each * squares, df), 0) for name, each in weights.items()}
    shares = np.array(
        [
            optimize.brentq(
                lambda s, i=i: mls((gauge - s * (gauge + part)) * squares, df)[i], 1e-6, 1 - 1e-6, xtol=1e-14
            )
            for i in range(3)
        ]
    )
    categories = np.sqrt(2 * (1 - shares) / shares)[[0, 2, 1]]
    return found | {"contribution": shares, "study_variation": shares**0.5, "distinct_categories": categories}


def test_reference_values(engine):
    for parameter, expected in {"repeatability": REPEATABILITY, "gauge": GAUGE}.items():
        [row] = engine("gauge", STUDY, *COLUMNS, parameter=parameter)
        assert figures(row) == close(expected)
        assert (row["n"], row["method"], row["note"]) == (30, "mls", None)


@pytest.mark.parametrize(
    "table", [STUDY, STUDY.take([*range(1, 14), *range(15, 29)])], ids=["balanced", "lost"]
)
def test_every_parameter_against_the_papers_formulas(table):
    for parameter, expected in by_formula(table).items():
        [row] = cisql.gauge(table, *COLUMNS, parameter=parameter, method="mls").to_pylist()
        assert figures(row) == close(list(expected), 1e-8), parameter


def test_from_stats():
    squares, _, counts = mean_squares(STUDY)
    found = core.gauge_from_stats(*squares, *np.round(counts))
    assert figures(vars(found)) == close(list(by_formula(STUDY)["study_variation"]), 1e-8)
    found = core.gauge_from_stats([-1, np.inf, np.nan, 1], 1, 1, 1, [5, 5, 5, 2.5], 3, 2)
    assert list(found.note) == ["out_of_range", "infinite", "too_few", "out_of_range"]


def test_precision_to_tolerance(engine):
    table = stacked(a=beside(STUDY, high=30), b=beside(STUDY, high=None), c=beside(STUDY, high=[30, 31] * 15))
    rows = engine("gauge", table, *COLUMNS, by="g", parameter="precision_to_tolerance", lsl=20, usl="high")
    assert figures(rows[0]) == close(list(0.6 * np.sqrt(GAUGE)))
    assert [row["note"] for row in rows] == [None, "no_limit", "mixed_limits"]
    with pytest.raises(Exception, match="needs both lsl and usl"):
        engine("gauge", STUDY, *COLUMNS, parameter="precision_to_tolerance", lsl=20)
    with pytest.raises(Exception, match="do not apply"):
        engine("gauge", STUDY, *COLUMNS, lsl=20, usl=30)


def test_designs_that_lack_something(engine):
    exact = STUDY.set_column(0, "reading", pa.array(np.repeat([0.1, 0.7, 0.3, 1.1, 0.9], 6)))
    table = stacked(
        a_missed_part=STUDY.slice(2),
        b_one_operator=STUDY.take([i for i in range(30) if i % 6 < 2]),
        c_one_part=STUDY.slice(0, 6),
        d_no_repeats=STUDY.take(list(range(0, 30, 2))),
        e_too_coarse=exact,
    )
    expected = {
        "study_variation": ["unbalanced", None, "too_few", None, "constant"],
        "repeatability": [None, None, None, "too_few", "constant"],
        "reproducibility": ["unbalanced", "too_few", None, "too_few", "constant"],
        "part": ["unbalanced", None, "too_few", None, None],
    }
    for parameter, notes in expected.items():
        rows = engine("gauge", table, *COLUMNS, by="g", parameter=parameter)
        assert [row["note"] for row in rows] == notes, parameter


@pytest.mark.parametrize("method", ["mls", "auto"])
def test_one_operator_or_one_part_is_a_one_way_layout(engine, method):
    x = np.random.default_rng(1).lognormal(size=(8, 4)) + np.arange(8)[:, None]
    table = {"x": x.ravel()[1:], "level": np.arange(8).repeat(4)[1:], "only": ["a"] * 31}

    def one_way(parameter):
        name = "exact" if method == "mls" and parameter in ("within", "within_share") else method
        found = cisql.variance_component(pa.table(table), "x", "level", parameter=parameter, method=name)
        return close(figures(found.to_pylist()[0]))

    same = {
        ("level", "only"): {
            "contribution": "within_share",
            "gauge": "within",
            "part": "between",
            "total": "total",
        },
        ("only", "level"): {"reproducibility": "between", "gauge": "total"},
    }
    for columns, names in same.items():
        for parameter, other in names.items():
            [row] = engine("gauge", table, "x", *columns, parameter=parameter, method=method)
            assert figures(row) == one_way(other), parameter


def test_one_operator_from_stats():
    # Source: Searle's exact limits for the ratio of the two variances, with scipy.stats.f.
    found = core.gauge_from_stats(40, np.nan, np.nan, 2, 10, 1, 3, parameter="contribution")
    ratio = (20 / stats.f.ppf([0.025, 0.975], 9, 20) - 1) / 3
    assert [found.lower, found.upper] == close(list(1 / (1 + ratio)))


def test_the_default_for_skewed_errors(engine):
    # Source: the manual's margins for the deviations within cells, which count as a sample of df + 1.
    x = np.random.default_rng(5).lognormal(size=30) + np.arange(8).reshape(4, 2, 1)
    part, operator, _ = np.indices(x.shape).reshape(3, -1)
    table = {"x": x.ravel(), "part": part, "operator": operator}
    below, above = log_margins((x - x.mean(axis=2, keepdims=True)).ravel(), 232)
    [row] = engine("gauge", table, "x", "part", "operator", parameter="repeatability")
    assert figures(row) == close(list(x.var(axis=2, ddof=1).mean() * np.exp([0, -below, above])))
    assert row["method"] == "mls+shape"


def test_coverage_with_skewed_parts_and_errors():
    laws = [stats.gamma(2, 0, scale) for scale in (3, 0.5, 0.5, 0.7)]
    for parameter in ("study_variation", "repeatability", "part"):
        default, textbook = (
            cisql.assess("gauge", laws, (30, 3, 2), parameter=parameter, method=method, repeats=1000).coverage
            for method in ("auto", "mls")
        )
        assert textbook < 0.9 < default, parameter


@pytest.mark.parametrize("scales", [(3, 0.5, 0.5, 0.7), (3, 0, 0, 1), (3, 1, 0.1, 0.1), (1, 0.1, 1, 0.3)])
@pytest.mark.parametrize("lost", [0, 0.3])
def test_coverage_in_the_usual_study(scales, lost):
    rng, shapes = np.random.default_rng(3), [(10, 1, 1), (1, 3, 1), (10, 3, 1), (10, 3, 3)]
    x = sum(rng.normal(0, scale, (2000, *shape)) for scale, shape in zip(scales, shapes, strict=True))
    x[..., 1:][rng.random(x[..., 1:].shape) < lost] = np.nan
    frame = pd.DataFrame(np.indices(x.shape).reshape(4, -1).T, columns=[*"gpor"]).assign(x=x.ravel())
    found, truth = frame.ci.gauge("x", "p", "o", by="g"), np.linalg.norm(scales[1:]) / np.linalg.norm(scales)
    assert 0.93 < ((found["lower"] <= truth) & (truth <= found["upper"])).mean() < 0.99
