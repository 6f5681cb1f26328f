"""Which trial a row of a sheet belongs to.

A sheet carries no mark of its run: other runs give the same ids, and other files have the same
name. So a row is judged by its file, by its cells, and by how well the rows around it fit.
"""

import math
import os
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Ints
from skmoo._engine.matching import ROUNDING_RADIUS
from skmoo._results.records import TOLD
from skmoo._results.trials import Trials
from skmoo._results.upgrade import ANY_FOLDER, ANY_SHEET
from skmoo._space.points import Space
from skmoo._storage.sheets.table import Row


class Known(NamedTuple):
    """A trial as a sheet would show it. `values` are None without a result, NaN if it failed."""

    id: int
    state: int
    point: list[float]
    values: list[float] | None
    note: dict[str, Any]

    @property
    def earlier_values(self) -> list[list[float]]:
        """The results that corrections have replaced."""
        rows = ([*old["f"], *old["g"], *old["h"]] for old in self.note.get("replaced", ()))
        return [np.array(row, dtype=float).tolist() for row in rows]


def known_trials(trials: Trials, ids: Ints) -> dict[int, Known]:
    """Return some trials by id."""
    records = trials.records(ids)
    told = records.told.measured()
    values = np.where(told.failed[:, None], np.nan, np.hstack(told[1:4])).tolist()
    columns = ids.tolist(), records.states.tolist(), told.V.tolist(), values
    return {
        i: Known(i, state, point, own if trials.has_result(i) else None, note or {})
        for i, state, point, own, note in zip(*columns, told.notes or [{}] * told.size, strict=True)
    }


class Sheet:
    """The identity of a file: its folder and its name, whatever its suffix."""

    def __init__(self, path: Path, checkpoint: Path | None) -> None:
        self.path, self._base = path, Path() if checkpoint is None else checkpoint.parent
        # Relative to the checkpoint, so that a folder with both can be moved.
        self.name = os.fspath(path)
        if checkpoint is not None:
            with suppress(ValueError):  # On another drive.
                self.name = Path(os.path.relpath(path, self._base)).as_posix()
        self._answers: dict[str | None, bool] = {None: False, ANY_SHEET: True}

    def is_named(self, name: str | None) -> bool:
        """Say whether a name in a trial's note stands for this file."""
        if name not in self._answers:
            other = Path(os.path.normpath(self._base / str(name)))
            is_same = (other.parent, other.stem) == (self.path.parent, self.path.stem)
            self._answers[name] = is_same or name == ANY_FOLDER + self.path.stem
        return self._answers[name]


class Evidence:
    """How well rows with ids fit their trials. Those from one sheet vouch for each other."""

    def __init__(self, space: Space, rows: Sequence[Row], known: dict[int, Known]) -> None:
        pairs = [(row, known[row.id]) for row in rows if row.id in known and row.point]
        U, theirs = (
            space.encode(np.array([each[k].point for each in pairs]).reshape(-1, space.width))
            for k in (0, 1)
        )
        gaps = np.where(np.isnan(U) & np.isnan(theirs), 0, np.abs(U - theirs))
        # No other sheet has a real number by chance, unless it is a bound.
        has_mark: Any = ((gaps == 0) & np.isinf(space.n_levels) & (U > 0) & (U < 1)).any(axis=1)
        is_near: Any = (gaps < ROUNDING_RADIUS).all(axis=1)
        self._fits: dict[int, bool] = {}
        self._groups: dict[Any, list[tuple[bool, bool, bool | None]]] = defaultdict(list)
        for (row, trial), mark, near in zip(
            pairs, has_mark.tolist(), is_near.tolist(), strict=True
        ):
            is_same = None
            if row.values and trial.values and not np.isnan(row.values + trial.values).all():
                is_same = agree(row.values, trial.values)
            self._fits[trial.id] = mark or near or bool(is_same)
            self._groups[_origin(trial)].append((self._fits[trial.id], mark, is_same))
        self._verdicts = {origin: _verdicts(group) for origin, group in self._groups.items()}

    def fits(self, trial: Known) -> bool:
        """Say whether a trial's row has its settings or its result, or is among rows that do."""
        return self._fits.get(trial.id, False) or self._verdicts.get(_origin(trial), (False,))[0]

    def is_copy(self, trial: Known) -> bool:
        """Say whether the file repeats most of the results that came from a trial's sheet."""
        return self._verdicts.get(_origin(trial), (False, False))[1]

    def has_company(self, trial: Known) -> bool:
        """Say whether the file has other rows from a trial's sheet."""
        return len(self._groups[_origin(trial)]) > 1


def _origin(trial: Known) -> Any:
    return trial.note.get("written_to") or trial.note.get("read_from")


def _verdicts(group: list[tuple[bool, bool, bool | None]]) -> tuple[bool, bool]:
    fits, marks, results = zip(*group, strict=True)
    n_same = results.count(True)
    is_familiar = any(marks) or n_same > 0 or 2 * sum(fits) > len(group)
    return is_familiar, n_same >= max(results.count(False), 1)


def twins(
    rows: Sequence[Row], earlier: Sequence[Known], sheet: Sheet, is_familiar: bool
) -> tuple[dict[int, Known | None], list[int]]:
    """Find for rows without an id, by their line, the trials that they were read as before.

    None stands for a row that must be passed over. The list has the lines that could be
    corrections, in a file that has changed too much for that to be sure.
    """
    free, found = {trial.id: trial for trial in earlier}, dict[int, Known | None]()
    own = [t for t in earlier if t.state == TOLD and sheet.is_named(t.note["read_from"])]

    def pair(keyed: list[tuple[list[float], Known]], part: slice) -> dict[int, Known]:
        by_key: dict[str, list[Known]] = defaultdict(list)
        paired = {}
        for numbers, trial in reversed(keyed):
            by_key[_key(numbers[part])] += [trial] * (trial.id in free)
        for row in rows if by_key else ():
            if row.line not in found and (waiting := by_key.get(_key(_cells(row)[part]))):
                found[row.line] = paired[row.line] = free.pop(waiting.pop().id)
        return paired

    # The same cells are the same result, in whatever file.
    same = pair([(_cells(t), t) for t in earlier if t.state == TOLD], slice(None))
    gone = [t for t in earlier if t.state != TOLD]
    gone = [t for t in gone if sheet.is_named(t.note["read_from"]) or not _has_failed(t)]
    same |= pair([(_cells(t), t) for t in gone], slice(None))
    stale = [t for t in earlier if t.earlier_values and not sheet.is_named(t.note["read_from"])]
    pair([(t.point + t.earlier_values[-1], t) for t in stale], slice(None))
    found = dict.fromkeys(found)

    n_var = len(rows[0].point) if rows else 0
    edited = pair([(_cells(t), t) for t in own], slice(n_var))
    by_line = {row.line: row for row in rows}
    n_alike = sum(
        any(
            agree([a], [b]) for a, b in zip(by_line[line].values or (), t.values or (), strict=True)
        )
        for line, t in edited.items()
    )
    edited |= pair([(_cells(t), t) for t in own if not _has_failed(t)], slice(n_var, None))
    is_familiar |= any(sheet.is_named(trial.note["read_from"]) for trial in same.values())
    is_alone = len(own) == len(rows) == 1 and not own[0].note["read_from"].startswith(ANY_FOLDER)
    if is_familiar or is_alone or 2 * n_alike > len(own):
        return found, []
    return {line: None for line in found if line not in edited}, sorted(edited)


def agree(row: Sequence[float], other: Sequence[float]) -> bool:
    """Compare numbers to the digits that spreadsheets keep. NaN is equal to itself."""
    return all(
        math.isclose(a, b, rel_tol=1e-13) or (math.isnan(a) and math.isnan(b))
        for a, b in zip(row, other, strict=False)
    )


def _cells(row: Row | Known) -> list[float]:
    return [*row.point, *(row.values or ())]


def _has_failed(trial: Known) -> bool:
    return bool(trial.values and math.isnan(trial.values[0]))


def _key(numbers: list[float]) -> str:
    return " ".join(f"{number + 0.0:.9g}" for number in numbers)
