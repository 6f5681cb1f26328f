"""Dividing the evaluations between the portfolio and CMA-ES by what each gains."""

import math
from functools import reduce

import numpy as np

from skmoo._algorithms.default.survival import spans
from skmoo._engine.strategy import Context, Population

_LONGEST_ODDS = 24
# CMA-ES's gains count for more: they also help the portfolio, but not the reverse.
CMA_WEIGHT = 4
# A run has stalled if, at its present rate, a whole budget would gain less than this share of the
# front's range.
STALL = 0.05


class Turns:
    """Alternates the two. The one that moves the front further per evaluation gets longer turns.

    Attributes
    ----------
    is_cma_turn : bool
        Whether it is CMA-ES's turn.
    has_cma_lost, is_stalled : bool
        Whether CMA-ES's last turn gained less than the portfolio's, and whether both gained
        next to nothing.
    """

    def __init__(self, context: Context, members: Population) -> None:
        self._context = context
        self.is_cma_turn = self.has_cma_lost = self.is_stalled = False
        self._rays = context.rng.dirichlet(np.ones(members.F.shape[1]), 64)
        self._shortest = min(max(context.budget / 50, 100), 2000)
        self._odds = 1.0  # CMA-ES's evaluations for each of the portfolio's.
        self._n_in_vain = 0  # CMA-ES's evaluations in stalled rounds.
        self._ends_at = context.n_evals + self._shortest
        # The best points so far and the count of results, at each review since the last round.
        self._records, self._counts = [members], [context.n_evals]

    @property
    def is_review_due(self) -> bool:
        """Whether the turn is over, or a long one of the portfolio is due a check."""
        interim = math.inf if self.is_cma_turn else self._counts[-1] + 4 * self._shortest
        return self._context.n_evals >= min(self._ends_at, interim)

    def review(self, members: Population) -> None:
        """Decide from the present population whose turn it is, and for how long."""
        now = self._context.n_evals
        self._records.append(self._records[-1].join(members))
        self._counts.append(now)
        gains, record = self._gains(members)
        negligible = STALL / self._context.budget if self._records[0].cv.min() == 0 else 0.0
        if self.is_cma_turn:
            bred, sampled = gains
            self.is_stalled = max(gains) <= negligible
            ratio = min(max(CMA_WEIGHT * sampled / (bred + 1e-300), 0.01), 100)
            self.has_cma_lost = ratio < 1 or self.is_stalled
            odds = math.sqrt(self._odds * ratio)  # Smoothed, since one round may be luck.
            if self.is_stalled:
                # Even turns at first, then fewer for CMA-ES: the portfolio also needs time for rare
                # jumps and for polishing.
                self._n_in_vain += now - self._counts[-2]
                odds = min(1000 / self._n_in_vain, 1)
            self._odds = min(max(odds, 1 / _LONGEST_ODDS), _LONGEST_ODDS)
            self.is_cma_turn, self._ends_at = False, now + self._shortest * max(1 / self._odds, 1)
        elif now >= self._ends_at or gains[0] <= negligible:
            self.is_cma_turn, self._ends_at = True, now + self._shortest * max(self._odds, 1)
            return
        self._records, self._counts = [record.join(members)], [now]

    def _gains(self, members: Population) -> tuple[list[float], Population]:
        """Return the gain for each evaluation between the reviews, and the best point of each ray.

        The front is measured along parallel, diagonal rays; until it is feasible, by the violation.
        """
        pool = self._records[-1]
        Z = (pool.F - members.F.min(axis=0)) / spans(members.F)
        depths = reduce(np.maximum, map(np.subtract.outer, Z.T, self._rays.T))
        depths[pool.cv > pool.cv.min()] = np.inf
        levels = [record.cv.min() for record in self._records]
        if levels[0] == 0:
            levels = [depths[: record.size].min(axis=0).mean() for record in self._records]
        gains = -np.diff(levels) / np.diff(self._counts)
        return gains.tolist(), pool.take(np.unique(depths.argmin(axis=0)))
