"""Write docs/reference/ from the declarations and docstrings: `python -m tools.reference`."""

import inspect
import textwrap
from contextlib import closing
from pathlib import Path

import cisql
from cisql.cli._main import _command
from cisql.estimators._catalog import FUNCTIONS
from cisql.estimators._help import meanings, offers, split_example
from cisql.estimators._shared import ADVICE, Shared

FOLDER = Path(__file__).parent.parent / "docs" / "reference"
HEADER = "<!-- Written by `make reference` from the code. Edit the docstrings, not this file. -->"
SHARED = ["by", *Shared.__annotations__]
# Each family's title, and the page that gives its formulas.
FAMILIES = {
    "one_sample": ("One sample", "methods/one-sample.md"),
    "metrics": ("Totals and formulas", "metrics.md"),
    "population": ("Prediction and tolerance", "methods/prediction-and-tolerance.md"),
    "comparisons": ("Comparisons", "methods/comparisons.md"),
    "experiments": ("Experiments", "methods/experiments.md"),
    "scores": ("Model scores", "methods/scores.md"),
    "quality": ("Quality", "methods/quality.md"),
    "effect_sizes": ("Effect sizes", "methods/comparisons.md#effect-sizes"),
    "one_way": ("Several levels", "methods/several-levels.md"),
    "resampling": ("Bootstrap", "methods/bootstrap.md"),
    "lifetimes": ("Lifetimes", "methods/lifetimes.md"),
    "diagnosis": ("Diagnosis", "checking.md"),
}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def coded(names):
    return ", ".join(f"`{name}`" for name in names)


def page_of(family):
    return family.replace("_", "-") + ".md"


def linked(estimator):
    return f"[`{estimator.name}`]({page_of(estimator.family)}#{estimator.name})"


def python_form(name, function):
    """The signature without its annotations, which print differently in each version of Python."""
    signature = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return f"{name}{inspect.Signature(plain)}"


def command_form(estimator):
    named = " ".join(estimator.positional).upper()
    return f"cisql {estimator.name} FILE {named if len(estimator.positional) > 1 else '[COLUMNS]'} [FLAGS]"


def forms(**by_front_end):
    """A call in each front end. A line breaks only after a comma."""
    lines = []
    for label, form in by_front_end.items():
        if form:
            held = form.replace(" ", "\0").replace(",\0", ", ")
            wrapped = textwrap.fill(
                held, 84, initial_indent=f"{label:8}", subsequent_indent=" " * 12, break_on_hyphens=False
            )
            lines.append(wrapped.replace("\0", " "))
    return "```text\n" + "\n".join(lines) + "\n```"


def shown(example):
    return f"```pycon\n{example}\n```" if example else ""


def methods_table(procedure):
    rows = [["a plain call", coded(procedure.suiting())]]
    for methods, options in offers(procedure).items():
        rows.append([" or ".join(f"`{name}`" for name in options), coded(methods)])
    return table(["for", "methods, the default first"], rows)


def estimator_entry(estimator, sql):
    name, arguments = estimator.name, meanings(estimator.signature.parameters, estimator.roles)
    own = [[f"`{each}`", text] for each, text in arguments.items() if each not in (*SHARED, "method")]
    python = python_form(f"cisql.{name}", getattr(cisql, name))
    return [
        f"## {name}",
        estimator.prose,
        shown(estimator.example),
        forms(Python=python, SQL=sql[name], shell=command_form(estimator)),
        table(["argument", "meaning"], own),
        f"Its [shared options](options.md) are {coded(each for each in arguments if each in SHARED)}.",
        methods_table(estimator.procedure) if "method" in arguments else "",
    ]


def family_page(family, members, sql):
    title, formulas = FAMILIES[family]
    entries = [part for each in members for part in estimator_entry(each, sql)]
    return [f"# {title}", f"The methods are explained [on their own page](../{formulas}).", *entries]


def other_entries(module, sql):
    """The public names that are no estimators: the functions, and then the classes."""
    found = {name: getattr(module, name) for name in module.__all__ if name not in FUNCTIONS}
    parts = []
    for name, each in sorted(found.items(), key=lambda item: (inspect.isclass(item[1]), item[0])):
        if callable(each):
            prose, example = split_example(inspect.getdoc(each))
            parts += [f"## {name}", prose, shown(example)]
        if inspect.isfunction(each):
            parts.append(forms(Python=python_form(f"{module.__name__}.{name}", each), SQL=sql.get(name)))
    return parts


def options_page():
    takers = [
        [linked(each), *("yes" if name in each.defaults else "" for name in ADVICE)]
        for each in FUNCTIONS.values()
        if set(ADVICE) & set(each.defaults)
    ]
    return [
        "# Shared options",
        "[Arguments and results](../using/results.md) and [Clusters, series and surveys](../dependence.md) "
        "show them in use.",
        table(["option", "meaning"], [[f"`{name}`", text] for name, text in meanings(SHARED, {}).items()]),
        "## Which estimators take them",
        "Every interval takes the options that this table leaves out. An estimator that is not listed takes "
        "none of these.",
        table(["estimator", *(f"`{name}`" for name in ADVICE)], takers),
        "## Where one is refused",
        table(["option", "what to do"], [[f"`{name}`", advice] for name, advice in ADVICE.items()]),
    ]


def flags_table(command, without=()):
    rows = []
    for each in _command(command).commands[command].params:
        if each.name not in without:
            flag = [each.opts[0]] if each.opts[0].startswith("-") else []
            rows.append([f"`{' '.join([*flag, each.metavar or '']).strip()}`", each.help])
    return table(["argument", "meaning"], rows)


def commands_page():
    return [
        "# Commands",
        "## cisql ESTIMATOR",
        "Each [estimator](README.md) is a command. Its options are flags, with `-` in place of `_`: "
        "`--n-resamples 999`. These are common to the commands that give intervals.",
        flags_table("mean", without=[*FUNCTIONS["mean"].defaults, "words"]),
        "## cisql query",
        flags_table("query"),
        "## cisql report",
        flags_table("report"),
    ]


def index_page(families):
    parts = [
        "# Reference",
        "Each estimator is `cisql.NAME(table, ...)` and `table.ci.NAME(...)` in Python, `ci_NAME(...)` or "
        "`FROM ci_NAME_by('table', columns, ['key'], ...)` in SQL, and `cisql NAME FILE ...` in a shell. "
        "`help(cisql.NAME)` shows its entry.",
        "There are also the [shared options](options.md), the [other functions](functions.md), the forms "
        "that start [from summaries](summaries.md), and the [commands](commands.md).",
    ]
    for family, members in families.items():
        rows = [[linked(each), each.headline] for each in members]
        parts += [f"## {FAMILIES[family][0]}", table(["estimator", "what it says"], rows)]
    return parts


def generate():
    """The text of each file in docs/reference/."""
    with closing(cisql.connect()) as connection:
        listed = connection.sql("SELECT name, arguments FROM ci_functions()").fetchall()
    sql = {name.removeprefix("ci_"): f"{name}({arguments})" for name, arguments in listed}
    present = sorted({each.family for each in FUNCTIONS.values()}, key=list(FAMILIES).index)
    families = {name: [each for each in FUNCTIONS.values() if each.family == name] for name in present}
    pages = {page_of(name): family_page(name, members, sql) for name, members in families.items()} | {
        "README.md": index_page(families),
        "options.md": options_page(),
        "commands.md": commands_page(),
        "functions.md": ["# Other functions", *other_entries(cisql, sql)],
        "summaries.md": [
            "# From summaries",
            "These take stored figures in place of rows: numbers, or arrays with an element for each group. "
            "Their options and methods are those of the estimator of the same name.",
            *other_entries(cisql.core, sql),
        ],
    }
    return {
        name: "\n\n".join(filter(None, [title, HEADER, *parts])) + "\n"
        for name, (title, *parts) in pages.items()
    }


if __name__ == "__main__":
    pages = generate()
    for stale in FOLDER.glob("*.md"):
        stale.unlink()
    for name, text in pages.items():
        (FOLDER / name).write_text(text, encoding="utf-8")
