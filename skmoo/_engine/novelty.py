"""Replacing proposed points that were seen before with new ones nearby."""

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._engine.ledger import Ledger
from skmoo._kernels.lookup import row_keys
from skmoo._space.codec import Codec

_NEARBY_TRIES = 6
_UNIFORM_TRIES = 200
# A finite space is listed in full once it is at most this many times what has been seen of it.
_LISTING_FACTOR = 8


class Novelty:
    """Finds unseen points: near a repeated one, else anywhere, else from a list of all."""

    def __init__(self, codec: Codec, ledger: Ledger, rng: np.random.Generator) -> None:
        self._codec, self._ledger, self._rng = codec, ledger, rng
        self._unlisted: Floats | None = None

    def replace(self, V: Floats, U: Floats, keys: Ints, repeats: Ints) -> Ints:
        """Overwrite rows `repeats` with newly claimed points; return those left without one."""
        codec, rng = self._codec, self._rng
        for attempt in range(_NEARBY_TRIES + _UNIFORM_TRIES):
            if attempt < _NEARBY_TRIES:
                trials = codec.decode(self._nudged(U[repeats], attempt))
            elif codec.size <= _LISTING_FACTOR * (self._ledger.n_seen + len(repeats)):
                trials = self._from_listing(len(repeats))
                if not len(trials):
                    break
            else:
                trials = codec.decode(rng.random((len(repeats), codec.n_free)))
            rows = repeats[: len(trials)]
            unit = codec.encode(trials)
            V[rows], U[rows], keys[rows] = trials, unit, row_keys(unit)
            is_new, _ = self._ledger.claim(keys[rows])
            repeats = np.concatenate([rows[~is_new], repeats[len(trials) :]])
            if not len(repeats):
                break
        return repeats

    def _nudged(self, U: Floats, attempt: int) -> Floats:
        """Move one active coordinate of each row, farther with each attempt."""
        codec, rng = self._codec, self._rng
        draws = rng.random(U.shape)
        inactive = np.isnan(U)
        rows, columns = np.arange(len(U)), (draws - inactive).argmax(axis=1)
        if codec.is_conditional:
            U[inactive] = draws[inactive]
        scale = np.maximum(1 / codec.n_levels[columns], 0.05) * (1 + attempt)
        moved = np.abs(U[rows, columns] + scale * rng.standard_normal(len(U)))
        moved = np.abs(1 - np.abs(1 - moved % 2))  # Reflected, since a bound may be the repeat.
        U[rows, columns] = np.where(codec.n_choices[columns] > 0, rng.random(len(U)), moved)
        return U

    def _from_listing(self, n: int) -> Floats:
        if self._unlisted is None:
            self._unlisted = self._rng.permutation(self._codec.enumerate())
        found = self._unlisted[:0]
        while len(found) < n and len(self._unlisted):
            window = self._unlisted[: n - len(found)]
            self._unlisted = self._unlisted[len(window) :]
            is_new = self._ledger.is_new(row_keys(self._codec.encode(window)))
            found = np.vstack([found, window[is_new]])
        return found
