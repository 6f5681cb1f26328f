"""The points of trials that have no row in the history."""

import copy
from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._results.growing_array import GrowingArray


class AskedBatch(NamedTuple):
    """Trials with their stored rows, unit rows, hashes and the algorithm's tags."""

    ids: Ints
    V: Floats
    U: Floats
    keys: Ints
    tags: Floats

    @classmethod
    def stack(cls, batches: "list[AskedBatch]") -> "AskedBatch":
        """Join batches."""
        if len(batches) == 1:
            return batches[0]
        width = max(batch.tags.shape[1] for batch in batches)
        parts = ((*batch[:4], padded(batch.tags, width)) for batch in batches)
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


class Unfinished:
    """The points of unfinished trials.

    A row is a *slot*, which goes stale when its trial finishes.
    """

    def __init__(self, width: int, n_free: int) -> None:
        self.ids, self.V, self.U = (
            GrowingArray(None, np.int64),
            GrowingArray(width),
            GrowingArray(n_free),
        )
        self.tags = GrowingArray(0)
        self.by_key: dict[int, tuple[int, ...]] = {}  # Only replicates share a hash.

    def add(self, batch: AskedBatch) -> None:
        """Give trials the next slots."""
        if batch.tags.shape[1] > self.tags.width:
            self.tags.widen(batch.tags.shape[1], -1.0)
        self.ids.append(batch.ids)
        self.V.append(batch.V)
        self.U.append(batch.U)
        self.tags.append(padded(batch.tags, self.tags.width))
        by_key = self.by_key
        for key, i in zip(batch.keys.tolist(), batch.ids.tolist(), strict=True):
            by_key[key] = (*by_key.get(key, ()), i)

    def without_tags(self) -> "Unfinished":
        """Return the same points with no tags."""
        points = copy.copy(self)
        points.tags = GrowingArray(0)
        points.tags.n = self.ids.n
        return points

    def keep(self, slots: Ints) -> None:
        """Drop all other slots."""
        for table in (self.ids, self.V, self.U, self.tags):
            rows, table.n = table.rows[slots], 0
            table.append(rows)
        is_kept = set(self.ids.rows.tolist()).__contains__
        pairs = ((key, tuple(filter(is_kept, ids))) for key, ids in self.by_key.items())
        self.by_key = {key: ids for key, ids in pairs if ids}


def padded(tags: Floats, width: int) -> Floats:
    """Return tags with `width` columns. Points from before the algorithm's start get -1."""
    if tags.shape[1] >= width:
        return tags if tags.shape[1] == width else tags[:, :width]
    return np.hstack([tags, np.full((len(tags), width - tags.shape[1]), -1.0)])
