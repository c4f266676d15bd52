"""How many rows each group has and uses, which a report states beside its intervals."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from sqlglot import exp, parse_one

from cisql.core.summaries._roles import KEYS, MAY_BE_MISSING
from cisql.engines._arrow import floats
from cisql.engines.sql.drivers._links import Link
from cisql.engines.sql.servers import _syntax as sql
from cisql.engines.sql.servers._evaluate import Plan
from cisql.engines.sql.servers._groups import Fetched


def census(
    link: Link, plan: Plan, ranges: Mapping[str, str], most: int, *, with_extremes: bool
) -> pa.Table | None:
    """A row for each group, or None if the groups and their levels number more than `most`.

    It holds the keys as _ci_k0..., and the counts `rows`, `levels`, `chosen` (the rows of no other level
    than a or b) and for each variable `used0`... Each column in `ranges` gives min_NAME and max_NAME, and
    `with_extremes` each variable of numbers gives min_x0 and max_x0...
    """
    source, columns, call = plan.queries.source, plan.columns, plan.request.call

    def read(name: str, is_key: bool = True) -> sql.Sql:
        template = columns[name].key if is_key else columns[name].number
        return sql.spelled(template or ":x", source.dialect, sql.theirs(name))

    names = [*plan.by, *filter(None, [plan.request.columns.get("factor")])]
    values = {f"ci_key{i}": read(name) for i, name in enumerate(names)}
    count_of = source.dialect.operations["count"]
    keys, outputs = [*values], {"count": count_of("*")}
    for i, variable in enumerate(plan.variables.columns):
        tests = [
            sql.is_present(read(name, role in KEYS or call.labels))
            for role, name in variable.items()
            if role not in MAY_BE_MISSING
        ]
        values[f"ci_complete{i}"] = sql.only_if(tests, exp.convert(1))
        outputs[f"used{i}"] = count_of(f"ci_complete{i}")
    for title, name in ranges.items():
        values[f"ci_{title}"] = read(name)
        outputs |= {f"{end}_{title}": f"{end}(ci_{title})" for end in ("min", "max")}
    numbers = {
        f"x{i}": each["x"]
        for i, each in enumerate(plan.variables.columns)
        if with_extremes and not call.labels
    }
    for title, name in numbers.items():
        values[f"ci_{title}"] = read(name, False)
        outputs |= {f"{end}_{title}": f"{end}(ci_{title})" for end in ("min", "max")}
    rows = source.select(*(value.as_(name) for name, value in values.items()))
    grouped = sql.grouped("ci_rows", keys, {f"ci_{name}": value for name, value in outputs.items()})
    select = parse_one(grouped, dialect=source.dialect.name, into=exp.Select).limit(most + 1)
    arrays = link.fetch_counted(source.counted(select, {"ci_rows": rows})).columns
    if len(arrays[0]) > most:
        return None

    labels = [plan.key(array, name) for array, name in zip(arrays, names, strict=False)]
    found = dict(zip(outputs, arrays[len(names) :], strict=True))
    count = found["count"].to_numpy()
    fetched = Fetched(
        labels[: len(plan.by)], dict(zip(["factor"], labels[len(plan.by) :], strict=False)), [count]
    )
    has_level = ~np.isnan(fetched.factor.columns["factor"]) if fetched.roles else np.ones(len(count), bool)
    is_chosen = ~np.isnan(fetched.arms(call.options)) | ~has_level if call.summary.split else True
    counts = {"rows": count, "levels": has_level, "chosen": count * is_chosen}
    counts |= {name: each.to_numpy() * is_chosen for name, each in found.items() if name.startswith("used")}

    groups = {f"_ci_k{i}": label for i, label in enumerate(fetched.labels)}
    for name, each in counts.items():
        groups[name] = np.bincount(fetched.owners, each, fetched.size).astype(np.int64)
    for title, name in ranges.items():
        for end in ("min", "max"):
            ends = plan.key(found[f"{end}_{title}"], name)
            groups[f"{end}_{title}"] = fetched.extreme(ends, greatest=end == "max")
    for name in (f"{end}_{title}" for title in numbers for end in ("min", "max")):
        groups[name] = fetched.extreme(
            pa.array(floats(found[name]), from_pandas=True), greatest=name.startswith("max")
        )
    return pa.table(groups)
