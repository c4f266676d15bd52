"""The options that estimators share. A declaration takes them all as `**shared: Unpack[Shared]`."""

import inspect
from collections.abc import Collection, Hashable
from typing import Any, TypeAlias, TypedDict

from cisql.core.call._options import Adjust, Side

Column: TypeAlias = Hashable
Columns: TypeAlias = Hashable | list[Any]
NumberOrColumn: TypeAlias = Any


class Shared(TypedDict, total=False):
    confidence: float
    side: Side
    adjust: Adjust
    family: int | None
    against: float | None
    margins: bool
    freq: Column
    cluster: Column
    serial: Column
    weights: Column
    strata: Column
    population: NumberOrColumn
    sequential: float | None
    per: Column
    covariate: Columns


_DEFAULTS = {"confidence": 0.95, "side": "two-sided", "margins": False}

# The options that only some estimators honour, and what to tell the user of another.
ADVICE = {
    "against": "Only a confidence interval has a p-value.",
    "cluster": "First reduce the table to a row for each. For one sample, bootstrap resamples clusters.",
    "serial": "Take as clusters periods so long (weeks, say) that neighbours hardly correlate.",
    "weights": "If they count repeated rows, use freq.",
    "strata": "It says how a sample was drawn, and adjusts nothing. Use by for an interval in each stratum.",
    "population": "Leave it out: the interval is then that for an endless population.",
    "sequential": "For a planned number of looks, use adjust='bonferroni' with that number as family.",
    "per": "Divide the columns first, if you mean the ratio in each row and not that of their sums.",
    "covariate": "Use by for an interval at each of its values, or subtract it first.",
}


def spelled_out(signature: inspect.Signature, honoured: Collection[str]) -> inspect.Signature:
    """A declaration's signature, with the shared options that apply to it in place of `**shared`."""
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    if len(own) == len(signature.parameters):
        return signature
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_DEFAULTS.get(name), annotation=kind)
        for name, kind in Shared.__annotations__.items()
        if name in honoured or name not in ADVICE
    ]
    return signature.replace(parameters=[*own, *shared])
