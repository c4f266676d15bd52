"""Bounds for a linear function of the parts' estimates."""

from functools import partial

import numpy as np

from cisql.core._notes import Note
from cisql.core.call._methods import AUTO, Kernel
from cisql.core.call._result import Bounds, Level
from cisql.core.designs._scores import ALONE, DIFFERENCE, EACH_PART, Coefficients, Scores, cautious
from cisql.core.designs._units import Units
from cisql.core.limits._gate import widened
from cisql.core.limits._margins import Margins, hall_reach, skewed_reach
from cisql.core.summaries._moments import difference


def linear(units: Units, level: Level, hall: bool = False) -> Bounds:
    """The estimate of one part, or the difference of two, with t or Hall's limits."""
    scores, estimates = units.scores, units.estimates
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


def hall(units: Units, level: Level) -> Bounds:
    return linear(units, level, True)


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


def skewed(name: str, units: Units, level: Level) -> Bounds:
    """The default for a part or a difference: `linear`, which has this name, with `contrast_reach`."""
    coefficients = ALONE if len(units.sizes) == 1 else DIFFERENCE
    textbook, error = linear(units, level), units.scores.error(coefficients)
    below, above = contrast_reach(units, units.scores, coefficients, level)
    ends = textbook.estimate - below * error, textbook.estimate + above * error
    return widened(textbook, textbook_name(units, name), *ends)


def textbook_name(units: Units, name: str) -> str:
    return "linearized" if units.survey else name


def mean_kernels(name: str) -> dict[str, Kernel]:
    """For a mean or a difference of two. `name` is that of the t interval."""
    return {AUTO: partial(skewed, name), "hall": hall, name: linear}
