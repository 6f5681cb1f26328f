"""The steps of MOEA/D with dynamic resource allocation (Zhang, Liu and Li, 2009)."""

import numpy as np
from numpy.random import Generator

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel

_TOURNAMENT_SIZE = 10


def choose_parents(
    utility: Floats,
    neighbours: Ints,
    n_fixed: int,
    shape: tuple[int, int],
    local_prob: float,
    rng: Generator,
) -> tuple[Ints, Floats]:
    """Return a subproblem and two different mates, and their pool, for each round and child.

    In a round the first `n_fixed` subproblems come first, then winners of tournaments on utility,
    without repeats. With `local_prob` the mates are neighbours, and the pool is the subproblem;
    otherwise they are any members, and it is -1.
    """
    parents, pools = np.empty((*shape, 3), np.int64), np.empty((*shape, 1))
    draws, waiting = rng.random((*shape, _TOURNAMENT_SIZE + 3)), np.arange(len(utility))
    _write_parents(utility, neighbours, n_fixed, local_prob, draws, waiting, parents, pools)
    return parents, pools


@kernel
def _write_parents(
    utility: Floats,
    neighbours: Ints,
    n_fixed: int,
    local_prob: float,
    draws: Floats,
    waiting: Ints,
    parents: Ints,
    pools: Floats,
) -> None:
    n = len(utility)
    for r in range(len(parents)):
        for k in range(parents.shape[1]):
            place = k
            if k >= n_fixed:
                place += int(draws[r, k, 0] * (n - k))
                for turn in range(1, _TOURNAMENT_SIZE):
                    rival = k + int(draws[r, k, turn] * (n - k))
                    place = rival if utility[waiting[rival]] > utility[waiting[place]] else place
            i = waiting[place]
            waiting[place], waiting[k] = waiting[k], i
            is_local = draws[r, k, -1] < local_prob
            size = neighbours.shape[1] if is_local else n
            a = int(draws[r, k, -2] * size)
            b = (a + 1 + int(draws[r, k, -3] * (size - 1))) % size
            if is_local:
                a, b = neighbours[i, a], neighbours[i, b]
            parents[r, k, 0], parents[r, k, 1], parents[r, k, 2] = i, a, b
            pools[r, k, 0] = i if is_local else -1


@kernel
def chebyshev(weights: Floats, i: int, F: Floats, k: int, ideal: Floats) -> float:
    """Return the cost of row `k` of `F` for row `i` of `weights`."""
    cost = 0.0
    for m in range(len(ideal)):
        term = weights[i, m] * abs(F[k, m] - ideal[m])
        cost = term if term > cost else cost
    return cost


@kernel
def lower_ideal(ideal: Floats, least_violation: float, F: Floats, cv: Floats) -> float:
    """Keep in `ideal` the best objectives of the points of least violation, and return that."""
    for k in range(len(F)):
        if cv[k] <= least_violation:
            for m in range(len(ideal)):
                if cv[k] < least_violation or F[k, m] < ideal[m]:
                    ideal[m] = F[k, m]
            least_violation = cv[k]
    return least_violation


@kernel
def replace_members(
    members: tuple[Floats, Floats, Floats, Ints],
    children: tuple[Floats, Floats, Floats, Ints],
    pools: Floats,
    neighbours: Ints,
    weights: Floats,
    ideal: Floats,
    draws: Floats,
) -> None:
    """Let each child in turn replace members of its pool that it beats, in place.

    Both sets are ``U, F, cv, ids``. The smaller violation wins, then the smaller cost. Of the
    members that it beats, child k replaces a random one for each uniform draw in ``draws[k]``.
    """
    U, F, cv, ids = members
    new_U, new_F, new_cv, new_ids = children
    costs, offsets, beaten = np.empty(len(F)), np.empty(len(ideal)), np.empty(len(F), np.int64)
    for i in range(len(F)):
        costs[i] = chebyshev(weights, i, F, i, ideal)
    for k in range(len(new_F)):
        pool, violation, n_beaten = int(pools[k, 0]), new_cv[k], 0
        for m in range(len(ideal)):
            offsets[m] = abs(new_F[k, m] - ideal[m])
        for place in range(len(F) if pool < 0 else neighbours.shape[1]):
            # Unsigned, an index needs no check for being negative.
            rival, is_cheaper = np.uint64(place if pool < 0 else neighbours[pool, place]), True
            for m in range(len(ideal)):
                is_cheaper &= weights[rival, m] * offsets[m] < costs[rival]
            beaten[np.uint64(n_beaten)] = rival
            n_beaten += (violation < cv[rival]) | ((violation == cv[rival]) & is_cheaper)
        for turn in range(min(n_beaten, draws.shape[1])):
            place = turn + int(draws[k, turn] * (n_beaten - turn))
            i = beaten[place]
            beaten[place] = beaten[turn]
            for j in range(U.shape[1]):
                U[i, j] = new_U[k, j]
            for m in range(F.shape[1]):
                F[i, m] = new_F[k, m]
            cv[i], ids[i] = new_cv[k], new_ids[k]
            costs[i] = chebyshev(weights, i, F, i, ideal)
