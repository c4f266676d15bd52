"""Guards against the rounding in an engine's own aggregates.

An engine keeps a running mean. Where millions of rows agree in their first digits, each row's step is lost
in rounding, and all moments drift. Plain means of third and fourth powers lose their digits much sooner. An
engine that can look again then measures each term from its group's mean.

One that cannot also takes the moments of each value's last digits alone. These do not drift, and they tell
all there is to know as long as the first digits are the same throughout the group.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from cisql.core._types import Floats, Mask
from cisql.core.summaries._central import Factors, field_of, shifted
from cisql.core.summaries._moments import ROUNDING
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Fields, Totals
from cisql.core.summaries._terms import POISON, Term, apply

FINE = "fine_"  # starts the names of the fields that hold the moments of the last digits
LARGE = 2.0**19  # an engine that gets no second look at the rows takes the last digits of values above this
TINY = 1e-155  # below this, a square may round to 0
HALF = 26  # of a double's bits; so few leading ones add up without rounding
_BITS = 12  # of a value's first digits
_EPS = float(np.finfo(float).eps)
# Up to these means, in standard deviations, plain powers give the kurtosis to about 9 digits and to 3.
_POWERS_EXACT, _POWERS_USABLE = 30, 1000


def leading(values: Floats, bits: int = _BITS) -> Floats:
    """Values rounded to their first bits (Veltkamp's splitting). It overflows near the largest doubles."""
    scaled = values * (2.0 ** (53 - bits) + 1)
    return scaled - (scaled - values)


def first_digits(term: Term, bits: int = _BITS) -> Term:
    """`leading`, as a term."""
    scaled = apply("*", term, 2.0 ** (53 - bits) + 1)
    return apply("-", scaled, apply("-", scaled, term))


def last_digits(term: Term) -> Term:
    """What `leading` leaves of a large value. A smaller one stays whole."""
    return apply("if", apply("<", LARGE, apply("abs", term)), apply("-", term, first_digits(term)), term)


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


def from_powers(summary: Totals, fields: Mapping[str, Floats], prefix: str = "") -> dict[str, Floats]:
    """The higher central moments, from fields that hold the means of the plain products in their place."""
    n, terms = fields[prefix + "n"], range(len(summary.terms))
    means, variances = ([fields[f"{prefix}{name}{i}"] for i in terms] for name in ("mean", "var"))
    varies = [var > (ROUNDING * mean) ** 2 for mean, var in zip(means, variances, strict=True)]

    @cache
    def plain(factors: Factors) -> Floats:
        if len(factors) == 2:
            spread = fields[prefix + field_of(factors)] * (1 - 1 / n)
            return np.asarray(spread + means[factors[0]] * means[factors[1]])
        return means[factors[0]] if len(factors) == 1 else fields[prefix + field_of(factors)]

    shifts = [-mean for mean in means]
    return {
        prefix + field_of(factors): shifted(factors, plain, shifts)
        * np.all([varies[i] for i in factors], axis=0)
        for factors in summary.higher
    }


def about_means(
    summary: Totals, fields: Mapping[str, Floats], prefix: str = "", *, powers: bool
) -> dict[str, Floats]:
    """The fields that change once plain `powers` are made central, and each `centre` is added to its mean."""
    found = from_powers(summary, fields, prefix) if powers else {}
    for i in range(len(summary.terms)):
        if f"{prefix}centre{i}" in fields:
            found[f"{prefix}mean{i}"] = fields[f"{prefix}mean{i}"] + fields[f"{prefix}centre{i}"]
    return found


def _offset(summary: Totals, fields: Mapping[str, Floats], prefix: str) -> Floats:
    """How many standard deviations the means lie from 0, at most. A constant counts as 0."""
    offsets = []
    for term in range(len(summary.terms)):
        size, std = np.abs(fields[f"{prefix}mean{term}"]), np.sqrt(fields[f"{prefix}var{term}"])
        offsets.append(np.where((std > ROUNDING * size) & (std < np.inf), size / std, 0.0))
    return np.asarray(np.max(offsets, axis=0))


def _may_drift(n: Floats, offset: Floats) -> Mask:
    """Where rounding could pass a thousandth of the standard error, or a hundredth if all goes one way."""
    return np.asarray(n * offset * _EPS * np.maximum(1000, 25 * np.sqrt(n)) > 1)


def needs_centring(summary: Totals | None, variables: Iterable[Fields], *, powers: bool) -> bool:
    """Whether any group's moments may have lost digits. `powers` is whether its shape is `from_powers`."""
    if summary is None or summary.kind == "sums":
        return False
    with np.errstate(all="ignore"):
        for fields in (each.columns if isinstance(each, Rows) else each for each in variables):
            for prefix in summary.parts:
                offset = _offset(summary, fields, prefix)
                if (_may_drift(fields[prefix + "n"], offset) | (powers & (offset > _POWERS_EXACT))).any():
                    return True
    return False


def _with_last_digits(summary: Totals, fields: Mapping[str, Floats], prefix: str) -> tuple[Mask, Fields]:
    """Where the moments of the last digits tell a group's own, and what they make of those."""
    n = fields[prefix + "n"]
    usable = fields[f"{prefix}{FINE}n"] == n
    better = {wanted.field: fields[prefix + FINE + wanted.field] for wanted in summary.aggregates[1:]}
    for term in range(len(summary.terms)):
        mean, var = fields[f"{prefix}mean{term}"], fields[f"{prefix}var{term}"]
        # One value with other first digits would add about the square of their step.
        slack = (mean * 2.0 ** -(_BITS + 4)) ** 2 / n + 1e-9 * var
        usable &= np.abs(better[f"var{term}"] - var) <= slack
        first = mean - better[f"mean{term}"]
        first = np.where(np.abs(first) > np.abs(mean) / 2, leading(first), 0.0)
        better[f"mean{term}"] = first + better[f"mean{term}"]
    return usable, {prefix + name: values for name, values in better.items()}


def refined(summary: Totals, fields: Fields, *, powers: bool = False) -> Fields:
    """The fields from an engine that gets no second look at the rows.

    The moments of the last digits, and each term's exact `sum`, serve where there are such. A group whose
    bounds may still have drifted visibly is put out of range.
    """
    if isinstance(fields, Rows):
        return replace(fields, columns=refined(summary, fields.columns, powers=powers))
    found = {name: values for name, values in fields.items() if FINE not in name}
    for prefix in summary.parts if summary.kind != "sums" else ():
        with np.errstate(all="ignore"):
            n, offset = fields[prefix + "n"], _offset(summary, fields, prefix)
            lost, doubtful = powers & (offset > _POWERS_USABLE), _may_drift(n, offset)
            if not (doubtful | lost).any():
                continue
            if prefix + FINE + "n" in fields:
                usable, better = _with_last_digits(summary, fields, prefix)
                found |= {name: np.where(doubtful & usable, new, found[name]) for name, new in better.items()}
                doubtful &= ~usable
            for term in range(len(summary.terms)):
                name, std = f"{prefix}mean{term}", np.sqrt(fields[f"{prefix}var{term}"])
                drift = n * np.abs(fields[name]) * _EPS / 40  # each row's step loses a part of a rounding
                if (total := fields.get(f"{prefix}sum{term}")) is not None:
                    # Large values are left here only across a step, and timestamps among them are ordinary.
                    drift = np.fmax(np.abs(total / n - fields[name]), drift * ~(np.abs(total / n) >= LARGE))
                    found[name] = np.where(doubtful & ~np.isnan(total), total / n, found[name])
                lost |= doubtful & (drift > std * (0.05 / np.sqrt(n) + 1e-4)) & (std > 0)
            found[prefix + "mean0"] = np.where(lost, POISON, found[prefix + "mean0"])
    return found
