"""The delta method: any smooth function of means and covariances, under any design."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, wraps
from typing import Any, TypeAlias

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._methods import AUTO, SEQUENTIAL, Kernel, Method, named, taking
from cisql.core.call._result import Bounds, Level
from cisql.core.designs._design import under_designs
from cisql.core.designs._linear import contrast_reach
from cisql.core.designs._looks import at_every_look
from cisql.core.designs._row_margins import RowPull, welch_df
from cisql.core.designs._scores import ALONE, DIFFERENCE, Coefficients
from cisql.core.designs._unit_moments import Gradient, UnitMoments
from cisql.core.designs._units import Units
from cisql.core.limits._gate import widened
from cisql.core.limits._scales import IDENTITY, Scale
from cisql.core.summaries._joint import Joint
from cisql.core.summaries._moments import TwoSamples
from cisql.core.summaries._summaries import Summary, Totals

# Of a `Joint` for each level. It must hold for complex numbers, so it takes no abs, min or comparison.
Function: TypeAlias = Callable[..., Any]
_CANCELLED = 1e-13  # what rounding leaves of the size's pull on a ratio of sums
_AGREED = 1e-8
_STEP = 1e-20  # in standard deviations


def _gradients(function: Function, levels: Sequence[Joint]) -> list[Gradient]:
    """By complex step (Squire and Trapp 1998), which subtracts nothing and so loses no digit."""

    def slope(moved: Joint, factors: tuple[int, ...]) -> Floats:
        step = _STEP * np.prod([moved.std(i) for i in factors], axis=0)
        values = {**moved.values, factors: moved.values[factors] + 1j * step}
        value = function(*(replace(each, values=values) if each is moved else each for each in levels))
        return np.where(step > 0, np.imag(value) / step, 0.0)  # nothing pulls a constant

    return [{factors: slope(each, factors) for factors in each.values} for each in levels]


def smooth_reach(units: Units, parts: Coefficients, level: Level) -> Floats:
    """In standard errors. Squares have long tails, and an error that rests on few of them has few df."""
    scores = units.scores
    df = 1 / np.fmax(1 / scores.df(parts), scores.concentration(parts))
    # The skew is the units'. What a series pays for its few cosines adds to it, and does not multiply it.
    own = scores.of_units() if scores.of_units else scores
    cosines = level.critical(units.n, scores.df(parts)) - level.critical(units.n, own.df(parts))
    skewed = np.array(contrast_reach(units, own, parts, level)) + cosines
    return np.asarray(np.fmax(skewed, level.critical(units.n, np.where(scores.few, np.nan, df))))


def _at_fixed_size(function: Function, *levels: Joint) -> Any:
    return function(*(replace(each, values={**each.values, (): each.size}) for each in levels))


class Expansion:
    """A function's value and gradient in each group, and the error that they give under the data's design.

    `data` is `UnitMoments`, or for independent rows, one or two samples' moments. With `fixed_size`, the
    number of rows is not random.
    """

    def __init__(self, function: Function, data: Any, *, fixed_size: bool = False) -> None:
        self.data, self.levels = data, levels_of(data)
        self.function = partial(_at_fixed_size, function) if fixed_size else function
        self.value = function(*self.levels)
        # At an end of its range, such as a spread of 0, the estimate shows no error.
        is_inside = np.isfinite(self.value)
        self.gradients = [
            {factors: np.where(is_inside, slope, 0.0) for factors, slope in each.items()}
            for each in _gradients(self.function, self.levels)
        ]
        for gradient, own in zip(self.gradients, self.levels, strict=True):
            is_noise = np.abs(gradient[()] * own.size) <= _CANCELLED * np.abs(self.value)
            gradient[()] = np.where(is_noise, 0.0, gradient[()])
        self.parts = ALONE if len(self.levels) == 1 else DIFFERENCE
        self.units = data.units(self.gradients) if isinstance(data, UnitMoments) else None

    @cached_property
    def _pulls(self) -> list[RowPull]:
        return [*map(RowPull, self.levels, self.gradients)]

    @cached_property
    def error(self) -> Floats:
        if not self.units:
            return np.asarray(np.sqrt(sum(each.variance for each in self._pulls)))
        # Units that agree still differ by rounding, which is tiny beside a single row's pull.
        of_a_row = sum(
            np.abs(slope) * np.prod([own.std(i) for i in factors], axis=0) / own.n
            for gradient, own in zip(self.gradients, self.levels, strict=True)
            for factors, slope in gradient.items()
        )
        error = self.units.scores.error(self.parts)
        return np.where(error <= _AGREED * of_a_row, 0.0, error)

    @property
    def few(self) -> Mask:
        few = np.any([each.n < 2 for each in self.levels], axis=0)
        return np.asarray(few | self.units.scores.few if self.units else few)

    def margin(self, level: Level) -> Floats:
        """The textbook's."""
        df = self.units.scores.df(self.parts) if self.units else welch_df(self._pulls)
        return np.asarray(level.critical(self.data.n, df) * self.error)

    def margins(self, level: Level) -> Floats:
        """The default's, below and above."""
        if self.units:
            return self.error * smooth_reach(self.units, self.parts, level)
        return np.asarray(np.sign(level.z) * np.sqrt(sum(each.margins(level) ** 2 for each in self._pulls)))

    def correlation(self, other: "Expansion") -> Floats:
        """Of two functions' errors, from the error of their sum."""
        both = Expansion(
            lambda *moved: self.function(*moved) / self.error + other.function(*moved) / other.error,
            self.data,
        )
        return np.asarray(np.clip(np.nan_to_num(both.error**2 / 2 - 1), -1, 1))


def levels_of(data: Any) -> list[Joint]:
    samples = [data.a, data.b] if isinstance(data, TwoSamples) else [data]
    return data.levels if isinstance(data, UnitMoments) else [*map(Joint.read, samples)]


def delta(method: str, function: Function, scale: Scale, data: Any, level: Level) -> Bounds:
    """The method "delta" lays t errors off on the scale, and "linearized" on the parameter's own.

    The default goes further where the pulls are skewed, for which independent rows must have their shape.
    """
    scale, levels = scale.flat() if method == "linearized" else scale, levels_of(data)
    estimate = function(*levels)
    estimate = np.where(np.isfinite(estimate), np.clip(estimate, *scale.limits), np.nan)
    scaled = Expansion(lambda *moved: scale.forward(function(*moved)), data)
    margin = scaled.margin(level)
    constant = np.any([term.var == 0 for each in levels for term in each.terms], axis=0)
    bounds = Bounds(
        estimate,
        *scale.ends(estimate, margin, margin),
        scale.limits,
        missing={Note.TOO_FEW: scaled.few, Note.CONSTANT: constant & np.isnan(estimate)},
        flagged={Note.CONSTANT: margin == 0},
    )
    return (
        bounds if method != AUTO else widened(bounds, "delta", *scale.ends(estimate, *scaled.margins(level)))
    )


def delta_methods(
    kernel: Callable[[str], Kernel], summary: Callable[[Collection[str]], Summary]
) -> list[Method]:
    """The methods for every design, from the kernel for each name."""
    return under_designs(summary, {name: kernel(name) for name in (AUTO, "delta")}, kernel("linearized"))


@dataclass(frozen=True)
class Smooth:
    """An estimator that is a function of the moments of a summary's terms. Its keywords are options."""

    function: Function
    totals: Totals
    scale: Scale = IDENTITY

    def _kernel(self, method: str) -> Kernel:
        @wraps(self.function)  # so that the kernel has its options
        def kernel(data: Any, level: Level, **options: Any) -> Bounds:
            return delta(method, partial(self.function, **options), self.scale, data, level)

        return kernel

    def under_designs(self) -> list[Method]:
        return delta_methods(self._kernel, partial(UnitMoments.summary, self.totals))

    def methods(self) -> list[Method]:
        """For independent rows too."""
        rows = named({name: self._kernel(name) for name in (AUTO, "delta")}, self.totals.with_shape())
        return [*taking(SEQUENTIAL, *rows), *self.under_designs()]

    def beside(self, default: Method) -> list[Method]:
        """Where independent rows have a default of their own, which starts from an exact method."""
        return [default, *at_every_look(default, scale=self.scale), *self.under_designs()]
