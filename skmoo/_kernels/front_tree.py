"""A k-d tree of non-dominated points, in which a new point is compared only with nearby ones.

Node 0 is the root. Each node has a bounding box of all points that it has ever held. A new point
can dominate one of those only if it dominates the box's worst corner, and be dominated only if the
best corner dominates it. Correctness rests on the boxes alone; the cuts only keep them small.
"""

from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel

_SLOTS = 32
_CHILD, _AXIS, _LEAF = range(3)  # The children are nodes `child` and `child + 1`; 0 in a leaf.
_BEST, _WORST = range(2)


class Tree(NamedTuple):
    """The arrays of a tree."""

    links: Ints  # (n_nodes, 3)
    cuts: Floats  # (n_nodes,): values below this one, on the node's axis, go to its first child.
    boxes: Floats  # (n_nodes, 2, n_obj)
    columns: Floats  # (n_leaves, n_obj, _SLOTS), with NaN in a free slot.
    ids: Ints  # (n_leaves, _SLOTS)
    n_leaves: Ints  # (1,)
    stack: Ints  # (n_leaves,): room for a search.


def new_tree(F: Floats, ids: Ints, n_more: int) -> Tree:
    """Return a tree of non-dominated rows, to which `n_more` can be added."""
    # Each further leaf comes from a split, and a split needs half a leaf of new points.
    n_leaves, n_obj = 1 + (len(F) + n_more) // (_SLOTS // 2), F.shape[1]
    tree = Tree(
        np.zeros((2 * n_leaves, 3), np.int64),
        np.empty(2 * n_leaves),
        np.empty((2 * n_leaves, 2, n_obj)),
        np.empty((n_leaves, n_obj, _SLOTS)),
        np.empty((n_leaves, _SLOTS), np.int64),
        np.ones(1, np.int64),
        np.empty(n_leaves, np.int64),
    )
    tree.boxes[0, _BEST], tree.boxes[0, _WORST], tree.columns[0] = np.inf, -np.inf, np.nan
    order = np.random.default_rng(0).permutation(len(F))  # Sorted rows would make a chain.
    _offer(*tree, F, ids, order, False, order[:0])
    return tree


def offer(tree: Tree, F: Floats, ids: Ints, removed: Ints) -> tuple[Ints, Ints]:
    """Add each row that no point dominates, and remove the points that it dominates.

    Returns the rows added and the ids removed, some of which may be those of added rows. The ids
    are written to `removed`, which must have room for all.
    """
    rows = np.arange(len(F))
    n_added, n_removed = _offer(*tree, F, ids, rows, True, removed)
    return rows[:n_added], removed[:n_removed]


@kernel
def _offer(
    links: Ints,
    cuts: Floats,
    boxes: Floats,
    columns: Floats,
    ids: Ints,
    n_leaves: Ints,
    stack: Ints,
    F: Floats,
    new_ids: Ints,
    rows: Ints,
    compares: bool,
    removed: Ints,
) -> tuple[int, int]:
    """Offer `rows` in turn, and move those that are added to the beginning."""
    n_added = n_removed = 0
    for k in range(len(rows)):
        i = rows[k]
        if compares:
            n_now = _meet(links, cuts, boxes, columns, ids, stack, F, i, removed, n_removed)
            if n_now < 0:
                continue
            n_removed = n_now
        node = _descend(links, cuts, boxes, F, i)
        leaf, slot, n_free = links[node, _LEAF], 0, 0
        for j in range(_SLOTS):
            if np.isnan(columns[leaf, 0, j]):
                slot, n_free = j, n_free + 1
        for m in range(F.shape[1]):
            columns[leaf, m, slot] = F[i, m]
        ids[leaf, slot], rows[n_added] = new_ids[i], i
        n_added += 1
        if n_free == 1:
            _split(links, cuts, boxes, columns, ids, node, n_leaves[0])
            n_leaves[0] += 1
    return n_added, n_removed


@kernel
def _meet(
    links: Ints,
    cuts: Floats,
    boxes: Floats,
    columns: Floats,
    ids: Ints,
    stack: Ints,
    F: Floats,
    i: int,
    removed: Ints,
    n_removed: int,
) -> int:
    """Return -1 if a point dominates row `i`; else remove its victims, and return the new count."""
    stack[0], depth = 0, 1
    while depth:
        depth -= 1
        node = stack[depth]
        under_best = over_best = under_worst = over_worst = False
        for m in range(F.shape[1]):
            value, best, worst = F[i, m], boxes[node, _BEST, m], boxes[node, _WORST, m]
            under_best, over_best = under_best | (value < best), over_best | (value > best)
            under_worst, over_worst = under_worst | (value < worst), over_worst | (value > worst)
        if (under_best | (not over_best)) & (over_worst | (not under_worst)):
            continue
        child = links[node, _CHILD]
        if child:
            is_second = F[i, links[node, _AXIS]] >= cuts[node]  # Its own side is searched first.
            stack[depth], stack[depth + 1] = child + 1 - is_second, child + is_second
            depth += 2
            continue
        leaf, no_worse, no_better = links[node, _LEAF], -1, -1  # One bit a slot.
        for m in range(F.shape[1]):
            value, at_most, at_least = F[i, m], 0, 0
            for j in range(_SLOTS):
                at_most |= (columns[leaf, m, j] <= value) << j
                at_least |= (columns[leaf, m, j] >= value) << j
            no_worse, no_better = no_worse & at_most, no_better & at_least
            if not no_worse | no_better:
                break
        if no_worse & ~no_better:
            return -1
        victims, j = no_better & ~no_worse, 0
        while victims >> j:
            if victims >> j & 1:
                columns[leaf, 0, j], removed[n_removed] = np.nan, ids[leaf, j]
                n_removed += 1
            j += 1
    return n_removed


@kernel
def _descend(links: Ints, cuts: Floats, boxes: Floats, F: Floats, i: int) -> int:
    """Return the leaf node for row `i`, and widen the boxes on the way."""
    node = 0
    while True:
        for m in range(F.shape[1]):
            value, best, worst = F[i, m], boxes[node, _BEST, m], boxes[node, _WORST, m]
            boxes[node, _BEST, m] = value if value < best else best
            boxes[node, _WORST, m] = value if value > worst else worst
        if not links[node, _CHILD]:
            return node
        value, side = F[i, links[node, _AXIS]], links[node, _LEAF] & 1
        if value == cuts[node]:  # Equal values take turns, or they would make a chain.
            links[node, _LEAF] ^= 1
        else:
            side = int(value > cuts[node])
        node = links[node, _CHILD] + side


@kernel
def _split(
    links: Ints, cuts: Floats, boxes: Floats, columns: Floats, ids: Ints, node: int, new_leaf: int
) -> None:
    """Move the upper half of a full leaf, on the next axis on which it varies, to a new leaf."""
    n_obj, leaf, child = columns.shape[1], links[node, _LEAF], 2 * new_leaf - 1
    axis = links[node, _AXIS]
    for _ in range(n_obj):
        axis = (axis + 1) % n_obj
        if boxes[node, _BEST, axis] < boxes[node, _WORST, axis]:
            break
    upper = 0
    for j in range(_SLOTS):
        value, place = columns[leaf, axis, j], 0
        for other in range(_SLOTS):
            theirs = columns[leaf, axis, other]
            place += (theirs < value) | ((theirs == value) & (other < j))
        upper |= (place >= _SLOTS // 2) << j
        if place == _SLOTS // 2:
            cuts[node] = value
    links[node, _CHILD], links[node, _AXIS] = child, axis
    for side in range(1, -1, -1):
        target = new_leaf if side else leaf
        links[child + side, _AXIS], links[child + side, _LEAF] = axis, target
        for m in range(n_obj):
            best, worst = np.inf, -np.inf
            for j in range(_SLOTS):
                value = columns[leaf, m, j] if upper >> j & 1 == side else np.nan
                columns[target, m, j], ids[target, j] = value, ids[leaf, j]
                best, worst = value if value < best else best, value if value > worst else worst
            boxes[child + side, _BEST, m], boxes[child + side, _WORST, m] = best, worst
