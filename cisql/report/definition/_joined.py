"""A source that is only a query over the report's other sources."""

import re
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from duckdb import DuckDBPyRelation as Relation

from cisql._errors import explained
from cisql.core._errors import ArgumentError, suggest
from cisql.engines.sql._text import identifier
from cisql.engines.sql.duckdb._evaluate import arrow_reader
from cisql.sources._parquet import ParquetFiles
from cisql.sources._settings import Needs, Settings
from cisql.sources._sources import Source, open_duckdb
from cisql.sources._syntax import nodes, parsed
from cisql.sources._typed_tables import TypedTable


@dataclass(frozen=True)
class Joined:
    query: str
    inputs: Sequence[str]


def inputs_of(name: str, query: str, sources: Sequence[str]) -> list[str]:
    """The sources that a query names. As in any SQL, letter case does not count."""
    every = list(nodes(parsed(query)))
    own = {entry["key"].lower() for node in every for entry in node.get("cte_map", {}).get("map", ())}
    found = []
    for node in every:
        if node.get("type") == "BASE_TABLE" and not node["schema_name"]:
            table = node["table_name"]
            matches = [other for other in sources if other.lower() == table.lower() and other != name]
            if len(matches) > 1:
                raise ArgumentError(f"query names {table!r}, and SQL cannot tell {matches} apart.")
            if not matches and table.lower() not in own and not re.search(r"[./]", table):
                others = [other for other in sources if other != name]
                raise ArgumentError(
                    f"query names {table!r}, which is no other source. {suggest(table, others)}"
                )
            found += matches
    return list(dict.fromkeys(found))


def in_order(name: str, sources: Mapping[str, Settings | Joined], path: tuple[str, ...] = ()) -> list[str]:
    """A source, after all that it draws on."""
    if name in path:
        raise ArgumentError(f"The queries go round in a circle: {', '.join((*path, name))}.")
    source = sources.get(name)
    inputs = source.inputs if isinstance(source, Joined) else ()
    return list(
        dict.fromkeys([*(each for i in inputs for each in in_order(i, sources, (*path, name))), name])
    )


class JoinedSource(Source):
    """Parquet files are read where they are. Any other input is first copied from its own database."""

    def __init__(
        self, name: str, sources: Mapping[str, Settings | Joined], scratch: Path, memory_limit: str | None
    ) -> None:
        parts = {each: sources[each] for each in in_order(name, sources)}
        queries = [part.query for part in parts.values() if isinstance(part, Joined)]
        needs = Needs((), (), None, False, every_column=True, mentions="\n".join(queries))
        self.settings, self.files = Settings(query=queries[-1]), []
        self.connection = open_duckdb(scratch, memory_limit)
        try:
            for each, part in parts.items():
                with explained(f"source.{each}"):
                    if isinstance(part, Joined):
                        self.connection.sql(part.query).create_view(each)
                        continue
                    with closing(Source(part, Path(tempfile.mkdtemp(dir=scratch)), memory_limit)) as source:
                        source.apply(needs, partial(self._take, each, isinstance(source.table, ParquetFiles)))
        except BaseException:
            self.close()
            raise
        self.table = TypedTable(self.connection.sql(f"FROM {identifier(name)}"))

    def _take(self, name: str, is_in_place: bool, relation: Relation) -> None:
        if is_in_place:
            self.connection.execute(f"CREATE VIEW {identifier(name)} AS {relation.sql_query()}")
        else:
            self.connection.register("_ci_input", arrow_reader(relation))
            self.connection.execute(f"CREATE TABLE {identifier(name)} AS FROM _ci_input")
