"""Read a report file, and check all of it before anything runs."""

import datetime
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cisql.core._options import ArgumentError, choose, suggest
from cisql.estimators._declare import ESTIMATORS
from cisql.report._checks import Limits, check_limits
from cisql.report._errors import one_line
from cisql.report._settings import Settings, folded
from cisql.report._sources import check_memory_limit, check_select, with_date
from cisql.report._task import Task

FORMAT = 1
MAX_SECTIONS = 100
_MAX_BYTES = 1_000_000
_MAX_NAME_BYTES = 100
_EXPECTED = {
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "list_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
}


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class _SourceKeys(_Keys):
    path: str | None = None
    database: str | None = None
    url_env: str | None = None
    query: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    skip: int | None = None
    sheet: str | None = None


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
    trend: str | None = None


class _ReportKeys(_Keys):
    format: int = FORMAT
    title: str | None = None
    memory_limit: str | None = None
    source: dict[str, _SourceKeys]
    section: list[_SectionKeys]


@dataclass(frozen=True)
class Section:
    name: str
    source: str
    task: Task
    where: str | None  # as written, with $date
    within: Limits | None
    ignore_undecided: bool
    trend: str | None


@dataclass(frozen=True)
class Report:
    title: str
    memory_limit: str | None
    sources: dict[str, Settings]
    sections: list[Section]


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
        owner = _ReportKeys if len(place) == 1 else _SourceKeys if place[0] == "source" else _SectionKeys
        return f"{key} is not a known key. {suggest(place[-1], owner.model_fields)}"
    if error["type"] == "missing":
        return f"{key} is missing."
    expected = "written [[section]]" if place == ("section",) else _EXPECTED.get(error["type"])
    return f"{key} must be {expected}." if expected else f"{key}: {error['msg']}."


def _settings(name: str, keys: _SourceKeys, folder: Path, date: datetime.date) -> Settings:
    given = keys.model_dump(exclude_none=True)
    places = [key for key in ("path", "database", "url_env") if key in given]
    if len(places) != 1 or given[places[0]] in ("", "-"):
        raise ArgumentError("It needs exactly one of path, database and url_env.")
    if keys.query is not None:
        if keys.path is not None:
            raise ArgumentError("query goes with database or url_env, not with path.")
        given["query"] = with_date(keys.query, date)
        if keys.database is not None:
            check_select("query", given["query"])
    if keys.database is not None:
        given["path"] = given.pop("database")
    settings = Settings(**given, folder=folder, prefix=f"source.{name}.")
    if keys.path is None:
        settings.require_fit("PostgreSQL" if keys.url_env else "DuckDB")
    return settings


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
    if keys.ignore_undecided and keys.within is None:
        raise ArgumentError("ignore_undecided has no effect without within.")
    within = None if keys.within is None else check_limits(keys.within)
    return Section(keys.name, keys.source, task, keys.where, within, keys.ignore_undecided, keys.trend)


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
    report, problems = Report(keys.title or path.stem, keys.memory_limit, {}, []), []

    @contextmanager
    def noting(key: str) -> Iterator[None]:
        try:
            yield
        except ArgumentError as error:
            problems.append(f"{key}: {error}")

    for name, source in keys.source.items():
        with noting(f"source.{name}"):
            report.sources[name] = _settings(name, source, path.parent, date)
    for number, section in enumerate(keys.section, 1):
        with noting(f"section[{number}]"):
            report.sections.append(_section(section, keys, date))
    if problems:
        raise ArgumentError(_first_few(problems))
    return report


def _first_few(problems: list[str]) -> str:
    return " Also: ".join(problems[:3]) + (f" And {len(problems) - 3} more." if len(problems) > 3 else "")


def read_report(path: Path, date: datetime.date) -> Report:
    try:
        return _checked(_parse(path), path, date)
    except OSError as error:
        raise ArgumentError(one_line(error)) from None
    except ArgumentError as error:
        raise ArgumentError(f"{path}: {error}") from None
