"""Unseen points for the surrogate to choose from."""

import numpy as np

from skmoo._algorithms.default.equalities import LinearEqualities
from skmoo._algorithms.default.evolution import Evolution
from skmoo._arrays import Floats
from skmoo._engine.strategy import Context
from skmoo._kernels.lookup import row_keys

_UNIFORM_SHARE, _BRED_SHARE = 0.1, 0.4
_FIRST_STEP = 0.3
_SWITCH_CHANCE = 0.4


class Candidates:
    """Makes unit rows that lie on the space's grid and hold NaN where a variable is inactive."""

    def __init__(self, context: Context, equalities: LinearEqualities) -> None:
        self._codec, self._ledger, self._rng = context.codec, context.ledger, context.rng
        self._equalities = equalities

    def first(self, evolution: Evolution, n: int) -> Floats:
        """Return up to `n`: the portfolio's children, steps from the front, and points anywhere."""
        main = evolution.main
        leaders = main.members.U[: max(main.ranks.searchsorted(1), 3)]
        n_uniform, n_bred = int(n * _UNIFORM_SHARE), int(n * _BRED_SHARE)
        bred = evolution.breed(n_bred).U
        stepped = self._steps(leaders, n - n_bred - n_uniform, _FIRST_STEP)
        return self._unseen(bred, stepped, self._rng.random((n_uniform, self._codec.n_free)))

    def around(self, best: Floats, n: int, step: float) -> Floats:
        """Return up to `n` near the best candidates so far: half by steps, half by differences."""
        rng = self._rng
        if self._codec.is_conditional:
            best = np.where(np.isnan(best), rng.random(best.shape), best)
        x, a, b, c = best[rng.integers(len(best), size=(4, n // 2))]
        crossed = (x + a) / 2 + rng.random((n // 2, 1)) * (b - c)
        crossed = np.where(self._codec.n_choices > 0, np.where(b == c, x, a), crossed)
        return self._unseen(crossed, self._steps(best, n - n // 2, step))

    def _steps(self, parents: Floats, n: int, largest: float) -> Floats:
        """Move from one to all coordinates of each copy, by a Gaussian step of a random scale."""
        codec, rng = self._codec, self._rng
        shape = (n, codec.n_free)
        U, draws = parents[rng.integers(len(parents), size=n)], rng.random(shape)
        moves = draws <= np.maximum(shape[1] ** -rng.random((n, 1)), draws.min(1, keepdims=True))
        scales = np.maximum(largest * 0.05 ** rng.random((n, 1)), 0.6 / codec.n_levels)
        moved = U + moves * scales * rng.standard_normal(shape)
        if not codec.n_choices.any():
            return moved
        switched = np.where(moves & (rng.random(shape) < _SWITCH_CHANCE), rng.random(shape), U)
        return np.where(codec.n_choices > 0, switched, moved)

    def _unseen(self, *batches: Floats) -> Floats:
        U = self._equalities.project(np.clip(np.vstack(batches), 0, 1))
        U = self._codec.encode(self._codec.decode(U))
        keys, first = np.unique(row_keys(U), return_index=True)
        return U[first[self._ledger.is_new(keys)]]
