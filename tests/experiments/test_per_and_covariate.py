import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from tests.experiments.tables import SMALL, events, missed, numbers, small
from tests.kit.calls import assert_same
from tests.kit.engines import ENGINES
from tests.kit.support import close

on_pandas = ENGINES["pandas"]
LEVELS = "x", "f", "b", "a"
GAPS = [None if i in (1, 6) else np.nan if i == 12 else float(z) for i, z in enumerate(SMALL["z"])]


def test_a_ratio_metric(engine):
    # Source: R's survey 4.1.1, svyratio with confint(df = n - 1).
    clicks, views = (
        [3, 0, 7, 2, 11, 1, 4, 0, 6, 9, 2, 5, 14, 1],
        [21, 8, 40, 25, 66, 12, 19, 5, 51, 47, 30, 22, 90, 16],
    )
    [row] = engine(
        "mean", pa.table({"x": [*clicks, 4], "views": [*views, None]}), "x", per="views", method="delta"
    )
    assert numbers(row) == close([0.14380530973451328, 0.11723662685123767, 0.17037399261778888])
    assert (row["n"], row["method"]) == (14, "delta")


def test_a_ratio_metric_in_a_survey(engine):
    # Source: svyratio on svydesign(~c, weights = ~w).
    [row] = engine("mean", small(), "x", per="p", cluster="c", weights="w", method="linearized")
    assert numbers(row) == close([2.0786516854, 1.8498079289, 2.3074954419])


def test_the_difference_of_two_ratio_metrics(engine):
    # Source: each level's ratio and error from svyratio, in SciPy's Welch formula.
    errors = np.array([0.171705995167, 0.236236287628])
    margin = stats.t.ppf(0.975, 8 * (errors**2).sum() ** 2 / (errors**4).sum()) * np.hypot(*errors)
    [row] = engine("mean_diff", small(), *LEVELS, per="p", method="delta")
    assert numbers(row) == close(list(2.192307692308 - 2.130434782609 + np.array([0, -margin, margin])))


def test_a_count_of_rows_as_per_gives_the_clustered_mean():
    table = small().to_pandas()
    users = table.groupby("c").agg(x=("x", "sum"), rows=("x", "size")).reset_index()
    found = users.ci.mean("x", per="rows", cluster="c", method="delta").iloc[0]
    assert numbers(found) == close(numbers(table.ci.mean("x", cluster="c", method="t").iloc[0]))


def test_odd_ratio_metrics(engine):
    table = pa.table(
        {"g": [0, 0, 0, 1, 1, 2, 2], "x": [0.3, 0.6, 2.1, 1, 2, 1, 2], "p": [1, 2, 7, 0, 0, 1, np.inf]}
    )
    rows = engine("mean", table, "x", per="p", by="g")
    assert [row["note"] for row in rows] == ["constant", "too_few", "infinite"]


def test_lins_estimator_leaves_other_levels_out(engine):
    # Source: R's estimatr 1.0.0, lm_lin.
    after = [60.5, 47.1, 50.1, 66.6, 68.2, 50.1, 71.8, 57.0, 35.9, 50.5, 34.8, 62.2, 48.1, 46.2, 54.1, 44.9]
    after += [49.8, 49.5, 58.1, 32.3, 72.9, 72.8, 65.8]
    before = [54.5, 42.0, 46.8, 58.2, 64.0, 41.4, 61.2, 50.7, 23.7, 50.7, 33.4, 61.3, 46.7, 50.6, 51.2, 43.4]
    before += [53.4, 51.7, 56.1, 33.9, 76.5, 77.6, 72.8]
    table = pa.table({"x": after, "z": before, "f": list("b" * 9 + "a" * 11 + "ccc")})
    [row] = engine("mean_diff", table, *LEVELS, covariate="z", method="lin")
    assert numbers(row) == close([7.415508153610552, 4.705005029684479, 10.126011277536625])
    assert (row["n"], row["method"], row["note"]) == (20, "lin", None)


@pytest.mark.parametrize(
    ("changes", "options", "expected"),
    [
        ({}, {"cluster": "c"}, [1.85135313531, 0.77329453217, 2.92941173846]),
        ({"z": GAPS}, {}, [1.170434967861, -0.078592433066, 2.419462368788]),
        ({"z": GAPS}, {"cluster": "c"}, [1.170434967861, -0.028503763002, 2.369373698724]),
    ],
)
def test_clusters_and_missing_covariates(engine, changes, options, expected):
    # Source: lm_lin, with the mean of the known covariates in each gap.
    [row] = engine("mean_diff", small(**changes), *LEVELS, covariate="z", method="lin", **options)
    assert numbers(row) == close(expected)
    assert row["n"] == 18


@pytest.mark.parametrize(
    ("changes", "options", "expected"),
    [
        ({}, {}, [1.767941230431, 0.682459939241, 2.853422521620]),
        ({}, {"strata": "s"}, [1.767941230431, 0.67732573038, 2.85855673048]),
        ({}, {"strata": "s", "cluster": "c"}, [1.767941230431, 0.324493723868, 3.211388736993]),
        ({"z": GAPS}, {"cluster": "c"}, [1.111796127942, -0.468163091308, 2.691755347192]),
    ],
)
def test_a_covariate_in_a_survey(engine, changes, options, expected):
    # Source: R's survey, svyglm(x ~ f * u), where u is z less its weighted mean, and 0 in each gap.
    table = small(s=np.greater(SMALL["c"], 4), **changes)
    options = {"covariate": "z", "weights": "w", "method": "lin", **options}
    [row] = engine("mean_diff", table, *LEVELS, **options)
    assert (numbers(row), row["n"], row["method"]) == (close(expected), 18, "lin")
    assert numbers(engine("lift", table, "x", "f", "a", scale="absolute", **options)[0]) == close(expected)


def test_a_covariate_in_a_series():
    # Source: the cosines of Lazarus and others (2018), on the scores of NumPy's least squares.
    rng, days = np.random.default_rng(0), np.arange(300) // 3
    z, arm = rng.normal(size=300), rng.integers(0, 2, 300)
    x = z + arm * np.sin(days / 9) + rng.normal(size=300)
    terms = np.column_stack([arm, np.ones(300), z - z.mean(), arm * (z - z.mean())])
    pulls = np.linalg.pinv(terms)
    scores = np.bincount(days, pulls[0] * (x - terms @ pulls @ x))
    cosines = np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(1, 9), np.arange(100) + 0.5) / 100) @ scores
    expected = pulls[0] @ x + np.array([0, -1, 1]) * stats.t.ppf(0.975, 8) * np.sqrt(np.mean(cosines**2))
    table = pa.table({"x": x, "z": z, "arm": arm, "day": days}).take(rng.permutation(300))
    [row] = on_pandas("mean_diff", table, "x", "arm", 1, 0, covariate="z", serial="day", method="lin")
    assert numbers(row) == close(list(expected))


@pytest.mark.parametrize("options", [{}, {"weights": "p"}, {"serial": "c"}], ids=str)
@pytest.mark.parametrize(("name", "x"), [("mean_ratio", "x"), ("proportion_diff", "h")])
def test_counted_rows_with_a_covariate(engine, name, x, options):
    table = small(z=GAPS)
    repeated = table.take(np.repeat(np.arange(len(table)), SMALL["w"]))
    expected = on_pandas(name, repeated, x, *LEVELS[1:], covariate="z", **options)
    assert expected[0]["lower"] is not None
    assert_same(engine(name, table, x, *LEVELS[1:], covariate="z", freq="w", **options), expected)


def test_the_default_from_moments_is_near_to_lin(engine):
    # Source: lm_lin, as above.
    [row] = engine("mean_diff", small(z=GAPS), *LEVELS, covariate="z")
    assert (row["estimate"], row["n"], row["method"]) == (close(1.170434967861), 18, "lin+shape")
    assert 1 <= (row["upper"] - row["lower"]) / (2.419462368788 + 0.078592433066) < 1.3


def test_cuped(engine):
    # Source: Deng and others (2013), with NumPy's slope and SciPy's Welch interval. Gaps count as 0.
    z, new = np.nan_to_num(np.array(GAPS, float)), np.equal(SMALL["f"], "b")
    adjusted = SMALL["x"] - np.polyfit(z, SMALL["x"], 1)[0] * z
    expected = stats.ttest_ind(adjusted[new], adjusted[~new], equal_var=False).confidence_interval()
    options = {"covariate": "z", "method": "cuped"}
    [row] = engine("mean_diff", small(z=GAPS), *LEVELS, **options)
    assert (numbers(row)[1:], row["n"], row["method"]) == (close(list(expected)), 18, "cuped")
    assert numbers(engine("lift", small(z=GAPS), "x", "f", "a", scale="absolute", **options)[0]) == close(
        numbers(row)
    )
    [row] = engine("mean_ratio", small(z=[0.1] * 18), *LEVELS, **options)
    assert_same([row], [on_pandas("mean_ratio", small(), *LEVELS, method="welch")[0] | {"note": "fallback"}])


def test_two_proportions(engine):
    # Source: lm_lin.
    [row] = engine("proportion_diff", small(), "h", "f", "b", "a", covariate="z", method="lin")
    assert numbers(row) == close([0.331485148515, -0.067731793476, 0.730702090506])
    assert engine("proportion_diff", small(), *LEVELS, covariate="z")[0]["note"] == "out_of_range"


@pytest.mark.parametrize(
    "z", [[None] * 18, [0.1] * 17 + [None], [0.0] * 16 + [1.0, 1.0]], ids=["absent", "constant", "lone"]
)
@pytest.mark.parametrize("options", [{}, {"cluster": "c"}, {"per": "p"}], ids=str)
def test_a_useless_covariate_gives_the_plain_interval_and_says_so(z, options):
    table = small(z=pa.array(z, pa.float64()))
    for method, plain in [("auto", "auto"), ("lin", "delta" if "per" in options else "welch")]:
        [expected] = on_pandas("mean_diff", table, *LEVELS, method=plain, **options)
        found = on_pandas("mean_diff", table, *LEVELS, covariate="z", method=method, **options)
        assert_same(found, [expected | {"note": "fallback"}])


@pytest.mark.parametrize("options", [{}, {"cluster": "c"}], ids=str)
def test_large_offsets_cost_no_digits(engine, options):
    moved = small(x=np.add(SMALL["x"], 1e9), z=np.array(GAPS, float) + 1.7e12)
    expected = on_pandas("mean_diff", small(z=GAPS), *LEVELS, covariate="z", **options)
    assert_same(engine("mean_diff", moved, *LEVELS, covariate="z", **options), expected, rel=1e-4)


@pytest.mark.parametrize("method", ["lin", "cuped"])
def test_a_covariate_narrows_by_its_correlation_and_covers(method):
    rng, size = np.random.default_rng(0), 2000 * 200
    z, arm = rng.normal(size=size), np.arange(size) % 2
    table = pd.DataFrame({"test": np.arange(size) // 200, "arm": arm, "z": z})
    table["x"] = 3 + 3 * arm + 0.8 * z + 0.6 * rng.normal(size=size)
    options = {"covariate": "z", "method": method}
    plain, adjusted = (table.ci.mean_diff("x", "arm", 1, 0, by="test", **each) for each in ({}, options))
    assert (adjusted.upper - adjusted.lower).mean() / (plain.upper - plain.lower).mean() == close(0.6, 0.02)
    assert missed(adjusted, 3) == pytest.approx(0.05, abs=0.015)
    assert missed(table.ci.mean_ratio("x", "arm", 1, 0, by="test", **options), 2) == pytest.approx(
        0.05, abs=0.015
    )


@pytest.mark.parametrize(
    "options", [{"per": "pages"}, {"covariate": "before"}, {"per": "pages", "covariate": "before"}], ids=str
)
def test_coverage_on_event_rows(options):
    table = pd.DataFrame(events(1500, 120))
    named, default = (
        missed(table.ci.mean_diff("x", "arm", 1, 0, by="test", cluster="user", method=method, **options), 0)
        for method in ("lin" if "covariate" in options else "delta", "auto")
    )
    assert named == pytest.approx(0.05, abs=0.02)
    assert default <= 0.05


def test_estimators_that_cannot_honour_them_say_so():
    with pytest.raises(cisql.ArgumentError, match=r"These take per: .*lift"):
        cisql.median(small(), "x", per="p")
    with pytest.raises(cisql.ArgumentError, match="needs covariate"):
        cisql.mean_diff(small(), *LEVELS, method="lin")


@pytest.mark.parametrize("name", ["mean_diff", "lift"])
def test_counted_clusters_keep_fractional_negative_and_missing_covariates(engine, name):
    table = small(z=[z and z / 7 - 0.5 for z in GAPS])
    repeated = table.take(np.repeat(np.arange(len(table)), SMALL["w"]))
    arguments, options = LEVELS[: 3 if name == "lift" else 4], {"cluster": "c", "covariate": "z"}
    expected = on_pandas(name, repeated, *arguments, **options)
    assert expected[0]["lower"] is not None
    assert_same(engine(name, table, *arguments, freq="w", **options), expected)
