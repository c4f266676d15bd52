"""What the macros and the Python functions behind them agree on.

A macro sends a request and the data. The request is a JSON array: the macro's name, its options in the order
of its parameters, and BY_NAME or else the first option that was given by position.
"""

import datetime
import inspect
import re
from collections.abc import Callable, Collection, Iterable
from typing import Any

import pyarrow as pa

from cisql import core
from cisql.core.call._from_stats import StatsForm, form_of
from cisql.core.call._options import OPTIONS
from cisql.core.call._procedure import Procedure
from cisql.core.summaries._roles import LIMITS, NUMBER_OR_COLUMN
from cisql.core.summaries._summaries import MOMENTS, PAIRED, SHAPE
from cisql.estimators._declare import Estimator
from cisql.estimators._shared import ADVICE, Shared

BY_NAME = "by name"

# The fields of an aggregate's data, apart from totals, which go by their own names.
PLAIN = "plain"  # holds the totals and the sample, where there may be rows instead
SAMPLE = "sample"  # a list of the required columns
SPANS = "spans"  # the least and largest value in each column of limits, beside totals
AS_GIVEN = "as_given"  # the table form's rows, where an argument is a list, a category or a date
ROWS = "rows"  # a list of all columns, in which those that were left out have the type NULL
CLUSTERED = "clustered"  # takes the place of those where cluster is the only optional column

# The macros that take the moments of some terms, which may be followed by their last digits.
MOMENT_MACROS = {
    "_ci_total_moments": (MOMENTS, ["x"], ["fine_x"]),
    "_ci_total_shape": (SHAPE, ["x"], ["fine_x"]),
    "_ci_total_paired": (PAIRED, ["x", "y"], ["fine_x", "fine_y"]),
}

# The types of values whose bounds are no doubles, in SQL and in Arrow.
DATES = {"DATE": pa.date32(), "TIMESTAMP": pa.timestamp("us"), "TIMESTAMPTZ": pa.timestamp("us", "UTC")}

_NOT_IN_SQL = ("by", "others", "standard_error", "z1", "sum_z2")
STATS_FORMS = [name for name in core.__all__ if "_from_" in name]


SECONDS = {"month": 30 * 86_400, "day": 86_400, "year": 365.25 * 86_400}  # as DuckDB's epoch() counts them
_INTERVAL = re.compile(r"(?:-?\d+ (?:year|month|day)s? ?)*(?:(-?)(\d+):(\d\d):(\d\d(?:\.\d+)?))?")


def option_value(name: str, value: Any) -> Any:
    """JSON has an INTERVAL as text."""
    parts = isinstance(value, str) and value and OPTIONS[name].kind is float and _INTERVAL.fullmatch(value)
    if not parts:
        return value
    sign, *clock = parts.groups("0")
    seconds = sum(float(part) * size for part, size in zip(clock, (3600, 60, 1), strict=True))
    whole_days = sum(int(n) * SECONDS[unit] for n, unit in re.findall(r"(-?\d+) (year|month|day)", value))
    return datetime.timedelta(seconds=whole_days + (-seconds if sign == "-" else seconds))


def stats_form(name: str) -> StatsForm:
    return form_of(getattr(core, name))


def parameters_in(signature: inspect.Signature) -> dict[str, Any]:
    """A function's parameters in SQL, each with its default."""
    return {name: p.default for name, p in signature.parameters.items() if name not in _NOT_IN_SQL}


def parameters_of(estimator: Estimator) -> dict[str, Any]:
    """Shared options that it cannot honour come last. They are there to be refused with advice."""
    own = parameters_in(estimator.signature) | dict.fromkeys(estimator.positional, inspect.Parameter.empty)
    return own | {name: None for name in Shared.__annotations__ if name in ADVICE and name not in own}


def roles_of(estimator: Estimator) -> dict[str, str]:
    """A limit, which may be a number or a column, counts as two: an option, and NAME_column."""
    return {
        name + "_column" * (name in LIMITS): role
        for name, role in estimator.roles.items()
        if name not in _NOT_IN_SQL
    }


def columns_of(estimator: Estimator) -> dict[str, str]:
    """The role of each parameter that takes a column."""
    shared = [name for name in parameters_of(estimator) if name in ADVICE]
    refused = [name for name in shared if name not in OPTIONS or name in NUMBER_OR_COLUMN]
    labels = dict.fromkeys(estimator.positional[:1] if estimator.procedure.labels else (), "factor")
    return roles_of(estimator) | labels | {name: name for name in refused}


def slots_of(estimator: Estimator) -> dict[str, str]:
    """The same for the table form, where Python tells a number from a column."""
    return {name.removesuffix("_column"): role for name, role in columns_of(estimator).items()}


def figures_of(planner: Callable[..., Any]) -> list[str]:
    """The parameters that may be arrays."""
    parameters = parameters_in(inspect.signature(planner))
    return [name for name, default in parameters.items() if not isinstance(default, str)]


def sent(parameters: Iterable[str], data: Collection[str]) -> list[str]:
    """The options that a request holds."""
    return [name for name in parameters if name not in data]


def udf_of(procedure: Procedure) -> str:
    """The Python function that gives this procedure's type of result."""
    if procedure.measures:
        return "_ci_findings"
    return "_ci" + "_gapped" * procedure.gap + ("_contrasts" if procedure.contrasts else "_interval")


def dated_udf(kind: str) -> str:
    return f"_ci_{kind.lower()}_interval"
