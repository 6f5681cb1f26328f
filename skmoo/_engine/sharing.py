"""Choosing the values that all points of a batch share."""

import numpy as np

from skmoo._arrays import Floats
from skmoo._engine.seen import Seen
from skmoo._kernels.lookup import row_keys
from skmoo._space.section import Section

_MOST_LISTED = 100_000


def sharing(
    section: Section, names: list[str], first: Floats, n: int, seen: Seen, rng: np.random.Generator
) -> tuple[Section, bool]:
    """Return the section that a batch of `n` shares, and whether it contains the `first` proposal.

    That proposal sets the shared values, unless other values leave more unseen points for the
    batch.
    """
    if not len(first):
        return section, False
    part = section.narrowed(names, first[0])
    if section.n_points > _MOST_LISTED or len(_unseen(part, seen)) >= n - 1:
        return part, True
    V = _unseen(section, seen)
    columns = [j for j, column in enumerate(section.columns) if column.name in names]
    cells = np.hstack(
        [V[:, section.cells[j]].reshape(len(V), -1) for j in columns] if len(V) else [V]
    )
    _, groups, sizes = np.unique(row_keys(cells), return_inverse=True, return_counts=True)
    room = np.minimum(sizes[groups], n)
    if room.max(initial=0) <= len(_unseen(part, seen)) + 1:
        return part, True
    return section.narrowed(names, V[rng.choice(np.flatnonzero(room == room.max()))]), False


def _unseen(section: Section, seen: Seen) -> Floats:
    V = section.enumerate()
    V = V[seen.is_new(section.keys(V))]
    return V[section.allows(V)]
