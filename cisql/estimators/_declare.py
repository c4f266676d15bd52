"""Turn a signature, a docstring and a procedure into an estimator."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeVar, cast, overload

from cisql.core._errors import ArgumentError
from cisql.core.call._grammar import parsed
from cisql.core.call._methods import DESIGNS, SEQUENTIAL
from cisql.core.call._options import OPTIONS, is_number
from cisql.core.call._procedure import Call, Procedure, keyword_defaults
from cisql.core.summaries._members import OF_ANY_TYPE, factor_roles, listed
from cisql.core.summaries._roles import NUMBER_OR_COLUMN
from cisql.engines._dispatch import evaluate
from cisql.engines._request import Request
from cisql.estimators._facts import LOCATION, Facts, fact
from cisql.estimators._help import argument_list, default_methods, meanings, split_example
from cisql.estimators._index import INDEX
from cisql.estimators._shared import ADVICE, spelled_out

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    from pandas.api.typing import DataFrameGroupBy, Expanding, Resampler, Rolling, SeriesGroupBy
    from polars.dataframe.group_by import GroupBy
    from polars.lazyframe.group_by import LazyGroupBy

P = ParamSpec("P")
T = TypeVar("T")


class TableFunction(Protocol[P]):
    """An estimator gives back the kind of table that it was given."""

    @overload
    def __call__(
        self,
        data: "pd.Series[Any] | DataFrameGroupBy[Any, Any] | SeriesGroupBy[Any, Any] | Resampler[Any]",
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> "pd.DataFrame": ...
    @overload
    def __call__(
        self,
        data: "Rolling[Any] | Expanding[Any]",
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> "pd.DataFrame": ...
    @overload
    def __call__(self, data: "pl.Series | GroupBy", *args: P.args, **kwargs: P.kwargs) -> "pl.DataFrame": ...
    @overload
    def __call__(self, data: "LazyGroupBy", *args: P.args, **kwargs: P.kwargs) -> "pl.LazyFrame": ...
    @overload
    def __call__(self, data: T, *args: P.args, **kwargs: P.kwargs) -> T: ...


def by_position(signature: inspect.Signature) -> list[str]:
    return [name for name, p in signature.parameters.items() if p.kind is not p.KEYWORD_ONLY]


def how_to_name(function: str, signature: inspect.Signature, value: Any, sign: str = "=") -> str:
    """For a call that gave an option's `value` by position. `sign` is what joins a name to its value."""
    leading, options = ", ".join(by_position(signature)), list(keyword_defaults(signature))
    if isinstance(value, float) and 0 < value < 1:
        meant = [name for name in options if name in ("q", "coverage", "confidence")]
    else:
        meant = ["by"] if isinstance(value, str | list) and "by" in options else []
    calls = [f"{function}({leading}, {name}{sign}{value!r})" for name in meant]
    example = " or ".join(calls) or f"{function}({leading}, confidence{sign}0.9)"
    return f"Options go by name, as in {example}. Those of {function} are {', '.join(options)}."


@dataclass(frozen=True)
class Estimator:
    name: str
    procedure: Procedure
    facts: Facts
    signature: inspect.Signature  # without `data`
    prose: str  # the docstring, up to its example
    example: str
    family: str  # the module that declares it, and the file that holds its macro

    @property
    def headline(self) -> str:
        return self.prose.partition("\n")[0]

    @cached_property
    def doc(self) -> str:
        """What every front end says of the estimator."""
        return f"{self.prose}\n\n{default_methods(self.procedure)}".strip()

    @cached_property
    def help(self) -> str:
        """The docstring in Python."""
        arguments = argument_list(meanings(self.signature.parameters, self.roles))
        return "\n\n".join([self.doc, arguments, self.example]).strip()

    @cached_property
    def positional(self) -> list[str]:
        """The columns and levels that are given by position."""
        return by_position(self.signature)

    @property
    def compares(self) -> bool:
        """Whether it sets one level of a factor against another, which a third column can confound."""
        return "factor" in self.positional[1:]

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """The keyword arguments, apart from `by`."""
        return {name: value for name, value in keyword_defaults(self.signature).items() if name != "by"}

    @cached_property
    def roles(self) -> dict[str, str]:
        """The role of each argument that can name a column. The first is always "x", and a later x is "y"."""
        names = [n for n in (*self.positional, *self.defaults) if n not in OPTIONS or n in NUMBER_OR_COLUMN]
        return {name: "x" if name == self.positional[0] else "y" if name == "x" else name for name in names}

    @property
    def is_formula(self) -> bool:
        """Whether its first argument is no column, but text that names them."""
        return self.positional[0] == "expression"

    def columns(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """The columns among a call's arguments, by role."""
        given = {role: arguments.get(name) for name, role in self.roles.items()}
        if "expression" in arguments:
            given |= parsed(arguments["expression"]).columns
        role = self.procedure.listed
        if role == "factor":
            given |= factor_roles(given[role], arguments.get("compare"))
        elif isinstance(given.get(role), list) or (role not in OF_ANY_TYPE and given.get(role) is not None):
            value = given.pop(role)
            given |= listed(role, value if isinstance(value, list) else [value])
        return {
            role: value
            for role, value in given.items()
            if value is not None and not (role in NUMBER_OR_COLUMN and is_number(value))
        }

    def bind(self, arguments: Mapping[str, Any]) -> Call:
        """Check the options among a call's arguments."""
        given = self.columns(arguments)
        if "strata" in given and "weights" not in given and self.compares:
            covariate = ", or covariate to adjust for it" * ("covariate" in self.defaults)
            raise ArgumentError(
                f"strata describes how a sample was drawn, and does not adjust {self.name} for the stratum. "
                f"Use by for an interval in each stratum{covariate}. For the unadjusted comparison in a "
                "stratified sample, give its weights too, even if they are all 1."
            )
        options = {
            name: None if name in given else each for name, each in arguments.items() if name in OPTIONS
        }
        call = self.procedure.bind(options, self.defaults, given, typed=False)
        if self.facts.dates and "per" not in given and fact(self.facts.units, call.options) == LOCATION:
            return replace(call, dated=True)
        return call

    def refuse_unhonoured(self, arguments: Mapping[str, Any]) -> None:
        for name, advice in ADVICE.items():
            if arguments.get(name) is not None and name not in self.defaults:
                takers = ", ".join(each for each, entry in INDEX.items() if name in entry.shared.split())
                reason = f": {self.facts.refusal}" * (
                    name in (*DESIGNS, *SEQUENTIAL) and bool(self.facts.refusal)
                )
                others = f" These take {name}: {takers}." * bool(takers)
                raise ArgumentError(f"{self.name} cannot honour {name}{reason}. {advice}{others}")

    def request(self, *args: Any, **kwargs: Any) -> Request:
        """Check a call as far as is possible without the data."""
        self.refuse_unhonoured(kwargs)
        kwargs = {
            name: value for name, value in kwargs.items() if name in self.defaults or name not in ADVICE
        }
        if len(args) > len(self.positional):
            raise TypeError(how_to_name(self.name, self.signature, args[len(self.positional)]))
        try:
            bound = self.signature.bind(*args, **kwargs)
        except TypeError as error:
            raise TypeError(
                f"{self.name}(): {error}; it takes {', '.join(self.signature.parameters)}."
            ) from None
        bound.apply_defaults()
        arguments = bound.arguments
        for name in self.positional[1:]:
            if arguments[name] is None:
                raise ArgumentError(f"{name} must be given, not None.")
        columns = self.columns(arguments)
        names = dict.fromkeys(columns, "column") | {role: name for name, role in self.roles.items()}
        return Request(self.bind(arguments), {"x": None} | columns, arguments["by"], arguments=names)

    def __call__(self, data: Any, /, *args: Any, **kwargs: Any) -> Any:
        return evaluate(data, self.request(*args, **kwargs))


def estimator(
    procedure: Procedure, facts: Facts
) -> Callable[[Callable[Concatenate[Any, P], Any]], TableFunction[P]]:
    """Declare an estimator. An argument that is not a known option, `data` or `by` names a column."""

    def declare(declaration: Callable[Concatenate[Any, P], Any]) -> TableFunction[P]:
        has_fixed_value = facts.judge is None and not procedure.measures
        whole = spelled_out(inspect.signature(declaration), procedure.honours + ["against"] * has_fixed_value)
        signature = whole.replace(parameters=list(whole.parameters.values())[1:])
        family = declaration.__module__.rpartition("._")[2]
        prose, example = split_example(inspect.getdoc(declaration) or "")
        declared = Estimator(declaration.__name__, procedure, facts, signature, prose, example, family)

        @wraps(declaration)
        def function(data: Any, *args: P.args, **kwargs: P.kwargs) -> Any:
            return declared(data, *args, **kwargs)

        function.__doc__ = declared.help
        vars(function).update(__signature__=whole, declared=declared)
        return cast(TableFunction[P], function)

    return declare
