"""What an interval, a check and a note mean, in plain words."""

from collections.abc import Sequence
from decimal import Decimal

from cisql.report._checks import Limits
from cisql.report._display import is_finite, key_text
from cisql.report._task import Task

NOTES = {
    "too_few": "too few values for an interval",
    "constant": "all values are equal",
    "infinite": "a value is infinite",
    "out_of_range": "a value is outside what the method allows",
    "unbounded": "the data cannot bound one end",
    "gap": "the values between gap_lower and gap_upper are ruled out",
    "empty": "no value is consistent with the data",
    "unbalanced": "the levels differ in size",
    "no_fit": "the model could not be fitted",
    "fallback": "another method had to be used",
}

_LESS = "where {factor} is {a}, minus that where it is {b}"
_OVER = "where {factor} is {a}, divided by that where it is {b}"
_BETWEEN = "the true variance of {x} between the levels of {factor}"
_SHARE = "the true share of the variance of {x} that lies %s the levels of {factor}"
_DISTANCE = "true distance of the mean of {x} from {mu}, in standard deviations"
_MISFIT = "how far the shares of {observed} are from those of {expected}"
_BELOW = "the value that {q} of all {x} values stay below"

# What the interval holds, by estimator or by its `parameter` or `statistic`. One that is not listed is
# described by its headline.
_SUBJECTS = {
    "mean": "the true mean of {x}",
    "median": "the true median of {x}",
    "variance": "the true variance of {x}",
    "std": "the true standard deviation of {x}",
    "quantile": _BELOW,
    "proportion": "the true chance of {x}",
    "rate": "the true rate of {x} per {exposure}",
    "prediction": "the next value of {x}",
    "tolerance": "at least {coverage} of all {x} values",
    "mean_diff": "the true mean of {x} " + _LESS,
    "mean_ratio": "the true mean of {x} " + _OVER,
    "variance_ratio": "the true variance of {x} " + _OVER,
    "std_ratio": "the true standard deviation of {x} " + _OVER,
    "proportion_diff": "the true chance of {x} " + _LESS,
    "proportion_ratio": "the true chance of {x} " + _OVER,
    "paired_diff": "the true mean of {x}, minus that of {y}",
    "paired_ratio": "the true mean of {x}, divided by that of {y}",
    "paired_variance_ratio": "the true variance of {x}, divided by that of {y}",
    "correlation": "the true correlation of {x} and {y}",
    "effect_size d": "the " + _DISTANCE,
    "effect_size d2": "the square of the " + _DISTANCE,
    "effect_size noncentrality": "n times the square of the " + _DISTANCE,
    "cohens_d": "the true mean of {x} " + _LESS + ", in standard deviations",
    "anova_effect eta2": "the true share of the variance of {x} that {factor} explains",
    "anova_effect f2": "the true variance of {x} that {factor} explains, divided by the rest",
    "anova_effect noncentrality": "the noncentrality of F for the effect of {factor} on {x}",
    "chi2_effect w2": "Cohen's w², which measures " + _MISFIT,
    "chi2_effect noncentrality": "the noncentrality of chi-square, which measures " + _MISFIT,
    "simultaneous pairs": "the true differences in mean {x} between all pairs of {factor} levels",
    "simultaneous means": "the true means of {x} at all levels of {factor}",
    "simultaneous control": "the true means of {x} at the other levels of {factor}, minus that at {control}",
    "simultaneous": "the listed combinations of the true means of {x} by {factor}",
    "variance_component between": _BETWEEN,
    "variance_component within": "the true variance of {x} within a level of {factor}",
    "variance_component total": "the true variance of {x} between and within the levels of {factor}",
    "variance_component ratio": _BETWEEN + ", divided by that within them",
    "variance_component icc": _SHARE % "between",
    "variance_component within_share": _SHARE % "within",
    "icc": _SHARE % "between",
    "bootstrap": "the true {statistic} of {x}",
    "bootstrap std": "the true standard deviation of {x}",
    "bootstrap cv": "the true standard deviation of {x}, divided by its mean",
    "bootstrap quantile": _BELOW,
    "bootstrap trimmed_mean": "the true mean of {x} without the lowest and the highest {trim}",
    "mle": "the true {parameter} parameter of {x}",
    "mle mean": "the true mean of {x}",
    "mle quantile": _BELOW,
    "mle survival": "the true chance that {x} exceeds {at}",
    "survival": "the true chance that {time} exceeds {at}",
    "survival_quantile": "the {time} by which {q} have had the event",
    "survival_mean": "the true mean of {time}, counted up to {until}",
}
_UNSTATED = {"exposure": "row", "until": "the last time seen"}
# The value that stands for no difference or no relation.
_NEUTRAL = {
    **dict.fromkeys(["mean_diff", "proportion_diff", "paired_diff", "cohens_d", "correlation"], 0.0),
    **dict.fromkeys(["effect_size d", "simultaneous pairs", "simultaneous control"], 0.0),
    **dict.fromkeys(["mean_ratio", "variance_ratio", "std_ratio", "proportion_ratio"], 1.0),
    **dict.fromkeys(["paired_ratio", "paired_variance_ratio"], 1.0),
}


def _percent(share: float) -> str:
    return f"{(Decimal(repr(share)) * 100).normalize():f}%"


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _topic(task: Task) -> str:
    name, options = task.estimator.name, task.settled
    variants = (f"{name} {options.get(key)}" for key in ("parameter", "statistic", "compare"))
    return next((variant for variant in variants if variant in _SUBJECTS), name)


def neutral_value(task: Task) -> float | None:
    return _NEUTRAL.get(_topic(task))


def meaning(task: Task, variables: Sequence[str]) -> str:
    options, estimator = task.settled, task.estimator
    words = _UNSTATED | {key: key_text(value) for key, value in (task.arguments | options).items()}
    words[estimator.positional[0]] = "each of " * (len(variables) > 1) + _listed(variables)
    words |= {key: _percent(options[key]) for key in ("q", "coverage", "trim") if key in options}
    opening = f"For each {_listed(task.by)}, the" if task.by else "The"
    if subject := _SUBJECTS.get(_topic(task)):
        verb = "intervals together hold" if estimator.procedure.contrasts else "interval holds"
        claim = f"{verb} {subject.format(**words)}"
    else:
        headline = estimator.headline.rstrip(".").replace("`", "")
        given = ", ".join(words[key] for key in estimator.positional)
        claim = f"interval shows {headline[:1].lower()}{headline[1:]} ({given})"
    sentences = [f"{opening} {claim}, with {_percent(options['confidence'])} confidence."]
    if "distribution" in options:
        sentences.append(f"The {options['distribution']} distribution is assumed.")
    if options["side"] != "two-sided":
        sentences.append(f"Only the {options['side']} bound is estimated.")
    if "adjust" in options:
        family = f"{options['family']:,} such results" if "family" in options else "the whole section"
        sentences.append(f"That confidence is for {family} at once.")
    if (neutral := neutral_value(task)) is not None and estimator.name != "correlation":
        sentences.append(f"A value of {neutral:g} means no difference.")
    return " ".join(sentences)


def requirement(limits: Limits) -> str:
    low, high = map(key_text, limits)
    if all(map(is_finite, limits)):
        return f"between {low} and {high}"
    return f"at or above {low}" if is_finite(limits[0]) else f"at or below {high}"
