"""Thinning a set of points, the columns of an array ``C``, where it is most crowded."""

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel
from skmoo._kernels.neighbours import neighbour_squares, squared_distances

_FAR = 1e300
_NO_SIGN = 2**63 - 1


def thinned(C: Floats, n: int, radius: float = 0.0, n_protected: int = 0) -> Ints:
    """Return, rising, the `n` columns that are left by `removal_order`."""
    is_kept = np.ones(C.shape[1], dtype=bool)
    if len(is_kept) > n:
        is_kept[removal_order(C, len(is_kept) - n, radius, n_protected)] = False
    return is_kept.nonzero()[0]


def removal_order(C: Floats, n_removed: int, radius: float, n_protected: int) -> Ints:
    """Return `n_removed` columns, each the most crowded once those before it are gone.

    With `radius` 0, that is the point nearest to another, ties going by the second nearest
    (SPEA2). Otherwise it has the least product of ``min(distance / radius, 1)`` over the others.
    Of equally crowded points the last goes. The first `n_protected` columns stay.
    """
    n, limit = C.shape[1], radius * radius
    gone, row, removed = np.zeros(n), np.empty(n), np.empty(n_removed, np.int64)
    if limit > 0:
        first, second = np.ones(n), np.zeros(n)
        _multiply_shares(C, limit, first, row)
    else:
        first, second = neighbour_squares(C, 2, _FAR)
    first[:n_protected] = np.inf
    _remove(C, limit, first, second, gone, row, removed)
    return removed


@kernel
def last_least(values: Floats) -> int:
    """Return the last position of the least value.

    The bits of the floats are compared as integers, whose minimum LLVM vectorizes.
    """
    least, place = _NO_SIGN, 0
    for j in range(len(values)):
        bits = int(np.float64(values[j]).view(np.int64))
        key = bits ^ ((bits >> 63) & _NO_SIGN)
        least = key if key < least else least
    least ^= (least >> 63) & _NO_SIGN
    for j in range(len(values)):
        found = j if np.float64(values[j]).view(np.int64) == least else 0
        place = found if found > place else place
    return place


@kernel
def _multiply_shares(C: Floats, limit: float, products: Floats, row: Floats) -> None:
    for i in range(len(row)):
        squared_distances(C, C, i, row)
        row[i] = _FAR
        for j in range(len(row)):
            products[j] *= row[j] / limit if row[j] < limit else 1.0


@kernel
def _remove(
    C: Floats, limit: float, first: Floats, second: Floats, gone: Floats, row: Floats, removed: Ints
) -> None:
    """Fill `removed`, going by the figures `first` and then `second`. `gone` marks by `_FAR`.

    A removal only gives the others room, so a stale figure is a lower bound: it is enough to
    measure the apparently most crowded point again, until its figure stands.
    """
    n, size = len(row), 0
    while size < len(removed):
        least = first[last_least(first)]
        for j in range(n):
            tie = second[j]
            row[j] = tie if first[j] == least else np.inf
        worst = last_least(row)
        tie = second[worst]
        squared_distances(C, C, worst, row)
        for j in range(n):
            row[j] += gone[j]
        row[worst] = _FAR
        if limit > 0:
            product = 1.0
            for j in range(n):
                if row[j] < limit:
                    product *= row[j] / limit
            first[worst] = product
        else:
            closest = last_least(row)
            first[worst], row[closest] = row[closest], _FAR
            second[worst] = row[last_least(row)]
        if first[worst] <= least and second[worst] <= tie:
            removed[size], gone[worst], first[worst] = worst, _FAR, np.inf
            size += 1
