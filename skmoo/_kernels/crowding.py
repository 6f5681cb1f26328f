"""NSGA-II's crowding distance and its order of merit."""

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.dominance import front_ranks
from skmoo._kernels.jit import kernel
from skmoo._kernels.sorting import argsort, column_orders


def crowding_distances(F: Floats, ranks: Ints) -> Floats:
    """Return each row's crowding distance within its front.

    The ends of a front get infinity. An objective that is constant on a front adds nothing.
    """
    return _distances(F, ranks, column_orders(F, F.shape[1]))


def crowded_order(F: Floats, cv: Floats) -> Ints:
    """Return the rows from best to worst: by front, then by falling crowding distance."""
    orders = column_orders(F, F.shape[1])
    ranks = front_ranks(F, cv, orders)
    return _group_by_rank(argsort(-_distances(F, ranks, orders)), ranks)


def _distances(F: Floats, ranks: Ints, orders: Ints) -> Floats:
    distances = np.zeros(len(F))
    for m in range(len(orders)):
        order = orders[m] if m else argsort(F[:, 0].copy())  # Ties by position, as in the rest.
        _add_gaps(distances, F, m, _group_by_rank(order, ranks), ranks)
    return distances


@kernel
def _add_gaps(distances: Floats, F: Floats, m: int, order: Ints, ranks: Ints) -> None:
    """Add objective m's share, given the rows by front and then by that objective."""
    start = 0
    for end in range(len(order)):
        if end + 1 < len(order) and ranks[order[end + 1]] == ranks[order[start]]:
            continue
        span = F[order[end], m] - F[order[start], m]
        if span > 0 or start == end:
            distances[order[start]] = distances[order[end]] = np.inf
            for k in range(start + 1, end):
                distances[order[k]] += (F[order[k + 1], m] - F[order[k - 1], m]) / span
        start = end + 1


def _group_by_rank(order: Ints, ranks: Ints) -> Ints:
    """Sort `order` stably by rank, by counting. Ranks lie below ``len(order)``."""
    grouped = np.empty(len(order), np.int64)
    _deal_out(order, ranks, np.zeros(len(order) + 1, np.int64), grouped)
    return grouped


@kernel
def _deal_out(order: Ints, ranks: Ints, starts: Ints, grouped: Ints) -> None:
    for i in range(len(order)):
        starts[ranks[i] + 1] += 1
    for rank in range(len(order)):
        starts[rank + 1] += starts[rank]
    for k in range(len(order)):
        rank = ranks[order[k]]
        grouped[starts[rank]] = order[k]
        starts[rank] += 1
