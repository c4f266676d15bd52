"""The macros that take figures in place of rows: the forms from summaries, planning, pooling and text."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from cisql.core.call._from_stats import StatsForm
from cisql.estimators._declare import by_position
from cisql.sql._requests import figures_of, parameters_in, udf_of
from cisql.sql.writing._public import public, summary_of
from cisql.sql.writing._text import Macro, Overload, call, struct


def _figures(names: Iterable[str], values: Mapping[str, str]) -> str:
    """A struct of doubles, or a list of them if there is one for each level."""
    fields = {name: f"{values[name]}::DOUBLE" for name in names if name != "level"}
    return f"list({struct({'factor': 'level'} | fields, 3)})" if "level" in names else struct(fields, 3)


def stats_macro(name: str, form: StatsForm) -> Macro:
    def body(request: str, values: Mapping[str, str]) -> str:
        return call(udf_of(form.procedure), [request, _figures(form.figures, values)])

    doc, parameters = summary_of(form.build), parameters_in(form.signature)
    return public(f"ci_{name}", doc, parameters, form.figures, body, positional=by_position(form.signature))


def planning_macro(planner: Callable[..., Any]) -> Macro:
    signature, figures = inspect.signature(planner), figures_of(planner)

    def body(request: str, values: Mapping[str, str]) -> str:
        whole = planner.__name__.startswith("sample_size")
        return call("_ci_size" if whole else "_ci_effect", [request, _figures(figures, values)])

    name, doc = f"ci_{planner.__name__}", summary_of(planner)
    return public(name, doc, parameters_in(signature), figures, body, positional=by_position(signature))


def pooling_macro() -> Macro:
    doc = "Combine stored summaries into one (n, mean, std), exactly as if their rows had been read together."
    names = ["n", "mean", "std"]
    body = f"_ci_pool(list({_figures(names, dict(zip(names, names, strict=True)))}))"
    return Macro("ci_pool", doc, [Overload(names, body)], names)


def format_macro() -> Macro:
    doc = "An interval, or a row of the table form, as text such as 12.1 [10.9, 13.4]."
    parameters = ["result", "percent := NULL"]
    return Macro("ci_format", doc, [Overload(parameters, "_ci_format(result, percent::BOOLEAN)")], parameters)
