"""The table of a run's trials: the only place where the state of one changes."""

from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.lookup import row_keys
from skmoo._reading.curve import Curve
from skmoo._reading.evaluations import Evaluations, Note
from skmoo._results.columns import FEW_SLOTS, Columns
from skmoo._results.history import History
from skmoo._results.objective_options import ObjectiveOptions
from skmoo._results.records import (
    CANCELLED,
    EARLY,
    QUEUED,
    RUNNING,
    TOLD,
    UNUSED,
    WITHDRAWN,
    Records,
)
from skmoo._results.steps import fitted_to_steps
from skmoo._results.unfinished import AskedBatch, padded
from skmoo._space.points import Space


class Trials(Columns):
    """Others may read the columns, but only these methods change them."""

    @classmethod
    def of(
        cls,
        space: Space,
        records: Records,
        equality_tol: float,
        objective_options: ObjectiveOptions,
    ) -> "Trials":
        """Return the table that consists of some records."""
        trials = cls(History(space, records.batch.schema, equality_tol, objective_options))
        trials.insert(records)
        return trials

    def insert(self, records: Records) -> None:
        """Add trials under ids that are not in use, after those that are there."""
        self._give_slots()
        records = records.take(np.argsort(records.positions, kind="stable"))
        batch, ids, states = records[:3]
        self.reserve(int(ids.max(initial=0)) + 1)
        self._will_change(ids)
        for name in ("flags", "asked_at", "calls", "seconds"):
            getattr(self, name)[ids] = getattr(records, name)
        if len(rows := np.flatnonzero(states == TOLD)):
            self._append(ids[rows], batch.take(rows).restated(self.history.schema))
        if len(rows := np.flatnonzero(states != TOLD)):
            batch, ids, states = batch.take(rows), ids[rows], states[rows]
            self._add_points(self._batch(ids, batch.V))
            self._set_states(ids, np.where(states == EARLY, RUNNING, states))
            self._keep_notes(ids, batch)
            self.outside |= set(ids[batch.is_outside].tolist())
            has_result = np.flatnonzero(states >= WITHDRAWN)
            self._put_aside(ids[has_result], batch.take(has_result))
            # Stored rows keep their `turns`, and new trials must come after them.
            self.turns[ids] += records.positions[rows] - np.arange(len(rows))
            self._next_turn = int(self.turns[ids].max()) + 1

    def start(self, V: Floats, U: Floats, keys: Ints, tags: Floats, call: int) -> Ints:
        """Add running trials for points that the algorithm proposed. No array may change later."""
        first, n = self.next_id, len(V)
        if self.recent and first - next(iter(self.recent)) > FEW_SLOTS:
            self._give_slots()
        if (stop := first + n) > self.states.size:
            self.reserve(stop)
        self.next_id = stop
        where = first if n == 1 else slice(first, stop)
        self.states[where], self.asked_at[where], self.calls[where] = RUNNING, self.history.n, call
        self.n_pending += n
        ids = np.arange(first, stop)
        if n:
            self.recent[first] = AskedBatch(ids, V, U, keys, tags)
        if self.unsaved is not None:
            self.unsaved.update(range(first, stop))
        return ids

    def add(self, V: Floats, state: int, flags: int = 0) -> Ints:
        """Add trials that have not been handed out."""
        ids = np.arange(self.next_id, self.next_id + len(V))
        self.insert(Records.of(Evaluations.blank(V, self.history.schema), ids, state, flags))
        return ids

    def hand_out(self, ids: Ints) -> None:
        """Set trials to running. One that was handed out before keeps its place in the order."""
        self._give_slots()
        self._will_change(ids)
        self._give_turns(fresh := ids[self.asked_at[ids] < 0])
        self.asked_at[fresh] = self.history.n
        self._set_states(ids, RUNNING)

    def move(self, ids: Ints, state: int, goes_last: bool = False) -> None:
        """Change the state of trials that are not told."""
        self._give_slots()
        self._will_change(ids)
        self._set_states(ids, state)
        if goes_last:
            self._give_turns(ids)

    def mark(self, ids: Ints, flags: int, without: int = 0) -> None:
        """Set and clear flags."""
        self._will_change(ids)
        where: Any = ids.item() if len(ids) == 1 else ids
        self.flags[where] = self.flags[where] & ~without | flags

    def annotate(self, number: int, note: Note) -> None:
        """Add entries to the note of a trial that is not told. Its result will inherit them."""
        self._will_change(np.array([number]))
        self.notes[number] = _merged(self.notes.get(number), note)

    def follow(self, number: int, key: int, curve: Curve) -> None:
        """Keep the learning curve of a running trial, and let `find` know it by `key` too."""
        self._give_slots()
        if number not in (known := self._points.by_key.get(key, ())):
            self._points.by_key[key] = (*known, number)
        self.curves[number] = curve

    def set_aside(self, ids: Ints, batch: Evaluations, seconds: Any) -> None:
        """Keep results that arrived out of order, until it is their turn to be told."""
        self._give_slots()
        self._will_change(ids)
        self.seconds[ids] = seconds
        if batch.schema is not self.history.schema:
            self.history.append(batch.take(slice(0)))  # An empty batch passes on the schema.
        self._put_aside(ids, batch)
        self._keep_notes(ids, batch)

    def finish(
        self, ids: Ints, batch: Evaluations, seconds: Any = None
    ) -> tuple[Floats, Mask | None]:
        """Tell results; return their tags, and a mask of those that were not asked for, if any.

        An id of -1, or of a trial that is told already, stands for a new trial.
        """
        n, is_unasked = len(ids), None
        first = ids.item(0) if n else -1
        where: Any = first if n == 1 else slice(first, first + n)
        asked = self.recent.get(first)
        if asked is not None and (ids is asked.ids or ids.tobytes() == asked.ids.tobytes()):
            del self.recent[first]
            tags = asked.tags
        else:
            self._give_slots()
            is_running = n == 1 and first >= 0 and self.states[first] == RUNNING
            # The second most common case, so it has a fast path too.
            if is_running and self.asked_at[first] >= 0:
                tags = self._points.tags.rows[self.places[first], None]
            else:
                where = ids = self._with_new_ids(ids)
                self._will_change(ids)
                tags, is_unasked = self._take_off(ids)
                n = 0  # `_take_off` has already updated `n_pending`.
        if self.unsaved is not None or self._undo is not None:
            self._will_change(ids)
        self.n_pending -= n
        if self.notes or self.curves or self.aside or self.outside:
            batch = self._inherited(ids, batch)
        if batch.notes and self.history.objective_options.step_variable:
            batch = fitted_to_steps(self.history, batch)
        if seconds is not None:
            self.seconds[where if type(seconds) is float else ids] = seconds
        self._append(where, batch)
        return tags, is_unasked

    def finish_early(self) -> None:
        """Tell the results that wait for earlier ones. Use it only when no algorithm is running."""
        self.finish(early := self.early(), self.early_results(early))

    def withdraw(self, ids: Ints) -> None:
        """Take told trials out of the history. Their results stay known."""
        self._give_slots()
        history, rows = self.history, self.places[ids]
        gone, kept = history.evaluations(rows), np.delete(np.arange(history.n), rows)
        remaining = self.told_ids()[kept]
        self._will_change(np.concatenate([ids, remaining[kept != np.arange(len(kept))]]))
        self._new_history(history.evaluations(kept), history.space, history.objective_options)
        self.places[remaining], self.states[ids] = np.arange(len(kept)), WITHDRAWN
        self._add_points(self._batch(ids, gone.V))
        self._put_aside(ids, gone)
        self._keep_notes(ids, gone)
        self.outside = self.outside - set(ids.tolist()) | set(ids[gone.is_outside].tolist())

    def correct(self, ids: Ints, batch: Evaluations) -> None:
        """Give told trials other points and results, in their rows of the history."""
        history, order = self.history, np.arange(self.history.n)
        order[self.places[ids]] = history.n + np.arange(len(ids))
        self._will_change(ids)
        both = Evaluations.stack([history.evaluations().restated(batch.schema), batch])
        self._new_history(both.take(order), history.space, history.objective_options)

    def reframe(self, space: Space, objective_options: ObjectiveOptions) -> None:
        """Go on with other options, or with another `where` for the same space."""
        batch = self.history.evaluations()
        if space.rule is not None or batch.outside is not None:
            is_inside = space.contains(batch.V)
            self._will_change(self.told_ids()[is_inside == batch.is_outside])
            batch = batch.placed(is_inside)
        self._new_history(batch, space, objective_options)
        ids = self.in_state(RUNNING, QUEUED, CANCELLED, WITHDRAWN)
        outside = frozenset(ids[~space.contains(self.V(ids))].tolist())
        self._will_change(np.fromiter(outside ^ self.outside, np.int64))
        self.outside = outside
        self.move(np.array(sorted(outside & self.queued - self.aside.keys()), np.int64), CANCELLED)

    def reopen(self, ids: Ints) -> None:
        """Let withdrawn trials be running again, without their results."""
        self._will_change(ids)
        for i in ids.tolist():
            del self.aside[i]
        self.asked_at[ids] = -1
        self.hand_out(ids)

    def restart(self) -> None:
        """Prepare for a new algorithm: unfinished trials lose their tags and count as new."""
        ids = self.in_state(RUNNING, QUEUED)
        if self._undo is not None:
            self._remember(ids)
        self.asked_at[ids[self.asked_at[ids] >= 0]] = self.history.n
        self._points = self._points.without_tags()

    def become(self, stored: "Trials", ids: Ints, own: Ints) -> None:
        """Take over the table `stored`, after a replay has reached the same history.

        The pending trials `own` of this table are `ids` there. They keep the tags that the replayed
        algorithm gave them.
        """
        self._give_slots()
        stored._give_slots()
        tags = stored._points.tags
        tags.widen(self._points.tags.width, -1.0)
        tags.rows[stored.places[ids]] = padded(self._points.tags.rows[self.places[own]], tags.width)
        stored.asked_at[ids], stored.calls[ids] = self.asked_at[own], self.calls[own]
        vars(self).update(vars(stored), history=self.history)

    def _set_states(self, ids: Ints, states: Any) -> None:
        was_handed_out = self.asked_at[ids] >= 0
        self.n_pending -= int(np.count_nonzero(was_handed_out & (self.states[ids] == RUNNING)))
        self.states[ids] = states
        self.n_pending += int(np.count_nonzero(was_handed_out & (self.states[ids] == RUNNING)))
        self.queued.difference_update(ids.tolist())
        self.queued.update(ids[self.states[ids] == QUEUED].tolist())

    def _with_new_ids(self, ids: Ints) -> Ints:
        is_new, first = (ids < 0) | (self.states[ids] == TOLD), self.next_id
        self.reserve(first + int(np.count_nonzero(is_new)))
        ids = ids.copy()
        ids[is_new] = np.arange(first, self.next_id)
        return ids

    def _take_off(self, ids: Ints) -> tuple[Floats, Mask | None]:
        """Take trials out of the pending and the queued ones. Return what `finish` does."""
        was_asked, tags = self.was_asked(ids), self._points.tags
        found = np.full((len(ids), tags.width), -1.0)
        found[was_asked] = tags.rows[self.places[ids[was_asked]]]
        self.asked_at[ids[self.states[ids] == UNUSED]] = -1
        self._set_states(ids, TOLD)
        return found, None if was_asked.all() else ~was_asked

    def _inherited(self, ids: Ints, batch: Evaluations) -> Evaluations:
        """Move the trials' notes and curves into their results, and return those."""
        if self.outside and batch.outside is None:
            batch = batch._replace(outside=np.array([i in self.outside for i in ids.tolist()]))
        notes = []
        for i, note in zip(ids.tolist(), batch.notes or [None] * batch.size, strict=True):
            self.aside.pop(i, None)
            if curve := self.curves.pop(i, None):
                note = curve.note() | (note or {})
            note = _merged(self.notes.pop(i, None), note)
            notes.append({key: entry for key, entry in note.items() if key != "filled"} or None)
        return batch._replace(notes=notes if any(notes) else None)

    def _append(self, where: Any, batch: Evaluations) -> None:
        first = self.history.n
        self.history.append(batch)
        stop = self.history.n
        self.states[where] = TOLD
        self.places[where] = first if stop == first + 1 else np.arange(first, stop)

    def _new_history(
        self, batch: Evaluations, space: Space, objective_options: ObjectiveOptions
    ) -> None:
        self.history = History.of(space, batch, self.history.equality_tol, objective_options)

    def _put_aside(self, ids: Ints, batch: Evaluations) -> None:
        self.aside.update((i, (batch, row)) for row, i in enumerate(ids.tolist()))

    def _keep_notes(self, ids: Ints, batch: Evaluations) -> None:
        for i, note in zip(ids.tolist(), batch.notes or (), strict=False):
            if note:
                self.notes[i] = _merged(self.notes.get(i), note)

    def _batch(self, ids: Ints, V: Floats) -> AskedBatch:
        U = self.history.space.encode(V)
        return AskedBatch(ids, V, U, row_keys(U), np.empty((len(V), 0)))


def _merged(note: Note | None, later: Note | None) -> Note:
    """Join two notes, and the entries of their info."""
    note, later = note or {}, later or {}
    info = {"info": note["info"] | later["info"]} if "info" in note and "info" in later else {}
    return note | later | info
