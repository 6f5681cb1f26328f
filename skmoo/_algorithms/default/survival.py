"""The default optimizer's selection: by fronts, then by shifted distance."""

from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.dominance import front_ranks
from skmoo._kernels.shifted import thin_by_shifted_distance


class Selection(NamedTuple):
    """The surviving rows from the best front on, their fronts, and all rows' scaled objectives."""

    rows: Ints
    ranks: Ints
    columns: Floats  # One row an objective, from 0 to 1 over the leading rows.


def select(F: Floats, cv: Floats, size: int) -> Selection:
    """Return the best `size` rows, or all if there are no more."""
    ranks = front_ranks(F, cv)
    order = ranks.argsort(kind="stable")
    ranks = ranks[order]
    columns = _scaled(F, order[: max(ranks.searchsorted(1), min(size, len(F)) // 2)])
    rows = order[:size]
    if len(F) > size and ranks[size] == ranks[size - 1]:
        start, stop = ranks.searchsorted((ranks[size], ranks[size] + 1))
        last = columns.take(order[start:stop], axis=1)
        is_end = np.zeros(stop - start, dtype=bool)
        # With more objectives, the best point in one of them is often far off the front.
        if len(last) == 2 and size - start > 2:
            is_end[last.argmin(axis=1)] = True
        stays = thin_by_shifted_distance(last, stop - size, is_end)
        rows[start:] = order[start:stop][stays]
    return Selection(rows, ranks[:size], columns)


def spans(F: Floats) -> Floats:
    """Return each objective's range, or its size where it has none."""
    ranges = np.ptp(F, axis=0)
    return np.where(ranges > 1e-100, ranges, np.abs(F[0]) + 1e-100)


def _scaled(F: Floats, leading: Ints) -> Floats:
    columns = F.T.copy()
    best = columns.take(leading, axis=1)
    low = best.min(axis=1, keepdims=True)
    columns -= low
    ranges = best.max(axis=1, keepdims=True) - low
    columns /= np.maximum(ranges, 1e-12 * np.abs(columns).max(axis=1, keepdims=True) + 1e-300)
    return columns
