"""The points that are out of the algorithm's hands: given back, held, queued or cancelled."""

from collections import deque

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._engine.bookings import CANCELLED, HELD_OUT, QUEUED, Bookings
from skmoo._engine.ledger import ASKED, HELD, ID, Ledger
from skmoo._kernels.lookup import row_keys
from skmoo._results.history import History


class Desk:
    """Keeps the ledger in step with the bookings, and hands out what goes before new points."""

    def __init__(self, history: History, ledger: Ledger) -> None:
        self._history, self._ledger = history, ledger
        self.bookings = Bookings(history.space.width)
        self.returned = np.empty((0, self.bookings.width))  # Pending, but with no one.
        self.next_ids: deque[int] = deque()  # Queued, and not yet pending.

    def keys(self, V: Floats) -> Ints:
        """Return the ledger's keys of stored rows."""
        return row_keys(self._history.space.encode(V))

    def tickets(self, V: Floats) -> Floats:
        """Return the tickets of stored rows: -1 throughout for one that is not pending."""
        places, tickets = self._ledger.places(self.keys(V)), self._ledger.pending()[1]
        found = np.full((len(V), tickets.shape[1]), -1.0)
        found[places >= 0] = tickets[places[places >= 0]]
        return found

    def handed_out(self) -> Floats:
        """Return the stored rows that are with someone, in the order asked."""
        with_no_one = self._ledger.places(self.keys(self.returned))
        return np.delete(self._ledger.pending_rows(), with_no_one, axis=0)

    def take(self, n: int | None) -> Floats:
        """Hand out up to `n` of the queued rows, and then of those that were given back."""
        ids = [self.next_ids.popleft() for _ in range(min(len(self.next_ids), n or 2**62))]
        if ids := [i for i in ids if i in self.bookings.entries]:
            self._place(V := self.bookings.rows(ids), ids)
            self.returned = np.vstack([V, self.returned])
        V = self.returned[:n]
        self.returned = self.returned[len(V) :]
        return V

    def give_back(self, V: Floats) -> None:
        """Take back the asked rows that have no result, to hand them out again."""
        if self._ledger.n_pending and len(V):
            self.returned = np.vstack([V[self.tickets(V)[:, HELD] >= 0], self.returned])

    def mark_pending(self, V: Floats) -> None:
        """Note stored rows that someone else is evaluating, unless they have been seen."""
        is_new, _ = self._ledger.claim(self.keys(V))
        self._add_pending(V[is_new])

    def settle(self, keys: Ints, tickets: Floats, is_in_doubt: bool) -> None:
        """Note that results came in. With doubt, they may be returned points, coarsely rounded."""
        if self.bookings.entries:
            self.bookings.close(tickets[:, ID].astype(int).tolist())
            if (tickets[:, HELD] < 0).any():
                self._close_unheld(keys)
        if len(self.returned):
            own = self.tickets(self.returned)
            self.returned = self.returned[own[:, ID if is_in_doubt else HELD] >= 0]

    def hold(self, V: Floats) -> list[int]:
        """Book rows as being with someone; return their ids."""
        ids = self.bookings.book(V, HELD_OUT, self._ids(V))
        self._place(V, ids)
        # They are no part of the calls that resuming repeats.
        self._ledger.pending()[1][self._ledger.places(self.keys(V)), ASKED] = -1
        return ids

    def enqueue(self, V: Floats) -> None:
        """Let rows come next, unless they have a result, are with someone or are queued."""
        history, keys = self._history, self.keys(V)
        taken = [history.V.rows, self.handed_out(), self.bookings.rows(self.bookings.ids(QUEUED))]
        firsts = np.sort(np.unique(keys, return_index=True)[1])
        self.put_in_queue(V[firsts[~np.isin(keys[firsts], self.keys(np.vstack(taken)))]])

    def put_in_queue(self, V: Floats) -> list[int]:
        """Let rows come next, wherever they are now; return their ids."""
        ids = self._set_aside(V, QUEUED)
        self.next_ids += ids
        return ids

    def cancel(self, V: Floats) -> None:
        """Give up pending or queued rows."""
        self._set_aside(V, CANCELLED)

    def revive(self) -> bool:
        """Queue the cancelled rows, since nothing else is left; return whether there were any."""
        V = self.bookings.rows(self.bookings.ids(CANCELLED))
        return bool(self.put_in_queue(V[self._history.space.contains(V)]))

    def restore(self, bookings: Bookings) -> None:
        """Take on the bookings of an earlier state of the run, less those that have results."""
        self.bookings = bookings
        if bookings.entries:
            bookings.close(note.get("id") for note in self._history.notes.values())
            self._close_unheld(self.keys(self._history.V.rows))
            self.hold(bookings.rows(bookings.ids(HELD_OUT)))
            self.cancel(bookings.rows(bookings.ids(CANCELLED)))
            self.put_in_queue(bookings.rows(bookings.ids(QUEUED)))

    def _ids(self, V: Floats) -> list[int]:
        """Return the ids under which rows are booked, or -1."""
        ids = list(self.bookings.entries)
        known = dict(zip(self.keys(self.bookings.rows(ids)).tolist(), ids, strict=True))
        return [known.get(key, -1) for key in self.keys(V).tolist()]

    def _set_aside(self, V: Floats, state: str) -> list[int]:
        ids = self.bookings.book(V, state, self._ids(V))
        self._take_off(V, ids)
        self._ledger.release(self.keys(V))
        return ids

    def _place(self, V: Floats, ids: list[int]) -> None:
        """Make rows pending under their ids, whether or not they have been seen."""
        self._take_off(V, ids)
        self._add_pending(V[self._ledger.places(self.keys(V)) < 0])
        self._ledger.pending()[1][self._ledger.places(self.keys(V)), ID] = ids

    def _take_off(self, V: Floats, ids: list[int]) -> None:
        """See to it that rows are neither proposed, nor handed out from here."""
        self._ledger.claim(self.keys(V[self._history.space.contains(V)]))
        self.returned = self.returned[~np.isin(self.keys(self.returned), self.keys(V))]
        if not (gone := set(ids)).isdisjoint(self.next_ids):
            self.next_ids = deque(i for i in self.next_ids if i not in gone)

    def _add_pending(self, V: Floats) -> None:
        U = self._history.space.encode(V)
        rows = self._ledger.new_rows(U, V)
        rows[:, HELD - self._ledger.ticket_width] = self._history.n
        self._ledger.add_pending(row_keys(U), rows)

    def _close_unheld(self, keys: Ints) -> None:
        ids = np.array(self.bookings.ids(QUEUED, CANCELLED), dtype=int)
        self.bookings.close(ids[np.isin(self.keys(self.bookings.rows(ids)), keys)].tolist())
        self.next_ids = deque(i for i in self.next_ids if i in self.bookings.entries)
