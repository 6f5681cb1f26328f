"""Thinning a set of points, the columns of an array ``C``, where it is most crowded."""

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel
from skmoo._kernels.neighbours import FAR, neighbour_squares, walk_to_nearest


def thinned(C: Floats, n: int, radius: float = 0.0, n_protected: int = 0) -> Ints:
    """Remove the most crowded column until `n` are left, and return their indices in order.

    With `radius` 0, the most crowded is the one nearest to another, and ties go by the second
    nearest (SPEA2). Otherwise it has the least product of ``min(distance / radius, 1)`` over the
    others. Among equally crowded points, the last is removed. The first `n_protected` columns stay.
    """
    size = C.shape[1]
    if size <= n:
        return np.arange(size)
    order = C[0].argsort()
    C, limit, heap, gone = C.take(order, 1), radius * radius, np.arange(size), np.zeros(size)
    room = np.zeros((size, 2)) if limit else neighbour_squares(C, 2).copy()
    _remove(C, order, size - n, limit, n_protected, room, heap, gone, np.empty(size))
    kept = order[gone == 0]
    kept.sort()
    return kept


@kernel
def _remove(
    C: Floats,
    order: Ints,
    n_removed: int,
    limit: float,
    n_protected: int,
    room: Floats,
    heap: Ints,
    gone: Floats,
    work: Floats,
) -> None:
    """Mark sorted columns as `gone`, taking them from a heap that is ordered by `room`.

    A removal only gives the others more room, so a stale value is a lower bound. It is enough to
    measure the top of the heap again until its value is unchanged.
    """
    n_unplaced = len(heap)
    while n_removed > 0:
        n_unplaced -= 1  # The first turns build the heap, from its end.
        place = n_unplaced if n_unplaced > 0 else 0
        i = heap[place]
        first, second = room[i, 0], room[i, 1]
        if order[i] < n_protected:
            room[i, 0] = np.inf
        elif limit > 0:
            room[i, 0] = _niche_product(C, i, gone, limit)
        elif n_unplaced < 0:
            walk_to_nearest(C, i, gone, work, room, i)
        if n_unplaced < 0 and room[i, 0] <= first and room[i, 1] <= second:
            gone[i], room[i, 0] = FAR, np.inf
            n_removed -= 1
        while 2 * place + 1 < len(heap):
            child = 2 * place + 1
            if child + 1 < len(heap):
                child += _goes_before(room, order, heap[child + 1], heap[child])
            if not _goes_before(room, order, heap[child], i):
                break
            heap[place], place = heap[child], child
        heap[place] = i


@kernel
def _goes_before(room: Floats, order: Ints, i: int, j: int) -> bool:
    wins_tie = (room[i, 1] < room[j, 1]) | ((room[i, 1] == room[j, 1]) & (order[i] > order[j]))
    return (room[i, 0] < room[j, 0]) | ((room[i, 0] == room[j, 0]) & wins_tie)


@kernel
def _niche_product(C: Floats, i: int, gone: Floats, limit: float) -> float:
    """Multiply the squared distances below `limit` as shares of it, walking as to the nearest."""
    product = 1.0
    for side in range(-1, 2, 2):
        j = i + side
        while 0 <= j < len(gone) and (C[0, j] - C[0, i]) * (C[0, j] - C[0, i]) < limit:
            square = gone[j]
            for m in range(len(C)):
                square += (C[m, j] - C[m, i]) * (C[m, j] - C[m, i])
            product *= square / limit if square < limit else 1.0
            j += side
    return product
