"""The evolutionary half of the default optimizer: a portfolio of operators on two populations."""

from functools import lru_cache

import numpy as np

from skmoo._algorithms.default.arrangement_model import ArrangementModel
from skmoo._algorithms.default.survival import Selection, select
from skmoo._arrays import Floats
from skmoo._engine.strategy import Context, Offspring, Population
from skmoo._kernels import portfolio
from skmoo._kernels.draws import stream
from skmoo._kernels.orders import MOVES

OPERATORS = portfolio.OPERATORS
FIRST_SHARE = 0.03  # The size of the first population, as a share of the budget.
LOCALITY = 0.7  # The share of children whose parents are neighbours in objective space.
EVEN_SHARE = 0.3  # The share of children dealt evenly to the operators, whatever their credit.
_CREDIT_RATE = 0.1


def population_size(context: Context) -> int:
    """Return a size that starts large, to find many basins, and falls linearly, as in L-SHADE."""
    last = _last_size(context.max_evals or 2 * context.n_evals, context.pop_size)
    first = FIRST_SHARE * (context.max_evals or 0)
    if first <= last or (left := 1 - context.n_evals / (5 * first)) <= 0:
        return last
    return last + int(left * (min(first, 3 * context.pop_size) - last))


@lru_cache(maxsize=8)
def _last_size(horizon: int, most: int) -> int:
    """Return a size that grows with the budget, or with the count of results without one."""
    return min(max(int(0.036 * horizon**0.75), 20), most)


def n_offspring(context: Context) -> int:
    """Return the size of a generation. It is doubled for arrangements, whose batches cost more."""
    size = population_size(context)
    return min(2 * size if context.codec.arrangements else size, context.pop_size)


def is_settled(context: Context) -> bool:
    """Say whether the portfolio has had a fifth of the budget, or 40 generations, to itself."""
    return context.n_evals >= min(context.budget / 5, 40 * population_size(context))


def _needs_auxiliary(context: Context) -> bool:
    return context.history.is_constrained


class Survivors:
    """A population after selection, with its members' fronts and scaled objectives."""

    def __init__(self, pool: Population, selection: Selection) -> None:
        self.members = pool.take(selection.rows)
        self.ranks = selection.ranks
        self.Z = selection.columns.T.take(selection.rows, axis=0)


class Evolution:
    """Selection and breeding. A child's tag is the position of its operator.

    With constraints, an auxiliary population breeds half the children. It ignores the constraints,
    which lets it cross infeasible barriers. Both populations take in every child.
    """

    def __init__(self, context: Context, first: Population) -> None:
        self._context = context
        # Each of an arrangement's moves goes with an operator, and so gets its own credit.
        self._operators = np.resize(
            OPERATORS, len(MOVES if context.codec.arrangements else OPERATORS)
        )
        self._credit = np.full(len(self._operators), 1 / len(self._operators))
        self._arrangement_model = ArrangementModel(context)
        size = population_size(context)
        self.main = Survivors(first, select(first.F, first.cv, size))
        self._auxiliary: Survivors | None = None
        if _needs_auxiliary(context):
            self._auxiliary = Survivors(first, select(first.F, np.zeros(first.size), size))

    def absorb(self, children: Population, tags: Floats) -> None:
        """Let both populations select from their members and the children."""
        size = population_size(self._context)
        pool = self.main.members.join(children)
        selection = select(pool.F, pool.cv, size)
        # Credit for survival alone would reward small, safe steps that lead nowhere.
        leaders = selection.rows[: selection.ranks.searchsorted(1)]
        portfolio.give_credit(selection.columns, leaders, tags, _CREDIT_RATE, self._credit)
        self.main = Survivors(pool, selection)
        if self._auxiliary is not None:
            pool = self._auxiliary.members.join(children)
            self._auxiliary = Survivors(pool, select(pool.F, np.zeros(pool.size), size))

    def breed(self, n: int) -> Offspring:
        """Return `n` children."""
        rng, main, auxiliary = self._context.rng, self.main, self._auxiliary
        n_others = 0 if auxiliary is None else int(n / 2 + rng.random())
        U = main.members.U
        parents = portfolio.choose_parents(main.Z, main.ranks, n - n_others, LOCALITY, rng)
        if auxiliary is not None:
            others = portfolio.choose_parents(auxiliary.Z, auxiliary.ranks, n_others, LOCALITY, rng)
            parents = np.concatenate([parents, others + len(U)])
            U = np.concatenate([U, auxiliary.members.U])
        draws, picks = stream(rng), np.empty(n, np.int64)
        portfolio.deal(self._credit, EVEN_SHARE, draws, picks)
        children = portfolio.vary(U, parents, self._operators[picks], draws)
        if (codec := self._context.codec).needs_moves:
            moves = (picks + 0.5) / len(self._credit)
            mates = U[parents[:, 1]]
            if codec.arrangements:
                self._arrangement_model.advise(mates)
            codec.vary(children, U[parents[:, 0]], mates, rng, moves)
        return Offspring(children, picks[:, None].astype(float))
