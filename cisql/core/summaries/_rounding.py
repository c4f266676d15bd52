"""Guards against the rounding in an engine's own aggregates.

An engine keeps a running mean. Where millions of rows agree in their first digits, each row's step is lost
in rounding, and both the mean and the variance drift. The same aggregates of each value's last digits alone
do not, and they tell all there is to know as long as the first digits are the same throughout the group.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cisql.core._types import Floats, Mask
from cisql.core.summaries._moments import ROUNDING
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Fields, Totals
from cisql.core.summaries._terms import Term, apply

FINE = "fine_"  # starts the names of the fields that hold the moments of the last digits
LARGE = 2.0**19  # an engine that gets no second look at the rows takes the last digits of values above this
TINY = 1e-155  # below this, a square may round to 0
HALF = 26  # of a double's bits; so few leading ones add up without rounding
_BITS = 12  # of a value's first digits


def leading(values: Any, bits: int = _BITS) -> Any:
    """Values rounded to their first bits (Veltkamp's splitting), for anything with arithmetic operators.

    It overflows near the largest doubles.
    """
    scaled = values * (2.0 ** (53 - bits) + 1)
    return scaled - (scaled - values)


def last_digits(term: Term, above: float) -> Term:
    """What `leading` leaves of a large value. A smaller one stays whole."""
    scaled = apply("*", term, 2.0 ** (53 - _BITS) + 1)
    rest = apply("-", term, apply("-", scaled, apply("-", scaled, term)))
    return apply("if", apply("<", above, apply("abs", term)), rest, term)


def fine(summary: Totals, above: float) -> Totals:
    """The same moments, of the last digits."""
    return replace(summary, terms=tuple(last_digits(term, above) for term in summary.terms))


def lifted(summary: Totals) -> Totals:
    """With tiny negative values made positive.

    Values such as -1e-170, 0 and 1e-170 have a mean of 0 and squares that round to 0, so they would pass for
    a constant. Their mean is now out of range instead, and no group that is in range can tell the change.
    """
    if summary.kind == "sums":
        return summary
    guarded = [term.operation == "if" for term in summary.terms]  # these are logarithms and powers
    terms = zip(summary.terms, guarded, strict=True)
    return replace(summary, terms=tuple(term if stays else apply("lift", term) for term, stays in terms))


def _drifts(fields: Mapping[str, Floats], prefix: str, term: int) -> Mask:
    """Where rounding could pass a thousandth of the standard error."""
    size, std = np.abs(fields[f"{prefix}mean{term}"]), np.sqrt(fields[f"{prefix}var{term}"])
    return np.asarray((fields[prefix + "n"] * size * (250 * ROUNDING) > std) & (std > ROUNDING * size))


def drifting_above(summary: Totals | None, variables: Iterable[Fields]) -> float | None:
    """A size that the values of all groups whose moments may have drifted exceed, if there are such."""
    if summary is None or summary.kind == "sums":
        return None
    with np.errstate(all="ignore"):
        means = [
            fields[f"{prefix}mean{term}"][_drifts(fields, prefix, term)]
            for fields in (each.columns if isinstance(each, Rows) else each for each in variables)
            for prefix in summary.parts
            for term in range(len(summary.terms))
        ]
    sizes = np.abs(np.concatenate(means))
    return float(sizes.min()) / 2 if len(sizes) else None


def refined(summary: Totals, fields: Mapping[str, Floats]) -> dict[str, Floats]:
    """The fields without those of the last digits, which replace the others where they are better."""
    found = {name: values for name, values in fields.items() if not name.startswith(FINE)}
    terms = range(len(summary.terms))
    for prefix in summary.parts if len(found) < len(fields) else ():
        n = fields[prefix + "n"]
        if not (usable := fields[f"{FINE}{prefix}n"] == n).any():
            continue
        with np.errstate(all="ignore"):
            usable &= np.any([_drifts(fields, prefix, term) for term in terms], axis=0)
            better = {field.field: fields[FINE + prefix + field.field] for field in summary.aggregates[1:]}
            for term in terms:
                mean, var = fields[f"{prefix}mean{term}"], fields[f"{prefix}var{term}"]
                # One value with other first digits would add about the square of their step.
                slack = (mean * 2.0 ** -(_BITS + 4)) ** 2 / n + 1e-9 * var
                usable &= np.abs(better[f"var{term}"] - var) <= slack
                first = mean - better[f"mean{term}"]
                first = np.where(np.abs(first) > np.abs(mean) / 2, leading(first), 0.0)
                better[f"mean{term}"] = first + better[f"mean{term}"]
        found |= {prefix + name: np.where(usable, new, found[prefix + name]) for name, new in better.items()}
    return found
