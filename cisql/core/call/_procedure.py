"""An estimator's methods, and the checked call that every front end runs."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError, choose
from cisql.core.call._options import check
from cisql.core.call._result import Bounds, Intervals, Level, Measures, finish, joined
from cisql.core.summaries._build import build
from cisql.core.summaries._counted import counted
from cisql.core.summaries._labels import label
from cisql.core.summaries._moments import Data
from cisql.core.summaries._summaries import Fields, Summary

Options = Mapping[str, Any]

# Every estimator's default. Where no method has this name, the first one holds as it is, and stands in.
AUTO = "auto"

# These are applied around a kernel, which never sees them.
_COMMON = ("confidence", "side", "method", "adjust", "family", "sequential")
# These never default to None, so a value that a method ignores is no sign of a mistake.
_ALWAYS_SET = ("a", "b", "seed")


def _quoted(names: Collection[str]) -> str:
    return " or ".join(map(repr, names))


@dataclass(frozen=True)
class Method:
    """A kernel, `(data, level, *, options) -> Bounds`, and the summary that feeds it."""

    kernel: Callable[..., Bounds]
    summary: Summary | Callable[[Collection[str]], Summary]  # the latter from the columns that a call gives
    given: tuple[str, ...] = ()  # where any of these options or columns is given...
    instead: "Method | None" = None  # ...this one runs

    @cached_property
    def options(self) -> list[str]:
        parameters = inspect.signature(self.kernel).parameters.values()
        return [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]

    def fitting(self, present: Collection[str]) -> "Method":
        switches = self.instead and any(name in present for name in self.given)
        return self.instead.fitting(present) if self.instead and switches else self


@dataclass(frozen=True)
class Variant:
    """The methods for calls that give a shared option, such as `cluster`. The first is the default."""

    needs: tuple[str, ...]  # any of these options or columns
    methods: Mapping[str, Method]
    allows: tuple[str, ...] = ()  # those that may come with them
    default: Callable[[Options], str] | None = None  # where it depends on the options instead


@dataclass(frozen=True)
class Procedure:
    """The methods of one estimator. The first is the default."""

    methods: Mapping[str, Method]
    # Checks options against each other and the columns given, and returns those that it settles.
    settle: Callable[[Options], Options] = lambda _: {}
    gap: bool = False  # whether the result has the columns gap_lower and gap_upper
    contrasts: bool = False  # whether a group gets several rows
    variants: tuple[Variant, ...] = ()  # the first that suits a call serves it
    default: Callable[[Options], str] | None = None  # as in a variant
    defaults: tuple[str, ...] = ()  # all that `default` can give, if that is not every method
    measures: Measures = ()  # the result's own columns, if it is no interval
    labels: bool = False  # whether x is also the factor, so may have any type, and is only counted

    @cached_property
    def honours(self) -> list[str]:
        """The shared options that change which methods there are."""
        return list(dict.fromkeys(name for each in self.variants for name in (*each.needs, *each.allows)))

    def serving(self, given: Collection[str]) -> "Variant | Procedure":
        """The methods for a call that gives these options and columns."""
        shared = [name for name in self.honours if name in given]
        if not shared:
            return self
        for each in self.variants:
            if set(shared) & set(each.needs) and set(shared) <= {*each.needs, *each.allows}:
                return each
        choices = [
            " or ".join(each.needs) + (f" (also with {', '.join(each.allows)})" if each.allows else "")
            for each in self.variants
        ]
        raise ArgumentError(
            f"{' and '.join(shared)} cannot be combined here. Use one of: {'; '.join(choices)}."
        )

    def _refuse(self, method: Any, shared: list[str], methods: Collection[str]) -> None:
        """For a method that exists, but not for the shared options that were given."""
        needed = [name for each in self.variants if method in list(each.methods) for name in each.needs]
        if shared and (needed or method in list(self.methods)):
            raise ArgumentError(
                f"method={method!r} cannot honour {' and '.join(shared)}. Use {_quoted(methods)}, "
                "or leave method out."
            )
        if needed:
            raise ArgumentError(f"method={method!r} needs {' or '.join(dict.fromkeys(needed))}.")

    def bind(self, given: Options, defaults: Options, columns: Mapping[str, Any]) -> "Call":
        """Check a call's options. None is allowed only where it is the default.

        `columns` are those that it gives, by role. A kernel may ask for one's name as for an option.
        """
        options: dict[str, Any] = dict.fromkeys(("method", "adjust", "family")) | {
            name: None if value is None and defaults.get(name, ...) is None else check(name, value)
            for name, value in given.items()
        }
        shared = [name for name in self.honours if name in columns or options.get(name) is not None]
        variant = self.serving(shared)
        methods = variant.methods
        if options["method"] in (None, AUTO):
            options["method"] = defaults.get("method") or AUTO  # a form from summaries names its model
        if options["method"] == AUTO and AUTO not in methods:
            options["method"] = variant.default(options) if variant.default else next(iter(methods))
        if options["method"] not in list(methods):
            self._refuse(options["method"], shared, methods)
        choose("method", options["method"], dict.fromkeys([AUTO, *methods]))
        if options["family"] is not None and options["adjust"] is None:
            raise ArgumentError("family has no effect without adjust='bonferroni' or adjust='sidak'.")
        if "a" in options and label(options["a"]) == label(options["b"]):
            raise ArgumentError(f"a and b must be two different levels, but both are {options['a']!r}.")
        options |= self.settle({**options, **columns})
        present = [name for name, value in options.items() if value is not None]
        method = methods[options["method"]].fitting([*present, *columns])
        for name in present:
            if name not in (*_COMMON, *_ALWAYS_SET, *method.options):
                takers = [key for key, other in methods.items() if name in other.fitting([name]).options]
                advice = f"it needs {_quoted(takers)}" if takers else "leave it out"
                raise ArgumentError(f"{name} does not apply to method={options['method']!r}; {advice}.")
        summary = method.summary(columns) if callable(method.summary) else method.summary
        summary = counted(summary) if "freq" in columns else summary
        return Call(method, summary, options, self.gap, self.contrasts, self.measures, columns, self.labels)


@dataclass(frozen=True)
class Call:
    """A checked request. It is all that an engine knows about an estimator."""

    method: Method
    summary: Summary
    options: Options = field(hash=False)
    gap: bool
    contrasts: bool
    measures: Measures
    columns: Mapping[str, Any] = field(hash=False)
    labels: bool = False  # as in a procedure
    dated: bool = False  # whether the values may be dates or timestamps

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

    def require_dated(self, found: str = "The column holds dates or timestamps") -> None:
        if not self.dated:
            raise ArgumentError(
                f"{found}, but must hold numbers, booleans or durations. Only mean, median and quantile take "
                "dates, by methods that need no zero. For others, subtract a date to get durations."
            )

    def require_family(self, example: str) -> None:
        """For front ends that cannot see the other groups."""
        if self.counts_family:
            raise ArgumentError(f"adjust needs family here, the number of intervals: for example {example}.")

    def run(self, fields: Fields, family: int = 1) -> Intervals:
        """The intervals for an engine's summaries, which may be one batch of `family` intervals."""
        with np.errstate(all="ignore"):
            return joined([self.evaluate(data, family) for data in build(self.summary, fields, self.options)])

    def evaluate(self, data: Data, family: int) -> Intervals:
        options = self.options
        confidence, adjust = options["confidence"], options["adjust"]
        level = Level(1 - confidence, options["side"], options.get("sequential"))
        if adjust:
            level = level.shared(adjust, options["family"] or max(family, 1))
        arguments = {name: options.get(name, self.columns.get(name)) for name in self.method.options}
        bounds = self.method.kernel(data, level, **arguments)
        return finish(
            bounds,
            data.n,
            data.faults,
            confidence=confidence,
            level=level,
            method=options["method"],
            adjust=adjust,
            gap=self.gap,
        )


def keyword_defaults(signature: inspect.Signature) -> dict[str, Any]:
    return {name: p.default for name, p in signature.parameters.items() if p.kind is p.KEYWORD_ONLY}
