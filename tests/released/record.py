"""Record a release: `python -m tests.released.record FOLDER`.

It writes the interface, the results of every named method, and the output of FOLDER/report/nightly.toml.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import sys
from itertools import combinations
from pathlib import Path
from unittest import mock

import pandas as pd
import polars as pl
import pyarrow as pa

import cisql
import cisql.cli
from cisql.estimators._catalog import ESTIMATORS
from tests.kit.calls import EXAMPLES, SHARED, Example, one_for_each, sound_table

NIGHT = "2026-03-01"


def _parameters(function):
    """Each parameter as [name, whether it goes by position], with its default if it has one."""
    return [
        [p.name, p.kind is not p.KEYWORD_ONLY, *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def _attributes(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return [name for name in [*fields, *vars(kind)] if not name.startswith("_")]


def python_names():
    found = {"functions": {}, "classes": {}, "values": []}
    for module in (cisql, cisql.core):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                found["classes"][path] = _attributes(value)
            elif callable(value):
                found["functions"][path] = _parameters(value)
            else:
                found["values"].append(path)
    return found


def accessors():
    frame, table = pd.DataFrame({"g": [1], "x": [1.0]}), pl.DataFrame({"g": [1], "x": [1.0]})
    owners = {
        "pandas frame": frame,
        "pandas series": frame["x"],
        "pandas groups": frame.groupby("g"),
        "pandas series groups": frame.groupby("g")["x"],
        "polars frame": table,
        "polars lazy": table.lazy(),
        "polars series": table["x"],
        "polars groups": table.group_by("g"),
        "polars lazy groups": table.lazy().group_by("g"),
        "polars expression": pl.col("x"),
    }
    return {kind: [name for name in dir(owner.ci) if name[0] != "_"] for kind, owner in owners.items()}


def sql_functions():
    """DuckDB's own account of each macro's parameters."""
    query = "SELECT function_name, parameters FROM duckdb_functions() WHERE function_name[:3] = 'ci_'"
    with cisql.connect() as connection:
        return dict(sorted(connection.sql(query).fetchall()))


def _help(*words):
    shown = io.StringIO()
    with contextlib.redirect_stdout(shown), mock.patch.dict("os.environ", COLUMNS="300", TERM="dumb"):
        assert cisql.cli.main([*words, "--help"]) == 0
    return re.sub(r"\x1b\[[\d;]*m", "", shown.getvalue())


def command_flags(command):
    return sorted(set(re.findall(r"(?<![\w-])--[a-z][\w-]*", _help(*command.split()))))


def describe():
    names = accessors()
    commands = ["", "query", "report", *names["pandas frame"]]
    return {
        **python_names(),
        "accessors": names,
        "sql": sql_functions(),
        "commands": {command: command_flags(command) for command in commands},
    }


def _examples():
    """Each named method: alone, with each combination of shared options, and on one side."""
    found = list(EXAMPLES)
    for name, declared in ESTIMATORS.items():
        honours = declared.procedure.honours
        for names in (each for n in range(1, 4) for each in combinations(honours, n)):
            options = declared.facts.claims[0].options | {each: SHARED[each] for each in names}
            found += [Example(name, options | {"method": each}) for each in declared.procedure.suiting(names)]
    for place, each in enumerate(one_for_each(lambda each: (each.name, each.options["method"]), found)):
        side = {"side": ["lower", "upper"][place % 2], "confidence": 0.9}
        found.append(Example(each.name, each.options | side))
    named = [each for each in found if each.options["method"] != "auto"]
    return one_for_each(lambda each: (each.name, repr(sorted(each.options.items()))), named)[::-1]


def result_of(table, name, arguments, options):
    result = getattr(cisql, name)(pd.DataFrame(table), *arguments, by="g", **options)
    return pa.Table.from_pandas(result, preserve_index=False)


def results():
    table = sound_table(0, (24, 96))
    table["x"] = table["x"] ** 2  # skewed, so that a method which began to allow for that would show
    table = {name: values.round(4).tolist() for name, values in table.items()}
    columns, calls = {}, []
    for each in _examples():
        with contextlib.suppress(cisql.ArgumentError):
            result = result_of(table, each.name, each.arguments, each.options)
            rows = [
                [float(f"{value:.9g}") if isinstance(value, float) else value for value in row.values()]
                for row in result.to_pylist()
            ]
            columns[each.name] = result.column_names
            calls.append([each.name, each.arguments, each.options, rows])
    return {"table": table, "columns": columns, "calls": calls}


def save(path, sections):
    """One line for each entry, so that a diff shows what changed."""

    def block(entries):
        if isinstance(entries, list):
            return "[\n" + ",\n".join(f"  {json.dumps(entry)}" for entry in entries) + "\n ]"
        return "{\n" + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items()) + "\n }"

    body = ",\n".join(f" {json.dumps(name)}: {block(entries)}" for name, entries in sections.items())
    Path(path).write_text("{\n" + body + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    save(folder / "interface.json", describe())
    save(folder / "results.json", results())
    report = folder / "report/nightly.toml"
    cisql.cli.main(["report", str(report), "--out", str(folder / "output"), "--date", NIGHT])
