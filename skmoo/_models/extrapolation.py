"""Where a learning curve will end, by regression on the curves that have ended."""

from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats
from skmoo._models.kernel import Inputs, correlation

# The prior variances of the slopes: for the present value, its latest change, and the present
# values of the other quantities. The first centres on "the order stays as it is".
_OWN, _CHANGE, _OTHERS = 0.3, 0.3, 0.03
# The likeliest of these are taken for the noise, and for the part that the settings play.
_NOISES, _WEIGHTS = np.geomspace(1e-3, 1, 7), np.array([0.03, 0.3])
_LENGTH = 0.3


class Progress(NamedTuple):
    """Curves at one step and at an earlier one: a row for each, and a column for each quantity.

    `X` holds the features of their points, and may have no columns.
    """

    X: Floats
    earlier: Floats
    present: Floats


class Scale(NamedTuple):
    """Turns each column into standard scores, with its bad values compressed."""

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
    """A Gaussian process for the final value of each minimized quantity.

    Attributes
    ----------
    explained : ndarray
        For each quantity, the share of its variance that is foreseen in a curve left out, and at
        most that which its own present value accounts for.
    """

    def __init__(self, known: Progress, final: Floats) -> None:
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
        # What only the other quantities foresee is how the search has gone, not how a curve will.
        own = np.mean(self._known[1] * (self._known[1] + gains.T), axis=0) ** 2
        is_constant = np.ptp(final, axis=0) == 0
        self.explained = np.where(is_constant, 1.0, np.minimum(self.explained, own))

    def __call__(self, curves: Progress, deviations: Floats | float = 0.0) -> Floats:
        """Return the final values of some curves, or those of one at many rows of deviations."""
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

    def _inputs(self, curves: Progress) -> tuple[Floats, ...]:
        X, now = curves.X, self._scales[1].forward(curves.present)
        change = now - self._scales[0].forward(curves.earlier)
        return X / (_LENGTH * max(X.shape[1], 1) ** 0.5), now, change


def _kernels(first: tuple[Floats, ...], second: tuple[Floats, ...]) -> tuple[Floats, Floats]:
    """Return the covariances that the curves bring, by quantity, and that of their points."""
    levels, changes = (np.einsum("iq,jq->qij", first[k], second[k]) for k in (1, 2))
    linear = 1 + _OWN * levels + _CHANGE * changes + _OTHERS * levels.sum(axis=0)
    return linear, correlation(*(Inputs.of(X, X[:, :0]) for X in (first[0], second[0])))
