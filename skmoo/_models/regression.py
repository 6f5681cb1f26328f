"""One quantity as a function of the points, learnt for reading results and not for a search."""

from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._models.gp import ROWS_AT_ONCE, Kernel, correlation, fit_kernel, pool, whiten
from skmoo._models.warping import Warp, no_warps, objective_warps, without_penalties

MOST_EXACT, _MOST_FOR_SETTINGS = 1000, 250
_POOLED_NOISE = 1e-6  # From this share of the variance on, further results have more to teach.
_DOUBT = 1.2  # The kernel is an estimate too, so the process alone is too sure.
_POOLING_WORK = 5e9  # The results times the square of the basis.


class Regression:
    """A Gaussian process with the likeliest warp and kernel. `y` is minimized, and in run order.

    Attributes
    ----------
    explained, noise_share : float
        The shares of the variance that it foresees in a result left out, and that is noise.
    noise : float
        The standard deviation of the noise among the better values.
    """

    def __init__(self, X: Floats, owners: Ints, y: Floats) -> None:
        self._centre, self._scale = y.min(), np.ptp(y := without_penalties(y)) or 1.0
        y, few = (y - self._centre) / self._scale, early_sample(len(y), MOST_EXACT)
        some = few[np.linspace(0, len(few) - 1, min(len(y), _MOST_FOR_SETTINGS)).astype(int)]
        self._kernel, self._warp = _settings(X[some], owners, y[some], y)
        self._Z, z = self._kernel.scaled(X[few]), self._warp.forward(y)
        self._whitener = self._kernel.whitener(correlation(self._Z, self._Z))
        white, self._mean, self._variance = whiten(self._whitener, z[few])
        self._seen, self._alpha = (z.min(), z.max()), white @ self._whitener
        self._ones: Floats | None = self._whitener.sum(axis=1)
        left_out, spread = self._alpha / np.square(self._whitener).sum(axis=0), z[few].var()
        self.explained = 1 - np.square(left_out).mean() / spread if spread else 0.0
        noise = self._variance * np.exp(self._kernel.theta[-1])
        self.noise_share = noise / spread if spread else 0.0
        self.noise = self._width(np.quantile(z, 0.25), noise**0.5)
        if len(y) > MOST_EXACT and self.noise_share > _POOLED_NOISE:
            size = min(int((_POOLING_WORK / len(y)) ** 0.5), MOST_EXACT)
            self._Z, self._ones = self._kernel.scaled(X[early_sample(len(y), size)]), None
            self._whitener, self._alpha = pool(self._kernel, self._Z, X, z - self._mean)

    def mean(self, X: Floats, is_held: bool = False) -> Floats:
        """Return the estimate at each row of features; if `is_held`, within the values seen."""
        z = self._mean + np.concatenate([self._cross(part) @ self._alpha for part in _parts(X)])
        return self._unwarped(np.clip(z, *self._seen) if is_held else z)

    def predict(self, X: Floats) -> tuple[Floats, Floats]:
        """Return the estimates and their standard errors."""
        means, errors, ones = [], [], self._ones
        for cross in map(self._cross, _parts(X)):
            white = cross @ self._whitener.T
            doubt = 1 - np.square(white).sum(axis=1)
            if ones is not None:  # The doubt about the constant mean.
                doubt += (1 - white @ ones) ** 2 / (ones @ ones)
            means.append(self._mean + cross @ self._alpha)
            errors.append(_DOUBT * np.sqrt(self._variance * np.maximum(doubt, 0)))
        z = np.concatenate(means)
        return self._unwarped(z), self._width(z, np.concatenate(errors))

    def _width(self, z: Any, error: Any) -> Any:
        return (self._unwarped(z + error) - self._unwarped(z - error)) / 2

    def _cross(self, X: Floats) -> Floats:
        return correlation(self._kernel.scaled(X), self._Z)

    def _unwarped(self, z: Floats) -> Floats:
        return self._warp.backward(z) * self._scale + self._centre


def early_sample(n: int, size: int) -> Ints:
    """Return up to `size` of `n` rows. The first results cover the space, so more of those."""
    shares = np.linspace(0, 1, min(n, size))
    return (np.arange(len(shares)) + (n - len(shares)) * shares**3).astype(int)


def _parts(X: Floats) -> list[Floats]:
    return np.array_split(X, len(X) // ROWS_AT_ONCE + 1)


def _settings(X: Floats, owners: Ints, y: Floats, all_y: Floats) -> tuple[Kernel, Warp]:
    prior, (warp,) = Kernel.prior(owners), no_warps(y)
    if not np.ptp(y):
        return prior, warp
    kernels = [fit_kernel(start, X, y) for start in (prior, prior.noisy())]
    kernel = max(kernels, key=lambda kernel: _likelihoods(kernel, X, y, [warp])[0])
    for _ in range(2):
        warps = objective_warps(all_y)
        warp = warps[int(np.argmax(_likelihoods(kernel, X, y, warps)))]
        kernel = fit_kernel(kernel, X, warp.forward(y))
    return kernel, warp


def _likelihoods(kernel: Kernel, X: Floats, y: Floats, warps: list[Warp]) -> list[float]:
    Z = kernel.scaled(X)
    whitener = kernel.whitener(correlation(Z, Z))
    fit = np.log(whitener.diagonal()).sum()
    return [
        fit + warp.log_slope(y) - len(y) / 2 * np.log(whiten(whitener, warp.forward(y))[2])
        for warp in warps
    ]
