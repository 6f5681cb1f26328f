"""Gaussian process regression with a length scale for each variable.

The correlation at scaled distance r is ``1 / sqrt(1 + r^2)``, a rational quadratic. It mixes long
scales with short ones, so a trend carries beyond a cliff, and it needs no exponential.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, lapack
from scipy.optimize import minimize

from skmoo._arrays import Floats, Ints

# Log-normal priors. The typical length scale is multiplied by the root of the number of variables.
# A wider spread lets a few results dismiss a variable, which is then never tried again.
_LENGTH, _LENGTH_SPREAD = 0.45, 0.8
_NOISE, _NOISE_SPREAD = 1e-4, 3.0
_LEAST_NOISE = 1e-8
_NOISY_START = 0.1  # A search from little noise can end at a kernel that explains noise by detail.
ROWS_AT_ONCE = 1000


class Kernel(NamedTuple):
    """The logarithms of the length scales and, last, of the noise's share of the variance.

    Feature j belongs to variable ``owners[j]``; a category takes several features.
    """

    theta: Floats
    owners: Ints

    @classmethod
    def prior(cls, owners: Ints) -> "Kernel":
        """Return the most likely kernel before any data."""
        n_var = owners[-1] + 1
        return cls(np.log([_LENGTH * n_var**0.5] * n_var + [_NOISE]), owners)

    def noisy(self) -> "Kernel":
        """Return this kernel with much noise."""
        return self._replace(theta=np.append(self.theta[:-1], np.log(_NOISY_START)))

    def scaled(self, X: Floats) -> Floats:
        """Return features in units of their length scales."""
        return X * np.exp(-self.theta[self.owners])

    def whitener(self, correlations: Floats) -> Floats:
        """Return the inverse Cholesky factor of correlations, which it overwrites, plus noise."""
        correlations.flat[:: len(correlations) + 1] = 1 + np.exp(self.theta[-1])
        factor, failed = lapack.dpotrf(correlations.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("The kernel matrix is not positive definite.")
        return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


def correlation(A: Floats, B: Floats) -> Floats:
    """Return the correlation of each scaled row of `A` with each of `B`."""
    result = (-2 * A) @ B.T
    result += np.einsum("ij,ij->i", A, A)[:, None]
    result += np.einsum("ij,ij->i", B, B) + 1
    return np.reciprocal(np.sqrt(result, out=result), out=result)


def whiten(whitener: Floats, y: Floats) -> tuple[Floats, float, float]:
    """Return the whitened residuals, and the constant mean and the variance that fit `y` best."""
    ones, white = whitener.sum(axis=1), whitener @ y
    mean = float(ones @ white / (ones @ ones))
    white -= mean * ones
    return white, mean, max(float(white @ white) / len(y), 1e-200)


def loss(theta: Floats, owners: Ints, X: Floats, y: Floats) -> tuple[float, Floats]:
    """Return the negative log posterior of a kernel, up to a constant, and its gradient."""
    kernel = Kernel(theta, owners)
    Z = kernel.scaled(X)
    correlations = correlation(Z, Z)
    slopes = correlations * correlations * correlations
    whitener = kernel.whitener(correlations)
    white, _, variance = whiten(whitener, y)
    alpha = white @ whitener / variance**0.5
    pull = whitener.T @ whitener - np.outer(alpha, alpha)
    by_noise = 0.5 * np.exp(theta[-1]) * pull.trace()
    pull *= slopes
    by_feature = pull.sum(axis=1) @ (Z * Z) - np.einsum("ij,ij->j", pull @ Z, Z)
    spreads = np.append(np.full(len(theta) - 1, _LENGTH_SPREAD), _NOISE_SPREAD)
    surprise = (theta - Kernel.prior(owners).theta) / spreads
    value = (len(y) * np.log(variance) + surprise @ surprise) / 2
    gradient = np.append(np.bincount(owners, by_feature), by_noise) + surprise / spreads
    return value - np.log(whitener.diagonal()).sum(), gradient


def fit_kernel(start: Kernel, X: Floats, y: Floats) -> Kernel:
    """Return a more probable kernel, found by a short local search."""
    bounds = [(-4.0, 6.0)] * (len(start.theta) - 1) + [(np.log(_LEAST_NOISE), 1.0)]
    options = {"maxfun": 20, "ftol": 1e-4, "gtol": 0.05}
    data = (start.owners, X, y)
    theta = minimize(loss, start.theta, data, jac=True, bounds=bounds, options=options).x
    return Kernel(theta, start.owners) if np.isfinite(theta).all() else start


def pool(kernel: Kernel, Z: Floats, X: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    """Learn from many rows through a few, the scaled rows `Z`, in time linear in the many.

    What the few cannot explain of a row counts as its noise (Snelson and Ghahramani's FITC).
    Returns a whitener and weights, which act on correlations with `Z` as the exact ones do.
    """
    exact = kernel._replace(theta=np.append(kernel.theta[:-1], np.log(_LEAST_NOISE)))
    basis, gram, pull = exact.whitener(correlation(Z, Z)), np.zeros((len(Z),) * 2), np.zeros(len(Z))
    for start in range(0, len(X), ROWS_AT_ONCE):
        part = slice(start, start + ROWS_AT_ONCE)
        white = correlation(kernel.scaled(X[part]), Z) @ basis.T
        unexplained = np.maximum(1 - np.einsum("ij,ij->i", white, white), 0)
        weights = (unexplained + np.exp(kernel.theta[-1])) ** -0.5
        white *= weights[:, None]
        gram += white.T @ white
        pull += (residuals[part] * weights) @ white
    strengths, axes = eigh(gram, driver="evd")
    strengths, rotated = np.maximum(strengths, 0), axes.T @ basis
    whitener = np.sqrt(strengths / (1 + strengths))[:, None] * rotated
    return whitener, (pull @ axes / (1 + strengths)) @ rotated


class Posterior:
    """The process given values `y` at the first rows of `X`.

    Further rows of `X` are points without a value: they shrink the variance and leave the mean.
    """

    def __init__(self, kernel: Kernel, X: Floats, y: Floats) -> None:
        self._kernel, self._Z = kernel, kernel.scaled(X)
        self._whitener = kernel.whitener(correlation(self._Z, self._Z))
        known = self._whitener[: len(y), : len(y)]
        white, self._mean, self._variance = whiten(known, y)
        self._alpha = white @ known
        self.noise = (self._variance * np.exp(kernel.theta[-1])) ** 0.5

    def pool(self, X: Floats, y: Floats) -> None:
        """Learn from many values in the place of the few, whose rows stay as the basis."""
        self._whitener, self._alpha = pool(self._kernel, self._Z, X, y - self._mean)

    def mean(self, X: Floats) -> Floats:
        """Return the mean at each row."""
        cross = correlation(self._kernel.scaled(X), self._Z[: len(self._alpha)])
        return self._mean + cross @ self._alpha

    def predict(self, X: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation at each row."""
        cross = correlation(self._kernel.scaled(X), self._Z)
        white = cross @ self._whitener.T
        unexplained = np.maximum(1 - np.einsum("ij,ij->i", white, white), 1e-14)
        mean = self._mean + cross[:, : len(self._alpha)] @ self._alpha
        return mean, np.sqrt(self._variance * unexplained)
