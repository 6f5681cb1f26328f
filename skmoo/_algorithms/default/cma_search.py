"""CMA-ES for one point of the front at a time, which learns how variables move together."""

import math
from contextlib import nullcontext
from functools import reduce

import numpy as np

from skmoo._algorithms.default.cma import Gaussian
from skmoo._algorithms.default.survival import spans
from skmoo._arrays import Floats, Ints
from skmoo._engine.strategy import Context, Population
from skmoo._kernels.cma import embed
from skmoo._kernels.sorting import argsort
from skmoo._models.threads import one_blas_thread

MOST_VARIABLES = 200  # The cost grows with their square. If there are more, a random subset moves.
_TOLERANCE = 1e-3  # Of the population's range.
RESTART_CHANCE = 0.7  # The chance that a descent starts at a random place, in a stalled run.


class Scalarization:
    """One number to minimize. The first scalarization is the sum of the objectives.

    Later ones alternate between single objectives and a Chebyshev function through a random member.
    Unlike a sum, that reaches the concave parts of a front.
    """

    def __init__(self, number: int, members: Population, rng: np.random.Generator) -> None:
        n_obj = members.F.shape[1]
        self._origin, self.units = members.F[rng.integers(members.size)], spans(members.F)
        self._weights: Floats | None = None
        if number == 0 or n_obj == 1:
            self._weights = np.ones(n_obj) / n_obj
        elif number % 3:
            self._weights = np.eye(n_obj)[(number - number // 3) % n_obj] + 0.01

    def rank(self, points: Population) -> tuple[Ints, Floats]:
        """Return the order of some points, by violation first, and their values."""
        Z = (points.F - self._origin) / self.units
        if self._weights is None:  # A smooth maximum, since a sharp corner slows CMA-ES.
            values = np.logaddexp.reduce(10 * Z, axis=1) / 10
        else:
            values = Z @ self._weights
        order = argsort(values)
        if np.count_nonzero(points.cv):
            order = order[argsort(points.cv[order])]
        return order, values


class CmaSearch:
    """Descends on one scalarization after another.

    A descent starts at the member that is best for it, with the covariance learnt so far. When the
    whole run stalls, it restarts at a random place instead, to find another basin.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._moved, self._learnt = np.empty(0, np.int64), Gaussian(1)
        self._results: list[Population] = []
        self._n_descents = 0
        self._patience = 0.0  # The generations left for finding a better point.
        self._is_restart = False

    def redirect(self) -> None:
        """Turn to another scalarization, since this one gained less than the portfolio."""
        if not self._is_restart:
            self._patience = 0

    def absorb(self, children: Population) -> None:
        """Keep results of its own points for the next proposal."""
        self._results.append(children)

    def propose(self, members: Population, is_stalled: bool) -> Floats:
        """Return the unit rows of one generation."""
        # Limiting the threads takes longer than a small update, for which BLAS starts none.
        with one_blas_thread() if len(self._moved) > 50 else nullcontext():
            return self._next_generation(members, is_stalled)

    def _next_generation(self, members: Population, is_stalled: bool) -> Floats:
        if sum(results.size for results in self._results) >= 4 and self._patience > 0:
            self._learn(reduce(Population.join, self._results), members)
            self._results = []
        if self._patience <= 0:
            self._begin(members, is_stalled)
        self._patience -= 1
        U, sample = (
            np.empty((self._size, len(self._base))),
            self._gaussian.sample(self._size, self._context.rng),
        )
        embed(sample, self._base, self._moved, U)
        return U

    def _begin(self, members: Population, is_stalled: bool) -> None:
        rng, codec = self._context.rng, self._context.codec
        self._scalarization = Scalarization(self._n_descents, members, rng)
        order, values = self._scalarization.rank(members)
        self._base, self._to_beat = members.U[order[0]], values[order[0]]
        moved = codec.continuous
        is_active = ~np.isnan(codec.encode(codec.decode(self._base[None]))[0, moved])
        moved = moved[is_active] if is_active.any() else moved
        if len(moved) > MOST_VARIABLES:
            moved = rng.choice(moved, MOST_VARIABLES, replace=False)
        if not np.array_equal(moved, self._moved):
            self._moved, self._learnt = moved, Gaussian(len(moved))
        self._size = 4 + int(3 * math.log(len(moved)))
        if is_stalled:  # A larger generation smooths over local optima.
            self._size = max(self._size, min(self._context.budget // 600, self._context.pop_size))
        is_restart = is_stalled and rng.random() < RESTART_CHANCE
        self._gaussian = Gaussian(len(moved)) if is_restart else self._learnt
        mean, step = self._base[moved], 0.5 * members.U[:, moved].std(axis=0).mean() + 1e-6
        if is_restart:
            mean, step = rng.random(len(moved)), 0.2 ** (1 + rng.random())
        self._gaussian.restart(mean, step)
        self._first_step, self._is_restart = step, is_restart
        self._best = (math.inf, math.inf)
        self._n_descents += 1
        self._results = []
        self._renew_patience()

    def _renew_patience(self) -> None:
        self._patience = 30 + 90 * len(self._moved) / self._size

    def _learn(self, results: Population, members: Population) -> None:
        """Adapt the distribution, and end a descent that has no more to give."""
        order, values = self._scalarization.rank(results)
        self._gaussian.update(results.U.take(order, 0).take(self._moved, 1))
        first, middle = order[0], order[len(order) // 2]
        if (best := (results.cv[first], values[first])) < self._best:
            self._best = best
            self._renew_patience()
        step = self._gaussian.widest_step
        if not 1e-12 < step < 10:
            self._patience = 0
        elif step < self._first_step / 2 and results.cv[middle] == 0:
            # The tolerance shrinks as the run converges. A restart that lags far behind ends early.
            tolerance = _TOLERANCE * (spans(members.F) / self._scalarization.units).min()
            lag = (values[first] - self._to_beat) * self._is_restart
            if values[middle] - values[first] <= max(tolerance, 0.03 * lag):
                self._patience = 0
