"""Thinning a front by shifted distance (Li, Yang and Liu, 2014)."""

import numpy as np

from skmoo._arrays import Floats, Mask
from skmoo._kernels.jit import kernel

# The bits of a distance are compared as an integer, with a position in the lowest ones: the
# smallest of such keys is found in vector instructions, which the smallest float is not.
_POSITION = 2**20 - 1
_NONE = 2**63 - 1


@kernel
def thin_by_shifted_distance(columns: Floats, n_remove: int, is_protected: Mask) -> Mask:
    """Remove one point at a time, always the one closest to being dominated; mark those kept.

    `columns` has one row an objective, normalized, and is overwritten. The distance from a point
    to another counts only the objectives in which the other is worse. So of two close points the
    less converged one goes.
    """
    n = columns.shape[1]
    kept = np.empty(n, np.bool_)
    nearest, keys = np.empty(n, np.int64), np.empty(n, np.int64)
    distances = np.empty(n)
    for i in range(n):
        kept[i], nearest[i], keys[i] = True, -1, _NONE if is_protected[i] else i
    while n_remove > 0:
        smallest = _NONE
        for j in range(n):
            key = keys[j]
            smallest = key if key < smallest else smallest
        i = smallest & _POSITION
        if nearest[i] >= 0 and kept[nearest[i]]:
            kept[i], keys[i], columns[0, i] = False, _NONE, 1e30
            n_remove -= 1
            continue
        # Removals only lengthen distances, so one is measured anew only when it seems the smallest.
        for j in range(n):
            distances[j] = 0.0
        for m in range(len(columns)):
            value = columns[m, i]
            for j in range(n):
                step = columns[m, j] - value
                step = step if step > 0 else 0.0
                distances[j] += step * step
        distances[i] = np.inf
        smallest = _NONE
        for j in range(n):
            key = int(np.float64(distances[j]).view(np.int64)) & ~_POSITION | j
            smallest = key if key < smallest else smallest
        nearest[i], keys[i] = smallest & _POSITION, smallest & ~_POSITION | i
    return kept
