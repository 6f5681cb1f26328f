"""Non-dominated sorting. Objectives are minimized; equal points do not dominate each other."""

import moocore
import numpy as np
from numpy.typing import NDArray

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.jit import kernel
from skmoo._kernels.sorting import column_orders

Places = NDArray[np.int16 | np.int32]


def nondominated(F: Floats) -> Mask:
    """Mark the rows of minimized objectives that no other row dominates. There must be one."""
    return F[:, 0] == F.min() if F.shape[1] == 1 else moocore.is_nondominated(F, keep_weakly=True)


def front_ranks(F: Floats, cv: Floats, orders: Ints | None = None) -> Ints:
    """Return each row's front, from 0, under constrained dominance.

    Feasible rows (``cv == 0``) come first, by Pareto dominance; each distinct violation is then a
    front of its own. O(n log n) for two objectives, O(n^2 m) in vector instructions for more.
    `orders` are the `column_orders` of all objectives, if the caller has them.
    """
    n, n_obj = F.shape
    if orders is None:
        orders = column_orders(F, n_obj if n_obj > 2 else 1)
    ranks, order = np.empty(n, np.int64), orders[0]
    n_infeasible = np.count_nonzero(cv)
    if n_infeasible:
        order = order[cv[order] == 0]
    if n_obj <= 2:
        _sweep(F, order, ranks, np.empty(n))
    else:
        places = _blank_places(n_obj + 2, n)
        _write_places(F, orders, places)
        _rank_by_places(places.take(order, axis=1), order, ranks)
    if n_infeasible:
        _rank_by_violation(cv, cv.argsort(), ranks)
    return ranks


def dominator_counts(F: Floats, cv: Floats) -> Ints:
    """Count for each row the rows that dominate it under constraints."""
    n, n_obj = F.shape
    orders, places = column_orders(F, n_obj), _blank_places(n_obj + 1, n)
    _write_places(F, orders, places)
    order = orders[0][cv[orders[0]] == 0]
    counts = np.sort(cv).searchsorted(cv)
    _count_by_places(places.take(order, axis=1), order, counts)
    return counts


def _blank_places(n_rows: int, n: int) -> Places:
    """Return room for places up to `n`. The narrower they are, the more are compared at once."""
    return np.empty((n_rows, n), np.int16 if n < 2**15 - 1 else np.int32)


@kernel
def _rank_by_violation(cv: Floats, order: Ints, ranks: Ints) -> None:
    rank, violation = -1, 0.0
    for i in order:
        if cv[i] > 0:
            rank += cv[i] > violation
            ranks[i], violation = rank, cv[i]
        elif ranks[i] > rank:
            rank = ranks[i]


@kernel
def _sweep(F: Floats, order: Ints, ranks: Ints, latest: Floats) -> None:
    """Put each sorted row in the first front whose `latest` row is worse in the last column."""
    n_fronts = rank = 0
    first = second = np.nan
    for k in range(len(order)):
        i = order[k]
        if (F[i, 0] != first) | (F[i, -1] != second):
            first, second = F[i, 0], F[i, -1]
            rank, size = 0, n_fronts
            while size > 0:
                half = size >> 1
                is_behind = latest[rank + half] <= second
                rank += (size - half) * is_behind
                size = half
            latest[rank] = second
            n_fronts += rank == n_fronts
        ranks[i] = rank


@kernel
def _write_places(F: Floats, orders: Ints, places: Places) -> None:
    """Replace values by their dense ranks."""
    for m in range(len(orders)):
        place, previous = 0, -np.inf
        for k in range(len(F)):
            value = F[orders[m, k], m]
            place += value > previous
            places[m, orders[m, k]], previous = place, value


@kernel
def _rank_by_places(places: Places, order: Ints, ranks: Ints) -> None:
    """Put each sorted row one front behind the deepest earlier row that is nowhere worse.

    `places` has a row for each of three or more objectives, and two more to work in.
    """
    n_obj = len(places) - 2
    behind, masked = places[n_obj], places[n_obj + 1]
    none = rank = places.dtype.type(0)
    for k in range(len(order)):
        is_new = k == 0
        for m in range(n_obj):
            is_new |= places[m, k] != places[m, k - 1]
        if is_new:
            rank, source = none, behind
            for m in range(1, n_obj - 2):
                place = places[m, k]
                for j in range(k):
                    depth = source[j]
                    masked[j] = depth if places[m, j] <= place else none
                source = masked
            first, second = places[n_obj - 2, k], places[n_obj - 1, k]
            for j in range(k):
                depth = source[j]
                covers = (places[n_obj - 2, j] <= first) & (places[n_obj - 1, j] <= second)
                depth = depth if covers else none
                rank = depth if depth > rank else rank
        ranks[order[k]], behind[k] = rank, rank + 1


@kernel
def _count_by_places(places: Places, order: Ints, counts: Ints) -> None:
    """Count for each sorted row the earlier, different rows that are nowhere worse.

    `places` has a row for each objective, and one more to work in.
    """
    n_obj = len(places) - 1
    covers, count = places[n_obj], 0
    for k in range(len(order)):
        is_new = k == 0
        for m in range(n_obj):
            is_new |= places[m, k] != places[m, k - 1]
        if is_new:
            count = 0
            for j in range(k):
                covers[j] = 1
            for m in range(1, n_obj):
                place = places[m, k]
                for j in range(k):
                    covers[j] &= places[m, j] <= place
            for j in range(k):
                count += covers[j]
        counts[order[k]] = count
