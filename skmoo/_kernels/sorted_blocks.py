"""Rows kept sorted in blocks with room to spare, so that a change moves only a part of one block.

Rows sort by their values, and equal ones by id.
"""

from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel

_ROWS = 256
_HALF = _ROWS // 2


class Blocks(NamedTuple):
    """The arrays of a sorted list. A block keeps its place and its start when it empties."""

    values: Floats  # (n_blocks, _ROWS * width)
    ids: Ints  # (n_blocks, _ROWS)
    sizes: Ints  # (n_blocks,)
    chain: Ints  # (n_blocks,): the blocks in use, in their order.
    starts: Floats  # (n_blocks, width + 1): the row and id at which a block was split off.
    n_used: Ints  # (1,)


def new_blocks(F: Floats, ids: Ints, n_more: int) -> Blocks:
    """Return a list of sorted rows, at least one, to which `n_more` can be added."""
    n_used, width = -(-len(F) // _HALF), F.shape[1]
    n_blocks = n_used + n_more // _HALF
    blocks = Blocks(
        np.empty((n_blocks, _ROWS * width)),
        np.empty((n_blocks, _ROWS), np.int64),
        np.full(n_blocks, _HALF),
        np.arange(n_blocks),
        np.empty((n_blocks, width + 1)),
        np.array([n_used]),
    )
    blocks.values[:n_used, : _HALF * width] = np.resize(F, (n_used, _HALF * width))
    blocks.ids[:n_used, :_HALF] = np.resize(ids, (n_used, _HALF))
    blocks.sizes[n_used - 1] -= n_used * _HALF - len(F)
    blocks.starts[:n_used] = np.column_stack([F[::_HALF], ids[::_HALF]])
    return blocks


def insert(blocks: Blocks, F: Floats, ids: Ints) -> None:
    """Add rows."""
    _change(*blocks, F, ids, 1)


def remove(blocks: Blocks, F: Floats, ids: Ints) -> None:
    """Remove rows that the list holds."""
    _change(*blocks, F, ids, -1)


def all_ids(blocks: Blocks, n: int) -> Ints:
    """Return the ids of all `n` rows, in order."""
    ids, chain = _roomy(n, np.int64), blocks.chain[: blocks.n_used[0]]
    _join(blocks.ids, blocks.sizes, chain, np.ones(_ROWS, np.int64), ids)
    return ids


def all_rows(blocks: Blocks, n: int, factors: Floats) -> Floats:
    """Return all `n` rows in order, each column times its factor."""
    values, chain = _roomy(n * len(factors), np.float64), blocks.chain[: blocks.n_used[0]]
    _join(blocks.values, blocks.sizes, chain, factors[None].repeat(_ROWS, 0).ravel(), values)
    return values.reshape(n, len(factors))


def _roomy(n: int, dtype: type) -> np.ndarray:
    """Allocate up to an eighth more, so that the allocator can reuse memory of an earlier size."""
    step = 1 << max(n.bit_length() - 4, 0)
    return np.empty(n + -n % step, dtype)[:n]


@kernel
def _join(
    cells: np.ndarray, sizes: Ints, chain: Ints, factors: np.ndarray, out: np.ndarray
) -> None:
    start, width = 0, len(factors) // _ROWS
    for k in range(len(chain)):
        source, part = cells[chain[k]], out[start:]
        for j in range(sizes[chain[k]] * width):
            part[j] = source[j] * factors[j]
        start += sizes[chain[k]] * width


@kernel
def _change(
    values: Floats,
    ids: Ints,
    sizes: Ints,
    chain: Ints,
    starts: Floats,
    n_used: Ints,
    F: Floats,
    row_ids: Ints,
    step: int,
) -> None:
    """Add rows if `step` is 1, and remove them if it is -1."""
    width = F.shape[1]
    for i in range(len(F)):
        own_id, link, high = row_ids[i], 0, n_used[0]
        while link + 1 < high:
            middle = (link + high) >> 1
            other = chain[middle]
            if _precedes(F, i, own_id, starts, other, 0, starts[other, width]):
                high = middle
            else:
                link = middle
        block = chain[link]
        place, high = 0, sizes[block]  # Ends behind the row itself, if the block holds it.
        while place < high:
            middle = (place + high) >> 1
            if _precedes(F, i, own_id, values, block, middle * width, float(ids[block, middle])):
                high = middle
            else:
                place = middle + 1
        _shift(values, ids, block, place, sizes[block], step)
        sizes[block] += step
        if step > 0:
            for m in range(width):
                values[block, place * width + m] = F[i, m]
            ids[block, place] = own_id
        if sizes[block] == _ROWS:
            new = n_used[0]
            for k in range(_HALF):
                ids[new, k] = ids[block, _HALF + k]
            for k in range(_HALF * width):
                values[new, k] = values[block, _HALF * width + k]
            for m in range(width):
                starts[new, m] = values[new, m]
            starts[new, width], sizes[block], n_used[0] = ids[new, 0], _HALF, new + 1
            for k in range(new, link + 1, -1):
                chain[k] = chain[k - 1]
            chain[link + 1] = new


@kernel
def _precedes(
    F: Floats, i: int, own_id: int, cells: Floats, row: int, first: int, other_id: float
) -> bool:
    """Say whether row `i` sorts before the values that begin at ``cells[row, first]``."""
    for m in range(F.shape[1]):
        if F[i, m] != cells[row, first + m]:
            return F[i, m] < cells[row, first + m]
    return own_id < other_id


@kernel
def _shift(values: Floats, ids: Ints, block: int, start: int, stop: int, step: int) -> None:
    """Move a block's rows from `start` to `stop` by one place."""
    width = values.shape[1] // _ROWS
    for turn in range(stop - start):
        k = stop - 1 - turn if step > 0 else start + turn
        ids[block, k + step] = ids[block, k]
        for m in range(width):
            values[block, (k + step) * width + m] = values[block, k * width + m]
