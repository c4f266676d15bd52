"""An estimator's methods are one flat list. Each entry says which calls it serves."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

from cisql.core.call._result import Bounds
from cisql.core.summaries._summaries import Summary

Kernel: TypeAlias = Callable[..., Bounds]  # (data, level, *, options)
Feed: TypeAlias = Summary | Callable[[Collection[str]], Summary]  # the latter from a call's columns

# Every estimator's default. Where no method has this name, the first one holds as it is, and stands in.
AUTO = "auto"

DESIGNS = ("cluster", "serial", "weights", "strata", "population")
SEQUENTIAL = ("sequential",)
# A method serves no call with one of these that it neither needs nor takes.
SHARED = (*DESIGNS, *SEQUENTIAL, "per", "covariate", "nested")
# Nor one whose columns have members, unless it needs or takes this. The words are for a refusal.
LISTED = "a list, a category or a date"


@dataclass(frozen=True)
class Method:
    """A kernel, and the summary that feeds it. Of those with one name that suit a call, the last runs."""

    name: str
    kernel: Kernel
    summary: Feed
    needs: tuple[Sequence[str], ...] = ()  # a call must give one option or column from each of these
    takes: tuple[str, ...] = ()  # it may give these as well

    @cached_property
    def options(self) -> list[str]:
        parameters = inspect.signature(self.kernel).parameters.values()
        return [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]

    @cached_property
    def mentions(self) -> set[str]:
        return {*self.takes}.union(*self.needs)

    def suits(self, given: Collection[str]) -> bool:
        has_needs = all(any(name in given for name in any_of) for any_of in self.needs)
        return has_needs and all(name in self.mentions for name in (*SHARED, LISTED) if name in given)

    def summary_for(self, columns: Collection[str]) -> Summary:
        return self.summary(columns) if callable(self.summary) else self.summary


def named(kernels: Mapping[str, Kernel], summary: Feed) -> list[Method]:
    """Methods that read one summary."""
    return [Method(name, kernel, summary) for name, kernel in kernels.items()]


def needing(any_of: Sequence[str], *methods: Method) -> list[Method]:
    return [replace(method, needs=(*method.needs, any_of)) for method in methods]


def taking(options: Sequence[str], *methods: Method) -> list[Method]:
    return [replace(method, takes=(*method.takes, *options)) for method in methods]


def by_column(role: str, without: Summary, given: Summary) -> Feed:
    """One summary for calls that lack an optional column, and another for those that give it."""
    return lambda columns: given if role in columns else without
