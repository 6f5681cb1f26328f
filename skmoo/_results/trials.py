"""The table of a run's trials: the only place where the state of one changes."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.lookup import find_near, row_keys
from skmoo._reading.curve import Curve
from skmoo._reading.evaluations import Evaluations, Note
from skmoo._results.aims import Aims
from skmoo._results.history import History
from skmoo._results.records import (
    CANCELLED,
    EARLY,
    ENQUEUED,
    QUEUED,
    RUNNING,
    TOLD,
    UNUSED,
    WITHDRAWN,
    Records,
)
from skmoo._results.unfinished import Batch, Unfinished, padded
from skmoo._space.points import Space

_COLUMNS = {
    "states": np.int8,
    "flags": np.int8,
    "asked_at": np.int32,
    "calls": np.int32,
    "seconds": np.float64,
    "places": np.int32,
    "turns": np.int32,
}
_FEW_SLOTS, _MOST_RESERVED = 64, 2**20

# Some ids, with their cells in each column and their entries in each dict, before a change.
_Before = tuple[Ints, list[Any], list[list[Any]]]


class Trials:
    """Columns that are indexed by id. `Records` says what most of them mean.

    The point and the result of a told trial are in the `history`, and its place is its row there.
    The place of any other trial is its slot among the unfinished points, and its turn orders it
    among those. Others may read the columns, but only these methods change them.
    """

    states: Ints
    flags: Ints
    asked_at: Ints
    calls: Ints
    seconds: Floats
    places: Ints
    turns: Ints

    def __init__(self, history: History) -> None:
        self.history, self.next_id = history, 1
        for name, dtype in _COLUMNS.items():
            setattr(self, name, np.zeros(1, dtype))
        self.n_pending = 0  # Trials that were handed out and are running.
        self.queued: set[int] = set()
        self.outside: frozenset[int] = frozenset()  # Unfinished trials that the space has left.
        self.unsaved: set[int] | None = None  # The ids that changed, if someone saves them.
        # Of the trials that are not told. Early and withdrawn results are rows of some evaluations.
        self.notes: dict[int, Note] = {}
        self.curves: dict[int, Curve] = {}
        self.aside: dict[int, tuple[Evaluations, int]] = {}
        # By their first ids, the latest batches. They usually come back as they are, and so get
        # slots only when something else is wanted of them.
        self.recent: dict[int, Batch] = {}
        self._points = Unfinished(history.space.width, history.space.n_free)
        self._next_turn, self._most_slots = 0, _FEW_SLOTS
        self._undo: list[_Before] | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # joblib and Dask can hand back arrays that are read-only.
        vars(self).update(state, **{name: np.array(state[name]) for name in _COLUMNS})

    @classmethod
    def of(cls, space: Space, records: Records, equality_tol: float, aims: Aims) -> "Trials":
        """Return the table that consists of some records."""
        trials = cls(History(space, records.told.schema, equality_tol, aims))
        trials.insert(records)
        return trials

    def ids(self) -> Ints:
        """Return all ids in rising order."""
        return np.flatnonzero(self.states[: self.next_id])

    def knows(self, number: int) -> bool:
        """Say whether an integer is the id of a trial."""
        return 0 <= number < self.next_id and self.states[number] != UNUSED

    def has_result(self, number: int) -> bool:
        """Say whether an integer is the id of a trial with a result, even a withdrawn one."""
        return self.knows(number) and (self.states[number] == TOLD or number in self.aside)

    def note_of(self, number: int) -> Note:
        """Return a trial's note."""
        if self.states[number] == TOLD:
            return self.history.notes.get(int(self.places[number]), {})
        return self.notes.get(number, {})

    def told_ids(self) -> Ints:
        """Return the id for each row of the history."""
        ids, found = np.empty(self.history.n, np.int64), np.flatnonzero(self.states == TOLD)
        ids[self.places[found]] = found
        return ids

    def in_state(self, *states: int) -> Ints:
        """Return the ids in some states other than TOLD, by their turns."""
        ids = self._slot_owners()
        ids = ids[ids >= 0]
        return self._by_turn(ids[np.isin(self.states[ids], states)])

    def pending(self) -> Ints:
        """Return the ids that were handed out and are running, in that order."""
        if not self.n_pending:
            return np.empty(0, np.int64)
        ids = self.in_state(RUNNING)
        return ids[self.asked_at[ids] >= 0]

    def queue(self) -> Ints:
        """Return the queued ids in the order in which they come: the user's own first."""
        ids = np.fromiter(self.queued, np.int64, len(self.queued))
        return ids[np.lexsort((self.turns[ids], self.flags[ids] & ENQUEUED == 0))]

    def early(self) -> Ints:
        """Return the ids whose results wait to be told, in the order asked."""
        ids = np.fromiter(self.aside, np.int64, len(self.aside))
        return self._by_turn(ids[self.states[ids] != WITHDRAWN])

    def was_asked(self, ids: Ints) -> Mask:
        """Mark the trials that were handed out, and are running or were given back."""
        states = self.states[ids]
        return (self.asked_at[ids] >= 0) & ((states == RUNNING) | (states == QUEUED))

    def V(self, ids: Ints) -> Floats:
        """Return the stored rows of trials that are not told."""
        self._give_slots()
        return self._points.V.rows.take(self.places[ids], axis=0)

    def U(self, ids: Ints) -> Floats:
        """Return the unit rows of trials that are not told."""
        self._give_slots()
        return self._points.U.rows.take(self.places[ids], axis=0)

    def find(self, keys: Ints, with_early: bool = False) -> Ints:
        """Return for each hash a trial at that point that has no result, or -1.

        None is given twice. A running one goes before a queued one, and that before a cancelled.
        """
        self._give_slots()
        states, by_key, found = self.states.data, self._points.by_key, []
        taken: set[int] = set()
        for key in keys.tolist():
            best, rank = -1, TOLD
            for i in by_key.get(key, ()):
                if states[i] < rank and i not in taken and (with_early or i not in self.aside):
                    best, rank = i, states[i]
            found.append(best)
            taken.add(best)
        return np.array(found, np.int64)

    def find_near(
        self, found: Ints, U: Floats, radius: float, eligible: Callable[[Ints], Mask]
    ) -> None:
        """Replace each -1 in `found` by the nearest trial within `radius`, if there is one.

        ``eligible(ids)`` marks the trials that may be taken.
        """
        ids = self._slot_owners()
        ids[~eligible(ids) | np.isin(ids, found)] = -1
        find_near(ids, self._points.U.rows, U, radius, found)

    def records(self, ids: Ints) -> Records:
        """Return some trials."""
        self._give_slots()
        states, schema = self.states[ids].astype(np.int64), self.history.schema
        is_told = states == TOLD
        stamps = self.asked_at[ids], self.calls[ids], self.seconds[ids]
        if is_told.all():
            rows = self.places[ids]
            return Records(
                self.history.evaluations(rows), ids, states, self.flags[ids], rows, *stamps
            )
        has_result = np.array([i in self.aside for i in ids.tolist()], dtype=bool)
        groups = [np.flatnonzero(is_told), np.flatnonzero(has_result)]
        groups.append(np.flatnonzero(~is_told & ~has_result))
        others = ids[np.concatenate(groups[1:])].tolist()
        blank = Evaluations.blank(self.V(ids[groups[2]]), schema)
        rest = Evaluations.stack([*self._set_aside(ids[groups[1]]), blank])._replace(
            notes=list(map(self.notes.get, others)),
            outside=np.array([i in self.outside for i in others]),
        )
        told = Evaluations.stack([self.history.evaluations(self.places[ids[groups[0]]]), rest])
        told = told.take(np.concatenate(groups).argsort())
        states[has_result & (states != WITHDRAWN)] = EARLY
        positions = np.where(is_told, self.places[ids], self.turns[ids])
        return Records(told, ids, states, self.flags[ids], positions, *stamps)

    def insert(self, records: Records) -> None:
        """Add trials under ids that are not in use, after those that are there."""
        self._give_slots()
        records = records.take(np.argsort(records.positions, kind="stable"))
        told, ids, states = records[:3]
        self.reserve(int(ids.max(initial=0)) + 1)
        self._will_change(ids)
        for name in ("flags", "asked_at", "calls", "seconds"):
            getattr(self, name)[ids] = getattr(records, name)
        if len(rows := np.flatnonzero(states == TOLD)):
            self._append(ids[rows], told.take(rows).restated(self.history.schema))
        if len(rows := np.flatnonzero(states != TOLD)):
            told, ids, states = told.take(rows), ids[rows], states[rows]
            self._add_points(self._batch(ids, told.V))
            self._set_states(ids, np.where(states == EARLY, RUNNING, states))
            self._keep_notes(ids, told)
            self.outside |= set(ids[told.is_outside].tolist())
            has_result = np.flatnonzero(states >= WITHDRAWN)
            self._put_aside(ids[has_result], told.take(has_result))
            # The rows in a file keep their turns, which later ones must follow.
            self.turns[ids] += records.positions[rows] - np.arange(len(rows))
            self._next_turn = int(self.turns[ids].max()) + 1

    def reserve(self, next_id: int) -> None:
        """Let the ids below `next_id` count as given."""
        if next_id > len(self.states):
            expected = min(self.history.V.expected, _MOST_RESERVED)
            capacity = max(next_id + next_id // 4, expected) + 64
            for name, dtype in _COLUMNS.items():
                column = np.zeros(capacity, dtype)
                column[: self.next_id] = getattr(self, name)[: self.next_id]
                setattr(self, name, column)
        if next_id > self.next_id:
            self.next_id = next_id

    def start(self, V: Floats, U: Floats, keys: Ints, tags: Floats, call: int) -> Ints:
        """Add running trials for points that the algorithm proposed. No array may change later."""
        first, n = self.next_id, len(V)
        if self.recent and first - next(iter(self.recent)) > _FEW_SLOTS:
            self._give_slots()
        if (stop := first + n) > self.states.size:
            self.reserve(stop)
        self.next_id = stop
        where = first if n == 1 else slice(first, stop)
        self.states[where], self.asked_at[where], self.calls[where] = RUNNING, self.history.n, call
        self.n_pending += n
        ids = np.arange(first, stop)
        if n:
            self.recent[first] = Batch(ids, V, U, keys, tags)
        if self.unsaved is not None:
            self.unsaved.update(range(first, stop))
        return ids

    def add(self, V: Floats, state: int, flags: int = 0) -> Ints:
        """Add trials that have not been handed out."""
        ids = np.arange(self.next_id, self.next_id + len(V))
        self.insert(Records.of(Evaluations.blank(V, self.history.schema), ids, state, flags))
        return ids

    def hand_out(self, ids: Ints) -> None:
        """Let trials be running. One that was given back keeps its place among the pending."""
        self._give_slots()
        self._will_change(ids)
        self._give_turns(fresh := ids[self.asked_at[ids] < 0])
        self.asked_at[fresh] = self.history.n
        self._set_states(ids, RUNNING)

    def move(self, ids: Ints, state: Any, goes_last: bool = False) -> None:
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
        """Keep the curve of a trial under way, and from now on find the trial by `key` too."""
        self._give_slots()
        if number not in (known := self._points.by_key.get(key, ())):
            self._points.by_key[key] = (*known, number)
        self.curves[number] = curve

    def set_aside(self, ids: Ints, told: Evaluations, seconds: Any) -> None:
        """Keep the results of running trials until it is their turn to be told."""
        self._give_slots()
        self._will_change(ids)
        self.seconds[ids] = seconds
        if told.schema is not self.history.schema:
            self.history.append(told.take(slice(0)))  # It learns the names.
        self._put_aside(ids, told)
        self._keep_notes(ids, told)

    def early_results(self, ids: Ints) -> Evaluations:
        """Return what `set_aside` has kept, as `finish` takes it."""
        parts = self._set_aside(ids) or [Evaluations.blank(self.V(ids), self.history.schema)]
        return Evaluations.stack(parts)._replace(notes=None, outside=None)

    def finish(
        self, ids: Ints, told: Evaluations, seconds: Any = None
    ) -> tuple[Floats, Mask | None]:
        """Tell results; return their tags, and a mask of those that were not asked for, if any.

        An id of -1, or of a trial that is told already, stands for a new trial.
        """
        n, is_unasked = len(ids), None
        first = ids.item(0) if n else -1
        where: Any = first if n == 1 else slice(first, first + n)
        batch = self.recent.get(first)
        if batch is not None and (ids is batch.ids or ids.tobytes() == batch.ids.tobytes()):
            del self.recent[first]
            tags = batch.tags
        else:
            self._give_slots()
            if (
                n == 1
                and first >= 0
                and self.states[first] == RUNNING
                and self.asked_at[first] >= 0
            ):
                tags = self._points.tags.rows[self.places[first], None]
            else:
                where = ids = self._with_new_ids(ids)
                self._will_change(ids)
                (tags, is_unasked), n = self._take_off(ids), 0
        if self.unsaved is not None or self._undo is not None:
            self._will_change(ids)
        self.n_pending -= n
        if self.notes or self.curves or self.aside or self.outside:
            told = self._inherited(ids, told)
        if seconds is not None:
            self.seconds[where if type(seconds) is float else ids] = seconds
        self._append(where, told)
        return tags, is_unasked

    def withdraw(self, ids: Ints) -> None:
        """Take told trials out of the history. Their results stay known."""
        self._give_slots()
        history, rows = self.history, self.places[ids]
        gone, kept = history.evaluations(rows), np.delete(np.arange(history.n), rows)
        remaining = self.told_ids()[kept]
        self._will_change(np.concatenate([ids, remaining[kept != np.arange(len(kept))]]))
        self._new_history(history.evaluations(kept), history.space, history.aims)
        self.places[remaining], self.states[ids] = np.arange(len(kept)), WITHDRAWN
        self._add_points(self._batch(ids, gone.V))
        self._put_aside(ids, gone)
        self._keep_notes(ids, gone)

    def correct(self, ids: Ints, told: Evaluations) -> None:
        """Give told trials other points and results, in their rows of the history."""
        history, order = self.history, np.arange(self.history.n)
        order[self.places[ids]] = history.n + np.arange(len(ids))
        self._will_change(ids)
        both = Evaluations.stack([history.evaluations().restated(told.schema), told])
        self._new_history(both.take(order), history.space, history.aims)

    def reframe(self, space: Space, aims: Aims) -> None:
        """Go on with other aims, or with another rule for the same space."""
        told = self.history.evaluations()
        if space.rule is not None or told.outside is not None:
            is_inside = space.contains(told.V)
            self._will_change(self.told_ids()[is_inside == told.is_outside])
            told = told.placed(is_inside)
        self._new_history(told, space, aims)
        ids = self.in_state(RUNNING, QUEUED, CANCELLED)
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
        """Let the trials under way count as asked just now, of an algorithm that is gone."""
        ids = self.in_state(RUNNING, QUEUED)
        if self._undo is not None:
            self._remember(ids)
        self.asked_at[ids[self.asked_at[ids] >= 0]] = self.history.n
        self._points = self._points.without_tags()

    def become(self, stored: "Trials", ids: Ints, own: Ints) -> None:
        """Take on the ids of a table with the same history, whose `ids` are this one's `own`.

        Those keep what the algorithm knows of them here.
        """
        self._give_slots()
        stored._give_slots()
        tags = stored._points.tags
        tags.widen(self._points.tags.width, -1.0)
        tags.rows[stored.places[ids]] = padded(self._points.tags.rows[self.places[own]], tags.width)
        stored.asked_at[ids], stored.calls[ids] = self.asked_at[own], self.calls[own]
        vars(self).update(vars(stored), history=self.history)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Undo all changes of the block if it raises."""
        self._give_slots()
        before, n, schema = dict(vars(self)), self.history.n, self.history.schema
        unsaved = None if self.unsaved is None else set(self.unsaved)
        undo = self._undo = list[_Before]()
        try:
            yield
        except BaseException:
            self.recent.clear()
            for ids, columns, entries in reversed(undo):
                for name, values in zip(_COLUMNS, columns, strict=True):
                    getattr(self, name)[ids] = values
                for by_id, values in zip(self._by_id(), entries, strict=False):
                    _restore(by_id, ids.tolist(), values)
            added = range(before["next_id"], self.next_id)
            for by_id in self._by_id():
                _restore(by_id, added, itertools.repeat(None))
            for name in _COLUMNS:
                before.pop(name)
                getattr(self, name)[added.start :] = 0
            vars(self).update(before, queued=set(np.flatnonzero(self.states == QUEUED).tolist()))
            if unsaved is not None:  # The block may have saved some of its changes.
                changed = (i for ids, _, entries in undo if entries for i in ids.tolist())
                self.unsaved = {i for i in (*unsaved, *changed) if self.knows(i)}
            if self.history.n != n or self.history.schema is not schema:
                self.history.truncate(n, schema)
            self._drop_stale_slots()
            raise
        finally:
            self._undo = None

    def _will_change(self, ids: Ints) -> None:
        if self.unsaved is not None:
            self.unsaved.update(ids.tolist())
        if self._undo is not None:
            self._remember(ids, with_entries=True)

    def _remember(self, ids: Ints, with_entries: bool = False) -> None:
        assert self._undo is not None
        entries = [list(map(by_id.get, ids.tolist())) for by_id in self._by_id() if with_entries]
        self._undo.append((ids.copy(), [getattr(self, name)[ids] for name in _COLUMNS], entries))

    def _by_id(self) -> tuple[dict[int, Any], ...]:
        return self.notes, self.curves, self.aside

    def _by_turn(self, ids: Ints) -> Ints:
        return ids[np.argsort(self.turns[ids])]

    def _give_turns(self, ids: Ints) -> None:
        self.turns[ids] = np.arange(self._next_turn, self._next_turn + len(ids))
        self._next_turn += len(ids)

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
        """Let trials be neither pending nor queued any more. Return what `finish` does."""
        was_asked, tags = self.was_asked(ids), self._points.tags
        found = np.full((len(ids), tags.width), -1.0)
        found[was_asked] = tags.rows[self.places[ids[was_asked]]]
        self.asked_at[ids[self.states[ids] == UNUSED]] = -1
        self._set_states(ids, TOLD)
        return found, None if was_asked.all() else ~was_asked

    def _inherited(self, ids: Ints, told: Evaluations) -> Evaluations:
        """Return results with the notes and the curves of their trials, which give them up."""
        if self.outside and told.outside is None:
            told = told._replace(outside=np.array([i in self.outside for i in ids.tolist()]))
        notes = []
        for i, note in zip(ids.tolist(), told.notes or [None] * told.size, strict=True):
            self.aside.pop(i, None)
            if curve := self.curves.pop(i, None):
                note = curve.note() | (note or {})
            notes.append(_merged(self.notes.pop(i, None), note) or None)
        return told._replace(notes=notes if any(notes) else None)

    def _append(self, where: Any, told: Evaluations) -> None:
        first = self.history.n
        self.history.append(told)
        stop = self.history.n
        self.states[where] = TOLD
        self.places[where] = first if stop == first + 1 else np.arange(first, stop)

    def _new_history(self, told: Evaluations, space: Space, aims: Aims) -> None:
        self.history = History.of(space, told, self.history.equality_tol, aims)

    def _put_aside(self, ids: Ints, told: Evaluations) -> None:
        self.aside.update((i, (told, row)) for row, i in enumerate(ids.tolist()))

    def _keep_notes(self, ids: Ints, told: Evaluations) -> None:
        for i, note in zip(ids.tolist(), told.notes or (), strict=False):
            if note:
                self.notes[i] = _merged(self.notes.get(i), note)

    def _set_aside(self, ids: Ints) -> list[Evaluations]:
        parts = []
        for _, group in itertools.groupby(map(self.aside.__getitem__, ids.tolist()), _source):
            (told, *_), rows = zip(*group, strict=True)
            told = told if rows == tuple(range(told.size)) else told.take(np.array(rows))
            parts.append(told.restated(self.history.schema))
        return parts

    def _batch(self, ids: Ints, V: Floats) -> Batch:
        U = self.history.space.encode(V)
        return Batch(ids, V, U, row_keys(U), np.empty((len(V), 0)))

    def _give_slots(self) -> None:
        if self._undo is None and self._points.ids.n > self._most_slots:
            self._drop_stale_slots()
        if self.recent:
            self._add_points(Batch.stack(list(self.recent.values())))
            self.recent.clear()

    def _add_points(self, batch: Batch) -> None:
        first = self._points.ids.n
        self._points.add(batch)
        self.places[batch.ids] = np.arange(first, self._points.ids.n)
        self._give_turns(batch.ids)

    def _slot_owners(self) -> Ints:
        """Return the id in each slot, or -1 where that is stale."""
        self._give_slots()
        return self._owners()

    def _owners(self) -> Ints:
        ids = self._points.ids.rows
        states = self.states[ids]
        is_live = (self.places[ids] == np.arange(len(ids))) & (states != TOLD) & (states != UNUSED)
        return np.where(is_live, ids, -1)

    def _drop_stale_slots(self) -> None:
        self._points.keep(np.flatnonzero(self._owners() >= 0))
        self.places[self._points.ids.rows] = np.arange(self._points.ids.n)
        self._most_slots = 2 * self._points.ids.n + _FEW_SLOTS


def _merged(note: Note | None, later: Note | None) -> Note:
    """Join two notes, and the entries of their info."""
    note, later = note or {}, later or {}
    info = {"info": note["info"] | later["info"]} if "info" in note and "info" in later else {}
    return note | later | info


def _restore(by_id: dict[int, Any], ids: Iterable[int], values: Iterable[Any]) -> None:
    for i, value in zip(ids, values, strict=False):
        if value is None:
            by_id.pop(i, None)
        else:
            by_id[i] = value


def _source(entry: tuple[Evaluations, int]) -> int:
    return id(entry[0])
