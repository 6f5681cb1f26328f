"""The Pareto front of a growing number of results."""

import threading
from typing import Any, Protocol

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels import front_tree, sorted_blocks
from skmoo._kernels.dominance import nondominated
from skmoo._kernels.sorting import column_orders

# Results are filtered in chunks of this size, or of twice the front, to bound the memory.
_CHUNK = 100_000
# A larger front gets an index when a few results are added, and is not filtered again.
_LARGE_FRONT = 1000
_MANY_ROWS, _MANY_OBJECTIVES = 20_000, 9


class Source(Protocol):
    """The results behind a front. Each call passes them in, which avoids a reference cycle."""

    n: int

    def feasible(self, start: int, stop: int) -> Ints:
        """Return the ids in a range that are feasible and did not fail."""

    def minimized(self, ids: Ints) -> Floats:
        """Return objectives with the signs under which smaller is better."""


class Front:
    """A Pareto front that is updated when it is read.

    It returns new arrays, sorted by objectives.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()  # Reading changes the index, and kernels release the GIL.
        self._n_seen = 0
        self._members: _Plain | _Indexed = _NOBODY

    def __reduce__(self) -> tuple[Any, ...]:
        return Front, ()  # A copy recomputes its members.

    def size(self, source: Source) -> int:
        """Return the number of members."""
        with self._lock:
            return self._updated(source).size

    def ids(self, source: Source) -> Ints:
        """Return the members' ids."""
        with self._lock:
            return self._updated(source).ids()

    def objectives(self, source: Source, factors: Floats) -> Floats:
        """Return the members' minimized objectives, each times its factor."""
        with self._lock:
            return self._updated(source).objectives(factors)

    def _updated(self, source: Source) -> "_Plain | _Indexed":
        start, stop, members = self._n_seen, source.n, self._members
        if start == stop:
            return members
        # Should Ctrl-C cut the update short, the next one starts from nothing.
        self._n_seen, self._members = 0, _NOBODY
        if isinstance(members, _Indexed) and stop - start <= members.room:
            members.add(source, source.feasible(start, stop))
        else:
            ids, members = members.ids(), _NOBODY  # Frees the old before the new is built.
            if len(ids) > max(_LARGE_FRONT, 4 * (stop - start)):
                members = _Indexed(source.minimized(ids), ids)
                members.add(source, source.feasible(start, stop))
            else:
                members = _filtered(source, ids, start, stop)
        self._members, self._n_seen = members, stop
        return members


class _Plain:
    """A front as two sorted arrays."""

    def __init__(self, F: Floats, ids: Ints) -> None:
        self._F, self._ids, self.size = F, ids, len(ids)

    def ids(self) -> Ints:
        return self._ids.copy()

    def objectives(self, factors: Floats) -> Floats:
        return self._F.reshape(self.size, len(factors)) * factors


_NOBODY = _Plain(np.empty(0), np.empty(0, np.int64))


class _Indexed:
    """A front that adds a result in logarithmic time, and is read at the cost of a copy.

    It has `room` to grow by half. It is then rebuilt, which also drops its former members from the
    tree.
    """

    def __init__(self, F: Floats, ids: Ints) -> None:
        self.size, self.room = len(ids), len(ids) // 2
        self._tree = front_tree.new_tree(F, ids, self.room)
        self._blocks = sorted_blocks.new_blocks(F, ids, self.room)
        self._removed = np.empty(self.size + self.room, np.int64)

    def add(self, source: Source, ids: Ints) -> None:
        F = source.minimized(ids)
        added, removed = front_tree.offer(self._tree, F, ids, self._removed)
        if len(added):
            sorted_blocks.insert(self._blocks, F.take(added, axis=0), ids[added])
            sorted_blocks.remove(self._blocks, source.minimized(removed), removed)
            self.size, self.room = self.size + len(added) - len(removed), self.room - len(added)

    def ids(self) -> Ints:
        return sorted_blocks.all_ids(self._blocks, self.size)

    def objectives(self, factors: Floats) -> Floats:
        return sorted_blocks.all_rows(self._blocks, self.size, factors)


def _filtered(source: Source, ids: Ints, start: int, stop: int) -> _Plain:
    """Return the front of `ids` and a range of results."""
    while start < stop:
        end = min(start + max(_CHUNK, 2 * len(ids)), stop)
        ids, start = np.concatenate([ids, source.feasible(start, end)]), end
        if len(ids):
            ids = ids[_unbeaten(source.minimized(ids))]
    if not len(ids):
        return _NOBODY
    F = source.minimized(ids)
    order = column_orders(F, 1)[0]
    return _Plain(F.take(order, axis=0), ids[order])


def _unbeaten(F: Floats) -> Mask:
    """Return `nondominated` of finite rows. On many objectives the tree is up to 8 times faster."""
    if len(F) < _MANY_ROWS or F.shape[1] < _MANY_OBJECTIVES:
        return nondominated(F)
    order = np.random.default_rng(0).permutation(len(F))
    tree = front_tree.new_tree(F[:0], order[:0], len(F))
    added, removed = front_tree.offer(tree, F[order], order, np.empty_like(order))
    is_best = np.zeros(len(F), dtype=bool)
    is_best[order[added]], is_best[removed] = True, False
    return is_best
