"""What a declaration says about its estimator, apart from how it is called and computed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np

from cisql.core._types import Mask
from cisql.core.call._procedure import Options
from cisql.core.call._result import Intervals
from cisql.core.simulation._claims import Claim
from cisql.core.simulation._layouts import Layout
from cisql.core.simulation._populations import statistic_of

T = TypeVar("T")
Varying: TypeAlias = T | Callable[[Options], T]  # a fact that may depend on a call's options
Truth: TypeAlias = Callable[[Any, Options], Any]  # of a layout: a number, or one for each contrast
Judge: TypeAlias = Callable[[Any, Options, Intervals, np.random.Generator], Mask]  # of a population


@dataclass(frozen=True)
class Equivariance:
    """How the bounds follow x -> scale * (x + shift)."""

    power: int  # of the scale
    shifts: int | None  # how often the shift is added; None where the model is tied to 0


LOCATION, SPREAD, SQUARED, UNITLESS = (
    Equivariance(1, 1),
    Equivariance(1, 0),
    Equivariance(2, 0),
    Equivariance(0, 0),
)
SCALE, RATIO = Equivariance(1, None), Equivariance(0, None)


@dataclass(frozen=True, kw_only=True)
class Facts:
    holds: Varying[str]  # completes "The interval holds ...", with arguments in braces
    unstated: Mapping[str, str] | None = None  # the words for an argument that was left out
    neutral: Varying[float | None] = None  # the value that stands for no difference or no relation
    units: Varying[Equivariance | None]  # None where the values are counts
    percent: Varying[str | None] = None  # "%" or "pp", if people read it in hundredths
    dates: bool = False  # whether the values may be dates, in the calls whose units are LOCATION
    grows: Varying[bool] = False  # whether it grows with the number of rows, which `assess` then draws too
    layout: type[Layout] = Layout  # how `assess` draws a sample
    truth: Truth | None = None  # what the interval aims at there...
    judge: Judge | None = None  # ...or, if that is no fixed value, which intervals are right
    refusal: str = ""  # the statistical reason why it lacks a design, or `sequential`
    claims: Sequence[Claim]  # every method needs one, which also enters it in the property tests


def fact(value: Varying[T], options: Options) -> T:
    return value(options) if callable(value) else value


def by_option(name: str, values: Mapping[str, T], otherwise: T | None = None) -> Callable[[Options], Any]:
    """A fact for each value of an option."""
    return lambda options: values.get(str(options[name]), otherwise)


def of_population(statistic: str) -> Truth:
    return lambda layout, options: statistic_of(statistic, layout.first, options)


def compared(statistic: str, operation: Callable[[Any, Any], Any]) -> Truth:
    """The difference or ratio of a statistic of two populations."""
    return lambda layout, options: operation(
        *(statistic_of(statistic, each, options) for each in (layout.first, layout.last))
    )


BELOW = "the value that {q} of all {x} values stay below"
LESS = "where {factor} is {a}, minus that where it is {b}"
OVER = "where {factor} is {a}, divided by that where it is {b}"
ONE_LOOK = "its ranks follow from one sample size, and are no smooth function of moments"
