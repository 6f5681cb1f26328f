"""Extrapolates learning curves to their final values, by regression on finished curves."""

from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats
from skmoo._models.kernel import Inputs, correlation

# The prior variances of the regression's slopes: on the present value, on its latest change, and on
# the present values of the other outputs. The prior mean is that the curves keep their order.
_OWN, _CHANGE, _OTHERS = 0.3, 0.3, 0.03
# Grids for the noise and for the weight of the settings' kernel. The likeliest pair is used.
_NOISES, _WEIGHTS = np.geomspace(1e-3, 1, 7), np.array([0.03, 0.3])
_LENGTH = 0.3


class CurvePrefix(NamedTuple):
    """Learning curves at two steps, with a row for each curve and a column for each output.

    `X` holds the features of their points, and may have no columns.
    """

    X: Floats
    earlier: Floats
    present: Floats


class Scale(NamedTuple):
    """Standardizes each column, after compressing its bad values logarithmically."""

    best: Floats
    width: Floats
    mean: Floats | float = 0.0
    spread: Floats | float = 1.0

    @classmethod
    def of(cls, Y: Floats) -> "Scale":
        """Return the scale of some values."""
        best = Y.min(axis=0)
        width = np.median(Y - best, axis=0) + 0.01 * np.ptp(Y, axis=0)
        Z = (warp := cls(best, np.where(width > 0, width, np.abs(best) + (best == 0)))).forward(Y)
        return warp._replace(mean=Z.mean(axis=0), spread=np.where(width > 0, Z.std(axis=0), 1.0))

    def forward(self, Y: Floats) -> Floats:
        """Return the scores of values."""
        Z = (Y - self.best) / self.width
        return (np.minimum(Z, 0) + np.log1p(np.maximum(Z, 0)) - self.mean) / self.spread

    def backward(self, Z: Floats) -> Floats:
        """Return the values of scores."""
        Z = Z * self.spread + self.mean
        return self.best + self.width * (np.minimum(Z, 0) + np.expm1(np.clip(Z, 0, 50)))


class Extrapolation:
    """A Gaussian process for the final value of each minimized output.

    Attributes
    ----------
    explained : ndarray
        For each output, the leave-one-out R squared. It is at most the share of the variance that
        the output's own present value explains.
    """

    def __init__(self, known: CurvePrefix, final: Floats) -> None:
        self._scales = [Scale.of(table) for table in (known.earlier, known.present, final)]
        self._known, n = self._inputs(known), len(final)
        gains = (self._scales[2].forward(final) - self._known[1]).T
        linear, near = _kernels(self._known, self._known)
        strengths, axes = np.linalg.eigh(linear[:, None] + _WEIGHTS[:, None, None] * near)
        white = np.einsum("qsij,qi->qsj", axes, gains)
        totals = strengths[:, :, None] + _NOISES[:, None]
        variances = (white[:, :, None] ** 2 / totals).mean(axis=3)
        losses = n * np.log(variances + 1e-24) + np.log(totals).sum(axis=3)
        self._fits, self.explained = [], np.ones(len(gains))
        for j, loss in enumerate(losses):
            s, k = np.unravel_index(loss.argmin(), loss.shape)
            inverse = axes[j, s] / totals[j, s, k] @ axes[j, s].T
            alpha = inverse @ gains[j]
            variance = np.mean(alpha**2 / inverse.diagonal())
            self._fits.append((_WEIGHTS[s], _NOISES[k], inverse, alpha, variance))
            self.explained[j] = 1 - np.mean((alpha / inverse.diagonal()) ** 2) * ((n - 1) / n) ** 2
        # If only the other outputs predict this one, that reflects where the search has been, not
        # how a curve goes on.
        own = np.mean(self._known[1] * (self._known[1] + gains.T), axis=0) ** 2
        is_constant = np.ptp(final, axis=0) == 0
        self.explained = np.where(is_constant, 1.0, np.minimum(self.explained, own))

    def __call__(self, curves: CurvePrefix, deviations: Floats | float = 0.0) -> Floats:
        """Predict the curves' final values, shifted by `deviations` in standard deviations."""
        own = self._inputs(curves)
        linear, near = _kernels(own, self._known)
        _, now, change = own
        means = now.copy()
        spreads = 1 + _OWN * now**2 + _CHANGE * change**2 + _OTHERS * (now**2).sum(1, keepdims=True)
        for j, (weight, noise, inverse, alpha, variance) in enumerate(self._fits):
            rows = linear[j] + weight * near
            means[:, j] += rows @ alpha
            unknown = spreads[:, j] + weight - (rows @ inverse * rows).sum(axis=1)
            spreads[:, j] = np.sqrt(variance * (np.maximum(unknown, 0) + noise))
        return self._scales[2].backward(means + deviations * spreads)

    def _inputs(self, curves: CurvePrefix) -> tuple[Floats, ...]:
        X, now = curves.X, self._scales[1].forward(curves.present)
        change = now - self._scales[0].forward(curves.earlier)
        return X / (_LENGTH * max(X.shape[1], 1) ** 0.5), now, change


def _kernels(first: tuple[Floats, ...], second: tuple[Floats, ...]) -> tuple[Floats, Floats]:
    """Return the linear kernel of the curves' values for each output, and the settings' kernel."""
    levels, changes = (np.einsum("iq,jq->qij", first[k], second[k]) for k in (1, 2))
    linear = 1 + _OWN * levels + _CHANGE * changes + _OTHERS * levels.sum(axis=0)
    return linear, correlation(*(Inputs.of(X, X[:, :0]) for X in (first[0], second[0])))
