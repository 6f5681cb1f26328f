"""Unit rows as the inputs of a model."""

import numpy as np
from numpy.random import Generator

from skmoo._arrays import Floats
from skmoo._space.axes import Choice
from skmoo._space.codec import Codec

_LONGEST_CODE = 24


class Features:
    """Ordered coordinates stay as they are, and any two categories lie one unit apart.

    An order or a subset brings its own features. An inactive variable gets one central value, so
    that it never tells two points apart.
    """

    def __init__(self, codec: Codec, rng: Generator) -> None:
        is_used = codec.is_numeric.copy()
        for j, part in codec.coordinates.items():
            is_name = isinstance(axis := codec.columns[j].axis, Choice) and axis.is_name
            if is_name and is_used.sum() + codec.needs_moves > 1:
                is_used[part] = False
        self._arrangements = codec.arrangements
        self._ordered = np.flatnonzero(is_used)
        self._codes = {j: _codes(n, rng) for j, n in enumerate(codec.n_choices.tolist()) if n}
        groups = self._groups(np.full((1, codec.n_free), 0.5))
        widths = [1] * len(self._ordered) + [group.shape[1] for group in groups]
        self.owners = np.repeat(np.arange(len(widths)), widths)
        starts = [*self._ordered, *self._codes]
        for part, block in self._arrangements:
            starts += [part.start] * len(block.features(np.full((1, len(block.n_levels)), 0.5)))
        self.sources = np.repeat(starts, widths)  # For each feature, a coordinate of its variable.

    def __call__(self, U: Floats) -> Floats:
        """Return the features of unit rows that hold NaN where a variable is inactive."""
        ordered = U[:, self._ordered] - 0.5
        return np.hstack([np.where(np.isnan(ordered), 0.0, ordered), *self._groups(U)])

    def _groups(self, U: Floats) -> list[Floats]:
        groups = [
            codes[(np.fmin(U[:, j], 1.0) * (len(codes) - 1)).astype(int)]
            for j, codes in self._codes.items()
        ]
        for part, block in self._arrangements:
            groups += block.features(np.nan_to_num(U[:, part], nan=0.5))
        return groups


def _codes(n: int, rng: Generator) -> Floats:
    """Return a row for each of `n` categories, and a last one for none."""
    codes = np.eye(n) if n <= _LONGEST_CODE else rng.standard_normal((n, _LONGEST_CODE))
    codes /= np.sqrt(2) * np.linalg.norm(codes, axis=1, keepdims=True)
    return np.vstack([codes, codes.mean(axis=0)])
