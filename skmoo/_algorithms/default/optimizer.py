"""The default optimizer: Bayesian optimization, then a portfolio of operators and CMA-ES."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, ClassVar, Literal, Self

import numpy as np

from skmoo._algorithms.default.bayesian import BayesianSearch
from skmoo._algorithms.default.cma_search import CmaSearch
from skmoo._algorithms.default.equalities import LinearEqualities
from skmoo._algorithms.default.evolution import Evolution, is_settled, n_offspring, population_size
from skmoo._algorithms.default.noise import Noise
from skmoo._algorithms.default.observations import MAX_UNKNOWN, awaited
from skmoo._algorithms.default.representatives import representatives
from skmoo._algorithms.default.turns import Turns
from skmoo._arrays import Floats, Ints, bounded
from skmoo._checks import check_option
from skmoo._configured import clone_sharing
from skmoo._engine.engine import Engine
from skmoo._engine.strategy import NO_IDS, Context, Offspring, Population, Strategy
from skmoo._max_sizes import MAX_MODELLED_VARIABLES
from skmoo._models.threads import one_blas_thread
from skmoo._optimizer import Optimizer
from skmoo._results.costs import checked_max_cost
from skmoo._results.objective_options import ObjectiveOptions
from skmoo._space.knowledge import Knowledge
from skmoo._storage.related import Related, read_related

# How many points the models choose. The number falls for budgets above 3 * MOST_GUIDED.
FEWEST_GUIDED, MOST_GUIDED = 150, 1000
_SAMPLED = -2.0  # The tag of CMA-ES's points.


@dataclass(eq=False, repr=False, kw_only=True)
class ParetoOptimizer(Optimizer):
    """The default optimizer, for any budget.

    While results are few, Bayesian optimization with Gaussian processes chooses each point. Then a
    portfolio of evolutionary operators takes turns with CMA-ES, which learns how variables move
    together. `pop_size` bounds the size of a generation, which follows the budget, and
    `population_F_`, which holds representative points of the whole Pareto front. It takes the
    parameters of `Optimizer`, and these.

    Parameters
    ----------
    surrogate : "auto", True or False, default="auto"
        Whether models choose the points. "auto" uses them for the first 1,000 results. If
        `max_evals` is above 3,000, that number falls gradually to 150, or to none when `fit` gets
        a vectorized objective or a test problem. Nor are they used on over 1,000 variables.
    noisy : bool, optional
        Whether a point may give other results when it is evaluated again. The search and the
        front then go by estimates, and `ask` may repeat a point. By default as in the
        checkpoint, or else False.
    related : list, optional
        Earlier runs on a similar problem, each a `Results` or anything that `skmoo.load` reads.
        They guide the search (transfer learning), but are never among its results. Variables are
        matched by name, and objectives by name or else by position. A checkpoint keeps a copy,
        which is also the default; ``[]`` drops it.
    known : dict, optional
        Maps an objective or a declared constraint to a cheap function of the point that gives it.
        It is computed in place of a model, and a result by name may leave it out. No point is
        proposed that misses such a constraint, or a limit on such an objective.
    cost : str or callable, optional
        What an evaluation costs: the name of an objective or of an entry of `info`, a function of
        the point, or "seconds" for its duration in `fit`. The search then divides each point's
        expected improvement by its cost.
    max_cost : float, optional
        A budget in units of `cost`. Once it is spent, `fit` begins no evaluation.
    step_variable : str, optional
        The name of an `Integer`, such as a booster's rounds. The k-th value that the objective
        yields is then the result of its point with that variable at k, and may be on the front.
        By default as in the checkpoint.

    Examples
    --------
    >>> import skmoo
    >>> opt = skmoo.ParetoOptimizer([(-2, 2)] * 2, max_evals=40, random_state=0)
    >>> opt = opt.fit(lambda x: (x @ x, (x - 1) @ (x - 1)))
    >>> opt.predict().shape
    (2,)
    """

    surrogate: Literal["auto"] | bool = "auto"
    noisy: bool | None = None
    related: Any = None
    known: Any = None
    cost: str | Callable[[Any], Any] | None = None
    max_cost: float | None = None
    step_variable: str | None = None

    _is_steady: ClassVar[bool] = True

    _not_for_strategy = (*Optimizer._not_for_strategy, "related", "known", "cost")

    @property
    def cost_(self) -> float:
        """What the results have cost, failed and stopped ones too. It needs `cost`."""
        engine = self._running()
        if engine.space.knowledge.cost is None:
            raise AttributeError("cost_ needs the argument cost, such as cost='seconds'.")
        return engine.context.costs.spent(engine.trials)

    def __sklearn_clone__(self) -> Self:
        return clone_sharing(self, "related")

    def _objective_options(self) -> ObjectiveOptions:
        return ObjectiveOptions.read(self.limits, self.noisy, self.step_variable)

    def _knowledge(self) -> Knowledge:
        return replace(Knowledge.read(self.known, self.cost), max_cost=self._checked_max_cost())

    def _related(self) -> list[Related] | None:
        return read_related(self.related, self._checkpoint_path())

    @property
    def _has_max_cost(self) -> bool:
        return self.max_cost is not None

    def _is_cost_spent(self, engine: Engine) -> bool:
        budget = engine.space.knowledge.max_cost = self._checked_max_cost()
        return budget < math.inf and engine.context.costs.spent(engine.trials) >= budget

    def _checked_max_cost(self) -> float:
        return checked_max_cost(self.max_cost, self.cost)

    def _make_strategy(self, context: Context) -> Strategy:
        check_option("surrogate", self.surrogate, ("auto", True, False))
        return _Default(context, self.surrogate)


def initial_size(context: Context) -> int:
    """Return the size of the initial design: enough to fit both trends, but from 5 to 10.

    It is 3 with a cost, since blind points may be expensive, and with related runs, which leave
    less to find out.
    """
    knowledge = context.history.space.knowledge
    if knowledge.cost is not None or knowledge.related:
        return 3
    return min(max(2 * context.n_var + 1, 5), 10)


class _Default(Strategy):
    """The population takes in every result from the start, so switching phases loses nothing."""

    n_tags = 1

    def __init__(self, context: Context, surrogate: Literal["auto"] | bool) -> None:
        super().__init__(context)
        self._mode = surrogate
        self._equalities = LinearEqualities(context)
        self._noise = Noise(context)
        self._bayesian = BayesianSearch(context, self._equalities, self._noise)
        self._cma = CmaSearch(context)
        self._turns: Turns | None = None
        self._buffered: list[Population] = []  # CMA-ES's results, until they fill a generation.
        self.start_size = min(population_size(context), context.pop_size)
        if self._is_guided(0):
            self.start_size = initial_size(context)

    @property
    def generation_size(self) -> int:
        if not self._is_guided(self.context.n_evals):
            return n_offspring(self.context)
        return 1 + max(self.context.n_evals - 100, 0) // 40  # A large warm start must load fast.

    @property
    def heeds_sections(self) -> bool:
        return self._is_guided(self.context.history.n)

    def sample(self, n: int) -> Floats:
        return self.latin_hypercube(n)

    def first_points(self, n: int) -> Floats:
        context, U = self.context, super().first_points(n)
        # A large first batch, or one after many failures, spreads over the space as usual.
        n_wanted = min(n, 2 * self.start_size - context.history.n - context.trials.n_pending)
        if context.history.space.knowledge.related and n_wanted > 0:
            with suppress(np.linalg.LinAlgError), one_blas_thread(), np.errstate(all="ignore"):
                chosen = self._bayesian.from_related_runs(n_wanted)
                U[: len(chosen)] = chosen
        return U

    def start(self, first: Population) -> None:
        self._evolution = Evolution(self.context, first)

    def propose(self) -> Offspring:
        self._equalities.learn()
        if len(again := self._noise.check_due()):
            return Offspring(np.empty((0, self.context.n_var)), None, again)
        if self._turns is not None and self._is_cma_turn(self._turns):
            U = self._cma.propose(self._evolution.main.members, self._turns.is_stalled)
            return Offspring(self._equalities.project(U), np.full((len(U), 1), _SAMPLED))
        n_results = self.context.history.n
        if not self._is_guided(n_results) or len(awaited(self.context)) > MAX_UNKNOWN:
            U, tags, _ = self._generation()
            return Offspring(self._equalities.project(U), tags)
        # Later points share a fit of the models, and the portfolio hedges against their errors.
        n_guided, n_bred = min(1 + n_results // 100, 10), min(n_results // FEWEST_GUIDED, 10)
        guided, _, again = self._suggest(n_guided)
        if n_bred := n_bred + n_guided - len(guided) - len(again):
            guided = np.vstack([guided, self._equalities.project(self._evolution.breed(n_bred).U)])
        return Offspring(guided, None, again)

    def repeatable(self) -> Ints:
        if not self._noise.columns().any():
            return NO_IDS
        return self._noise.repeatable(self.context.history.successes())

    def repeats(self, n: int) -> Ints:
        ids = self.repeatable()
        chosen = self._suggest(n).again if self.context.history.n >= self.start_size else NO_IDS
        return np.concatenate([chosen, ids[~np.isin(ids, chosen)]])[:n]

    def absorb(self, children: Population, tags: Floats) -> None:
        context, is_sampled = self.context, tags[:, 0] == _SAMPLED
        if n_sampled := np.count_nonzero(is_sampled):
            if n_sampled == children.size:
                return self._buffer(children)
            self._buffer(children.where(is_sampled))
            children, tags = children.where(~is_sampled), tags[~is_sampled]
        self._evolution.absorb(children, tags)
        if self._turns is None and self._is_cma_due(children.F.shape[1]):
            self._turns = Turns(context, self._evolution.main.members)

    def report(self) -> Ints:
        ids, F = self.context.history.useful_front()
        if len(ids) <= self.context.pop_size:
            return ids
        leaders = self._evolution.main.members.F
        return ids[representatives(bounded(F), leaders, self.context.pop_size)]

    def _generation(self) -> Offspring:
        """Return children, or uniform points while the first population is not full."""
        context = self.context
        n_lacking = population_size(context) - context.history.n - context.trials.n_pending
        if n_lacking > 0:
            return Offspring(context.codec.scatter(self.sample(min(n_lacking, context.pop_size))))
        return self._evolution.breed(n_offspring(context))

    def _buffer(self, sampled: Population) -> None:
        """Give CMA-ES its results at once, and the population when they fill a generation."""
        self._cma.absorb(sampled)
        self._buffered.append(sampled)
        if sum(buffered.size for buffered in self._buffered) >= self._evolution.main.members.size:
            self._release()

    def _release(self) -> None:
        if self._buffered:
            buffered, self._buffered = reduce(Population.join, self._buffered), []
            self._evolution.absorb(buffered, np.full((buffered.size, 1), -1.0))

    def _is_cma_due(self, n_obj: int) -> bool:
        context = self.context
        if not len(context.codec.continuous) or self._is_guided(context.n_evals):
            return False
        return n_obj == 1 or is_settled(context)

    def _is_cma_turn(self, turns: Turns) -> bool:
        if turns.is_review_due:
            self._release()
            turns.review(self._evolution.main.members)
            if turns.is_cma_turn and turns.has_cma_lost:
                self._cma.redirect()
        return turns.is_cma_turn

    def _is_guided(self, n_results: int) -> bool:
        if self._mode != "auto":
            return bool(self._mode)
        context = self.context
        excess = (context.max_evals or 0) / (3 * MOST_GUIDED)
        if context.n_var > MAX_MODELLED_VARIABLES or (excess > 1 and context.is_vectorized):
            return False
        return n_results < max(MOST_GUIDED / max(excess, 1) ** 2, FEWEST_GUIDED)

    def _suggest(self, n: int) -> Offspring:
        """Return up to `n` guided points; none if the models cannot be fitted."""
        try:
            with one_blas_thread(), np.errstate(all="ignore"):
                return self._bayesian.suggest(n)
        except np.linalg.LinAlgError:
            return Offspring(np.empty((0, self.context.n_var)))
