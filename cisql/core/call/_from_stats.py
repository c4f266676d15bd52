"""An estimator's methods, and the checked call that every front end runs."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, ParamSpec

import numpy as np

from cisql.core._labels import label
from cisql.core._moments import Data
from cisql.core._options import ArgumentError, check, choose
from cisql.core._result import Bounds, Intervals, Level, finish
from cisql.core._summaries import Fields, Summary, Totals

P = ParamSpec("P")
Options = Mapping[str, Any]

# Every estimator takes these, and no kernel sees them.
_COMMON = ("confidence", "side", "method", "adjust", "family")
# These never default to None, so a value that a method ignores is no sign of a mistake.
_ALWAYS_SET = ("a", "b", "seed")


@dataclass(frozen=True)
class Method:
    """A kernel, `(data, level, *, options) -> Bounds`, and the summary that feeds it."""

    kernel: Callable[..., Bounds]
    summary: Summary
    given: tuple[str, ...] = ()  # where any of these options or columns is given...
    instead: "Method | None" = None  # ...this variant runs

    @cached_property
    def options(self) -> list[str]:
        parameters = inspect.signature(self.kernel).parameters.values()
        return [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]

    def variant(self, present: Collection[str]) -> "Method":
        return self.instead if self.instead and any(name in present for name in self.given) else self


@dataclass(frozen=True)
class Procedure:
    """The methods of one estimator. The first is the default."""

    methods: Mapping[str, Method]
    # Checks options against each other, and returns those that it settles. It may name the method.
    settle: Callable[[Options], Options] = lambda _: {}
    gap: bool = False  # whether the result has the columns gap_lower and gap_upper
    contrasts: bool = False  # whether a group gets several rows

    def bind(self, given: Options, defaults: Options, columns: Collection[str] = ()) -> "Call":
        """Check a call's options. None is allowed only where it is the default."""
        options: dict[str, Any] = {
            name: None if value is None and defaults.get(name, ...) is None else check(name, value)
            for name, value in given.items()
        }
        if options["method"] is not None or defaults["method"] is not None:
            choose("method", options["method"], self.methods)
        if options["family"] is not None and options["adjust"] is None:
            raise ArgumentError("family has no effect without adjust='bonferroni' or adjust='sidak'.")
        if "a" in options and label(options["a"]) == label(options["b"]):
            raise ArgumentError(f"a and b must be two different levels, but both are {options['a']!r}.")
        options |= self.settle(options)
        present = [name for name, value in options.items() if value is not None]
        method = self.methods[options["method"]].variant([*present, *columns])
        for name in present:
            if name not in (*_COMMON, *_ALWAYS_SET, *method.options):
                takers = [key for key, other in self.methods.items() if name in other.variant([name]).options]
                raise ArgumentError(
                    f"{name} does not apply to method={options['method']!r}; "
                    f"it needs {' or '.join(map(repr, takers))}."
                )
        return Call(method, options, self.gap, self.contrasts)


@dataclass(frozen=True)
class Call:
    """A checked request. It is all that an engine knows about an estimator."""

    method: Method
    options: Options = field(hash=False)
    gap: bool
    contrasts: bool

    @property
    def summary(self) -> Summary:
        return self.method.summary

    @property
    def counts_family(self) -> bool:
        """Whether the front end must say how many intervals there are."""
        return self.options["adjust"] is not None and self.options["family"] is None

    @property
    def named_levels(self) -> list[Any]:
        """The levels of the factor that the call mentions."""
        compare = self.options.get("compare")
        if isinstance(compare, Mapping):
            return list(dict.fromkeys(level for weights in compare.values() for level in weights))
        return [self.options[name] for name in ("a", "b", "control") if self.options.get(name) is not None]

    def require_family(self, example: str) -> None:
        """For front ends that cannot see the other groups."""
        if self.counts_family:
            raise ArgumentError(f"adjust needs family here, the number of intervals: for example {example}.")

    def run(self, fields: Fields, family: int = 1) -> Intervals:
        """The intervals for an engine's summaries, which may be one batch of `family` intervals."""
        with np.errstate(all="ignore"):
            return self.evaluate(self.summary.build(fields), family)

    def evaluate(self, data: Data, family: int) -> Intervals:
        confidence, side, method, adjust, stated = (self.options[name] for name in _COMMON)
        level = Level(1 - confidence, side)
        if adjust:
            level = level.shared(adjust, stated or max(family, 1))
        options = {name: self.options.get(name) for name in self.method.options}
        bounds = self.method.kernel(data, level, **options)
        return finish(
            bounds,
            data.n,
            data.faults,
            confidence=confidence,
            side=side,
            method=method,
            adjust=adjust,
            gap=self.gap,
        )


def keyword_defaults(signature: inspect.Signature) -> dict[str, Any]:
    return {name: p.default for name, p in signature.parameters.items() if p.kind is p.KEYWORD_ONLY}


@dataclass(frozen=True)
class StatsForm:
    """An estimator's entry point for figures that are already summarised."""

    procedure: Procedure
    signature: inspect.Signature
    build: Callable[..., Data]
    columns: tuple[str, ...]

    @property
    def figures(self) -> list[str]:
        return [name for name, p in self.signature.parameters.items() if p.kind is not p.KEYWORD_ONLY]

    def bind(self, options: Options) -> Call:
        call = self.procedure.bind(options, keyword_defaults(self.signature), self.columns)
        summary = call.summary
        if not isinstance(summary, Totals) and getattr(summary, "residuals", True):
            raise ArgumentError(f"method={call.options['method']!r} needs the rows here, not their summary.")
        return call

    def run(self, call: Call, figures: Mapping[str, Any], family: int) -> Intervals:
        options = {name: call.options.get(name) for name in keyword_defaults(self.signature)}
        with np.errstate(all="ignore"):
            return call.evaluate(self.build(**figures, **options), family)


STATS_FORMS: dict[str, StatsForm] = {}


def as_floats(name: str, value: Any) -> Any:
    try:
        return np.asarray(value, float)
    except (TypeError, ValueError):
        raise ArgumentError(f"{name} must be a number or an array of numbers, not {value!r}.") from None


def broadcast(figures: Mapping[str, Any]) -> tuple[dict[str, Any], tuple[int, ...]]:
    """A user's numbers or arrays as flat arrays of one length, and their common shape."""
    arrays = [as_floats(name, value) for name, value in figures.items()]
    try:
        arrays = list(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = ", ".join(f"{name} {a.shape}" for name, a in zip(figures, arrays, strict=True))
        raise ArgumentError(f"The arrays must have one shape, not {shapes}.") from None
    return {name: a.ravel() for name, a in zip(figures, arrays, strict=True)}, arrays[0].shape


def from_stats(
    procedure: Procedure, columns: tuple[str, ...] = ()
) -> Callable[[Callable[P, Data]], Callable[P, Intervals]]:
    """Declare a `_from_stats` function. Its body gets flat arrays, and returns the summary.

    `columns` are the optional columns that its figures stand for. If the first figure is `level`, the
    arrays describe the levels of one group; otherwise each element is a group.
    """

    def declare(build: Callable[P, Data]) -> Callable[P, Intervals]:
        signature = inspect.signature(build)
        form = STATS_FORMS[build.__name__] = StatsForm(procedure, signature, build, columns)

        @wraps(build)
        def function(*args: P.args, **kwargs: P.kwargs) -> Intervals:
            bound = signature.bind(*args, **kwargs)
            bound.apply_defaults()
            options = bound.arguments
            figures = {name: options.pop(name) for name in form.figures}
            call = form.bind(options)
            if "level" in figures:
                labels = {"level": figures.pop("level")}
                result = form.run(call, labels | broadcast(figures)[0], 1)
                return result if call.contrasts else result._reshaped(())
            arrays, shape = broadcast(figures)
            return form.run(call, arrays, math.prod(shape))._reshaped(shape)

        function.__signature__ = signature.replace(return_annotation=Intervals)  # type: ignore[attr-defined]
        return function

    return declare


def variant_form(
    name: str, procedure: Procedure, like: Callable[P, Intervals], doc: str
) -> Callable[P, Intervals]:
    """Declare a `_from_stats` function that takes the same arguments as another."""
    form = STATS_FORMS[like.__name__]

    @wraps(form.build)
    def build(*args: P.args, **kwargs: P.kwargs) -> Data:
        return form.build(*args, **kwargs)

    build.__name__, build.__qualname__, build.__doc__ = name, name, doc
    return from_stats(procedure, form.columns)(build)
