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

# What the interval holds. An estimator that is not listed is described by its headline.
_SUBJECTS = {
    "mean": "the true mean of {x}",
    "median": "the true median of {x}",
    "variance": "the true variance of {x}",
    "std": "the true standard deviation of {x}",
    "quantile": "the value that {q} of all {x} values stay below",
    "proportion": "the true chance of {x}",
    "prediction": "the next value of {x}",
    "tolerance": "at least {coverage} of all {x} values",
    "mean_diff": "the true mean of {x} where {factor} is {a}, minus that where it is {b}",
    "mean_ratio": "the true mean of {x} where {factor} is {a}, divided by that where it is {b}",
    "proportion_diff": "the true chance of {x} where {factor} is {a}, minus that where it is {b}",
    "proportion_ratio": "the true chance of {x} where {factor} is {a}, divided by that where it is {b}",
    "paired_diff": "the true mean of {x} minus {y}",
    "correlation": "the true correlation of {x} and {y}",
}
_SHARED = ("confidence", "side", "method", "adjust", "family", "seed", "n_resamples", "clip")


def _percent(share: float) -> str:
    return f"{(Decimal(repr(share)) * 100).normalize():f}%"


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def meaning(task: Task, variables: Sequence[str]) -> str:
    options, name = task.settled, task.estimator.name
    words = {key: key_text(value) for key, value in task.arguments.items()}
    words[task.estimator.positional[0]] = _listed(variables)
    words |= {key: _percent(options[key]) for key in ("q", "coverage") if key in options}
    opening = f"For each {_listed(task.by)}, the" if task.by else "The"
    level = _percent(options["confidence"])
    if name in _SUBJECTS:
        claim = f"interval holds {_SUBJECTS[name].format(**words)}"
    else:
        headline = task.estimator.headline.rstrip(".").replace("`", "")
        given = [words[key] for key in task.estimator.positional if key in words]
        given += [f"{key} = {key_text(value)}" for key, value in options.items() if key not in _SHARED]
        noun = "intervals show" if task.estimator.procedure.contrasts else "interval shows"
        claim = f"{noun} {headline[:1].lower()}{headline[1:]} ({', '.join(given)})"
    sentence = f"{opening} {claim}, with {level} confidence."
    if options["side"] != "two-sided":
        sentence += f" Only the {options['side']} bound is estimated."
    if "adjust" in options:
        sentence += " That confidence is for all the intervals together."
    return sentence


def requirement(limits: Limits) -> str:
    low, high = map(key_text, limits)
    if all(map(is_finite, limits)):
        return f"between {low} and {high}"
    return f"at or above {low}" if is_finite(limits[0]) else f"at or below {high}"
