"""Which trial a row of a sheet belongs to.

A sheet carries no mark of its run: other runs give the same ids, and other files have the same
name. So a row is judged by its file, by its cells, and by how well the rows around it fit.
"""

import math
import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Ints
from skmoo._engine.matching import ROUNDING_RADIUS
from skmoo._results.records import TOLD
from skmoo._results.trials import Trials
from skmoo._results.upgrade import ANY_FOLDER, ANY_SHEET
from skmoo._space.points import Space
from skmoo._storage.sheets.table import Row, SheetTable


class TrialSnapshot(NamedTuple):
    """A trial as a sheet would show it. `values` are None without a result, NaN if it failed."""

    id: int
    state: int
    point: list[float]
    values: list[float] | None
    note: dict[str, Any]

    @property
    def source(self) -> str | None:
        """The name of the sheet that its result came from."""
        return self.note.get("read_from")

    @property
    def has_failed(self) -> bool:
        return bool(self.values and math.isnan(self.values[0]))

    @property
    def earlier_values(self) -> list[list[float]]:
        """The results that corrections have replaced."""
        rows = ([*old["f"], *old["g"], *old["h"]] for old in self.note.get("replaced", ()))
        return [np.array(row, dtype=float).tolist() for row in rows]


def known_trials(trials: Trials, ids: Ints) -> dict[int, TrialSnapshot]:
    """Return snapshots of some trials, by id."""
    records = trials.records(ids)
    batch = records.batch.measured()
    values = np.hstack(batch[1:4])
    # A failure's values can be compared with a row only if they came from a sheet.
    is_sheets = np.array([name is not None for name in batch.entries("read_from")], dtype=bool)
    values[batch.failed & ~is_sheets] = np.nan
    columns = ids.tolist(), records.states.tolist(), batch.V.tolist(), values.tolist()
    return {
        i: TrialSnapshot(i, state, point, own if trials.has_result(i) else None, note or {})
        for i, state, point, own, note in zip(
            *columns, batch.notes or [{}] * batch.size, strict=True
        )
    }


class SheetIdentity:
    """A file or a worksheet, which can tell whether a sheet's name in a trial's note refers to it.

    A worksheet's name is "path[title]". No title has a bracket, and no path ends in one.
    """

    def __init__(self, table: SheetTable, checkpoint: Path | None) -> None:
        self._file, self._is_chosen = table.file, table.is_named
        self.path = path = table.file.path
        self._base, own = Path() if checkpoint is None else checkpoint.parent, os.fspath(path)
        if checkpoint is not None:  # Relative to it, so that a folder with both can be moved.
            with suppress(ValueError):  # Raised for a path on another drive.
                own = Path(os.path.relpath(path, self._base)).as_posix()
        self.name = own if table.file.title is None else f"{own}[{table.file.title}]"
        self._paths = {own, os.fspath(path), ANY_SHEET, ANY_FOLDER + path.stem}
        self.is_gone = cache(self._is_gone)

    def is_named(self, name: str | None) -> bool:
        """Say whether a name stands for this sheet."""
        path, title = _split(name or "")
        if name is None or path not in self._paths:
            return False
        if title is None:  # Earlier releases noted no title, and read the worksheet that fit best.
            return not self._file.rivals
        # Unless the user tells worksheets apart by name, renaming one changes nothing.
        return title == self._file.title or (not self._is_chosen and self.is_gone(name))

    def _is_gone(self, name: str) -> bool:
        """Say whether a sheet is no longer there, and so may have been renamed to this one."""
        path, title = _split(name)
        if title is not None and path in self._paths:
            return title not in self._file.titles
        return not (self._base / path).exists()


def file_of(name: str) -> str:
    """Return the path in a sheet's name."""
    return _split(name)[0]


def _split(name: str) -> tuple[str, str | None]:
    path, _, title = name.rpartition("[")
    return (path, title[:-1]) if path and name.endswith("]") else (name, None)


class RowFit:
    """How well rows with ids fit their trials.

    A row counts as fitting if most from its sheet do.
    """

    def __init__(self, space: Space, rows: Sequence[Row], known: dict[int, TrialSnapshot]) -> None:
        rows = [row for row in rows if row.id in known and row.point]
        trials = [known[row.id or 0] for row in rows]
        U = space.encode(np.reshape([row.point for row in rows], (-1, space.width)))
        theirs = space.encode(np.reshape([trial.point for trial in trials], (-1, space.width)))
        gaps = np.where(np.isnan(U) & np.isnan(theirs), 0, np.abs(U - theirs))
        # An equal real number is proof, since only a bound would be equal by chance.
        is_telling = np.isinf(space.n_levels) & (U > 0) & (U < 1)
        shares_a_number: Any = ((gaps == 0) & is_telling).any(axis=1)
        is_near: Any = (gaps < ROUNDING_RADIUS).all(axis=1)
        self._fitting: set[int] = set()
        self._counts: dict[Any, Counter[str]] = defaultdict(Counter)  # By the trials' sheet.
        for row, trial, is_sure, near in zip(rows, trials, shares_a_number, is_near, strict=True):
            counts = self._counts[_origin(trial)]
            if row.values and trial.values and not np.isnan(row.values + trial.values).all():
                is_same = agree(row.values, trial.values)
                counts["same results" if is_same else "other results"] += 1
                is_sure = is_sure or is_same
            counts.update(rows=1, sure=int(is_sure), fitting=int(is_sure or near))
            if is_sure or near:
                self._fitting.add(trial.id)

    def fits(self, trial: TrialSnapshot) -> bool:
        """Say whether a trial's row has its settings or its result, or most rows around it do."""
        counts = self._counts[_origin(trial)]
        is_familiar = 2 * counts["fitting"] + (counts["sure"] > 0) > counts["rows"]
        return is_familiar or trial.id in self._fitting

    def is_copy(self, trial: TrialSnapshot) -> bool:
        """Say whether the file repeats half or more of the results from a trial's sheet."""
        counts = self._counts[_origin(trial)]
        return counts["same results"] >= max(counts["other results"], 1)

    def has_company(self, trial: TrialSnapshot) -> bool:
        """Say whether the file has other rows from a trial's sheet."""
        return self._counts[_origin(trial)]["rows"] > 1


def _origin(trial: TrialSnapshot) -> Any:
    return trial.note.get("written_to") or trial.source


class RowsWithoutId:
    """Matches rows without an id to the trials that earlier reads have made of them.

    Attributes
    ----------
    unchanged : dict of int to Known
        The lines that have been read already, each with its trial.
    corrections : dict of int to Known
        The trial that each of some lines corrects.
    doubts : list of int
        Lines that count as new results, though they may be meant as corrections.
    """

    def __init__(
        self,
        rows: Sequence[Row],
        earlier: Sequence[TrialSnapshot],
        sheet: SheetIdentity,
        is_familiar: bool,
    ) -> None:
        """`is_familiar` says that the rows with ids show this to be the same file as before."""
        self._rows, self._free = {row.line: row for row in rows}, {trial.id for trial in earlier}
        current = [trial for trial in earlier if trial.state == TOLD]
        # Equal cells are the same result, in any file. The exception is a withdrawn failure, which
        # may happen again.
        gone = [
            t for t in earlier if t.state != TOLD and (sheet.is_named(t.source) or not t.has_failed)
        ]
        same = self._pair([*current, *gone], slice(None))
        outdated = (t for t in earlier if t.earlier_values and not sheet.is_named(t.source))
        same |= self._pair([t._replace(values=t.earlier_values[-1]) for t in outdated], slice(None))
        self.unchanged, sources = same, {trial.source for trial in same.values()}

        own = [trial for trial in current if sheet.is_named(trial.source)]
        n_var = len(rows[0].point) if rows else 0
        edited = self._pair(own, slice(n_var))
        n_alike = sum(_shares_a_result(row, edited[row.line]) for row in rows if row.line in edited)
        edited |= self._pair([trial for trial in own if not trial.has_failed], slice(n_var, None))
        # Edits count as corrections only in the same file. It may have been replaced by next week's
        # experiments.
        is_alone = len(own) == len(rows) == 1 and not str(own[0].source).startswith(ANY_FOLDER)
        is_familiar |= is_alone or any(map(sheet.is_named, sources)) or 2 * n_alike > len(own)
        self.corrections = edited if is_familiar else {}
        in_a_copy = self._pair(
            [trial for trial in current if trial.source in sources], slice(n_var)
        )
        self.doubts = sorted((edited | in_a_copy).keys() - self.corrections.keys())

    def _pair(self, trials: Sequence[TrialSnapshot], part: slice) -> dict[int, TrialSnapshot]:
        """Pair unmatched rows with unmatched trials that have the same `part` of the cells."""
        by_key, pairs = defaultdict(list), {}
        for trial in reversed(trials) if self._rows else ():
            if trial.id in self._free:
                by_key[_key(trial, part)].append(trial)
        for row in list(self._rows.values()) if by_key else ():
            if found := by_key.get(_key(row, part)):
                pairs[row.line] = found.pop()
                self._free.remove(pairs[row.line].id)
                del self._rows[row.line]
        return pairs


def agree(row: Sequence[float], other: Sequence[float]) -> bool:
    """Compare numbers to the digits that spreadsheets keep. NaN is equal to itself."""
    return all(
        math.isclose(a, b, rel_tol=1e-13) or (math.isnan(a) and math.isnan(b))
        for a, b in zip(row, other, strict=False)
    )


def _shares_a_result(row: Row, trial: TrialSnapshot) -> bool:
    return any(agree([a], [b]) for a, b in zip(row.values or (), trial.values or (), strict=True))


def _key(row: Row | TrialSnapshot, part: slice) -> str:
    return " ".join(f"{number + 0.0:.9g}" for number in [*row.point, *(row.values or ())][part])
