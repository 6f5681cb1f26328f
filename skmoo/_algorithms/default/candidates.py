"""Unseen points for the surrogate to choose from."""

import numpy as np

from skmoo._algorithms.default.equalities import LinearEqualities
from skmoo._arrays import Floats
from skmoo._engine.strategy import Context
from skmoo._kernels.lookup import row_keys


class Candidates:
    """Makes unit rows that lie on the space's grid and hold NaN where a variable is inactive.

    If a coordinate is `required`, it is active in all of them.
    """

    def __init__(
        self, context: Context, equalities: LinearEqualities, required: int | None
    ) -> None:
        self._codec, self._seen, self._rng = context.codec, context.seen, context.rng
        self._equalities, self._required = equalities, required
        self._is_confined = context.history.is_confined

    def anywhere(self, n: int) -> Floats:
        """Return up to `n` uniform points."""
        return self._unseen(self._codec.scatter(self._rng.random((n, self._codec.n_free))))

    def around(self, best: Floats, n: int, step: float) -> Floats:
        """Return up to `n` near the `best` rows: a third by differences, the rest by steps."""
        rng = self._rng
        if self._codec.is_conditional:
            best = np.where(np.isnan(best), rng.random(best.shape), best)
        x, a, b, c = best[rng.integers(len(best), size=(4, n // 3))]
        crossed = (x + a) / 2 + rng.random((n // 3, 1)) * (b - c)
        crossed = np.where(self._codec.n_choices > 0, np.where(b == c, x, a), crossed)
        self._codec.vary_arrangements(crossed, x, a, rng)
        return self._unseen(np.vstack([crossed, self._steps(best, n - n // 3, step)]))

    def _steps(self, parents: Floats, n: int, largest: float) -> Floats:
        """Move from one to all coordinates of each copy, by a Gaussian step or to an end."""
        codec, rng = self._codec, self._rng
        shape = (n, codec.n_free)
        U, draws = parents[rng.integers(len(parents), size=n)], rng.random(shape)
        moves = draws <= np.maximum(shape[1] ** -rng.random((n, 1)), draws.min(1, keepdims=True))
        scales = np.maximum(largest * 0.05 ** rng.random((n, 1)), 0.6 / codec.n_levels)
        moved = U + moves * scales * rng.standard_normal(shape)
        if not self._is_confined:  # The best value is often an end of the range, beyond a ridge.
            moved = np.where(
                rng.random(shape) < 0.45 / shape[1], rng.integers(2, size=shape), moved
            )
        codec.vary_arrangements(moved, U, np.roll(U, 1, axis=0), rng)
        if not codec.n_choices.any():
            return moved
        switched = np.where(moves & (rng.random(shape) < 0.4), rng.random(shape), U)
        return np.where(codec.n_choices > 0, switched, moved)

    def _unseen(self, U: Floats) -> Floats:
        U = self._equalities.project(np.clip(U, 0, 1))
        V = self._codec.decode(U)
        U = self._codec.encode(V)
        keys, rows = np.unique(row_keys(U), return_index=True)
        rows = rows[self._seen.is_new(keys)]
        if self._required is not None:
            rows = rows[~np.isnan(U[rows, self._required])]
        return U[rows[self._codec.allows(V[rows])]]
