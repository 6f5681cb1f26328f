"""Unit rows as the inputs of a model."""

import numpy as np
from numpy.random import Generator

from skmoo._arrays import Floats
from skmoo._space.codec import Codec

_LONGEST_CODE = 24


class Features:
    """Ordered coordinates stay as they are, and any two categories lie one unit apart.

    An inactive variable gets one central value, so that it never tells two points apart.
    """

    def __init__(self, codec: Codec, rng: Generator) -> None:
        self._ordered = np.flatnonzero(codec.n_choices == 0)
        self._codes = {j: _codes(n, rng) for j, n in enumerate(codec.n_choices.tolist()) if n}
        widths = [1] * len(self._ordered) + [codes.shape[1] for codes in self._codes.values()]
        self.owners = np.repeat(np.arange(len(widths)), widths)

    def __call__(self, U: Floats) -> Floats:
        """Return the features of unit rows that hold NaN where a variable is inactive."""
        ordered = U[:, self._ordered] - 0.5
        blocks = [np.where(np.isnan(ordered), 0.0, ordered)]
        for j, codes in self._codes.items():
            blocks.append(codes[(np.fmin(U[:, j], 1.0) * (len(codes) - 1)).astype(int)])
        return np.hstack(blocks)


def _codes(n: int, rng: Generator) -> Floats:
    """Return a row for each of `n` categories, and a last one for none."""
    codes = np.eye(n) if n <= _LONGEST_CODE else rng.standard_normal((n, _LONGEST_CODE))
    codes /= np.sqrt(2) * np.linalg.norm(codes, axis=1, keepdims=True)
    return np.vstack([codes, codes.mean(axis=0)])
