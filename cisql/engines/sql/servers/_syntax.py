"""Statements for a server, which sqlglot quotes and lays out.

The user's query is never rewritten: it goes in as the text it is. What names the user's columns is a tree.
Later steps name only our own, which start with ci_, and are text in the server's dialect.
"""

import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import sqlglot
from sqlglot import TokenType, exp
from sqlglot.errors import TokenError

from cisql.core._errors import ArgumentError
from cisql.engines.sql import _text
from cisql.engines.sql.servers._dialects import Dialect

Sql: TypeAlias = Any  # a tree
SOURCE = "source"

_SLOT = f"query_{uuid.uuid4().hex}"
_OPENERS = ("SELECT", "WITH", "VALUES", "TABLE", "FROM", "(")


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


@lru_cache(maxsize=512)
def _parsed(template: str, dialect: str) -> Sql:
    return sqlglot.parse_one(template.replace(":x", "_x"), dialect=dialect)


def spelled(template: str, dialect: Dialect, x: Sql, **others: Sql) -> Sql:
    """With `x` for the template's :x, and each of the `others` for its _NAME."""
    given = {f"_{name}": value for name, value in {"x": x, **others}.items()}
    return _parsed(template, dialect.name).transform(
        lambda node: given[node.name].copy() if isinstance(node, exp.Column) and node.name in given else node
    )


def theirs(name: str) -> Sql:
    """A column of the user's query."""
    return exp.column(exp.to_identifier(name, quoted=True), SOURCE)


def double(value: float) -> Sql:
    return exp.Literal(this=_text.double(value), is_string=False)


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


def step(source: str, kept: Iterable[str], added: Mapping[str, str]) -> str:
    """A SELECT from an earlier step. In ClickHouse an alias hides a column, so each name is given once."""
    outputs = [*kept, *(f"{value} AS {name}" for name, value in added.items())]
    return f"SELECT {', '.join(outputs)} FROM {source}"


def grouped(source: str, keys: Sequence[str], outputs: Mapping[str, str], where: str = "") -> str:
    select = step(source, keys, outputs) + (where and f" WHERE {where}")
    return f"{select} GROUP BY {', '.join(keys)}" if keys else select


def listed(names: Sequence[str], rows: Iterable[Sequence[int]], dialect: Dialect) -> Sql:
    """A small table, written out."""
    tuples = [exp.Tuple(expressions=[*map(exp.convert, row)]) for row in rows]
    if dialect.listed_column is None:
        return exp.select("*").from_(exp.values(tuples, "listed", names))
    # sqlglot would write a UNION for ClickHouse, which runs each row as a query of its own.
    values = exp.Values(expressions=tuples)
    function = exp.Table(this=exp.Anonymous(this="values", expressions=tuples))
    source = function if dialect.name == "clickhouse" else exp.Subquery(this=values)
    columns = [exp.column(dialect.listed_column.format(i + 1)) for i in range(len(names))]
    return exp.select(*(c.as_(name) for c, name in zip(columns, names, strict=True))).from_(source)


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

    def counted(self, select: Sql | str, steps: Mapping[str, Sql | str] | None = None) -> str:
        """As `text`, with the number of the result's rows in a last column, for `Link.fetch_counted`."""
        outer = step("ci_result", ["*"], {"ci_results": self.dialect.operations["count"]("*") + " OVER ()"})
        return self.text(sqlglot.parse_one(outer, self.dialect.name), {**(steps or {}), "ci_result": select})

    def text(self, select: Sql, steps: Mapping[str, Sql | str] | None = None) -> str:
        for name, each in (steps or {}).items():
            select = select.with_(name, each, dialect=self.dialect.name, copy=False)
        sql: str = select.sql(self.dialect.name, copy=not steps, pretty=True, max_text_width=100)
        # On lines of its own, so that a closing comment cannot swallow the bracket.
        return sql.replace(_SLOT, f"(\n{self.query}\n  )")
