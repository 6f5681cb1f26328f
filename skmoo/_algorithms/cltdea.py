"""CL-TDEA (Xiu, Yu, Wang and Song, 2025)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skmoo._algorithms.nsga2 import GeneticStrategy
from skmoo._arrays import Floats, Ints
from skmoo._checks import check_number, check_option
from skmoo._engine.strategy import Context, Offspring, Population, Strategy
from skmoo._kernels.dominance import dominator_counts, front_ranks
from skmoo._kernels.draws import indices_below
from skmoo._kernels.neighbours import neighbour_distances, unit_columns
from skmoo._kernels.survival import pareto_dominates, split_at, unique_rows
from skmoo._kernels.thinning import thinned
from skmoo._optimizer import Optimizer

Scaling = Callable[[Floats], Floats]


@dataclass(eq=False, repr=False, kw_only=True)
class CLTDEA(Optimizer):
    """CL-TDEA: two populations that close in on a constrained front from both of its sides.

    It takes the parameters of `Optimizer`, and these. `pop_size` is at most 10,000.

    Parameters
    ----------
    first_stage : float, default=0.4
        The share of the budget in which the auxiliary population searches under relaxed
        constraints. After it, that population holds promising infeasible points.
    crossover_eta, mutation_eta : float, default=20.0
        The distribution indices of SBX and of polynomial mutation. Larger means smaller steps.
    normalize : bool, default=True
        Whether distances are taken with each objective scaled by its range. The paper's are not.

    Examples
    --------
    >>> import skmoo
    >>> opt = skmoo.CLTDEA(max_evals=5000, random_state=0).fit(skmoo.problems.get("CRE23"))
    >>> bool((opt.pareto_G_ <= 0).all())
    True
    """

    first_stage: float = 0.4
    crossover_eta: float = 20.0
    mutation_eta: float = 20.0
    normalize: bool = True

    _max_pop_size: ClassVar[int] = 10_000

    def _make_strategy(self, context: Context) -> Strategy:
        check_option("normalize", self.normalize, (True, False))
        return _CLTDEA(
            context,
            check_number("first_stage", self.first_stage, 0, 1),
            check_number("crossover_eta", self.crossover_eta, 0),
            check_number("mutation_eta", self.mutation_eta, 0),
            unit_columns if self.normalize else plain_columns,
        )


def plain_columns(F: Floats) -> Floats:
    """Return the rows as columns, in their own units."""
    return F.T.copy()


def boundary(first_violation: float, feasible_share: float, progress: float) -> float:
    """Return the violation up to which the auxiliary population counts as feasible (Eq. 9).

    While nothing is feasible there is no boundary to learn, and it ignores the constraints.
    """
    if feasible_share == 0:
        return math.inf
    power = max((-math.log(first_violation) - 4) / math.log(0.5), 0.0)
    return feasible_share * first_violation * math.cos(math.pi / 2 * progress) ** power


def isolation(F: Floats, columns: Scaling, rows: Ints | None = None) -> Floats:
    """Sum each row's distances to its ``sqrt(n)`` nearest. Eq. 7's D falls as this rises."""
    # Past 30 neighbours the order hardly changes, and the cost grows with their number.
    k = min(math.isqrt(len(F)), len(F) - 1, 30)
    return neighbour_distances(columns(F), k, rows).sum(axis=1)


def fitness(F: Floats, cv: Floats, columns: Scaling) -> Floats:
    """Return Eq. 4: the number of dominators, with crowding to break ties. Smaller is better."""
    return (len(F) - 1) * dominator_counts(F, cv) + 1 / (isolation(F, columns) + 2)


def spea2_survivors(F: Floats, cv: Floats, size: int, columns: Scaling) -> Ints:
    """Return `size` rows: the undominated, thinned if too many, else made up by fitness."""
    counts = dominator_counts(F, cv)
    sure, tied = split_at(counts, size)
    if not len(sure):
        return tied[thinned(columns(F.take(tied, 0)), size)]
    if len(sure) + len(tied) > size:
        tied = tied[np.argsort(-isolation(F, columns, tied))]
    return np.concatenate([sure, tied])[:size]


def front_survivors(F: Floats, cv: Floats, size: int, columns: Scaling) -> Ints:
    """Return `size` rows, front by front under constraints, the last front thinned."""
    sure, tied = split_at(front_ranks(F, cv), size)
    kept = thinned(columns(F.take(tied, 0)), size - len(sure))
    return np.concatenate([sure, tied[kept]])


def cascade_survivors(F: Floats, cv: Floats, size: int, columns: Scaling) -> Ints:
    """Return at most `size` infeasible rows by the cascaded ranking of Algorithm 3."""
    rows = cv.nonzero()[0]
    if len(rows) <= size:
        return rows
    ranks = front_ranks(np.column_stack([F, cv]), np.zeros(len(F)))[rows]
    sure, tied = (rows[part] for part in split_at(ranks, size))
    if np.count_nonzero(ranks == 0) > size:
        ranks = front_ranks(-F[tied], np.zeros(len(tied)))
    else:
        ranks = front_ranks(F[tied], np.zeros(len(tied)))
    counts = dominator_counts(F[tied], np.zeros(len(tied)))
    keys = -isolation(F[tied], columns), counts, ranks
    return np.concatenate([sure, tied[np.lexsort(keys)]])[:size]


class _CLTDEA(GeneticStrategy):
    def __init__(
        self,
        context: Context,
        first_stage: float,
        crossover_eta: float,
        mutation_eta: float,
        columns: Scaling,
    ) -> None:
        super().__init__(context, 1.0, crossover_eta, mutation_eta)
        self._first_stage, self._columns = first_stage, columns

    def start(self, first: Population) -> None:
        self.main = self.auxiliary = first
        self._first_violation = float(first.cv.max()) or 1.0
        self._is_exploring = True
        self._plan()

    def propose(self) -> Offspring:
        pool = self.main if self.auxiliary is self.main else self.main.join(self.auxiliary)
        parents = self._ranked_mates(pool) if self._is_exploring else self._elite_mates(pool)
        return Offspring(self.breed(pool.U, parents))

    def absorb(self, children: Population, tags: Floats) -> None:
        size, columns, pool = self.context.pop_size, self._columns, self.main.join(children)
        if self._is_exploring:
            # Until a constraint is violated, the two populations are one.
            is_same = self.auxiliary is self.main and not pool.cv.any()
            self.main = pool.take(spea2_survivors(pool.F, pool.cv, size, columns))
            if is_same:
                self.auxiliary = self.main
            else:
                pool = self.auxiliary.join(children)
                rows = spea2_survivors(pool.F, self._relaxed(pool.cv), size, columns)
                self.auxiliary = pool.take(rows)
        else:
            pool = pool.join(self.auxiliary)
            pool = pool.take(unique_rows(pool.ids))
            self.main = pool.take(front_survivors(pool.F, pool.cv, size, columns))
            self.auxiliary = pool.take(cascade_survivors(pool.F, pool.cv, size, columns))
        self._plan()

    def report(self) -> Ints:
        return self.main.ids

    def _plan(self) -> None:
        """Fix the stage and the boundary of the next generation."""
        progress = self.context.progress
        # A larger budget set during the second stage does not bring back the first.
        self._is_exploring &= progress <= self._first_stage
        if self._is_exploring:
            share = np.count_nonzero(self.main.cv == 0) / self.main.size
            self._boundary = boundary(self._first_violation, share, progress)

    def _relaxed(self, cv: Floats) -> Floats:
        return np.where(cv <= self._boundary, 0.0, cv)

    def _ranked_mates(self, pool: Population) -> Ints:
        """Hold tournaments on each member's place by fitness in its own population."""
        places = fitness(self.main.F, self.main.cv, self._columns).argsort().argsort()
        if pool is not self.main:
            others = fitness(self.auxiliary.F, self._relaxed(self.auxiliary.cv), self._columns)
            places = np.concatenate([places, others.argsort().argsort()])
        a, b = indices_below(pool.size, (2, self.context.pop_size), self.rng)
        return np.where(places[b] < places[a], b, a)

    def _elite_mates(self, pool: Population) -> Ints:
        """Return the mating pool of Algorithm 2, as rows of the main and auxiliary members."""
        rng, n, main, auxiliary = self.rng, self.context.pop_size, self.main, self.auxiliary
        if auxiliary.size < n or auxiliary is main:
            rows = unique_rows(pool.ids)
            room = isolation(pool.F.take(rows, 0), self._columns)
            a, b = indices_below(len(rows), (2, n), rng)
            return rows[np.where(room[b] > room[a], b, a)]
        a, b = indices_below(main.size, (2, n), rng)
        counts = dominator_counts(main.F, main.cv)  # A dominator has fewer of its own.
        from_main = np.where(counts[b] < counts[a], b, a)
        a, b = indices_below(n, (2, n), rng)
        F, cv, room = auxiliary.F, auxiliary.cv, isolation(auxiliary.F, self._columns)
        is_ordered = pareto_dominates(F[a], F[b]) | pareto_dominates(F[b], F[a])
        from_auxiliary = np.where(np.where(is_ordered, cv[b] < cv[a], room[b] > room[a]), b, a)
        return np.where(rng.random(n) < 0.5, from_main, main.size + from_auxiliary)
