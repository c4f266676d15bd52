"""Every option's meaning and validation, by name. All front ends check their arguments here."""

import datetime
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np

from cisql.core._errors import ArgumentError, choose
from cisql.core.call._grammar import parsed
from cisql.core.summaries._kinds import SECOND, nanoseconds

Side: TypeAlias = Literal["two-sided", "lower", "upper"]
Adjust: TypeAlias = Literal["bonferroni", "sidak", "fdr"] | None

MAX_RESAMPLES = 1_000_000


def _number(name: str, value: Any, allowed: str = "a finite number") -> float:
    is_number = isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64)
    if not is_number or not math.isfinite(value):
        raise ArgumentError(f"{name} must be {allowed}, not {value!r}.")
    return float(value)


def _ranged(allowed: str, test: Callable[[float], bool], kind: type = float) -> Callable[[str, Any], Any]:
    def check(name: str, value: Any) -> Any:
        number = _number(name, value, allowed)
        if not test(number) or (kind is int and not number.is_integer()):
            raise ArgumentError(f"{name} must be {allowed}, not {value!r}.")
        return kind(value)

    return check


def _fraction(name: str, value: Any) -> float:
    allowed = "strictly between 0 and 1"
    number = _number(name, value, f"a number {allowed}")
    if not 0 < number < 1:
        hint = f" Did you mean {number / 100:g}?" if 1 < number < 100 else ""
        raise ArgumentError(f"{name} must be {allowed}, not {value!r}.{hint}")
    return number


_positive = _ranged("a number above 0", lambda v: v > 0)
_count = _ranged("a whole number, 0 or more", lambda v: v >= 0, int)
_future_count = _ranged("a whole number from 1 to 1,000,000", lambda v: 1 <= v <= 1_000_000, int)


def _in_units(check: Callable[[str, Any], Any]) -> Callable[[str, Any], Any]:
    """For an option in the units of the values. A duration counts in seconds, as a column of them does."""

    def checked(name: str, value: Any) -> Any:
        if isinstance(value, datetime.timedelta | np.timedelta64):
            try:
                value = nanoseconds(value) / SECOND
            except ValueError:
                raise ArgumentError(f"{name} must be a duration of a fixed length, not {value!r}.") from None
        return check(name, value)

    return checked


def _limit(name: str, value: Any) -> float:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    return _number(name, value, "a finite number or a column")


def is_number(value: Any) -> bool:
    """For an argument that may be a number or a column: whether it is meant as the first."""
    return isinstance(value, Real | Decimal | datetime.timedelta) and not isinstance(value, bool)


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ArgumentError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def _prior(name: str, value: Any) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ArgumentError(f"{name} must be two numbers above 0, such as (1, 1), not {value!r}.")
    return _positive(name, value[0]), _positive(name, value[1])


def _level(name: str, value: Any) -> Any:
    if value is None or (isinstance(value, Iterable) and not isinstance(value, str | bytes)):
        raise ArgumentError(f"{name} must be one level of the factor, not {value!r}.")
    is_plain = isinstance(value, np.number | np.bool_ | np.str_) and not isinstance(value, np.timedelta64)
    return value.item() if is_plain else value


def _function(name: str, value: Any) -> Any:
    if not callable(value):
        raise ArgumentError(f"{name} must be a function of the values, not {value!r}.")
    return value


def _compare(name: str, value: Any) -> Any:
    if not isinstance(value, Mapping):
        return choose(name, value, ["pairs", "means", "control", "previous", "rest", "interaction"])
    if not value or not all(isinstance(weights, Mapping) for weights in value.values()):
        raise ArgumentError(f"{name} must map each label to {{level: coefficient}}, not {value!r}.")
    functions = {}
    for label, weights in value.items():
        # SQL fills the fields that one struct of a map lacks with NULL.
        given = {k: _number(f"{name}[{label!r}][{k!r}]", c) for k, c in weights.items() if c is not None}
        functions[str(label)] = {level: c for level, c in given.items() if c != 0}
        if not functions[str(label)]:
            raise ArgumentError(f"{name}[{label!r}] needs a coefficient other than 0.")
    return functions


def _formula(_: str, value: Any) -> Any:
    parsed(value)
    return value


def _later(_: str, value: Any) -> Any:
    """What is allowed depends on the estimator, which checks it."""
    return value


@dataclass(frozen=True)
class Option:
    check: Callable[[str, Any], Any]
    kind: type  # how it is written on the command line
    help: str


OPTIONS: dict[str, Option] = {
    "confidence": Option(_fraction, float, "The confidence level, strictly between 0 and 1."),
    "side": Option(
        lambda name, value: choose(name, value, ["two-sided", "lower", "upper"]),
        str,
        "two-sided, or the one bound to compute: lower or upper.",
    ),
    "method": Option(_later, str, "How the interval is computed."),
    "adjust": Option(
        lambda name, value: choose(name, value, ["bonferroni", "sidak", "fdr"]),
        str,
        "bonferroni or sidak: make the intervals of all groups hold jointly. fdr: limit false discoveries.",
    ),
    "family": Option(
        _ranged("a whole number, 1 or more", lambda v: v >= 1, int),
        int,
        "How many intervals adjust covers; by default one per group and variable.",
    ),
    "against": Option(
        _in_units(_number), float, "Add p_value, the error rate at which the interval reaches this."
    ),
    "margins": Option(_flag, bool, "Add the subtotals of by, as SQL's ROLLUP does."),
    "sequential": Option(
        _ranged("the number of observations at which to be tightest, 1 or more", lambda v: v >= 1),
        float,
        "Hold at every look at growing data, and be tightest near this many observations.",
    ),
    "population": Option(
        _ranged("a number of units, 1 or more, or a column", lambda v: v >= 1),
        str,
        "How many units the row's stratum has in all: a column, or without strata a number.",
    ),
    "estimator": Option(_later, str, "The estimator whose plain interval is to be checked."),
    "expression": Option(_formula, str, "The metric, such as sum(sales) / sum(visits)."),
    "fraction": Option(
        _ranged("above 0 and at most 1", lambda v: 0 < v <= 1),
        float,
        "The chance with which each row, or cluster, was kept.",
    ),
    "a": Option(_level, str, "The first level of the factor."),
    "b": Option(_level, str, "The level of the factor that it is compared with."),
    "sigma": Option(_in_units(_positive), float, "The standard deviation, where it is known."),
    "mu": Option(_in_units(_number), float, "The known or reference mean."),
    "mu_a": Option(_in_units(_number), float, "The mean of level a, where it is known."),
    "mu_b": Option(_in_units(_number), float, "The mean of level b, where it is known."),
    "prior": Option(_prior, tuple, "The two shapes of a beta prior, for the method jeffreys."),
    "q": Option(_fraction, float, "Which quantile, strictly between 0 and 1."),
    "coverage": Option(_fraction, float, "The share of the population that the interval must hold."),
    "future": Option(_future_count, int, "How many future values the interval is for."),
    "at_least": Option(_future_count, int, "How many of those it must hold; all if left out."),
    "power": Option(_number, float, "The Box-Cox power; fitted for each group if left out."),
    "lsl": Option(_limit, str, "The lower specification limit: a number, or the column that holds it."),
    "usl": Option(_limit, str, "The upper specification limit: a number, or the column that holds it."),
    "parameter": Option(_later, str, "Which quantity to bound."),
    "squared": Option(_flag, bool, "Bound the noncentrality of t squared, which has no sign."),
    "ddof": Option(_count, int, "How many parameters were fitted to get the expected counts."),
    "compare": Option(
        _compare,
        dict,
        "pairs, means, control, previous, rest, interaction, or {label: {level: coefficient}}.",
    ),
    "control": Option(_level, str, "The level that the others are compared with."),
    "scale": Option(
        lambda name, value: choose(name, value, ["relative", "absolute"]),
        str,
        "relative, where 0.02 is 2% more, or absolute.",
    ),
    "joint": Option(_flag, bool, "Make the intervals of a group's contrasts hold together."),
    "shrink": Option(
        _flag, bool, "Let small groups borrow from the rest. Coverage is then an average over groups."
    ),
    "clip": Option(_flag, bool, "Keep the estimate and bounds inside the parameter's range."),
    "seed": Option(
        _ranged("a whole number from 0 to 2**64 - 1", lambda v: 0 <= v <= 2**64, int),
        int,
        "Fixes the random draws.",
    ),
    "kurtosis_between": Option(_number, float, "The excess kurtosis of the level effects, for singhal."),
    "kurtosis_within": Option(_number, float, "The excess kurtosis of the errors, for singhal."),
    "skewness_within": Option(_number, float, "The skewness of the errors, for singhal."),
    "z1": Option(_number, float, "Healy's first normal deviate, in place of the seeded one."),
    "sum_z2": Option(_positive, float, "The sum of squares of all of Healy's deviates."),
    "statistic": Option(_later, str, "mean, median, quantile, std, variance, cv or trimmed_mean."),
    "standard_error": Option(_function, object, "A function that gives the statistic's standard error."),
    "trim": Option(
        _ranged("at least 0 and below 0.5", lambda v: 0 <= v < 0.5),
        float,
        "The share that trimmed_mean cuts from each end; 0.1 if left out.",
    ),
    "distribution": Option(_later, str, "weibull, exponential, lognormal, normal or logistic."),
    "n_resamples": Option(
        _ranged(f"a whole number from 2 to {MAX_RESAMPLES:,}", lambda v: 2 <= v <= MAX_RESAMPLES, int),
        int,
        "How many resamples to draw.",
    ),
    "at": Option(
        _in_units(_number),
        float,
        "The time at which survival is estimated, or the x at which a line is read: one for each predictor.",
    ),
    "until": Option(
        _in_units(_positive), float, "Where the mean is cut off; by default each group's last time."
    ),
}


def check(name: str, value: Any) -> Any:
    """Return an option's value in its plain form, or raise."""
    return OPTIONS[name].check(name, value)
