"""An array that grows by rows."""

import math
from contextlib import suppress

import numpy as np

_MOST_RESERVED = 2**22  # Numbers. A budget may be far larger than the run turns out.


class Table:
    """Rows appended in amortized constant time, with at most a quarter of the memory unused.

    Room for the `expected` number of rows is taken at once, up to a limit, which saves moving them.
    """

    expected = 0

    def __init__(self, width: int | None, dtype: type = float) -> None:
        self._buffer: np.ndarray = np.empty((0,) if width is None else (0, width), dtype)
        self.n = 0

    def __getstate__(self) -> dict[str, object]:
        return {"_buffer": self.rows, "n": self.n}

    def __setstate__(self, state: dict) -> None:
        # joblib and Dask can hand back arrays that are read-only.
        self._buffer, self.n = np.array(state["_buffer"]), state["n"]

    @property
    def rows(self) -> np.ndarray:
        """A view of the rows, valid until the next change."""
        return self._buffer[: self.n]

    @property
    def width(self) -> int:
        """The number of columns."""
        return self._buffer.shape[1]

    def append(self, rows: np.ndarray) -> None:
        """Copy rows to the end."""
        stop = self.n + len(rows)
        if stop > len(self._buffer):
            self._grow(self._capacity_for(stop))
        if rows.size:  # Constraints and tags often have no columns.
            self._buffer[self.n : stop] = rows
        self.n = stop

    def widen(self, width: int, fill: float) -> None:
        """Add columns of `fill` until there are `width`."""
        extra = width - self.width
        if extra > 0:
            self._buffer = np.hstack([self.rows, np.full((self.n, extra), fill)])

    def _capacity_for(self, n_rows: int) -> int:
        ample = n_rows + n_rows // 4 + 64
        if n_rows > self.expected:
            return ample
        width = math.prod(self._buffer.shape[1:]) or 1
        return min(max(ample, _MOST_RESERVED // width), self.expected)

    def _grow(self, capacity: int) -> None:
        shape = (capacity, *self._buffer.shape[1:])
        if capacity < 2 * self.n:
            with suppress(ValueError):  # Raised while a view of it is alive.
                self._buffer.resize(shape)  # In place, so that two copies never exist at once.
                return
        grown = np.empty(shape, self._buffer.dtype)
        grown[: self.n] = self.rows
        self._buffer = grown
