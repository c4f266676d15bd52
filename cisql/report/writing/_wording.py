"""What an interval and a note mean, in plain words."""

from collections.abc import Sequence
from decimal import Decimal

from cisql.core.summaries._members import PREDICTOR
from cisql.engines._request import as_list
from cisql.estimators._facts import fact
from cisql.output._display import key_text
from cisql.report.definition._style import PLAIN, Style
from cisql.report.definition._task import Task

NOTES = {
    "too_few": "too few values for an interval",
    "constant": "the values, or their clusters, all agree",
    "infinite": "a value is infinite",
    "out_of_range": "a value is outside what the method allows",
    "unbounded": "the data cannot bound one end",
    "gap": "the values between gap_lower and gap_upper are ruled out",
    "empty": "no value is consistent with the data",
    "unbalanced": "the levels differ in size",
    "no_fit": "the model could not be fitted",
    "fallback": "another method had to be used",
    "no_limit": "a specification limit is missing",
    "collinear": "the data cannot tell the effects of some columns apart",
    "mixed_limits": "the rows have different specification limits",
    "lone_unit": "a stratum has one sampled unit, so the interval errs on the wide side",
}
# Why a default widened the interval of the method that is named before the +.
_WIDENED = {
    "shape": "skewed or heavy-tailed values",
    "tail": "a tail that reaches beyond the values seen",
    "dispersion": "counts that vary more than chance allows",
    "rare": "rare events",
    "steps": "tied values",
    "formula": "what resampling cannot show",
}
# What the shared options say about the rows, in the order in which it is told.
_DESIGNS = {
    "per": "A mean here is the sum of {x} over the sum of {per}.",
    "covariate": "It is adjusted for {covariate}.",
    "below": "Where {below} is 1, the value is known only to lie under that limit.",
    "freq": "Each row counts {freq} times.",
    "cluster": "The independent unit is the {cluster}, not the row.",
    "serial": "The unit is the {serial}, not the row, and neighbouring ones may be correlated.",
    "weights": "Rows have the sampling weights in {weights}.",
    "strata": "They were sampled within each {strata}.",
    "population": "The error is corrected for a finite population of {population} units.",
    "sequential": "The confidence holds however often the data are looked at.",
    "shrink": "Estimates are shrunk towards those of the other groups, so the confidence is an average over "
    "all groups, and is lower for one that truly lies far out.",
}


def percent(share: float) -> str:
    return f"{(Decimal(repr(share)) * 100).normalize():f}%"


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def widenings(methods: Sequence[str]) -> dict[str, str]:
    """What each reason among the names of these methods stands for."""
    return {word: _WIDENED[word] for name in methods for word in name.split("+")[1:] if word in _WIDENED}


def neutral_value(task: Task) -> float | None:
    return fact(task.estimator.facts.neutral, task.request.call.options)


def meaning(task: Task, variables: Sequence[str], style: Style = PLAIN) -> str:
    options, estimator = task.settled, task.estimator
    words = {
        key: _listed([*map(key_text, value)]) if isinstance(value, list) else key_text(value)
        for key, value in (task.arguments | options).items()
    }
    for key in (key for key in estimator.roles if key in words):
        words[key] = _listed(
            [style.label(key_text(each)) for each in as_list((task.arguments | options)[key])]
        )
    words = {key: text.format(**words) for key, text in (estimator.facts.unstated or {}).items()} | words
    if not estimator.is_formula:
        words[estimator.positional[0]] = "each of " * (len(variables) > 1) + _listed(
            [*map(style.label, variables)]
        )
    words |= {
        key: _listed([*map(percent, as_list(options[key]))])
        for key in ("q", "coverage", "trim")
        if key in options
    }
    opening = f"For each {_listed([*map(style.label, task.by)])}, the" if task.by else "The"
    subject = fact(estimator.facts.holds, task.request.call.options)
    is_joint = estimator.procedure.contrasts and options.get("joint", True)
    verb = "intervals together hold" if is_joint else "interval holds"
    claim = f"{verb} {subject.format(**words)}"
    sentences = [f"{opening} {claim}, with {percent(options['confidence'])} confidence."]
    if (
        task.request.call.untyped == PREDICTOR
        and task.request.call.contrasts
        and options["parameter"] == "slope"
    ):
        sentences.append("Each slope is with the other columns held fixed.")
    if "distribution" in options:
        sentences.append(f"The {options['distribution']} distribution is assumed.")
    sentences += [sentence.format(**words) for name, sentence in _DESIGNS.items() if name in options]
    if options["side"] != "two-sided":
        sentences.append(f"Only the {options['side']} bound is estimated.")
    if "against" in options:
        sentences.append(
            "The p-value is the error rate at which an interval just reaches "
            f"{style.exact(options['against'])}."
        )
    if options.get("adjust") == "fdr":
        rate = percent(1 - options["confidence"])
        sentences.append(f"Of the intervals that leave that out, at most {rate} are wrong on average.")
    elif "adjust" in options:
        family = f"{options['family']:,} such results" if "family" in options else "the whole section"
        sentences.append(f"That confidence is for {family} at once.")
    if (neutral := neutral_value(task)) is not None and estimator.name != "correlation":
        sentences.append(f"A value of {neutral:g} means no difference.")
    if style.unit == "pp":
        sentences.append("It is in percentage points (pp).")
    return " ".join(sentences)
