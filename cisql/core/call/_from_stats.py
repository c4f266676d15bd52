"""An estimator's entry point for figures that are already summarised."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core.call._procedure import Call, Options, Procedure, keyword_defaults
from cisql.core.call._result import Intervals
from cisql.core.summaries._moments import Data
from cisql.core.summaries._summaries import Cells, Totals

P = ParamSpec("P")


@dataclass(frozen=True)
class StatsForm:
    procedure: Procedure
    signature: inspect.Signature
    build: Callable[..., Data]
    columns: tuple[str, ...]

    @property
    def figures(self) -> list[str]:
        return [name for name, p in self.signature.parameters.items() if p.kind is not p.KEYWORD_ONLY]

    def bind(self, options: Options) -> Call:
        call = self.procedure.bind(options, keyword_defaults(self.signature), dict.fromkeys(self.columns))
        if not isinstance(call.summary, Totals | Cells):
            raise ArgumentError(f"method={call.options['method']!r} needs the rows here, not their summary.")
        return call

    def run(self, call: Call, figures: Mapping[str, Any], family: int) -> Intervals:
        options = {name: call.options.get(name) for name in keyword_defaults(self.signature)}
        with np.errstate(all="ignore"):
            return call.evaluate(self.build(**figures, **options), family)


_FORMS: dict[Callable[..., Intervals], StatsForm] = {}


def form_of(function: Callable[..., Intervals]) -> StatsForm:
    return _FORMS[function]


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
        form = StatsForm(procedure, signature, build, columns)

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
        _FORMS[function] = form
        return function

    return declare


def variant_form(
    name: str, procedure: Procedure, like: Callable[P, Intervals], doc: str
) -> Callable[P, Intervals]:
    """Declare a `_from_stats` function that takes the same arguments as another."""
    form = form_of(like)

    @wraps(form.build)
    def build(*args: P.args, **kwargs: P.kwargs) -> Data:
        return form.build(*args, **kwargs)

    build.__name__, build.__qualname__, build.__doc__ = name, name, doc
    return from_stats(procedure, form.columns)(build)
