"""Results side by side, as one wide table of text."""

import datetime
import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from cisql.core._errors import ArgumentError, suggest
from cisql.output._cells import cell, p_text
from cisql.output._display import key_text, plain
from cisql.output._layout import Layout, layout_of
from cisql.output._results import as_arrow
from cisql.output._values import python_rows

if TYPE_CHECKING:
    import pandas as pd

MAX_CELLS = 1_000_000

_CARRIED = {"p_value": p_text, "check": plain}  # each gets a column beside its cells
_JOINER = "\N{WORD JOINER}"  # cannot be seen, but keeps its neighbours from being read as one sign
_ACTIVE = re.compile(
    r"^(?=\s*(?:[=+\-@]|\{=)|#[A-Z/0]+[!?]?$)(?![-+]?[\d.]+(?:e[-+]?\d+)?$)"  # a spreadsheet's formula
    r"|(?<=<)(?=[A-Za-z/!?])|(?<=&)(?=#?\w+;)"  # HTML
    r"|(?<=\])(?=\()"  # a link in Markdown
)


def _inert(text: str) -> str:
    """Text that looks the same, but that no spreadsheet, browser or reader of Markdown acts on."""
    text = text.replace("*", "\N{ASTERISK OPERATOR}") if text.count("*") > 1 else text
    return _ACTIVE.sub(_JOINER, text).replace("|", "\N{DIVIDES}")


def _key_text(value: Any) -> str:
    """A day is one key, whether an engine holds it as a date or as its midnight."""
    text = key_text(value)
    return text.removesuffix(" 00:00:00") if isinstance(value, datetime.datetime) else text


def _layout(name: str | None, result: pa.Table, keys: int | None) -> Layout:
    subject = "The result" if name is None else f"The result {name!r}"
    if (layout := layout_of(result.column_names, keys)) is None:
        raise ArgumentError(f"{subject} must have the columns estimate, lower and upper.")
    kinds = [result[layout.names[field]].type for field in ("estimate", "lower", "upper")]
    if not all(pa.types.is_primitive(k) or pa.types.is_decimal(k) or pa.types.is_null(k) for k in kinds):
        raise ArgumentError(f"{subject} must hold numbers or dates in estimate, lower and upper.")
    if len(result) > MAX_CELLS:
        raise ArgumentError(f"A table shows {MAX_CELLS:,} intervals of a result, not {len(result):,}.")
    return layout


def _unused(title: str, taken: Collection[str]) -> str:
    return _unused(f"ci_{title}", taken) if title in taken else title


def side_by_side(
    results: Mapping[str | None, pa.Table], percent: Mapping[str | None, bool | None], keys: int | None = None
) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """The columns that name the rows, and those of the cells. A lone result has the name None."""
    layouts = {name: _layout(name, result, keys) for name, result in results.items()}
    first, *others = layouts.values()
    for other in others:
        if set(other.keys) != set(first.keys):
            raise ArgumentError(f"The results must have the same keys, not {first.keys} and {other.keys}.")
    has_contrasts = any("contrast" in layout.names for layout in layouts.values())
    titles = [*first.keys, *[_unused("contrast", first.keys)] * has_contrasts]

    places: dict[Any, int] = {}
    columns: dict[tuple[str | None, Any, str], dict[int, str]] = {}
    for name, layout in layouts.items():
        seen: Counter[Any] = Counter()
        for row in python_rows(results[name]):
            shown, variable = layout.labelled(row), layout.get(row, "variable")
            texts = [_key_text(shown[key]) for key in first.keys]
            texts += [plain(layout.get(row, "contrast"))] * has_contrasts
            group = (tuple(texts), *(row[key] is None for key in first.keys))
            seen[group, variable] += 1  # rows that are named alike stay apart
            place = places.setdefault((*group, seen[group, variable]), len(places))
            columns.setdefault((name, variable, ""), {})[place] = cell(row, layout, percent.get(name))
            for field in filter(layout.names.__contains__, _CARRIED):
                columns.setdefault((name, variable, field), {})[place] = _CARRIED[field](
                    layout.get(row, field)
                )
        if not seen:
            columns[name, None, ""] = {}

    labels = {title: [each[0][i] for each in places] for i, title in enumerate(titles)}
    cells: dict[str, list[str]] = {}
    for parts, found in columns.items():
        title = _unused(" ".join(filter(None, map(plain, parts))) or "estimate", [*labels, *cells])
        cells[title] = [found.get(place, "") for place in range(len(places))]
    return labels, cells


def table(results: Any, *, percent: bool | Collection[str] | None = None) -> "pd.DataFrame":
    """Put results side by side, in one pandas frame of text cells such as `12.1 [10.9, 13.4]`.

    `results` is a result of any engine, or a dict that names several with the same keys. Each gets a column,
    or one for each of its variables, and another for its p-values. A cell shows two digits of its interval's
    width, and then its note. Subtotals are labelled `(all)`, and a missing key `(missing)`.

    Shares are percentages where their method tells that they are shares, as the default of `proportion` does.
    `percent` decides instead: True, False, or the names of the results to show so.

    >>> import pandas as pd, cisql
    >>> trips = pd.DataFrame({"line": ["A"] * 50 + ["B"] * 50, "delay": range(100)}).eval("late = delay > 40")
    >>> delay, late = trips.ci.mean("delay", by="line"), trips.ci.proportion("late", by="line")
    >>> cisql.table({"delay": delay, "late": late})
      line              delay                    late
    0    A  24.5 [20.4, 28.6]          18% [10%, 31%]
    1    B  74.5 [70.4, 78.6]  100.0% [92.9%, 100.0%]
    """
    import pandas as pd

    named: dict[str | None, Any] = {None: results}
    if isinstance(results, Mapping):
        named = {str(name): each for name, each in results.items()}
    if not named:
        raise ArgumentError("results must hold at least one result.")
    if percent is None or isinstance(percent, bool):
        chosen = dict.fromkeys(named, percent)
    elif isinstance(percent, Collection):
        listed = [percent] if isinstance(percent, str) else [*map(str, percent)]
        for name in (name for name in listed if name not in named):
            raise ArgumentError(
                f"percent names {name!r}, which is no result. {suggest(name, filter(None, named))}"
            )
        chosen = {name: name in listed for name in named}
    else:
        raise ArgumentError(f"percent must be True, False or the names of results, not {percent!r}.")
    labels, cells = side_by_side({name: as_arrow(each) for name, each in named.items()}, chosen)
    labels = {title: [*map(_inert, texts)] for title, texts in labels.items()}
    return pd.DataFrame({_inert(plain(title)): texts for title, texts in (labels | cells).items()}, dtype=str)
