"""Gives each branch of a conditional space enough points to tune its own variables."""

import numpy as np

from skmoo._arrays import Floats
from skmoo._engine.strategy import Context

# A conditional variable gets at least this share of the results that random search would give it.
# That ends once it has this many results for each conditional variable in its branch.
FAIR_SHARE, RESULTS_PER_VARIABLE = 0.6, 8


class Branches:
    """Finds conditional variables that the search neglects, since they look bad untuned."""

    def __init__(self, context: Context) -> None:
        self._history, self._codec = context.history, context.codec
        self._counts, self._n_counted = np.zeros(context.n_var), 0
        V = self._codec.decode(self._codec.scatter(context.rng.random((512, context.n_var))))
        is_active = ~np.isnan(self._codec.encode(V))
        self._chances = is_active.mean(axis=0)
        is_conditional = self._chances < 1
        # A large array or order must not claim a result for each of its coordinates.
        shares = np.concatenate(
            [
                np.full(k.stop - k.start, min(3 / (k.stop - k.start), 1))
                for k in self._codec.coordinates.values()
            ]
        )
        n_together = is_active @ (is_conditional * shares) @ is_active
        self._sizes = is_conditional * n_together / np.maximum(is_active.sum(axis=0), 1)

    def most_neglected(self, pending: Floats) -> int | None:
        """Return the coordinate that is furthest below its share of results, or None if none is."""
        history = self._history
        fresh = self._codec.encode(history.V.rows[self._n_counted :])
        self._counts += (~np.isnan(fresh)).sum(axis=0)
        self._n_counted = history.n
        fair = FAIR_SHARE * (history.n + len(pending)) * self._chances
        owed = np.minimum(fair, RESULTS_PER_VARIABLE * self._sizes)
        owed -= self._counts + (~np.isnan(pending)).sum(axis=0)
        return int(owed.argmax()) if owed.max() >= 1 else None

    def settle(self, j: int) -> None:
        """Drop a coordinate's claim to results, since its branch has no untried point."""
        self._sizes[j] = 0
