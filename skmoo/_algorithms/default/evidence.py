"""The part of a run's history that the surrogate learns from."""

from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints, Mask, bounded
from skmoo._engine.outlook import Hindsight
from skmoo._engine.strategy import Context
from skmoo._kernels.dominance import front_ranks, nondominated
from skmoo._models.warping import without_penalties
from skmoo._results.aims import Limits

MAX_RESULTS = 200
MAX_UNKNOWN = 64
_MAX_LOOKED_AT = 2000
_RECENT_SHARE = 0.4
_OUTSIDE = 1e-6  # The violation of a result that lies outside the space or the rule.


class Evidence(NamedTuple):
    """A bounded amount of data. Unit rows hold NaN where a variable is inactive."""

    ids: Ints
    U: Floats
    F: Floats  # Minimized, with penalty values brought down, as are `front` and `worst`.
    cv: Floats
    ranks: Ints  # Within the limits first.
    G: Floats
    H: Floats
    is_outside: Mask  # These teach the models, and count as infeasible.
    failed: Floats  # Unit rows, as is `pending`.
    pending: Floats
    front: Floats  # That of the infeasible results, unless `is_feasible`.
    is_feasible: bool
    worst: Floats
    limits: Limits | None

    def where_active(self, j: int) -> "Evidence":
        """Keep only the results in which coordinate j is active, if there are some."""
        rows = ~np.isnan(self.U[:, j])
        if np.count_nonzero(rows) < 2:
            return self
        U, F, cv, G, H = (table[rows] for table in (self.U, self.F, self.cv, self.G, self.H))
        ids, is_outside = self.ids[rows], self.is_outside[rows]
        return self._replace(ids=ids, U=U, G=G, H=H, is_outside=is_outside).ranked(F, cv)

    def ranked(self, F: Floats, cv: Floats) -> "Evidence":
        """Return this evidence with other values, and the ranks and the front that follow."""
        cv = np.maximum(cv, _OUTSIDE * self.is_outside)
        ranks = _ranks(F, cv, self.limits)
        return self._replace(F=F, cv=cv, ranks=ranks, front=F[ranks == 0], is_feasible=not cv.all())


def gather(context: Context, hindsight: Hindsight, is_noisy: bool = False) -> Evidence:
    """Return the best and the latest results, the latest failures and the pending points.

    The best of noisy results are the lucky ones, so of those it returns all that it looks at.
    """
    history, limits = context.history, context.history.limits()
    start = max(history.n - _MAX_LOOKED_AT, 0)
    front_ids = history.contenders(limits)[0]
    earlier = front_ids[:: len(front_ids) // _MAX_LOOKED_AT + 1]
    if is_noisy:
        earlier = history.successes(0, start)[:: 2 * start // _MAX_LOOKED_AT + 1]
    ids = np.union1d(history.successes(start), earlier)
    if len(ids) < 2:
        raise np.linalg.LinAlgError("Too few recent results succeeded to fit a model.")
    F, G = hindsight.results(ids)
    F = np.column_stack([without_penalties(y) for y in F.T])
    front = F[np.isin(ids, front_ids) if len(front_ids) else nondominated(F)]
    is_outside = np.isin(ids, history.outside)
    cv = np.maximum(history.violation(ids), _OUTSIDE * is_outside)
    ranks = _ranks(F, cv, limits)
    if limits is not None:
        front = F[ranks == 0]
    rows = np.arange(len(ids)) if is_noisy else _informative(ranks, context.rng)
    failed = np.flatnonzero(history.failed.rows[start:])[-MAX_UNKNOWN:] + start
    U, failed_U = (context.codec.encode(history.V.rows[some]) for some in (ids[rows], failed))
    G, H = G[rows], bounded(history.H.rows[ids[rows]])
    pending, is_feasible = awaited(context)[-MAX_UNKNOWN:], len(front_ids) > 0
    results = ids[rows], U, F[rows], cv[rows], ranks[rows], G, H, is_outside[rows]
    return Evidence(*results, failed_U, pending, front, is_feasible, F.max(axis=0), limits)


def _ranks(F: Floats, cv: Floats, limits: Limits | None) -> Ints:
    return front_ranks(F, cv if limits is None else limits.added_to(cv, F))


def awaited(context: Context) -> Floats:
    """Return the pending unit rows, less those overtaken so often that they must be lost."""
    trials, ids = context.trials, context.trials.pending()
    overtaken = context.history.n - trials.asked_at[ids]
    return trials.U(ids[overtaken <= max(30, 3 * int(np.count_nonzero(overtaken <= 30)))])


def _informative(ranks: Ints, rng: np.random.Generator) -> Ints:
    """Choose the latest rows, which correct the model's own mistakes, and then the best."""
    if len(ranks) <= MAX_RESULTS:
        return np.arange(len(ranks))
    priority = ranks + rng.random(len(ranks))
    priority[-int(MAX_RESULTS * _RECENT_SHARE) :] = -1
    return np.sort(np.argsort(priority, kind="stable")[:MAX_RESULTS])
