import numpy as np
import pytest
from scipy import stats

from cisql import ArgumentError, core
from tests.kit.support import PAPERS, bounds, close, example, groups

HEALY = (46659, 459, 3, 72, 300)
# Yields of dyestuff from six batches (Davies 1947, Statistical Methods in Research and Production).
DYESTUFF = {
    "a": [1545, 1440, 1440, 1520, 1580],
    "b": [1540, 1555, 1490, 1560, 1495],
    "c": [1595, 1550, 1605, 1510, 1560],
    "d": [1445, 1440, 1595, 1465, 1545],
    "e": [1595, 1630, 1515, 1635, 1625],
    "f": [1520, 1455, 1450, 1480, 1445],
}
SQUARES = (11271.5, 2451.25, 5, 24, 5)  # Davies's analysis of variance
UNEVEN = {name: x[: 2 + i % 4] for i, (name, x) in enumerate(DYESTUFF.items())}


def limits(result):
    return [result.lower, result.upper]


@pytest.mark.parametrize(
    ("options", "name", "key"),
    [
        ({"method": "healy", "z1": 0.628, "sum_z2": 62.72}, "healy-5-exact", "ci"),
        ({"method": "normal", "clip": False}, "healy-5-i", "ci_df_plus_2"),
        ({"method": "satterthwaite"}, "healy-5-ii", "ci_df_3"),
        ({"method": "plug_in"}, "healy-5-iii", "ci"),
        ({"method": "healy_mean"}, "healy-13-14", "ci"),
        ({}, "healy-5-modern", "mls"),
        ({"method": "tukey_williams"}, "healy-5-modern", "tukey_williams"),
    ],
)
def test_healys_example(options, name, key):
    assert limits(core.variance_component_from_stats(*HEALY, confidence=0.9, **options)) == close(
        example(name)[1][key]
    )


@pytest.mark.parametrize(("between", "z1", "pieces"), [row[:3] for row in PAPERS["healy-branches"]["rows"]])
def test_healys_set_takes_every_shape(between, z1, pieces):
    result = core.variance_component_from_stats(
        between, 1, 5, 24, 5, method="healy", z1=z1, sum_z2=22, confidence=0.9
    )
    ends = np.array([result.lower, result.gap_lower, result.gap_upper, result.upper])
    assert list(ends[~np.isnan(ends)]) == close([end for piece in pieces for end in piece])
    assert result.note == ["empty", None, "gap"][len(pieces)]


@pytest.mark.parametrize(
    "method", ["mls", "tukey_williams", "healy", "healy_mean", "normal", "satterthwaite", "plug_in"]
)
def test_rows_give_what_their_mean_squares_give(engine, method):
    expected = core.variance_component_from_stats(*SQUARES, method=method, seed=7)
    data = groups(**{name: np.add(x, 1e9) for name, x in DYESTUFF.items()})
    [row] = engine("variance_component", data, "x", "g", method=method, seed=7)
    assert [row["estimate"], *bounds(row)] == close([1764.05, *limits(expected)], 1e-7)


def test_healys_deviates_differ_by_group_and_seed():
    def draws(seed):
        between = 1e6 * np.arange(1, 201)  # so large that the upper limit shows the sum of squares drawn
        result = core.variance_component_from_stats(between, 1, 5, 24, 1, method="healy", seed=seed)
        return 24 * between / stats.f.ppf(0.025, 5, 24) / result.upper

    assert stats.kstest(draws(0), stats.chi2(24).cdf).pvalue > 0.01
    assert abs(stats.pearsonr(draws(0), draws(1)).statistic) < 0.25


def test_exact_intervals(engine):
    # Source: Searle's formulas for the balanced layout, with scipy.stats.
    ratio = (SQUARES[0] / SQUARES[1] / stats.f.ppf([0.975, 0.025], 5, 24) - 1) / 5
    expected = {
        "within": 24 * SQUARES[1] / stats.chi2.ppf([0.975, 0.025], 24),
        "ratio": ratio,
        "icc": ratio / (1 + ratio),
        "within_share": 1 / (1 + ratio[::-1]),
    }
    for parameter, wanted in expected.items():
        [row] = engine(
            "variance_component", groups(**DYESTUFF), "x", "g", parameter=parameter, method="exact"
        )
        assert (bounds(row), row["method"]) == (close(wanted), "exact")
    assert bounds(engine("icc", groups(**DYESTUFF), "x", "g")[0]) == close(expected["icc"])


def test_total(engine):
    # Source: Graybill and Wang (1980), with scipy.stats.chi2.
    parts, df = np.array([SQUARES[0] / 5, SQUARES[1] * 4 / 5]), np.array([5, 24])
    reach = [np.linalg.norm(parts * (df / stats.chi2.ppf(p, df) - 1)) for p in (0.975, 0.025)]
    [row] = engine("variance_component", groups(**DYESTUFF), "x", "g", parameter="total")
    assert bounds(row) == close([parts.sum() - reach[0], parts.sum() + reach[1]])


def test_unbalanced_ratio_solves_walds_equation(engine):
    # Source: Wald (1940), evaluated by generalised least squares on the rows.
    data = groups(**UNEVEN)
    x, same = np.array(data["x"]), np.equal.outer(data["g"], data["g"])
    within = sum(np.var(values) * len(values) for values in UNEVEN.values())

    def probability(ratio):
        inverse = np.linalg.inv(np.eye(len(x)) + ratio * same)
        centred = x - (inverse @ x).sum() / inverse.sum()
        return stats.f.cdf(
            (centred @ inverse @ centred - within) / 5 / (within / (len(x) - 6)), 5, len(x) - 6
        )

    [row] = engine(
        "variance_component", data, "x", "g", parameter="ratio", method="exact", clip=False, confidence=0.8
    )
    assert [*map(probability, bounds(row))] == close([0.9, 0.1])


@pytest.mark.parametrize("method", ["healy", "tukey_williams", "singhal", "kurtosis_adjusted"])
def test_methods_that_need_balance_say_so(engine, method):
    [row] = engine("variance_component", groups(**UNEVEN), "x", "g", method=method)
    assert (*bounds(row), row["note"]) == (None, None, "unbalanced")


def test_singhals_table_2():
    parameters = {"sigma_a2": "between", "w": "ratio", "R": "within_share"}
    options = {"l4e": "kurtosis_within", "l4a": "kurtosis_between", "normal": "kurtosis_within"}
    rows = PAPERS["singhal-table2"]["rows"]
    for g, r, between, within, parameter, column, _, _, expected, _ in rows:
        name, _, value = column.partition("=")
        cumulant = {options[name]: float(value or 0)}
        squares = (between, within, g - 1, g * (r - 1), r)
        result = core.variance_component_from_stats(
            *squares, method="singhal", parameter=parameters[parameter], clip=False, **cumulant
        )
        assert limits(result) == close(expected, 1e-8)
    assert len(rows) == 135


@pytest.mark.parametrize("row", PAPERS["singhal-table2-s"]["rows"])
def test_singhal_with_skewed_errors(row):
    g, r, between, within, _, df, *_ = row
    result = core.variance_component_from_stats(
        between,
        within,
        g - 1,
        g * (r - 1),
        r,
        method="singhal",
        parameter="ratio",
        clip=False,
        skewness_within=0.5,
    )
    assert limits(result) == close(
        (between / within / stats.f.ppf([0.975, 0.025], df, g * (r - 1)) - 1) / r, 1e-8
    )


def test_estimated_cumulants(engine):
    # Source: scipy.stats.kstat for the level means, and the moments of residuals about a mean of five.
    x = np.random.default_rng(3).exponential(size=(12, 5)) + 2 * np.random.default_rng(4).exponential(
        size=(12, 1)
    )
    means, residuals = x.mean(axis=1), x - x.mean(axis=1, keepdims=True)
    between, within = 5 * means.var(ddof=1), (residuals**2).sum() / 48
    normal = 3 * 0.8**2 / (1 + 2 / 48)
    kurtosis = (np.mean(residuals**4) / within**2 - normal) / (4 * 13 / 125 - normal / 60)
    data = groups(**{f"{i:02}": values for i, values in enumerate(x)})

    of_means = stats.kstat(means, 4) / means.var(ddof=1) ** 2
    df = 1 / (1 / 11 + max(of_means, 0) / 24), 1 / (1 / 48 + max(kurtosis, 0) / 120)
    [row] = engine("variance_component", data, "x", "g", parameter="ratio", method="kurtosis_adjusted")
    assert bounds(row) == close((between / within / stats.f.ppf([0.975, 0.025], *df) - 1) / 5)

    cumulants = {
        "kurtosis_between": (stats.kstat(means, 4) - kurtosis * within**2 / 125)
        / ((between - within) / 5) ** 2,
        "kurtosis_within": kurtosis,
        "skewness_within": np.mean(residuals**3) / within**1.5 * 25 / 12,
    }
    [given] = engine("variance_component", data, "x", "g", method="singhal", **cumulants)
    assert bounds(engine("variance_component", data, "x", "g", method="singhal")[0]) == close(bounds(given))


def test_a_method_for_another_parameter_is_refused():
    with pytest.raises(ArgumentError, match=r"does not bound parameter='within'\. These do: 'exact'"):
        core.variance_component_from_stats(*SQUARES, parameter="within", method="healy")
