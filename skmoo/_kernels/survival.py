"""Small steps that several schemes of survival share."""

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.dominance import front_ranks
from skmoo._kernels.jit import kernel


def split_at(cost: Floats | Ints, n: int) -> tuple[Ints, Ints]:
    """Return the rows that are surely among the `n` of least cost, and those tied for the rest."""
    place = min(n, len(cost)) - 1
    threshold = np.partition(cost, place)[place]
    return (cost < threshold).nonzero()[0], (cost == threshold).nonzero()[0]


def unique_rows(ids: Ints) -> Ints:
    """Return one position for each distinct id, by rising id."""
    order = ids.argsort()
    rising = ids[order]
    is_first = np.ones(len(ids), dtype=bool)
    is_first[1:] = rising[1:] != rising[:-1]
    return order[is_first]


def first_front(F: Floats, cv: Floats, ids: Ints) -> Ints:
    """Return the rows that nothing dominates under constraints, one for each distinct id."""
    rows = unique_rows(ids)
    return rows[front_ranks(F.take(rows, 0), cv[rows]) == 0]


def find_rows(ids: Ints, wanted: Floats | Ints) -> Ints:
    """Return the first position in `ids` of each of `wanted`, or -1 where there is none."""
    rows = wanted.astype(np.int64)
    _look_up(ids, np.zeros(2 << len(ids).bit_length(), np.int64), rows)
    return rows


@kernel
def _look_up(ids: Ints, table: Ints, wanted: Ints) -> None:
    """Hash the positions of `ids`, from 1, into `table`, and replace `wanted` by theirs, from 0."""
    n, mask = len(ids), len(table) - 1
    for k in range(n + len(wanted)):
        key = ids[k] if k < n else wanted[k - n]
        slot = (key * 2654435761 >> 8) & mask
        while table[slot] and ids[table[slot] - 1] != key:
            slot = (slot + 1) & mask
        if k >= n:
            wanted[k - n] = table[slot] - 1
        elif not table[slot]:
            table[slot] = k + 1


def pareto_dominates(A: Floats, B: Floats) -> Mask:
    """Say for each row of `A` whether it dominates the same row of `B`."""
    return np.logical_and((A <= B).all(axis=1), (A < B).any(axis=1))


def places_in_groups(groups: Ints, order: Ints, n_groups: int) -> Floats:
    """Count for each row the rows of its group that come before it in `order`."""
    places = np.empty(len(groups))
    _count_off(groups, order, np.zeros(n_groups), places)
    return places


@kernel
def _count_off(groups: Ints, order: Ints, sizes: Floats, places: Floats) -> None:
    for i in order:
        places[i] = sizes[groups[i]]
        sizes[groups[i]] += 1
