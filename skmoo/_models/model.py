"""What the search and the estimates need of a model of one output."""

from typing import Protocol

import numpy as np

from skmoo._arrays import Floats
from skmoo._models.warping import Warp

EXACT, UNKNOWN = 0.0, np.nan  # Special values for a standard error.


class Model(Protocol):
    """A surrogate model: a normal distribution of one warped output at any point.

    Attributes
    ----------
    warp : Warp
        From the output's own scale to that of the predictions.
    noise_std : float
        The standard deviation of one measurement, on the scale of the predictions.
    """

    warp: Warp
    noise_std: float

    def fit(
        self, X: Floats, y: Floats, noise: Floats | float = UNKNOWN, pending: Floats | None = None
    ) -> None:
        """Learn the values `y` at the rows of features `X`; those that are NaN are left out.

        `noise` is the standard error of each value or of all. The `pending` rows have no value:
        they shrink the variance and leave the mean.
        """

    def predict(self, X: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation at each row of features."""
