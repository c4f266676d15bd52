"""cisql against other packages. A peer that loops over groups is timed on the first few, and scaled."""

import numpy as np
import polars as pl
from scipy import optimize, stats

import cisql
from benchmarks import data, floors
from benchmarks.race import Entry, Race
from cisql.core.numerics import _memo

GROUPS, RESAMPLES = 100_000, 9999


def bounds(result, count=None):
    return np.column_stack([np.asarray(result[end])[:count] for end in ("lower", "upper")])


def same_bounds(rtol=1e-8):
    def check(ours, theirs):
        theirs = np.array(list(theirs), float)
        np.testing.assert_allclose(bounds(ours, len(theirs)), theirs, rtol=rtol, atol=rtol / 100)

    return check


def from_cold(work):
    """Critical values are remembered between calls, which would flatter a repeat."""

    def cold():
        _memo.forget()
        return work()

    return cold


def _applied(interval, tried=1000):
    frame = data.table().to_pandas()
    some = frame[frame["g"] < tried]

    def check(ours, theirs):
        """The plain call has the peer's bounds wherever it has not widened them."""
        is_textbook = (ours["method"][:tried] == "t").to_numpy()
        assert is_textbook.any()
        same_bounds()(ours[:tried][is_textbook], theirs[is_textbook])

    return Race(
        from_cold(lambda: frame.ci.mean("x", by="g")),
        lambda: some.groupby("g")["x"].apply(interval),
        check,
        tried / GROUPS,
    )


def scipy_mean():
    return _applied(lambda x: stats.t.interval(0.95, len(x) - 1, x.mean(), x.sem()))


def statsmodels_mean():
    from statsmodels.stats.weightstats import DescrStatsW

    return _applied(lambda x: DescrStatsW(x).tconfint_mean())


def statsmodels_proportion():
    from statsmodels.stats.proportion import proportion_confint

    frame = data.table("hit").to_pandas()

    def theirs():
        counts = frame.groupby("g")["hit"].agg(["sum", "count"])
        return np.column_stack(proportion_confint(counts["sum"], counts["count"], method="beta"))

    return Race(
        from_cold(lambda: frame.ci.proportion("hit", by="g", method="clopper_pearson")), theirs, same_bounds()
    )


def clickhouse():
    import chdb.session
    import pyarrow as pa

    table, session = data.table("x level"), chdb.session.Session()
    session.query("CREATE TABLE t ENGINE = Memory AS SELECT * FROM Python(table)")
    ask = floors.in_duckdb(table)

    def theirs():
        query = "SELECT g, meanZTest(36.0, 36.0, 0.95)(x, level) AS z FROM t GROUP BY g"
        return pa.ipc.open_file(
            session.query(f"SELECT g, z.3 AS lower, z.4 AS upper FROM ({query})", "Arrow").bytes()
        ).read_all()

    def check(*results):
        np.testing.assert_allclose(*(bounds(each.sort_by("g")) for each in results), atol=1e-8)

    return Race(
        lambda: ask("SELECT g, unnest(ci_mean_diff(x, level, 0, 1, sigma := 6)) FROM t GROUP BY g"),
        theirs,
        check,
    )


def pearson():
    import polars_statistics

    frame = pl.from_arrow(data.table("x y"))

    def check(ours, theirs):
        theirs = theirs.sort("g").unnest("r").select("ci_lower", "ci_upper")
        np.testing.assert_allclose(bounds(ours), theirs, rtol=1e-7)

    return Race(
        lambda: frame.ci.correlation("x", "y", by="g", method="fisher"),
        lambda: frame.group_by("g").agg(r=polars_statistics.pearson("x", "y")),
        check,
    )


def tolerance_factors():
    from toleranceinterval.twoside import normal_factor

    sizes = np.random.default_rng(0).permutation(np.arange(3, 2003))
    return Race(
        from_cold(lambda: cisql.core.tolerance_from_stats(sizes, 0, 1, coverage=0.99).upper),
        lambda: [normal_factor(int(n), 0.99, 0.95, method="exact") for n in sizes[:20]],
        lambda ours, theirs: np.testing.assert_allclose(ours[:20], theirs, rtol=1e-7),
        20 / len(sizes),
    )


def effect_sizes(groups=20_000, tried=100):
    table, samples = data.samples(np.random.default_rng(0).poisson(100, groups))

    def interval(x):
        t = (x.mean() - 40) / stats.sem(x)
        ends = [
            optimize.brentq(lambda nc, p=p: stats.nct.cdf(t, len(x) - 1, nc) - p, t - 4, t + 4)
            for p in (0.975, 0.025)
        ]
        return np.divide(ends, np.sqrt(len(x)))

    return Race(
        lambda: cisql.effect_size(table, "x", by="g", mu=40, method="exact"),
        lambda: [*map(interval, samples[:tried])],
        same_bounds(),
        tried / groups,
    )


def families(method, groups=10_000, tried=3):
    table, samples = data.samples(np.random.default_rng(0).integers(5, 40, 4 * groups))
    frame = pl.from_arrow(table).with_columns(g=pl.col("g") // 4, level=pl.col("g") % 4)
    later, earlier = [1, 2, 3, 2, 3, 3], [0, 0, 0, 1, 1, 2]

    def theirs():
        tests = [
            stats.tukey_hsd(*samples[4 * i : 4 * i + 4], equal_var=method == "tukey") for i in range(tried)
        ]
        return np.vstack([np.stack(test.confidence_interval(), axis=-1)[later, earlier] for test in tests])

    def same_centres(ours, theirs):
        np.testing.assert_allclose(ours["estimate"][: len(theirs)], theirs.mean(axis=1))

    return Race(
        from_cold(lambda: frame.ci.simultaneous("x", "level", by="g", method=method)),
        theirs,
        same_centres if method == "spjotvoll" else same_bounds(1e-6),
        tried / groups,
    )


def _resampled_alike(ours, theirs):
    """The two draw different resamples, so they agree only to within a small share of the width."""
    theirs = np.asarray(theirs)
    np.testing.assert_array_less((np.abs(bounds(ours, len(theirs)) - theirs) / np.diff(theirs)).mean(), 0.03)


def _small_sizes():
    return np.random.default_rng(0).poisson(100, 2000)


def bootstrap(statistic, large=False):
    sizes = (
        50_000 + 7 * np.random.default_rng(0).permutation(np.arange(-100, 100)) if large else _small_sizes()
    )
    table, samples = data.samples(sizes)
    # SciPy's jackknife is quadratic, so the percentile method is the fair comparison for large groups.
    tried, method, batch = (1, "percentile", 100) if large else (40, "bca", None)

    def interval(x):
        options = {"n_resamples": RESAMPLES, "method": method, "batch": batch, "rng": 1}
        return stats.bootstrap((x,), getattr(np, statistic), **options).confidence_interval

    return Race(
        lambda: cisql.bootstrap(table, "x", by="g", statistic=statistic, method=method),
        lambda: [*map(interval, samples[:tried])],
        _resampled_alike,
        sizes[:tried].sum() / sizes.sum(),
        rounds=1 if large else 3,
    )


def plugin_bootstrap(tried=200):
    from polars_statistics import bootstrap_mean_ci

    frame = pl.from_arrow(data.samples(_small_sizes())[0])
    some, interval = frame.filter(pl.col("g") < tried), bootstrap_mean_ci("x", n_bootstrap=RESAMPLES, seed=1)
    return Race(
        lambda: frame.ci.bootstrap("x", by="g", method="percentile"),
        lambda: some.group_by("g").agg(r=interval).sort("g").unnest("r").select("ci_lower", "ci_upper"),
        _resampled_alike,
        len(some) / len(frame),
    )


def weibull(tried=40):
    table, samples = data.samples(_small_sizes())
    return Race(
        lambda: cisql.mle(table, "x", by="g", parameter="shape"),
        lambda: [stats.weibull_min.fit(x, floc=0)[0] for x in samples[:tried]],
        lambda ours, theirs: np.testing.assert_allclose(ours["estimate"][:tried], theirs, rtol=1e-4),
        tried / len(samples),
    )


def _entry(task, against, prepare, target, *arguments):
    return Entry(task, against, prepare, arguments, at_least=target, peer=True)


_SMALL = "2,000 groups of about 100"
SUITES = {
    "peers": [
        _entry("mean, pandas", "`groupby.apply` of `scipy.stats.t.interval`", scipy_mean, 50),
        _entry("mean, pandas", "`groupby.apply` of statsmodels' `tconfint_mean`", statsmodels_mean, None),
        _entry(
            "Clopper-Pearson, pandas",
            "`groupby`, then statsmodels' `proportion_confint`",
            statsmodels_proportion,
            None,
        ),
        _entry("mean_diff with known sigma, DuckDB", "chdb's `meanZTest`", clickhouse, None),
        _entry("correlation, polars", "polars-statistics' `pearson`", pearson, 2.5),
        _entry("exact tolerance factors, 2,000 sizes", "toleranceinterval", tolerance_factors, 100),
        _entry("exact effect_size, 20,000 groups", "`brentq` on `scipy.stats.nct`", effect_sizes, 20),
        *(
            _entry(f"{method}, 10,000 families of 4", "`scipy.stats.tukey_hsd`", families, 100, method)
            for method in ("tukey", "games_howell", "spjotvoll")
        ),
        _entry(f"BCa mean, {_SMALL}", "`scipy.stats.bootstrap`", bootstrap, 10, "mean"),
        _entry(f"BCa median, {_SMALL}", "`scipy.stats.bootstrap`", bootstrap, 50, "median"),
        _entry(f"percentile mean, {_SMALL}", "polars-statistics' `bootstrap_mean_ci`", plugin_bootstrap, 10),
        _entry(
            "percentile mean, 200 sizes near 50,000", "`scipy.stats.bootstrap`", bootstrap, None, "mean", True
        ),
        _entry(f"Weibull mle, {_SMALL}", "`scipy.stats.weibull_min.fit`", weibull, 20),
    ]
}
