"""The macros that estimators share: those that total a group's rows, and _ci_any."""

import re
import string
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from cisql.core.summaries._reduce import terms_of
from cisql.core.summaries._roles import LIMITS
from cisql.core.summaries._rounding import FINE, last_digits
from cisql.core.summaries._summaries import Totals
from cisql.core.summaries._terms import Term, X, apply
from cisql.engines.sql.duckdb import _terms
from cisql.sql._requests import MOMENT_MACROS
from cisql.sql.writing._text import Macro, Overload, call, name_of, struct

_ANY = """\
A value of the type BIT, unless every argument is a bare NULL. DuckDB picks an overload by type before it
reads any body, so the one for `special BIT` costs nothing in a call that leaves these arguments out.

Only NULL fits BIT[]. So does an argument whose type DuckDB cannot tell yet, such as an aggregate, but then
it cannot tell the type of the body either, and that fits BIT."""


# The repeated parts of the terms: for each, what it is, and its SQL as a function of its argument's.
_PARTS: dict[str, tuple[str, Callable[[str], str]]] = {
    "_ci_last_digits": (
        "What is left of a value without its first 12 bits.",
        lambda x: _terms.written(last_digits(X).arguments[1], {"x": x}),
    ),
    "_ci_lifted": (
        "The value, made positive if it is tiny, so that such values cannot pass for a constant 0.",
        lambda x: _terms.written(apply("lift", X), {"x": x}),
    ),
    "_ci_or_zero": ("The value, or 0 where it is missing.", _terms.or_zero),
}


def _named(term: str, arguments: Iterable[str]) -> str:
    """A term that calls the macros of its repeated parts."""
    for name, (_, sql) in _PARTS.items():
        for argument in arguments:
            term = term.replace(sql(argument), f"{name}({argument})")
    return term


def _any(count: int) -> Iterator[Overload]:
    names = list(string.ascii_lowercase[:count])
    yield Overload([f"{name} BIT[]" for name in names], f"coalesce({', '.join(names)}) IS NULL")
    yield Overload(names, "NULL::BIT")


def _options(term: Term) -> Iterator[str]:
    if term.operation == "option" or (term.operation == "column" and term.arguments[0] in LIMITS):
        yield term.arguments[0]
    for argument in term.arguments:
        if isinstance(argument, Term):
            yield from _options(argument)


def options_of(totals: Totals) -> list[str]:
    return list(dict.fromkeys(name for term in totals.terms for name in _options(term)))


def _aggregates(totals: Totals, terms: list[str], digits: list[str]) -> Overload:
    if totals.shape:
        return Overload(terms + digits, "list(x) FILTER (x IS NOT NULL)")
    fields = _terms.aggregates(totals, terms)
    if digits:
        fields[FINE] = struct(_terms.aggregates(totals, digits), 2)
    return Overload(terms + digits, struct(fields, 1))


def _totalling(totals: Totals) -> str:
    """The macro that takes its terms."""
    if totals.kind == "paired" and len(totals.terms) > 2:
        return f"_ci_total_covariances{len(totals.terms)}"
    return "_ci_total_" + ("shape" if totals.shape else totals.kind)


class Summaries:
    """Collects the totals that estimators ask for, and gives each a macro."""

    def __init__(self) -> None:
        self.names: dict[tuple[object, ...], str] = {}
        self.forms: dict[str, dict[bool, Overload]] = {}  # by whether they are split
        self.sums: set[int] = set()
        self.covariances: dict[str, Totals] = {}  # of more than two terms, by `_totalling`
        self.arities = {1}

    def any_of(self, arguments: list[str]) -> str:
        """SQL whose type says whether any of the arguments was given."""
        self.arities.add(len(arguments))
        return f"_ci_any({', '.join(arguments)})"

    def macro(self, totals: Totals) -> str:
        """The name of a macro of the columns, the options, and the tests that it needs."""
        key, name = (totals.kind, totals.terms, totals.columns, totals.shape), f"_ci_{totals.name}"
        name = self.names.setdefault(
            key, f"{name}_of_{'_'.join(totals.columns)}" if name in self.forms else name
        )
        if list(self.names.values()).count(name) > 1:
            raise ValueError(f"Several different totals have the name {totals.name!r}.")
        self.forms.setdefault(name, {})[totals.split] = _overload(totals)
        if totals.kind == "sums":
            self.sums.add(len(totals.terms))
        elif len(totals.terms) > 2:
            self.covariances[_totalling(totals)] = totals
        return name

    def macros(self) -> Iterator[Macro]:
        yield Macro("_ci_any", _ANY, [each for count in sorted(self.arities) for each in _any(count)])
        yield Macro(
            "_ci_seconds", "A date or a timestamp as a double.", [Overload(["x"], _terms.seconds("x"))]
        )
        for name, (doc, sql) in _PARTS.items():
            yield Macro(name, doc, [Overload(["x"], sql("x"))])
        doc = (
            "favg keeps its digits under a large offset, and covar_samp survives the infinities that stop\n"
            "var_samp. No ordinary aggregate gives a shape that survives an offset, so that takes the rows.\n"
            "On the DuckDB releases that it knows, register() replaces these three with faster forms."
        )
        for name, (totals, terms, digits) in MOMENT_MACROS.items():
            yield Macro(name, doc, [_aggregates(totals, terms, []), _aggregates(totals, terms, digits)])
            doc = ""
        for name, totals in sorted(self.covariances.items()):
            terms, digits = ([f"{start}{i}" for i in range(len(totals.terms))] for start in ("x", "fine_x"))
            yield Macro(name, "", [_aggregates(totals, terms, []), _aggregates(totals, terms, digits)])
        names = list("xyz" + string.ascii_lowercase)
        sums = [_aggregates(Totals("", "sums", (X,) * n), names[:n], []) for n in sorted(self.sums)]
        yield Macro("_ci_total_sums", "", sums)
        doc = (
            "The rest take doubles, and total the rows that have them all, or those of the levels a and b.\n"
            "A value outside a method's range becomes -1e200, which gives its group the note out_of_range.\n"
            "The terms may be followed by the last digits of large values, which a running mean would lose.\n"
            "Adding 0 times a level's value keeps them to the rows of that level.\n"
            "The unary plus makes DuckDB evaluate a CASE once, however many aggregates use it."
        )
        for name, forms in self.forms.items():
            yield Macro(name, doc, [forms[split] for split in sorted(forms)])
            doc = ""


def passes_flags(totals: Totals) -> bool:
    """Whether its one term leaves 0 and 1 as they are, so that booleans need no check."""
    if totals.kind != "sums" or totals.split or len(totals.columns) > 1 or options_of(totals):
        return False
    return np.array_equal(terms_of(totals, {"x": np.array([0.0, 1.0])}, {}), [[0, 1]])


def _overload(totals: Totals) -> Overload:
    columns = {role: name_of(role) for role in totals.columns}
    guarded = all(term.operation == "if" for term in totals.terms)  # logarithms and roots are never large
    values, fine = columns | {name: name for name in LIMITS}, totals.kind != "sums" and not guarded
    parts = _terms.parts(totals, values, "is_{}".format, name_of, fine=fine)
    tests = ["is_a", "is_b"] * totals.split
    if passes_flags(totals):
        parts, tests = {"": [f"CASE WHEN is_boolean THEN x ELSE {parts[''][0]} END"]}, ["is_boolean"]
    arguments = [*map(_terms.or_zero, totals.zeroed), *columns.values(), *totals.zeroed, "(x - y)"]
    fields = {
        name: call(_totalling(totals), [_broken(_named(term, arguments)) for term in terms])
        for name, terms in parts.items()
    }
    parameters = [*columns.values(), *map(name_of, options_of(totals)), *tests]
    return Overload(parameters, fields.get("") or struct(fields, 1))


def _broken(term: str) -> str:
    """A long term with each branch on a line, indented by the CASEs that it is in."""

    def on_new_line(word: re.Match[str]) -> str:
        depth = term.count("CASE ", 0, word.start()) - term.count(" END", 0, word.start())
        return "\n" + "    " * depth + word[1]

    return term if len(term) < 96 else re.sub(r" (THEN|ELSE|\+ 0)\b", on_new_line, term)
