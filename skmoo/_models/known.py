"""The model of an output that is a known function."""

import numpy as np

from skmoo._arrays import Floats
from skmoo._models.model import UNKNOWN
from skmoo._models.warping import IDENTITY


class KnownValues:
    """A `Model` that returns its input: the known function's value, or for NaN the median."""

    warp, noise_std = IDENTITY, 0.0

    def __init__(self) -> None:
        self._typical, self._blur = 0.0, 0.0

    def fit(
        self, X: Floats, y: Floats, noise: Floats | float = UNKNOWN, pending: Floats | None = None
    ) -> None:
        """See `Model`."""
        # Constraints are scored in standard deviations, so these must not be 0.
        self._typical, self._blur = float(np.nanmedian(y)), 1e-9 * float(np.nanstd(y)) + 1e-150

    def predict(self, X: Floats) -> tuple[Floats, Floats]:
        """See `Model`."""
        return np.where(np.isnan(X), self._typical, X), np.full(len(X), self._blur)
