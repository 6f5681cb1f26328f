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
from skmoo._kernels.draws import tournament
from skmoo._kernels.neighbours import neighbour_distances, unit_columns
from skmoo._kernels.survival import split_at, unique_rows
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
        The share of the budget that is searched under relaxed constraints. After it, the
        auxiliary population holds promising infeasible points.
    relaxed : {"auxiliary", "main"}, default="auxiliary"
        The population that follows the shrinking boundary in the first stage; the paper names both.
        With "auxiliary" the other respects the constraints, and with "main" it ignores them.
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
    relaxed: str = "auxiliary"
    crossover_eta: float = 20.0
    mutation_eta: float = 20.0
    normalize: bool = True

    _max_pop_size: ClassVar[int] = 10_000

    def _make_strategy(self, context: Context) -> Strategy:
        check_option("normalize", self.normalize, (True, False))
        check_option("relaxed", self.relaxed, ("auxiliary", "main"))
        return _CLTDEA(
            context,
            check_number("first_stage", self.first_stage, 0, 1),
            self.relaxed,
            check_number("crossover_eta", self.crossover_eta, 0),
            check_number("mutation_eta", self.mutation_eta, 0),
            unit_columns if self.normalize else plain_columns,
        )


def plain_columns(F: Floats) -> Floats:
    """Return the rows as columns, in their own units."""
    return F.T.copy()


def boundary(first_violation: float, feasible_share: float, progress: float) -> float:
    """Return the violation up to which a relaxed point counts as feasible (Eq. 9).

    A share of 0 would allow nothing just when relaxing matters most, so it counts as 1.
    """
    power = max((-math.log(first_violation) - 4) / math.log(0.5), 0.0)
    return (feasible_share or 1.0) * first_violation * math.cos(math.pi / 2 * progress) ** power


def beyond(cv: Floats, allowed: float) -> Floats:
    """Return the violations, with 0 for those within a boundary."""
    return np.where(cv <= allowed, 0.0, cv)


def isolation(F: Floats, columns: Scaling, rows: Ints | None = None) -> Floats:
    """Sum the distances of `rows`, or of all, to their ``sqrt(n)`` nearest: Eq. 7, reversed."""
    # Past 30 neighbours the order hardly changes, and the cost grows with their number.
    k = min(math.isqrt(len(F)), len(F) - 1, 30)
    return neighbour_distances(columns(F), k, rows).sum(axis=1)


def fitness(F: Floats, cv: Floats, columns: Scaling) -> Floats:
    """Return Eq. 4: the number of dominators, with crowding to break ties. Smaller is better."""
    return (len(F) - 1) * dominator_counts(F, cv) + 1 / (isolation(F, columns) + 2)


def spea2_survivors(F: Floats, cv: Floats, size: int, columns: Scaling) -> Ints:
    """Return `size` rows: the non-dominated ones, thinned if too many, or filled up by fitness."""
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
    # Among infeasible points, Eq. 5's count of dominators rises with the violation.
    keys = -isolation(F[tied], columns), cv[tied], ranks
    return np.concatenate([sure, tied[np.lexsort(keys)]])[:size]


class _CLTDEA(GeneticStrategy):
    def __init__(
        self,
        context: Context,
        first_stage: float,
        relaxed: str,
        crossover_eta: float,
        mutation_eta: float,
        columns: Scaling,
    ) -> None:
        super().__init__(context, 1.0, crossover_eta, mutation_eta)
        self._first_stage, self._relaxed, self._columns = first_stage, relaxed, columns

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
            self.main = self._explored(pool, self._main_boundary)
            if is_same:
                self.auxiliary = self.main
            else:
                self.auxiliary = self._explored(self.auxiliary.join(children), self._aux_boundary)
        else:
            pool = pool.join(self.auxiliary)
            pool = pool.take(unique_rows(pool.ids))
            self.main = pool.take(front_survivors(pool.F, pool.cv, size, columns))
            self.auxiliary = pool.take(cascade_survivors(pool.F, pool.cv, size, columns))
        self._plan()

    def report(self) -> Ints:
        return self.main.ids

    def _plan(self) -> None:
        """Fix the stage of the next generation, and each population's boundary in the first."""
        progress = self.context.progress
        # A larger budget set during the second stage does not bring back the first.
        self._is_exploring &= progress <= self._first_stage
        if self._is_exploring:
            # Use the other population's feasible share. The relaxed one's own would tighten the
            # boundary as soon as it entered an infeasible region.
            other = self.auxiliary if self._relaxed == "main" else self.main
            share = float(np.count_nonzero(other.cv == 0) / other.size)
            omega = boundary(self._first_violation, share, progress)
            boundaries = (omega, math.inf) if self._relaxed == "main" else (0.0, omega)
            self._main_boundary, self._aux_boundary = boundaries

    def _explored(self, pool: Population, allowed: float) -> Population:
        cv, size = beyond(pool.cv, allowed), self.context.pop_size
        return pool.take(spea2_survivors(pool.F, cv, size, self._columns))

    def _places(self, members: Population, allowed: float) -> Ints:
        return fitness(members.F, beyond(members.cv, allowed), self._columns).argsort().argsort()

    def _ranked_mates(self, pool: Population) -> Ints:
        """Hold tournaments on each member's place by fitness in its own population."""
        places = self._places(self.main, self._main_boundary)
        if pool is not self.main:
            places = np.concatenate([places, self._places(self.auxiliary, self._aux_boundary)])
        return tournament(places.astype(float), self.context.pop_size, self.rng)

    def _elite_mates(self, pool: Population) -> Ints:
        """Hold tournaments on diversity among the distinct members (Algorithm 2, lines 4 to 6).

        Section 3.3 does so while either population has fewer than N feasible members, and the
        auxiliary one never has any.
        """
        rows = unique_rows(pool.ids)
        room = isolation(pool.F.take(rows, 0), self._columns)
        return rows[tournament(-room, self.context.pop_size, self.rng)]
