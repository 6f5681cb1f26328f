"""One quantity as a function of the points, learnt for reading results and not for a search."""

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._models.gp import Kernel, correlation, fit_kernel, whiten
from skmoo._models.warping import Warp, no_warps, objective_warps, without_penalties

_MOST_FOR_SETTINGS = 250
_NOISY_START = 0.1  # A search from little noise can end at a kernel that explains noise by detail.
_QUERIES_AT_ONCE = 1000


class Regression:
    """A Gaussian process with the likeliest warp and kernel. `y` is minimized."""

    def __init__(self, X: Floats, owners: Ints, y: Floats) -> None:
        self._centre, self._scale = y.min(), np.ptp(without_penalties(y)) or 1.0
        y = (without_penalties(y) - self._centre) / self._scale
        some = np.linspace(0, len(y) - 1, min(len(y), _MOST_FOR_SETTINGS)).astype(int)
        self._kernel, self._warp = _settings(X[some], owners, y[some])
        self._Z, z = self._kernel.scaled(X), self._warp.forward(y)
        self._whitener = self._kernel.whitener(correlation(self._Z, self._Z))
        white, self._mean, self._variance = whiten(self._whitener, z)
        self._seen = z.min(), z.max()
        self._alpha = white @ self._whitener
        left_out = self._alpha / np.square(self._whitener).sum(axis=0)
        spread = z.var() or np.inf
        self.explained = 1 - np.square(left_out).mean() / spread if z.var() else 0.0
        self.noise_share = self._variance * np.exp(self._kernel.theta[-1]) / spread

    def mean(self, X: Floats) -> Floats:
        """Return the estimate at each row of features, held within the values that were seen."""
        parts = [self._cross(part) @ self._alpha for part in _parts(X)]
        return self._unwarped(np.clip(self._mean + np.concatenate(parts), *self._seen))

    def predict(self, X: Floats) -> tuple[Floats, Floats]:
        """Return the estimates and their standard errors."""
        means, errors, ones = [], [], self._whitener.sum(axis=1)
        for cross in map(self._cross, _parts(X)):
            white = cross @ self._whitener.T
            # The last term is the doubt about the constant mean.
            doubt = 1 - np.square(white).sum(axis=1) + (1 - white @ ones) ** 2 / (ones @ ones)
            means.append(self._mean + cross @ self._alpha)
            errors.append(np.sqrt(self._variance * np.maximum(doubt, 0)))
        z, error = np.concatenate(means), np.concatenate(errors)
        return self._unwarped(z), (self._unwarped(z + error) - self._unwarped(z - error)) / 2

    def _cross(self, X: Floats) -> Floats:
        return correlation(self._kernel.scaled(X), self._Z)

    def _unwarped(self, z: Floats) -> Floats:
        return self._warp.backward(z) * self._scale + self._centre


def _parts(X: Floats) -> list[Floats]:
    return np.array_split(X, len(X) // _QUERIES_AT_ONCE + 1)


def _settings(X: Floats, owners: Ints, y: Floats) -> tuple[Kernel, Warp]:
    prior, (warp,) = Kernel.prior(owners), no_warps(y)
    if not np.ptp(y):
        return prior, warp
    noisy = prior._replace(theta=np.append(prior.theta[:-1], np.log(_NOISY_START)))
    kernels = [fit_kernel(start, X, y) for start in (prior, noisy)]
    kernel = max(kernels, key=lambda kernel: _likelihoods(kernel, X, y, [warp])[0])
    for _ in range(2):
        warps = objective_warps(y)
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
