"""Duplicate elimination: replaces proposals that were seen before by new points nearby."""

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._engine.seen import Seen
from skmoo._kernels.lookup import row_keys
from skmoo._results.trials import Trials
from skmoo._space.points import Space

NEARBY_TRIES = 6
_UNIFORM_TRIES = 200
# A finite space is enumerated once its size is at most this many times the points seen.
_LISTING_FACTOR = 8


class Deduplicator:
    """Finds unseen points: first near the duplicate, then at random, then from a list of all."""

    def __init__(self, space: Space, trials: Trials, seen: Seen, rng: np.random.Generator) -> None:
        self._space, self._trials, self._seen, self._rng = space, trials, seen, rng
        self.unlisted: Floats | None = None  # The rest of the shuffled list, once that is made.

    def repair(self, V: Floats, is_sample: bool) -> None:
        """Replace the rows that may not be proposed. Without `where`, there are none."""

    def replace(self, V: Floats, U: Floats, keys: Ints, repeats: Ints) -> Ints:
        """Replace the rows `repeats` by unseen points and mark those as seen.

        Return the rows left over.
        """
        space = self._space
        for attempt in range(NEARBY_TRIES + _UNIFORM_TRIES):
            if attempt < NEARBY_TRIES:
                trials = space.decode(self._nudged(U[repeats], 0.05, 1 + attempt))
                is_tried = space.allows(trials)
                trials = trials[is_tried]
            elif len(trials := self._anywhere(len(repeats), V)):
                is_tried = np.arange(len(repeats)) < len(trials)
            else:
                break
            rows, unit = repeats[is_tried], space.encode(trials)
            V[rows], U[rows], keys[rows] = trials, unit, row_keys(unit)
            is_tried[is_tried] = self._seen.add(keys[rows])[0]
            if not len(repeats := repeats[~is_tried]):
                break
        return repeats

    def _anywhere(self, n: int, at_hand: Floats) -> Floats:
        """Return up to `n` rows that are probably new, or none if the space is used up."""
        if self._space.n_points <= _LISTING_FACTOR * (self._seen.n + n):
            return self._from_listing(n)
        return self._uniform(n)

    def _uniform(self, n: int) -> Floats:
        space = self._space
        return space.decode(space.scatter(self._rng.random((n, space.n_free))))

    def _nudged(self, U: Floats, least_step: float, factor: float) -> Floats:
        """Move one active coordinate of each row."""
        space, rng = self._space, self._rng
        draws = rng.random(U.shape)
        inactive = np.isnan(U)
        rows, columns = np.arange(len(U)), (draws - inactive).argmax(axis=1)
        if space.is_conditional:
            U[inactive] = draws[inactive]
        before = U.copy()
        scale = np.maximum(1 / space.n_levels[columns], least_step) * factor
        moved = np.abs(U[rows, columns] + scale * rng.standard_normal(len(U)))
        # Reflect: clipping could hit the duplicate again.
        moved = np.abs(1 - np.abs(1 - moved % 2))
        U[rows, columns] = np.where(space.n_choices[columns] > 0, rng.random(len(U)), moved)
        space.vary_arrangements(U, before, before, rng)
        return U

    def _from_listing(self, n: int) -> Floats:
        """Return the first `n` unseen rows of a shuffled list of all that are allowed."""
        space = self._space
        if self.unlisted is None:
            rows = space.enumerate()
            self.unlisted = self._rng.permutation(rows[space.allows(rows)])
        for size in n * 4 ** np.arange(16):
            window = self.unlisted[:size]
            places = np.flatnonzero(self._seen.is_new(space.keys(window)))
            if len(places) >= n or size >= len(self.unlisted):
                break
        self.unlisted = self.unlisted[places[0] if len(places) else size :]
        return window[places[:n]]
