"""Picks a few points that represent a large Pareto front."""

import numpy as np
from scipy.spatial import KDTree

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.lookup import row_keys
from skmoo._results.decision import spread

_CELLS_PER_POINT = 15
_N_STEPS = 15
# Beyond the population's range, a point must gain at least this much for each unit it gives up.
_LEAST_TRADE = 0.02


def representatives(F: Floats, leaders: Floats, size: int) -> Ints:
    """Return at most `size` rows of a sorted front, so that every part of it has one nearby.

    The front is thinned to an even density, and the rows nearest to its k-means centres are
    returned. `leaders`, the objectives of the population, set the scale.
    """
    low, span = leaders.min(axis=0), np.ptp(leaders, axis=0)
    span = np.maximum(span, 1e-6 * np.ptp(F, axis=0))
    span[span == 0] = 1.0
    Z = (F - low) / span
    rows = np.flatnonzero(~_are_strays(Z, (leaders - low) / span))
    rows = rows if len(rows) >= size else np.arange(len(Z))
    Z = Z[rows]
    even = Z[_one_a_cell(Z, _CELLS_PER_POINT * size)]
    centres = _along_curve(even, size) if F.shape[1] == 2 else even[spread(even, size)]
    for _ in range(_N_STEPS):
        owners = KDTree(centres).query(even)[1]
        counts = np.bincount(owners, minlength=len(centres))[:, None]
        sums = np.column_stack([np.bincount(owners, z, len(centres)) for z in even.T])
        centres = np.where(counts > 0, sums / np.maximum(counts, 1), centres)
    return rows[np.unique(KDTree(Z).query(centres)[1])]


def _are_strays(Z: Floats, leaders: Floats) -> Mask:
    """Mark the dominance-resistant points: barely non-dominated, and far out in some objective."""
    is_stray = np.zeros(len(Z), dtype=bool)
    outside = np.flatnonzero((Z > 1).any(axis=1))
    tilted = Z[outside] + _LEAST_TRADE * Z[outside].sum(axis=1, keepdims=True)
    for leader in leaders + _LEAST_TRADE * leaders.sum(axis=1, keepdims=True):
        is_beaten = (leader < tilted).all(axis=1)
        is_stray[outside[is_beaten]] = True
        outside, tilted = outside[~is_beaten], tilted[~is_beaten]
    return is_stray


def _one_a_cell(Z: Floats, n_cells: int) -> Ints:
    """Keep one row from each cell of a grid, of which about `n_cells` are occupied."""
    unit = (Z - Z.min(axis=0)) / (np.ptp(Z, axis=0).max() or 1.0)
    coarse, fine = 0.0, 16.0  # The logarithm of the cells along an axis.
    rows = np.arange(len(Z))
    for _ in range(9):
        middle = (coarse + fine) / 2
        cells = np.floor(unit * 2**middle) / 2**middle
        firsts = np.unique(row_keys(cells), return_index=True)[1]
        if len(firsts) > n_cells:
            fine, rows = middle, np.sort(firsts)
        else:
            coarse = middle
    return rows


def _along_curve(Z: Floats, size: int) -> Floats:
    """Return rows at even distances along a curve. On a line, k-means spreads too slowly."""
    if len(Z) <= size:
        return Z
    steps = np.linalg.norm(np.diff(Z, axis=0), axis=1)
    arc = np.append(0, np.cumsum(np.minimum(steps, steps.sum() / size)))  # Gaps count for little.
    return Z[arc.searchsorted((np.arange(size) + 0.5) / size * arc[-1])]
