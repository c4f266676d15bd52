"""Read a report file, and check all of it before anything runs."""

import datetime
import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from cisql._errors import one_line
from cisql.core._errors import ArgumentError, choose, suggest
from cisql.core.call._options import OPTIONS
from cisql.core.diagnosis._diagnose import DIAGNOSED
from cisql.engines.sql.duckdb._evaluate import without_semicolon
from cisql.estimators._catalog import ESTIMATORS
from cisql.estimators._facts import fact
from cisql.output._checks import check_limits
from cisql.report.computing._diagnosis import diagnosis_task
from cisql.report.definition._baseline import Baseline, accepted_change, excluded_stretch, smallest_change
from cisql.report.definition._joined import Joined, in_order, inputs_of
from cisql.report.definition._section import Section
from cisql.report.definition._style import Style
from cisql.report.definition._task import Task, check_condition
from cisql.sources._files import is_sqlite
from cisql.sources._settings import READING, Settings, folded
from cisql.sources._sources import check_memory_limit, check_select, with_date
from cisql.sources._syntax import located

FORMAT = 1
MAX_SECTIONS = 100
MAX_SQL_NAME_BYTES = 63  # PostgreSQL cuts a longer name short
_MAX_BYTES = 1_000_000
_MAX_NAME_BYTES = 100
_EXPECTED = {
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
    "list_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
}


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


_SOURCE_FIELDS: dict[str, Any] = {
    **dict.fromkeys(("path", "database", "url_env"), (str | None, None)),
    **{name: (setting.kind | None, None) for name, setting in READING.items()},
}
_SourceKeys: Any = create_model("_SourceKeys", __base__=_Keys, **_SOURCE_FIELDS)


class _BaselineKeys(_Keys):
    where: str
    period: str
    confidence: float = 0.95
    side: str = "two-sided"
    load: bool = True
    min_change: Any = 0
    accept: list[Any] = Field(default_factory=list)
    exclude: list[Any] = Field(default_factory=list)


class _SectionKeys(_Keys):
    name: str
    source: str
    estimator: str
    columns: list[Any] = Field(default_factory=list)
    by: list[str] = Field(default_factory=list)
    where: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    within: list[Any] | None = None
    ignore_undecided: bool = False
    severity: str = "error"
    trend: str | None = None
    baseline: _BaselineKeys | None = None
    expected: list[Any] | None = None
    diagnose: Any = None
    unit: str | None = None
    percent: bool | None = None


class Output(_Keys):
    """The database that gets a table for each section."""

    url_env: str
    prefix: str = ""


class _ReportKeys(_Keys):
    format: int = FORMAT
    title: str | None = None
    memory_limit: str | None = None
    source: dict[str, _SourceKeys]
    section: list[_SectionKeys]
    output: Output | None = None
    labels: dict[str, str] = Field(default_factory=dict)


@dataclass(frozen=True)
class Report:
    title: str
    memory_limit: str | None
    sources: dict[str, Settings | Joined]
    sections: list[Section]
    output: Output | None


def _parse(path: Path) -> dict[str, Any]:
    with path.open("rb") as stream:
        content = stream.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise ArgumentError(f"A report file holds at most {_MAX_BYTES:,} bytes.")
    try:
        return tomllib.loads(
            content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except UnicodeError:
        raise ArgumentError("The text is not UTF-8, which TOML requires. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise ArgumentError(f"This is not valid TOML: {error}.") from None


def _problem(error: Any) -> str:
    """Values are never quoted, since one may be a URL in the wrong place."""
    place = error["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    if error["type"] == "extra_forbidden":
        owner = {1: _ReportKeys, 2: Output, 3: _SourceKeys if place[0] == "source" else _SectionKeys}.get(
            len(place), _BaselineKeys
        )
        return f"{key} is not a known key. {suggest(place[-1], owner.model_fields)}"
    if error["type"] == "missing":
        return f"{key} is missing."
    expected = "written [[section]]" if place == ("section",) else _EXPECTED.get(error["type"])
    return f"{key} must be {expected}." if expected else f"{key}: {error['msg']}."


def _settings(
    name: str, keys: _SourceKeys, names: list[str], folder: Path, date: datetime.date
) -> Settings | Joined:
    given = keys.model_dump(exclude_none=True)
    places = [key for key in ("path", "database", "url_env") if key in given]
    if not places and keys.query is not None:
        if extra := [key for key in given if key != "query"]:
            raise ArgumentError(f"{extra[0]} is for a file, but this source is only a query.")
        check_select("query", query := with_date(keys.query, date))
        return Joined(located(without_semicolon(query), folder), inputs_of(name, query, names))
    if len(places) != 1 or given[places[0]] in ("", "-"):
        raise ArgumentError("It needs exactly one of path, database and url_env, or only a query.")
    if keys.query is not None:
        if keys.path is not None:
            raise ArgumentError(
                "query goes with database or url_env, not with path. "
                "To query a file, add a source that is only a query."
            )
        given["query"] = with_date(keys.query, date)
        if keys.database is not None and not is_sqlite(folder / Path(keys.database).expanduser()):
            check_select("query", given["query"])
    if keys.database is not None:
        given["path"] = given.pop("database")
    settings = Settings(**given, folder=folder, prefix=f"source.{name}.")
    if keys.path is None:
        settings.require_fit("PostgreSQL" if keys.url_env else "DuckDB")
    return settings


def _baseline(keys: _BaselineKeys, by: list[str], date: datetime.date) -> Baseline:
    check_condition("baseline.where", condition := with_date(keys.where, date))
    confidence, side = (
        OPTIONS[key].check(f"baseline.{key}", getattr(keys, key)) for key in ("confidence", "side")
    )
    accept = [accepted_change(each, [key for key in by if key != keys.period]) for each in keys.accept]
    exclude = [*map(excluded_stretch, keys.exclude)]
    min_change = smallest_change(keys.min_change)
    return Baseline(
        keys.where, condition, date, keys.period, confidence, side, keys.load, *min_change, accept, exclude
    )


def _expected(listed: list[Any], keys: list[str]) -> list[list[Any]]:
    if not keys or not listed:
        raise ArgumentError("expected lists groups, so it needs by and at least one value.")
    groups = []
    for each in listed:
        values = each if isinstance(each, list) else [each]
        if isinstance(each, dict) and set(each) == set(keys):
            values = [each[key] for key in keys]
        if len(values) != len(keys) or any(isinstance(value, list | dict) for value in values):
            raise ArgumentError(
                f"expected must give a value for each of {keys}, for each group, not {each!r}."
            )
        groups.append(values)
    return groups


def _diagnosis(asked: Any, task: Task) -> Task | None:
    if not isinstance(asked, bool | dict | None):
        raise ArgumentError('diagnose must be true, false, or a table such as { cluster = "day" }.')
    suspects = asked if isinstance(asked, dict) else {}
    for key in suspects:
        if key not in (known := ("cluster", "serial")):
            raise ArgumentError(f"diagnose.{key} is not a known key. {suggest(key, known)}")
    found = None if asked is False else diagnosis_task(task, suspects, is_asked=bool(asked))
    if asked and found is None:
        raise ArgumentError(
            "diagnose judges only the default or textbook method, without further columns, of "
            f"{', '.join(DIAGNOSED)}."
        )
    return found


def _style(keys: _SectionKeys, task: Task, labels: dict[str, str]) -> Style:
    """Shares are percentages, unless the section gives them a unit of its own."""
    if keys.unit is not None and not re.fullmatch(r"[\w°%‰/²³·$€£¥₹₩ -]{1,20}", keys.unit):
        raise ArgumentError('unit must be up to 20 letters, digits or signs, such as "min", "$" or "km/h".')
    sign = fact(task.estimator.facts.percent, task.request.call.options)
    if keys.percent or (keys.percent is None and sign and keys.unit in (None, "%", sign)):
        return Style(keys.unit or sign or "%", True, labels)
    return Style(keys.unit or "", False, labels)


def _section(keys: _SectionKeys, report: _ReportKeys, date: datetime.date) -> Section:
    if not re.fullmatch(r"\w([\w .-]*\w)?", keys.name) or len(keys.name.encode()) > _MAX_NAME_BYTES:
        raise ArgumentError(
            f"name={keys.name!r} cannot name a file. Use up to {_MAX_NAME_BYTES} letters and digits, with "
            "spaces, dots, hyphens or underscores between them."
        )
    if next(other for other in report.section if folded(other.name) == folded(keys.name)) is not keys:
        raise ArgumentError(f"name={keys.name!r} is taken by an earlier section.")
    choose("source", keys.source, report.source)
    estimator = ESTIMATORS[choose("estimator", keys.estimator, ESTIMATORS)]
    where = None if keys.where is None else with_date(keys.where, date)
    by = keys.by if keys.trend is None or keys.trend in keys.by else [*keys.by, keys.trend]
    task = Task(estimator, keys.columns, by, keys.options, where, keys.trend)
    if keys.ignore_undecided and keys.within is None and keys.baseline is None:
        raise ArgumentError("ignore_undecided has no effect without within or baseline.")
    only_warns = choose("severity", keys.severity, ("error", "warn")) == "warn"
    if only_warns and keys.within is None and keys.baseline is None and keys.expected is None:
        raise ArgumentError("severity has no effect without within, baseline or expected.")
    if keys.baseline and where is None:
        raise ArgumentError(
            f'baseline needs a where for the rows of tonight, such as "{keys.baseline.period} = $date".'
        )
    within = None if keys.within is None else check_limits(keys.within)
    baseline = _baseline(keys.baseline, by, date) if keys.baseline else None
    section = Section(
        keys.name,
        task,
        keys.source,
        keys.where,
        within,
        baseline,
        ignore_undecided=keys.ignore_undecided,
        only_warns=only_warns,
        diagnosis=_diagnosis(keys.diagnose, task),
        must_diagnose=bool(keys.diagnose),
        style=_style(keys, task, report.labels),
    )
    if keys.expected is None:
        return section
    return replace(section, expected=_expected(keys.expected, section.groups))


def _check_output(output: Output, sections: list[_SectionKeys]) -> None:
    if not re.fullmatch(r"[A-Za-z_]\w*", output.url_env):
        raise ArgumentError("url_env names the environment variable that holds the URL, and is not the URL.")
    if not re.fullmatch(r"\w*", output.prefix):
        raise ArgumentError("prefix may hold letters, digits and underscores.")
    for name in (output.prefix + section.name for section in sections):
        if len(name.encode()) > MAX_SQL_NAME_BYTES:
            raise ArgumentError(f"A table's name has at most {MAX_SQL_NAME_BYTES} bytes, unlike {name!r}.")


def _checked(document: dict[str, Any], path: Path, date: datetime.date) -> Report:
    if (version := document.get("format", FORMAT)) != FORMAT:
        raise ArgumentError(f"format={version!r} is not known. This version of cisql reads format {FORMAT}.")
    try:
        keys = _ReportKeys.model_validate(document)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the better clue.
        ordered = sorted(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise ArgumentError(_first_few([_problem(each) for each in ordered])) from None
    if not 1 <= len(keys.section) <= MAX_SECTIONS:
        raise ArgumentError(f"A report holds 1 to {MAX_SECTIONS} sections, not {len(keys.section):,}.")
    check_memory_limit("memory_limit", keys.memory_limit)
    report, problems = Report(keys.title or path.stem, keys.memory_limit, {}, [], keys.output), []

    @contextmanager
    def noting(key: str) -> Iterator[None]:
        try:
            yield
        except ArgumentError as error:
            problems.append(f"{key}: {error}")

    for name, source in keys.source.items():
        with noting(f"source.{name}"):
            report.sources[name] = _settings(name, source, list(keys.source), path.parent, date)
    for name in report.sources:
        with noting(f"source.{name}"):
            in_order(name, report.sources)
    for number, section in enumerate(keys.section, 1):
        with noting(f"section[{number}]"):
            report.sections.append(_section(section, keys, date))
    if keys.output:
        with noting("output"):
            _check_output(keys.output, keys.section)
    if problems:
        raise ArgumentError(_first_few(problems))
    return report


def _first_few(problems: list[str]) -> str:
    return " Also: ".join(problems[:3]) + (f" And {len(problems) - 3} more." if len(problems) > 3 else "")


def read_report(path: Path) -> Callable[[datetime.date], Report]:
    """The file is read once, so that an edit cannot change a backfill halfway."""

    @contextmanager
    def naming_the_file() -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ArgumentError(one_line(error)) from None
        except ArgumentError as error:
            raise ArgumentError(f"{path}: {error}") from None

    with naming_the_file():
        document = _parse(path)
    return naming_the_file()(partial(_checked, document, path))
