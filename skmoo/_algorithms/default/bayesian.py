"""Bayesian optimization: fit the models, build the acquisition, and maximize it."""

import numpy as np

from skmoo._algorithms.default.acquisition import Acquisition
from skmoo._algorithms.default.branches import Branches
from skmoo._algorithms.default.domain import N_PER_ROUND, Domain
from skmoo._algorithms.default.equalities import LinearEqualities
from skmoo._algorithms.default.maximizer import maximize
from skmoo._algorithms.default.models import Models
from skmoo._algorithms.default.noise import Noise
from skmoo._algorithms.default.observations import awaited, gather
from skmoo._algorithms.default.region import Region
from skmoo._algorithms.default.transfer import Transfer
from skmoo._arrays import Floats
from skmoo._engine.strategy import NO_IDS, Context, Offspring
from skmoo._models.features import Features
from skmoo._results.learning_curves import PrunedImputer
from skmoo._results.steps import by_step


class BayesianSearch:
    """Suggests points from models of the results so far."""

    def __init__(self, context: Context, equalities: LinearEqualities, noise: Noise) -> None:
        self._context, self._equalities, self._noise = context, equalities, noise
        self._features = features = Features(context.codec, context.rng)
        self._transfer = Transfer(context, features)
        self._models = Models(context, features, self._transfer)
        self._imputer = PrunedImputer(features)
        self._branches = Branches(context) if context.codec.is_conditional else None

    def from_related_runs(self, n: int) -> Floats:
        """Return up to `n` untried unit rows that the related runs predict to be good."""
        context = self._context
        taken = np.vstack([context.codec.encode(context.history.V.rows), awaited(context)])
        domain = Domain(context, self._equalities, Region.whole(context.n_var), None)
        return self._transfer.first_points(domain, n, taken)

    def suggest(self, n: int) -> Offspring:
        """Return up to `n` points, new or repeated; raise LinAlgError if no model can be fitted."""
        context, is_noisy = self._context, self._noise.columns()
        observed = gather(context, self._features, self._imputer, any(is_noisy))
        models, observed = self._models.fit(observed, is_noisy)
        branches = self._branches if context.section is None else None
        neglected = branches.most_neglected(observed.pending) if branches else None
        if neglected is not None:  # Its branch competes only with itself.
            observed = observed.where_active(neglected)
        n_starts = max(int(np.count_nonzero(observed.ranks == 0)), 3)
        order, again = observed.ranks.argsort(kind="stable"), NO_IDS
        if is_noisy.any():
            best = observed.ids[order[: n_starts + 4 * N_PER_ROUND]]
            again = self._noise.repeatable(by_step(context.history).trial_rows(best))
        U, repeated = maximize(
            Acquisition(models, observed, context.rng),
            Domain(context, self._equalities, observed.region, neglected),
            n,
            starts=observed.U[order[:n_starts]],
            known=context.codec.encode(context.history.V.rows[again]),
        )
        if not len(U) + len(repeated) and branches and neglected is not None:
            branches.settle(neglected)
        return Offspring(U, None, again[repeated])
