"""The tables in docs/methods/several-levels.md that say which one-way method to pick."""

from scipy import stats

import cisql
from benchmarks.tables import markdown, publish

SIMULTANEOUS = {
    "spjotvoll": "any linear function, even one picked after seeing the data",
    "games_howell": "all pairs, with narrower intervals",
    "bonferroni": "a few functions chosen beforehand",
    "tukey": "all pairs, with one variance",
    "dunnett": "each level against a control, with one variance",
    "scheffe": "any contrast, with one variance",
}
COMPONENTS = {
    ("between", "mls"): "the variance between levels",
    ("between", "healy"): "an exact level, at the price of randomness and width",
    ("icc", "exact"): "its share of the whole",
    ("icc", "kurtosis_adjusted"): "that share, for effects that are not normal",
    ("icc", "singhal"): "Singhal's own limits",
}


def _percent(estimator, population, n, repeats, **options):
    return f"{100 * cisql.assess(estimator, population, n, repeats=repeats, **options).coverage:.1f}"


def write(repeats):
    rows = []
    for method, use in SIMULTANEOUS.items():
        options = {"method": method} | ({"compare": "control", "control": 0} if method == "dunnett" else {})
        designs = [[stats.norm(0, scale), *["normal"] * 3] for scale in (1, 3)]
        found = [_percent("simultaneous", each, [6, 8, 12, 20], repeats, **options) for each in designs]
        rows.append([use, f"`{method}`", *found])
    publish(
        "methods/several-levels.md",
        "simultaneous",
        markdown(["you want", "`method`", "equal", "unequal"], rows),
    )

    rows = []
    for (parameter, method), use in COMPONENTS.items():
        options = {"parameter": parameter, "method": method}
        found = [
            _percent("variance_component", each, [5] * 10, repeats, **options)
            for each in ("normal", "exponential")
        ]
        rows.append([use, f"`{parameter}`, `{method}`", *found])
    header = ["you want", "`parameter`, `method`", "normal", "exponential"]
    publish("methods/several-levels.md", "components", markdown(header, rows))
