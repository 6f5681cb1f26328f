"""Distances between points.

Points are the columns of an array ``C`` of shape (n_dim, n_points), so that the distances from one
point to all others take a few vectorized passes. No matrix of distances is ever held.
"""

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel


def unit_columns(F: Floats, reference: Floats | None = None) -> Floats:
    """Return the rows of `F` as columns, scaled so that those of `reference` span 0 to 1.

    By default `F` is its own reference. An objective without a span is only shifted.
    """
    C = F.T.copy()
    ends = C if reference is None else reference.T.copy()
    low = ends.min(axis=1, keepdims=True)
    span = ends.max(axis=1, keepdims=True) - low
    span[span < 1e-150] = 1.0
    C -= low
    C /= span
    # Far outside a narrow reference, squared distances would overflow.
    return C if reference is None else C.clip(-1e100, 1e100, out=C)


def directions(C: Floats) -> tuple[Floats, Floats]:
    """Return the columns scaled to length 1, and their lengths. A zero column stays zero."""
    lengths = np.sqrt(np.einsum("ij,ij->j", C, C))
    return C / np.maximum(lengths, 1e-150), lengths


@kernel
def squared_distances(C: Floats, others: Floats, i: int, out: Floats) -> None:
    """Write the squared distance from column `i` of `others` to every column of `C`."""
    for j in range(len(out)):
        out[j] = 0.0
    for m in range(len(C)):
        value = others[m, i]
        for j in range(len(out)):
            out[j] += (C[m, j] - value) * (C[m, j] - value)


def nearest(C: Floats, others: Floats) -> tuple[Ints, Floats]:
    """Return for each column of `C` the first nearest column of `others`, squared distance too."""
    n = C.shape[1]
    places, least = np.zeros(n, np.int64), np.full(n, np.inf)
    _find_nearest(C, others, places, least, np.empty(n))
    return places, least


@kernel
def _find_nearest(C: Floats, others: Floats, places: Ints, least: Floats, row: Floats) -> None:
    for i in range(others.shape[1]):
        squared_distances(C, others, i, row)
        for j in range(len(row)):
            place, best, distance = places[j], least[j], row[j]
            places[j] = i if distance < best else place
            least[j] = distance if distance < best else best


def count_within(C: Floats, others: Floats, radius: float) -> Floats:
    """Count for each column of `C` the columns of `others` that are at most `radius` away."""
    counts = np.zeros(C.shape[1])
    _count_close(C, others, radius * radius, counts, np.empty(len(counts)))
    return counts


@kernel
def _count_close(C: Floats, others: Floats, limit: float, counts: Floats, row: Floats) -> None:
    for i in range(others.shape[1]):
        squared_distances(C, others, i, row)
        for j in range(len(row)):
            counts[j] += 1.0 if row[j] <= limit else 0.0


def neighbour_distances(C: Floats, k: int) -> Floats:
    """Return an array of shape (k, n_points): each point's distances to its `k` nearest, rising.

    They are infinite where there are too few other points.
    """
    return np.sqrt(neighbour_squares(C, k))


def neighbour_squares(C: Floats, k: int, beyond: float = np.inf) -> Floats:
    """Return the squares of `neighbour_distances`, none larger than `beyond`."""
    least = np.full((k, C.shape[1]), beyond)
    _keep_least(C, least, np.empty(C.shape[1]))
    return least


@kernel
def _keep_least(C: Floats, least: Floats, row: Floats) -> None:
    for i in range(len(row)):
        squared_distances(C, C, i, row)
        row[i] = np.inf
        # One step of an insertion sort for all points at once, without a branch.
        for level in range(len(least)):
            for j in range(len(row)):
                held, new = least[level, j], row[j]
                least[level, j] = new if new < held else held
                row[j] = held if new < held else new
