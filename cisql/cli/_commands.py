"""A command for each estimator, derived from its declaration."""

import inspect
import json
import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from cisql import _plot
from cisql.core._options import OPTIONS, ArgumentError
from cisql.estimators._declare import Estimator
from cisql.report._errors import complain, explained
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
    "date_format": (str, "FORM", "How dates are written, if not as 2026-03-01. For example %d/%m/%Y."),
    "skip": (int, "N", "How many lines come before the header."),
    "sheet": (str, "NAME", "The sheet of an xlsx workbook."),
}


_COLUMNS = {
    "x": "The column of values.",
    "y": "The column that is paired with it.",
    "factor": "The column whose levels are compared.",
    "time": "The column of lifetimes.",
    "event": "The column that is 1 where the event was seen, and 0 where the row is censored.",
    "observed": "The column of observed counts.",
    "expected": "The column of expected counts or shares.",
    "trials": "The column of trials, where the values are counts of successes.",
    "exposure": "The column of exposures, such as hours.",
}
_NEGATIVE = "\0"  # marks a word that is no flag, and cannot occur in a real argument


def _help(name: str) -> str:
    return OPTIONS[name].help if name in OPTIONS else _COLUMNS.get(name, f"The column of {name}.")


def shield_negatives(words: list[str]) -> list[str]:
    """A level such as -1 would be taken for a flag. After a flag it is that flag's value, and is safe."""
    return [
        _NEGATIVE + word if re.match(r"-\.?\d", word) and not re.fullmatch("--[^=]+", before) else word
        for before, word in zip(["", *words], words, strict=False)
    ]


def _option(estimator: Estimator, name: str) -> Any:
    """Every flag defaults to None, so that the declaration's own default applies."""
    kind: Any = str
    spelled, metavar, text = "--" + name.replace("_", "-"), "COLUMN", _help(name)
    if name in OPTIONS:
        kind = OPTIONS[name].kind
        metavar = {float: "NUMBER", int: "N", tuple: "A B", dict: "WORD|JSON", bool: ""}.get(kind, "WORD")
        spelled += f"/--no-{spelled[2:]}" if kind is bool else ""
        kind = {tuple: tuple[float, float], dict: str}.get(kind, kind)
    if name == "method":
        text = f"One of: {', '.join(estimator.procedure.methods)}."
    if (default := estimator.defaults[name]) is not None:
        text += f" Default: {str(default).lower()}."
    return Annotated[kind | None, flag("Interval", metavar, text, spelled)]


def _signature(estimator: Estimator) -> inspect.Signature:
    def argument(kind: Any, metavar: str, text: str) -> Any:
        return Annotated[kind, typer.Argument(metavar=metavar, help=text, show_default=False)]

    required, names = {"file": argument(str, "FILE", _FILE_HELP)}, estimator.positional
    annotations = {}
    if len(names) > 1:
        required |= {name: argument(str, name.upper(), _help(name)) for name in names}
    else:
        text = "The columns to bound; every numeric one if left out."
        annotations["words"] = argument(list[str] | None, "COLUMNS", text)
    annotations |= {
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
    return inspect.Signature(
        [inspect.Parameter(name, by_name, annotation=a) for name, a in required.items()]
        + [inspect.Parameter(name, by_name, default=None, annotation=a) for name, a in annotations.items()]
    )


def _description(estimator: Estimator) -> str:
    """The declaration's docstring, with its arguments spelled as they are typed here."""

    def typed(found: re.Match[str]) -> str:
        name = found[1]
        if name in option_names(estimator):
            return "--" + name.replace("_", "-")
        return name.upper() if name in estimator.positional and len(estimator.positional) > 1 else name

    parts = (" ".join(part.split()) for part in estimator.doc.split("\n\n"))
    return re.sub(r"`([^`]*)`", typed, "\n\n".join(parts))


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
        words = given["words"] or [] if "words" in given else [given[name] for name in estimator.positional]
        file, *words = (word.removeprefix(_NEGATIVE) for word in (file, *words))
        task = Task(estimator, words, given["by"] or [], options, given["where"])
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
                    if not _plot.save(_plot.plot(result, title=task.title), picture):
                        complain(f"The font lacks some characters of {plot}. An .svg file would show them.")
                    deliver(picture, plot)
            deliver(scratch / "result", output)

    command.__signature__ = signature = _signature(estimator)  # type: ignore[attr-defined]
    command.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    command.__doc__ = _description(estimator)
    return command
