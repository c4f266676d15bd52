"""How a section is put to people: its unit, and words for its columns. The tables keep the plain numbers."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from cisql.output._display import BOUNDS, OWN_LIMITS, is_finite, key_text, rounded
from cisql.output._layout import Layout
from cisql.output._values import Record


@dataclass(frozen=True)
class Style:
    unit: str = ""
    percent: bool = False  # whether numbers are shown a hundred times as large
    labels: Mapping[str, str] = field(default_factory=dict)

    def label(self, column: str) -> str:
        return self.labels.get(column, column)

    def scaled(self, value: Any) -> Any:
        """By way of its digits, or 0.07 would give 7.000000000000001."""
        return float(Decimal(repr(value)) * 100) if self.percent and is_finite(value) else value

    def with_unit(self, number: str) -> str:
        """A date, an infinity or an empty cell stays as it is."""
        if not (found := re.fullmatch(r"(-?)([\d,]+)((?:\.\d+)?(?:e[-+]\d+)?)", number)):
            return number
        sign, whole, rest = found.groups()
        digits = (f"{int(whole):,}" if len(whole) > 4 and whole.isdigit() else whole) + rest
        if len(self.unit) == 1 and unicodedata.category(self.unit) == "Sc":  # a currency
            return sign + self.unit + digits
        return sign + digits + ("" if self.unit in ("", "%", "°") else " ") + self.unit

    def exact(self, value: Any) -> str:
        return self.with_unit(key_text(self.scaled(value)))

    def span(self, low: str, high: str) -> str:
        """Two cells as a range, which names its unit once."""
        if low in ("", "-inf"):
            return "any value" if high in ("", "inf") else f"up to {high}"
        return f"{low} or more" if high in ("", "inf") else f"{low.removesuffix(' ' + self.unit)} to {high}"

    def cells(self, rows: Sequence[Record], layout: Layout, limits: Sequence[Any]) -> list[dict[str, str]]:
        """Rounded, but never across a limit."""
        bounds = [layout.names[name] for name in BOUNDS if name in layout.names]
        own = [layout.names[name] for name in OWN_LIMITS if name in layout.names]
        scaled = [row | {name: self.scaled(row[name]) for name in (*bounds, *own)} for row in rows]
        return [
            cells | {name: self.with_unit(cells[name]) for name in (*bounds, *own)}
            for cells in rounded(scaled, layout, [*map(self.scaled, limits)])
        ]


PLAIN = Style()
