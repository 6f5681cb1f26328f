"""The model of an output that is a known function."""

from collections.abc import Callable

import numpy as np

from skmoo._arrays import Floats
from skmoo._models.model import UNKNOWN
from skmoo._models.warping import IDENTITY


class KnownFunction:
    """A `Model` without error. Where the function gives NaN, it predicts a typical value."""

    warp, noise_std = IDENTITY, 0.0

    def __init__(self, function: Callable[[Floats], Floats]) -> None:
        self._function, self._typical, self._blur = function, 0.0, 0.0

    def fit(
        self, X: Floats, y: Floats, noise: Floats | float = UNKNOWN, pending: Floats | None = None
    ) -> None:
        """See `Model`."""
        # A constraint's margin is counted in standard deviations, so there must be some.
        self._typical, self._blur = float(np.nanmedian(y)), 1e-9 * float(np.nanstd(y)) + 1e-150

    def predict(self, X: Floats) -> tuple[Floats, Floats]:
        """See `Model`."""
        values = self._function(X)
        return np.where(np.isnan(values), self._typical, values), np.full(len(X), self._blur)
