"""An array that grows by rows."""

from contextlib import suppress

import numpy as np

_MOST_RESERVED = 2**22  # In numbers. A budget may be far larger than the run turns out.


class GrowingArray:
    """Rows appended in amortized constant time, with at most a quarter of the memory unused.

    Room for the `expected` number of rows is allocated at once, up to a limit, which saves copying
    them later.
    """

    expected = 0

    def __init__(self, width: int | None, dtype: type = float) -> None:
        # Without columns any number of rows fits, so it is enough to count them in `n`.
        shape = (0,) if width is None else (0 if width else 2**48, width)
        self._buffer: np.ndarray = np.empty(shape, dtype)
        self.n, self.width = 0, 1 if width is None else width

    def __getstate__(self) -> dict[str, object]:
        return {"_buffer": self.rows, "n": self.n}

    def __setstate__(self, state: dict) -> None:
        # joblib and Dask can hand back arrays that are read-only.
        rows = state["_buffer"]
        GrowingArray.__init__(self, rows.shape[1] if rows.ndim > 1 else None, rows.dtype)
        self.append(rows)

    @property
    def rows(self) -> np.ndarray:
        """A view of the rows, valid until the next change."""
        return self._buffer[: self.n]

    def append(self, rows: np.ndarray) -> None:
        """Copy rows to the end."""
        start = self.n
        stop = start + len(rows)
        if stop > len(self._buffer):
            self._grow(self._capacity_for(stop))
        self._buffer[start:stop] = rows
        self.n = stop

    def widen(self, width: int, fill: float) -> None:
        """Add columns of `fill` until there are `width`."""
        extra = width - self.width
        if extra > 0:
            self._buffer = np.hstack([self.rows, np.full((self.n, extra), fill)])
            self.width = width

    def _capacity_for(self, n_rows: int) -> int:
        ample = n_rows + n_rows // 4 + 64
        if n_rows > self.expected:
            return ample
        return min(max(ample, _MOST_RESERVED // self.width), self.expected)

    def _grow(self, capacity: int) -> None:
        shape = (capacity, *self._buffer.shape[1:])
        if capacity < 2 * self.n:
            with suppress(ValueError):  # Raised while a view of it is alive.
                self._buffer.resize(shape)  # In place, so that two copies never exist at once.
                return
        grown = np.empty(shape, self._buffer.dtype)
        grown[: self.n] = self.rows
        self._buffer = grown
