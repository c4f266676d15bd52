"""Turn a signature, a docstring and a procedure into an estimator."""

import inspect
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeAlias, TypeVar, cast, overload

from cisql.core._options import OPTIONS, ArgumentError
from cisql.core._procedure import Call, Procedure, keyword_defaults
from cisql.engines._dispatch import evaluate
from cisql.engines._request import Request

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    from pandas.api.typing import DataFrameGroupBy, Resampler, SeriesGroupBy
    from polars.dataframe.group_by import GroupBy
    from polars.lazyframe.group_by import LazyGroupBy

P = ParamSpec("P")
T = TypeVar("T")
Column: TypeAlias = Hashable
Columns: TypeAlias = Hashable | list[Any]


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
    def __call__(self, data: "pl.Series | GroupBy", *args: P.args, **kwargs: P.kwargs) -> "pl.DataFrame": ...
    @overload
    def __call__(self, data: "LazyGroupBy", *args: P.args, **kwargs: P.kwargs) -> "pl.LazyFrame": ...
    @overload
    def __call__(self, data: T, *args: P.args, **kwargs: P.kwargs) -> T: ...


@dataclass(frozen=True)
class Estimator:
    name: str
    procedure: Procedure
    signature: inspect.Signature  # without `data`
    doc: str
    family: str  # the module that declares it, and the file that holds its macro

    @property
    def headline(self) -> str:
        return self.doc.partition("\n")[0]

    @cached_property
    def positional(self) -> list[str]:
        """The columns and levels that are given by position."""
        return [name for name, p in self.signature.parameters.items() if p.kind is not p.KEYWORD_ONLY]

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """The keyword arguments, apart from `by`."""
        return {name: value for name, value in keyword_defaults(self.signature).items() if name != "by"}

    @cached_property
    def roles(self) -> dict[str, str]:
        """The role of each argument that names a column. The first is always "x"."""
        names = [name for name in (*self.positional, *self.defaults) if name not in OPTIONS]
        return {name: "x" if name == names[0] else name for name in names}

    def bind(self, arguments: Mapping[str, Any]) -> Call:
        """Check the options among a call's arguments."""
        options = {name: value for name, value in arguments.items() if name in OPTIONS}
        given = [role for name, role in self.roles.items() if arguments.get(name) is not None]
        return self.procedure.bind(options, self.defaults, given)

    def request(self, *args: Any, **kwargs: Any) -> Request:
        """Check a call as far as is possible without the data."""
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
        columns = {role: arguments[name] for name, role in self.roles.items() if arguments[name] is not None}
        return Request(self.bind(arguments), {"x": None} | columns, arguments["by"])

    def __call__(self, data: Any, /, *args: Any, **kwargs: Any) -> Any:
        return evaluate(data, self.request(*args, **kwargs))


ESTIMATORS: dict[str, Estimator] = {}


def estimator(procedure: Procedure) -> Callable[[Callable[Concatenate[Any, P], Any]], TableFunction[P]]:
    """Declare an estimator. An argument that is not a known option, `data` or `by` names a column."""

    def declare(declaration: Callable[Concatenate[Any, P], Any]) -> TableFunction[P]:
        signature = inspect.signature(declaration)
        signature = signature.replace(parameters=list(signature.parameters.values())[1:])
        family = declaration.__module__.rpartition("._")[2]
        declared = Estimator(
            declaration.__name__, procedure, signature, inspect.getdoc(declaration) or "", family
        )
        ESTIMATORS[declared.name] = declared

        @wraps(declaration)
        def function(data: Any, *args: P.args, **kwargs: P.kwargs) -> Any:
            return declared(data, *args, **kwargs)

        return cast(TableFunction[P], function)

    return declare
