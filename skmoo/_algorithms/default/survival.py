"""The default optimizer's survival selection: by fronts, then by shift-based density."""

from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.dominance import front_ranks
from skmoo._kernels.shifted import cut_last_front
from skmoo._kernels.sorting import by_rank


class Selection(NamedTuple):
    """The surviving rows from the best front on, their fronts, and all rows' scaled objectives."""

    rows: Ints
    ranks: Ints
    columns: Floats  # One row an objective, from 0 to 1 over the leading rows.


def select(F: Floats, cv: Floats, size: int) -> Selection:
    """Return the best `size` rows, or all if there are no more."""
    ranks = front_ranks(F, cv)
    order = by_rank(np.arange(len(F)), ranks)
    columns = cut_last_front(F, order, ranks := ranks[order], size)
    return Selection(order[:size], ranks[:size], columns)


def spans(F: Floats) -> Floats:
    """Return each objective's range, or its size where it has none."""
    ranges = np.ptp(F, axis=0)
    return np.where(ranges > 1e-100, ranges, np.abs(F[0]) + 1e-100)
