"""Bayesian optimization: fit the models, build the acquisition, and maximize it."""

import numpy as np

from skmoo._algorithms.default.acquisition import Acquisition
from skmoo._algorithms.default.branches import Branches
from skmoo._algorithms.default.domain import Domain
from skmoo._algorithms.default.equalities import LinearEqualities
from skmoo._algorithms.default.maximizer import N_PER_ROUND, maximize
from skmoo._algorithms.default.models import Models
from skmoo._algorithms.default.noise import Noise
from skmoo._algorithms.default.observations import gather
from skmoo._engine.outlook import Hindsight
from skmoo._engine.strategy import NO_IDS, Context, Offspring
from skmoo._models.features import Features


class BayesianSearch:
    """Suggests points from models of the results so far."""

    def __init__(self, context: Context, equalities: LinearEqualities, noise: Noise) -> None:
        self._context, self._equalities, self._noise = context, equalities, noise
        self._features = features = Features(context.codec, context.rng)
        self._models = Models(features, context.history)
        self._hindsight = Hindsight(context.history, features)
        self._branches = Branches(context) if context.codec.is_conditional else None

    def suggest(self, n: int) -> Offspring:
        """Return up to `n` points, new or repeated; raise LinAlgError if no model can be fitted."""
        context, is_noisy = self._context, self._noise.columns()
        observed = gather(context, self._features, self._hindsight, any(is_noisy))
        models, observed = self._models.fit(observed, is_noisy, context.history.n)
        neglected = self._branches.most_neglected(observed.pending) if self._branches else None
        if neglected is not None:  # Its branch competes only with itself.
            observed = observed.where_active(neglected)
        n_starts = max(int(np.count_nonzero(observed.ranks == 0)), 3)
        order, again = observed.ranks.argsort(kind="stable"), NO_IDS
        if is_noisy.any():
            again = self._noise.repeatable(observed.ids[order[: n_starts + 4 * N_PER_ROUND]])
        U, repeated = maximize(
            Acquisition(models, observed, context.rng),
            Domain(context, self._equalities, observed.region, neglected),
            n,
            starts=observed.U[order[:n_starts]],
            known=context.codec.encode(context.history.V.rows[again]),
        )
        if not len(U) + len(repeated) and self._branches and neglected is not None:
            self._branches.settle(neglected)
        return Offspring(U, None, again[repeated])
