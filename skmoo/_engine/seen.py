"""The hashes of all points that were handed out or told, to detect duplicates."""

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.lookup import probe
from skmoo._results.history import History
from skmoo._space.points import Space


class Seen:
    """A hash set of keys."""

    def __init__(self) -> None:
        self.clear()

    def __setstate__(self, state: dict) -> None:
        # joblib and Dask can hand back arrays that are read-only.
        self.__dict__.update(state, _slots=np.array(state["_slots"]))

    def clear(self) -> None:
        """Forget all keys."""
        self.n, self._slots = 0, np.zeros(1024, np.int64)
        self.n_followed = 0

    def is_new(self, keys: Ints) -> Mask:
        """Say which keys have not been seen."""
        is_new = np.empty(len(keys), dtype=bool)
        probe(self._slots, keys, False, is_new)
        return is_new

    def add(self, keys: Ints) -> tuple[Mask, int]:
        """Mark keys as seen; return which of them were new, and how many."""
        n_keys = len(keys)
        if 4 * (self.n + n_keys) > 3 * self._slots.size:
            self._rehash(self.n + n_keys)
        is_new = np.empty(n_keys, bool)
        n_new = probe(self._slots, keys, True, is_new)
        self.n += n_new
        return is_new, n_new

    def add_points(
        self, space: Space, V: Floats, keys: Ints, is_outside: Mask | None = None
    ) -> None:
        """Mark stored rows as seen. Skip those outside the space: `n` is compared with its size."""
        if is_outside is not None:
            V, keys = V[~is_outside], keys[~is_outside]
        self.add(keys[space.meets_known_ranges(V)] if space.known_ranges else keys)

    def follow(self, history: History) -> None:
        """Mark the points of a history as seen, from row `n_followed` on."""
        start, self.n_followed = self.n_followed, history.n
        if len(V := history.V.rows[start:]):
            is_outside = (
                np.isin(np.arange(start, history.n), history.outside) if history.outside else None
            )
            self.add_points(history.space, V, history.space.keys(V), is_outside)

    def _rehash(self, n_keys: int) -> None:
        old = self._slots
        self._slots = np.zeros(1 << (3 * n_keys // 2).bit_length(), np.int64)
        probe(self._slots, old, True, np.empty(len(old), dtype=bool))
