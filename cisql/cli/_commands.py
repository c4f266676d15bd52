"""A command for each estimator, derived from its declaration."""

import inspect
import json
import re
from collections.abc import Callable, Collection
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from cisql._errors import complain, explained
from cisql._scratch import scratch_folder
from cisql.cli._flags import NOT_PASSED, Format, MemoryLimit, Output, flag, spelled
from cisql.core._errors import ArgumentError
from cisql.core.call._methods import AUTO
from cisql.core.call._options import OPTIONS
from cisql.core.summaries._roles import HELP, NUMBER_OR_COLUMN
from cisql.engines._handover import owned_table
from cisql.engines._request import as_list
from cisql.estimators._declare import Estimator
from cisql.output._checks import as_limit, check_limits
from cisql.output._layout import known_layout
from cisql.output._progress import progress
from cisql.output._writers import deliver, output_format, write
from cisql.report.computing._outcome import Outcome
from cisql.report.definition._section import Section
from cisql.report.definition._task import Task, lists_last, option_names
from cisql.sources._folders import matching
from cisql.sources._settings import READING, Settings, UnknownColumnError
from cisql.sources._sources import Source, check_memory_limit, open_duckdb

_FILE_HELP = (
    "CSV, Parquet, Arrow, JSON, a workbook, DuckDB or SQLite; a folder or a quoted glob; "
    "- for standard input; env:NAME for the server whose URL is in that variable."
)
_FOR_INTERVALS = ("trend", "within", "ignore_undecided", "plot", "funnel")
_SWITCHES = ("--ignore-undecided", "--funnel", "--margins")
_LISTS = {
    "y": f"{HELP['y']} It may be several.",
    "factor": f"{HELP['factor']} Give two for --compare interaction.",
}
_NEGATIVE = "\0"  # marks a word that is no flag, and cannot occur in a real argument


def _help(name: str) -> str:
    return OPTIONS[name].help if name in OPTIONS else HELP.get(name, f"The column of {name}.")


def _description(estimator: Estimator, flags: Collection[str]) -> str:
    """The declaration's docstring, with its arguments spelled as they are typed here."""

    def typed(found: re.Match[str]) -> str:
        name = found[1]
        if name in flags:
            return spelled(name)
        return name.upper() if name in estimator.positional and len(estimator.positional) > 1 else name

    parts = (" ".join(part.split()) for part in estimator.doc.split("\n\n"))
    return re.sub(r"`([^`]*)`", typed, "\n\n".join(parts))


def prepared(words: list[str]) -> list[str]:
    """A level such as -1 would be taken for a flag. After a flag it is that flag's value, and is safe.

    --within takes its limits as two words, or as one with a comma.
    """
    found: list[str] = []
    for word in words:
        before = found[-1] if found else ""
        if word.startswith("--within="):
            before, word = word.split("=", 1)
            found.append(before)
        if before == "--within":
            found += word.split(",") if word.count(",") == 1 else [word]
        elif found[-2:-1] == ["--within"] or (re.fullmatch("--[^=]+", before) and before not in _SWITCHES):
            found.append(word)
        else:
            found.append(_NEGATIVE * bool(re.match(r"-\.?\d", word)) + word)
    return found


def _is_repeated(estimator: Estimator, name: str) -> bool:
    return name in (estimator.procedure.listed, *estimator.procedure.unchecked)


def _option(estimator: Estimator, name: str) -> Any:
    """Every flag defaults to None, so that the declaration's own default applies."""
    kind: Any = str
    typed, metavar, text = spelled(name), "COLUMN", _help(name)
    if name in OPTIONS:
        kind = OPTIONS[name].kind
        metavar = {float: "NUMBER", int: "N", tuple: "A B", dict: "WORD|JSON", bool: ""}.get(kind, "WORD")
        typed += f"/--no-{typed[2:]}" if kind is bool else ""
        kind = {tuple: tuple[float, float], dict: str}.get(kind, kind)
    if name in NUMBER_OR_COLUMN:
        metavar = "NUMBER|COLUMN"
    if _is_repeated(estimator, name):
        kind, text = list[str], f"{text} Repeat it for more."
    if name == "method":
        text = f"One of: {', '.join(dict.fromkeys([AUTO, *estimator.procedure.suiting()]))}."
    if (default := estimator.defaults[name]) is not None:
        text += f" Default: {str(default).lower()}."
    return Annotated[kind | None, flag("Interval", metavar, text, typed)]


def _signature(estimator: Estimator) -> inspect.Signature:
    def argument(kind: Any, metavar: str, text: str) -> Any:
        return Annotated[kind, typer.Argument(metavar=metavar, help=text, show_default=False)]

    required, names = {"file": argument(str, "FILE", _FILE_HELP)}, estimator.positional
    annotations = {}
    if len(names) > 1:
        required |= {name: argument(str, name.upper(), _help(name)) for name in names}
        if lists_last(estimator):
            required[names[-1]] = argument(list[str], names[-1].upper(), _LISTS[estimator.procedure.listed])
    else:
        text = "The columns to bound; every numeric one if left out."
        annotations["words"] = argument(list[str] | None, "COLUMNS", text)
    annotations |= {
        "by": Annotated[
            list[str] | None, flag("Interval", "COLUMN", "Group by this. Repeat it, or write a,b.")
        ],
        **{name: _option(estimator, name) for name in option_names(estimator)},
        "trend": Annotated[
            str | None, flag("Interval", "COLUMN", "An ordered key to group by and to plot along.")
        ],
        "within": Annotated[
            tuple[str, str] | None,
            flag(
                "Check",
                "LOW HIGH",
                "Limits for every interval: numbers, inf, or columns. Exit 1 unless all pass.",
            ),
        ],
        "ignore_undecided": Annotated[
            bool | None, flag("Check", "", "Exit 1 only for a fail.", "--ignore-undecided")
        ],
        "format_": Format,
        "output": Output,
        "plot": Annotated[
            Path | None, flag("Output", "FILE", "Also draw the intervals: .png, .svg or .pdf.")
        ],
        "funnel": Annotated[
            bool | None, flag("Output", "", "Plot each estimate against its n, for many groups.", "--funnel")
        ],
        "where": Annotated[str | None, flag("Source", "SQL", "Use only the rows that meet this condition.")],
        **{
            name: Annotated[setting.kind | None, flag("Source", setting.metavar, setting.help)]
            for name, setting in READING.items()
        },
        "memory_limit": MemoryLimit,
    }
    if estimator.procedure.measures:
        annotations = {name: kind for name, kind in annotations.items() if name not in _FOR_INTERVALS}
    by_name = inspect.Parameter.KEYWORD_ONLY
    return inspect.Signature(
        [inspect.Parameter(name, by_name, annotation=a) for name, a in required.items()]
        + [inspect.Parameter(name, by_name, default=None, annotation=a) for name, a in annotations.items()]
    )


def _value(name: str, value: Any) -> Any:
    if isinstance(value, list):
        values = [_value(name, each) for each in value]
        return values if len(values) > 1 else values[0]
    if name in (*NUMBER_OR_COLUMN, "at", "q"):
        with suppress(ValueError):
            return float(value)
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


def _evaluate(source: Source, section: Section) -> Outcome:
    task = section.task
    try:
        if source.server:
            from cisql.report.computing._pushed import pushed

            if outcomes := pushed(source.server, [section], 0 if section.is_checked else None):
                return outcomes[0]
        if section.is_checked:
            from cisql.report.computing._scan import run_together

            return run_together(source, [section])[0]
        table = source.apply(task.needs, task.evaluate)
        return Outcome(section, table, known_layout(table.column_names, len(task.by)), [])
    except UnknownColumnError:
        split = [name.strip() for names in task.by for name in names.split(",")]
        if len(split) == len(task.by):
            raise
        by = split if task.trend not in split[:-1] else split[:-1]
        return _evaluate(source, replace(section, task=replace(task, by=by)))


def _section(estimator: Estimator, given: dict[str, Any]) -> Section:
    options = {name: _value(name, given[name]) for name in option_names(estimator) if given[name] is not None}
    words = given["words"] or [] if "words" in given else [given[name] for name in estimator.positional]
    words = [word for each in words for word in as_list(each)]
    by, trend = given["by"] or [], given["trend"]
    by = by if trend is None or trend in by else [*by, trend]
    task = Task(
        estimator, [word.removeprefix(_NEGATIVE) for word in words], by, options, given["where"], trend
    )
    if given["ignore_undecided"] and not given["within"]:
        raise ArgumentError("--ignore-undecided has no effect without --within.")
    within = check_limits([*map(as_limit, given["within"])], "--within") if given["within"] else None
    return Section(task.title, task, within=within, ignore_undecided=bool(given["ignore_undecided"]))


def _draw(outcome: Outcome, picture: Path, plot: Path, funnel: bool) -> None:
    from cisql.output import _plot
    from cisql.report.writing._wording import neutral_value

    section, task = outcome.section, outcome.section.task
    drawing = _plot.chart_of(
        outcome.table, outcome.layout, section.within, task.trend, (), neutral_value(task), funnel
    )
    figure = _plot.figure_of(drawing, _plot.interval_name(outcome.table, outcome.layout), task.title)
    if not _plot.save(figure, picture):
        complain(f"The font lacks some characters of {plot}. An .svg file would show them.")
    deliver(picture, plot)


def estimator_command(estimator: Estimator) -> Callable[..., int]:
    def command(file: str, output: Path | None, memory_limit: str | None, **given: Any) -> int:
        given = dict.fromkeys(_FOR_INTERVALS) | given
        plot: Path | None = given["plot"]
        file, section = file.removeprefix(_NEGATIVE), _section(estimator, given)
        path, url_env = (None, file.removeprefix("env:")) if file.startswith("env:") else (file, None)
        settings = Settings(path, url_env, **{name: given[name] for name in READING})
        kind = output_format(given["format_"], output)
        check_memory_limit("--memory-limit", memory_limit)
        if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise ArgumentError(f"--plot must end in .png, .svg or .pdf, not {plot.name!r}.")
        if given["funnel"] and not plot:
            raise ArgumentError("--funnel has no effect without --plot.")
        with explained(), scratch_folder() as scratch:
            if settings.path not in (None, "-") and (output or plot):
                refuse_overwriting([output, plot], matching(settings))
            with (
                progress("Reading") as step,
                closing(Source(settings, scratch, memory_limit, section.needs)) as source,
            ):
                step(f"Computing {estimator.name}")
                outcome = _evaluate(source, section)
                with closing(open_duckdb(scratch, memory_limit)) as writer:
                    rows, keys = writer.from_arrow(owned_table(outcome.table)), len(outcome.layout.keys)
                    write(rows, kind, scratch / "result", keys, section.within or ())
                if plot:
                    _draw(outcome, scratch / f"plot{plot.suffix}", plot, bool(given["funnel"]))
            deliver(scratch / "result", output)
        if not outcome.passed:
            complain(f"{outcome.name}: {outcome.summary}")
        return 0 if outcome.passed else NOT_PASSED

    command.__signature__ = signature = _signature(estimator)  # type: ignore[attr-defined]
    command.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    command.__doc__ = _description(estimator, option_names(estimator))
    return command
