"""What several commands share. It loads nothing heavy, so that --help need not either."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

import typer

from cisql.estimators._declare import Estimator

NOT_PASSED, WRONG_CALL, FAILED = 1, 2, 3


def flag(panel: str | None, metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Format = Annotated[
    str | None, flag("Output", "KIND", "table (rounded), or csv, json or parquet (exact).", "--format")
]
Output = Annotated[Path | None, flag("Output", "FILE", "Write here. The file's ending gives the format.")]
MemoryLimit = Annotated[str | None, flag("Source", "SIZE", "DuckDB's memory limit, such as 2GB.")]


def description(estimator: Estimator, flags: Collection[str]) -> str:
    """The declaration's docstring, with its arguments spelled as they are typed here."""

    def typed(found: re.Match[str]) -> str:
        name = found[1]
        if name in flags:
            return "--" + name.replace("_", "-")
        return name.upper() if name in estimator.positional and len(estimator.positional) > 1 else name

    parts = (" ".join(part.split()) for part in estimator.doc.split("\n\n"))
    return re.sub(r"`([^`]*)`", typed, "\n\n".join(parts))
