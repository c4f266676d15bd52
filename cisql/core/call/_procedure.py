"""The choice of a method, and the checked call that every front end runs."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import combinations
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError, choose
from cisql.core._types import Ints
from cisql.core.call._methods import AUTO, LISTED, SHARED, Method
from cisql.core.call._options import check
from cisql.core.call._p_values import false_discovery_rates, family_wise, p_values
from cisql.core.call._result import Intervals, Level, Measures, finish, joined, with_strata_notes
from cisql.core.summaries._build import build, in_blocks, observed, of_groups
from cisql.core.summaries._counted import counted
from cisql.core.summaries._labels import label
from cisql.core.summaries._members import MEMBERS, OF_ANY_TYPE, PREDICTOR, member_of, members_in
from cisql.core.summaries._moments import Data
from cisql.core.summaries._rows import offsets_of
from cisql.core.summaries._strata import (
    for_domains,
    has_bad_population,
    has_lone_unit,
    lacks_units,
    with_population,
)
from cisql.core.summaries._summaries import Cells, Fields, Sample, Summary

Options = Mapping[str, Any]

# These are applied around a kernel, which never sees them.
_COMMON = (
    "confidence",
    "side",
    "method",
    "adjust",
    "family",
    "sequential",
    "population",
    "against",
    "margins",
)
# These never default to None, so a value that a method ignores is no sign of a mistake.
_ALWAYS_SET = ("a", "b", "seed")

# The pairs that no estimator takes, and why.
CONFLICTS = {
    ("cluster", "serial"): "clusters are independent, and periods are not. Each period is a cluster already",
    ("serial", "strata"): "strata are sampled independently, and the periods of a series are not",
    ("serial", "sequential"): "the bound for every look needs units that arrive independently",
    ("strata", "sequential"): "a stratified sample is drawn once, and is not random while it is incomplete",
    ("serial", "population"): "the periods of a series are no sample from a finite population",
    ("population", "sequential"): "the bound for every look needs units that are drawn independently",
}


def _quoted(names: Iterable[str]) -> str:
    return " or ".join(map(repr, names))


@dataclass(frozen=True)
class Procedure:
    """All the methods of one estimator."""

    methods: Sequence[Method]
    # Checks options against each other and the columns given, and returns those that it settles.
    settle: Callable[[Options], Options] = lambda _: {}
    gap: bool = False  # whether the result has the columns gap_lower and gap_upper
    contrasts: bool = False  # whether a group gets several rows
    default: Callable[[Options], str] | None = None  # where there is no "auto", and the options decide
    measures: Measures = ()  # the result's own columns, if it is no interval
    labels: bool = False  # whether x is also the factor, so may have any type, and is only counted
    listed: str = "covariate"  # the role of the argument that may list columns
    unchecked: tuple[str, ...] = ()  # the options that only `settle` can check
    grows: Callable[[Options], bool] | None = None  # whether the estimate grows with the rows, as a sum does

    @cached_property
    def honours(self) -> list[str]:
        """The shared options that some method takes."""
        return [name for name in SHARED if any(name in method.mentions for method in self.methods)]

    def suiting(self, given: Collection[str] = ()) -> dict[str, Method]:
        """By name, the methods for a call that gives these options and columns. The default comes first."""
        if any(first in given and second in given for first, second in CONFLICTS):
            return {}
        found = {method.name: method for method in self.methods if method.suits(given)}
        return {AUTO: found[AUTO]} | found if AUTO in found else found

    def _refuse_options(self, shared: list[str]) -> None:
        """Name the fewest of the options that cannot go together."""
        sets = (each for size in range(len(shared)) for each in combinations(shared, size + 1))
        names = next(each for each in sets if not self.suiting(each))
        reasons = [reason for pair, reason in CONFLICTS.items() if pair == names]
        raise ArgumentError(": ".join([f"{' and '.join(names)} cannot be combined here", *reasons]) + ".")

    def _refuse_method(self, name: Any, shared: list[str], offered: Collection[str]) -> None:
        """For a method that exists, but not for the shared options that were given."""
        method = next((each for each in self.methods if each.name == name), None)
        if method and shared:
            raise ArgumentError(
                f"method={name!r} cannot honour {' and '.join(shared)}. Use {_quoted(offered)}, "
                "or leave method out."
            )
        if method:
            raise ArgumentError(f"method={name!r} needs {' or '.join(method.needs[0])}.")

    def _has_domains(self, shared: Collection[str], options: Options) -> bool:
        """Whether a group's error depends on the units that have no value in it.

        With weights alone, they only turn the factor m / (m - 1) for its own units into a smaller one, unless
        the estimate is a sum. So the other methods do without them.
        """
        if "strata" in shared or "population" in shared or options["method"] == "linearized":
            return True
        return "weights" in shared and "serial" not in shared and bool(self.grows and self.grows(options))

    def bind(
        self, given: Options, defaults: Options, columns: Mapping[str, Any], *, typed: bool = True
    ) -> "Call":
        """Check a call's options. None is allowed only where it is the default.

        `columns` are those that it gives, by role. A kernel may ask for one's name as for an option.
        Unless their roles are `typed`, the call is bound again once the types are known.
        """
        options: dict[str, Any] = dict.fromkeys(("method", "adjust", "family")) | {
            name: value
            if name in self.unchecked or (value is None and defaults.get(name, ...) is None)
            else check(name, value)
            for name, value in given.items()
        }
        arguments, members = [member_of(role).argument for role in columns], members_in(columns)
        shared = [name for name in self.honours if name in arguments or options.get(name) is not None]
        shared += [LISTED] * bool(members)
        methods = self.suiting(shared)
        if not methods:
            self._refuse_options(shared)
        if options["method"] in (None, AUTO):
            options["method"] = defaults.get("method") or AUTO  # a form from summaries names its model
        if options["method"] == AUTO and AUTO not in methods:
            options["method"] = self.default(options) if self.default else next(iter(methods))
        if options["method"] not in list(methods):
            self._refuse_method(options["method"], shared, methods)
        choose("method", options["method"], dict.fromkeys([AUTO, *methods]))
        if options["family"] is not None and options["adjust"] is None:
            raise ArgumentError("family has no effect without adjust='bonferroni' or adjust='sidak'.")
        if options["adjust"] == "fdr" and options.get("against") is None:
            raise ArgumentError(
                "adjust='fdr' needs against, the value that a discovery rules out, such as 0."
            )
        if options.get("against") is not None and (
            options.get("shrink") or options.get("parameter") == "prediction"
        ):
            raise ArgumentError(
                "against needs an interval that holds one fixed value in each group at its level."
            )
        if options.get("population") is not None and "strata" in shared:
            raise ArgumentError("With strata, population must be the column that holds each stratum's size.")
        if "a" in options and label(options["a"]) == label(options["b"]):
            raise ArgumentError(f"a and b must be two different levels, but both are {options['a']!r}.")
        options |= self.settle({**options, **columns, "typed": typed})
        present = [name for name, value in options.items() if value is not None]
        methods = self.suiting([*present, *shared, *(name for name in columns if name not in SHARED)])
        method = methods[options["method"]]
        for name in present:
            if name not in (*_COMMON, *_ALWAYS_SET, *method.options):
                takers = [key for key, other in methods.items() if name in other.options]
                advice = f"it needs {_quoted(takers)}" if takers else "leave it out"
                raise ArgumentError(f"{name} does not apply to method={options['method']!r}; {advice}.")
        summary = method.summary_for([*columns, *{"population"}.intersection(shared)])
        if has_domains := self._has_domains(shared, options):
            summary = for_domains(summary, population="population" in columns)
        if options.get("shrink") and isinstance(summary, Cells):
            summary = replace(summary, matched=True)  # groups that share a cluster err together
        summary = counted(summary) if "freq" in columns else summary
        if isinstance(summary, Sample) and options.get("against") is not None:
            summary = replace(summary, name="every_value")  # a few order statistics would not do
        has_rows = self.listed == PREDICTOR and any(MEMBERS[role].place is not None for role in members)
        call = Call(
            method,
            summary,
            options,
            self.gap,
            self.contrasts or has_rows or isinstance(options.get("q"), list),
            self.measures,
            columns,
            self.labels,
            has_domains,
        )
        if typed or self.listed not in OF_ANY_TYPE or self.listed not in arguments:
            return call
        return replace(call, untyped=self.listed, rebind=partial(self.bind, given, defaults))


@dataclass(frozen=True)
class Call:
    """A checked request. It is all that an engine knows about an estimator."""

    method: Method
    summary: Summary
    options: Options = field(hash=False)
    gap: bool
    contrasts: bool
    measures: Measures
    columns: Mapping[str, Any] = field(hash=False)
    labels: bool = False  # as in a procedure
    has_domains: bool = False  # whether the groups are parts of one survey, and so share its units
    dated: bool = False  # whether the values may be dates or timestamps
    untyped: str | None = None  # the argument whose columns count as numbers until their types are known
    rebind: Callable[..., "Call"] | None = field(default=None, compare=False)  # to other columns
    level: Level | None = None  # in place of the one that its options give

    @property
    def open_roles(self) -> list[str]:
        """Those that depend on their columns' types."""
        return [role for role in self.columns if member_of(role).argument == self.untyped]

    def typed(self, columns: Mapping[str, Any]) -> "Call":
        """With these columns, by role, in place of the open ones."""
        kept = {role: name for role, name in self.columns.items() if role not in self.open_roles}
        return self.rebind(kept | dict(columns)) if self.rebind else self

    def with_options(self, **changes: Any) -> "Call":
        """For options on which neither the method nor its summary depends."""
        rebind = self.rebind and (lambda columns: self.typed(columns).with_options(**changes))
        return replace(self, options={**self.options, **changes}, rebind=rebind)

    @property
    def has_margins(self) -> bool:
        return bool(self.options.get("margins"))

    @property
    def counts_family(self) -> bool:
        """Whether the front end must say how many intervals there are."""
        return self.options["adjust"] is not None and self.options["family"] is None

    @property
    def needs_all_groups(self) -> bool:
        """Whether each group's result depends on the others' data, so that they must come in one batch."""
        return self.options["adjust"] == "fdr" or bool(self.options.get("shrink"))

    @property
    def has_p_value(self) -> bool:
        return self.options.get("against") is not None

    @property
    def named_levels(self) -> list[Any]:
        """The levels of the factor that the call mentions."""
        compare = self.options.get("compare")
        if isinstance(compare, Mapping):
            return list(dict.fromkeys(level for weights in compare.values() for level in weights))
        return [self.options[name] for name in ("a", "b", "control") if self.options.get(name) is not None]

    def require_dated(self, found: str = "The column holds dates or timestamps") -> None:
        if not self.dated:
            raise ArgumentError(
                f"{found}, but must hold numbers, booleans or durations. Only mean, median and quantile take "
                "dates, by methods that need no zero. For others, subtract a date to get durations."
            )

    def require_one_group_at_a_time(self) -> None:
        if self.needs_all_groups:
            option = "shrink" if self.options.get("shrink") else "adjust='fdr'"
            raise ArgumentError(
                f"{option} needs all the groups at once. Call it on a pandas, polars or DuckDB table with "
                "by, or use SQL's table form, ci_NAME_by."
            )

    def require_family(self, example: str) -> None:
        """For front ends that cannot see the other groups."""
        self.require_one_group_at_a_time()
        if self.has_margins:
            raise ArgumentError(
                "margins adds rows, which an aggregate or an expression cannot. Call it on a table with by, "
                "or use SQL's table form, ci_NAME_by."
            )
        if self.counts_family:
            raise ArgumentError(f"adjust needs family here, the number of intervals: for example {example}.")

    def require_own_units(self, fields: Fields, table_form: str) -> None:
        """For front ends that cannot count a survey's units, since they may be handed only some groups."""
        if self.has_domains and lacks_units(fields):
            raise ArgumentError(
                "These groups are domains of one survey, so the error of each depends on the units of the "
                f"others. Use {table_form}, which sees them all."
            )

    def run_together(self, variables: Sequence[Fields], family: int) -> list[Intervals]:
        """Those of each variable. Under "fdr" they are at Benjamini and Yekutieli's (2005) level."""
        results = [self.run(fields, family) for fields in variables]
        if self.options["adjust"] != "fdr":
            return results
        others = self.options.get("other_p_values", [])  # of the family's other calls, as for subtotals
        p = np.concatenate([*(np.asarray(each.p_value) for each in results), *others])
        count, level = max(self.options["family"] or 1, int((~np.isnan(p)).sum())), self._level(1)
        rates = false_discovery_rates(p, count)
        level = replace(level, alpha=level.alpha * max(int((rates <= level.alpha).sum()), 1) / count)
        own = np.split(rates, np.cumsum([len(each.n) for each in results]))
        return [
            replace(self._at(level, fields), p_value=each)
            for fields, each in zip(variables, own, strict=False)
        ]

    def run(self, fields: Fields, family: int = 1) -> Intervals:
        """The intervals for an engine's summaries, which may be one batch of `family` intervals."""
        result = self._intervals(fields, family)
        if not self.has_p_value:
            return result
        offsets = result._contrasts.offsets if result._contrasts else np.arange(len(result.n) + 1)

        def rerun(level: Level, rows: Ints) -> Intervals:
            groups, places = np.unique(np.searchsorted(offsets, rows, "right") - 1, return_inverse=True)
            starts = offsets_of(np.diff(offsets)[groups])[:-1]
            return self._at(level, of_groups(fields, groups))._rows(rows + (starts - offsets[groups])[places])

        with np.errstate(all="ignore"):
            p = p_values(result, rerun, self._level(family), self.options["against"])
            p = family_wise(p, self.options["adjust"], self.options["family"] or max(family, 1))
        return replace(result, p_value=np.where(np.isnan(result.lower), np.nan, p))

    def _at(self, level: Level, fields: Fields) -> Intervals:
        return replace(self, level=level)._intervals(fields, 1)

    def _intervals(self, fields: Fields, family: int) -> Intervals:
        if not self.has_domains:
            return self._in_blocks(fields, family)
        rows = with_population(fields, self.options.get("population"))
        used = observed(self.summary, rows)
        return with_strata_notes(self._in_blocks(rows, family), has_lone_unit(used), has_bad_population(used))

    def _in_blocks(self, fields: Fields, family: int) -> Intervals:
        blocks = [fields] if self.contrasts or self.options.get("shrink") else in_blocks(self.summary, fields)
        with np.errstate(all="ignore"):
            parts = (data for block in blocks for data in build(self.summary, block, self.options))
            return joined([self.evaluate(data, family) for data in parts])

    def _level(self, family: int) -> Level:
        options = self.options
        level = Level(1 - options["confidence"], options["side"], options.get("sequential"))
        if options["adjust"] in (None, "fdr"):
            return level
        return level.shared(options["adjust"], options["family"] or max(family, 1))

    def evaluate(self, data: Data, family: int) -> Intervals:
        options, level = self.options, self.level or self._level(family)
        arguments = {name: options.get(name, self.columns.get(name)) for name in self.method.options}
        if arguments.get("adjust") == "fdr":  # a group's several rows then count one by one
            arguments["adjust"] = None
        bounds = self.method.kernel(data, level, **arguments)
        result = finish(
            bounds,
            data.n,
            data.faults,
            confidence=options["confidence"],
            level=level,
            method=options["method"],
            adjust=options["adjust"],
            gap=self.gap,
        )
        if self.has_p_value and self.level is None:
            return replace(result, p_value=bounds.p_value(options["against"]))
        return result


def keyword_defaults(signature: inspect.Signature) -> dict[str, Any]:
    return {name: p.default for name, p in signature.parameters.items() if p.kind is p.KEYWORD_ONLY}
