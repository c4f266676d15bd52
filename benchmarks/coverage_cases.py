"""Every estimator and method, with what it claims and the populations that it is simulated under."""

from dataclasses import dataclass, field, replace

from scipy import stats

import cisql

EXACT, CONSERVATIVE, APPROXIMATE = "exact", "conservative", "approximate"
# An approximation whose error stays however large the sample is.
BIASED = "biased"

NORMAL, EXPONENTIAL, LOGNORMAL = stats.norm(20, 1), stats.expon(), stats.lognorm(1)
SKEWED, HEAVY, HEAVY_POSITIVE = stats.gamma(2), stats.t(5, 20), stats.lomax(5)
WEIBULL = stats.weibull_min(1.5)


@dataclass(frozen=True)
class Case:
    estimator: str
    method: str
    claim: str  # under its own model
    populations: tuple  # its own model, a skewed one and a heavy-tailed one; None where there is no such
    sizes: tuple  # small and large
    options: dict = field(default_factory=dict)
    design: dict = field(default_factory=dict)  # for assess, and not for the estimator
    effort: float = 1.0  # the share of the usual repeats that a costly method gets

    @property
    def label(self):
        settings = ", ".join(f"{name}={value}" for name, value in self.options.items())
        return f"{self.method} ({settings})" if settings else self.method

    def assess(self, population, n, repeats, seed=0):
        arguments = {"repeats": round(repeats * self.effort), "seed": seed, **self.design, **self.options}
        return cisql.assess(self.estimator, population, n, method=self.method, **arguments)


def _cases(estimators, claims, populations=(NORMAL, SKEWED, HEAVY), sizes=(10, 200), design=None, **options):
    return [
        Case(estimator, method, claim, populations, sizes, options, design or {})
        for estimator in estimators.split()
        for claim, methods in claims.items()
        for method in methods.split()
    ]


def _positive(model):
    return model, SKEWED, HEAVY_POSITIVE


def _scaled(*scales, shifts=None):
    """Normal, skewed and heavy-tailed levels that differ in scale, and perhaps in location."""
    pairs = list(zip(shifts or [0] * len(scales), scales, strict=True))
    return (
        [stats.norm(20 + shift, scale) for shift, scale in pairs],
        [stats.gamma(2, shift, scale) for shift, scale in pairs],
        [stats.t(5, 20 + shift, scale) for shift, scale in pairs],
    )


def _one_sample():
    chances, counts = (0.3, 0.02, None), (stats.poisson(2), stats.poisson(0.05), stats.nbinom(2, 0.5))
    return [
        *_cases("mean", {EXACT: "t"}),
        *_cases(
            "mean", {EXACT: "t"}, (NORMAL, stats.gamma(2, scale=0.5**0.5), stats.t(5, 20, 0.6**0.5)), sigma=1
        ),
        *_cases("mean", {EXACT: "exponential"}, _positive(EXPONENTIAL)),
        *_cases(
            "mean",
            {EXACT: "lognormal", APPROXIMATE: "lognormal_mover", BIASED: "lognormal_plugin"},
            _positive(LOGNORMAL),
        ),
        *_cases("mean", {APPROXIMATE: "sqrt", BIASED: "sqrt_plugin"}, _positive(stats.ncx2(1, 9))),
        *_cases("variance std", {EXACT: "chi2", APPROXIMATE: "bonett"}),
        *_cases(
            "proportion",
            {CONSERVATIVE: "clopper_pearson", APPROXIMATE: "wilson agresti_coull jeffreys wald"},
            chances,
        ),
        *_cases("rate", {CONSERVATIVE: "exact"}, counts),
        *_cases("median", {CONSERVATIVE: "rank shortest", EXACT: "normal"}),
        *_cases("quantile", {CONSERVATIVE: "rank shortest", EXACT: "normal"}, q=0.9),
    ]


def _population():
    return [
        *_cases("prediction tolerance", {EXACT: "normal"}),
        *_cases("tolerance", {APPROXIMATE: "normal_approx"}),
        *_cases("prediction tolerance", {EXACT: "lognormal", APPROXIMATE: "boxcox"}, _positive(LOGNORMAL)),
        *_cases("prediction", {EXACT: "exponential"}, _positive(EXPONENTIAL)),
        *_cases("tolerance", {CONSERVATIVE: "exponential"}, _positive(EXPONENTIAL)),
        *_cases("tolerance", {EXACT: "exponential"}, _positive(EXPONENTIAL), side="lower"),
        *_cases("prediction", {CONSERVATIVE: "nonparametric"}, sizes=(40, 200)),
        *_cases("tolerance", {CONSERVATIVE: "nonparametric"}, sizes=(100, 200)),
    ]


def _comparisons():
    sizes, unequal, shifted = ((8, 12), (160, 240)), _scaled(2, 1), _scaled(1, 1, shifts=(1, 0))
    chances, linked = ((0.4, 0.25), (0.04, 0.02), None), {"correlation": 0.6}
    return [
        *_cases("mean_diff mean_ratio", {APPROXIMATE: "welch"}, unequal, sizes),
        *_cases("mean_diff mean_ratio", {EXACT: "pooled"}, shifted, sizes),
        *_cases("mean_ratio", {EXACT: "exponential"}, _positive([stats.expon(0, 2), EXPONENTIAL]), sizes),
        *_cases("variance_ratio std_ratio", {EXACT: "f"}, unequal, sizes),
        *_cases("proportion_diff", {APPROXIMATE: "newcombe wald"}, chances, sizes),
        *_cases("proportion_ratio", {APPROXIMATE: "score log"}, chances, sizes),
        *_cases("paired_diff", {EXACT: "t"}, unequal, design=linked),
        *_cases("paired_ratio", {EXACT: "fieller"}, unequal, design=linked),
        *_cases("paired_variance_ratio", {EXACT: "pitman_morgan"}, unequal, design=linked),
        *_cases("correlation", {APPROXIMATE: "fisher hotelling"}, design=linked),
    ]


def _effect_sizes():
    one = stats.norm(1), SKEWED, stats.t(5, 1)
    cells = ([3, 3, 2, 2], [1, 1, 1, 1]), ([90, 5, 3, 2], [80, 10, 5, 5]), None
    return [
        *_cases("effect_size", {EXACT: "exact"}, one),
        *_cases("effect_size", {EXACT: "exact", APPROXIMATE: "bargmann"}, one, parameter="d2"),
        *_cases("cohens_d", {EXACT: "exact"}, _scaled(1, 1, shifts=(1, 0))),
        *_cases(
            "anova_effect", {EXACT: "exact", APPROXIMATE: "bargmann"}, _scaled(1, 1, 1, shifts=(0, 1, 2))
        ),
        *_cases("chi2_effect", {APPROXIMATE: "exact hofer"}, cells, (100, 2000)),
    ]


def _one_way():
    sizes, unequal = ((6, 8, 12, 20), (60, 80, 120, 200)), _scaled(4, 2, 1, 1)
    effects, balanced, uneven = _scaled(1, 1), ([4] * 6, [5] * 60), ([2, 2, 3, 4, 5, 12], [2, 3, 4, 11] * 15)
    claims = {
        APPROXIMATE: "mls normal satterthwaite singhal kurtosis_adjusted",
        CONSERVATIVE: "tukey_williams",
        EXACT: "healy",
        BIASED: "plug_in healy_mean",
    }
    return [
        *_cases(
            "simultaneous",
            {CONSERVATIVE: "spjotvoll spjotvoll_approx bonferroni", APPROXIMATE: "games_howell"},
            unequal,
            sizes,
        ),
        *_cases("simultaneous", {EXACT: "sidak"}, unequal, sizes, compare="means"),
        *_cases("simultaneous", {CONSERVATIVE: "scheffe tukey"}, sizes=sizes),
        *_cases("simultaneous", {EXACT: "dunnett"}, sizes=sizes, compare="control", control=0),
        *_cases("variance_component", claims, effects, balanced),
        *_cases("variance_component", {APPROXIMATE: "mls"}, effects, uneven, parameter="between"),
        *_cases("variance_component", {APPROXIMATE: "mls"}, effects, uneven, parameter="total"),
        *_cases("variance_component", {EXACT: "exact"}, effects, uneven, parameter="within"),
        *_cases("variance_component", {EXACT: "exact"}, effects, uneven, parameter="ratio"),
        *_cases("icc", {EXACT: "exact", APPROXIMATE: "singhal kurtosis_adjusted"}, effects, balanced),
    ]


def _resampling():
    methods = {APPROXIMATE: "bca percentile basic studentized"}
    cases = [
        *_cases("bootstrap", methods),
        *_cases("bootstrap", {APPROXIMATE: "bca percentile"}, statistic="median"),
        *_cases("bootstrap", {APPROXIMATE: "bca studentized"}, statistic="std"),
        *_cases("bootstrap", {APPROXIMATE: "bca"}, _positive(WEIBULL), distribution="weibull"),
    ]
    return [replace(case, effort=0.1) for case in cases]


def _lifetimes():
    common = _positive(WEIBULL), (20, 200), {"censoring": stats.expon(0, 4)}
    scales = {APPROXIMATE: "log_log log plain"}
    return [
        *_cases("mle", {APPROXIMATE: "log_wald wald"}, *common),
        *_cases("mle", {APPROXIMATE: "log_wald"}, *common, q=0.1),
        *_cases("mle", {APPROXIMATE: "log_wald"}, *common, at=0.5),
        *_cases("survival", scales, *common, at=0.5),
        *_cases("survival_quantile", scales, *common),
        *_cases("survival_mean", {APPROXIMATE: "wald"}, *common, until=0.7),
    ]


FAMILIES = {
    "One sample": _one_sample(),
    "Prediction and tolerance": _population(),
    "Comparisons": _comparisons(),
    "Effect sizes": _effect_sizes(),
    "Simultaneous intervals and variance components": _one_way(),
    "Bootstrap": _resampling(),
    "Lifetimes": _lifetimes(),
}
CASES = [case for family in FAMILIES.values() for case in family]


def keeps_claim(case, found, level=0.95):
    """Within four standard errors, which chance exceeds once in 16,000 simulations."""
    error = 4 * (level * (1 - level) / found.repeats) ** 0.5 if found.repeats else 0.0
    if case.claim == EXACT:
        return abs(found.coverage - level) <= error
    return case.claim != CONSERVATIVE or found.coverage >= level - error
