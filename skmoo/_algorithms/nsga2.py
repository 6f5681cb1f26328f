"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

from dataclasses import dataclass

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._checks import check_number
from skmoo._engine.strategy import Context, Offspring, Population, Strategy
from skmoo._kernels.crowding import crowded_order
from skmoo._kernels.draws import stream, tournament
from skmoo._kernels.genetic import cross_and_mutate
from skmoo._optimizer import Optimizer


@dataclass(eq=False, repr=False, kw_only=True)
class NSGA2(Optimizer):
    """NSGA-II: survival by non-dominated sorting and crowding distance.

    It takes the parameters of `Optimizer`, and these.

    Parameters
    ----------
    crossover_prob : float, default=0.9
        The chance that a pair of parents is crossed by SBX.
    crossover_eta, mutation_eta : float, default=20.0
        The distribution indices of SBX and of polynomial mutation. Larger means smaller steps.

    Examples
    --------
    >>> import skmoo
    >>> opt = skmoo.NSGA2(max_evals=5000, random_state=0).fit(skmoo.problems.get("ZDT1"))
    >>> opt.n_evals_
    5000
    """

    crossover_prob: float = 0.9
    crossover_eta: float = 20.0
    mutation_eta: float = 20.0

    def _make_strategy(self, context: Context) -> Strategy:
        return _NSGA2(
            context,
            check_number("crossover_prob", self.crossover_prob, 0, 1),
            check_number("crossover_eta", self.crossover_eta, 0),
            check_number("mutation_eta", self.mutation_eta, 0),
        )


class GeneticStrategy(Strategy):
    """A strategy that breeds by binary tournaments, SBX and polynomial mutation."""

    def __init__(
        self,
        context: Context,
        crossover_prob: float = 1.0,
        crossover_eta: float = 20.0,
        mutation_eta: float = 20.0,
    ) -> None:
        super().__init__(context)
        self._crossover = crossover_eta, crossover_prob
        self._mutation = mutation_eta, min(1 / context.n_var, 0.5)

    def breed(self, U: Floats, parents: Ints) -> Floats:
        """Return one child for each of `parents`, which mate in consecutive pairs."""
        children = cross_and_mutate(U, parents, *self._crossover, *self._mutation, stream(self.rng))
        if self._has_choices:
            partners = np.minimum(np.arange(len(parents)) ^ 1, len(parents) - 1)
            self.inherit_choices(children, U, parents, parents[partners])
        return children


class _NSGA2(GeneticStrategy):
    """The population is kept from best to worst, so a member's position is its cost."""

    def start(self, first: Population) -> None:
        self._positions = np.arange(first.size, dtype=float)
        self._survive(first)

    def propose(self) -> Offspring:
        parents = tournament(self._positions, self.context.pop_size, self.rng)
        return Offspring(self.breed(self.population.U, parents))

    def absorb(self, children: Population, tags: Floats) -> None:
        self._survive(self.population.join(children))

    def report(self) -> Ints:
        return self.population.ids

    def _survive(self, pool: Population) -> None:
        self.population = pool.take(crowded_order(pool.F, pool.cv)[: self.context.pop_size])
