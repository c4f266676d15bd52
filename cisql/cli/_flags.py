"""What several commands share. It loads nothing heavy, so that --help need not either."""

from pathlib import Path
from typing import Annotated, Any

import typer

NOT_PASSED, WRONG_CALL, FAILED = 1, 2, 3


def flag(panel: str | None, metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Format = Annotated[
    str | None,
    flag("Output", "KIND", "table or cells (rounded), or csv, json or parquet (exact).", "--format"),
]
Output = Annotated[Path | None, flag("Output", "FILE", "Write here. The file's ending gives the format.")]
MemoryLimit = Annotated[str | None, flag("Source", "SIZE", "DuckDB's memory limit, such as 2GB.")]


def spelled(option: str) -> str:
    return "--" + option.replace("_", "-")
