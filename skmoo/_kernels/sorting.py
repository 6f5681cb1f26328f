"""Stable argsorts, built on NumPy's sort of integers, which is several times faster.

A key holds the leading bits of a value, and its row number in the remaining bits. Sorting inside a
kernel would take seconds to compile, and run slower.
"""

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel

_NO_SIGN = 2**63 - 1


def argsort(values: Floats) -> Ints:
    """Return the stable ascending order of a contiguous vector."""
    return column_orders(values.reshape(-1, 1), 1)[0]


def column_orders(F: Floats, n_columns: int) -> Ints:
    """Return the stable order of each of the first `n_columns`.

    The first is that of whole rows: its ties go by the other columns.
    """
    keys, row_bits = np.empty((n_columns, len(F)), np.int64), (1 << len(F).bit_length()) - 1
    _write_keys(F.view(np.int64), row_bits, keys)
    keys.sort()
    _keys_to_rows(keys, row_bits, F)
    return keys


def by_rank(order: Ints, ranks: Ints) -> Ints:
    """Sort `order` stably by rank, by counting. Ranks lie below ``len(order)``."""
    deal_out(order, ranks, work := np.empty(2 * len(order) + 1, np.int64))
    return work[: len(order)]


@kernel
def deal_out(order: Ints, ranks: Ints, work: Ints) -> None:
    """Write `by_rank` to the start of `work`, which has twice its length and one more."""
    n = len(order)
    for rank in range(n + 1):
        work[n + rank] = 0
    for i in range(n):
        work[n + ranks[i] + 1] += 1
    for rank in range(n):
        work[n + rank + 1] += work[n + rank]
    for k in range(n):
        rank = ranks[order[k]]
        work[work[n + rank]] = order[k]
        work[n + rank] += 1


@kernel
def _write_keys(bits: Ints, row_bits: int, keys: Ints) -> None:
    for m in range(len(keys)):
        for i in range(len(bits)):
            size = bits[i, m] & _NO_SIGN & ~row_bits
            keys[m, i] = (-size if bits[i, m] < 0 else size) | i


@kernel
def _keys_to_rows(keys: Ints, row_bits: int, F: Floats) -> None:
    """Replace keys by their rows, and Shell-sort each run whose leading bits are equal."""
    n = len(F)
    for column in range(len(keys)):
        start, n_deciding = 0, F.shape[1] if column == 0 else 0
        for last in range(n):
            key = keys[column, last]
            keys[column, last] = key & row_bits
            if last + 1 < n and (key ^ keys[column, last + 1]) & ~row_bits == 0:
                continue
            stride = last + 1 - start
            while stride > 1:
                stride = (stride + 1) // 3 | 1
                for k in range(start + stride, last + 1):
                    row, place = keys[column, k], k
                    while place - stride >= start:
                        other, m = keys[column, place - stride], column
                        while m + 1 < n_deciding and F[other, m] == F[row, m]:
                            m += 1
                        theirs, own = F[other, m], F[row, m]
                        if (theirs < own) | ((theirs == own) & (other < row)):
                            break
                        keys[column, place] = other
                        place -= stride
                    keys[column, place] = row
            start = last + 1
