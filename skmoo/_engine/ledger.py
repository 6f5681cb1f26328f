"""Which points have been handed out or told, and which still await their results."""

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._engine.pending import Pending
from skmoo._kernels.lookup import probe

# A told point this close to a pending one, on every axis of the unit cube, is its rounded form.
_ROUNDING_RADIUS = 0.05

# A ticket is what a pending point carries until its result is told: how many results were held
# when it was asked, how many points had been asked after that call, the id of its booking,
# then the algorithm's tags. A point that was never asked for has -1 throughout.
HELD, ASKED, ID, FIRST_TAG = 0, 1, 2, 3


class Ledger:
    """The keys of all points seen, and the rows and tickets of the pending ones."""

    def __init__(self, n_var: int, n_columns: int, allows_rounding: bool = True) -> None:
        self.allows_rounding = allows_rounding
        self.n_seen = 0
        self.ticket_width = FIRST_TAG
        self._n_var, self._start = n_var, n_var + n_columns
        self._slots = np.zeros(1024, np.int64)
        self._pending = Pending(self._start + FIRST_TAG)

    def __setstate__(self, state: dict) -> None:
        # joblib and Dask can hand back arrays that are read-only.
        self.__dict__.update(state, _slots=np.array(state["_slots"]))

    @property
    def n_pending(self) -> int:
        """The number of points that await their results."""
        return len(self._pending)

    def pending(self) -> tuple[Floats, Floats]:
        """Return views of the pending points' unit rows and tickets, in the order asked."""
        rows = self._pending.rows()
        return rows[:, : self._n_var], rows[:, self._start :]

    def pending_rows(self) -> Floats:
        """Return a view of the pending points' stored rows, in the same order."""
        return self._pending.rows()[:, self._n_var : self._start]

    def new_rows(self, U: Floats, V: Floats) -> Floats:
        """Return what `add_pending` takes: unit rows, stored rows and blank tickets."""
        rows = np.empty((len(U), self._start + self.ticket_width))
        rows[:, : self._n_var], rows[:, self._n_var : self._start] = U, V
        rows[:, self._start :] = -1.0
        return rows

    def places(self, keys: Ints) -> Ints:
        """Return where each key stands among the pending points, or -1."""
        return self._pending.places(keys)

    def is_new(self, keys: Ints) -> Mask:
        """Say which keys have not been seen."""
        is_new = np.empty(len(keys), dtype=bool)
        probe(self._slots, keys, False, is_new)
        return is_new

    def claim(self, keys: Ints) -> tuple[Mask, int]:
        """Mark keys as seen; return which of them were new, and how many."""
        if 4 * (self.n_seen + len(keys)) > 3 * len(self._slots):
            self._rehash(self.n_seen + len(keys))
        is_new = np.empty(len(keys), dtype=bool)
        n_new = probe(self._slots, keys, True, is_new)
        self.n_seen += n_new
        return is_new, n_new

    def make_room_for_tags(self, n_tags: int) -> None:
        """Widen the tickets to hold `n_tags` tags."""
        self.ticket_width = max(self.ticket_width, FIRST_TAG + n_tags)
        self._pending.widen(self._start + self.ticket_width)

    def add_pending(self, keys: Ints, rows: Floats) -> None:
        """Note claimed points as pending, each with its row from `new_rows`."""
        self._pending.add(keys, rows)

    def settle(self, keys: Ints, U: Floats) -> tuple[Floats, int]:
        """Note told points; return their tickets, and how many of them were not pending."""
        radius = _ROUNDING_RADIUS if self.allows_rounding else 0.0
        rows, n_unasked, are_known = self._pending.take(keys, U, radius)
        if not are_known:
            self.claim(keys)
        return rows[:, self._start :], n_unasked

    def release(self, keys: Ints) -> None:
        """Let the points of these keys be pending no longer. They stay seen."""
        self._pending.take(keys, np.empty((len(keys), self._n_var)), 0.0)

    def _rehash(self, n_keys: int) -> None:
        old = self._slots
        self._slots = np.zeros(1 << (3 * n_keys // 2).bit_length(), np.int64)
        probe(self._slots, old, True, np.empty(len(old), dtype=bool))
