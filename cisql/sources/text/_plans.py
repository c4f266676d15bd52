"""From cells of text to the typed columns that a call needs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import duckdb
from duckdb import DuckDBPyRelation as Relation

from cisql.engines.sql._text import identifier
from cisql.sources._conditions import passing
from cisql.sources.text._cells import COPY, POINT, Kind, absent, among
from cisql.sources.text._numbers import has_sign

# A cell as written, as a value, or as an observation. Merged cells repeat a value, but observe it once.
Layer = Literal["written", "value", "observed"]


@dataclass(frozen=True)
class Field:
    position: int
    layer: Layer
    kind: Kind

    @property
    def cell(self) -> str:
        return f"_ci_{self.layer}{self.position}"


@dataclass
class Plan:
    """The cells are the columns c0, c1 and so on."""

    missing: Sequence[str]
    marked: bool  # whether cells may hold POINT and COPY
    saw_all: bool = False  # whether the kinds were chosen from every row
    where: str | None = None
    flags: dict[str, str] = field(default_factory=dict)
    seen: dict[str, Field] = field(default_factory=dict)  # what the conditions see, by name
    outputs: dict[str, Field] = field(default_factory=dict)
    limits: dict[str, tuple[Field, str, int]] = field(
        default_factory=dict
    )  # each mark's cells, sign and value

    @property
    def fields(self) -> list[Field]:
        return [*self.seen.values(), *self.outputs.values()]

    @property
    def natives(self) -> set[int]:
        """The positions that DuckDB's reader may deliver as doubles."""
        others = {each.position for each in self.fields if not each.kind.native or self.missing}
        return {each.position for each in self.fields} - others

    def cell(self, position: int, layer: Layer) -> str:
        cell = f"c{position}"
        if self.marked:
            copied = f"CASE WHEN NOT prefix({cell}, '{COPY}') THEN {cell} END"
            cell = copied if layer == "observed" else f"replace({cell}, '{COPY}', '')"
        written = f"replace({cell}, '{POINT}', '.')" if self.marked else cell
        if layer == "written":
            return written
        return f"CASE WHEN NOT {among(written, self.missing)} THEN {cell} END" if self.missing else cell

    def filtered(
        self, cells: Relation, extra: Sequence[str], doubles: set[int], strict: bool = True
    ) -> Relation:
        """The rows that pass, with `extra`, the layers of the fields and what the conditions see."""
        layers = {
            each.cell: f"c{each.position}"
            if each.position in doubles
            else self.cell(each.position, each.layer)
            for each in self.fields
        }
        layered = cells.project(", ".join([*extra, *(f"{sql} AS {name}" for name, sql in layers.items())]))
        seen = [
            f"{self._typed(each, doubles, strict)} AS {identifier(name)}" for name, each in self.seen.items()
        ]
        return passing(layered.project(", ".join(["*", *seen])), self.where)

    def rows_passing(self, cells: Relation, strict: bool = True) -> Relation:
        return self.filtered(cells, ["row AS _ci_row"], set(), strict).project("_ci_row")

    def typed(self, cells: Relation, doubles: set[int]) -> Relation:
        values = {name: self._typed(each, doubles) for name, each in self.outputs.items()} | self.flags
        for name, (each, sign, mark) in self.limits.items():
            marked = f"WHEN {absent(each.cell)} THEN NULL WHEN {has_sign(sign, each.cell)} THEN {mark}"
            values[name] = f"CASE {marked} ELSE {values.get(name, 1 - mark)} END"
        listed = (duckdb.SQLExpression(sql).alias(name) for name, sql in values.items())
        return self.filtered(cells, [], doubles).select(*listed)

    def _typed(self, each: Field, doubles: set[int], strict: bool = True) -> str:
        if each.position in doubles:
            return each.cell
        if each.kind.plain and self.saw_all:
            return f"TRY_CAST(replace(replace({each.cell}, '{POINT}', '.'), ',', '.') AS DOUBLE)"
        return each.kind.checked(each.cell) if strict else each.kind.parse(each.cell)
