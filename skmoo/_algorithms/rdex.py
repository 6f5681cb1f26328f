"""RDEx (Tao, Yang, Zhao, Wang, Liu and Gao, 2025), as entered at CEC 2025 and as printed."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._checks import check_number, check_option
from skmoo._engine.strategy import Context, Offspring, Population, Strategy
from skmoo._kernels.crowding import crowded_order, crowding_distances
from skmoo._kernels.differential import differential_trials, distinct_others
from skmoo._kernels.dominance import front_ranks
from skmoo._kernels.draws import indices_below
from skmoo._kernels.indicator import indicator_fitness
from skmoo._kernels.neighbours import count_within, neighbour_distances, unit_columns
from skmoo._kernels.survival import find_rows, first_front, pareto_dominates, split_at
from skmoo._kernels.thinning import thinned
from skmoo._optimizer import Optimizer

_SCALES = np.array([0.6, 0.8, 1.0])
_RATES = np.array([0.1, 0.2, 1.0])


@dataclass(eq=False, repr=False, kw_only=True)
class RDEx(Optimizer):
    """RDEx: differential evolution with Cauchy jumps, beside a non-dominated archive.

    It takes the parameters of `Optimizer`, and these. `pop_size` is at most 10,000.

    Parameters
    ----------
    variant : {"competition", "printed"}, default="competition"
        The authors' competition entry, which selects by an indicator and gave their results, or
        Algorithm 1 of their paper, in which each child competes with its parent.
    jump_prob : float, default=0.2
        The chance that a coordinate of a child makes a Cauchy jump. The entry decides once for a
        whole generation, the printed variant for each coordinate.
    jump_scale : float, default=0.2
        The scale of a jump, as a share of the variable's range.

    Examples
    --------
    >>> import skmoo
    >>> opt = skmoo.RDEx(max_evals=5000, random_state=0).fit(skmoo.problems.get("DTLZ2"))
    >>> opt.population_F_.shape
    (100, 3)
    """

    variant: str = "competition"
    jump_prob: float = 0.2
    jump_scale: float = 0.2

    _max_pop_size: ClassVar[int] = 10_000

    def _make_strategy(self, context: Context) -> Strategy:
        check_option("variant", self.variant, ("competition", "printed"))
        return (_Competition if self.variant == "competition" else _Printed)(
            context,
            check_number("jump_prob", self.jump_prob, 0, 1),
            check_number("jump_scale", self.jump_scale, 0),
        )


def indicator_survivors(pool: Population, size: int) -> Population:
    """Return the `size` members of least violation, with ties settled by IBEA's selection."""
    if pool.size <= size:
        return pool
    if not np.count_nonzero(pool.cv):
        return pool.where(indicator_fitness(unit_columns(pool.F), pool.size - size) < np.inf)
    sure, tied = split_at(pool.cv, size)
    fitness = indicator_fitness(unit_columns(pool.F.take(tied, 0)), len(sure) + len(tied) - size)
    return pool.take(np.concatenate([sure, tied[fitness < np.inf]]))


def niche_radius(C: Floats) -> float:
    """Return the mean distance of the columns to their third neighbour, or to their last."""
    k = min(3, C.shape[1] - 1)
    return float(neighbour_distances(C, k)[:, -1].sum()) / C.shape[1] if k else 0.0


class _RDEx(Strategy):
    """The variation and the report that both variants share."""

    archive: Population

    def __init__(self, context: Context, jump_prob: float, jump_scale: float) -> None:
        super().__init__(context)
        self._jump_prob, self._jump_scale = jump_prob, jump_scale

    def report(self) -> Ints:
        return self.archive.ids

    def _vary(self, U: Floats, targets: Ints, terms: Ints, jumps: Ints) -> Floats:
        """Return DE trials with F and CR from their pools, and Cauchy jumps at flat positions."""
        scales, rates = indices_below(3, (2, len(targets)), self.rng)
        trials = differential_trials(U, targets, terms, _SCALES[scales], _RATES[rates], self.rng)
        if len(jumps):
            cells = trials.reshape(-1)
            shifts = self._jump_scale * np.tan(np.pi * (self.rng.random(len(jumps)) - 0.5))
            cells[jumps] = (cells[jumps] + shifts).clip(0, 1)
        self.inherit_choices(trials, U, targets, terms[1])
        return trials


class _Competition(_RDEx):
    """A generation is two batches: explorers, then the main one. A tag of 1 marks an explorer."""

    n_tags = 1
    _candidates: Population  # For the next archive: the present one, and the children since.

    def start(self, first: Population) -> None:
        self.population = self._working = self.archive = first
        self._is_copy = self._has_explored = False
        self._update_archive(first)

    def propose(self) -> Offspring:
        if not self._has_explored:
            self._has_explored = True
            if len(lonely := self._lonely()) and len(explorers := self._explore(lonely)):
                return Offspring(explorers, np.ones((len(explorers), 1)))
        return Offspring(self._evolve(), np.zeros((self.context.pop_size, 1)))

    def absorb(self, children: Population, tags: Floats) -> None:
        self._working = indicator_survivors(self._working.join(children), self.context.pop_size)
        if not self._is_copy:
            self.population = self._working
        self._candidates = self._candidates.join(children)
        if set(tags.ravel().tolist()) == {1}:
            return
        self._update_archive(self._candidates)
        self._has_explored = False
        self._is_copy = self.context.progress > 0.5 and self.rng.random() < 0.5
        self._working = self.archive if self._is_copy else self.population

    def report(self) -> Ints:
        return self._cut(self._candidates)[0].ids

    def _update_archive(self, pool: Population) -> None:
        self.archive, self._n_nondominated = self._cut(pool)
        self._candidates = self.archive

    def _cut(self, pool: Population) -> tuple[Population, int]:
        """Return the non-dominated members, thinned to the population's size, and their count."""
        rows = first_front(pool.F, pool.cv, pool.ids)
        if len(rows) <= self.context.pop_size:
            return pool.take(rows), len(rows)
        C = unit_columns(pool.F.take(rows, 0))
        return pool.take(rows[thinned(C, self.context.pop_size, niche_radius(C))]), len(rows)

    def _lonely(self) -> Ints:
        """Return the members of the archive that have at most one of the population near them."""
        C = unit_columns(self.archive.F)
        radius = self._n_nondominated / self.context.pop_size * niche_radius(C)
        counts = count_within(C, unit_columns(self.population.F, self.archive.F), radius)
        return (counts <= 1).nonzero()[0]

    def _explore(self, lonely: Ints) -> Floats:
        rng, U, n = self.rng, self.archive.U, len(lonely)
        terms = np.array([lonely, rng.permutation(lonely), indices_below(len(U), n, rng)])
        scales = np.minimum(0.7 + 0.2 * rng.standard_cauchy(n), 1.0)
        moves = (scales > 0).nonzero()[0]  # The entry clips F to 0, and evaluates the copy.
        terms, rates = terms.take(moves, 1), rng.normal(0.5, 0.1, len(moves))
        trials = differential_trials(U, terms[0], terms, scales[moves], rates, rng)
        if len(trials):
            self.inherit_choices(trials, U, terms[0], terms[2])
        return trials

    def _evolve(self) -> Floats:
        rng, n, (U, F, cv, _) = self.rng, self.context.pop_size, self._working
        order = np.lexsort((-indicator_fitness(unit_columns(F), 0), cv))
        targets = order[np.minimum(*indices_below(len(U), (2, n), rng))]
        n_best = max(2, round(0.17 * n * (1 - 0.9 * self.context.progress)))
        guides = order[indices_below(min(n_best, len(U)), n, rng)]
        r1, r2 = targets[distinct_others(n, 2, rng)]
        terms = np.array([targets, guides, targets, r1, r2])
        jumps = np.arange(n * self.context.n_var if rng.random() < self._jump_prob else 0)
        return self._vary(U, targets, terms, jumps)


class _Printed(_RDEx):
    """A child's tag is the id of its parent."""

    n_tags = 1

    def start(self, first: Population) -> None:
        self.population = self.archive = first
        self._update_archive()

    def propose(self) -> Offspring:
        rng, n = self.rng, self.population.size
        targets = np.arange(n)
        r1, r2, r3 = distinct_others(n, 3, rng)
        guides = n + rng.choice(self.archive.size, n, p=self._guide_chances())
        terms = np.array([r1, guides, targets, r2, r3])
        U = np.concatenate([self.population.U, self.archive.U])
        jumps = (rng.random(n * self.context.n_var) < self._jump_prob).nonzero()[0]
        trials = self._vary(U, targets, terms, jumps)
        return Offspring(trials, self.population.ids[:, None].astype(float))

    def absorb(self, children: Population, tags: Floats) -> None:
        n, pool = self.population.size, self.population.join(children)
        parents = find_rows(self.population.ids, tags[:, 0])
        old, new = parents[parents >= 0], n + (parents >= 0).nonzero()[0]
        _, F, cv, _ = pool
        room = crowding_distances(F, front_ranks(F, cv))
        wins = pareto_dominates(F[new], F[old]) | (
            ~pareto_dominates(F[old], F[new]) & (room[new] > room[old])
        )
        is_kept = np.ones(pool.size, dtype=bool)
        is_kept[np.where(np.where(cv[new] == cv[old], wins, cv[new] < cv[old]), old, new)] = False
        self.population = pool.where(is_kept)
        if self.population.size > n:  # Some children had no parent left to meet.
            _, F, cv, _ = self.population
            self.population = self.population.take(crowded_order(F, cv)[:n])
        self._update_archive()

    def _update_archive(self) -> None:
        pool = self.archive.join(self.population)
        front = pool.take(first_front(pool.F, pool.cv, pool.ids))
        self.archive = front.take(crowded_order(front.F, front.cv)[: self.context.pop_size])

    def _guide_chances(self) -> Floats:
        """Weigh the archive by crowding distance, an end counting as twice the largest other."""
        room = crowding_distances(self.archive.F, np.zeros(self.archive.size, dtype=np.int64))
        is_end = np.isinf(room)
        room[is_end] = 2 * room[~is_end].max(initial=0.0)
        room += 1e-12
        return room / room.sum()
