"""A linear model of the results, which suggests a good order or subset.

Selection learns the worth of an item only from children that survive. A regression learns it from
all.
"""

import numpy as np

from skmoo._arrays import Floats, bounded
from skmoo._engine.strategy import Context
from skmoo._models.threads import one_blas_thread
from skmoo._models.warping import objective_warps, without_penalties

_MOST_RESULTS, _MOST_NUMBERS = 1000, 2_000_000


class ArrangementModel:
    """Replaces some mates by the model's best arrangement, more often the better the model fits."""

    def __init__(self, context: Context) -> None:
        self._context, self._fitted_at = context, 0
        self._slopes, self._trust = np.empty((0, context.n_var)), 0.0

    def advise(self, mates: Floats) -> None:
        """Overwrite the arrangements of some mates, each for other weights of the objectives."""
        context, rng = self._context, self._context.rng
        if context.history.n >= 1.3 * self._fitted_at + 20:
            with one_blas_thread(), np.errstate(all="ignore"):
                self._fit()
        if len(rows := np.flatnonzero(rng.random(len(mates)) < max(self._trust, 0) ** 4 / 2)):
            descent = -rng.dirichlet(np.full(len(self._slopes), 0.5), len(rows)) @ self._slopes
            for part, _ in context.codec.arrangements:
                mates[rows, part] = 0.5 + np.tanh(descent[:, part]) / 2

    def _fit(self) -> None:
        history, n_var = self._context.history, self._context.n_var
        ids, self._fitted_at = history.successes(), history.n
        ids = ids[:: len(ids) // min(_MOST_RESULTS, 10 * n_var + 100, _MOST_NUMBERS // n_var) + 1]
        X = np.nan_to_num(self._context.codec.encode(history.V.rows[ids]), nan=0.5)
        Y = bounded(np.column_stack([history.minimized(ids), history.violation(ids)]))
        if not (varies := np.ptp(Y, axis=0) > 0).any():
            return
        columns = map(without_penalties, Y.T[varies])
        Y = np.column_stack([warp.forward(y) for y in columns for warp in objective_warps(y)])
        X, Y = X - X.mean(axis=0), (Y - Y.mean(axis=0)) / Y.std(axis=0)
        gram = X @ X.T if len(X) < n_var else X.T @ X
        gram += 0.01 * np.eye(len(gram))
        slopes = (
            X.T @ np.linalg.solve(gram, Y) if len(X) < n_var else np.linalg.solve(gram, X.T @ Y)
        )
        # By generalized cross-validation. Each objective takes the warp that makes it most linear.
        unexplained = np.square(Y - X @ slopes).mean(axis=0) / max(1 - n_var / len(X), 0.1) ** 2
        by_objective = np.nan_to_num(unexplained, nan=1).reshape(np.count_nonzero(varies), -1)
        best = by_objective.argmin(axis=1) + by_objective.shape[1] * np.arange(len(by_objective))
        self._slopes, self._trust = slopes.T[best], 1 - by_objective.min(axis=1).max()
