"""Write the SQL macros in udfs/, and the index, from the declarations: `python -m cisql.sql._macros`."""

from collections import defaultdict
from collections.abc import Iterable

from cisql.core.planning._planning import PLANNERS
from cisql.estimators._catalog import declarations, index_text
from cisql.estimators._index import INDEX_FILE
from cisql.sql._connection import macro_folder
from cisql.sql._requests import STATS_FORMS, stats_form
from cisql.sql.writing._estimators import family_macros, macros_of, table_form
from cisql.sql.writing._figures import format_macro, planning_macro, pooling_macro, stats_macro
from cisql.sql.writing._summaries import Summaries
from cisql.sql.writing._text import Macro, literal

_HEADER = (
    "-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.\n"
)


def _catalog(macros: Iterable[Macro]) -> str:
    entries = sorted((m.name, ", ".join(m.listed), m.doc.partition("\n")[0]) for m in macros if m.listed)
    rows = ["    (" + ",\n     ".join(map(literal, entry)) + ")" for entry in entries]
    head = "-- Lists every function.\nCREATE OR REPLACE TEMP MACRO ci_functions() AS TABLE FROM (VALUES\n"
    return head + ",\n".join(rows) + "\n) AS functions(name, arguments, description);\n"


def generate() -> dict[str, str]:
    """The text of each generated file in udfs/."""
    summaries = Summaries()
    declared = {each.name: each for each in declarations()}
    estimators = [macros_of(each, summaries) for each in declared.values()]
    files: dict[str, list[Macro]] = defaultdict(list)
    for family in dict.fromkeys(each.estimator.family for each in estimators):
        files[family] += family_macros([each for each in estimators if each.estimator.family == family])
    for name in STATS_FORMS:
        # A form without a table estimator of its own name is the noncentrality of a statistic.
        owner = declared.get(name.partition("_from_")[0])
        files[owner.family if owner else "effect_sizes"].append(stats_macro(name, stats_form(name)))
    files["lists"] += (each.of_lists() for each in estimators)
    files["tables"] += table_form(estimators)
    files["planning"] += map(planning_macro, PLANNERS)
    files["pooling"].append(pooling_macro())
    files["tables"].append(format_macro())
    files["summaries"] += summaries.macros()

    texts = {name: "\n".join(macro.sql for macro in macros) for name, macros in files.items()}
    texts["catalog"] = _catalog(macro for macros in files.values() for macro in macros)
    return {f"{name}.sql": f"{_HEADER}\n{text}" for name, text in texts.items()}


if __name__ == "__main__":
    INDEX_FILE.write_text(index_text(), encoding="utf-8")
    for file, text in generate().items():
        (macro_folder() / file).write_text(text, encoding="utf-8")
