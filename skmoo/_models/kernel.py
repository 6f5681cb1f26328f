"""The covariance of a Gaussian process, and the search for its hyperparameters.

It is the sum of a rational quadratic with a length scale for each variable, a linear trend, a
squared trend and noise. The rational quadratic, ``1 / sqrt(1 + r^2)`` at scaled distance r, mixes
long scales with short ones. The trends let a few results pin down the simple laws of a design.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from skmoo._arrays import Floats, Ints


class Prior(NamedTuple):
    """A log-normal prior, cut off at a least and a greatest value."""

    median: float
    spread: float
    low: float
    high: float


# The median is multiplied by the square root of the number of variables (Hvarfner et al., 2024).
# The spread is that of the log length scales about their mean, which has a spread of 1 itself.
LENGTH = Prior(0.45, 0.6, 0.02, 400)
TREND = Prior(0.3, 3, 1e-6, 1e4)  # A trend's variance, relative to that of the rational quadratic.
NOISE = Prior(1e-4, 3, 1e-8, 3)  # The noise variance, relative to that of the signal.


class Inputs(NamedTuple):
    """Rows of features in the forms that a kernel needs."""

    scaled: Floats
    norms: Floats  # The squared lengths of the scaled rows.
    trend: Floats

    @classmethod
    def of(cls, scaled: Floats, trend: Floats) -> "Inputs":
        """Add the norms."""
        return cls(scaled, np.vecdot(scaled, scaled), trend)

    @property
    def variances(self) -> Floats:
        """The covariance of each row with itself, without noise."""
        return 1 + np.vecdot(self.trend, self.trend)


class Kernel:
    """`theta` has the logarithms of the length scales, of the two trends' weights and of the noise.

    Feature j belongs to variable ``owners[j]``; a category takes several features. Any columns
    after the features are regressors, whose weights have a standard normal prior.
    """

    def __init__(self, theta: Floats, owners: Ints) -> None:
        self.theta, self.owners = theta, owners
        linear, squared, noise = np.exp(theta[-3:])
        self.nugget = float(noise * (1 + linear + squared))  # The variance of the noise.
        self._scales = np.exp(-theta[owners])
        self._linear, self._squared = linear**0.5, 2 * squared**0.5

    @classmethod
    def prior(cls, owners: Ints, noise: float = NOISE.median) -> "Kernel":
        """Return the most probable kernel before any data, or that kernel with other noise."""
        return cls(np.append(_prior(owners[-1] + 1)[0][:-1], np.log(noise)), owners)

    def inputs(self, X: Floats) -> Inputs:
        """Prepare rows of features, which lie around 0."""
        X, regressors = X[:, : len(self._scales)], X[:, len(self._scales) :]
        Z = X * self._scales
        trends = [self._linear * Z, self._squared * Z * X, regressors]
        return Inputs.of(Z, np.concatenate(trends, axis=1))


def correlation(A: Inputs, B: Inputs) -> Floats:
    """Return the rational quadratic of each row of `A` with each of `B`."""
    result = (-2 * A.scaled) @ B.scaled.T
    result += A.norms[:, None]
    result += B.norms + 1
    return np.reciprocal(np.sqrt(result, out=result), out=result)


def covariance(A: Inputs, B: Inputs) -> Floats:
    """Return the covariance of each row of `A` with each of `B`, without noise."""
    return correlation(A, B) + A.trend @ B.trend.T


def whitener(covariances: Floats, noise: Floats | float) -> Floats:
    """Return the inverse Cholesky factor of covariances, which it overwrites, plus noise."""
    covariances.flat[:: len(covariances) + 1] += noise
    factor, failed = lapack.dpotrf(covariances.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("The kernel matrix is not positive definite.")
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


def whiten(whitener: Floats, y: Floats) -> tuple[Floats, float, float]:
    """Return the whitened residuals, and the constant mean and the variance that fit `y` best."""
    ones, white = whitener.sum(axis=1), whitener @ y
    mean = float(ones @ white / (ones @ ones))
    white -= mean * ones
    return white, mean, max(float(white @ white) / len(y), 1e-200)


def loss(
    theta: Floats, owners: Ints, X: Floats, y: Floats, known_noise: Floats | float = 0.0
) -> tuple[float, Floats]:
    """Return the negative log posterior of a kernel, up to a constant, and its gradient."""
    kernel = Kernel(theta, owners)
    Z, _, trend = inputs = kernel.inputs(X)
    near = correlation(inputs, inputs)
    inverse_root = whitener(near + trend @ trend.T, kernel.nugget + known_noise)
    white, _, variance = whiten(inverse_root, y)
    alpha = white @ inverse_root / variance**0.5
    pull = inverse_root.T @ inverse_root - alpha[:, None] * alpha
    by_noise = np.exp(theta[-1]) * pull.trace() / 2
    by_trend = (pull @ trend * trend).sum(axis=0)[: 2 * len(owners)].reshape(2, -1)
    pull *= near * near * near
    by_feature = pull.sum(axis=1) @ (Z * Z) - (pull @ Z * Z).sum(axis=0) - by_trend.sum(axis=0)
    weights = np.exp(theta[-3:-1])
    by_weight = by_trend.sum(axis=1) / 2 + by_noise * weights
    gradient = [np.bincount(owners, by_feature), by_weight, [by_noise * (1 + weights.sum())]]
    means, spreads, _ = _prior(len(theta) - 3)
    deviations = theta - means
    deviations[:-3] -= (level := deviations[:-3].mean())
    surprise = deviations / spreads**2
    value = (len(y) * np.log(variance) + deviations @ surprise + level**2) / 2
    surprise[:-3] += level / (len(theta) - 3)
    return value - np.log(inverse_root.diagonal()).sum(), np.concatenate(gradient) + surprise


def tuned(
    start: Kernel, X: Floats, y: Floats, known_noise: Floats | float = 0.0
) -> tuple[float, Kernel]:
    """Run a short L-BFGS-B search from `start`. Return the loss and the kernel that it finds."""
    options = {"maxfun": 20, "ftol": 1e-4, "gtol": 0.05}
    data, bounds = (start.owners, X, y, known_noise), _prior(len(start.theta) - 3)[2]
    best = minimize(loss, start.theta, data, jac=True, bounds=bounds, options=options)
    if not np.isfinite(best.x).all():
        return np.inf, start
    return best.fun, Kernel(best.x, start.owners)


@lru_cache(maxsize=8)
def _prior(n_var: int) -> tuple[Floats, Floats, Floats]:
    """Return the means, the standard deviations and the bounds of a kernel's `theta`."""
    length = LENGTH._replace(median=LENGTH.median * n_var**0.5)
    table = np.repeat([length, TREND, NOISE], [n_var, 2, 1], axis=0)
    return np.log(table[:, 0]), table[:, 1], np.log(table[:, 2:])
