"""Transfer learning: the predictions of related runs, as regressors of a Gaussian process.

Each run's values become normal scores, which makes their scales comparable (Salinas, Shen and
Perrone, 2020). The new results decide the weight of each run, and one that does not help gets a
weight near 0.
"""

import numpy as np
from scipy.special import ndtri

from skmoo._arrays import Floats, Ints
from skmoo._models.gp import GaussianProcess, early_sample
from skmoo._models.kernel import Kernel, covariance, whitener
from skmoo._models.warping import no_warps

# The prior standard deviations of the regression weights, relative to the residual process: for the
# mean of the runs, and for each run's difference from that mean.
MEAN_WEIGHT, OWN_WEIGHT = 2.0, 1.0
_MOST_TUNED, _TUNING_ROWS = 4, 150  # These bound the time that the first suggestion takes.


class RelatedModels:
    """A Gaussian process for each run, from its rows of features and its values.

    They share one kernel and one `basis`, so that twenty predict as quickly as one.
    """

    def __init__(self, owners: Ints, runs: list[tuple[Floats, Floats]], basis: Floats) -> None:
        # Variables that the related runs lack are held constant in every prediction.
        self._constants = np.where(np.ptp(basis, axis=0) > 0, np.nan, basis[0])
        self._scales, thetas, means = [], [], []
        scored = []
        for X, y in runs:
            levels, places, counts = np.unique(y, return_inverse=True, return_counts=True)
            scores = ndtri((counts.cumsum() - counts / 2) / len(y))
            self._scales.append((scores, levels))
            scored.append((X, scores[places]))
        for X, z in sorted(scored, key=lambda run: -len(run[1]))[:_MOST_TUNED]:
            model, rows = GaussianProcess(owners, no_warps), early_sample(len(z), _TUNING_ROWS)
            model.tune(X[rows], z[rows], restarts=len(runs) == 1)
            thetas.append(model.kernel.theta)
        self._kernel = model.kernel = Kernel(np.mean(thetas, axis=0), owners)
        for X, z in scored:
            model.max_rows = len(z)
            model.fit(X, z)
            means.append(model.mean(basis))
        self._basis = inputs = self._kernel.inputs(basis)
        inverse_root = whitener(covariance(inputs, inputs), 1e-6 * inputs.variances)
        self._alphas = inverse_root.T @ (inverse_root @ np.transpose(means))

    def values(self, X: Floats) -> Floats:
        """Return a column for each run, with its predictions on its own scale."""
        columns = zip(self._scores(X).T, self._scales, strict=True)
        return np.column_stack([np.interp(scores, *scale) for scores, scale in columns])

    def regressors(self, X: Floats) -> Floats:
        """Return the columns that a `GaussianProcess` takes after its features."""
        scores = self._scores(X)
        mean = scores.mean(axis=1, keepdims=True)
        return np.hstack(
            [MEAN_WEIGHT * mean, OWN_WEIGHT * (scores - mean) / scores.shape[1] ** 0.5]
        )

    def _scores(self, X: Floats) -> Floats:
        X = np.where(np.isnan(self._constants), X, self._constants)
        return covariance(self._kernel.inputs(X), self._basis) @ self._alphas
