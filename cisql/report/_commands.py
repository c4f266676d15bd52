"""A command for each estimator, derived from its declaration."""

import inspect
import json
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from cisql import _plot
from cisql.core._options import OPTIONS, ArgumentError
from cisql.estimators._declare import Estimator
from cisql.report._errors import explained
from cisql.report._files import matching
from cisql.report._progress import progress
from cisql.report._settings import Settings, UnknownColumnError
from cisql.report._sources import Source, check_memory_limit, open_duckdb, scratch_folder
from cisql.report._task import Task, option_names
from cisql.report._writers import deliver, output_format, write


def flag(panel: str | None, metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Format = Annotated[
    str | None, flag("Output", "KIND", "table (rounded), or csv, json or parquet (exact).", "--format")
]
Output = Annotated[Path | None, flag("Output", "FILE", "Write here. The file's ending gives the format.")]
MemoryLimit = Annotated[str | None, flag("Source", "SIZE", "DuckDB's memory limit, such as 2GB.")]

_FILE_HELP = (
    "CSV, Parquet, JSON Lines, xlsx or DuckDB; a quoted glob; - for standard input; env:NAME for PostgreSQL."
)
_READING: dict[str, tuple[type, str, str]] = {
    "query": (str, "SQL", "The SELECT that gives the rows of a DuckDB or PostgreSQL database."),
    "encoding": (str, "NAME", "The code page of text that is not Unicode, such as cp1252."),
    "delimiter": (str, "CHAR", "What separates the fields. Comma, semicolon, tab and | are detected."),
    "decimal": (str, "MARK", "The decimal mark, . or , where the numbers leave it open."),
    "skip": (int, "N", "How many lines come before the header."),
    "sheet": (str, "NAME", "The sheet of an xlsx workbook."),
}


def _option(estimator: Estimator, name: str) -> Any:
    """Every flag defaults to None, so that the declaration's own default applies."""
    kind: Any = str
    spelled, metavar, text = "--" + name.replace("_", "-"), "COLUMN", f"The column that holds the {name}."
    if name in OPTIONS:
        kind, text = OPTIONS[name].kind, OPTIONS[name].help
        metavar = {float: "NUMBER", int: "N", tuple: "A B", dict: "WORD|JSON", bool: ""}.get(kind, "WORD")
        spelled += f"/--no-{spelled[2:]}" if kind is bool else ""
        kind = {tuple: tuple[float, float], dict: str}.get(kind, kind)
    if name == "method":
        text = f"One of: {', '.join(estimator.procedure.methods)}."
    if (default := estimator.defaults[name]) is not None:
        text += f" Default: {str(default).lower()}."
    return Annotated[kind | None, flag("Interval", metavar, text, spelled)]


def _signature(estimator: Estimator) -> inspect.Signature:
    names = estimator.positional
    metavar, text = "COLUMNS", "The columns to bound; every numeric one if left out."
    if len(names) > 1:
        metavar = " ".join(names).upper()
        text = " ".join(f"{n.upper()}: {OPTIONS[n].help if n in OPTIONS else 'A column.'}" for n in names)
    annotations = {
        "words": Annotated[list[str] | None, typer.Argument(metavar=metavar, help=text, show_default=False)],
        "by": Annotated[
            list[str] | None, flag("Interval", "COLUMN", "Group by this. Repeat it, or write a,b.")
        ],
        **{name: _option(estimator, name) for name in option_names(estimator)},
        "format_": Format,
        "output": Output,
        "plot": Annotated[
            Path | None, flag("Output", "FILE", "Also draw the intervals: .png, .svg or .pdf.")
        ],
        "where": Annotated[str | None, flag("Source", "SQL", "Use only the rows that meet this condition.")],
        **{name: Annotated[kind | None, flag("Source", *words)] for name, (kind, *words) in _READING.items()},
        "memory_limit": MemoryLimit,
    }
    by_name = inspect.Parameter.KEYWORD_ONLY
    file = Annotated[str, typer.Argument(metavar="FILE", help=_FILE_HELP, show_default=False)]
    optional = [
        inspect.Parameter(name, by_name, default=None, annotation=a) for name, a in annotations.items()
    ]
    return inspect.Signature([inspect.Parameter("file", by_name, annotation=file), *optional])


def _value(name: str, value: Any) -> Any:
    if name in OPTIONS and OPTIONS[name].kind is dict and value.lstrip().startswith("{"):
        try:
            return json.loads(value)
        except json.JSONDecodeError as error:
            raise ArgumentError(f"--{name} is not valid JSON: {error}.") from None
    return value


def refuse_overwriting(outputs: list[Path | None], inputs: list[Path]) -> None:
    for output in outputs:
        if output and output.is_file() and any(path.exists() and output.samefile(path) for path in inputs):
            raise ArgumentError(f"{output} is the source, and would be overwritten.")


def _evaluate(source: Source, task: Task) -> tuple[Task, Any]:
    try:
        return task, source.apply(task.needs, task.evaluate)
    except UnknownColumnError:
        split = [name.strip() for names in task.by for name in names.split(",")]
        if len(split) == len(task.by):
            raise
        return _evaluate(source, replace(task, by=split))


def estimator_command(estimator: Estimator) -> Callable[..., None]:
    def command(
        file: str, output: Path | None, plot: Path | None, memory_limit: str | None, **given: Any
    ) -> None:
        options = {
            name: _value(name, given[name]) for name in option_names(estimator) if given[name] is not None
        }
        task = Task(estimator, given["words"] or [], given["by"] or [], options, given["where"])
        path, url_env = (None, file.removeprefix("env:")) if file.startswith("env:") else (file, None)
        settings = Settings(path, url_env, **{name: given[name] for name in _READING})
        kind = output_format(given["format_"], output)
        check_memory_limit("--memory-limit", memory_limit)
        if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise ArgumentError(f"--plot must end in .png, .svg or .pdf, not {plot.name!r}.")
        with explained(), scratch_folder() as scratch:
            if settings.path not in (None, "-"):
                refuse_overwriting([output, plot], matching(settings))
            with (
                progress("Reading") as step,
                closing(Source(settings, scratch, memory_limit)) as source,
            ):
                step(f"Computing {estimator.name}")
                task, result = _evaluate(source, task)
                with closing(open_duckdb(scratch, memory_limit)) as writer:
                    write(writer.from_arrow(result), kind, scratch / "result", len(task.by))
                if plot:
                    picture = scratch / f"plot{plot.suffix}"
                    _plot.save(_plot.plot(result, title=task.title), picture)
                    deliver(picture, plot)
            deliver(scratch / "result", output)

    command.__signature__ = signature = _signature(estimator)  # type: ignore[attr-defined]
    command.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    command.__doc__ = "\n\n".join(" ".join(part.split()) for part in estimator.doc.split("\n\n"))
    return command
