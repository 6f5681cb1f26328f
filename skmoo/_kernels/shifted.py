"""Thinning a front by shifted distance (Li, Yang and Liu, 2014)."""

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import helper, kernel

# A distance's bits are compared as an integer, with its position in the lowest bits. LLVM
# vectorizes the minimum of integers, but not that of floats.
_POSITION = 2**20 - 1
_NONE = 2**63 - 1
_NEAREST, _KEY, _STAYS = range(3)  # The rows of `marks`.


def cut_last_front(F: Floats, order: Ints, ranks: Ints, size: int) -> Floats:
    """Thin the front that does not fit, so that the first `size` of `order` are the survivors.

    `order` has the rows by their rising `ranks`. The result has a row for each objective, scaled
    from 0 to 1 over the first front, or over half the survivors if those are more.
    """
    n, n_obj = F.shape
    columns, last = np.empty((n_obj, n)), np.empty((n_obj + 1, n))
    _cut(F, order, ranks, min(size, n), columns, last, np.empty((3, n), np.int64))
    return columns


@kernel
def _cut(
    F: Floats, order: Ints, ranks: Ints, size: int, columns: Floats, last: Floats, marks: Ints
) -> None:
    n_leading = start = stop = 0
    for k in range(len(F)):
        n_leading += (ranks[k] == 0) | (k < size // 2)
        start += ranks[k] < ranks[size - 1]
        stop += ranks[k] <= ranks[size - 1]
        marks[_NEAREST, k], marks[_KEY, k], marks[_STAYS, k] = -1, k, 1
    for m in range(len(columns)):
        _scale(F, m, order, n_leading, columns)
        best = 0
        for k in range(stop - start):
            last[m, k] = columns[m, order[start + k]]
            best = k if last[m, k] < last[m, best] else best
        # With more objectives, the best point in one of them is often far off the front.
        if len(columns) == 2 and size - start > 2:
            marks[_KEY, best] = _NONE
    _thin(last, stop - start, stop - size, marks)
    place = start
    for k in range(stop - start):
        order[place] = order[start + k]
        place += marks[_STAYS, k]


@helper
def _scale(F: Floats, m: int, order: Ints, n_leading: int, columns: Floats) -> None:
    low = high = F[order[0], m]
    for k in range(n_leading):
        value = F[order[k], m]
        low, high = value if value < low else low, value if value > high else high
    span = high - low
    for i in range(len(F)):
        least = 1e-12 * abs(F[i, m] - low) + 1e-300
        span = least if least > span else span
    for i in range(len(F)):
        columns[m, i] = (F[i, m] - low) / span


@helper
def _thin(columns: Floats, n: int, n_remove: int, marks: Ints) -> None:
    """Of the first `n` columns, remove one at a time, always the one closest to being dominated.

    The distance from a point to another counts only the objectives in which the other is worse. So
    of two close points the less converged one goes. The last row of `columns` is to work in.
    """
    n_obj = len(columns) - 1
    while n_remove > 0:
        smallest = _NONE
        for j in range(n):
            key = marks[_KEY, j]
            smallest = key if key < smallest else smallest
        i = smallest & _POSITION
        if marks[_NEAREST, i] >= 0 and marks[_STAYS, marks[_NEAREST, i]]:
            marks[_STAYS, i], marks[_KEY, i], columns[0, i] = 0, _NONE, 1e30
            n_remove -= 1
            continue
        # Removals only lengthen distances, so one is measured anew only when it seems the smallest.
        for j in range(n):
            columns[n_obj, j] = 0.0
        for m in range(n_obj):
            value = columns[m, i]
            for j in range(n):
                step = columns[m, j] - value
                step = step if step > 0 else 0.0
                columns[n_obj, j] += step * step
        columns[n_obj, i] = np.inf
        smallest = _NONE
        for j in range(n):
            key = int(np.float64(columns[n_obj, j]).view(np.int64)) & ~_POSITION | j
            smallest = key if key < smallest else smallest
        marks[_NEAREST, i], marks[_KEY, i] = smallest & _POSITION, smallest & ~_POSITION | i
