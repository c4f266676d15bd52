"""What a section must ask of its rows, and the verdicts that follow from the answers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._result import Level
from cisql.core.monitoring._calendar import LEAST_PERIODS
from cisql.core.monitoring._shortfall import COUNT_SHARE, normal_shortfall
from cisql.engines.sql.duckdb._columns import DATES, NUMBERS, Columns
from cisql.estimators._catalog import ESTIMATORS
from cisql.output._checks import FAIL, PASS, UNDECIDED, as_words, field, like, numbers, require_kind, verdicts
from cisql.output._layout import Layout, known_layout
from cisql.output._values import as_number
from cisql.report.computing._baseline import Comparison, compared
from cisql.report.computing._groups import expected, identities, with_missing
from cisql.report.computing._outcome import History, Outcome
from cisql.report.computing._queries import Answer, Query
from cisql.report.definition._section import Section
from cisql.report.definition._task import Task

_NORMAL_ON = ("normal", "normal_approx", "lognormal")


def _limit_sql(section: Section, columns: Columns) -> list[str]:
    """Each limit in the units of `numbers`."""
    is_dated = columns.types[section.task.variables(columns)[0]["x"]].id in DATES
    found = []
    for limit in section.within or ():
        if isinstance(limit, str):
            kind = columns.types[limit]
            if kind.id not in (DATES if is_dated else NUMBERS):
                wanted = "dates" if is_dated else "numbers"
                raise ArgumentError(f"within names {limit!r}, which holds {kind} and not {wanted}.")
            found.append(f"nullif({columns.number(limit)}, 'NaN')" + " / 86400" * is_dated)
        else:
            require_kind(limit, is_dated)
            found.append(f"'{as_number(limit)!r}'::DOUBLE")
    return found


def _share_queries(section: Section, task: Task, columns: Columns) -> dict[str, Query]:
    """What shows that too few values lie within the limits: a count, and a model if the method has one."""
    low, high = _limit_sql(section, columns)
    options, variables = task.settled, task.variables(columns)
    design = {role: name for role, name in variables[0].items() if role != "x"}
    names = [variable["x"] for variable in variables]
    values = [columns.number(name) for name in names]

    def query(name: str, derived: list[str], **more: Any) -> Query:
        """Of the values themselves, unless others are `derived` from them."""
        own = {f"_ci_{name}{i}": sql for i, sql in enumerate(derived)}
        more |= {"margins": task.request.call.has_margins}
        return Query(Task(ESTIMATORS[name], [*own] or names, task.by, design | more, task.where), derived=own)

    def counted(side: str, alpha: float) -> Query:
        outside = [f"(nullif({value}, 'NaN') NOT BETWEEN {low} AND {high})::DOUBLE" for value in values]
        exact = {} if set(design) - {"freq"} else {"method": "clopper_pearson"}
        shared = {name: options[name] for name in ("adjust", "family") if name in options}
        return query("proportion", outside, side=side, confidence=1 - alpha, **exact, **shared)

    alpha = 1 - options["confidence"]
    if options["method"] not in _NORMAL_ON or {"mu", "sigma"} & {*options} or set(design) - {"freq"}:
        return {"least": counted("lower", alpha)}
    scaled = [f"ln(CASE WHEN {x} > 0 THEN {x} END)" for x in values if options["method"] == "lognormal"]
    return {
        "least": counted("lower", alpha * COUNT_SHARE),
        "most": counted("upper", alpha),
        "mean": query("mean", scaled, method="t"),
        "std": query("std", scaled, method="chi2"),
    }


def queries(section: Section, columns: Columns) -> dict[str, Query]:
    task, baseline, ranges = section.task.with_variables(columns, section.needs.named), section.baseline, {}
    for end, limit, sql in zip(
        ("low", "high"), section.within or (), _limit_sql(section, columns), strict=False
    ):
        if isinstance(limit, str):
            ranges[end] = sql
    found = {}
    if baseline:
        if columns.types[baseline.period].id in ("list", "array", "struct", "map", "union"):
            raise ArgumentError(f"period={baseline.period!r} must hold single values, such as dates.")
        ranges["period"] = columns.key(baseline.period)
        by = [*(key for key in task.by if key != baseline.period), baseline.period]
        options = {
            name: value for name, value in task.options.items() if name not in ("adjust", "family", "against")
        }
        found["past"] = Query(
            replace(task, by=by, where=baseline.condition, options=options), is_watched=True
        )
    if section.within and task.estimator.name == "tolerance":
        found |= _share_queries(section, task, columns)
    return {"tonight": Query(task, ranges=ranges, is_listed=True, is_watched=bool(baseline)), **found}


def _own_limits(section: Section, table: pa.Table, groups: pa.Table) -> tuple[list[Floats], Mask]:
    """Each row's limits, and whether the rows of its group disagree on them."""
    ends, mixed = [], np.zeros(len(table), bool)
    if section.limit_columns:
        places = {
            each: i for i, each in enumerate(identities(groups, groups.column_names[: len(section.task.by)]))
        }
        group = np.array([places.get(each, -1) for each in identities(table, section.task.by)], int)
    for end, limit in zip(("low", "high"), section.within or (), strict=True):
        if isinstance(limit, str):
            least, most = (
                np.append(numbers(groups[f"{word}_{end}"]), np.nan)[group] for word in ("min", "max")
            )
            mixed |= least < most
            ends.append(least)
        else:
            ends.append(np.full(len(table), as_number(limit)))
    mixed |= ends[0] > ends[1]
    return [np.where(mixed, np.nan, end) for end in ends], mixed


def _shortfall(task: Task, answers: Mapping[str, Answer], low: Floats, high: Floats) -> Mask:
    def found(query: str, name: str) -> Floats:
        table = answers[query].table
        layout = known_layout(table.column_names, len(task.by))
        return np.append(field(table, layout, name), np.full(len(low) - len(table), np.nan))

    options = task.settled
    allowed = 1 - options["coverage"]
    shown: Mask = found("least", "lower") > allowed
    if "mean" in answers:
        level = Level((1 - options["confidence"]) * (1 - COUNT_SHARE), "lower")
        if "adjust" in options:
            level = level.shared(options["adjust"], options.get("family", max(len(answers["mean"].table), 1)))
        if options["method"] == "lognormal":
            with np.errstate(divide="ignore"):
                low, high = np.log(np.maximum(low, 0)), np.log(np.maximum(high, 0))
        n, mean, std = found("mean", "n"), found("mean", "estimate"), found("std", "estimate")
        fits = (n == found("tonight", "n")) & ~(found("most", "upper") < allowed)  # or the count refutes it
        n = np.nan_to_num(n)
        shown |= fits & normal_shortfall(n, mean, std, low, high, coverage=1 - allowed, alpha=level.alpha)
    return shown


class _Findings:
    """The worst verdict of each row so far, and the reason that came with it."""

    def __init__(self, size: int) -> None:
        self.codes: Ints = np.full(size, PASS)
        self.reasons = np.full(size, None, object)
        self.fields: dict[str, Any] = {}

    def add(self, where: Mask, code: int, reason: str | None = None) -> None:
        if reason:
            self.reasons[where & ((code < self.codes) | np.equal(self.reasons, None))] = reason  # type: ignore[call-overload]
        self.codes = np.where(where, np.minimum(self.codes, code), self.codes)


def _hold_to_limits(
    findings: _Findings, section: Section, table: pa.Table, layout: Layout, answers: Mapping[str, Answer]
) -> None:
    (low, high), mixed = _own_limits(section, table, answers["tonight"].groups)
    codes = verdicts(table, layout, low, high)
    if "least" in answers:
        if section.task.settled["coverage"] <= 0.5:  # then as much again may lie within the limits
            codes = np.maximum(codes, UNDECIDED)
        codes = np.where(_shortfall(section.task, answers, low, high) & ~mixed, FAIL, codes)
    findings.add(mixed, UNDECIDED, "mixed_limits")
    findings.add(np.isnan(low) | np.isnan(high), UNDECIDED, "no_limits")
    findings.codes = np.minimum(findings.codes, codes)
    if section.limit_columns:
        findings.fields |= {
            "within_lower": like(low, table, layout),
            "within_upper": like(high, table, layout),
        }


def _hold_to_baseline(
    findings: _Findings, section: Section, table: pa.Table, layout: Layout, comparison: Comparison
) -> History:
    row, column = comparison.cells(section, table)
    found, watched, calendar = comparison.verdicts, comparison.watched, comparison.periods.calendar
    earlier = watched.estimates.values[:, calendar.past]
    periods, estimated = (
        (watched.estimates.n[:, calendar.past] > 0).sum(axis=1),
        np.isfinite(earlier).sum(axis=1),
    )
    reasons, is_excluded = found.reason[row, column], comparison.is_excluded[column]
    for reason in set(reasons) - {None}:
        findings.add(reasons == reason, FAIL, reason)
    findings.add(is_excluded, PASS, "excluded")
    is_short = np.isnan(found.estimate.centre[row, column]) & ~is_excluded
    is_steady = found.is_expected[row, column] & (estimated == periods)[row] & ~is_excluded
    findings.add(np.isnan(field(table, layout, "estimate")) & is_steady, UNDECIDED, "no_estimate")
    if estimated.max() < LEAST_PERIODS:  # a check that cannot fail must not pass
        findings.add(is_short, UNDECIDED, "short_baseline")
    findings.add(periods[row] == 0, PASS, "new")
    findings.add(is_short & (watched.accepted[row, 0] >= calendar.time[0]), PASS, "accepted")
    findings.add(is_short, PASS, "short_baseline")
    ends = {
        "baseline": found.estimate.centre,
        "baseline_lower": found.estimate.lower,
        "baseline_upper": found.estimate.upper,
    }
    for name, end in ends.items():
        findings.fields[name] = like(np.where(is_short, np.nan, end[row, column]), table, layout)
    findings.fields["baseline_periods"] = periods[row]
    nothing = np.array(None)
    since = np.where(reasons == nothing, nothing, found.since[row, column]).tolist()
    figures = found.found[row, column], found.usual[row, column], found.is_of_all[row, column]
    return History(comparison.periods.values[calendar.past], earlier, row, since, *figures)


def judged(section: Section, answers: Mapping[str, Answer]) -> Outcome:
    tonight = answers["tonight"]
    table, layout = tonight.table, known_layout(tonight.table.column_names, len(section.task.by))
    outcome = Outcome(section, table, layout, tonight.counts)
    if not section.is_checked:
        return outcome
    comparison = compared(section, tonight, answers["past"], layout) if section.baseline else None
    if comparison:
        table, _ = with_missing(section, table, layout, comparison.names, comparison.missing)
    table, missing = with_missing(section, table, layout, section.groups, expected(section, table))
    findings = _Findings(len(table))
    findings.add(missing, FAIL, "missing")
    if section.within:
        _hold_to_limits(findings, section, table, layout, answers)
    if comparison:
        outcome = replace(
            outcome,
            history=_hold_to_baseline(findings, section, table, layout, comparison),
            pools_periods=comparison.is_pooled,
            is_excluded=bool(comparison.is_excluded.all()),
            handed_on=comparison.notes,
        )
    elif section.expected:
        listed = expected(section, table)
        findings.add(
            np.array([each not in listed for each in identities(table, section.groups)], bool), PASS, "new"
        )
    if section.baseline or section.expected or section.limit_columns:
        findings.fields["reason"] = pa.array(findings.reasons, pa.string())
    return replace(
        outcome, table=layout.extended(table, findings.fields | {"check": as_words(findings.codes)})
    )
