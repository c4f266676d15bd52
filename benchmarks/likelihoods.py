"""The likelihood methods against a loop of SciPy fits, which find the estimates alone and no bounds."""

import numpy as np
import pyarrow as pa
from scipy import stats

import cisql
from benchmarks import data
from benchmarks.peers import from_cold
from benchmarks.race import Entry, Race

GROUPS, TRIED = 2000, 20
LIMIT, END = 25.0, 70.0  # a fifth of the values lie under the first, and a seventh beyond the second
LAWS = {"weibull": stats.weibull_min, "lognormal": stats.lognorm}


def _race(ours, fit, summary):
    table, samples = data.samples(np.random.default_rng(0).poisson(100, GROUPS))
    x = table["x"].to_numpy()
    columns = {
        "raised": np.maximum(x, LIMIT),
        "below": x < LIMIT,
        "cut": np.minimum(x, END),
        "event": x <= END,
    }
    table = pa.table({"g": table["g"], "x": x, **columns})
    return Race(
        from_cold(lambda: ours(table)),
        lambda: [fit(values) for values in samples[:TRIED]],
        lambda found, fits: np.testing.assert_allclose(
            found["estimate"][:TRIED], [*map(summary, fits)], rtol=1e-3
        ),
        TRIED / GROUPS,
    )


def limits(name, options):
    return _race(
        lambda table: getattr(cisql, name)(table, "x", by="g", method="weibull", **options),
        lambda x: stats.weibull_min.fit(x, floc=0),
        lambda fit: stats.weibull_min.median(*fit),
    )


def profile(distribution, column, options):
    law = LAWS[distribution]
    censored = {
        "x": lambda x: x,
        "raised": lambda x: stats.CensoredData.left_censored(np.maximum(x, LIMIT), x < LIMIT),
        "cut": lambda x: stats.CensoredData.right_censored(np.minimum(x, END), x > END),
    }[column]
    return _race(
        lambda table: cisql.mle(
            table, column, by="g", distribution=distribution, method="profile", **options
        ),
        lambda x: law.fit(censored(x), floc=0),
        lambda fit: law.ppf(options["q"], *fit) if "q" in options else law.mean(*fit),
    )


SUITES = {
    "likelihoods": [
        Entry(task, "a loop of SciPy fits", prepare, tuple(arguments), at_least=20, peer=True)
        for task, prepare, *arguments in [
            ("Weibull tolerance, one side", limits, "tolerance", {"side": "lower"}),
            ("Weibull tolerance, two sides", limits, "tolerance", {}),
            ("Weibull prediction", limits, "prediction", {}),
            ("Weibull prediction of 5 values", limits, "prediction", {"future": 5}),
            ("profile, Weibull mean", profile, "weibull", "x", {}),
            (
                "profile, Weibull quantile, right-censored",
                profile,
                "weibull",
                "cut",
                {"event": "event", "q": 0.1},
            ),
            ("profile, lognormal mean, detection limit", profile, "lognormal", "raised", {"below": "below"}),
            (
                "profile, Weibull quantile, detection limit",
                profile,
                "weibull",
                "raised",
                {"below": "below", "q": 0.95},
            ),
        ]
    ]
}
