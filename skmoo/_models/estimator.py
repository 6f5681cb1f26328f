"""Estimates of one output in its own units, from a carefully tuned Gaussian process."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._models.gp import GaussianProcess, early_sample
from skmoo._models.model import UNKNOWN
from skmoo._models.warping import without_penalties

MAX_EXACT_ROWS = 1000
_POOLED_NOISE = 1e-6  # Above this share of noise, use all results through a sparse approximation.
_POOLING_WORK = 5e9  # A bound on the results times the squared number of inducing points.
_INFLATION = 1.2  # Widens the standard errors, which ignore that the kernel is itself estimated.


class Estimator:
    """A Gaussian process of the values `y`, which are in the order of their evaluation.

    Its warps compress the high values. `noise` has any known standard errors.

    Attributes
    ----------
    explained : float
        The leave-one-out R squared.
    noise_share : float
        The share of the variance that is noise.
    noise : float
        The standard deviation of the noise among the better values.
    """

    def __init__(self, X: Floats, owners: Ints, y: Floats, noise: Floats | float = UNKNOWN) -> None:
        self._best, y = y.min(), without_penalties(y) - y.min()
        self._model = model = GaussianProcess(owners)
        noise = noise + np.zeros(len(y))
        model.tune(X, y, noise)
        model.max_rows, few = MAX_EXACT_ROWS, early_sample(len(y), MAX_EXACT_ROWS)
        model.fit(X[few], y[few], noise[few])
        z = model.warp.forward(y[few])
        spread = z.var()
        self.explained = 1 - np.square(model.left_out_errors).mean() / spread if spread else 0.0
        self.noise_share = model.noise_std**2 / spread if spread else 0.0
        self.noise = self._width(np.quantile(z, 0.25), model.noise_std)
        if len(few) < len(y) and self.noise_share > _POOLED_NOISE:
            model.max_rows = min(int((_POOLING_WORK / len(y)) ** 0.5), MAX_EXACT_ROWS)
            model.fit(X, y, noise)
        self._seen = model.warp.forward(np.array([0, y.max()]))

    def mean(self, X: Floats) -> Floats:
        """Return the estimate at each row of features."""
        return self._best + self._model.warp.backward(self._model.mean(X))

    def changed_means(self, X: Floats, changes: Iterable[tuple[Ints, Floats]]) -> Iterator[Floats]:
        """Yield the estimates with some columns of `X` replaced, clipped to the observed range."""
        for z in self._model.changed_means(X, changes):
            yield self._best + self._model.warp.backward(z.clip(*self._seen))

    def predict(self, X: Floats) -> tuple[Floats, Floats]:
        """Return the estimates and their standard errors."""
        z, std = self._model.predict(X)
        return self._best + self._model.warp.backward(z), self._width(z, _INFLATION * std)

    def scores_near(
        self, X: Floats, origin: Floats, value: float | None, ends: list[float]
    ) -> Floats:
        """Return by how many standard deviations each of `ends` lies above each row's estimate.

        The rows lie near `origin`, whose `value` may be known. The result has two tables. In the
        second, the standard deviations include the model's noise, which may be detail that it has
        missed.
        """
        model, forward = self._model, self._model.warp.forward
        if value is None:
            z, std = model.predict(X)
        else:
            change, std = model.predict_change(X, origin)
            z = forward(np.array(value - self._best)) + change
        levels = [end if np.isinf(end) else forward(np.array(end - self._best)) for end in ends]
        stds = np.array([_INFLATION * std, np.hypot(_INFLATION * std, model.noise_std)])
        return (np.array(levels)[:, None] - z) / stds[:, None]

    def _width(self, z: Any, std: Any) -> Any:
        backward = self._model.warp.backward
        return (backward(z + std) - backward(z - std)) / 2
