"""Distances between points.

Points are the columns of an array ``C`` of shape (n_dim, n_points), so that the distances from one
point to all others take a few vectorized passes. No matrix of distances is ever held.
"""

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel

FAR = 1e305  # Beyond any squared distance, but finite.
_FEW = 256  # Up to this many points, comparing all pairs with SIMD beats a search with branches.
_LANES = 16


def unit_columns(F: Floats, reference: Floats | None = None) -> Floats:
    """Return the rows of `F` as columns, scaled so that those of `reference` span 0 to 1.

    By default `F` is its own reference. An objective without a span is only shifted.
    """
    C = np.empty(F.shape[::-1])
    _scale(F, F if reference is None else reference, C)
    return C


@kernel
def _scale(F: Floats, reference: Floats, C: Floats) -> None:
    for m in range(len(C)):
        low = high = reference[0, m]
        for i in range(len(reference)):
            value = reference[i, m]
            low, high = value if value < low else low, value if value > high else high
        span = 1.0 if high - low < 1e-150 else high - low
        for i in range(len(F)):
            value = (F[i, m] - low) / span
            # Far outside a narrow reference, squared distances would overflow.
            C[m, i] = 1e100 if value > 1e100 else -1e100 if value < -1e100 else value


def in_lanes(C: Floats) -> Floats:
    """Return a copy padded with columns of 0, since a SIMD loop is slow on a remainder."""
    wide = np.zeros((len(C), C.shape[1] + -C.shape[1] % _LANES))
    wide[:, : C.shape[1]] = C
    return wide


def directions(C: Floats) -> tuple[Floats, Floats]:
    """Return the columns scaled to length 1, and their lengths. A zero column stays zero."""
    lengths = np.sqrt(np.einsum("ij,ij->j", C, C))
    return C / np.maximum(lengths, 1e-150), lengths


@kernel
def _squared_distances(C: Floats, others: Floats, i: int, out: Floats) -> None:
    """Write the squared distance from column `i` of `others` to every column of `C`."""
    for j in range(len(out)):
        out[j] = 0.0
    for third in range(len(C) // 3):  # Three rows a pass save most of the loads and stores.
        m = 3 * third
        x, y, z = others[m, i], others[m + 1, i], others[m + 2, i]
        for j in range(len(out)):
            a, b, c = C[m, j] - x, C[m + 1, j] - y, C[m + 2, j] - z
            out[j] = out[j] + a * a + b * b + c * c
    for m in range(len(C) // 3 * 3, len(C)):
        x = others[m, i]
        for j in range(len(out)):
            out[j] += (C[m, j] - x) * (C[m, j] - x)


def nearest(C: Floats, others: Floats) -> tuple[Ints, Floats]:
    """Return each column's nearest column of `others`, and the squared distance to it."""
    n, wide = C.shape[1], in_lanes(C)
    found = np.empty((3, wide.shape[1]))
    _find_nearest(wide, np.ascontiguousarray(others), found[0], found[1], found[2])
    return found[0, :n].astype(np.int64), found[1, :n]


@kernel
def _find_nearest(C: Floats, others: Floats, places: Floats, least: Floats, row: Floats) -> None:
    for j in range(len(row)):
        places[j], least[j] = 0.0, np.inf
    for i in range(others.shape[1]):
        _squared_distances(C, others, i, row)
        for j in range(len(row)):
            place, best, distance = places[j], least[j], row[j]
            # Adding zero keeps LLVM from masking the stores, which AMD's processors do slowly.
            places[j] = (float(i) if distance < best else place) + 0.0
            least[j] = (distance if distance < best else best) + 0.0


def count_within(C: Floats, others: Floats, radius: float) -> Floats:
    """Count for each column of `C` the columns of `others` that are at most `radius` away."""
    counts = np.zeros(C.shape[1])
    _count_close(C, others, radius * radius, counts, np.empty(len(counts)))
    return counts


@kernel
def _count_close(C: Floats, others: Floats, limit: float, counts: Floats, row: Floats) -> None:
    for i in range(others.shape[1]):
        _squared_distances(C, others, i, row)
        for j in range(len(row)):
            counts[j] += 1.0 if row[j] <= limit else 0.0


def neighbour_distances(C: Floats, k: int, wanted: Ints | None = None) -> Floats:
    """Return a row for each column, or each `wanted` one: the distances to its `k` nearest, rising.

    There must be more than `k` columns.
    """
    return np.sqrt(neighbour_squares(C, k, wanted))


def neighbour_squares(C: Floats, k: int, wanted: Ints | None = None) -> Floats:
    """Return the squares of `neighbour_distances`, with `FAR` for neighbours that are lacking."""
    n = C.shape[1]
    if k <= 3 and n <= _FEW and wanted is None:
        least = np.full((3, n), FAR)
        _keep_three_least(C, least, np.empty(n))
        return least[:k].T
    order = C[0].argsort()
    places = order.argsort() if wanted is None else order.argsort()[wanted]
    squares = np.empty((len(places), k))
    if k:
        _keep_least(C.take(order, 1), places, np.zeros(n), np.empty(n), squares)
    return squares


@kernel
def _keep_three_least(C: Floats, least: Floats, row: Floats) -> None:
    """Compare all pairs, with a step of an insertion sort for all columns at once."""
    for i in range(len(row)):
        _squared_distances(C, C, i, row)
        row[i] = FAR
        for j in range(len(row)):
            new, a, b, c = row[j], least[0, j], least[1, j], least[2, j]
            past_a, past_b = new if new > a else a, new if new > b else b
            least[0, j] = (new if new < a else a) + 0.0
            least[1, j] = (past_a if past_a < b else b) + 0.0
            least[2, j] = (past_b if past_b < c else c) + 0.0


@kernel
def _keep_least(C: Floats, places: Ints, gone: Floats, work: Floats, squares: Floats) -> None:
    for row in range(len(places)):
        walk_to_nearest(C, places[row], gone, work, squares, row)


@kernel
def walk_to_nearest(
    C: Floats, i: int, gone: Floats, work: Floats, squares: Floats, row: int
) -> None:
    """Fill a row of `squares` with the least squared distances from column `i` to others, rising.

    The columns are sorted by their first value, so a walk to either side ends as soon as that value
    alone is too far off. `gone` is `FAR` for the columns that do not count, and else 0.
    """
    last, bound, first = squares.shape[1] - 1, FAR, C[0, i]
    for level in range(last + 1):
        squares[row, level] = FAR
    # With few points in many dimensions, the walk visits so many that computing all distances at
    # once is quicker.
    is_measured = len(C) > 5 or len(gone) <= 1 << 3 * len(C)
    if is_measured:
        _squared_distances(C, C, i, work)
    for side in range(-1, 2, 2):
        for step in range(1, i + 1 if side < 0 else len(gone) - i):
            j = np.uint64(i + side * step)  # Unsigned, it needs no check for a negative index.
            square = (C[0, j] - first) * (C[0, j] - first)
            if square >= bound:
                break
            if is_measured:
                square = work[j]
            else:
                for m in range(1, len(C)):
                    square += (C[m, j] - C[m, i]) * (C[m, j] - C[m, i])
            if square + gone[j] < bound:
                before = 0.0
                for level in range(last + 1):  # An insertion without a branch.
                    held, new = squares[row, level], square if square > before else before
                    squares[row, level] = bound = new if new < held else held
                    before = held
