"""Sources whose columns have types of their own: Parquet files and databases."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import duckdb
from duckdb import DuckDBPyRelation as Relation

from cisql.engines.sql._text import identifier, text
from cisql.sources._conditions import Condition, passing
from cisql.sources._settings import Needs, find_column, folded


def enum_of(labels: Sequence[str]) -> str:
    return f"ENUM({', '.join(map(text, labels))})"


@dataclass
class TypedTable:
    relation: Relation
    # By folded name: the text columns whose source gives their labels an order, or ignores trailing spaces.
    orders: Mapping[str, Sequence[str]] = field(default_factory=dict)
    padded: Sequence[str] = ()

    def _condition(self, sql: str) -> str:
        if not self.orders and not self.padded:
            return sql
        condition = Condition(sql)
        for mention in condition.mentions:
            name = folded(mention.name)
            if name in self.padded:
                mention.respell({value: value.rstrip(" ") for value in mention.strings})
            if name in self.orders and mention.use == "order":
                mention.cast(enum_of(self.orders[name]))
        return condition.sql

    def readings(self, needs: Needs) -> Iterator[tuple[Relation, bool]]:
        """The one way to read the rows, with the columns named as the call names them."""
        names = self.relation.columns
        called = {find_column(name, names): name for name in needs.named}
        columns = []
        for i, name in enumerate(names):
            is_ordered = i in called and called[i] in (needs.ordered, needs.serial)
            labels = self.orders.get(folded(name)) if is_ordered else None
            value = identifier(name) + (f"::{enum_of(labels)}" if labels else "")
            columns.append(duckdb.SQLExpression(value).alias(called.get(i, name)))
        columns += [duckdb.SQLExpression(self._condition(sql)).alias(name) for name, sql in needs.flags]
        where = None if needs.where is None else self._condition(needs.where)
        yield passing(self.relation, where).select(*columns), True
