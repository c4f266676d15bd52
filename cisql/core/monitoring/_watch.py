"""All the checks of a baseline, and the reason that each failure is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cisql.core._types import Floats, Mask
from cisql.core.call._result import Level
from cisql.core.monitoring import _load
from cisql.core.monitoring._calendar import Calendar
from cisql.core.monitoring._estimates import Estimates, usual_estimates
from cisql.core.monitoring._faults import Faults, Finding, finding
from cisql.core.monitoring._usual import Usual

CHECKS = ("estimate", "absent", "stuck", "values", "keys", "rows", "total")
OF_ALL_ROWS = ("total", "keys")  # the checks that follow one series for the whole section
_LOAD_SHARE = 0.1  # of the error rate, for each check of the load
_IN_STEP = 1.25  # a group that is within this ratio of its usual rows has no part in a change of the total


@dataclass(frozen=True)
class Load:
    """For each series and period, of the group that it belongs to. NaN where that has no rows."""

    rows: Floats
    own_rows: Floats  # those divided among the group's series
    missing: Floats  # the share of them that cannot be used
    least: Floats  # of the values
    most: Floats


@dataclass(frozen=True)
class Watched:
    estimates: Estimates
    load: Load | None
    lacks_key: Mask  # a column, like `accepted`
    accepted: Floats  # the time from which each series' change was accepted, or -inf


@dataclass(frozen=True)
class Rules:
    level: Level
    min_change: float = 0.0
    is_relative: bool = False  # whether that is a share of the usual estimate


@dataclass(frozen=True)
class Verdicts:
    """For each series and judged period."""

    reason: Any  # why it fails, or None
    found: Floats  # the figure that fails, such as a count of rows...
    usual: Floats  # ...and what that usually is
    is_of_all: Mask  # whether that is the total of all groups
    since: Any  # the name of the period in which the failure began, if before its own
    estimate: Finding
    is_expected: Mask  # whether the series can be counted on
    faults: dict[str, Faults]  # by check


def _load_checks(
    watched: Watched, load: Load, calendar: Calendar, nightly: float
) -> dict[str, tuple[Floats, Usual]]:
    accepted, lacks_key = watched.accepted, watched.lacks_key
    used = np.round(load.rows * (1 - load.missing))
    checks = {
        "stuck": (
            _load.constancy(load.least, load.most, used),
            _load.usual_variety(load.least, load.most, used, accepted, calendar),
        )
    }
    total = np.nansum(load.own_rows, axis=0, keepdims=True)
    total[total == 0] = np.nan
    if (load.missing > 0).any():
        checks["values"] = (
            load.missing,
            _load.usual_share(load.missing, load.rows, accepted, calendar, nightly),
        )
    if lacks_key.any():
        share = np.nansum(load.own_rows * lacks_key, axis=0, keepdims=True) / total
        latest = np.full((1, 1), accepted[lacks_key].max())
        checks["keys"] = share, _load.usual_share(share, total, latest, calendar, nightly)
    rows = np.where(lacks_key, np.nan, load.rows)
    checks["rows"] = rows, _load.usual_rows(rows, accepted, calendar, nightly)
    checks["total"] = total, _load.usual_total(total, np.full((1, 1), accepted.max()), calendar, nightly)
    return checks


def _load_failures(found: Mapping[str, Finding], lacks_key: Mask) -> list[tuple[str, Finding, Mask]]:
    """Small groups can lose half of their rows by chance, but not all of them at once."""
    rows, total = found["rows"], found["total"]
    is_in_step = np.log(rows.values / rows.centre) * total.direction < np.log(_IN_STEP)
    stands_out = ~np.isnan(rows.values) & ~is_in_step
    is_explained = (stands_out | (found["absent"].direction > 0)).any(axis=0)
    shares_it = np.where(is_explained, stands_out, ~np.isnan(rows.values))
    failures = [
        ("missing_keys", each, (each.direction > 0) & lacks_key) for each in filter(None, [found.get("keys")])
    ]
    for reason, side in (("few_rows", -1), ("many_rows", 1)):
        failures.append((reason, rows, rows.direction == side))
        failures.append((reason, total, (total.direction == side) & shares_it))
    failures += [("missing_values", each, each.direction > 0) for each in filter(None, [found.get("values")])]
    return [*failures, ("stuck", found["stuck"], found["stuck"].direction > 0)]


def watch(watched: Watched, calendar: Calendar, rules: Rules, known: Mapping[str, Faults]) -> Verdicts:
    """`known` has the faults that a recent run handed on, by check."""
    estimates, accepted = watched.estimates, watched.accepted
    with np.errstate(all="ignore"):
        usual = usual_estimates(estimates, accepted, calendar, rules.level)
        least = rules.min_change * (np.abs(usual.centre) if rules.is_relative else 1)
        n = np.where(watched.lacks_key, np.nan, np.nan_to_num(estimates.n))
        checks = {
            "estimate": (estimates.values, usual.reaching(usual.centre - least, usual.centre + least)),
            "absent": (np.where(np.isnan(n), np.nan, n == 0), _load.usual_presence(n, accepted, calendar)),
        }
        if watched.load:
            checks |= _load_checks(watched, watched.load, calendar, rules.level.tail * _LOAD_SHARE)
        found = {name: finding(*check, calendar, known.get(name)) for name, check in checks.items()}
        estimate, absent = found["estimate"], found["absent"]
        failures = [  # a cause comes before its effects
            ("missing", absent, absent.direction > 0),
            *(_load_failures(found, watched.lacks_key) if watched.load else ()),
            ("high", estimate, (estimate.direction > 0) & (estimate.values > estimate.upper)),
            ("low", estimate, (estimate.direction < 0) & (estimate.values < estimate.lower)),
            ("shifted", estimate, estimate.direction != 0),
        ]
    reasons, causes, masks = zip(*failures, strict=True)
    return Verdicts(
        np.array([*reasons, None], object)[np.select(masks, range(len(masks)), -1)],
        np.select(masks, [each.values for each in causes], np.nan),
        np.select(masks, [each.centre for each in causes], np.nan),
        np.select(masks, [each is found.get("total") for each in causes], False),
        np.select(masks, [each.since for each in causes], np.array(None)),
        estimate,
        ~np.isnan(absent.centre),
        {name: each.faults for name, each in found.items()},
    )
