"""Bounds for a linear function of the parts' estimates, and the variants that offer them."""

from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias

from cisql.core._notes import Note
from cisql.core.call._procedure import Method, Variant
from cisql.core.call._result import Bounds, Level
from cisql.core.dependent._scores import ALONE, DIFFERENCE, Scores, dependent, linearized
from cisql.core.dependent._units import SURVEY, Units
from cisql.core.shape._margins import hall_reach
from cisql.core.summaries._moments import difference
from cisql.core.summaries._summaries import Summary

Rule: TypeAlias = Callable[[Units], Scores]
Kernel: TypeAlias = Callable[..., Bounds]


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


HALL, STUDENT, LINEARIZED = linear(hall=True), linear(), linear(linearized)


def variants(
    summary: Callable[[Collection[str]], Summary],
    *,
    cluster: Mapping[str, Kernel],
    serial: Mapping[str, Kernel] | None = None,
    survey: Kernel | None = None,
    survey_others: Mapping[str, Kernel] | None = None,
    sequential: Mapping[str, Method] | None = None,
) -> tuple[Variant, ...]:
    """An estimator's methods for each shared option that it honours.

    All but the last are kernels that read the units of `summary`. `sequential` lists the plain methods that
    take their critical value from the level, as those for `cluster` then must.
    """

    def methods(kernels: Mapping[str, Kernel]) -> dict[str, Method]:
        return {name: Method(kernel, summary) for name, kernel in kernels.items()}

    surveyed = methods({"linearized": survey} if survey else {})
    found = [
        Variant(("cluster",), methods(cluster) | surveyed, ("sequential",) if sequential else ()),
        Variant(("serial",), methods(serial or {})),
        Variant(SURVEY, surveyed | methods(survey_others or {}), ("cluster",)),
        Variant(("sequential",), sequential or {}),
    ]
    return tuple(each for each in found if each.methods)
