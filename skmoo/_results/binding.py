"""Finds the active constraints: those that bind on the Pareto front."""

import numpy as np

from skmoo._arrays import Floats, bounded
from skmoo._models.gp import early_sample
from skmoo._models.warping import without_penalties
from skmoo._results.history import History

# A constraint binds where its slack is at most this share of the largest that the run has seen.
_TIGHT = 0.03
_N_SAMPLED = 500


def binding_shares(history: History) -> Floats:
    """Return for each constraint the share of the front's designs on which it binds."""
    front, ids = history.front_ids(), history.completed()
    n_inequalities = history.G.width
    if not len(front):
        return np.zeros(n_inequalities + history.H.width)
    seen = np.maximum(-bounded(history.constraints(ids[early_sample(len(ids), _N_SAMPLED)])), 0)
    widest = np.array([without_penalties(slack).max() for slack in seen.T])
    shares = (-history.constraints(front) <= _TIGHT * widest).mean(axis=0)
    shares[n_inequalities:] = 1.0
    return shares
