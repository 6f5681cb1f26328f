"""The weight vectors of MOEA/D and their neighbourhoods, found without comparing all pairs."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel

_BLOCK = 128
_SMALL_GROUP = 40


def spread_weights(n: int, n_obj: int, rng: Generator) -> Floats:
    """Return the unit vectors, then always the random candidate farthest from those chosen."""
    if n <= n_obj or n_obj == 1:
        return np.resize(np.eye(n_obj), (n, n_obj))
    candidates = rng.dirichlet(np.ones(n_obj), max(2000, 4 * n))
    C, weights = candidates[candidates[:, 0].argsort()].T.copy(), np.eye(n, n_obj)
    gaps = np.full(C.shape[1], np.inf)
    _pick_farthest(C, weights, gaps, gaps[::_BLOCK].copy())
    return weights


@kernel
def _pick_farthest(C: Floats, weights: Floats, gaps: Floats, widest: Floats) -> None:
    """Fill the weights after the unit vectors from the columns of `C`, sorted by their first value.

    `gaps` are their squared distances to those chosen, and `widest` the largest of each block.
    """
    n_obj, n = C.shape
    for i in range(len(weights)):
        if i >= n_obj:
            block = 0
            for other in range(len(widest)):
                block = other if widest[other] > widest[block] else block
            pick = block * _BLOCK
            while gaps[pick] < widest[block]:
                pick += 1
            for m in range(n_obj):
                weights[i, m] = C[m, pick]
        for block in range(len(widest)):
            start = block * _BLOCK
            stop = start + _BLOCK if start + _BLOCK < n else n
            above, below = C[0, start] - weights[i, 0], weights[i, 0] - C[0, stop - 1]
            offset = above if above > below else below
            if offset > 0 and offset * offset >= widest[block]:
                continue  # The first value alone is too far off to narrow a gap.
            widest[block] = 0.0
            for j in range(start, stop):
                square = 0.0
                for m in range(n_obj):
                    square += (C[m, j] - weights[i, m]) * (C[m, j] - weights[i, m])
                gaps[j] = square if square < gaps[j] else gaps[j]
                widest[block] = gaps[j] if gaps[j] > widest[block] else widest[block]


def neighbourhoods(points: Floats, size: int) -> Ints:
    """Return for each row the `size` nearest, itself included.

    The rows are halved again and again, and each group keeps only the candidates in its reach.
    """
    neighbours = np.empty((len(points), size), dtype=np.int64)
    row_bits = (1 << len(points).bit_length()) - 1
    groups = [(np.arange(len(points)),) * 2]
    while groups:
        group, candidates = groups.pop()
        members = points[group]
        distances = cdist(members.mean(axis=0, keepdims=True), points)[0]
        # By the triangle inequality, no member has a neighbour farther than this from the centre.
        reach = np.partition(distances[candidates], size - 1)[size - 1] + 2 * distances[group].max()
        candidates = candidates[distances[candidates] <= reach]
        if len(group) <= _SMALL_GROUP:
            # Keys with the row in a distance's last bits spare the far slower argpartition.
            keys = cdist(members, points[candidates], "sqeuclidean").view(np.int64)
            keys &= ~row_bits
            keys |= candidates
            keys.partition(size - 1)
            neighbours[group] = keys[:, :size] & row_bits
        else:
            order = members[:, np.ptp(members, axis=0).argmax()].argsort()
            groups += [(half, candidates) for half in np.array_split(group[order], 2)]
    return neighbours
