"""Non-dominated sorting. Objectives are minimized; equal points do not dominate each other."""

import numpy as np
from numpy.typing import NDArray

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel
from skmoo._kernels.sorting import column_orders, sorted_rows


def front_ranks(F: Floats, cv: Floats) -> Ints:
    """Return each row's front, from 0, under constrained dominance.

    Feasible rows (``cv == 0``) come first, by Pareto dominance; each distinct violation is then a
    front of its own. O(n log n) for two objectives, O(n^2 m) in vector instructions for more.
    """
    ranks = np.empty(len(F), np.int64)
    order = sorted_rows(F)
    n_infeasible = np.count_nonzero(cv)
    if n_infeasible:
        order = order[cv[order] == 0]
    rows = F.take(order, axis=0)
    if F.shape[1] <= 2:
        _sweep(rows, order, ranks, np.empty(len(rows)))
    else:
        places = np.empty((F.shape[1] + 2, len(rows)), np.int32)
        _write_places(rows, column_orders(rows, F.shape[1]), places)
        _rank_by_places(places, order, ranks)
    if n_infeasible:
        _rank_by_violation(cv, cv.argsort(), ranks)
    return ranks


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
def _sweep(rows: Floats, order: Ints, ranks: Ints, latest: Floats) -> None:
    """Put each sorted row in the first front whose `latest` row is worse in the last column."""
    n_fronts = rank = 0
    first = second = np.nan
    for k in range(len(rows)):
        if (rows[k, 0] != first) | (rows[k, -1] != second):
            first, second = rows[k, 0], rows[k, -1]
            rank, size = 0, n_fronts
            while size > 0:
                half = size >> 1
                is_behind = latest[rank + half] <= second
                rank += (size - half) * is_behind
                size = half
            latest[rank] = second
            n_fronts += rank == n_fronts
        ranks[order[k]] = rank


@kernel
def _write_places(rows: Floats, orders: Ints, places: NDArray[np.int32]) -> None:
    """Replace values by their places among the distinct ones: 32 bits compare faster."""
    for m in range(len(orders)):
        place, previous = 0, -np.inf
        for k in range(len(rows)):
            value = rows[orders[m, k], m]
            place += value > previous
            places[m, orders[m, k]], previous = place, value


@kernel
def _rank_by_places(places: NDArray[np.int32], order: Ints, ranks: Ints) -> None:
    """Put each sorted row one front behind the deepest earlier row that is nowhere worse.

    `places` has a row for each of three or more objectives, and two more to work in.
    """
    n_obj = len(places) - 2
    behind, masked = places[n_obj], places[n_obj + 1]
    none = rank = np.int32(0)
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
