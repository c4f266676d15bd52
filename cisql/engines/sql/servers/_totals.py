"""Totals and cells: by the server's own aggregates, and again with care where those cannot be trusted."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from cisql.core._types import Floats
from cisql.core.summaries._central import field_of
from cisql.core.summaries._counted import merged
from cisql.core.summaries._reduce import terms_of
from cisql.core.summaries._roles import LIMITS
from cisql.core.summaries._rounding import from_powers, needs_centring
from cisql.core.summaries._summaries import Cells, Fields, Totals
from cisql.core.summaries._terms import LARGEST, POISON, X
from cisql.engines._arrow import floats
from cisql.engines.sql.servers._groups import Fetched, numbered, some_row
from cisql.engines.sql.servers._queries import Origins, Queries

Parts = dict[str, Floats]  # a summary's fields in each fetched row, and as `freq` how often that row counts
Fetch = Callable[[str], Fetched]

# One suspect row among any number gives a larger sum or standard deviation. So does one too large for powers.
_DOUBTFUL = 1e50
# Rounding in a server's running mean and variance grows with the mean over the standard deviation, and
# about as the root of the count. Below this product of the two, it stays near 1e-10 of that deviation.
_MOST_AMPLIFIED = 1e6


class Reading(NamedTuple):
    fetched: Fetched
    variables: list[Parts]


def _measured_from(origin: Sequence[float], parts: Parts) -> Parts:
    return parts | {f"mean{i}": parts[f"mean{i}"] - at for i, at in enumerate(origin)}


def _middle(summary: Totals, parts: Parts) -> list[float]:
    """For each term, a point amid the groups' means."""
    means = (parts[f"mean{i}"][parts["n"] > 0] for i in range(len(summary.terms)))
    return [float(np.median(each)) if each.size else 0.0 for each in means]


def _keeps_powers(summary: Totals, reading: Reading, origins: Origins) -> bool:
    """Whether every group lies so near the origins that plain powers give its shape."""
    return not summary.shape or not needs_centring(
        summary, map(_measured_from, origins, reading.variables), powers=True
    )


def _is_sound(summary: Totals, parts: Parts) -> bool:
    n, doubts = parts["n"], []
    for wanted in (each for each in summary.aggregates[1:] if each.function != "central"):
        values, is_square = parts[wanted.field], wanted.function in ("var", "cov")
        doubts.append(~(np.abs(values) < _DOUBTFUL ** (1 + is_square)) & (n > is_square))
        if wanted.function == "var":
            mean = parts[f"mean{wanted.terms[0]}"]
            is_exact = (values == 0) & ((n <= 4) | (mean == np.round(mean)))
            amplified = np.abs(mean) * np.sqrt(np.minimum(n, 1e4)) > _MOST_AMPLIFIED * np.sqrt(values)
            doubts.append(amplified & ~is_exact)
    return not (np.any(doubts) or needs_centring(summary, [parts], powers=False))


def _has_zeros(summary: Totals, found: list[Parts]) -> bool:
    is_plain = summary.kind == "moments" and summary.terms == (X,)
    return is_plain and any(((p["n"] > 1) & (p["mean0"] == 0) & (p["var0"] == 0)).any() for p in found)


def _poisoned(summary: Totals, parts: Parts) -> Parts:
    """With the full POISON where the mild one shows, so that no merging can dilute it."""
    for i in range(len(summary.terms)):
        mean, std = parts[f"mean{i}"], np.sqrt(np.where(parts["n"] > 1, parts[f"var{i}"], 0.0))
        parts[f"mean{i}"] = np.where(np.maximum(np.abs(mean), std) > LARGEST, POISON, mean)
    return parts


def _reading(summary: Totals, queries: Queries, fetch: Fetch, origins: Origins = ()) -> Reading | None:
    """The server's own aggregates, unless it has none or they cannot be trusted."""
    if not (select := queries.direct(summary, origins)):
        return None
    fetched = fetch(select)
    numbers, once = iter(fetched.numbers), {"freq": np.ones(len(fetched.numbers[0]))}
    found = [{wanted.field: next(numbers) for wanted in summary.aggregates} | once for _ in queries.variables]
    return Reading(fetched, found) if all(_is_sound(summary, parts) for parts in found) else None


def _direct(summary: Totals, queries: Queries, fetch: Fetch) -> Reading | None:
    reading = _reading(summary, queries, fetch)
    origins = [[0.0] * len(summary.terms) for _ in queries.variables]
    if reading and not _keeps_powers(summary, reading, origins):
        # Groups often share their offset, as fills of 500 g do. That spares the server a sort.
        origins = [_middle(summary, parts) for parts in reading.variables]
        if _keeps_powers(summary, reading, origins):
            reading = _reading(summary, queries, fetch, origins)
    if not reading or not _keeps_powers(summary, reading, origins):
        return None
    # Tiny values that cancel would pass for zeros.
    if _has_zeros(summary, reading.variables) and fetch(queries.tiny()).numbers[0].any():
        return None
    for parts, origin in zip(reading.variables, origins, strict=True) if summary.shape else ():
        parts |= {name: np.nan_to_num(parts[name]) / parts["n"] for name in map(field_of, summary.higher)}
        parts |= from_powers(summary, _measured_from(origin, parts))
    return reading


def _from_sums(summary: Totals, numbers: Iterator[Floats]) -> Parts:
    if summary.kind == "sums":
        return {wanted.field: next(numbers) for wanted in summary.aggregates}
    n, sums = next(numbers), {factors: np.nan_to_num(next(numbers)) for factors in summary.products}
    centres = [*islice(numbers, len(summary.terms))]
    return _poisoned(summary, {"n": n} | summary.from_products(n, centres, sums))


def _guarded(summary: Totals, queries: Queries, fetched: Fetched) -> Iterator[Parts]:
    """The terms of the rows that the server set aside are worked out here."""
    numbers = iter(fetched.numbers)
    aside = [{role: next(numbers) for role in summary.columns} for _ in queries.variables]
    count = next(numbers)
    limits = {role: floats(fetched.roles[role].cast("double")) for role in {*fetched.roles} & {*LIMITS}}
    for columns in aside:
        parts, terms = _from_sums(summary, numbers), terms_of(summary, columns | limits, queries.options)
        odd = ~np.isnan([*columns.values()]).any(axis=0)
        for wanted in summary.aggregates:
            is_value = wanted.function in ("sum", "mean")
            single = terms[wanted.terms[0]] if is_value else float(wanted.function == "count")
            parts[wanted.field] = np.where(odd, single, parts[wanted.field])
        yield parts | {"freq": np.where(odd, count, 1.0)}


def _fields(summary: Totals | Cells, fetched: Fetched, found: list[Parts], options: Mapping[str, Any]) -> Any:
    totals = summary if isinstance(summary, Totals) else summary.totals
    codes, size = fetched.owners, fetched.size
    if isinstance(summary, Cells):
        codes = numbered([fetched.roles[key] for key in summary.keys], codes)
        cells = fetched.rows(some_row(codes), summary.keys)
        size = int(cells.offsets[-1])
    arms = fetched.arms(options) if summary.split else 0
    for parts in found:
        named = {prefix + name: values for prefix in totals.parts for name, values in parts.items()}
        named |= {f"{prefix}n": parts["n"] * (arms == arm) for arm, prefix in enumerate(totals.parts)}
        fields = merged(totals, named | {"freq": parts["freq"]}, codes, size)
        yield cells.beside(fields) if isinstance(summary, Cells) else fields


def summarise(summary: Totals | Cells, queries: Queries, fetch: Fetch) -> tuple[Fetched, list[Fields]]:
    totals = summary if isinstance(summary, Totals) else summary.totals
    with np.errstate(all="ignore"):
        if direct := _direct(replace(totals, split=False), queries, fetch):  # a level is one more key here
            fetched, found = direct
        else:
            fetched = fetch(queries.guarded(totals))
            found = [*_guarded(totals, queries, fetched)]
        return fetched, [*_fields(summary, fetched, found, queries.options)]
