"""The stopping criterion `patience`."""

from bisect import bisect_left
from functools import cache

import numpy as np

from skmoo._arrays import Floats, Ints, bounded
from skmoo._kernels.dominance import nondominated
from skmoo._results.estimates import estimated_if_noisy
from skmoo._results.history import History
from skmoo._results.steps import by_step
from skmoo.metrics import hypervolume

NEXT_TO_NOTHING = 1e-3  # As a share of the hypervolume, or of the least violation.
_FIRST_RESULTS = 100
_EXACT_OBJECTIVES = 5  # Beyond these, an exact hypervolume would cost more than the search.
_N_RAYS, _NUMBERS_AT_ONCE = 2048, 200_000


class Patience:
    """Runs out once the last `n` evaluations have together added under 0.1% of the hypervolume."""

    def __init__(self, history: History, n: int, gained_at: int | None = None) -> None:
        self._n = n
        # How many results there were at the last gain.
        self.gained_at = history.n if gained_at is None else min(gained_at, history.n)
        self._growth: _Growth | None = None

    def has_run_out(self, history: History) -> bool:
        """Check the results so far. In a noisy run, their present estimates count."""
        if history.n - self.gained_at < self._n:
            return False
        n, history = history.n, estimated_if_noisy(by_step(history))
        count = bisect_left(history.owners, self.gained_at) if history.owners else self.gained_at
        if history.front_size():
            if self._growth is None or not self._growth.follows(history):
                self._growth = _Growth(history)
            count = self._growth.last_gain(count)
        elif len(ids := history.inside(history.successes())):
            violations = history.violation(ids)
            first = ids[(violations <= violations.min() * (1 + NEXT_TO_NOTHING)).argmax()]
            count = max(count, int(first) + 1)
        self.gained_at = history.owners[count - 1] + 1 if history.owners and count else count
        return n - self.gained_at >= self._n


class _Growth:
    """The hypervolume of a run's first results, for any number of them."""

    def __init__(self, history: History) -> None:
        self._history, self._floor = history, _floor(history)
        self._count, self._front = 0, np.empty(0, np.int64)  # The front of the first `_count`.

    def follows(self, history: History) -> bool:
        """Say whether this is still valid. New estimates, `where` or limits invalidate it."""
        return history is self._history and np.array_equal(_floor(history), self._floor)

    def last_gain(self, start: int) -> int:
        """Return the fewest results, from `start` on, that attain nearly all of the hypervolume."""
        history = self._history
        self._count, self._front = start, self._front_at(start)
        F = bounded(history.minimized(self._front_at(history.n)))
        ref = self._reference(F)
        scale = ref - F.min(axis=0)

        def scaled(ids: Ints) -> Floats:
            return (bounded(history.minimized(ids)) - ref) / scale

        if len(ref) > _EXACT_OBJECTIVES:
            since = self._counted(start, history.n)
            volumes = _volumes_along_rays(scaled(self._front), scaled(since))
            counts = np.append(start, since + 1)
            return int(counts[(volumes >= volumes[-1] * (1 - NEXT_TO_NOTHING)).argmax()])
        enough = hypervolume((F - ref) / scale, 0.0) * (1 - NEXT_TO_NOTHING)
        return start + bisect_left(
            range(start, history.n),
            True,
            key=lambda count: hypervolume(scaled(self._front_at(count)), 0.0) >= enough,
        )

    def _counted(self, start: int, stop: int) -> Ints:
        ids = self._history.feasible(start, stop)
        return ids[(self._history.minimized(ids) >= self._floor).all(axis=1)]

    def _front_at(self, count: int) -> Ints:
        ids = np.concatenate([self._front, self._counted(self._count, count)])
        return ids[nondominated(self._history.minimized(ids))] if len(ids) else ids

    def _reference(self, F: Floats) -> Floats:
        """Return a point beyond a front. If that has no extent, the first results give one."""
        history = self._history
        spans = np.ptp(F, axis=0) / 10
        if not spans.all():
            first = bounded(history.minimized(history.successes()[:_FIRST_RESULTS]))
            spans = np.where(spans > 0, spans, np.abs(np.median(first, axis=0) - F[0]) / 10)
        ref = F.max(axis=0) + np.maximum(spans, 1e-9 * np.abs(F).max(axis=0) + 1e-9 * (spans == 0))
        limits = (own := history.limits()) and own.minimized()
        is_within = limits is not None and (limits.high > F).all(axis=1).any()
        return np.minimum(ref, limits.high) if limits is not None and is_within else ref


def _floor(history: History) -> Floats:
    """Return the values below which a result is too good for a two-sided limit to count."""
    limits = (own := history.limits()) and own.minimized()
    if limits is None or np.isinf(limits.low).all():
        return np.full(len(history.signs), -np.inf)
    return np.minimum(limits.low, history.useful_front()[1].min(axis=0))


def _volumes_along_rays(first: Floats, later: Floats) -> Floats:
    """Estimate the hypervolume below 0 of `first`, and then with each row of `later` added.

    Along random rays from 0, measure how far the dominated region reaches. The hypervolume is
    proportional to the mean of that distance to the power of the number of objectives.
    """
    rays, Z = _rays(first.shape[1]), np.maximum(-np.vstack([first, later]), 0)
    farthest, volumes = np.zeros(_N_RAYS), [np.zeros(1)]
    for part in np.array_split(Z, len(Z) * _N_RAYS // _NUMBERS_AT_ONCE + 1):
        reach = np.full((len(part), _N_RAYS), np.inf)
        for values, slopes in zip(part.T, rays, strict=True):
            np.minimum(reach, values[:, None] / slopes, out=reach)
        reach = np.maximum(np.maximum.accumulate(reach), farthest)
        farthest = reach[-1]
        volumes.append((reach ** len(rays)).mean(axis=1))
    return np.concatenate(volumes)[len(first) :]


@cache
def _rays(n_obj: int) -> Floats:
    """Return random rays as columns, scaled to end on the far faces of the unit cube."""
    rays = 1 - np.random.default_rng(0).random((n_obj, _N_RAYS))
    return rays / rays.max(axis=0)
