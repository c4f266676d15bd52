"""The plain calls to put to many samples of a population, each with its right answer.

A size counts rows: of each arm, of the smaller for 1:9, and at the last of ten looks for `sequential`. Or it
counts clusters, levels or parts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import cisql


@dataclass(frozen=True)
class Question:
    name: str  # it starts with the estimator's
    textbook: str | None
    table: pd.DataFrame
    arguments: tuple[Any, ...]
    options: dict[str, Any]
    truth: float | Callable[..., Any]  # or a function of the bounds that says how far each is right

    def ask(self, **options):
        estimator = getattr(cisql, self.name.split()[0])
        found = estimator(self.table, *self.arguments, by="g", **self.options | options)
        return found[["lower", "upper"]].to_numpy(float).T

    def coverage(self, lower, upper):
        """A sample without bounds is a miss."""
        is_fixed = not callable(self.truth)
        return np.mean(
            (lower <= self.truth) & (self.truth <= upper) if is_fixed else self.truth(lower, upper)
        )


def question(name, textbook, truth, table, *arguments, **options):
    return Question(name, textbook, table, arguments, options, truth)


def as_groups(**columns):
    """A group for each row of the first matrix."""
    shape = next(iter(columns.values())).shape
    flat = {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}
    return pd.DataFrame({"g": np.arange(shape[0]).repeat(shape[1]), **flat})


@dataclass(frozen=True)
class Sampler:
    n: int
    repeats: int
    rng: np.random.Generator

    def __call__(self, values, times=1):
        return self.rng.choice(values, (self.repeats, self.n * times))

    def arms(self, a, b, times=1):
        arm = np.repeat([1, 0], [self.n, self.n * times])
        return as_groups(x=np.hstack([self(a), self(b, times)]), arm=arm)


def _arms(columns):
    values = columns[0].to_numpy(float)
    if len(columns) == 1:
        return values, values
    commonest = (columns[1] == columns[1].mode()[0]).to_numpy()
    return values[~commonest], values[commonest]


def _one_sample(values, draw):
    x, mean, std, ordered = draw(values), values.mean(), values.std(), np.sort(values)
    table, few = as_groups(x=x), as_groups(x=x[:300])

    def inside(lower, upper):
        count = np.searchsorted(ordered, upper, "right") - np.searchsorted(ordered, lower, "left")
        return np.where(np.isnan(lower) | np.isnan(upper), 0, count / len(ordered))

    yield question("mean", "t", mean, table, "x")
    yield question("std", "chi2", std, table, "x")
    if draw.n >= 200:
        arrived = np.arange(2 * draw.n) < draw.rng.poisson(draw.n, (draw.repeats, 1))
        yield question(
            "total", "delta", draw.n * mean, as_groups(x=np.where(arrived, draw(values, 2), np.nan)), "x"
        )
    yield question("effect_size", "exact", 0.5, table, "x", mu=mean - std / 2)
    yield question("capability", "bissell", 4 / 3, table, "x", usl=mean + 4 * std)
    usl = np.quantile(values, 0.99865, method="inverted_cdf")  # the share beyond it stands for a Ppk of 1
    yield question("capability read as a share", "bissell", lambda lower, _: lower <= 1, table, "x", usl=usl)
    yield question("tolerance", "normal", lambda *ends: inside(*ends) >= 0.95, table, "x")
    yield question(
        "tolerance of 99%", "normal", lambda *ends: inside(*ends) >= 0.99, table, "x", coverage=0.99
    )
    yield question("prediction", "normal", inside, table, "x")
    yield question("prediction from above", "normal", inside, table, "x", side="upper")
    if values.min() > 0:
        yield question("mle", "log_wald", mean, few, "x")
    if draw.n <= 200:
        yield question("bootstrap", "bca", mean, few, "x", n_resamples=999)
    if draw.n == 200:
        looks = pd.concat(as_groups(x=x[:, : 20 * (k + 1)]).eval(f"g = 10 * g + {k}") for k in range(10))

        def always(lower, upper):
            return ((lower <= mean) & (mean <= upper)).reshape(-1, 10).all(axis=1)

        yield question("mean at ten looks", "t", always, looks, "x", sequential=200)
    if draw.n <= 30:  # the column gives the parts and the errors, and three normal operators measure thrice
        operators = draw.rng.normal(0, 0.1 * std, (draw.repeats, 1, 3, 1))
        readings = x[..., None, None] + operators + 0.25 * draw(values, 9).reshape(-1, draw.n, 3, 3)
        cells = np.arange(9 * draw.n)
        study = as_groups(x=readings.reshape(draw.repeats, -1), part=cells // 9, operator=cells // 3 % 3)
        yield question("gauge", "mls", (0.0725 / 1.0725) ** 0.5, study, "x", "part", "operator")


def number(columns, draw):
    yield from _one_sample(columns[0].to_numpy(float), draw)
    a, b = _arms(columns)
    table, gap, levels = draw.arms(a, b), a.mean() - b.mean(), ("x", "arm", 1, 0)
    yield question("mean_diff", "welch", gap, table, *levels)
    yield question("std_ratio", "f", a.std() / b.std(), table, *levels)
    yield question("cohens_d", "exact", gap / np.sqrt((a.var() + b.var()) / 2), table, *levels)
    if draw.n <= 200:
        table = draw.arms(a, b, 9)
        yield question("mean_diff of 1:9", "welch", gap, table, *levels)
        if min(a.min(), b.min()) >= 0:
            yield question("lift of 1:9", "welch", gap / b.mean(), table, "x", "arm", 0)


def count(columns, draw):
    values, (a, b) = columns[0].to_numpy(float), _arms(columns)
    yield question("rate", "exact", values.mean(), as_groups(x=draw(values)), "x")
    yield question("rate_ratio", "exact", a.mean() / b.mean(), draw.arms(a, b), "x", "arm", 1, 0)


def exposure(columns, draw):
    x, size = (each[columns[1] > 0].to_numpy(float) for each in columns)
    rows = draw(len(x))
    table = as_groups(x=x[rows], size=size[rows])
    if draw.n >= 200:
        yield question(
            "formula", "delta", x.sum() / size.sum() + x.mean(), table, "sum(x) / sum(size) + mean(x)"
        )
    yield question("rate with exposure", "exact", x.sum() / size.sum(), table, "x", exposure="size")


def pair(columns, draw):
    x, y = (each.to_numpy(float) for each in columns)
    rows = draw(len(x))
    table = as_groups(x=x[rows], y=y[rows])
    yield question("correlation", "fisher", np.corrcoef(x, y)[0, 1], table, "x", "y")
    rho = stats.spearmanr(x, y).statistic
    yield question("correlation of ranks", None, rho, table, "x", "y", parameter="spearman")
    yield question("paired_variance_ratio", "pitman_morgan", x.var() / y.var(), table, "x", "y")
    yield question("regression", "hc3", np.polyfit(x, y, 1)[0], table, "y", "x")
    yield question("agreement", "exact", np.quantile(x - y, 0.975, method="inverted_cdf"), table, "x", "y")


def cluster(columns, draw):
    if draw.n > 200:
        return
    x, codes = columns[0].to_numpy(float), pd.factorize(columns[1])[0]
    sizes = np.bincount(codes)
    means, drawn = np.bincount(codes, x) / sizes, draw(len(sizes))
    table = as_groups(x=means[drawn], size=sizes[drawn], c=np.arange(draw.n))  # a row stands for a cluster
    yield question("mean with cluster", "t", x.mean(), table, "x", freq="size", cluster="c")

    large = np.flatnonzero(sizes >= 8)
    between, within = means[large].var(), (np.bincount(codes, (x - means[codes]) ** 2) / sizes)[large].mean()
    drawn = draw(large).repeat(5, axis=1)
    rows = np.argsort(codes, kind="stable")[(sizes.cumsum() - sizes)[drawn] + draw.rng.integers(sizes[drawn])]
    table = as_groups(x=x[rows], c=np.arange(draw.n).repeat(5))
    yield question("icc", "exact", between / (between + within), table, "x", "c")
    yield question("variance_component", "mls", between, table, "x", "c")


def weighted(columns, draw):
    x, w = (columns[0] != columns[0].mode()[0]).to_numpy(float), columns[1].to_numpy(float)
    rows = draw(len(x))
    table = as_groups(x=x[rows], w=w[rows])
    yield question("proportion with weights", "linearized", x @ w / w.sum(), table, "x", weights="w")


def _area(score, label):
    return stats.mannwhitneyu(score[label], score[~label]).statistic / label.sum() / (~label).sum()


def model(columns, draw):
    """The prediction flags the highest scores, about as many as there are positives. It takes 200 rows."""
    if draw.n < 200:
        return
    score, rival = (columns[i].to_numpy(float) for i in (0, 2))
    label = (columns[1] != columns[1].mode()[0]).to_numpy()
    score, rival = (each if _area(each, label) > 0.5 else -each for each in (score, rival))
    flagged, rows = score >= np.quantile(score, 1 - label.mean()), draw(len(label))
    table = as_groups(x=score[rows], rival=rival[rows], flagged=flagged[rows], label=label[rows])
    area = _area(score, label)
    yield question("auc", "delong", area, table, "x", "label")
    yield question(
        "auc of two models", "delong", area - _area(rival, label), table, "x", "label", versus="rival"
    )
    hits, right, p, q = (flagged & label).mean(), (flagged == label).mean(), flagged.mean(), label.mean()
    chance = p * q + (1 - p) * (1 - q)
    scores = {"accuracy": right, "recall": hits / q, "f1": 2 * hits / (p + q)}
    for name, truth in (scores | {"kappa": (right - chance) / (1 - chance)}).items():
        yield question(f"classification by {name}", "wald", truth, table, "flagged", "label", parameter=name)


def _weighted_mean(x, w, axis):
    return (x * w).sum(axis) / w.sum(axis)


def several(columns, draw):
    """Arms are drawn by lot, and one has a tenth more of the response, or twice the odds of a high one."""
    if draw.n < 200:
        return
    y, u, v = (each.to_numpy(float) for each in columns[:3])
    codes, rows, arm = pd.factorize(columns[3])[0], draw(len(y)), np.arange(draw.n) % 2
    slopes = np.linalg.lstsq(np.column_stack([u, v, np.eye(codes.max() + 1)[codes]]), y)[0][:2]
    high = (np.bincount(codes, y > np.quantile(y, 0.8)) / np.bincount(codes))[codes[rows]]
    hit = draw.rng.random(rows.shape) < high * (1 + arm) / (1 + high * arm)
    table = as_groups(
        y=y[rows], u=u[rows], v=v[rows], c=codes[rows], x=y[rows] * (1 + arm / 10), arm=arm, hit=hit
    )
    table, listed = table.astype({"c": "category"}), ["u", "v", "c"]
    truth = np.tile(slopes, draw.repeats)
    yield question("regression on several", "hc3", truth, table, "y", listed)
    yield question(
        "mean_diff with covariates", "lin", y.mean() / 10, table, "x", "arm", 1, 0, covariate=listed
    )
    if y.min() >= 0:
        yield question("lift with covariates", "lin", 0.1, table, "x", "arm", 0, covariate=listed)
    yield question("odds_ratio in strata", "mantel_haenszel", 2, table, "hit", "arm", 1, 0, covariate="c")
    if draw.n == 200:
        options = {"statistic": _weighted_mean, "others": ["w"], "n_resamples": 499}
        w = np.abs(u)
        few = as_groups(x=y[rows[:300]], w=w[rows[:300]])
        yield question("bootstrap of two columns", "bca", y @ w / w.sum(), few, "x", **options)


KINDS = {each.__name__: each for each in (number, count, exposure, pair, cluster, weighted, model, several)}
