"""The storage of the table of trials: its columns, look-ups, and rollback after an error."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.lookup import find_near
from skmoo._reading.curve import Curve
from skmoo._reading.evaluations import Evaluations, Note
from skmoo._results.history import History
from skmoo._results.records import (
    EARLY,
    ENQUEUED,
    PRUNED,
    QUEUED,
    RUNNING,
    TOLD,
    UNUSED,
    WITHDRAWN,
    Records,
)
from skmoo._results.unfinished import AskedBatch, Unfinished

_COLUMNS = {
    "states": np.int8,
    "flags": np.int8,
    "asked_at": np.int32,
    "calls": np.int32,
    "seconds": np.float64,
    "places": np.int32,
    "turns": np.int32,
}
FEW_SLOTS, _MOST_RESERVED = 64, 2**20

# An undo record: some ids, with their cells in each column and their entries in each dict.
_Before = tuple[Ints, list[Any], list[list[Any]]]


class Columns:
    """The columns of the table, indexed by trial id. `Records` documents most of them.

    A told trial has its point and result in `history`, and `places` gives its row there. For any
    other trial, `places` gives its slot among the unfinished points, and `turns` its position in
    their order.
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
        self.outside: frozenset[int] = frozenset()  # Unfinished trials outside the present space.
        self.unsaved: set[int] | None = None  # The ids with unsaved changes; None without a store.
        # These are for trials that are not told. `aside` has early and withdrawn results, each as a
        # batch and a row in it.
        self.notes: dict[int, Note] = {}
        self.curves: dict[int, Curve] = {}
        self.aside: dict[int, tuple[Evaluations, int]] = {}
        # The latest asked batches, by their first id. A batch is usually told unchanged, so its
        # points get slots only when something else needs them.
        self.recent: dict[int, AskedBatch] = {}
        self._points = Unfinished(history.space.width, history.space.n_free)
        self._next_turn = 0
        self._n_idle = 0  # Slots of cancelled and withdrawn trials, when last counted.
        self._undo: list[_Before] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {name: getattr(self, name)[: self.next_id] for name in _COLUMNS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # joblib and Dask can hand back arrays that are read-only.
        vars(self).update(state, **{name: np.array(state[name]) for name in _COLUMNS})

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
        """Return the trial id of each row of the history."""
        ids, found = np.empty(self.history.n, np.int64), np.flatnonzero(self.states == TOLD)
        ids[self.places[found]] = found
        return ids

    def causes(self) -> dict[int, str]:
        """Return the causes of failure by row. A trial that a study has pruned is no failure."""
        is_pruned = self.flags[self.told_ids()] & PRUNED > 0
        return {row: text for row, text in self.history.messages.items() if not is_pruned[row]}

    def in_state(self, *states: int) -> Ints:
        """Return the ids in some states other than TOLD, in the order of `turns`."""
        self._give_slots()
        ids = self._points.ids.rows[self._live_slots()]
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
        """Return the ids whose results arrived out of order and wait, in the order asked."""
        ids = np.fromiter(self.aside, np.int64, len(self.aside))
        return self._by_turn(ids[self.states[ids] != WITHDRAWN])

    def was_asked(self, ids: Ints) -> Mask:
        """Mark the trials that were handed out, and are still running or are back in the queue."""
        states = self.states[ids]
        return (self.asked_at[ids] >= 0) & ((states == RUNNING) | (states == QUEUED))

    def V(self, ids: Ints) -> Floats:
        """Return the stored rows of trials that are not told."""
        if ids.size == 1 and (batch := self.recent.get(ids.item())):
            return batch.V[:1].copy()
        self._give_slots()
        return self._points.V.rows.take(self.places[ids], axis=0)

    def U(self, ids: Ints) -> Floats:
        """Return the unit rows of trials that are not told."""
        self._give_slots()
        return self._points.U.rows.take(self.places[ids], axis=0)

    def find(self, keys: Ints, with_early: bool = False) -> Ints:
        """Return for each hash the id of a trial at that point that has no result, or -1.

        No id is returned twice. Running trials are preferred, then queued ones, then cancelled
        ones.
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
        self._give_slots()
        rows, wanted = self._points.U.rows, np.nan_to_num(U[:, 0], nan=-1.0, posinf=9.0)
        # Filter by the first coordinate before comparing whole rows.
        is_far = (rows[:, 0] < wanted.min() - radius) | (rows[:, 0] > wanted.max() + radius)
        slots = self._live_slots(np.flatnonzero(~is_far))
        ids = self._points.ids.rows[slots]
        slots = slots[eligible(ids) & ~np.isin(ids, found)]
        firsts = np.nan_to_num(rows[slots, 0], nan=-1.0)
        slots, firsts = slots[order := firsts.argsort()], firsts[order]
        starts, stops = (firsts.searchsorted(wanted + step) for step in (-radius, radius))
        find_near(self._points.ids.rows[slots], rows[slots], starts, stops, U, radius, found)

    def records(self, ids: Ints) -> Records:
        """Return the records of some trials."""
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
        rest = Evaluations.stack([*self._results_aside(ids[groups[1]]), blank])._replace(
            notes=list(map(self.notes.get, others)),
            outside=np.array([i in self.outside for i in others]),
        )
        batch = Evaluations.stack([self.history.evaluations(self.places[ids[groups[0]]]), rest])
        batch = batch.take(np.concatenate(groups).argsort())
        states[has_result & (states != WITHDRAWN)] = EARLY
        positions = np.where(is_told, self.places[ids], self.turns[ids])
        return Records(batch, ids, states, self.flags[ids], positions, *stamps)

    def filled(self) -> tuple[Floats, Floats]:
        """Return the stored rows and outputs of the trials whose sheet rows are partly filled."""
        width, space = len(self.history.schema.labels()), self.history.space
        begun = [own for note in self.notes.values() if (own := note.get("filled"))]
        begun = [
            own for own in begun if (len(own["x"]), len(own["values"])) == (space.width, width)
        ]
        V, values = (np.array([own[key] for own in begun], dtype=float) for key in ("x", "values"))
        return V.reshape(len(begun), space.width), values.reshape(len(begun), width)

    def early_results(self, ids: Ints) -> Evaluations:
        """Return the results that `set_aside` has kept, in the form that `finish` takes."""
        parts = self._results_aside(ids) or [Evaluations.blank(self.V(ids), self.history.schema)]
        return Evaluations.stack(parts)._replace(notes=None, outside=None)

    def reserve(self, next_id: int) -> None:
        """Mark all ids below `next_id` as used, and grow the columns to hold them."""
        if next_id > len(self.states):
            expected = min(self.history.V.expected, _MOST_RESERVED)
            capacity = max(next_id + next_id // 4, expected) + 64
            for name, dtype in _COLUMNS.items():
                column = np.zeros(capacity, dtype)
                column[: self.next_id] = getattr(self, name)[: self.next_id]
                setattr(self, name, column)
        if next_id > self.next_id:
            self.next_id = next_id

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

    def _results_aside(self, ids: Ints) -> list[Evaluations]:
        parts = []
        for _, group in itertools.groupby(map(self.aside.__getitem__, ids.tolist()), _source):
            (batch, *_), rows = zip(*group, strict=True)
            batch = batch if rows == tuple(range(batch.size)) else batch.take(np.array(rows))
            parts.append(batch.restated(self.history.schema))
        return parts

    def _give_slots(self) -> None:
        n_needed = self.n_pending + len(self.queued) + self._n_idle
        if self._undo is None and self._points.ids.n > 2 * n_needed + FEW_SLOTS:
            self._drop_stale_slots()
        if self.recent:
            self._add_points(AskedBatch.stack(list(self.recent.values())))
            self.recent.clear()

    def _add_points(self, batch: AskedBatch) -> None:
        first = self._points.ids.n
        self._points.add(batch)
        self.places[batch.ids] = np.arange(first, self._points.ids.n)
        self._give_turns(batch.ids)

    def _live_slots(self, slots: Ints | None = None) -> Ints:
        """Return those of some slots, or of all, that still belong to an unfinished trial."""
        slots = np.arange(self._points.ids.n) if slots is None else slots
        ids = self._points.ids.rows[slots]
        states = self.states[ids]
        return slots[(self.places[ids] == slots) & (states != TOLD) & (states != UNUSED)]

    def _drop_stale_slots(self) -> None:
        self._points.keep(self._live_slots())
        self.places[self._points.ids.rows] = np.arange(self._points.ids.n)
        self._n_idle = max(self._points.ids.n - self.n_pending - len(self.queued), 0)


def _restore(by_id: dict[int, Any], ids: Iterable[int], values: Iterable[Any]) -> None:
    for i, value in zip(ids, values, strict=False):
        if value is None:
            by_id.pop(i, None)
        else:
            by_id[i] = value


def _source(entry: tuple[Evaluations, int]) -> int:
    return id(entry[0])
