"""The points that await their results, found by key or by nearness."""

import itertools

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.lookup import find_near
from skmoo._results.table import Table

_FEW_GAPS = 64


class Pending:
    """Rows in the order added. One that is taken leaves a gap, until most rows are gaps."""

    def __init__(self, width: int) -> None:
        self._places: dict[int, int] = {}
        self._keys, self._rows = Table(None, np.int64), Table(width)  # The key of a gap is 0.
        # The rows added last stay out of the tables, since they usually come straight back.
        self._latest: tuple[Ints, Floats] | None = None

    def __len__(self) -> int:
        return len(self._places) + (0 if self._latest is None else len(self._latest[0]))

    def add(self, keys: Ints, rows: Floats) -> None:
        """Add rows under new keys. Neither array may change afterwards."""
        self._file_latest()
        self._latest = keys, rows

    def widen(self, width: int) -> None:
        """Add columns of -1 until there are `width`."""
        self._file_latest()
        self._rows.widen(width, -1.0)

    def rows(self) -> Floats:
        """Return a view of all rows, valid until the next change."""
        self._close_gaps()
        return self._rows.rows

    def places(self, keys: Ints) -> Ints:
        """Return where each key stands in `rows`, or -1."""
        self._close_gaps()
        return np.array([self._places.get(key, -1) for key in keys.tolist()], np.int64)

    def take(self, keys: Ints, U: Floats, radius: float) -> tuple[Floats, int, bool]:
        """Remove the rows of keys; return them, how many are missing, and if all keys were known.

        An unknown key takes the nearest row whose first columns are within `radius` of its `U`.
        If there is none, it gets a row of -1.
        """
        if self._latest is not None and keys is self._latest[0]:
            rows, self._latest = self._latest[1], None
            return rows, 0, True
        self._file_latest()
        found = [self._places.pop(key, -1) for key in keys.tolist()]
        places, are_known = np.array(found, np.int64), -1 not in found
        if are_known:
            rows, n_missing = self._rows.rows.take(places, axis=0), 0
            self._keys.rows[places] = 0
        else:
            rows, n_missing = self._take_near(places, U, radius)
        if self._keys.n > 2 * len(self._places) + _FEW_GAPS:
            self._close_gaps()
        return rows, n_missing, are_known

    def _take_near(self, places: Ints, U: Floats, radius: float) -> tuple[Floats, int]:
        keys, is_unknown = self._keys.rows, places < 0
        keys[places[~is_unknown]] = 0
        if radius and self._places:
            near_keys = np.zeros(len(places), np.int64)
            find_near(keys, self._rows.rows, U, radius, places, near_keys)
            for key in near_keys[near_keys != 0].tolist():
                del self._places[key]
            is_unknown = places < 0
        rows = np.full((len(places), self._rows.rows.shape[1]), -1.0)
        rows[~is_unknown] = self._rows.rows[places[~is_unknown]]
        return rows, int(np.count_nonzero(is_unknown))

    def _file_latest(self) -> None:
        if self._latest is not None:
            (keys, rows), self._latest = self._latest, None
            self._places.update(zip(keys.tolist(), itertools.count(self._keys.n)))
            self._keys.append(keys)
            self._rows.append(rows)

    def _close_gaps(self) -> None:
        self._file_latest()
        if self._keys.n > len(self._places):
            kept = self._keys.rows.nonzero()[0]
            self._latest = self._keys.rows[kept], self._rows.rows[kept]
            self._keys.n = self._rows.n = 0
            self._file_latest()
