"""NSGA-II's crowding distance and its order of merit."""

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.dominance import front_ranks
from skmoo._kernels.jit import kernel
from skmoo._kernels.sorting import argsort, by_rank, column_orders, deal_out


def crowding_distances(F: Floats, ranks: Ints) -> Floats:
    """Return each row's crowding distance within its front.

    The ends of a front get infinity. An objective that is constant on a front adds nothing.
    """
    return _distances(F, ranks, column_orders(F, F.shape[1]))


def crowded_order(F: Floats, cv: Floats) -> Ints:
    """Return the rows from best to worst: by front, then by falling crowding distance."""
    return crowded_order_and_ranks(F, cv)[0]


def crowded_order_and_ranks(F: Floats, cv: Floats) -> tuple[Ints, Ints]:
    """Return `crowded_order`, and each row's front."""
    orders = column_orders(F, F.shape[1])
    ranks = front_ranks(F, cv, orders)
    return by_rank(argsort(-_distances(F, ranks, orders)), ranks), ranks


def _distances(F: Floats, ranks: Ints, orders: Ints) -> Floats:
    # Ties must go by position. With two objectives, the first one's order already does that.
    if len(orders) > 2 and _has_ties(F, orders):
        orders[0] = argsort(F[:, 0].copy())
    distances = np.zeros(len(F))
    _add_gaps(distances, F, orders, ranks, np.empty(2 * len(F) + 1, np.int64))
    return distances


@kernel
def _has_ties(F: Floats, orders: Ints) -> bool:
    n_ties = 0
    for k in range(1, len(F)):
        n_ties += F[orders[0, k], 0] == F[orders[0, k - 1], 0]
    return n_ties > 0


@kernel
def _add_gaps(distances: Floats, F: Floats, orders: Ints, ranks: Ints, work: Ints) -> None:
    """Add each objective's share, with the rows taken by front and then by that objective."""
    order = work[: len(F)]
    for m in range(len(orders)):
        deal_out(orders[m], ranks, work)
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
