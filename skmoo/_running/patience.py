"""Telling when a run has stopped gaining."""

from bisect import bisect_left

import numpy as np

from skmoo._arrays import Floats, Ints, bounded
from skmoo._kernels.dominance import nondominated
from skmoo._results.history import History
from skmoo.metrics import hypervolume

NEXT_TO_NOTHING = 1e-3  # As a share of the hypervolume, or of the least violation.
_FIRST_RESULTS = 100


class Patience:
    """Runs out once the last `n` evaluations have together added next to nothing."""

    def __init__(self, history: History, n: int, gained_at: int | None = None) -> None:
        self._history, self._n = history, n
        # How many results there were at the last gain, and their front.
        self.gained_at, self._front = history.n, history.front_ids()
        if gained_at is not None and gained_at < history.n:
            self.gained_at, self._front = gained_at, self._front[:0]
            self._front = self._front_at(gained_at, 0)

    def has_run_out(self, history: History) -> bool:
        """Look at the results so far."""
        if history is not self._history:  # Another rule has changed which of them count.
            Patience.__init__(self, history, self._n, self.gained_at)
        if history.n - self.gained_at < self._n:
            return False
        if history.front_size():
            ref = self._reference()
            enough = self._volume(history.front_ids(), ref) * (1 - NEXT_TO_NOTHING)
            counts = range(self.gained_at, history.n)
            self.gained_at += bisect_left(
                counts, True, key=lambda count: self._volume(self._front_at(count), ref) >= enough
            )
            self._front = self._front_at(self.gained_at, counts.start)
        elif len(ids := history.inside(history.successes())):
            violations = history.violation(ids)
            first = ids[(violations <= violations.min() * (1 + NEXT_TO_NOTHING)).argmax()]
            self.gained_at = max(self.gained_at, int(first) + 1)
        return history.n - self.gained_at >= self._n

    def _front_at(self, count: int, start: int | None = None) -> Ints:
        since = self._history.feasible(self.gained_at if start is None else start, count)
        ids = np.concatenate([self._front, since])
        return ids[nondominated(self._history.minimized(ids))] if len(ids) else ids

    def _reference(self) -> Floats:
        """Return a point beyond the front. If that has no extent, the first results give one."""
        history = self._history
        F = bounded(history.front()[1])
        spans = np.ptp(F, axis=0) / 10
        if not spans.all():
            first = bounded(history.minimized(history.successes()[:_FIRST_RESULTS]))
            spans = np.where(spans > 0, spans, np.abs(np.median(first, axis=0) - F[0]) / 10)
        ref = F.max(axis=0) + np.maximum(spans, 1e-9 * np.abs(F).max(axis=0) + 1e-9 * (spans == 0))
        limits = history.limits()
        is_within = limits is not None and (limits.high > F).all(axis=1).any()
        return np.minimum(ref, limits.high) if limits is not None and is_within else ref

    def _volume(self, ids: Ints, ref: Floats) -> float:
        scale = ref - bounded(self._history.front()[1]).min(axis=0)
        return hypervolume((bounded(self._history.minimized(ids)) - ref) / scale, 0.0)
