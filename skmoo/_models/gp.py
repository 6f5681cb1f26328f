"""Gaussian process regression of one output, for the search and for the estimates."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import minimize_scalar

from skmoo._arrays import Floats, Ints
from skmoo._models.kernel import (
    NOISE,
    Inputs,
    Kernel,
    correlation,
    covariance,
    tuned,
    whiten,
    whitener,
)
from skmoo._models.model import EXACT, UNKNOWN
from skmoo._models.warping import Warp, no_warps, objective_warps

MAX_TUNING_ROWS = 264  # The most that the search gives a model: 200 results and 64 failures.
_ROWS_AT_ONCE = 1000
# The noise level of the restart. Starting from little noise, the optimizer can end at short length
# scales that fit the noise.
_NOISY_START = 0.03
_WARP_PENALTY = 2.0  # In log likelihood. With few values, some warp would fit by chance.
_DETAIL = 0.1  # In length scales: how far the residual at an exact value affects predictions.


class GaussianProcess:
    """A `Model`. `tune` chooses its warp and kernel, which is slow; `fit` keeps them.

    Parameters
    ----------
    owners : ndarray
        The variable of each feature.
    warps : callable
        Returns the warps to choose from for some values, the identity first.

    Attributes
    ----------
    max_rows : int
        With more rows than this, it uses this many as inducing points of a sparse approximation.
    left_out_errors : ndarray
        The leave-one-out residuals of those rows, on the warped scale.
    """

    def __init__(
        self, owners: Ints, warps: Callable[[Floats], list[Warp]] = objective_warps
    ) -> None:
        self.kernel, self.max_rows = Kernel.prior(owners), MAX_TUNING_ROWS
        self._warps, self._warp_index = warps, 0

    def tune(
        self, X: Floats, y: Floats, noise: Floats | float = UNKNOWN, restarts: bool = True
    ) -> None:
        """Find the most probable warp and hyperparameters, starting from the present ones.

        Each has adapted to the other, so this can be a local optimum. With `restarts`, a second
        search starts from the prior.
        """
        X, y, noise = _measured(X, y, noise)
        if not np.ptp(y):
            return
        warps, rows = self._warps_for(y, noise), early_sample(len(y), MAX_TUNING_ROWS)
        X, y, noise = X[rows], y[rows], noise[rows]
        Z = [warp.forward(y) for warp in warps]
        costs = np.array([_WARP_PENALTY * (k > 0) - w.log_slope(y) for k, w in enumerate(warps)])

        def search(kernel: Kernel, k: int) -> tuple[float, Kernel, int]:
            known = _known_variances(kernel, X, y, noise)
            loss, kernel = tuned(kernel, X, Z[k], known)
            inputs = kernel.inputs(X)
            inverse_root = whitener(covariance(inputs, inputs), kernel.nugget + known)
            variances = [whiten(inverse_root, z)[2] for z in Z]
            if (best := int(np.argmin(costs + len(y) / 2 * np.log(variances)))) != k:
                loss, kernel = tuned(kernel, X, Z[best], known)
            return loss + costs[best], kernel, best

        found = [search(self.kernel, self._warp_index % len(warps))]
        if restarts:
            found.append(search(Kernel.prior(self.kernel.owners, _NOISY_START), 0))
        _, self.kernel, self._warp_index = min(found, key=lambda each: each[0])

    def fit(
        self, X: Floats, y: Floats, noise: Floats | float = UNKNOWN, pending: Floats | None = None
    ) -> None:
        """See `Model`."""
        X, y, noise = _measured(X, y, noise)
        warps, kernel = self._warps_for(y, noise), self.kernel
        self.warp = warps[self._warp_index % len(warps)]
        z, rows = self.warp.forward(y), early_sample(len(y), self.max_rows)
        nuggets = kernel.nugget + _known_variances(kernel, X, y, noise)
        basis = X[rows] if pending is None else np.vstack([X[rows], pending])
        self._basis, n = kernel.inputs(basis), len(rows)
        on_basis = np.append(nuggets[rows], np.full(len(basis) - n, nuggets.mean()))
        self._whitener = whitener(covariance(self._basis, self._basis), on_basis)
        known = self._whitener[:n, :n]
        white, self._mean, self._variance = whiten(known, z[rows])
        self._alpha, self._ones = white @ known, self._whitener.sum(axis=1)
        self.noise_std = float(self._variance * nuggets.mean()) ** 0.5
        self.left_out_errors = self._alpha / np.vecdot(known.T, known.T)
        self._is_pooled = n < len(y)
        self._is_exact = not self._is_pooled and (noise == EXACT).all()
        if self._is_pooled:
            self._pool(X, z - self._mean, nuggets)

    def predict(self, X: Floats) -> tuple[Floats, Floats]:
        """See `Model`."""
        if len(X) > _ROWS_AT_ONCE:
            means, stds = zip(*(self.predict(X[part]) for part in _parts(len(X))), strict=True)
            return np.concatenate(means), np.concatenate(stds)
        inputs, n = self.kernel.inputs(X), len(self._alpha)
        near, cross = correlation(inputs, self._basis), inputs.trend @ self._basis.trend.T
        cross += near
        mean, white = self._mean + cross[:, :n] @ self._alpha, cross @ self._whitener.T
        unexplained = inputs.variances - np.vecdot(white, white)
        if not self._is_pooled:  # The constant mean is uncertain too.
            unexplained += (1 - white @ self._ones) ** 2 / (self._ones @ self._ones)
        if self._is_exact:
            # The values are exact, so what the kernel calls noise is fine detail. Interpolate it
            # near each result. Otherwise a point that misses a constraint would be tried again and
            # again with tiny changes.
            nearest = near[:, :n].argmax(axis=1)
            distances = np.sqrt(np.abs(near[np.arange(len(X)), nearest] ** -2 - 1))
            share, nugget = np.exp(distances / -_DETAIL), self.kernel.nugget
            mean += share * nugget * self._alpha[nearest]
            unexplained = (unexplained + nugget) * (1 - share * share)
        return mean, np.sqrt(self._variance * np.maximum(unexplained, 1e-14))

    def predict_change(self, X: Floats, origin: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation of each row's difference from one row."""
        inputs = self.kernel.inputs(np.vstack([origin, X]))
        cross = covariance(inputs, self._basis)
        white = (cross := cross[1:] - cross[0]) @ self._whitener.T
        with_origin = covariance(inputs, self.kernel.inputs(origin))[1:, 0]
        prior = inputs.variances[1:] + inputs.variances[0] - 2 * with_origin
        unexplained = np.maximum(prior - np.vecdot(white, white), 1e-20)
        return cross[:, : len(self._alpha)] @ self._alpha, np.sqrt(self._variance * unexplained)

    def mean(self, X: Floats) -> Floats:
        """Return only the posterior mean, without the fine detail. That is much quicker."""
        crosses = (covariance(self.kernel.inputs(X[k]), self._basis) for k in _parts(len(X)))
        n = len(self._alpha)
        return self._mean + np.concatenate([cross[:, :n] @ self._alpha for cross in crosses])

    def changed_means(self, X: Floats, changes: Iterable[tuple[Ints, Floats]]) -> Iterator[Floats]:
        """Yield `mean` of `X` with some columns replaced, far quicker than `mean` could."""
        alpha, whole = self._alpha, self.kernel.inputs(X)
        basis = Inputs._make(part[: len(alpha)] for part in self._basis)
        squares, slopes = correlation(whole, basis) ** -2, alpha @ basis.trend
        level = self._mean + whole.trend @ slopes
        for columns, values in changes:
            kernel = Kernel(self.kernel.theta, self.kernel.owners[columns])
            old, new = kernel.inputs(X[:, columns]), kernel.inputs(values)
            moved = 2 * (old.scaled - new.scaled) @ basis.scaled[:, columns].T
            moved += squares + (new.norms - old.norms)[:, None]
            tilt = (new.trend - old.trend) @ slopes[np.append(columns, columns + X.shape[1])]
            yield level + tilt + np.reciprocal(np.sqrt(moved, out=moved), out=moved) @ alpha

    def _warps_for(self, y: Floats, noise: Floats) -> list[Warp]:
        """Return the warps to try.

        Known noise is normal on the original scale, so it allows none.
        """
        return no_warps(y) if (noise > 0).any() else self._warps(y)

    def _pool(self, X: Floats, residuals: Floats, nuggets: Floats) -> None:
        """Fit all rows with the basis as inducing points, by Snelson and Ghahramani's FITC.

        The variance of a row that the basis cannot explain counts as noise.
        """
        basis, size = self._basis, len(self._whitener)
        inverse_root = whitener(covariance(basis, basis), NOISE.low * basis.variances)
        gram, pull = np.zeros((size, size)), np.zeros(size)
        for part in _parts(len(X)):
            inputs = self.kernel.inputs(X[part])
            white = covariance(inputs, basis) @ inverse_root.T
            unexplained = np.maximum(inputs.variances - np.vecdot(white, white), 0)
            weights = (unexplained + nuggets[part]) ** -0.5
            white *= weights[:, None]
            gram += white.T @ white
            pull += (residuals[part] * weights) @ white
        strengths, axes = eigh(gram, driver="evd")
        strengths, rotated = np.maximum(strengths, 0), axes.T @ inverse_root
        self._whitener = np.sqrt(strengths / (1 + strengths))[:, None] * rotated
        self._alpha = (pull @ axes / (1 + strengths)) @ rotated


def early_sample(n: int, size: int) -> Ints:
    """Pick up to `size` of `n` rows, with more of the early ones, which cover the space best."""
    if n <= size:
        return np.arange(n)
    return (np.arange(size) + (n - size) * np.linspace(0, 1, size) ** 3).astype(int)


def _measured(X: Floats, y: Floats, noise: Floats | float) -> tuple[Floats, Floats, Floats]:
    """Return the rows that have a value, each with its standard error."""
    rows, errors = ~np.isnan(y), noise + np.zeros(len(y))
    return (X, y, errors) if rows.all() else (X[rows], y[rows], errors[rows])


def _known_variances(kernel: Kernel, X: Floats, y: Floats, noise: Floats) -> Floats:
    """Return the variances of the known noise, relative to the likeliest variance of the signal."""
    known = np.where(noise > 0, noise * noise, 0.0)
    if not known.any():
        return known
    rows, unit = early_sample(len(y), MAX_TUNING_ROWS), y.var() + known.mean()
    inputs = kernel.inputs(X[rows])
    signal = covariance(inputs, inputs)

    def loss(log_variance: float) -> float:
        variance = unit * np.exp(log_variance)
        inverse_root = whitener(variance * signal, variance * kernel.nugget + known[rows])
        white = whiten(inverse_root, y[rows])[0]
        return white @ white / 2 - np.log(inverse_root.diagonal()).sum()

    best = minimize_scalar(loss, bounds=(-15, 5), options={"xatol": 0.1})
    return known / (unit * np.exp(best.x))


def _parts(n: int) -> list[slice]:
    return [slice(start, start + _ROWS_AT_ONCE) for start in range(0, max(n, 1), _ROWS_AT_ONCE)]
