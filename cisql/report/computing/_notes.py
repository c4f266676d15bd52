"""The faults that a run hands to the next, between the core's arrays and a file in the run's folder."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cisql._errors import RunError
from cisql.core.monitoring._calendar import Calendar
from cisql.core.monitoring._faults import Faults
from cisql.core.monitoring._watch import CHECKS, OF_ALL_ROWS
from cisql.report.computing._groups import Identity
from cisql.report.definition._baseline import Fault, Notes
from cisql.report.definition._section import Section

FILE = "faults.json"
_FIGURES = ("slope", "lower", "upper", "halfway")


def _subject(section: Section) -> str:
    """Faults are forgotten when the section comes to measure something else."""
    assert section.baseline
    task = section.task
    options = {name: value for name, value in task.options.items() if name not in ("confidence", "method")}
    return json.dumps([task.title, task.by, options, section.baseline.period], sort_keys=True, default=str)


def recalled(section: Section) -> Notes | None:
    notes = section.baseline and section.baseline.notes
    return notes if notes and notes.subject == _subject(section) else None


def _acceptances(check: str, acceptances: Any) -> Any:
    """A change to any group may be one to the whole."""
    return ["".join(sorted(set(acceptances)))] if check in OF_ALL_ROWS else acceptances


def known_faults(
    notes: Notes | None, series: Mapping[Identity, int], acceptances: Any, calendar: Calendar
) -> dict[str, Faults]:
    """By check, those for which no change has been accepted since."""
    if notes is None:
        return {}
    is_recent, known = notes.tonight in calendar.names[calendar.earlier // 2 :], {}
    for check in CHECKS:
        rows: Mapping[Identity, int] = {(): 0} if check in OF_ALL_ROWS else series
        words = _acceptances(check, acceptances)
        faults = [
            each
            for each in notes.faults.get(check, [])
            if each.series in rows
            and each.accepted == words[rows[each.series]]
            and calendar.slots % len(each.level) == 0
        ]
        if faults or is_recent:
            known[check] = Faults(
                np.array([rows[each.series] for each in faults], np.int64),
                np.array([each.since for each in faults], object)[:, None],
                np.array([each.scale for each in faults], np.int64)[:, None],
                np.array([np.resize(each.level, calendar.slots) for each in faults], float).reshape(
                    -1, calendar.slots
                ),
                *(np.array([getattr(each, name) for each in faults], float)[:, None] for name in _FIGURES),
            )
    return known


def notes_of(
    section: Section,
    found: Mapping[str, Faults],
    series: Sequence[Identity],
    acceptances: Any,
    calendar: Calendar,
) -> Notes:
    faults = {}
    for check, each in found.items():
        names, words = [()] if check in OF_ALL_ROWS else series, _acceptances(check, acceptances)
        columns = [getattr(each, name)[:, 0].tolist() for name in ("since", "scale", *_FIGURES)]
        faults[check] = [
            Fault(names[row], words[row], level, *rest)
            for row, level, *rest in zip(each.series, each.level.tolist(), *columns, strict=True)
        ]
    return Notes(
        _subject(section), calendar.names[-1], {check: each for check, each in faults.items() if each}
    )


def _adapter() -> Any:
    from pydantic import ConfigDict, TypeAdapter  # which a plain command does not load

    return TypeAdapter(dict[str, Notes], config=ConfigDict(ser_json_inf_nan="strings"))


def write_notes(notes: Mapping[str, Notes], folder: Path) -> None:
    """By the section's name."""
    if notes:
        (folder / FILE).write_bytes(_adapter().dump_json(notes) + b"\n")


def with_notes(
    sections: Sequence[Section], night: str, out: Path, drafts: Mapping[str, Path]
) -> list[Section]:
    """With what the latest run before this night handed on. A backfill's drafts come before stored runs."""
    if not any(section.baseline for section in sections):
        return list(sections)
    folders = {
        path.name: path for path in out.iterdir() if re.fullmatch(r"\d{4}-\d\d-\d\d", path.name)
    } | dict(drafts)
    files = (folders[name] / FILE for name in sorted(folders, reverse=True) if name < night)
    if (file := next(filter(Path.is_file, files), None)) is None:
        return list(sections)
    try:
        notes = _adapter().validate_json(file.read_bytes())
    except ValueError:
        raise RunError(f"{file} is damaged. Run that date again, or delete the file.") from None
    return [
        replace(each, baseline=replace(each.baseline, notes=notes.get(each.name))) if each.baseline else each
        for each in sections
    ]
