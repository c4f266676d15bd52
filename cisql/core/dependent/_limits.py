"""Bounds for a linear function of the parts' estimates, and the variants that offer them."""

from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias

import numpy as np

from cisql.core._notes import Note
from cisql.core.call._procedure import AUTO, Method, Variant
from cisql.core.call._result import Bounds, Level
from cisql.core.dependent._scores import (
    ALONE,
    DIFFERENCE,
    EACH_PART,
    Coefficients,
    Scores,
    cautious,
    dependent,
    linearized,
)
from cisql.core.dependent._units import SURVEY, Units
from cisql.core.shape._gate import widened
from cisql.core.shape._margins import Margins, hall_reach, skewed_reach
from cisql.core.summaries._moments import difference
from cisql.core.summaries._summaries import Summary

Rule: TypeAlias = Callable[[Units], Scores]
Kernel: TypeAlias = Callable[..., Bounds]
Default: TypeAlias = Callable[[Rule, Units, Level], Bounds]  # the method "auto", under any design


def linear(rule: Rule = dependent, *, hall: bool = False) -> Kernel:
    """The estimate of one part, or the difference of two, with t or Hall's limits."""

    def kernel(units: Units, level: Level) -> Bounds:
        scores, estimates = rule(units), units.estimates
        coefficients = ALONE if len(estimates) == 1 else DIFFERENCE
        estimate = estimates[0] if len(estimates) == 1 else difference(*estimates)
        below = above = level.critical(units.n, scores.df(coefficients))
        error = scores.error(coefficients)
        if hall:
            below, above = hall_reach(below, scores.skewness(coefficients))
        return Bounds(
            estimate,
            estimate - below * error,
            estimate + above * error,
            missing={Note.TOO_FEW: scores.few},
            flagged={Note.CONSTANT: error == 0},
        )

    return kernel


def contrast_reach(units: Units, scores: Scores, coefficients: Coefficients, level: Level) -> Margins:
    """How many of its standard errors the default's bounds lie below and above a function of the parts.

    The skews of two independent parts cancel in their difference, yet each may have missed its own tail. So
    as far as the parts are independent, each also pushes its own end out.
    """
    t = level.critical(units.n, cautious(units, scores).df(coefficients))
    reach = np.array(skewed_reach(t, scores.skewness(coefficients)))
    if len(coefficients) == 2:
        errors, r = scores.pair()
        pulls = [c * error for c, error in zip(coefficients, errors, strict=True)]
        first, second = (
            pull * np.array(skewed_reach(t, np.sign(pull) * scores.skewness(part)))
            for pull, part in zip(pulls, EACH_PART, strict=True)
        )
        apart = np.sign(t) * np.hypot(first, second) / np.hypot(*pulls)
        reach = np.fmax(reach, t + (1 - np.abs(r)) * (apart - t))
    return reach[0], reach[1]


def skewed(name: str) -> Default:
    """The default for a part or a difference: `linear`, which has this name, with `contrast_reach`."""

    def kernel(rule: Rule, units: Units, level: Level) -> Bounds:
        scores, coefficients = rule(units), ALONE if len(units.sizes) == 1 else DIFFERENCE
        textbook, error = linear(lambda _: scores)(units, level), scores.error(coefficients)
        below, above = contrast_reach(units, scores, coefficients, level)
        ends = textbook.estimate - below * error, textbook.estimate + above * error
        return widened(textbook, name_under(rule, name), *ends)

    return kernel


def name_under(rule: Rule, name: str) -> str:
    """Of the textbook's method."""
    return "linearized" if rule is linearized else name


HALL, STUDENT, LINEARIZED = linear(hall=True), linear(), linear(linearized)


def variants(
    summary: Callable[[Collection[str]], Summary],
    *,
    auto: Default | None = None,
    auto_summary: Callable[[Collection[str]], Summary] | None = None,  # where it needs more than the others
    cluster: Mapping[str, Kernel],
    serial: Mapping[str, Kernel] | None = None,
    survey: Kernel | None = None,
    survey_others: Mapping[str, Kernel] | None = None,
    sequential: Mapping[str, Method] | None = None,
) -> tuple[Variant, ...]:
    """An estimator's methods for each shared option that it honours.

    `auto`, and the kernels for `cluster`, `serial` and a survey, read the units of `summary`. `sequential`
    lists the plain methods that take their critical value from the level, as those for `cluster` then must.
    """

    def methods(kernels: Mapping[str, Kernel]) -> dict[str, Method]:
        return {name: Method(kernel, summary) for name, kernel in kernels.items()}

    def default(rule: Rule) -> dict[str, Method]:
        if auto is None:
            return {}
        return {AUTO: Method(lambda units, level: auto(rule, units, level), auto_summary or summary)}

    surveyed = methods({"linearized": survey} if survey else {})
    found = [
        Variant(
            ("cluster",),
            default(dependent) | methods(cluster) | surveyed,
            ("sequential",) if sequential else (),
        ),
        Variant(("serial",), default(dependent) | methods(serial) if serial else {}),
        Variant(
            SURVEY,
            default(linearized) | surveyed | methods(survey_others or {}) if survey else {},
            ("cluster",),
        ),
        Variant(("sequential",), sequential or {}),
    ]
    return tuple(each for each in found if each.methods)
