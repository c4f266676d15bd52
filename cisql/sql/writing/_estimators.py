"""The macros of an estimator: ci_NAME, list_ci_NAME, ci_NAME_by, and what gathers for ci_NAME."""

import textwrap
from collections.abc import Callable, Mapping, Sequence

from cisql.core.summaries._members import PREDICTOR
from cisql.core.summaries._roles import ARM, COMPARED, KEYS, LIMITS
from cisql.core.summaries._summaries import Totals
from cisql.engines.sql._text import text
from cisql.estimators._declare import Estimator
from cisql.estimators._shared import Shared
from cisql.sql._requests import (
    BY_NAME,
    CLUSTERED,
    DATES,
    PLAIN,
    ROWS,
    SAMPLE,
    SPANS,
    columns_of,
    dated_udf,
    parameters_in,
    parameters_of,
    sent,
    slots_of,
    udf_of,
)
from cisql.sql.writing._cases import LIMITED, Case, Choice, Need
from cisql.sql.writing._public import GUARD, public, summary_of
from cisql.sql.writing._summaries import Summaries, options_of, passes_flags
from cisql.sql.writing._text import (
    REQUIRED,
    Macro,
    Overload,
    call,
    declared,
    indented,
    name_of,
    struct,
    when,
)

_FLAG = "is_boolean"


class EstimatorMacros:
    def __init__(self, estimator: Estimator, summaries: Summaries) -> None:
        self.estimator, self.summaries, self.choice = estimator, summaries, Choice(estimator)
        self.parameters, self.roles = parameters_of(estimator), columns_of(estimator)
        self.shown = parameters_in(estimator.signature) | dict.fromkeys(estimator.positional, REQUIRED)
        self.optional = [name for name in self.roles if name not in estimator.positional]
        self.totals = [case.need for case in self.choice.cases if isinstance(case.need, Totals)]
        self.flags = any(map(passes_flags, self.totals))

        self.limits = [name for name, role in self.roles.items() if role in LIMITS]
        usual = [c for c in self.choice.cases if c.method is None and c.given <= set(LIMITS)]
        ordinary = [*self.roles, LIMITED, *(LIMITS if len({c.need for c in usual}) == 1 else ())]

        # A plain call leaves the special arguments out. Among them is method, if that can save work.
        self.special = self.optional + [name for name in self.choice.switches if name not in ordinary]
        self.plain = [case for case in self.choice.cases if not case.given]
        if len({case.need for case in self.plain}) > 1:
            self.special.insert(0, "method")
            self.parameters["method"] = None
            self.plain = self.plain[:1]
        chooses = len({case.need for case in self.choice.cases}) > 1
        options = [*["method"] * chooses, *(name for each in self.totals for name in options_of(each))]
        if not self.totals:
            self.special, options = self.optional, []
        self.gathered_from = list(dict.fromkeys([*estimator.positional, *options, *self.special]))

    def _row(self, columns: list[str]) -> str:
        """Optional columns go as they are, so that Python sees by their type which were given."""
        fields = {self.roles[name]: name_of(name) for name in columns}
        if "a" in self.parameters:
            fields = {ARM if role == "factor" else role: value for role, value in fields.items()}
            fields[ARM] = "_ci_arm(factor, a, b)"
        return fields["x"] if list(fields) == ["x"] else struct(fields, 4)

    @property
    def _required(self) -> list[str]:
        return [name for name in self.roles if name not in self.optional]

    @property
    def _usual(self) -> str | None:
        """The optional column that most often comes alone. It gets rows without the others' NULL fields.

        Those would double the time that a list takes.
        """
        if "cluster" in self.shown:
            return "cluster"
        return None if self.totals or self.optional[0] in Shared.__annotations__ else self.optional[0]

    @property
    def _rarer(self) -> list[str]:
        return [name for name in self.optional if name != self._usual] if self._usual else []

    def _total(self, totals: Totals) -> str:
        names = {role: name for name, role in self.roles.items()}
        either = {name: f"coalesce({name}, {name}_column)" for name in LIMITS}
        arguments = [
            name_of(name) if name in self._required else either.get(name, f"_ci_number({name_of(name)})")
            for name in [*(names[role] for role in totals.columns), *options_of(totals)]
        ]
        tests = ["_ci_is(factor, a)", "_ci_is(factor, b)"] * totals.split + [_FLAG] * passes_flags(totals)
        return call(self.summaries.macro(totals), [*arguments, *tests])

    def _given(self, names: list[str]) -> str:
        return f"_ci_given({self.summaries.any_of(list(map(name_of, names)))})"

    def _conditions(self, cases: list[Case]) -> dict[Need, str]:
        def is_given(name: str, given: bool) -> str:
            if name in (*self.roles, LIMITED):
                return "NOT " * (not given) + self._given(self.limits if name == LIMITED else [name])
            return f"{name_of(name)} IS {'NOT ' * given}NULL"

        return self.choice.conditions(cases, is_given)

    def _branches(self, conditions: Mapping[Need, str], spans: Sequence[str] = ()) -> str:
        fields = {}
        for need, condition in conditions.items():
            if isinstance(need, Totals):
                if need.name in fields:
                    raise ValueError(f"{self.estimator.name} has two totals with the name {need.name!r}.")
                fields[need.name] = when(condition, self._total(need))
            elif need == SAMPLE:
                fields[SAMPLE] = when(condition, f"list({self._row(self._required)})")
        if spans:
            fields[SPANS] = struct({self.roles[name]: self._span(name) for name in spans}, 4)
        return struct(fields, 3)

    def _span(self, name: str) -> str:
        return when(self._given([name]), f"_ci_span(x, {name}, '{LIMITS[self.roles[name]]}')")

    def gathering(self) -> Macro:
        """With no totals to choose from, the one aggregate stays in ci_NAME, where OVER can reach it."""
        name, every = self.estimator.name, self._row(list(self.roles))
        parameters = [*map(name_of, self.gathered_from), *[_FLAG] * self.flags]
        if self.totals:
            conditions = self._conditions(self.choice.cases)
            staged = self._given([n for n in self.optional if n not in (*self.choice.switches, *self.limits)])
            rows = " OR ".join([staged, *([conditions[ROWS]] if ROWS in conditions else [])])
            plain = self._branches(self._conditions(self.plain))
            fields = {PLAIN: when(f"NOT {staged}", self._branches(conditions, self.limits))}
            if self._usual:
                others = self.summaries.any_of(list(map(name_of, self._rarer)))
                alone = f"_ci_alone({self.summaries.any_of([self._usual])}, {others})"
                fields[CLUSTERED] = when(alone, f"list({self._row([*self._required, self._usual])})")
                rows = f"({rows})\n    AND NOT {alone}"
            special = struct(fields | {ROWS: when(rows, f"list({every})")})
        else:
            plain, special = self._row(self._required), every
        overloads = [
            Overload(["special", *parameters], plain),
            Overload(["special BIT", *parameters], special),
        ]
        if self._usual and not self.totals:
            common = self._row([*self._required, self._usual])
            overloads = [
                Overload(["special", "rare", *parameters], plain),
                Overload(["special BIT", "rare", *parameters], common),
                Overload(["special BIT", "rare BIT", *parameters], special),
            ]
        what = "gathers from a group" if self.totals else "keeps of a row"
        doc = f"What ci_{name} {what}: in a plain call, and in one with a special argument."
        return Macro(f"_ci_{name}_{'summary' if self.totals else 'row'}", doc, overloads)

    def _arguments(self, values: Mapping[str, str], x: str | None = None) -> list[str]:
        """For the gathering macro, after `special`. `x` stands for the first column, if it is given."""
        arguments = [
            f"_ci_number({values[name]})"
            if name in self._required and self.roles[name] not in KEYS
            else values[name]
            for name in self.gathered_from
        ]
        first = values[self.gathered_from[0]]
        ties = [f"_ci_tie({first}, {name_of(name)})" for name in COMPARED if name in self.shown]
        if ties and not x and "y" not in self.roles.values():
            x = call("coalesce", [*ties, arguments[0]])
        flag = f"typeof({first}) = 'BOOLEAN'"
        return [x or arguments[0], *arguments[1:], *[flag] * self.flags]

    def by_type(self, gathering: str) -> Macro:
        """For an estimator whose bounds are dates if its values are."""
        values = {name: name_of(name) for name in self.gathered_from}
        x, *others = values.values()

        def overload(request: str, typed: str, udf: str, number: str) -> Overload:
            gathered = call(gathering, ["special", *self._arguments(values, number)], 3)
            return Overload([request, "special", typed, *others], call(udf, ["least(request)", gathered]))

        plain = udf_of(self.estimator.procedure)
        overloads = [
            overload("request VARCHAR", f"{x} DOUBLE", plain, x),
            *(overload("request", f"{x} {kind}", dated_udf(kind), f"_ci_seconds({x})") for kind in DATES),
            overload("request", x, plain, f"_ci_number({x})"),
        ]
        doc = "Dates and timestamps get bounds of their own type. The type of `request` makes the first\n"
        doc += f"overload win where that of {x} is open."
        return Macro(f"_ci_{self.estimator.name}_by_type", doc, overloads)

    @property
    def _together(self) -> str:
        """What brings the groups of a survey to Python in one batch."""
        if "strata" not in self.shown:
            return ""
        other = "coalesce(population, weights)" if self.estimator.procedure.grows else "population"
        return f" || _ci_together(method, strata, {other})"

    def aggregate(self, shared: Callable[[Macro], str]) -> Macro:
        """`shared` keeps a macro that this one needs, and gives the name to call it by."""
        helper = shared(self.gathering())
        if self.estimator.facts.dates:
            helper = shared(self.by_type(helper))

        def body(request: str, values: Mapping[str, str]) -> str:
            special = self.summaries.any_of([values[name] for name in self.special])
            if self.estimator.facts.dates:
                return call(helper, [request, special, *(values[name] for name in self.gathered_from)])
            rarer = [] if self.totals else [values[name] for name in self._rarer]
            rare = [self.summaries.any_of(rarer)] if rarer else []
            gathered = call(helper, [special, *rare, *self._arguments(values)], 3)
            data = gathered if self.totals else f"list({gathered})"
            if self.estimator.procedure.listed == PREDICTOR:
                rows = f"list({self._row(list(self.roles))})"
                return call(
                    "_ci_by_predictors",
                    [request, "_ci_is_several(x)", call("_ci_if", ["_ci_is_number(x)", data, rows], 3)],
                )
            return call(udf_of(self.estimator.procedure), [request, data])

        return public(
            f"ci_{self.estimator.name}",
            summary_of(self.estimator.doc),
            self.parameters,
            self.roles,
            body,
            shown=self.shown,
            suffix=self._together,
        )

    def of_lists(self) -> Macro:
        def body(request: str, values: Mapping[str, str]) -> str:
            lists = struct({role: values[name] for name, role in self.roles.items()}, 3)
            if self.estimator.procedure.listed == PREDICTOR:
                return call(
                    "_ci_by_predictors", [f"_ci_if_seen({request}, x)", "_ci_lists_several(x)", lists]
                )
            return call(udf_of(self.estimator.procedure), [request, lists])

        name = f"ci_{self.estimator.name}"
        doc = f"{name}, with a list in place of each column."
        return public(f"list_{name}", doc, self.parameters, self.roles, body, shown=self.shown)

    def of_tables(self) -> Macro:
        estimator, slots = self.estimator, slots_of(self.estimator)
        name, parameters = f"ci_{estimator.name}_by", parameters_of(estimator)
        leading = {"source": REQUIRED, **dict.fromkeys(estimator.positional, REQUIRED), "keys": []}
        request = call("json_array", [text(name), *map(name_of, sent(parameters, slots)), GUARD], 3)
        body = "TABLE FROM " + call("_ci_by", ["source", "keys", request, *map(name_of, slots)])
        overload = Overload(declared(leading | {GUARD: BY_NAME} | parameters), body)
        doc = f"ci_{estimator.name} for each group of a table, as rows."
        return Macro(name, doc, [overload], declared(leading | self.shown))


class FormulaMacros(EstimatorMacros):
    """Its text names the fields of a struct, whose rows go to Python as they are."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator, self.roles = estimator, {"terms": "x"} | columns_of(estimator)
        self.shown = parameters_in(estimator.signature)
        self.parameters = {"expression": REQUIRED, "terms": REQUIRED} | parameters_of(estimator)

    def _macro(self, prefix: str, doc: str, gathered: str) -> Macro:
        def body(request: str, values: Mapping[str, str]) -> str:
            row = struct({role: values[name] for name, role in self.roles.items()}, 3)
            return call(udf_of(self.estimator.procedure), [request, gathered.format(row)])

        shown = {"expression": REQUIRED, "terms": REQUIRED} | self.shown
        suffix = "" if prefix else self._together
        return public(
            f"{prefix}ci_formula", doc, self.parameters, self.roles, body, shown=shown, suffix=suffix
        )

    def aggregate(self, shared: Callable[[Macro], str]) -> Macro:
        return self._macro("", summary_of(self.estimator.doc), "list({})")

    def of_lists(self) -> Macro:
        return self._macro("list_", "ci_formula, with a list of structs.", "{}")


def macros_of(estimator: Estimator, summaries: Summaries) -> EstimatorMacros:
    return FormulaMacros(estimator) if estimator.is_formula else EstimatorMacros(estimator, summaries)


def table_form(estimators: list[EstimatorMacros]) -> list[Macro]:
    """The public macros only pass their arguments on, since each word costs time in register()."""
    slots = [f"c{i}" for i in range(max(len(slots_of(each.estimator)) for each in estimators))]
    columns = textwrap.fill(", ".join(f"{each}\0AS\0_ci_{each}" for each in slots), 96).replace("\0", " ")
    rows = f"SELECT *,\n{indented(columns)}\nFROM query_table(source)"
    seen = call("json_array", [f"_ci_argument({each})" for each in slots], 4)
    query = call("json_array", ["request", "keys", seen], 3)
    body = f"TABLE WITH _ci_rows AS NOT MATERIALIZED (\n{indented(rows)}\n)\n"
    body += f"FROM query(_ci_plan({query}::VARCHAR))"
    parameters = ["source", "keys", "request", *(f"{each} := NULL" for each in slots)]
    doc = "Python writes the query for a call, from its options and from which columns it gives."
    return [Macro("_ci_by", doc, [Overload(parameters, body)]), *(each.of_tables() for each in estimators)]


def family_macros(estimators: list[EstimatorMacros]) -> list[Macro]:
    """Estimators that would have the same helper share the first one's."""
    macros: list[Macro] = []

    def shared(helper: Macro) -> str:
        same = next((each for each in macros if each.overloads == helper.overloads), None)
        if same is None:
            macros.append(helper)
        return (same or helper).name

    for each in estimators:
        macros.append(each.aggregate(shared))
    if any(each.estimator.procedure.listed == PREDICTOR for each in estimators):
        body = "_ci_if(several, _ci_contrasts(least(request), data), _ci_interval(least(request), data))"
        doc = "Several predictors get a list of intervals."
        macros.insert(0, Macro("_ci_by_predictors", doc, [Overload(["request", "several", "data"], body)]))
    return macros
