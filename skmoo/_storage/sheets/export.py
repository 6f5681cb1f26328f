"""The trials of a run as a table, for an exported file and for the report."""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Ints, nulled
from skmoo._reading.history import free_names
from skmoo._results.results import Results
from skmoo._storage.sheets.cells import cell_of
from skmoo._storage.sheets.files import Grid, TextSheet
from skmoo._storage.sheets.settings import Cells, setting_cells
from skmoo._storage.sheets.workbook import Workbook

_EXACT_INTEGERS = 10**15  # A spreadsheet keeps no more digits.


class TrialTable(NamedTuple):
    """Some trials as columns. `outputs` has the measured objectives and constraints."""

    ids: list[int]
    states: list[str]
    settings: dict[str, Cells]
    outputs: list[list[float | None]]
    stds: list[list[float | None]]  # The objectives' known standard errors, if any has some.
    messages: list[str | None]
    seconds: list[float | None]
    info: Cells


def tabulate(results: Results, ids: Ints, rows: Ints) -> TrialTable:
    """Return trials by id. With a step variable, `rows` picks the step to show of each, if >= 0."""
    trials, steps = results._trials(), results._all_results()
    records, name = trials.records(ids), trials.history.objective_options.step_variable
    batch = records.batch.measured()
    settings, outputs = setting_cells(trials.history.space, batch.V), np.hstack(batch[1:4])
    if name is not None and len(at_step := np.flatnonzero(rows >= 0)):
        outputs[at_step] = steps.outputs(rows[at_step])
        points = steps.space.named(steps.V.rows[rows[at_step]])
        for i, point in zip(at_step.tolist(), points, strict=True):
            if name in point:
                settings[name][name][i] = cell_of(point[name])
    for i, point in enumerate(batch.entries("x")):  # The space cannot hold these withdrawn points.
        for variable, columns in settings.items() if point else ():
            for k, cells in enumerate(columns.values()):
                cells[i] = cell_of(point[variable]) if variable in point and not k else None
    notes = [note or {} for note in batch.notes or [None] * batch.size]
    infos = [note.get("info") or note.get("user_attrs") or {} for note in notes]
    keys, stds = dict.fromkeys(key for info in infos for key in info), batch.std()
    return TrialTable(
        ids.tolist(),
        records.words(),
        settings,
        list(map(nulled, np.where(np.isfinite(outputs), outputs, np.nan).T.tolist())),
        [] if np.isnan(stds).all() else list(map(nulled, stds.T.tolist())),
        list(batch.messages or [None] * batch.size),
        [seconds or None for seconds in records.seconds.tolist()],
        {str(key): [_info_cell(info.get(key)) for info in infos] for key in keys},
    )


def export(results: Results, path: Path, front_only: bool) -> int:
    """Write the trials to a new .csv or .xlsx file, and return the number of rows."""
    if (suffix := path.suffix.lower()) not in (".csv", ".tsv", ".xlsx"):
        raise ValueError(f"The output must be a .csv or .xlsx file; got {path}.")
    file = Workbook(path, None) if suffix == ".xlsx" else TextSheet(path, None)
    columns = _columns(results, front_only)
    grid: Grid = [list(columns), *map(list, zip(*map(_exact, columns.values()), strict=True))]
    if isinstance(file, Workbook):
        file.check_room(len(grid), len(columns))
    file.append(grid, 0, has_decimal_commas=False, when_ready=lambda: None)
    return len(grid) - 1


def _columns(results: Results, front_only: bool) -> Cells:
    """Return the columns of a sheet, and after them what a sheet leaves out."""
    trials, history = results._trials(), results._history()
    front = history.front_ids()
    front_ids = trials.told_ids()[history.trial_rows(front)]
    ids, rows = (front_ids, front) if front_only else (trials.ids(), np.full(len(trials.ids()), -1))
    table, names = tabulate(results, ids, rows), results.objective_names_
    settings = {heading: cells for own in table.settings.values() for heading, cells in own.items()}
    has_failed = [state == "failed" for state in table.states]
    outputs = [
        [
            "failed" if bad and cell is None else cell
            for cell, bad in zip(own, has_failed, strict=True)
        ]
        for own in table.outputs
    ]
    others: list[tuple[str, list[Any]]] = [
        *zip(history.schema.labels(), outputs, strict=True),
        ("id", table.ids),
        *zip((f"{name}_std" for name in names), table.stds, strict=False),
        ("state", table.states),
        ("pareto", list(map(str, np.isin(ids, front_ids).tolist()))),
    ]
    if front_only and history.objective_options.noisy:
        others += zip(
            (f"{name}_estimate" for name in names), history.F.rows[front].T.tolist(), strict=True
        )
    others += [("message", table.messages), ("seconds", table.seconds), *table.info.items()]
    headings, cells = zip(*others, strict=True)
    named = dict(zip(free_names(headings, settings), cells, strict=True))
    id_heading = list(named)[len(outputs)]
    return {id_heading: named.pop(id_heading)} | settings | named


def _exact(cells: list[Any]) -> list[Any]:
    """Write as text the numbers that a spreadsheet would round, or could not tell apart."""
    integers = {cell for cell in cells if type(cell) is int}
    are_alike = any(type(cell) is float and cell in integers for cell in cells)
    if not (are_alike or any(abs(cell) >= _EXACT_INTEGERS for cell in integers)):
        return cells
    return [repr(cell) if type(cell) in (int, float) else cell for cell in cells]


def _info_cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=repr, skipkeys=True)
    is_missing = value is None or (isinstance(value, float) and math.isnan(value))
    return None if is_missing else cell_of(value)
