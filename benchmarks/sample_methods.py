"""Speed of the bootstrap and the likelihood fits, against SciPy called once for each group, and a plugin.

Run `python -m benchmarks.sample_methods`. The peer is timed on the first few groups and scaled to all.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from scipy import stats

import cisql

RESAMPLES = 9999


def _timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def _table(sizes: Any) -> tuple[pl.DataFrame, list[Any]]:
    """Weibull values in shuffled rows, and each group's own."""
    rng = np.random.default_rng(0)
    x, g = 50 * rng.weibull(2, sizes.sum()), np.repeat(np.arange(len(sizes)), sizes)
    order = rng.permutation(len(x))
    return pl.DataFrame({"g": g[order], "x": x[order]}), np.split(x, np.cumsum(sizes)[:-1])


def _bootstrap(case: str, sizes: Any, statistic: str, method: str, tried: int, target: int | None) -> dict:
    table, samples = _table(sizes)
    repeats = 3 if target else 1
    options = {"statistic": statistic, "method": method, "n_resamples": RESAMPLES}
    seconds, ours = _timed(lambda: cisql.bootstrap(table, "x", by="g", **options), repeats)

    def peer(x: Any) -> Any:
        batch = None if len(x) < 1000 else 100  # SciPy would otherwise hold every resample at once
        function, rng = getattr(np, statistic), np.random.default_rng(1)
        found = stats.bootstrap((x,), function, n_resamples=RESAMPLES, method=method, batch=batch, rng=rng)
        return found.confidence_interval

    peer_seconds, theirs = _timed(lambda: np.array([peer(x) for x in samples[:tried]]), repeats)
    # The two draw different resamples, so they agree only to within a small share of the width.
    gaps = np.abs(ours.select("lower", "upper").to_numpy()[:tried] - theirs) / np.diff(theirs)
    if not gaps.mean() < 0.03:
        raise AssertionError(f"{case}: the bounds differ from SciPy's by {gaps.mean():.1%} of their width.")
    return {
        "case": case,
        "seconds": seconds,
        "peer": "scipy.stats.bootstrap",
        "peer_seconds": peer_seconds * sizes.sum() / sizes[:tried].sum(),
        "target": target,
    }


def _plugin(sizes: Any, tried: int) -> dict:
    """polars-statistics has only the percentile method, but cisql is timed with its default, BCa."""
    from polars_statistics import bootstrap_mean_ci

    table, _ = _table(sizes)
    seconds, _ = _timed(lambda: cisql.bootstrap(table, "x", by="g", n_resamples=RESAMPLES), 3)
    some = table.filter(pl.col("g") < tried)
    interval = bootstrap_mean_ci("x", n_bootstrap=RESAMPLES, seed=1)
    peer_seconds, _ = _timed(lambda: some.group_by("g").agg(interval), 3)
    return {
        "case": "BCa mean, 2,000 groups of about 100",
        "seconds": seconds,
        "peer": "polars_statistics.bootstrap_mean_ci",
        "peer_seconds": peer_seconds * len(table) / len(some),
        "target": 10,
    }


def _weibull(sizes: Any, tried: int) -> dict:
    table, samples = _table(sizes)
    seconds, ours = _timed(lambda: cisql.mle(table, "x", by="g", parameter="shape"), 3)
    peer_seconds, theirs = _timed(lambda: [stats.weibull_min.fit(x, floc=0)[0] for x in samples[:tried]], 3)
    np.testing.assert_allclose(ours["estimate"][:tried], theirs, rtol=1e-4)
    return {
        "case": "Weibull fit, 2,000 groups of about 100",
        "seconds": seconds,
        "peer": "scipy.stats.weibull_min.fit",
        "peer_seconds": peer_seconds * len(sizes) / tried,
        "target": 20,
    }


def measure() -> list[dict]:
    """One row for each case. `target` is the least ratio of peer_seconds to seconds, or None."""
    small = np.random.default_rng(0).poisson(100, 2000)
    large = 50_000 + 7 * np.random.default_rng(0).permutation(np.arange(-100, 100))
    return [
        _bootstrap("BCa mean, 2,000 groups of about 100", small, "mean", "bca", 40, 10),
        _plugin(small, 200),
        _bootstrap("BCa median, 2,000 groups of about 100", small, "median", "bca", 40, 50),
        # SciPy's jackknife is quadratic, so the percentile method is the fair comparison at this size.
        _bootstrap("Percentile mean, 200 sizes near 50,000", large, "mean", "percentile", 1, None),
        _weibull(small, 40),
    ]


if __name__ == "__main__":
    for row in measure():
        ratio = row["peer_seconds"] / row["seconds"]
        print(f"{row['case']}: {row['seconds']:.3f} s, {ratio:.0f}x {row['peer']} (target {row['target']})")
