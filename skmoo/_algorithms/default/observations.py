"""The part of a run's history that the models learn from."""

import sys
from typing import Any, NamedTuple

import numpy as np

from skmoo._algorithms.default.region import Region, focus
from skmoo._arrays import Floats, Ints, Mask, bounded
from skmoo._engine.strategy import Context
from skmoo._kernels.dominance import front_ranks, nondominated
from skmoo._models.features import Features
from skmoo._models.warping import without_penalties
from skmoo._reading.schema import Schema
from skmoo._results.decision import spread
from skmoo._results.history import History
from skmoo._results.learning_curves import PrunedImputer
from skmoo._results.objective_options import Limits
from skmoo._results.steps import by_step

# These bound the time of a suggestion. With more results, a model sees the nearest 100.
MAX_RESULTS = 200
MAX_UNKNOWN = 64  # Of failed points, of partly measured ones, and of pending ones.


class Partial(NamedTuple):
    """Unit rows at which only some outputs were measured, and their outputs, or else NaN."""

    U: Floats
    values: Floats
    has_failed: Mask  # The others wait in a sheet.

    def take(self, rows: Any) -> "Partial":
        """Return some rows."""
        return Partial._make(column[rows] for column in self)


class Observations(NamedTuple):
    """A bounded amount of data. Unit rows hold NaN where a variable is inactive."""

    ids: Ints
    U: Floats
    F: Floats  # Oriented, with penalty values brought down.
    cv: Floats
    ranks: Ints  # Within the limits first.
    G: Floats
    H: Floats
    is_outside: Mask  # The models learn from these, but they count as infeasible.
    std: Floats  # The known standard errors of the objectives, or NaN.
    partial: Partial
    failed: Floats  # Unit rows, as is `pending`.
    pending: Floats
    schema: Schema
    front: Floats  # Minimized, like `best` and `worst`. Infeasible unless `is_feasible`.
    is_feasible: bool
    best: Floats
    worst: Floats
    limits: Limits | None
    region: Region
    share_stopped: float  # The share of results that are imputed for pruned trials.

    def where_active(self, j: int) -> "Observations":
        """Keep only the results in which coordinate j is active, if there are some."""
        rows = np.flatnonzero(~np.isnan(self.U[:, j]))
        return self if len(rows) < 2 else self._take(rows).ranked(self.F[rows], self.cv[rows])

    def ranked(self, F: Floats, cv: Floats) -> "Observations":
        """Return these observations with other values, and the ranks and the front that follow."""
        cv, ranks = _ranks(F, cv, self.is_outside, self.schema, self.limits)
        front = self.schema.minimized(F[ranks == 0])
        return self._replace(F=F, cv=cv, ranks=ranks, front=front, is_feasible=not cv.all())

    def localized(self, features: Features, context: Context) -> "Observations":
        """Keep what lies near a random point of the front, as MORBO does (Daulton et al., 2022)."""
        leaders = np.flatnonzero(self.ranks == 0)
        centre = self.U[leaders[focus(self.schema.minimized(self.F[leaders]), context.rng)]]

        def distances(U: Floats) -> Floats:
            return np.square(features(U) - features(centre)).sum(axis=1)

        gaps = distances(self.U)
        rows = np.sort(gaps.argsort(kind="stable")[: MAX_RESULTS // 2])
        failed, pending = (U[distances(U) <= gaps[rows].max()] for U in (self.failed, self.pending))
        region = Region.around(centre[0], self.U[rows], context.codec)
        partial = self.partial.take(distances(self.partial.U) <= gaps[rows].max())
        near = self._take(rows)
        return near._replace(partial=partial, failed=failed, pending=pending, region=region)

    def _take(self, rows: Ints) -> "Observations":
        n = self._fields.index("partial")
        return Observations._make([*(column[rows] for column in self[:n]), *self[n:]])  # type: ignore[index]


def gather(
    context: Context, features: Features, imputer: PrunedImputer, is_noisy: bool
) -> Observations:
    """Return the results, failures and pending points: all, or those in one trust region.

    A noisy run uses no trust region, since its best results are only the lucky ones.
    """
    history, most = by_step(context.history), 10 * MAX_RESULTS
    limits = history.limits()
    start = history.modelled_steps[-most:][0] if history.owners else max(history.n - most, 0)
    front_ids, front = history.contenders(limits)
    earlier = front_ids[:: len(front_ids) // most + 1]
    if is_noisy:
        earlier = history.modelled(history.successes(0, start))[:: 2 * start // most + 1]
    elif history.owners:  # One trial may have hundreds of steps on the front.
        earlier = front_ids[spread(front, MAX_RESULTS // 10)]
    ids = np.union1d(history.modelled(history.successes(start)), earlier)
    if len(ids) < 2:
        raise np.linalg.LinAlgError("Too few recent results succeeded to fit a model.")
    F, G = imputer.results(history, ids)
    F = np.column_stack([without_penalties(y) for y in F.T])
    is_outside = np.isin(ids, history.outside)
    cv, ranks = _ranks(F, history.violation(ids), is_outside, history.schema, limits)
    minimized, partial = history.schema.minimized(F), history.partial(start)
    is_on_front = np.isin(ids, front_ids) if len(front_ids) else nondominated(minimized)
    failed = np.setdiff1d(np.flatnonzero(history.failed.rows[start:]) + start, partial)
    U, failed_U = (context.codec.encode(history.V.rows[some]) for some in (ids, failed))
    observed = Observations(
        *(ids, U, F, cv, ranks, G, bounded(history.H.rows[ids]), is_outside),
        std=history.evaluations(ids).std() if is_noisy else np.full(F.shape, np.nan),
        partial=_partial(context, history, partial),
        failed=failed_U,
        schema=history.schema,
        pending=awaited(context),
        front=minimized[is_on_front if limits is None else ranks == 0],
        is_feasible=len(front_ids) > 0,
        best=minimized.min(axis=0),
        worst=minimized.max(axis=0),
        limits=limits,
        region=Region.whole(context.n_var),
        share_stopped=0.0 if history.owners else len(history.stopped) / history.n,
    )
    if history.owners and observed.is_feasible:
        observed = observed._replace(front=bounded(history.useful_front()[1]))
    if len(ids) > MAX_RESULTS and not is_noisy:
        observed = observed.localized(features, context)
    latest = slice(-MAX_UNKNOWN, None)
    return observed._replace(
        partial=observed.partial.take(latest),
        failed=observed.failed[latest],
        pending=observed.pending[latest],
    )


def _partial(context: Context, history: History, ids: Ints) -> Partial:
    V, values = context.trials.filled()
    has_failed = np.arange(len(ids) + len(V)) < len(ids)
    values = np.vstack([history.outputs(ids), values])
    values[:, : len(history.signs)] *= history.signs
    U = context.codec.encode(np.vstack([history.V.rows[ids], V]))
    return Partial(U, np.where(np.isfinite(values), bounded(values), np.nan), has_failed)


def awaited(context: Context) -> Floats:
    """Return the pending and queued unit rows.

    One that many results have overtaken counts as lost.
    """
    trials, ids = context.trials, context.trials.pending()
    overtaken = context.history.n - trials.asked_at[ids]
    ids = ids[overtaken <= max(30, 3 * int(np.count_nonzero(overtaken <= 30)))]
    return trials.U(np.append(ids, trials.queue()) if trials.queued else ids)


def _ranks(
    F: Floats, cv: Floats, is_outside: Mask, schema: Schema, limits: Limits | None
) -> tuple[Floats, Ints]:
    """Return the violations and the ranks. A result outside the space is slightly infeasible."""
    cv = np.maximum(cv, sys.float_info.min * is_outside)
    return cv, front_ranks(schema.minimized(F), cv if limits is None else limits.added_to(cv, F))
