"""The weight vectors of MOEA/D and their neighbourhoods, found without comparing all pairs."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from skmoo._arrays import Floats, Ints

_SMALL_GROUP = 40


def spread_weights(n: int, n_obj: int, rng: Generator) -> Floats:
    """Return the unit vectors, then always the random candidate farthest from those chosen."""
    if n <= n_obj or n_obj == 1:
        return np.resize(np.eye(n_obj), (n, n_obj))
    candidates = rng.dirichlet(np.ones(n_obj), max(2000, 4 * n))
    candidates = candidates[candidates[:, 0].argsort()]
    weights, firsts = np.eye(n, n_obj), candidates[:, 0].copy()
    gaps = cdist(weights[:n_obj], candidates).min(axis=0)
    for i in range(n_obj, n):
        pick = gaps.argmax()
        weights[i] = candidates[pick]
        # No gap is wider than the pick's, so it narrows only those of the candidates that near.
        centre, gap = firsts[pick], gaps[pick]
        near = slice(firsts.searchsorted(centre - gap), firsts.searchsorted(centre + gap))
        np.minimum(gaps[near], cdist(weights[i : i + 1], candidates[near])[0], out=gaps[near])
    return weights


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
