"""Which points have been handed out or told, and which still await their results."""

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._core.table import Table
from skmoo._kernels.lookup import find_keys, find_near, probe, take_rows

# A told point this close to a pending one, on every axis of the unit cube, is its rounded form.
_ROUNDING_RADIUS = 0.05

# A ticket is what a pending point carries until its result is told: how many results were held
# when it was asked, how many points had been asked after that call, then the algorithm's tags.
# A point that was never asked for has a ticket of -1 throughout.
HELD, ASKED, FIRST_TAG = 0, 1, 2


class Ledger:
    """The keys of all points seen, and the unit rows and tickets of the pending ones."""

    def __init__(self, n_var: int, allows_rounding: bool = True) -> None:
        self.allows_rounding = allows_rounding
        self.n_seen = 0
        self.ticket_width = FIRST_TAG
        self._n_var = n_var
        self._slots = Table(None, np.int64)
        self._slots.append(np.zeros(1024, dtype=np.int64))
        self._keys = Table(None, np.int64)
        self._rows = Table(n_var + FIRST_TAG)
        # The points added last stay out of the tables, since they usually come straight back.
        self._latest: tuple[Ints, Floats] | None = None

    @property
    def n_pending(self) -> int:
        """The number of points that await their results."""
        return self._keys.n + (0 if self._latest is None else len(self._latest[0]))

    def pending(self) -> tuple[Floats, Floats]:
        """Return views of the pending points' unit rows and tickets."""
        self._file_latest()
        return self._rows.rows[:, : self._n_var], self._rows.rows[:, self._n_var :]

    def places(self, keys: Ints) -> Ints:
        """Return where each key stands among the pending points, or -1."""
        places = np.full(len(keys), -1, dtype=np.int64)
        if self.n_pending:
            self._file_latest()
            find_keys(self._keys.rows.copy(), keys, places)
        return places

    def is_new(self, keys: Ints) -> Mask:
        """Say which keys have not been seen."""
        is_new = np.empty(len(keys), dtype=bool)
        probe(self._slots.rows, keys, False, is_new)
        return is_new

    def claim(self, keys: Ints) -> tuple[Mask, int]:
        """Mark keys as seen; return which of them were new, and how many."""
        if 4 * (self.n_seen + len(keys)) > 3 * self._slots.n:
            self._rehash(self.n_seen + len(keys))
        is_new = np.empty(len(keys), dtype=bool)
        n_new = probe(self._slots.rows, keys, True, is_new)
        self.n_seen += n_new
        return is_new, n_new

    def make_room_for_tags(self, n_tags: int) -> None:
        """Widen the tickets to hold `n_tags` tags."""
        self._file_latest()
        self.ticket_width = max(self.ticket_width, FIRST_TAG + n_tags)
        self._rows.widen(self._n_var + self.ticket_width, -1.0)

    def add_pending(self, keys: Ints, rows: Floats) -> None:
        """Note claimed points as pending. Each row is a unit row followed by its ticket."""
        self._file_latest()
        self._latest = keys, rows

    def settle(self, keys: Ints, U: Floats) -> tuple[Floats, int]:
        """Note told points; return their tickets, and how many of them were not pending."""
        if self._latest is not None and keys is self._latest[0]:
            tickets, self._latest = self._latest[1][:, self._n_var :], None
            return tickets, 0
        self._file_latest()
        listed, rows = self._keys.rows, self._rows.rows
        places = np.empty(len(keys), dtype=np.int64)
        n_unasked = find_keys(listed, keys, places)
        if n_unasked:
            self.claim(keys)
            if self.allows_rounding and len(listed) > len(keys) - n_unasked:
                n_unasked = find_near(listed, rows, U, _ROUNDING_RADIUS, places)
        tickets = np.empty((len(keys), self.ticket_width))
        self._keys.n = self._rows.n = take_rows(listed, rows, places, tickets)
        return tickets, n_unasked

    def _file_latest(self) -> None:
        if self._latest is not None:
            self._keys.append(self._latest[0])
            self._rows.append(self._latest[1])
            self._latest = None

    def _rehash(self, n_keys: int) -> None:
        old = self._slots.rows
        self._slots = Table(None, np.int64)
        self._slots.append(np.zeros(1 << (3 * n_keys // 2).bit_length(), dtype=np.int64))
        probe(self._slots.rows, old, True, np.empty(len(old), dtype=bool))
