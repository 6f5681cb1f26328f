"""Trust regions: once results are too many for one model, the search works on a part at a time."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skmoo._arrays import Floats, Ints
from skmoo._space.codec import Codec


class Region(NamedTuple):
    """A box in the unit cube. It bounds only numeric coordinates."""

    centre: Floats
    radii: Floats

    @classmethod
    def whole(cls, n_var: int) -> "Region":
        """Return the unit cube."""
        return cls(np.full(n_var, 0.5), np.full(n_var, 0.5))

    @classmethod
    def around(cls, centre: Floats, U: Floats, codec: Codec) -> "Region":
        """Return a box around `centre` whose radii are twice the RMS distances of the rows `U`.

        So it shrinks where results crowd, and needs no count of successes. No side is much shorter
        than the others, or that coordinate could never move again.
        """
        is_bounded = codec.is_numeric & ~np.isnan(centre)
        spreads = np.sqrt(np.square(np.nan_to_num(U - centre)).mean(axis=0))
        least = 0.3 * (spreads @ is_bounded) / max(np.count_nonzero(is_bounded), 1)
        radii = np.maximum(2 * np.maximum(spreads, least + 1e-9), 1 / codec.n_levels)
        return cls(np.where(is_bounded, centre, 0.5), np.where(is_bounded, radii, 0.5))

    @property
    def is_whole(self) -> bool:
        """Whether it is the unit cube."""
        return bool((self.centre == 0.5).all() and (self.radii == 0.5).all())

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper corner."""
        return np.maximum(self.centre - self.radii, 0), np.minimum(self.centre + self.radii, 1)

    def stretched(self, U: Floats) -> Floats:
        """Rescale unit rows so that this box becomes the unit cube.

        One kernel then suits any box.
        """
        return (U - self.centre) / (2 * self.radii) + 0.5


def focus(F: Floats, rng: Generator) -> Ints:
    """Return the row of a front that is best for random weights, which often favour an end."""
    Z = (F - F.min(axis=0)) / (np.ptp(F, axis=0) + 1e-300)
    return (Z * rng.dirichlet(np.full(F.shape[1], 0.3))).max(axis=1).argmin(keepdims=True)
