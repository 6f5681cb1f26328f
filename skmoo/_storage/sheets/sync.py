"""`ask_sheet` and `tell_sheet`: keeping a run and a sheet consistent."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, nulled
from skmoo._checks import warn
from skmoo._reading.evaluations import Evaluations, Note, read_evaluations
from skmoo._results.records import CANCELLED, ENQUEUED, HELD, QUEUED, SHOWN, TOLD, WITHDRAWN
from skmoo._results.trials import Trials
from skmoo._space.description import describe_point
from skmoo._space.points import Space
from skmoo._space.section import read_request
from skmoo._storage.run import Run
from skmoo._storage.sheets.provenance import (
    RowFit,
    RowsWithoutId,
    SheetIdentity,
    TrialSnapshot,
    agree,
    known_trials,
)
from skmoo._storage.sheets.table import Row, SheetTable

_AS_NEW = "Leave the id empty for a new result"


def ask_sheet(run: Run, path: Path, n: int, worksheet: str | None, fixed: Any, same: Any) -> None:
    """Add held trials to a sheet.

    They are saved as queued, then written, and only then held. So if the process dies, they are
    either in the sheet or still in the queue.
    """
    trials, table = run.trials, SheetTable(path, worksheet, run.engine.history)
    request = read_request(run.engine.space, fixed, same)
    table.check_can_append(n)
    present = _as_ids([i for i in table.ids().values() if i is not None])
    if unknown := [*present[present >= trials.next_id], *_strangers(trials, table, present)]:
        raise ValueError(
            f"{table.place} has the id {min(unknown)}, which this run has not given. Is it "
            "another run's?"
        )
    note = {"written_to": SheetIdentity(table, run.path).name}
    with run.change(asks=True):
        _hold(trials, _as_ids(sorted(trials.queued.intersection(present.tolist()))))
        ids, V = run.engine.ask_in(request, n) if request else run.engine.ask(n)
        trials.mark(ids, ENQUEUED | SHOWN)
        trials.move(ids, QUEUED)
        for number in ids.tolist():
            trials.annotate(number, note)
        table.append(ids.tolist(), V, when_ready=run.save)
    _hold(trials, ids)
    try:
        run.save()
    except OSError as error:
        warn(f"{error} The sheet is written, and the checkpoint will learn that from it.")


def _strangers(trials: Trials, table: SheetTable, present: Ints) -> list[int]:
    """Return the ids in a sheet whose trials were never written to one and have other settings."""
    ids = [i for i in present.tolist() if trials.knows(i)]
    ids = [i for i in ids if trials.note_of(i).keys().isdisjoint(("written_to", "read_from"))]
    if not (known := known_trials(trials, _as_ids(ids))):
        return []
    rows = list(table.rows({i: trial.point for i, trial in known.items()}, trials.next_id))
    row_fit = RowFit(trials.history.space, rows, known)
    return [i for i, trial in known.items() if not row_fit.fits(trial)]


def _hold(trials: Trials, ids: Ints) -> None:
    trials.hand_out(ids)
    trials.mark(ids, HELD | SHOWN, without=ENQUEUED)


@dataclass
class _Changes:
    """The changes to a run that a sheet calls for."""

    new: list[tuple[Row, TrialSnapshot | None]] = field(default_factory=list)
    corrected: list[tuple[Row, TrialSnapshot]] = field(default_factory=list)
    erased: list[TrialSnapshot] = field(default_factory=list)
    to_hold: list[int] = field(default_factory=list)
    filled: dict[int, Any] = field(default_factory=dict)  # The values of trials that still wait.


def tell_sheet(run: Run, path: Path, worksheet: str | None) -> None:
    """Make a run agree with a sheet, all or nothing."""
    if not path.exists():
        raise FileNotFoundError(f"There is no sheet at {path}.")
    table = SheetTable(path, worksheet, run.engine.history)
    if table.is_named and table.file.title not in table.file.titles:
        raise ValueError(f"{path} has no worksheet {worksheet!r}, only {table.file.titles}.")
    trials, sheet = run.trials, SheetIdentity(table, run.path)
    changes = _changes(trials, table, sheet)
    if not any(vars(changes).values()):
        return
    with run.correction():
        _hold(trials, _as_ids(changes.to_hold))
        if changes.corrected:
            batch = _evaluations(trials, changes.corrected, table, sheet)
            trials.correct(_as_ids([trial.id for _, trial in changes.corrected]), batch)
        if n := len(changes.erased):
            _erase(trials, changes.erased)
            warn(f"{n} results were erased in {table.place}, so their points are pending again.")
        for number, values in changes.filled.items():
            trials.annotate(number, {"filled": values})
        if changes.new:
            batch = _evaluations(trials, changes.new, table, sheet)
            _add(trials, [row for row, _ in changes.new], batch)


def _changes(trials: Trials, table: SheetTable, sheet: SheetIdentity) -> _Changes:
    """Compare a sheet with the trials. Raise for a row that may belong to another run or file."""
    present = [i for i in table.ids().values() if i is not None and trials.knows(i)]
    known, changes = known_trials(trials, _as_ids(present)), _Changes()
    rows = list(table.rows({i: trial.point for i, trial in known.items()}, trials.next_id))
    row_fit = RowFit(trials.history.space, rows, known)
    loose = [row for row in rows if row.id is None and row.values]
    is_familiar = any(map(row_fit.fits, known.values()))
    without_id = RowsWithoutId(loose, _read_without_id(trials) if loose else [], sheet, is_familiar)
    for row in rows:
        if row.id in known:
            if cause := _note_change(changes, row, known[row.id], row_fit, sheet):
                raise table.id_fault(row.line, cause)
        elif row.line in without_id.corrections:
            changes.corrected.append((row, without_id.corrections[row.line]))
        elif row.values and row.line not in without_id.unchanged:
            changes.new.append((row, None))
    table.warn_of_the_rest(rows)
    strange = (
        row for row, t in changes.new if t and not row_fit.fits(t) and row_fit.has_company(t)
    )
    table.warn_of(
        [row.line for row in strange],
        "are far from the settings that were asked for, and are taken as they are. Is it another "
        "run's sheet?",
    )
    table.warn_of(
        [row.line for row, trial in changes.corrected if not sheet.is_named(trial.source)],
        "correct results that came from another file, of which this is taken to be a copy.",
    )
    strays = _stray_repeats(trials, rows, known, without_id, sheet)
    doubts = {
        "are new results. They resemble earlier rows, but this may not be the file that those "
        "came from. If they are corrections, forget the earlier results.": without_id.doubts,
        "have the same cells as results from another sheet, but this file does not look like its "
        "copy. They are not counted again. If they are replicates, give them to tell.": strays,
    }
    if sentences := [table.sentence(lines, words) for words, lines in doubts.items() if lines]:
        warn(" ".join(sentences))
    return changes


def _stray_repeats(
    trials: Trials,
    rows: list[Row],
    known: dict[int, TrialSnapshot],
    without_id: RowsWithoutId,
    sheet: SheetIdentity,
) -> list[int]:
    """Return the lines that repeat another sheet's results, unless that is over half of those."""
    repeats = {i: t.source for i, t in without_id.unchanged.items() if not sheet.is_named(t.source)}
    if not repeats:
        return []
    counts = Counter(repeats.values())
    for row in rows:
        if row.id in known and row.values and agree(row.values, known[row.id].values or [np.inf]):
            counts[known[row.id].source] += 1
    ids = trials.ids()
    told_ids = ids[trials.states[ids] == TOLD].tolist()
    sizes = Counter(trials.note_of(i).get("read_from") for i in told_ids)
    return sorted(i for i, source in repeats.items() if 2 * counts[source] <= sizes[source])


def _note_change(
    changes: _Changes, row: Row, trial: TrialSnapshot, row_fit: RowFit, sheet: SheetIdentity
) -> str:
    """Add to `changes` what a row with an id means for its trial, or return why it is refused."""
    source, fits = trial.source, row_fit.fits(trial)
    is_source = sheet.is_named(source)
    is_home = is_source or sheet.is_named(trial.note.get("written_to"))
    foreign = f"trial {trial.id} has other settings. Is this another run's sheet? {_AS_NEW}"
    if row.values is None:
        if trial.state == QUEUED and is_home and fits:
            changes.to_hold.append(trial.id)
        elif trial.state == TOLD and is_source:
            if row.point and not fits:
                return foreign
            changes.erased.append(trial)
        is_waiting = trial.values is None or trial in changes.erased[-1:]
        filled = row.filled and {"x": nulled(row.point), "values": row.filled}
        if is_waiting and is_home and filled != trial.note.get("filled"):
            changes.filled[trial.id] = filled
    elif trial.values is None:
        if not (fits or is_home):
            return foreign
        if is_home or not any(agree(row.values, old) for old in trial.earlier_values):
            changes.new.append((row, trial))
    elif not fits and trial.note.get("x") is None:
        return foreign
    elif agree(row.values, trial.values) and (
        source is None
        or trial.state == WITHDRAWN
        or (agree(row.point, trial.point) and not (is_source and row.std != trial.note.get("std")))
    ):
        pass
    elif not is_source and np.isnan(row.values).any() and np.isnan(trial.values).any():
        pass  # Both have failed.
    elif not is_source and any(agree(row.values, old) for old in trial.earlier_values):
        pass  # A copy from before a correction.
    elif trial.state == WITHDRAWN:
        changes.new.append((row, trial))
    elif is_source or (source is not None and (row_fit.is_copy(trial) or sheet.is_gone(source))):
        changes.corrected.append((row, trial))
    else:
        origin = "did not come from a sheet" if source is None else f"came from {source}"
        return (
            f"trial {trial.id} has another result, which {origin}. {_AS_NEW}, or to replace "
            "that one, forget it first"
        )
    return ""


def _read_without_id(trials: Trials) -> list[TrialSnapshot]:
    ids = trials.ids()
    ids = ids[(trials.flags[ids] & SHOWN == 0) & (trials.states[ids] >= TOLD)]
    is_read = [trials.note_of(i).get("read_from") is not None for i in ids.tolist()]
    return list(known_trials(trials, ids[np.array(is_read, dtype=bool)]).values())


def _add(trials: Trials, rows: list[Row], batch: Evaluations) -> None:
    """Tell new results.

    One without an id completes a trial at the same point whose id is unseen.
    """
    keys, ids = trials.history.space.keys(batch.V), _as_ids([row.id or -1 for row in rows])
    trials.mark(ids[ids >= 0], SHOWN)
    same = trials.find(keys[ids < 0])
    ids[ids < 0] = np.where(trials.flags[same] & SHOWN == 0, same, -1)
    trials.finish(ids, batch)
    if (
        not trials.history.objective_options.noisy
    ):  # A retry is needless once its point has a result.
        idle = trials.find(keys)
        trials.move(idle[(idle >= 0) & (trials.states[idle] == QUEUED)], CANCELLED)


def _erase(trials: Trials, erased: list[TrialSnapshot]) -> None:
    trials.withdraw(ids := _as_ids([trial.id for trial in erased]))
    for trial in erased:
        home = {"written_to": trial.source, "read_from": None}
        trials.annotate(trial.id, _replacing(trials, trial) | home)
    trials.reopen(ids)
    trials.mark(ids, HELD)


def _evaluations(
    trials: Trials,
    pairs: Sequence[tuple[Row, TrialSnapshot | None]],
    table: SheetTable,
    sheet: SheetIdentity,
) -> Evaluations:
    """Return rows as evaluations, each with the note of the trial that it is for."""
    history, rows = trials.history, [row for row, _ in pairs]
    schema = history.schema
    V, values = np.array([row.point for row in rows]), np.array([row.values for row in rows])
    F, G, H = np.split(values, np.cumsum([schema.F.width or 0, schema.G.width or 0]), axis=1)
    named = dict(zip(schema.G.labels("g"), G.T, strict=True)) if schema.ranges else G
    batch = read_evaluations(schema, V, F, named if G.size else None, H if H.size else None)
    causes = [f"Marked as failed in {sheet.path.name}." if bad else None for bad in batch.failed]
    notes = [(_replacing(trials, t) if t else {}) | {"read_from": sheet.name} for _, t in pairs]
    is_inside = history.space.contains(V)
    if len(outside := np.flatnonzero(~is_inside)):
        reasons = dict.fromkeys(_why_outside(history.space, V[[i]]) for i in outside[:20])
        words = f"lie outside the space: kept, but off the front. {' '.join(list(reasons)[:5])}"
        table.warn_of([rows[i].line for i in outside], words)
    batch = batch._replace(messages=causes, notes=notes).placed(is_inside)
    return batch.noted("std", [row.std for row in rows])


def _why_outside(space: Space, V: Floats) -> str:
    for (name, axis, *_), cells in zip(space.columns, space.cells, strict=True):
        if not axis.contains(V[:, cells])[0]:
            (value,) = axis.values(V[:, cells])
            return f"{name!r} must be {axis.allowed()}; got {value!r:.200}{axis.fault(value)}."
    return (
        "A row breaks the rule given as where."
        if space.spans(V)[0]
        else "A row is not a candidate."
    )


def _replacing(trials: Trials, trial: TrialSnapshot) -> Note:
    """Return a trial's note, with its present result among those that were replaced."""
    if trial.values is None:
        return trial.note
    history, values = trials.history, nulled(trial.values)
    n_obj, stop = history.F.width, history.F.width + history.G.width
    point = trial.note.get("x") or describe_point(history.space, np.array(trial.point))
    old = {"x": point, "f": values[:n_obj], "g": values[n_obj:stop], "h": values[stop:]}
    stale = {"x": None} if "x" in trial.note else {}
    return trial.note | stale | {"replaced": [*trial.note.get("replaced", ()), old]}


def _as_ids(numbers: list[int]) -> Ints:
    return np.array(numbers, dtype=np.int64)
