"""The points among which the maximizer may choose."""

import numpy as np

from skmoo._algorithms.default.equalities import LinearEqualities
from skmoo._algorithms.default.region import Region
from skmoo._arrays import Floats
from skmoo._engine.strategy import Context
from skmoo._kernels.lookup import row_keys

N_PER_ROUND = 100  # How many candidates are made at a time.


class Domain:
    """Makes new, allowed unit rows in a region, on the space's grid.

    They hold NaN where a variable is inactive. If a coordinate is `required`, it is active in all.
    """

    def __init__(
        self, context: Context, equalities: LinearEqualities, region: Region, required: int | None
    ) -> None:
        self._codec = context.section or context.codec
        self._seen, self._rng = context.seen, context.rng
        self._equalities, self._required = equalities, required
        self.continuous, (self.low, self.high) = self._codec.continuous, region.bounds

    def anywhere(self, n: int) -> Floats:
        """Return up to `n` uniform points."""
        U = self._codec.scatter(self._rng.random((n, self._codec.n_free)))
        return self.snap(self.low + U * (self.high - self.low))

    def around(self, best: Floats, n: int, step: float) -> Floats:
        """Return up to `n` points near `best`: a third by crossover, the rest by mutation."""
        if self._codec.is_conditional:
            best = np.where(np.isnan(best), self._rng.random(best.shape), best)
        crossed = self._crossed(best, n // 3)
        return self.snap(np.vstack([crossed, self._stepped(best, n - len(crossed), step)]))

    def snap(self, U: Floats) -> Floats:
        """Return the distinct points of the domain to which some unit rows round."""
        V = self._codec.decode(self._equalities.project(U.clip(self.low, self.high)))
        U = self._codec.encode(V)
        keys, rows = np.unique(row_keys(U), return_index=True)
        rows = rows[self._seen.is_new(keys)]
        if self._required is not None:
            rows = rows[~np.isnan(U[rows, self._required])]
        return U[rows[self._codec.allows(V[rows])]]

    def _crossed(self, parents: Floats, n: int) -> Floats:
        """Move the middle of two parents along the difference of two others."""
        codec, rng = self._codec, self._rng
        x, a, b, c = parents[rng.integers(len(parents), size=(4, n))]
        crossed = (x + a) / 2 + rng.random((n, 1)) * (b - c)
        crossed = np.where(codec.n_choices > 0, np.where(b == c, x, a), crossed)
        codec.vary_arrangements(crossed, x, a, rng)
        return crossed

    def _stepped(self, parents: Floats, n: int, largest: float) -> Floats:
        """Move from one to all coordinates of each copy, by a Gaussian step."""
        codec, rng = self._codec, self._rng
        shape = (n, codec.n_free)
        U, draws = parents[rng.integers(len(parents), size=n)], rng.random(shape)
        moves = draws <= np.maximum(shape[1] ** -rng.random((n, 1)), draws.min(1, keepdims=True))
        scales = (self.high - self.low) * largest * 0.05 ** rng.random((n, 1))
        moved = U + moves * np.maximum(scales, 0.6 / codec.n_levels) * rng.standard_normal(shape)
        # A model knows least at the bounds, so half the steps that cross one stop halfway to it.
        stops = (moved != (inside := moved.clip(0, 1))) & (rng.random((n, 1)) < 0.5)
        moved = np.where(stops, (U + inside) / 2, moved)
        codec.vary_arrangements(moved, U, np.roll(U, 1, axis=0), rng)
        if not codec.n_choices.any():
            return moved
        switched = np.where(moves & (rng.random(shape) < 0.4), rng.random(shape), U)
        return np.where(codec.n_choices > 0, switched, moved)
