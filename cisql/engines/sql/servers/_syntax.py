"""Pieces of SQL as sqlglot trees. The user's query is never rewritten: it goes in as the text it is."""

import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeAlias

import sqlglot
from sqlglot import TokenType, exp
from sqlglot.errors import TokenError

from cisql.core._errors import ArgumentError
from cisql.core.summaries._rounding import HALF, first_digits
from cisql.core.summaries._terms import Term, X
from cisql.engines.sql.servers._dialects import Dialect

Sql: TypeAlias = Any  # a tree
SOURCE = "source"

_SLOT = f"query_{uuid.uuid4().hex}"
_OPENERS = ("SELECT", "WITH", "VALUES", "TABLE", "FROM", "(")
_OPERATORS = {"+": exp.Add, "-": exp.Sub, "*": exp.Mul, "<": exp.LT, "<=": exp.LTE, "=": exp.EQ}
_FUNCTIONS = {"abs": exp.Abs, "floor": exp.Floor, "ln": exp.Ln, "sqrt": exp.Sqrt}


def one_select(query: str, dialect: Dialect) -> str:
    """The query without what follows its last word. Anything that could leave its brackets is refused."""
    refusal = ArgumentError("query must be one SELECT statement, such as 'SELECT * FROM fills'.")
    try:
        tokens = sqlglot.tokenize(query, dialect.name)
    except TokenError:
        tokens = []
    while tokens and tokens[-1].token_type == TokenType.SEMICOLON:
        query = query[: tokens.pop().start]
    depth = 0
    for token in tokens:
        depth += (token.token_type == TokenType.L_PAREN) - (token.token_type == TokenType.R_PAREN)
        if depth < 0 or token.token_type == TokenType.SEMICOLON:
            raise refusal
    if depth or not tokens or tokens[0].text.upper() not in _OPENERS:
        raise refusal
    return query.strip()


@cache
def _parsed(template: str, dialect: str) -> Sql:
    return sqlglot.parse_one(template.replace(":x", "_x").replace(":y", "_y"), dialect=dialect)


def spelled(template: str, dialect: Dialect, x: Sql, y: Sql = None) -> Sql:
    given = {"_x": x, "_y": y}
    return _parsed(template, dialect.name).transform(
        lambda node: given[node.name].copy() if isinstance(node, exp.Column) and node.name in given else node
    )


def own(name: str) -> Sql:
    """A column of one of our steps. In ClickHouse an alias hides a column, so each name is given once."""
    return exp.column(f"ci_{name}")


def theirs(name: str) -> Sql:
    """A column of the user's query."""
    return exp.column(exp.to_identifier(name, quoted=True), SOURCE)


def double(value: float) -> Sql:
    """A finite number with an exponent, or it would be a decimal or an integer, with their arithmetic."""
    text = repr(float(value)).removesuffix(".0")
    return exp.Literal(this=text if "e" in text else f"{text}e0", is_string=False)


def operated(kind: Any, left: Sql, right: Sql, **settings: Any) -> Sql:
    first, second = (
        exp.paren(each) if isinstance(each, exp.Binary) or _is_negative(each) else each.copy()
        for each in (left, right)
    )
    return kind(this=first, expression=second, **settings)


def _is_negative(value: Sql) -> bool:
    return isinstance(value, exp.Literal) and value.name.startswith("-")


def divided(top: Sql, bottom: Sql) -> Sql:
    """Of a double, so that sqlglot need add no cast against integer division."""
    return operated(exp.Div, top, bottom, typed=True)


def only_if(conditions: Iterable[Sql], value: Sql) -> Sql:
    tests = list(conditions)
    return exp.case().when(exp.and_(*tests), value.copy()) if tests else value.copy()


def negated(test: Sql) -> Sql:
    """In brackets, since MySQL has a mode in which NOT binds first."""
    return exp.not_(exp.paren(test))


def is_present(value: Sql) -> Sql:
    return negated(value.is_(exp.null()))


def count(value: Sql = None) -> Sql:
    return exp.Count(this=exp.Star() if value is None else value.copy(), big_int=True)


def total(value: Sql, *, careful: bool = False) -> Sql:
    """A `careful` sum takes the first half of the digits apart, where they add up exactly."""
    if not careful:
        return exp.Sum(this=value.copy())
    # Through terms, since sqlglot's own operators may leave out brackets that rounding needs.
    first = translated(first_digits(X, HALF), {"x": value}, {}, double)
    return operated(exp.Add, total(first), total(operated(exp.Sub, value, first)))


def over(value: Sql, keys: Sequence[Sql], dialect: Dialect, order: Sql = None) -> Sql:
    """A window on each group. With `order`, it ends at the current row."""
    parts = [spelled(dialect.functions.get("partition", ":x"), dialect, key) for key in keys]
    if order is None:
        return exp.Window(this=value, partition_by=parts)
    ordering = sqlglot.parse_one(f"SELECT 1 ORDER BY {order.sql()}", dialect=dialect.name).args["order"]
    rows = exp.WindowSpec(kind="ROWS", start="UNBOUNDED", start_side="PRECEDING", end="CURRENT ROW")
    frame = None if isinstance(value, exp.RowNumber) else rows
    return exp.Window(this=value, partition_by=parts, order=ordering, spec=frame)


def translated(
    term: Term, columns: Mapping[str, Sql], options: Mapping[str, Any], number: Callable[[float], Sql]
) -> Sql:
    operations: dict[str, Callable[..., Sql]] = {
        **{sign: partial(operated, kind) for sign, kind in _OPERATORS.items()},
        **{name: partial(lambda kind, x: kind(this=x), kind) for name, kind in _FUNCTIONS.items()},
        "/": divided,
        "and": exp.and_,
        "if": lambda test, then, otherwise: exp.case().when(test, then).else_(otherwise),
        "pow": lambda base, exponent: exp.Pow(this=base, expression=exponent),
        "column": lambda role: columns[role].copy(),
        "option": lambda name: double(options[name]),
        "number": number,
    }
    return term.translate(operations)


def step(source: str, kept: Iterable[Sql], added: Mapping[str, Sql]) -> Sql:
    outputs = [value.as_(own(name).name) for name, value in added.items()]
    return exp.select(*kept, *outputs).from_(f"ci_{source}")


def grouped(source: str, keys: Sequence[Sql], outputs: Mapping[str, Sql]) -> Sql:
    select = step(source, keys, outputs)
    return select.group_by(*keys) if keys else select


def listed(names: Sequence[str], rows: Iterable[Sequence[Sql]], dialect: Dialect) -> Sql:
    """A small table, written out."""
    tuples = [exp.Tuple(expressions=list(row)) for row in rows]
    if dialect.listed_column is None:
        return exp.select("*").from_(exp.values(tuples, "listed", [own(name).name for name in names]))
    # sqlglot would write a UNION for ClickHouse, which runs each row as a query of its own.
    values = exp.Values(expressions=tuples)
    function = exp.Table(this=exp.Anonymous(this="values", expressions=tuples))
    source = function if dialect.name == "clickhouse" else exp.Subquery(this=values)
    columns = [exp.column(dialect.listed_column.format(i + 1)) for i in range(len(names))]
    return exp.select(*(c.as_(own(name).name) for c, name in zip(columns, names, strict=True))).from_(source)


@dataclass(frozen=True)
class Source:
    """The user's query."""

    query: str
    dialect: Dialect

    def select(self, *outputs: Sql) -> Sql:
        return exp.select(*outputs).from_(exp.Table(this=exp.var(_SLOT)).as_(SOURCE, table=True))

    def once(self, names: Iterable[str]) -> "Source":
        """With these columns computed once for each row. No server merges a subquery that has an OFFSET."""
        columns = [theirs(name).as_(name, quoted=True) for name in dict.fromkeys(names)]
        if not self.dialect.inlines or not columns:
            return self
        return Source(self.text(self.select(*columns).limit(2**63 - 1).offset(0)), self.dialect)

    def counted(self, select: Sql, steps: Mapping[str, Sql] | None = None) -> str:
        """As `text`, with the number of the result's rows in a last column, for `Link.fetch_counted`."""
        outer = step("result", [exp.Star()], {"results": exp.Window(this=count())})
        return self.text(outer, {**(steps or {}), "result": select})

    def text(self, select: Sql, steps: Mapping[str, Sql] | None = None) -> str:
        for name, each in (steps or {}).items():
            select = select.with_(f"ci_{name}", each, copy=False)
        sql: str = select.sql(self.dialect.name, pretty=True, max_text_width=100)
        # On lines of its own, so that a closing comment cannot swallow the bracket.
        return sql.replace(_SLOT, f"(\n{self.query}\n  )")
