"""Every engine gives the moments of more than two terms, for groups and for cells."""

import pickle
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pyarrow as pa
import pytest

import cisql
from cisql.core.call._procedure import Call
from cisql.core.summaries._build import build
from cisql.core.summaries._central import field_of
from cisql.core.summaries._reduce import totals_of
from cisql.core.summaries._rounding import refined
from cisql.core.summaries._summaries import Cells, Totals, totals_in
from cisql.core.summaries._terms import column
from cisql.engines.polars import _batches
from cisql.engines.sql.duckdb._totals import read_totals
from cisql.estimators._declare import Estimator
from cisql.sql.writing._summaries import Summaries

ROLES, CELL_KEYS, OFFSETS = ("x", "y", "z", "u"), ("cluster", "weights"), (0, 1e7)


def paired(count, **settings):
    return Totals("many", "paired", tuple(map(column, ROLES[:count])), ROLES[:count], **settings)


def as_they_are(cells):
    return cells


CASES = {
    "three by level": paired(3, split=True),
    "four with shape": paired(4, shape=True),
    "cells of four": Cells(paired(4), CELL_KEYS, as_they_are),
    "cells of three with shape, by level": Cells(paired(3, split=True, shape=True), CELL_KEYS, as_they_are),
}


def columns_at(offset):
    """Values that take the offset without rounding. Each term has a gap of its own."""
    rng, rows = np.random.default_rng(5), np.arange(160)
    values = np.round(rng.lognormal(size=(4, len(rows))).cumsum(axis=0) * 256) / 1024 + offset
    values[range(4), range(4)] = np.nan
    keys = {"g": rows * 0, "half": rows % 2, "cluster": rows // 80, "weights": 0.5 + rows // 2 % 2}
    return dict(zip(ROLES, values, strict=True)) | keys


def assert_fields(totals, fields, position, columns, offset, chosen):
    # Source: numpy.cov, and NumPy's means of the products of deviations.
    values = np.array([columns[role] for role in totals.columns]) - offset
    for level, prefix in enumerate(totals.parts):
        rows = chosen & ~np.isnan(values).any(axis=0) & ((columns["half"] == level) | (not totals.split))
        own, terms = values[:, rows], range(len(values))
        deviations = own - own.mean(axis=1, keepdims=True)
        expected = {field_of(pair): np.cov(own)[pair] for pair in combinations_with_replacement(terms, 2)}
        expected |= {field_of(each): deviations[[*each]].prod(axis=0).mean() for each in totals.higher}
        expected["n"] = rows.sum()
        assert {name: fields[prefix + name][position] for name in expected} == pytest.approx(
            expected, rel=1e-6
        )
        means = [fields[f"{prefix}mean{i}"][position] - offset for i in terms]
        assert means == pytest.approx(own.mean(axis=1), abs=1e-7)


class Recording(Call):
    """Writes the fields of its one group to a file, which a worker of Spark's can do too."""

    def run(self, fields, family=1):
        with np.errstate(all="ignore"):
            if isinstance(self.summary, Cells):
                found = next(build(self.summary, fields, self.options)).columns
            else:
                found = totals_of(self.summary, fields, self.options)
        self.options["file"].write_bytes(pickle.dumps(found))
        return cisql.core.mean_from_stats([9], [1], [1])


def assert_numpys(run, case, monkeypatch, folder):
    summary, file, usual = CASES[case], folder / "fields", Estimator.request

    def request(*args, **options):
        made = usual(*args, **options)
        call = Recording(
            **vars(made.call) | {"summary": summary, "options": made.call.options | {"file": file}}
        )
        return replace(made, call=call, columns={role: role for role in summary.columns} | made.columns)

    monkeypatch.setattr(Estimator, "request", request)
    monkeypatch.setattr(_batches, "_BATCH_ROWS", 67)
    name, *levels = ("mean_diff", "half", 0, 1) if summary.split else ("mean",)
    for offset in OFFSETS:
        columns = columns_at(offset)
        table = pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})
        run(name, table, "x", *levels, by="g")
        fields = pickle.loads(file.read_bytes())
        file.unlink()
        if isinstance(summary, Totals):
            assert_fields(summary, fields, 0, columns, offset, True)
            continue
        cells = [*zip(fields["cluster"], fields["weights"], strict=True)]
        assert len(set(cells)) == len(cells) == 4
        for position, (cluster, weight) in enumerate(cells):
            chosen = (columns["cluster"] == cluster) & (columns["weights"] == weight)
            assert_fields(totals_in(summary), fields, position, columns, offset, chosen)


@pytest.mark.parametrize("case", CASES)
def test_the_moments_are_numpys(engine, case, monkeypatch, tmp_path):
    if engine.is_sql:
        pytest.skip("a macro has only its own estimator's columns")
    assert_numpys(engine, case, monkeypatch, tmp_path)


@pytest.mark.parametrize("totals", [paired(3, split=True), paired(4)], ids=["three by level", "four"])
def test_a_generated_macro(totals):
    summaries = Summaries()
    name = summaries.macro(totals)
    with cisql.connect() as con:
        con.execute("".join(macro.sql for macro in summaries.macros() if macro.overloads))
        arguments = ", ".join([*totals.columns, *["half = 0", "half = 1"] * totals.split])
        for offset in OFFSETS:
            columns = columns_at(offset)
            sent = pa.table(con.from_arrow(pa.table(columns)).aggregate(f"{name}({arguments})"))[0]
            assert_fields(totals, refined(totals, read_totals(totals, sent)), 0, columns, offset, True)
