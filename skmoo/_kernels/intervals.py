"""Comparing individuals by the intervals that two metrics span (Pan, Wang, Shen and Wang, 2022)."""

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel
from skmoo._kernels.neighbours import in_lanes


def interval_levels(bounds: Floats, n_needed: int) -> Ints:
    """Return each column's level under interval dominance, until `n_needed` columns have one.

    The rows of `bounds` are the low and high end of one minimized metric, then of another. The
    columns left over get level ``n_points``. The relation can have cycles, so a level holds the
    columns with the fewest dominators left, which is usually none.
    """
    wide, levels = in_lanes(bounds), np.empty(bounds.shape[1], np.int64)
    _find_levels(wide, n_needed, np.zeros(wide.shape[1], np.int64), levels)
    return levels


@kernel
def _find_levels(bounds: Floats, n_needed: int, counts: Ints, levels: Ints) -> None:
    n = len(levels)
    for j in range(n):
        levels[j] = n
    for i in range(n):
        _count_victims(bounds, i, np.int64(1), counts)
    level = n_placed = 0
    while n_placed < min(n_needed, n):
        fewest = n
        for j in range(n):
            count = counts[j] + n * (levels[j] != n)
            fewest = count if count < fewest else fewest
        for j in range(n):
            is_next = (levels[j] == n) & (counts[j] == fewest)
            levels[j] += (level - n) * is_next
            n_placed += is_next
        for i in range(n if n_placed < n_needed else 0):
            if levels[i] == level:
                _count_victims(bounds, i, np.int64(-1), counts)
        level += 1


@kernel
def _count_victims(bounds: Floats, i: int, step: np.int64, counts: Ints) -> None:
    """Add `step` where column `i` dominates: better in one metric, worse in none (Eq. 5)."""
    a, b, c, d = bounds[0, i], bounds[1, i], bounds[2, i], bounds[3, i]
    for j in range(len(counts)):
        first_below = (a < bounds[0, j]) | (b < bounds[1, j])
        first_above = (a > bounds[0, j]) | (b > bounds[1, j])
        second_below = (c < bounds[2, j]) | (d < bounds[3, j])
        second_above = (c > bounds[2, j]) | (d > bounds[3, j])
        # Ends on both sides make a metric incomparable, and it counts like an equal one.
        is_better = (first_below & ~first_above) | (second_below & ~second_above)
        is_worse = (first_above & ~first_below) | (second_above & ~second_below)
        counts[j] += -np.int64(is_better & ~is_worse) & step
